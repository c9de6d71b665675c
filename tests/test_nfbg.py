"""Hybrid systems and baseform growing, by their commands."""

import json
import shutil

import numpy as np
import pytest
from inprocess import call, put, refused
from step_reads import declares_its_reads

from fenone import read_table, write_table
from fenone.features.options import CmvnOptions
from fenone.features.pipeline import Pipeline
from fenone.lang.langdir import Lang
from fenone.methods.nfbg import read_grown
from fenone.methods.quantizer import Quantizer, load_quantizer
from fenone.nnet.modules import Net
from fenone.nnet.network import Network
from fenone.nnet.options import NetworkOptions
from fenone.system.model import load_model

SMALL = ["--layers=2", "--width=64", "--epochs=3", "--nj=1"]
DEV = ["--dev-data=data/dev", "--dev-ali=exp/mono_ali_dev"]

# SH and ZH sound the same, O has a fenone twice, and LONG is often spoken in fewer frames than it has fenones.
BASEFORMS = {"A": [1, 2, 3], "B": [4, 5], "SH": [6, 7, 3], "ZH": [6, 7, 3], "O": [8, 9, 8], "LONG": [1, 4, 6, 9, 2, 10]}
LEXICON = {"ab": "A B", "sha": "SH A", "zha": "ZH A", "bo": "B O", "along": "A LONG", "rare": "R", "unseen": "U"}
FENONES = 12


def decoded_wer(system, data="data/dev"):
    call("mkgraph", "data/lang", system, f"{system}/graph")
    call("decode", "--nj=1", f"{system}/graph", data, f"{system}/decode")
    return float(call("score", "--min-lmwt=3", data, f"{system}/graph", f"{system}/decode").stdout.split()[1])


@pytest.fixture(scope="module")
def _synthetic(tmp_path_factory):
    """Synthetic frames from known baseforms, their true phone segments, and a quantiser that knows each fenone."""
    folder, random = tmp_path_factory.mktemp("fenones"), np.random.default_rng(0)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        put(folder / "dict/lexicon.txt", "<UNK> SIL\n" + "".join(f"{word} {each}\n" for word, each in LEXICON.items()))
        put(folder / "dict/nonsilence_phones.txt", "\n".join([*BASEFORMS, "R", "U"]))
        for name in ("silence_phones.txt", "optional_silence.txt"):
            put(folder / "dict" / name, "SIL\n")
        call("prepare-lang", "--position-dependent-phones=false", "dict", "<UNK>", "tmp", "data/lang")
        texts, spoken = {}, {}
        with write_table("ark,scp:feats.ark,data/train/feats.scp") as write:
            for number in range(60):
                words = [*random.choice(list(LEXICON)[:5], 4), *["rare"] * (number < 3)]
                segments = [("SIL", [0] * 9)]
                for phone in " ".join(LEXICON[word] for word in words).split():
                    fenones = np.repeat(BASEFORMS.get(phone, [11]), random.choice([3, 3, 6]))
                    segments.append((phone, fenones[::4][:5] if phone == "LONG" and number % 6 == 0 else fenones))
                name, frames = f"u{number:02}", np.concatenate([each for _, each in segments])
                write(name, (4 * np.eye(FENONES)[frames] + random.normal(size=(len(frames), FENONES))).astype("f4"))
                texts[name], spoken[name] = " ".join(words), segments
        put(folder / "data/train/text", "".join(f"{name} {text}\n" for name, text in texts.items()))
        put(folder / "data/train/utt2spk", "".join(f"{name} s\n" for name in texts))
        call("make-cmvn", "--fake", "data/train")
        call("train-lm", "--vocabulary=data/lang/words.txt", "data/train/text", "lm.arpa")
        call("format-lm", "data/lang", "lm.arpa", "data/lang")
        call("train-mono", "--nj=1", "--num-iters=2", "--totgauss=30", "data/train", "data/lang", "true")
        model = load_model(folder / "true")
        with write_table(folder / "true/ali.1.gz") as write:
            for name, segments in spoken.items():
                first = model.hmms.topology.first_state[[model.phones.index(phone) for phone, _ in segments]]
                labels = zip(model.hmms.labels(first, 0, 0), segments, strict=True)
                write(name, np.concatenate([[label] + [label + 1] * (len(x) - 1) for label, (_, x) in labels]))
        options, eye = NetworkOptions("mlp", 1, FENONES, 0, 0, 1), np.eye(FENONES, dtype=np.float32)
        weights = Net(options, FENONES, FENONES).stored().weights
        weights |= {name: eye if name.endswith("weight") else 0 * eye[0] for name in weights if "." in name}
        Quantizer(Pipeline(None, FENONES, CmvnOptions()), Network(options, weights)).save(folder / "knowing")
    return folder


