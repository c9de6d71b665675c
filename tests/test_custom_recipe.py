"""Dry runs of a recipe. test_tutorial.py runs the recipe custom from start to end."""

import json

from inprocess import call, put


def test_a_dry_run_foresees_a_folder_that_a_step_is_given_twice(tmp_path, monkeypatch):
    monkeypatch.setenv("FENONE_PLAN", str(put(tmp_path / "plan", json.dumps([str(tmp_path.resolve())]) + "\n")))
    data, lang = tmp_path / "data", tmp_path / "lang"
    said = call("train-flat-start", "--dev-data", data, "--dev-lang", lang, data, lang, tmp_path / "exp").stderr
    assert "would run" in said
