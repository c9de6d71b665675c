"""Gamma layers on the demo's systems: their posteriors, the second layer, and the commands."""

import json
import math
import shutil
from types import SimpleNamespace

import kaldi_native_io
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inprocess import call, put, refused
from scipy.special import softmax
from step_reads import declares_its_reads

from fenone.base.errors import FenoneError
from fenone.fst.arrays import FstBuilder
from fenone.hmm.hmms import Hmms
from fenone.hmm.topology import Hmm, Topology
from fenone.hmm.tree import Root, Tree, assign_roots
from fenone.io import store
from fenone.io.tables import read_table
from fenone.io.text import read_keyed
from fenone.lang.langdir import Lang
from fenone.methods.gamma.layers import second_layer
from fenone.methods.gamma.reader import utterances
from fenone.scoring.confidence import Judged, judge_ctm
from fenone.scoring.ctm import time_words
from fenone.search.forward_backward import ForwardBackward
from fenone.search.graph import SearchGraph
from fenone.search.word_gammas import WordGammas
from fenone.system.archives import alignments_in
from fenone.system.gamma import GammaLayer, LayerGraph
from fenone.system.model import load_model
from fenone.system.shards import read_shards

DECODE = "--acwt=0.25", "--lattice-beam=3"


@pytest.fixture(scope="module")
def work(demo, tmp_path_factory):
    """A copy of the demo with data/few, a part of dev, and exp/gamma over tri with that part decoded."""
    work = tmp_path_factory.mktemp("gamma") / "a copy"
    for name in ("data", "exp"):
        shutil.copytree(demo / name, work / name)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(work)
        call("subset-data-dir", "data/dev", 8, "data/few")
        tries = "--inverse-scales=11,300", "--floors=1e-4,0.1", "--dev-data=data/few", "--nj=2"
        call("make-gamma", *tries, "data/lang", "exp/tri", "exp/tri", "exp/gamma")
        wer_of("exp/gamma")
    return work


@pytest.fixture
def here(work, monkeypatch):
    monkeypatch.chdir(work)
    return work


def wer_of(system, *options, data="data/few"):
    call("mkgraph", "data/lang", system, f"{system}/graph")
    call("decode", *DECODE, *options, f"{system}/graph", data, f"{system}/decode_few")
    done = call("score", "--min-lmwt=1", "--max-lmwt=12", data, f"{system}/graph", f"{system}/decode_few")
    return float(done.stdout.split()[1])


def spoken(work, model):
    return list(utterances(read_shards(work / "data/few", 1)[0], model))


@given(st.integers(0, 2**32), st.integers(1, 5))
def test_word_gammas_equal_enumeration_wherever_the_graph_writes_its_words(seed, frames):
    """Label 1 is silence, 2 begins a word and 3 goes on with it. A word may be written two words early or late."""
    random, builder = np.random.default_rng(seed), FstBuilder()
    states = [(lead, inside) for lead in (0, -2, -1, 1, 2) for inside in (False, True)]
    for source, (lead, inside) in enumerate(states):
        for label in (0, 1, 2, 3)[: 3 + inside]:
            for word in (0, random.integers(1, 4)):
                after = lead + bool(word) - (label == 2), inside if label == 0 else label > 1
                if after in states and (label or word) and (label == 1 or random.random() < 0.6):
                    builder.add(source, states.index(after), label, word, random.random())
    fst = builder.build(0, np.array([0, 0] + [np.inf] * 8))
    scores, expected = random.normal(size=(frames, 3)), np.zeros((frames, 4))

    def walk(state, labels, words, score):
        if len(labels) == frames and state < 2:
            begun = np.cumsum(np.array(labels) == 2)
            expected[np.arange(frames), np.where(np.array(labels) > 1, np.array([0, *words])[begun], 0)] += score
        for label, word, cost, target in fst.arcs[fst.offsets[state] : fst.offsets[state + 1]].tolist():
            if not label or len(labels) < frames:
                heard = scores[len(labels), label - 1] if label else 0
                walk(
                    target, labels + [label] * bool(label), words + [word] * bool(word), score * math.exp(heard - cost)
                )

    walk(0, [], [], 1.0)
    graph = SearchGraph.of(fst, fst.arcs["ilabel"] - 1)
    links = ForwardBackward(graph).run(scores, least_link=1e-30).links
    found = WordGammas(graph, np.arange(4) == 2, np.arange(4) > 1).of(links, frames, 4).toarray()
    assert found == pytest.approx(expected / expected.sum(axis=1, keepdims=True), abs=1e-5)


