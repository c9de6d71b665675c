"""Training, alignment and decoding through the steps, on the demo's synthetic speech."""

import csv
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from support import ROOT, fenone, run

from fenone.fst.files import read_fst
from fenone.hmm.topo_file import read_topology, topology_lines
from fenone.hmm.topology import Hmm, Topology
from fenone.io.tables import read_table
from fenone.io.text import read_keyed
from fenone.system.model import load_model

QUICK = ("--num-iters", 8, "--max-iter-inc", 5, "--realign-iters", "1 2 3 4 6", "--nj", 2)


def step(name, *arguments, **keywords):
    folder = "steps" if (ROOT / "steps" / f"{name}.sh").exists() else "utils"
    return run(ROOT / folder / f"{name}.sh", *arguments, **keywords)


def alignments(folder):
    return {key: labels for path in folder.glob("ali.*.gz") for key, labels in read_table(path)}


def dev_wer(work, lang, system):
    step("mkgraph", lang, system, system / "graph")
    return float(step("decode", "--nj", 2, system / "graph", work / "data/dev", system / "decode").stdout.split()[1])


def test_every_system_recognises_unseen_voices_with_weights_from_dev(demo):
    with (demo / "exp/results.tsv").open() as file:
        rows = {(row["system"], row["set"]): row for row in csv.DictReader(file, delimiter="\t")}
    voices = [set(read_keyed(demo / "data" / name / "spk2utt")) for name in ("train", "dev", "test")]
    assert len(set.union(*voices)) == sum(map(len, voices))
    for system in ("mono", "tri", "lda_mllt", "sat"):
        dev, test = rows[system, "dev"], rows[system, "test"]
        assert float(dev["wer"]) < 10 and float(test["wer"]) < 25
        assert (test["lm_weight"], test["word_penalty"], test["tuned_on"]) == (
            dev["lm_weight"],
            dev["word_penalty"],
            "dev",
        )
        hypotheses = demo / "exp" / system / "decode_test/hyp.txt"
        assert fenone("compute-wer", f"ark:{demo}/data/test/text", f"ark:{hypotheses}").stdout.split()[1] == test["wer"]
    assert float(rows["sat", "test"]["wer"]) < float(rows["lda_mllt", "test"]["wer"])


def test_likelihood_rises_in_training(demo):
    lines = (demo / "exp/tri/log/train_deltas.log").read_text().splitlines()
    likelihoods = [float(line.split()[-3]) for line in lines if line.startswith("iteration ")]
    # Splitting Gaussians and smoothing variances cost a little; test_gmm.py checks EM without them.
    assert len(likelihoods) == 35 and np.diff(likelihoods[1:]).min() > -0.2 and likelihoods[-1] > likelihoods[0] + 1


def test_a_model_carries_its_feature_pipeline(demo):
    assert "mfcc (13), speaker mean, deltas of order 2\n" in fenone("model-info", demo / "exp/tri").stdout
    assert "LDA+MLLT, fMLLR\n" in fenone("model-info", demo / "exp/sat/final.mdl").stdout


@pytest.mark.skipif(not shutil.which("fstinfo"), reason="OpenFst's tools are not installed")
def test_openfst_reads_hclg(demo):
    path = demo / "exp/tri/graph/HCLG.fst"
    report = subprocess.run(["fstinfo", path], capture_output=True, text=True, check=True).stdout
    info, fst = dict(line.rsplit(None, 1) for line in report.splitlines()), read_fst(path)
    assert int(info["# of connected states"]) == fst.num_states and int(info["# of arcs"]) == len(fst.arcs)


def test_the_result_does_not_depend_on_what_is_cached(demo, tmp_path):
    inputs = 300, 600, demo / "data/train", demo / "data/lang", demo / "exp/tri_ali"
    step("train_lda_mllt", *QUICK, *inputs, tmp_path / "kept")
    step("train_lda_mllt", *QUICK, "--memory-mb", 400, *inputs, tmp_path / "streamed")
    assert (tmp_path / "kept/final.mdl").read_bytes() == (tmp_path / "streamed/final.mdl").read_bytes()


