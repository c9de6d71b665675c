"""The detector, segmentation and the tuning of penalties, on the small demo."""

import csv
import json
import shutil

import numpy as np
import pytest
import soundfile
from inprocess import call, put, refused
from step_reads import declares_its_reads
from support import ROOT, run

from fenone.hmm.hmms import enters_phone
from fenone.io.formats import write_manifest
from fenone.io.text import read_keyed
from fenone.io.textgrid import read_textgrid
from fenone.methods.boundary_tuning import rebiased
from fenone.system.archives import lattices_in
from fenone.system.model import load_model

SMALL = "--nj=1 --layers=2 --width=32"


@pytest.fixture(scope="module")
def trained(demo, tmp_path_factory):
    work = tmp_path_factory.mktemp("boundary")
    for name in ("data", "exp"):
        shutil.copytree(demo / name, work / name)
    shutil.copy(demo / "corpus/phones.ctm", work)
    options = [*SMALL.split(), "--epochs=4", "--batch-frames=1000", "--tempo=0.1", "--dev-data", work / "data/dev"]
    call("train-detector", *options, work / "data/train", work / "phones.ctm", work / "exp/detector")
    call("subset-data-dir", work / "data/test", 12, work / "data/few")
    return work


@pytest.fixture
def work(trained, monkeypatch):
    monkeypatch.chdir(trained)
    return trained


def rows(done):
    return list(csv.DictReader(done.stdout.splitlines(), delimiter="\t"))


def test_the_detector_finds_the_boundaries_of_unseen_voices(work):
    for name in ("dev", "test"):
        call("segment", "exp/detector", f"data/{name}", f"{name}.tsv")
    [dev], [test] = (
        rows(call("score-boundaries", f"--data=data/{name}", "phones.ctm", f"{name}.tsv")) for name in ("dev", "test")
    )
    manifest = json.loads((work / "exp/detector/detector.json").read_text())
    assert float(dev["Acc"]) == pytest.approx(manifest["dev"]["Acc"], abs=0.01)
    assert float(test["Acc"]) > 75 and test["reference"] == "given"
    call("segment", "exp/detector", "data/test", "grids")
    [grids] = rows(call("score-boundaries", "test.tsv", "grids"))
    assert (grids["Acc"], grids["N"]) == ("100.00", str(int(test["H"]) + int(test["I"])))


def test_labels_come_from_alignments_and_textgrids(work, monkeypatch):
    call("align-si", "--nj=1", "data/few", "data/lang", "exp/mono", "exp/ali")
    line = f"train-detector {SMALL} --epochs=1 --dev-data=data/few data/few"
    declares_its_reads(f"{line} exp/ali exp/of_alignments", work, monkeypatch)
    assert json.loads((work / "exp/of_alignments/detector.json").read_text())["model_labelled"]
    [row] = rows(call("score-boundaries", "exp/ali", "exp/mono/decode_test"))
    assert row["reference"] == "model-labelled" and float(row["Acc"]) > 70
    call("segment", "exp/detector", "data/few", "labels/deep")
    declares_its_reads(f"{line} labels exp/of_grids", work, monkeypatch)
    assert "up to date" in call(*line.split(), "labels", "exp/of_grids").stderr
    min((work / "labels/deep").iterdir()).unlink()
    assert "1 of 12 utterances are not in" in call(*line.split(), "labels", "exp/of_grids").stderr
    late = put(work / "late.ctm", f"{min(read_keyed(work / 'data/few/text'))} 1 250 80 a\n")
    assert "run past their audio" in refused(*line.split(), late, "exp/none")


def test_audio_alone_is_segmented(work, tmp_path):
    key, path = min(read_keyed(work / "data/test/wav.scp", verbatim=True).items())
    samples, rate = soundfile.read(path)
    (folder := tmp_path / "my audio").mkdir()
    soundfile.write(folder / f"{key}.flac", samples, rate)
    soundfile.write(folder / "click.wav", samples[:50], rate)
    put(folder / "broken.wav", "no audio")
    done = call("segment", "exp/detector", folder, "-")
    assert "skipped 2 of 3" in done.stderr and {row["utterance"] for row in rows(done)} == {key}
    grid = tmp_path / f"{key}.TextGrid"
    call("segment", "exp/detector", folder / f"{key}.flac", grid)
    assert read_textgrid(grid).end == pytest.approx(len(samples) / rate)
    [row] = rows(call("score-boundaries", grid, "phones.ctm"))
    assert float(row["F1"]) > 75
    assert len(rows(call("segment", "--threshold=0.8", "exp/detector", path, "-"))) < len(rows(done))
    assert "--overwrite" in refused("segment", "exp/detector", path, grid)
    assert "holds one utterance" in refused("segment", "exp/detector", folder, tmp_path / "a.TextGrid", status=2)
    assert "no audio is usable" in refused("segment", "exp/detector", folder / "broken.wav", "-")
    assert "there is no audio" in refused("segment", "exp/detector", tmp_path / "absent.wav", "-")
    assert "there is no detector" in refused("segment", "exp/tri", path, "-")