def test_phones_that_share_a_pdf_keep_their_own_gammas():
    topology = Topology.of(dict.fromkeys((1, 2), Hmm([0], [True], np.ones(1), np.full((1, 2), 0.5))))
    hmms, builder = Hmms(topology, Tree.unsplit(assign_roots(topology, [Root((1,)), Root((2,))])[0])), FstBuilder()
    builder.add(0, 0, [1, 3], 0, -np.log([0.2, 0.8]))
    fst, below = builder.build(0, np.zeros(1)), SimpleNamespace(num_pdfs=1, scores=lambda features: features)
    graph = LayerGraph(hmms, 0, fst.final, fst.offsets, fst.arcs, np.arange(-1, 2), ("a", "b"), ("<eps>",), None)
    layer = GammaLayer(below, graph, hmms.phone_of, None, 1.0, 1e-4, None)
    assert layer.gammas(np.zeros((2, 1)), "phones") == pytest.approx(np.array([[0, 0.2, 0.8]] * 2))


def test_every_level_sums_to_one_and_the_word_gammas_follow_the_alignment(here):
    model, lang = load_model(here / "exp/gamma"), Lang(here / "data/lang")
    call("align-si", "data/few", "data/lang", "exp/gamma", "exp/gamma_ali")
    aligned, texts, agree = dict(alignments_in(here / "exp/gamma_ali", model)), read_keyed(here / "data/few/text"), []
    for key, features in spoken(here, model)[:3]:
        for level in ("outputs", "phones", "sets", "pdfs"):
            assert model.acoustic.gammas(features, level).sum(axis=1) == pytest.approx(1, abs=1e-5)
        words = model.acoustic.sets_and_words(features)[1].toarray()
        assert words.sum(axis=1) == pytest.approx(1, abs=2e-3)
        for each in time_words(lang.encode(texts[key]), aligned[key], model.hmms, lang.pronunciations):
            agree += (words[each.start : each.stop].argmax(axis=1) == each.word).tolist()
    assert np.mean(agree) > 0.9


def test_the_ergodic_layer_gives_normalised_likelihoods(here):
    call("make-gamma", "--ergodic", "--inverse-scales=4", "data/lang", "exp/mono", "exp/mono", "exp/ergodic")
    model = load_model(here / "exp/ergodic")
    _, features = spoken(here, model)[0]
    expected = softmax(model.acoustic.below.scores(features) / 4, axis=1)
    assert np.abs(model.acoustic.gammas(features, "pdfs") - expected).max() < 1e-5
    assert "word gammas need" in refused("compute-gammas", "--level=words", "exp/ergodic", "data/few", "ark:-")


def test_tuning_keeps_the_best_try_and_the_second_layer_recognises(here):
    tuning, layer = json.loads((here / "exp/gamma/tuning.json").read_text()), load_model(here / "exp/gamma").acoustic
    errors = {(each["inverse_scale"], each["floor"]): each["errors"] for each in tuning["trials"]}
    assert len(errors) == 4 and errors[11, layer.floor] == min(errors.values()) < errors[300, layer.floor]
    assert (layer.scale, layer.floor) == (1 / 11, tuning["floor"]) and wer_of("exp/gamma") < 8
    assert "gamma layer over" in call("model-info", "exp/gamma").stdout


def test_a_sharp_layer_approaches_the_best_path(here):
    entropies = []
    for sharpness in (1, 20):
        call("make-gamma", f"--sharpnesses={sharpness}", "data/lang", "exp/mono", "exp/mono", "exp/sharp")
        model = load_model(here / "exp/sharp")
        gammas = model.acoustic.gammas(spoken(here, model)[0][1])
        entropies.append(-np.sum(gammas * np.log(gammas + 1e-20)))
    assert entropies[1] < entropies[0] / 4 and wer_of("exp/sharp") < 10


def test_the_second_layers_self_loops_give_the_aligned_durations(here):
    tri, topology = load_model(here / "exp/tri"), load_model(here / "exp/gamma").hmms.topology
    found = (tri.hmms.phones(labels) for _, labels in alignments_in(here / "exp/tri", tri))
    phones, lengths = map(np.concatenate, zip(*found, strict=True))
    common = np.bincount(phones).argmax()
    assert topology.sizes.max() == 1
    assert 1 / (1 - topology.loop[topology.first_state[common]]) == pytest.approx(
        lengths[phones == common].mean(), 0.02
    )


