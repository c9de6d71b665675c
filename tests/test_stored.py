"""Work folders that releases stored must open for ever. Add to tests/stored; never change what is there.

Each holds four synthetic utterances, a small adapted model, and its graph, alignments, lattices and scores.
"""

import shutil

import pytest
from inprocess import call
from support import ROOT

from fenone.io.formats import VERSIONS

FOLDERS = sorted((ROOT / "tests/stored").glob("version*"))
DECODE = "exp/sat/decode_dev"


@pytest.fixture(params=FOLDERS, ids=lambda path: path.name)
def stored(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "work"))  # its scp files are relative
    return request.param


def same_as_stored(stored, name, new=None):
    with open(new or name, "rb") as file:  # noqa: PTH123
        return file.read() == (stored / name).read_bytes()


def test_there_is_a_folder_for_each_version():
    assert [path.name for path in FOLDERS] == [f"version{n}" for n in range(1, max(VERSIONS.values()) + 1)]


def test_its_model_and_graph_decode(stored):
    call("decode-fmllr", "exp/sat/graph", "data/dev", "exp/sat/again")
    assert call("score", "--weights-from", DECODE, "data/dev", "exp/sat/graph", "exp/sat/again").stdout.startswith(
        "%WER 0.00"
    )
    assert same_as_stored(stored, f"{DECODE}/hyp.txt", "exp/sat/again/hyp.txt")


def test_its_lattices_alignments_and_results_are_read(stored):
    assert call("results", "exp").stdout.splitlines()[1].split()[:3] == ["sat", "0.00", "12"]
    call("score", "--force", "data/dev", "exp/sat/graph", DECODE)
    call("get-train-ctm", "--force", "data/dev", "data/lang", "exp/sat")
    assert same_as_stored(stored, f"{DECODE}/hyp.txt") and same_as_stored(stored, "exp/sat/ctm")


def test_its_lang_and_alignments_train_and_its_records_are_understood(stored):
    assert "up to date" in call("mkgraph", "data/lang", "exp/sat", "exp/sat/graph").stderr
    assert (
        "aligned 4 of 4"
        in call("train-sat", "--num-iters", 2, 150, 200, "data/dev", "data/lang", "exp/sat", "new").stderr
    )
