"""Reruns of the demo recipe: what each change touches, and work folders that are copied, killed or full."""

import os
import random
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from inprocess import call, put, refused
from support import ROOT, environment, run

from fenone.corpus.datadir import read_data_dir
from fenone.training.trainer import Trainer


def command(work, *options):
    return [ROOT / "egs/demo/run.sh", "--work", work, "--sentences", "6", "--nj", "2", "--stop-stage", "mono", *options]


def redone(done, work):
    """The (script, folder) of each step that did not say it was up to date."""
    lines = re.findall(rf"^([^:\n]+): {re.escape(str(work))}/([^:\n]+): (.*)", done.stderr, re.MULTILINE)
    return {(script.removesuffix(".sh"), folder) for script, folder, said in lines if not said.startswith("up to date")}


def snapshot(folder):
    return {path: path.is_file() and path.stat().st_mtime_ns for path in folder.rglob("*")}


def append(path, text):
    before = path.stat()
    path.write_text(path.read_text() + text)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.fixture
def work(demo, tmp_path):
    """A whole copy, with new times on its files. The original must not be touched."""
    before = snapshot(demo)
    yield Path(shutil.copytree(demo, tmp_path / "a copy", copy_function=shutil.copy))
    assert snapshot(demo) == before


def test_a_copy_is_up_to_date_and_stands_alone(work, demo):
    done = run(*command(work, "--nj", "3"))
    assert redone(done, work) == set() and done.stderr.count("up to date") == 16
    assert done.stdout.count("%WER") == 2 and f"{work}/exp/mono/decode_dev/wer_" in done.stdout
    scripts = list(work.glob("data/*/*.scp"))
    assert len(scripts) == 9
    for path in scripts:
        assert path.read_text() == (demo / path.relative_to(work)).read_text().replace(str(demo), str(work))


def test_the_synthetic_corpus_is_the_same_every_time(demo, tmp_path):
    run(ROOT / "local/prepare_demo.py", "--sentences", 6, tmp_path / "corpus", tmp_path / "data")
    files = [path.relative_to(demo) for path in demo.glob("corpus/*/*.wav")]
    assert files and [name for name in files if (tmp_path / name).read_bytes() != (demo / name).read_bytes()] == []


def test_a_subset_follows_a_moved_work_folder(work):
    call("subset-data-dir", work / "data/train", 10, work / "data/few")
    moved = work.rename(work.with_name("moved"))
    tables = read_data_dir(moved / "data/few").tables
    assert all(entry.startswith(f"{moved}/") for name in ("wav.scp", "feats.scp") for entry in tables[name].values())


def test_a_new_word_redoes_lang_and_what_follows(work):
    lexicon = work / "data/local/dict/lexicon.txt"
    append(lexicon, f"ZEBRA {lexicon.read_text().splitlines()[-1].split(None, 1)[1]}\n")
    before = snapshot(work)
    plan = run(*command(work, "--dry-run"))
    assert snapshot(work) == before and "lang: would run: lexicon.txt changed" in plan.stderr
    done = run(*command(work))
    assert "lang: lexicon.txt changed" in done.stderr and "ZEBRA" in (work / "exp/mono/graph/words.txt").read_text()
    assert redone(done, work) == redone(plan, work)
    assert {script for script, _ in redone(done, work)} == {
        *("prepare_lang", "fenone train-lm", "format_lm", "train_mono", "mkgraph", "decode", "score_kaldi")
    }


def test_a_new_grammar_redoes_graphs_and_decodes_but_no_training(work):
    call("train-lm", "--order=1", work / "data/train/text", work / "one.arpa")
    call("format-lm", work / "data/lang", work / "one.arpa", work / "data/lang")
    scripts = {script for script, _ in redone(run(*command(work, "--stage", "mono", "--dry-run")), work)}
    assert scripts == {"mkgraph", "decode", "score_kaldi"}


def test_a_new_transcript_redoes_no_features(work):
    text = work / "data/test/text"
    text.write_text(text.read_text().replace("\n", " AGAIN\n", 1))
    assert redone(run(*command(work)), work) == {("score_kaldi", "exp/mono/decode_test")}


def test_a_feature_option_reaches_the_decode_through_the_archives(work):
    dev, mono = work / "data/dev", work / "exp/mono"
    assert "dev: --dither changed from" in call("make-mfcc", "--use-energy=false", "--dither=3", "--nj=2", dev).stderr
    assert "the data behind feats.scp changed" in call("make-cmvn", dev).stderr
    assert "would run: feats.scp" in call("decode", "--dry-run", mono / "graph", dev, mono / "decode_dev").stderr
    said = call("decode", "--dry-run", mono / "graph", work / "data/test", mono / "decode_test").stderr
    assert "up to date" in said


def test_a_new_beam_redoes_the_decode_and_its_score(work):
    folders = work / "exp/mono/graph", work / "data/dev", work / "exp/mono/decode_dev"
    plan = run(ROOT / "steps/decode.sh", "--dry-run", "--beam", "7", *folders)
    assert "would run: --beam changed from 13.0 to 7.0" in plan.stderr and "score_kaldi.sh" in plan.stderr
    call("decode", "--beam=7", "--nj=1", *folders)
    assert not (folders[2] / "lat.2.gz").exists()
    assert not (folders[2] / "weights.json").exists() and not list(folders[2].glob("wer_*"))
    again = redone(run(*command(work, "--stage", "mono")), work)  # back to the recipe's beam
    assert again == {("decode", "exp/mono/decode_dev"), ("score_kaldi", "exp/mono/decode_dev")}