@pytest.fixture
def synthetic(_synthetic, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(_synthetic, tmp_path / "copy"))
    return tmp_path / "copy"


def grow(*options, quantizer="knowing"):
    return call("grow-baseforms", "--keep-share=1", *options, "data/train", "data/lang", "true", quantizer, "grown")


@pytest.mark.parametrize("stretch", ["remainder", "even"])
def test_known_baseforms_are_recovered(stretch, synthetic):
    assert "2 phones have under 20 segments and keep their HMMs: R, U" in grow("--stretch", stretch).stderr
    found, lang, old = (
        {each.name: each for each in read_grown(synthetic / "grown")},
        Lang(synthetic / "grown"),
        Lang(synthetic / "data/lang"),
    )
    assert {name: each.baseform for name, each in found.items() if each.baseform} == BASEFORMS
    assert [found[name].note for name in ("SIL", "R", "U")] == ["silence", "rare", "unseen"]
    for name, each in found.items():
        hmm = lang.topology.hmm(each.phones[0])
        assert hmm.classes == (each.baseform or old.topology.hmm(each.phones[0]).classes)
        assert all(hmm.shared) == any(hmm.shared) == (name in BASEFORMS)
    assert "9-18  8 9 8\n" in (synthetic / "grown/baseforms.txt").read_text()
    grow("--grow-silence=true")
    assert read_grown(synthetic / "grown")[0].baseform == [0]


def test_the_fenone_whose_phones_differ_is_split_first(synthetic):
    """This quantiser takes fenone 5, which ends B, for the 3 that ends A, SH and ZH."""
    quantizer = load_quantizer(synthetic / "knowing")
    weights = quantizer.network.weights["output.weight"].copy()
    weights[3], weights[5] = weights[3] + weights[5], 0
    network = Network(quantizer.network.options, quantizer.network.weights | {"output.weight": weights})
    Quantizer(quantizer.pipeline, network).save(synthetic / "deaf")
    for pdfs, changed in ((0, {"B": [4, 3]}), (21, {"B": [4, FENONES]})):
        said = grow(f"--least-pdfs={pdfs / 29}", quantizer="deaf").stderr
        assert f"monophones have {pdfs or 20} pdfs, and had 29" in said
        found = {each.name: each.baseform for each in read_grown(synthetic / "grown") if each.baseform}
        assert found == BASEFORMS | changed


def test_a_trained_quantizer_recovers_them_under_other_numbers(synthetic):
    grow()
    call("train-mono", "--nj=1", "--num-iters=8", "--totgauss=30", "data/train", "grown", "mono")
    options = ["--prototypes=100", "--delta-order=0", "--stride=1", "--batch-frames=512", "--schedule=one-cycle"]
    said = call("train-dnnvq", *SMALL, *options, "--labels=pdf", "data/train", "data/lang", "mono", "dnnvq").stdout
    figures = json.loads((synthetic / "dnnvq/quantizer.json").read_text())
    assert 0.95 * figures["k_means_information"] < figures["dnnvq_information"] <= figures["label_entropy"]
    assert f"{figures['dnnvq_in_use']} of 100 prototypes in use" in said and "k-means: mutual information" in said
    grow(quantizer="dnnvq")
    found = {each.name: each.baseform for each in read_grown(synthetic / "grown")}
    pairs = {pair for name in BASEFORMS for pair in zip(BASEFORMS[name], found[name], strict=True)}
    assert len(pairs) == len(dict(pairs)) == len({number for _, number in pairs})