def test_a_bias_on_lattices_is_the_bias_in_the_search(work, monkeypatch):
    declares_its_reads("add-penalty --detector=exp/detector --bias=0 exp/tri exp/bias0", work, monkeypatch)
    call("add-penalty", "--detector=exp/detector", "--bias=3", "exp/tri", "exp/bias3")
    for name in ("bias0", "bias3"):
        call("decode", "--nj=1", "--beam=30", "exp/tri/graph", "data/few", f"exp/{name}/decode")
    searched = dict(lattices_in(work / "exp/bias3/decode"))
    same = 0
    for key, lattice in lattices_in(work / "exp/bias0/decode"):
        ours, theirs = rebiased(lattice, 3).best_path(0.1), searched[key].best_path(0.1)
        if np.array_equal(enters_phone(ours.labels), enters_phone(theirs.labels)):
            same += 1
            assert ours.acoustic_cost + 3 == pytest.approx(theirs.acoustic_cost, abs=0.1)  # the first phone is free
    assert same >= 10
    assert "boundary penalty adaptive, scale 4, bias 3" in call("model-info", "exp/bias3").stdout


def test_tuning_predicts_the_errors_of_a_decode(work, monkeypatch):
    call("make-phone-lang", "--order=0", "data/lang", "exp/sat", "data/loop")
    call("align-si", "--nj=1", "data/few", "data/lang", "exp/mono", "exp/ali")
    call("make-phone-data", "data/few", "data/lang", "exp/ali", "data/phones")
    call("mkgraph", "data/loop", "exp/mono", "exp/loop")
    search, grid = "--nj=1 --acwt=0.15 --lattice-beam=2", "--min-lmwt=6 --max-lmwt=8 --word-ins-penalty=0"
    for name, options in (("fixed", "--method=fixed"), ("adaptive", "--detector=exp/detector --scales=0,6")):
        line = f"tune-penalty {search} {grid} {options} exp/loop data/phones exp/mono exp/{name}"
        declares_its_reads(line, work, monkeypatch)
        call("decode", *search.split(), "exp/loop", "data/phones", f"exp/{name}/decode")
        call("score", *grid.split(), "data/phones", "exp/loop", f"exp/{name}/decode")
    tuning = json.loads((work / "exp/adaptive/tuning.json").read_text())
    assert tuning["trials"][:1] == json.loads((work / "exp/fixed/tuning.json").read_text())["trials"]
    chosen = load_model(work / "exp/adaptive").boundaries
    [trial] = (each for each in tuning["trials"] if (each["scale"], each["bias"]) == (chosen.scale, chosen.bias))
    fixed, adaptive = rows(call("compare-accuracy", "exp/fixed/decode", "exp/adaptive/decode"))
    assert sum(int(adaptive[kind]) for kind in "DSI") == pytest.approx(trial["errors"], abs=3)
    assert sum(int(fixed[kind]) for kind in "DSI") == pytest.approx(tuning["trials"][0]["errors"], abs=3)
    assert "references are not" in refused("compare-accuracy", "exp/fixed/decode", "exp/mono/decode_dev")


def test_a_gain_has_the_standard_error_of_its_utterances(tmp_path):
    for name, said in (("old", "u x x\nv c d\n"), ("new", "u a b\nv c d\n")):
        put(tmp_path / name / "hyp.txt", said)
        put(tmp_path / name / "scoring_kaldi/test_filt.txt", "u a b\nv c d\n")
        write_manifest(tmp_path / name, "weights", lm_weight=10, word_penalty=0, wer=0, grid=[])
    new = rows(call("compare-accuracy", tmp_path / "old", tmp_path / "new"))[1]
    assert (new["Acc"], new["gain"], new["standard_error"]) == ("100.00", "+50.00", "35.36")  # 100 * sqrt(2) / 4


def test_an_adapted_system_takes_a_penalty(work):
    options = ["--nj=1", "--method=transitions", "--detector=exp/detector", "--transform-dir=exp/sat/decode_test"]
    call("tune-penalty", *options, "--searches=1", "exp/sat/graph", "data/few", "exp/sat", "exp/scaled")
    call("decode-fmllr", "--nj=1", "--fmllr-min-count=100", "exp/sat/graph", "data/few", "exp/scaled/decode")
    assert float(call("score", "data/few", "exp/sat/graph", "exp/scaled/decode").stdout.split()[1]) < 30
    call("align-fmllr", "--nj=1", "data/few", "data/lang", "exp/scaled", "exp/scaled_ali")
    [row] = rows(call("score-boundaries", "--data=data/few", "phones.ctm", "exp/scaled_ali"))
    assert float(row["Cor"]) > 50
    call("plot-boundaries", "--labels=phones.ctm", "figure.svg", "exp/scaled", "data/few")
    assert "log gain for leaving a phone" in (work / "figure.svg").read_text()


def test_wrong_penalties_are_refused(work):
    assert "needs a detector" in refused("add-penalty", "exp/tri", "exp/none", status=2)
    assert "--scale" in refused("add-penalty", "--detector=exp/detector", "--scale=-1", "exp/tri", "exp/none", status=2)
    assert "replace its source" in refused("add-penalty", "--method=fixed", "exp/tri", "exp/tri", status=2)
    call("copy-without-feats", "data/few", "data/fbank")
    call("make-fbank", "--nj=1", "data/fbank")
    call("make-cmvn", "data/fbank")
    call("train-detector", *SMALL.split(), "--epochs=1", "data/fbank", "phones.ctm", "exp/of_fbank")
    assert "23 columns of fbank" in refused("add-penalty", "--detector=exp/of_fbank", "exp/tri", "exp/none")


def test_the_papers_experiments_are_planned(demo):
    done = run(ROOT / "local/run_boundary.sh", "--dry-run", "--parts=words", "--recipe", ROOT / "egs/demo", demo)
    assert "tri_transitions" in done.stderr and not (demo / "exp/boundary_paper").exists()
