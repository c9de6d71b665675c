"""Threads, processes and Slurm give the same files."""

import shutil

import pytest
from launching import PROCESSES, SLURM
from support import ROOT, fenone, run

SHORT = ["--num-iters", 2, "--max-iter-inc", 1, "--realign-iters", 1]


def outputs(work):
    patterns = ("*.ark", "final.mdl", "ali.*.gz", "trans.*", "lat.*.gz", "hyp.txt")
    return {path.relative_to(work): path.read_bytes() for pattern in patterns for path in work.rglob(pattern)}


def step(name, *arguments, cwd):
    run(ROOT / "steps" / f"{name}.sh", *arguments, cwd=cwd)


def features_to_words(demo, work, cmd):
    work.mkdir()
    jobs, lang = ["--nj", 2, "--cmd", cmd], demo / "data/lang"
    fenone("copy-data-dir", demo / "data/dev", work / "dev")
    step("make_mfcc", *jobs, "--mfcc-config", ROOT / "conf/mfcc.conf", "dev", cwd=work)
    step("compute_cmvn_stats", "dev", cwd=work)
    step("train_mono", *jobs, *SHORT, "--totgauss", 200, "dev", lang, "mono", cwd=work)
    shutil.copy(demo / "exp/sat/final.mdl", work)
    step("decode_fmllr", *jobs, demo / "exp/sat/graph", "dev", "./decode", cwd=work)
    found = outputs(work)
    assert {"final.mdl", "hyp.txt", "ali.2.gz", "lat.2.gz", "trans.2"} <= {path.name for path in found}
    return found


@pytest.fixture(scope="module")
def on_threads(demo, tmp_path_factory):
    return features_to_words(demo, tmp_path_factory.mktemp("threads") / "work", "run.pl")


@pytest.mark.parametrize("cmd", [PROCESSES, SLURM])
def test_from_features_to_words(cmd, demo, on_threads, tmp_path):
    assert features_to_words(demo, tmp_path / "work folder", cmd) == on_threads
    assert (tmp_path / "work folder/mono/log/count.2.2.log").exists()
    assert not [*tmp_path.rglob(".fenone-jobs-*"), *tmp_path.rglob(".fenone-array-*")]


@pytest.mark.parametrize(("name", "option"), [("train_lda_mllt", "--mllt-iters"), ("train_sat", "--fmllr-iters")])
def test_training_with_transforms(name, option, demo, tmp_path):
    inputs = [300, 600, demo / "data/train", demo / "data/lang", demo / "exp/lda_mllt_ali"]
    for folder, cmd in (("threads", "run.pl"), ("jobs", PROCESSES)):
        step(name, "--nj", 2, "--cmd", cmd, *SHORT, option, 1, *inputs, folder, cwd=tmp_path)
    assert outputs(tmp_path / "jobs") == outputs(tmp_path / "threads") != {}


def test_more_jobs_than_speakers(demo, tmp_path):
    fenone("subset-data-dir", "--first", demo / "data/dev", 2, tmp_path / "two")
    jobs = ["--nj", 50, "--cmd", PROCESSES]
    step("make_mfcc", *jobs, "--mfcc-config", ROOT / "conf/mfcc.conf", "two", cwd=tmp_path)
    step("compute_cmvn_stats", "two", cwd=tmp_path)
    step("align_si", *jobs, "two", demo / "data/lang", demo / "exp/tri", "ali", cwd=tmp_path)
    assert len(list(tmp_path.glob("two/data/raw_*.ark"))) == 2 and len(list(tmp_path.glob("ali/ali.*.gz"))) == 1