@pytest.mark.parametrize("arcs", ["bakis", "vintsyuk", "ergodic"])
def test_a_grown_topology_trains_and_decodes(arcs, synthetic):
    grow("--arcs", arcs)
    training = ["--nj=1", "--num-iters=8", "--realign-iters=1,2,3,5"]
    assert "aligned 60 of 60" in call("train-mono", *training, "--totgauss=30", "data/train", "grown", "mono").stderr
    hmms = load_model(synthetic / "mono").hmms
    assert hmms.tree.num_pdfs == 10 + 5 + 3 + 3  # the fenones, silence, and the two phones that were not grown
    call("train-deltas", *training, "--thresh=1", 60, 70, "data/train", "grown", "mono", "tri")
    hmms = load_model(synthetic / "tri").hmms
    roots = {
        (root, name)
        for root, name, shared in zip(hmms.tree.root_of, hmms.topology.classes, hmms.topology.shared, strict=True)
        if shared
    }
    assert len(roots) == len(dict(roots)) == 10 and hmms.tree.num_pdfs > 21
    for system in ("mono", "tri"):
        decoded_wer(system, "data/train")
        heard, said = (
            (synthetic / name).read_text().replace("zha", "sha").splitlines()
            for name in (f"{system}/decode/hyp.txt", "data/train/text")
        )
        assert sum(a == b for a, b in zip(heard, said, strict=True)) >= 50


@pytest.mark.parametrize("fit", [True, False])
def test_a_baseform_that_is_longer_than_its_shortest_segments(fit, synthetic):
    grow(f"--fit-shortest={fit}")
    call("train-mono", "--nj=1", "--num-iters=8", "--totgauss=30", "data/train", "grown", "mono")
    model = load_model(synthetic / "mono")
    segments = [model.hmms.phones(labels) for _, labels in read_table("ark:mono/ali.1.gz")]
    lengths = np.concatenate([lengths[phones == model.phones.index("LONG")] for phones, lengths in segments])
    assert len(segments) == 60 and (lengths.min() < 6) == fit


def test_figures(synthetic):
    grow("--arcs=ergodic")
    call("train-hybrid", *SMALL, "data/train", "data/lang", "true", "$net_1")
    decoded_wer("$net_1", "data/train")
    call("plot-baseforms", "hmms.svg", "grown")
    call("plot-baseforms", "--durations", "lengths.svg", "grown")
    call("plot-curves", "--column=train_loss", "curves.svg", "$net_1")
    call("plot-tsne", "--utterances=1", "tsne.svg", "data/train", "data/lang", "$net_1")
    call("plot-wer", "wer.svg", ".", "$net_")
    for name, word in {"hmms": "LONG", "lengths": "LONG", "curves": "$net_1", "tsne": "$net_1", "wer": "$net"}.items():
        assert word in (synthetic / f"{name}.svg").read_text()
    assert "no column 'dev_loss'" in refused("plot-curves", "curves.png", "$net_1")
    assert ".png, .svg or .pdf" in refused("plot-baseforms", "hmms.doc", "grown", status=2)
    assert "no finished baseforms" in refused("plot-baseforms", "hmms.png", "data/lang")


