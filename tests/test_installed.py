"""The wheel, in an environment of its own, and the recipe folders of `fenone init`."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from inprocess import call, put, refused
from support import ROOT, run

from fenone.cli import kit


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The package of a new environment, which borrows only the dependencies. No file in it may be executed."""
    top = tmp_path_factory.mktemp("installed")
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", top, cwd=ROOT)
    venv.create(top / "an env", symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": top / "an env"}))
    pip = sys.executable, "-m", "pip", "--python", top / "an env/bin/python", "install", "--no-index", "--no-deps"
    run(*pip, *top.glob("*.whl"))
    put(packages / "borrowed.pth", "\n".join(path for path in sys.path if path.endswith("-packages")))
    for path in (path for path in (packages / "fenone/kit").rglob("*") if path.is_file()):
        path.chmod(0o444)
    return packages / "fenone"


def as_user(*command, cwd, status=0):
    """With nothing of the checkout, nor the environment, on PATH."""
    done = subprocess.run(command, cwd=cwd, env={"PATH": os.defpath}, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def init(package, folder, *options):
    return as_user(package.parents[3] / "bin/fenone", "init", folder.name, *options, cwd=folder.parent)


def borrow_kernels(package):
    """Saves a minute. numba trusts its cache if the source has the same size and time."""
    source = ROOT / "src/fenone"
    for path in source.rglob("*.nb[ic]"):
        module = path.parent.parent.relative_to(source) / f"{path.name.partition('.')[0]}.py"
        if (source / module).exists():
            shutil.copystat(source / module, package / module)
            shutil.copy(path, package / path.relative_to(source))


def test_the_wheel_reaches_a_wer_on_an4(installed, shared, demo, tmp_path):
    borrow_kernels(installed)
    init(installed, folder := tmp_path / "my an4", "--from", "an4")
    said = as_user(folder / "run.sh", "--corpus", shared / "corpora/an4", "--nj", "2", "--stop-stage", "mono", cwd="/")
    assert float(re.search(r"%WER (\S+) .*decode_test", said)[1]) < 16 and (folder / "exp/results.tsv").exists()


def test_a_recipe_folder_has_every_script_and_may_be_moved(installed, tmp_path):
    assert {path.parent.name for path in installed.glob("kit/egs/*/run.sh")} == {x.name for x in ROOT.glob("egs/*")}
    init(installed, tmp_path / "first", "--from=demo")
    folder = (tmp_path / "first").rename(tmp_path / "it's moved")
    put(folder / "text", "a yes\n")
    script = """. ./path.sh && . ./cmd.sh && steps/train_mono.sh --help && local/run_nfbg.sh --help &&
        $train_cmd JOB=1:1 job.log compute-wer ark:text ark:text && cat job.log conf/defaults/mfcc.conf &&
        python -c 'import fenone.jobs.config as c; print(c.ROOT)'"""
    said = as_user("bash", "-c", script, cwd=folder)
    assert "%WER 0.00" in said and "--use-energy" in said and said.endswith(f"{installed}/kit\n")
    assert "Example: ./run.sh" in as_user("./run.sh", "--help", cwd=folder)
    put(script := folder / "local/prepare_demo.py", script.read_text().replace('"Sentences for each voice"', '"Mine"'))
    put(script, script.read_text().replace("    run_script()", "    raise SystemExit('my own script')"))
    assert "my own script" in as_user("./run.sh", cwd=folder, status=1) and not (folder / ".venv").exists()


def test_init_keeps_what_is_the_users(tmp_path):
    notes = put(tmp_path / "notes.txt", "mine")
    call("init", tmp_path)
    call("init", "--from", "custom", tmp_path)
    put(tmp_path / "run.sh", "mine")
    assert "its own run.sh" in refused("init", "--from=fsdd", tmp_path)
    assert notes.read_text() == (tmp_path / "run.sh").read_text() and not (tmp_path / "conf/mfcc.conf").exists()
    assert "an4, custom, demo" in refused("init", "--from=../an4", tmp_path / "new", status=2)


def test_a_folder_follows_an_upgrade_and_keeps_edits(tmp_path, monkeypatch):
    call("init", tmp_path)
    put(tmp_path / "steps/decode.sh", "#!/bin/sh\n# mine")
    (tmp_path / "utils/mkgraph.sh").chmod(0o644)
    call("init", "--refresh", tmp_path)
    assert "# mine" in (tmp_path / "steps/decode.sh").read_text() and os.access(tmp_path / "utils/mkgraph.sh", os.X_OK)
    newer = kit._contents() | {"steps/decode.sh": b"#!/bin/sh\n# newer"}
    del newer["steps/train_mono.sh"]
    monkeypatch.setattr(kit, "_contents", lambda: newer)
    assert "your edited one is now" in call("init", "--refresh", tmp_path).stderr
    assert "# newer" in (tmp_path / "steps/decode.sh").read_text() and not (tmp_path / "steps/train_mono.sh").exists()
    assert [path.read_text() for path in tmp_path.glob(".backup/*/*/*")] == ["#!/bin/sh\n# mine"]