def test_utterances_that_cannot_be_aligned_are_counted_listed_and_left_out(demo, tmp_path):
    data, ali = tmp_path / "data", tmp_path / "ali"
    step("copy_data_dir", demo / "data/train", data)
    text = read_keyed(data / "text")
    crowded, silent, unknown = list(text)[:3]
    text |= {crowded: "THIRTEEN " * 40, silent: "", unknown: text[unknown] + " ZEBRA"}
    (data / "text").write_text("".join(f"{key} {words}\n" for key, words in text.items()))
    said = step("align_si", "--nj", 3, data, demo / "data/lang", demo / "exp/mono", ali).stderr
    assert f"aligned {len(text) - 1} of {len(text)}" in said and "ZEBRA" in said
    assert "too few for its transcript" in read_keyed(ali / "unaligned.txt")[crowded]
    found, frames = alignments(ali), read_keyed(data / "utt2num_frames")
    assert {key: str(len(labels)) for key, labels in found.items()} == {k: n for k, n in frames.items() if k != crowded}
    model = load_model(ali)
    assert {model.phones[phone] for phone in model.hmms.phone_of[found[silent]]} == {"SIL"}
    step("train_deltas", *QUICK, 200, 400, data, demo / "data/lang", ali, tmp_path / "tri")  # with another --nj
    assert list(read_keyed(tmp_path / "tri/unaligned.txt")) == [crowded]


def test_the_wider_beam_rescues_utterances_and_boosting_adds_silence(demo, tmp_path):
    data = tmp_path / "data"
    step("copy_data_dir", demo / "data/dev", data)
    lines = (data / "text").read_text().splitlines()
    (data / "text").write_text("\n".join([lines[0] + " TOM BUYS THIRTEEN", *lines[1:]]))
    inputs, model = (data, demo / "data/lang", demo / "exp/mono"), load_model(demo / "exp/mono")
    step("align_si", "--beam", 2, "--retry-beam", 0, *inputs, tmp_path / "narrow")
    assert "within the beam" in read_keyed(tmp_path / "narrow/unaligned.txt")[lines[0].split()[0]]
    assert (
        "needed the wider beam" in step("align_si", "--beam", 2, "--retry-beam", 400, *inputs, tmp_path / "wide").stderr
    )
    step("align_si", "--retry-beam", 400, "--boost-silence", 1000, *inputs, tmp_path / "boosted")
    wide, boosted = (np.concatenate(list(alignments(tmp_path / name).values())) for name in ("wide", "boosted"))
    assert len(wide) == len(boosted)
    assert (model.hmms.phone_of[boosted] == 1).sum() > (model.hmms.phone_of[wide] == 1).sum()


def test_speakers_with_too_little_speech_are_counted_and_not_adapted(demo, tmp_path):
    data, first = tmp_path / "data", list(read_keyed(demo / "data/dev/utt2spk"))[:7]  # six of one voice, one of another
    (tmp_path / "list").write_text("\n".join(first))
    step("subset_data_dir", "--utt-list", tmp_path / "list", demo / "data/dev", data)
    said = step("align_fmllr", "--nj", 1, data, demo / "data/lang", demo / "exp/sat", tmp_path / "ali").stderr
    assert "1 of 2 speakers have too little speech" in said and "aligned 7 of 7" in said
    (_, adapted), (_, plain) = read_table(tmp_path / "ali/trans.1")
    assert np.array_equal(plain, np.eye(40, 41)) and not np.allclose(adapted, np.eye(40, 41), atol=0.1)
    decode = "--model", demo / "exp/sat", demo / "exp/sat/graph", data, tmp_path / "decode"
    done = step("decode_fmllr", "--nj", 9, *decode)
    assert "1 of 2 speakers" in done.stderr and float(done.stdout.split()[1]) < 10