def test_a_hybrid_system_decodes_aligns_and_realigns(demo_copy, monkeypatch):
    monkeypatch.chdir(demo_copy)
    call("align-si", "data/dev", "data/lang", "exp/mono", "exp/mono_ali_dev")
    options = [*SMALL, *DEV, "--learning-rate=0.01", "--batch-frames=600", "--tempo=0.1"]
    call("train-hybrid", *options, "--epochs=5", "data/train", "data/lang", "exp/mono", "exp/net")
    assert decoded_wer("exp/net") < 25 and "network tdnn, 2 x 64" in call("model-info", "exp/net").stdout
    call("align-si", "data/train", "data/lang", "exp/net", "exp/net_ali")
    ours, theirs = (
        {
            key: labels
            for path in (demo_copy / "exp" / name).glob("ali.*.gz")
            for key, labels in read_table(f"ark:{path}")
        }
        for name in ("net_ali", "mono")
    )
    assert np.concatenate([ours[key] == theirs[key] for key in theirs]).mean() > 0.7
    again = ["--warm-start=true", "--realign-after=0", "--epochs=1", "--learning-rate=0.002"]
    call("train-hybrid", *options, *again, "data/train", "data/lang", "exp/net_ali", "exp/again")
    assert decoded_wer("exp/again") < 25
    assert "needs Gaussians" in refused("decode-fmllr", "exp/net/graph", "data/dev", "exp/net/adapted")


def test_training_does_not_depend_on_what_fits_in_memory(synthetic):
    for name, budget in (("kept", 3000), ("streamed", 400)):
        call(
            "train-hybrid",
            *SMALL,
            "--buffer-frames=1000",
            "--memory-mb",
            budget,
            "data/train",
            "data/lang",
            "true",
            name,
        )
    assert (synthetic / "kept/final.mdl").read_bytes() == (synthetic / "streamed/final.mdl").read_bytes()
    again = ["--buffer-frames=1000", "--processes=2", "--device=cuda"]
    assert "up to date" in call("train-hybrid", *SMALL, *again, "data/train", "data/lang", "true", "kept").stderr


@pytest.mark.parametrize(
    ("option", "message", "status"),
    [
        ("--dev-data=data/train", "go together", 2),
        ("--schedule=halving", "needs dev data", 2),
        ("--warm-start=true", "no hybrid network", 1),
        ("--batch-norm=true", "a tdnn has no --batch-norm", 2),
        ("--device=gpu", "Give cpu, cuda", 2),
        ("--dropout=1", "below 1", 2),
    ],
)
def test_a_wrong_call_is_refused(option, message, status, synthetic):
    assert message in refused("train-hybrid", option, "data/train", "data/lang", "true", "net", status=status)


def test_features_of_other_lengths_are_refused(synthetic):
    with write_table("ark,scp:short.ark,short.scp") as write:
        for key, features in read_table("scp:data/train/feats.scp"):
            write(key, features[1:])
    shutil.copy("short.scp", "data/train/feats.scp")
    assert "features of the same audio" in refused("train-hybrid", "data/train", "data/lang", "true", "net")
    assert "features of the same audio" in refused(
        "grow-baseforms", "data/train", "data/lang", "true", "knowing", "new"
    )


def test_a_copy_for_other_features_follows_its_source(demo_copy, monkeypatch):
    monkeypatch.chdir(demo_copy)
    declares_its_reads("copy-without-feats data/dev data/other", demo_copy, monkeypatch)
    call("make-fbank", "data/other")
    put(demo_copy / "data/dev/text", (demo_copy / "data/dev/text").read_text().replace("\n", " MORE\n"))
    call("copy-without-feats", "data/dev", "data/other")
    assert "MORE" in (demo_copy / "data/other/text").read_text()
    assert "up to date" in call("make-fbank", "data/other").stderr
    assert call("feat-to-dim", "scp:data/other/feats.scp", "-").stdout.strip() == "23"


@pytest.mark.parametrize(
    "line",
    [
        "train-hybrid --epochs=1 --width=8 --realign-after=0 --dev-data=data/train --dev-ali=true {} new",
        "train-dnnvq --epochs=1 --width=8 --prototypes=9 --dev-data=data/train --dev-ali=true {} new",
        "grow-baseforms {} knowing new",
    ],
    ids=lambda line: line.split()[0],
)
def test_a_step_declares_all_that_it_reads(line, synthetic, monkeypatch):
    declares_its_reads(line.format("data/train data/lang true"), synthetic, monkeypatch)
