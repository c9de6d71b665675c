"""The three commands, on synthetic Hindi with punctuation and no lexicon."""

import json
import sys

import numpy as np
from inprocess import call, put
from support import ROOT, run

from fenone.io.textgrid import read_textgrid


def test_another_script_trains_transcribes_and_aligns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(sys.executable, ROOT / "tests/synthetic_corpus.py", tmp_path, 4)
    words = "--corpus", "corpus", "--work", "work", "--nj", 1, "--stop-stage", "mono"
    assert "Survey of corpus" in run(ROOT / "egs/custom/run.sh", *words, cwd=tmp_path).stdout
    call("export", "work/exp/mono", "model")
    truth, wrong, errors = json.loads((tmp_path / "starts.json").read_text()), 0, []
    heard = call("transcribe", "model", "new").stdout.splitlines()
    call("align", "model", "new", "out")
    for line, name in zip(heard, sorted(truth), strict=True):
        spoken, starts = zip(*truth[name], strict=True)
        marked = [each for each in read_textgrid(tmp_path / f"out/{name}.TextGrid").tiers[0].intervals if each.text]
        assert tuple(each.text for each in marked) == spoken
        errors += [abs(each.start - start) for each, start in zip(marked, starts, strict=True)]
        wrong += len({*spoken} - {*line.split()})
    print(f"{wrong} of {len(errors)} words missed; starts are {np.median(errors):.3f} s off")
    assert wrong <= 0.2 * len(errors) and np.median(errors) < 0.03


def test_a_dry_run_foresees_a_folder_that_a_step_is_given_twice(tmp_path, monkeypatch):
    monkeypatch.setenv("FENONE_PLAN", str(put(tmp_path / "plan", json.dumps([str(tmp_path.resolve())]) + "\n")))
    data, lang = tmp_path / "data", tmp_path / "lang"
    said = call("train-flat-start", "--dev-data", data, "--dev-lang", lang, data, lang, tmp_path / "exp").stderr
    assert "would run" in said
