import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from support import ROOT, run

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

# No deadline, because a kernel's first call compiles it.
settings.register_profile("fenone", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("fenone")


@pytest.fixture(scope="session")
def shared():
    """The folder with corpora/, kaldi-reference/ and inputs/."""
    folder = os.environ.get("FENONE_TEST_DATA", "")
    if not (Path(folder) / "kaldi-reference").is_dir():
        pytest.skip("FENONE_TEST_DATA does not name the folder of corpora and Kaldi's reference files")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def reference(shared):
    return shared / "kaldi-reference"


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A small run of the demo recipe, to stage sat, under a path with a space. Do not write to it.

    Parallel workers share it: the recipe's lock makes one wait for the other. FENONE_TEST_DEMO names a finished one.
    """
    if kept := os.environ.get("FENONE_TEST_DEMO"):
        return Path(kept).resolve()
    base = tmp_path_factory.getbasetemp()
    work = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "demo" / "work folder"
    run(ROOT / "egs/demo/run.sh", "--work", work, "--sentences", 6, "--nj", 2, "--stop-stage", "sat")
    return work


@pytest.fixture(scope="session")
def tone_work(tmp_path_factory):
    """The corpus of tones with its data, lang, mono and decode. Do not write to it."""
    from tone_corpus import recognize, write_corpus

    folder = tmp_path_factory.mktemp("tones")
    recognize(folder, write_corpus(folder))
    return folder


@pytest.fixture(scope="session")
def tone_model(tone_work, tmp_path_factory):
    """Its exported model. Do not write to it."""
    from inprocess import call

    folder, parts = (
        tmp_path_factory.mktemp("tone") / "model",
        ("--lang", tone_work / "lang", "--data", tone_work / "data"),
    )
    call("export", *parts, "--decode", tone_work / "mono/decode", tone_work / "mono", folder)
    return folder


@pytest.fixture
def tone_copy(tone_work, tmp_path, monkeypatch):
    """A copy of it to change, as the current folder."""
    monkeypatch.chdir(shutil.copytree(tone_work, tmp_path / "copy"))
    return tmp_path / "copy"


@pytest.fixture
def demo_copy(demo, tmp_path):
    """A copy of that run's data/ and exp/, to change."""
    for name in ("data", "exp"):
        shutil.copytree(demo / name, tmp_path / "copy" / name)
    return tmp_path / "copy"