def test_a_triphone_is_the_context_class_of_its_middle_state(here):
    tri, lang = load_model(here / "exp/tri"), Lang(here / "data/lang")
    second, old = second_layer(tri, lang, here / "exp/tri", "triphones"), tri.hmms.topology
    left, phone, right = np.random.default_rng(0).integers(1, old.num_phones, (3, 3000))
    middle = tri.hmms.pdf_of[tri.hmms.labels(old.first_state[phone] + old.sizes[phone] // 2, left, right)]
    ours = second.hmms.pdf_of[second.hmms.labels(second.hmms.topology.first_state[phone], left, right)]
    pairs = set(zip(middle.tolist(), ours.tolist(), strict=True))
    assert len(pairs) == len(set(middle)) == len(set(ours)) > len(lang.phone_sets("sets"))
    assert second.shares.sum(axis=1) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    "below, options, decoding",
    [
        ("tri", ["--units=triphones"], []),
        ("mono", ["--units=states", "--gamma-beam=inf"], []),
        ("gamma", ["--inverse-scales=2", "--self-loop-scales=0.1"], []),
        ("sat", [], ["--transform-dir=exp/sat/decode_dev"]),
    ],
)
def test_a_layer_goes_over_any_model_and_over_another_layer(here, below, options, decoding):
    call("make-gamma", *options, "data/lang", f"exp/{below}", "exp/tri", f"exp/over_{below}")
    assert wer_of(f"exp/over_{below}", *decoding) < 10


def test_a_phone_loop_as_the_first_layer(here):
    call("make-phone-lang", "--order=0", "data/lang", "exp/mono", "data/loop")
    folders = "--first-lang=data/loop", "data/lang", "exp/mono", "exp/mono", "exp/loop"
    assert "--units sets" in call("make-gamma", *folders).stderr
    assert "warning" not in call("make-gamma", "--units=sets", "--inverse-scales=6", *folders).stderr
    assert wer_of("exp/loop") < 20
    assert "of its phones" in call("get-ctm-gamma", "data/few", "exp/loop/graph", "exp/loop/decode_few").stderr


def test_kaldi_reads_the_matrices_and_the_posteriors(here, tmp_path):
    for level in ("phones", "words"):
        inputs = f"--level={level}", "exp/gamma", "data/few"
        call("compute-gammas", *inputs, f"ark:{tmp_path}/matrices")
        matrices = dict(read_table(f"ark:{tmp_path}/matrices"))
        assert list(matrices) == list(read_keyed(here / "data/few/utt2spk"))
        for form in ("ark", "ark,t"):
            call("compute-gammas", "--posteriors", "--min-post=0.01", *inputs, f"{form}:{tmp_path}/post")
            with kaldi_native_io.SequentialPosteriorReader(f"ark:{tmp_path}/post") as reader:
                found = dict(iter(reader))
            for key, matrix in matrices.items():
                dense = np.zeros_like(matrix)
                for row, pairs in zip(dense, found[key], strict=True):
                    row[[number for number, _ in pairs]] = [weight for _, weight in pairs]
                assert np.abs(dense - matrix * (matrix >= 0.01)).max() < 1e-6


def test_confidences_of_another_systems_decode_mark_its_errors(here, tmp_path):
    decode = here / "exp/mono/decode_test"
    call("get-ctm-gamma", "--gamma-dir=exp/gamma", "--nj=2", "data/test", "exp/mono/graph", decode)
    call("get-ctm", "--max-lmwt=0", "data/test", "exp/mono/graph", decode)
    words = [line.rsplit(" ", 1)[0] for line in (decode / "gamma.ctm").read_text().splitlines()]
    assert words == (decode / "ctm").read_text().splitlines()
    phones = [line.split() for line in (decode / "gamma_phones.ctm").read_text().splitlines()]
    frames = sum(map(int, read_keyed(here / "data/test/utt2num_frames").values()))
    assert sum(float(each[3]) for each in phones) == pytest.approx(frames / 100)
    assert 0.6 < np.mean([float(each[5]) for each in phones]) < 1
    said = call("plot-confidence", tmp_path / "c.svg", "data/test", decode / "gamma.ctm").stdout
    assert float(said.split("area under ROC ")[1][:5]) > 0.7 and (tmp_path / "c.svg").stat().st_size


@given(st.lists(st.tuples(st.integers(0, 5), st.booleans()), min_size=2).filter(lambda s: len({b for _, b in s}) == 2))
def test_the_area_under_roc_is_the_chance_of_ranking_a_pair_rightly(words):
    confidence, right = map(np.array, zip(*words, strict=True))
    signs = np.sign(confidence[right][:, None] - confidence[~right])
    assert Judged(confidence / 5, right).area_under_roc == pytest.approx((signs.mean() + 1) / 2)


def test_a_ctm_is_judged_as_scoring_would(tmp_path):
    lines = ";; a note\nu 1 0.5 0.1 X 0.25\nu 1 0 0.1 A 0.75\nu 1 0.6 0.1 <eps> 1\nu 1 0.7 0.1 C 0.75\nv 1 0 1 D 0.25\n"
    judged = judge_ctm(put(tmp_path / "ctm", lines), {"u": ["A", "B", "C", "E"], "v": []})
    assert judged.right.tolist() == [True, False, True, False] and judged.calibration_error == pytest.approx(0.25)
    assert judged.normalised_cross_entropy == pytest.approx(1 + math.log2(0.75))
    for line, message in (("u 1 0 1 A", "ctm:1: the line"), ("u 1 0 1 A 7", "from 0 to 1"), ("w 1 0 1 A 1", "'w' is")):
        with pytest.raises(FenoneError, match=message):
            judge_ctm(put(tmp_path / "ctm", line + "\n"), {"u": []})


def test_tandem_features_are_decorrelated_and_train_a_system(here):
    call("make-tandem", "--nj=2", "--dimension=10", "--append-to=data/dev", "exp/gamma", "data/dev", "data/tandem")
    features, plain = (dict(read_table(f"scp:data/{name}/feats.scp")) for name in ("tandem", "dev"))
    joined = np.concatenate(list(features.values()))
    assert np.allclose(joined[:, :13], np.concatenate(list(plain.values())), atol=1e-3)
    assert np.abs(joined[:, 13:].T @ joined[:, 13:] / len(joined) - np.eye(10)).max() < 1e-3
    call("make-tandem", "--pca-from=data/tandem", "exp/gamma", "data/few", "data/few_alone")
    for key, own in read_table("scp:data/few_alone/feats.scp"):
        assert np.allclose(own, features[key][:, 13:], atol=1e-4)
    call("make-tandem", "--pca-from=data/tandem", "--append-to=data/dev", "exp/gamma", "data/few", "data/few_tandem")
    call("train-mono", "--num-iters=6", "--totgauss=300", "data/tandem", "data/lang", "exp/tandem")
    assert wer_of("exp/tandem", data="data/few_tandem") < 25


def test_the_penalty_sweep_searches_with_each_penalty(here, tmp_path):
    said = call("sweep-penalty", "--penalties=-30,0,200", "exp/tri/graph", "data/few", "exp/tri/penalties").stdout
    (inserted, _), best, (_, deleted) = ((int(line.split()[6]), int(line.split()[8])) for line in said.splitlines())
    assert inserted > 5 > sum(best) and deleted > 5
    assert "a spread of" in call("plot-penalty", tmp_path / "p.svg", "exp/tri/penalties").stdout
    assert "not a sweep" in refused("plot-penalty", tmp_path / "p.svg", "exp/gamma")


def test_the_posteriorgram_names_the_words(here, tmp_path):
    key, text = list(read_keyed(here / "data/few/text").items())[1]
    call("plot-posteriorgram", f"--utterance={key}", tmp_path / "p.svg", "data/few", "exp/gamma")
    assert f"<!-- {text.split()[-1]} -->" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    "line, status, message",
    [
        ("make-gamma --floors=0 data/lang exp/tri exp/tri exp/new", 2, "--floors is '0.0'"),
        ("make-gamma --floors=0.1,0.2 data/lang exp/tri exp/tri exp/new", 2, "Give --dev-data"),
        ("make-gamma data/lang exp/tri exp/mono exp/tri", 2, "replace its source"),
        ("make-gamma --ergodic --first-lang=data/lang data/lang exp/tri exp/tri exp/new", 2, "not both"),
        ("compute-gammas exp/tri data/few ark:-", 1, "no gamma layer"),
        ("compute-gammas --level=letters exp/gamma data/few ark:-", 2, "--level is"),
        ("get-ctm-gamma data/test exp/gamma/graph exp/gamma/decode_few", 1, "lacks decoded"),
        ("make-tandem exp/gamma data/few data/few", 1, "replace its source"),
        ("make-tandem --append-to=data/test exp/gamma data/few data/new", 1, "no features of"),
        ("plot-posteriorgram --utterance=nobody p.png data/few exp/gamma", 1, "'nobody'"),
        ("sweep-penalty --penalties=inf exp/tri/graph data/few exp/tri/new", 2, "finite"),
    ],
)
def test_a_wrong_call_is_explained(here, line, status, message):
    assert message in refused(*line.split(), status=status)


def test_a_damaged_graph_in_a_model_is_refused(here, tmp_path):
    model = load_model(here / "exp/gamma")
    model.acoustic.graph.arcs["target"][5] = 1 << 30
    store.save(tmp_path / "final.mdl", "model", model)
    assert "do not fit together" in refused("model-info", tmp_path)


@pytest.mark.parametrize(
    "line",
    [
        "make-gamma --units=triphones --dev-data=data/few data/lang exp/mono exp/tri exp/read",
        "get-ctm-gamma data/few exp/gamma/graph exp/gamma/decode_few",
        "make-tandem --append-to=data/dev exp/gamma data/few data/read",
        "sweep-penalty --penalties=0 --weights-from=exp/tri/decode_dev exp/tri/graph data/few exp/tri/read",
    ],
    ids=lambda line: line.split()[0],
)
def test_a_step_declares_all_that_it_reads(line, work, monkeypatch):
    declares_its_reads(line, work, monkeypatch)