def test_force_redoes_only_the_stages_that_are_asked_for(work):
    done = run(*command(work, "--force", "--stage", "lang", "--stop-stage", "lang"))
    assert done.stderr.count("--force is given") == 3
    assert redone(run(*command(work, "--dry-run")), work) == set()


@pytest.mark.parametrize(
    ("lost", "stage"),
    [("data/train", "data"), ("data/train/data", "features"), ("data/lang", "lang"), ("exp/mono", "mono")],
)
def test_a_missing_input_names_its_stage(demo_copy, lost, stage):
    shutil.rmtree(demo_copy / lost)
    said = run(*command(demo_copy, "--stage", "tri", "--stop-stage", "tri"), status=1).stderr
    assert f"--stage {stage}." in said


def test_decodes_of_one_model_run_together_and_a_twin_waits(work):
    mono = work / "exp/mono"
    calls = [[ROOT / "steps/decode.sh", mono / "graph", work / "data/dev", mono / f"decode_{name}"] for name in "aab"]
    running = [subprocess.Popen(each, env=environment(), stderr=subprocess.PIPE, text=True) for each in calls]
    said = "".join(process.communicate()[1] for process in running)
    assert [process.returncode for process in running] == [0, 0, 0] and said.count("decoded 36 of 36") == 2
    assert (mono / "decode_a/hyp.txt").read_text() == (mono / "decode_b/hyp.txt").read_text()


@pytest.mark.parametrize(
    ("name", "before", "alignments"),
    [
        ("train-mono", [], []),
        ("train-lda-mllt", [200, 400], ["exp/tri_ali"]),
        ("train-sat", [200, 400], ["exp/tri_ali"]),
    ],
)
def test_training_that_stops_after_every_iteration_gives_the_same_files(work, monkeypatch, name, before, alignments):
    words = [name, "--num-iters=5", "--realign-iters=1,3", *before, work / "data/train", work / "data/lang"]
    words += [work / each for each in alignments]
    call(*words, "--nj=2", work / "whole")
    keep = Trainer._keep

    def keep_and_stop(self, state):
        keep(self, state)
        raise KeyboardInterrupt

    monkeypatch.setattr(Trainer, "_keep", keep_and_stop)
    refused(*words, "--nj=2", "--power=0.5", work / "cut", status=130)
    assert "going on" not in refused(*words, "--nj=2", work / "cut", status=130)
    for done in range(5):
        assert f"going on after iteration {done} of 5" in refused(*words, "--nj=3", work / "cut", status=130)
    assert not (work / "cut/final.mdl").exists()
    call(*words, work / "cut")
    for path in filter(Path.is_file, (work / "whole").iterdir()):
        assert path.read_bytes() == (work / "cut" / path.name).read_bytes(), path.name
    assert not list((work / "cut/.fenone").glob("*scratch*"))


def assert_as_undisturbed(work, demo):
    for name in ("final.mdl", "decode_dev/hyp.txt", "decode_test/hyp.txt"):
        assert (work / "exp/mono" / name).read_bytes() == (demo / "exp/mono" / name).read_bytes()
    assert not [path for pattern in (".fenone-tmp-*", "*.unfinished", "*.scratch-*") for path in work.rglob(pattern)]


def test_kills_at_random_moments_change_nothing(work, demo):
    for name in ("exp", "data/lang", "data/dev/data"):
        shutil.rmtree(work / name)
    chance = random.Random(4)
    for kill in (signal.SIGKILL, signal.SIGINT, signal.SIGKILL, signal.SIGKILL):
        process = subprocess.Popen(command(work), env=environment(), stderr=subprocess.DEVNULL, start_new_session=True)
        time.sleep(chance.uniform(1, 4))
        os.killpg(process.pid, kill)
        process.wait()
    run(*command(work))
    assert_as_undisturbed(work, demo)


def test_a_file_that_cannot_grow_gets_a_clear_message_and_changes_nothing(work, demo):
    shutil.rmtree(work / "data/dev/data")
    done = run("bash", "-c", 'ulimit -f 30 && exec "$@"', "-", *command(work), status=1)
    assert re.search(r"data/dev/data/raw_mfcc_dev.\d.ark: .*run the same command again", done.stderr)
    assert not (work / "data/dev/data").exists()
    assert redone(run(*command(work)), work) == {("make_mfcc", "data/dev"), ("compute_cmvn_stats", "data/dev")}
    assert_as_undisturbed(work, demo)


def test_a_second_recipe_waits_and_says_for_whom(tmp_path):
    holding = f'. "{ROOT}/utils/lib/preamble.sh" && hold "$1" python && echo held && read -r'
    lock = put(tmp_path / ".fenone/recipe.lock", "")
    pipes = {"env": environment(), "text": True, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(["bash", "-c", holding, "first.sh", lock], stdin=subprocess.PIPE, **pipes) as first:
        assert first.stdout.readline() == "held\n"
        second = subprocess.Popen(command(tmp_path, "--stop-stage", "data"), **pipes)
        said = next(line for line in second.stderr if "waiting" in line)
        assert f"first.sh, process {first.pid}" in said and second.poll() is None
        first.kill()
    second.communicate()
    assert second.returncode == 0