def test_one_best_decoding_gives_the_lattices_best_paths(demo, tmp_path):
    options = (
        "--acwt",
        0.1,
        "--model",
        demo / "exp/tri",
        "--scoring-opts",
        "--min-lmwt 10 --max-lmwt 10 --word-ins-penalty 0",
    )
    for beam in (0, 6):
        step(
            "decode", *options, "--lattice-beam", beam, demo / "exp/tri/graph", demo / "data/test", tmp_path / str(beam)
        )
    assert (tmp_path / "0/hyp.txt").read_text() == (tmp_path / "6/hyp.txt").read_text()


def test_a_topology_with_skips_repeats_and_shared_classes_trains_and_decodes(demo, tmp_path):
    lang = shutil.copytree(demo / "data/lang", tmp_path / "lang")
    old = read_topology(lang / "topo")
    arcs = sum(np.eye(4, 5, offset) for offset in range(3))
    odd = Hmm([0, 1, 0, 7], [False, False, False, True], np.array([0.5, 0.5, 0, 0]), arcs / arcs.sum(1, keepdims=True))
    hmms = {phone: old.hmm(phone) if old.sizes[phone] == 5 else odd for phone in range(1, old.num_phones)}
    (lang / "topo").write_text("\n".join(topology_lines(Topology.of(hmms))))
    step("train_mono", *QUICK, "--totgauss", 500, demo / "data/train", lang, tmp_path / "mono")
    model = load_model(tmp_path / "mono")
    assert len(set(model.hmms.pdf_of[1:][model.hmms.topology.shared[model.hmms.state_of[1:]]])) == 1
    assert dev_wer(demo, lang, tmp_path / "mono") < 25
    # Alignments of the three-state model carry over, and the questions come from a file.
    (tmp_path / "questions").write_text("m n N\np t k\nb d g\ns z S f v T\nSIL\n")
    plan = "--questions", tmp_path / "questions", 300, 900, demo / "data/train", lang, demo / "exp/mono_ali"
    step("train_deltas", *QUICK, *plan, tmp_path / "tri")
    assert load_model(tmp_path / "tri").hmms.tree.has_context and dev_wer(demo, lang, tmp_path / "tri") < 25


def test_things_that_do_not_belong_together_are_refused_before_any_work(demo, tmp_path):
    exp, dev, out = demo / "exp", demo / "data/dev", tmp_path / "out"
    assert "another tree" in step("decode", "--model", exp / "mono", exp / "tri/graph", dev, out, status=1).stderr
    step("copy_data_dir", dev, tmp_path / "other")
    step("make_mfcc", "--num-ceps", 10, "--use-energy", "false", tmp_path / "other")
    step("compute_cmvn_stats", tmp_path / "other")
    said = step("decode", "--model", exp / "tri", exp / "tri/graph", tmp_path / "other", out, status=1).stderr
    assert "--num-ceps=10" in said and "13" in said
    step(
        "prepare_lang",
        "--position-dependent-phones",
        "false",
        demo / "data/local/dict",
        "<UNK>",
        "-",
        tmp_path / "lang",
    )
    assert (
        "phone 2 is SPN here and SIL_B" in step("align_si", dev, tmp_path / "lang", exp / "tri", out, status=1).stderr
    )
    assert not out.exists()


def test_a_damaged_or_newer_model_is_refused(demo, tmp_path):
    whole, path = (demo / "exp/mono/final.mdl").read_bytes(), tmp_path / "final.mdl"
    for damaged in (whole[: len(whole) // 2], b"\0B<TransitionModel> "):
        path.write_bytes(damaged)
        assert "not a whole fenone model" in fenone("model-info", path, status=1).stderr
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = 99
    assert "version 99" in fenone("model-info", path, status=1).stderr
