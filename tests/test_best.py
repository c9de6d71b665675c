"""The parts of stage best: joined features, ensembles, learnt probabilities and word classes."""

import itertools
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inprocess import call, put, refused
from support import ROOT, run
from tone_corpus import speak

from fenone import Recognizer
from fenone.lang.kneser_ney import train_kneser_ney
from fenone.lang.labels import weighted_pronunciations
from fenone.lang.langdir import Lang
from fenone.lang.word_classes import with_classes
from fenone.methods.combination import links_of
from fenone.recognizer.vocabulary import Spelling
from fenone.system.archives import alignments_in, read_transforms
from fenone.system.ensemble import by_frame
from fenone.system.model import load_model
from fenone.system.shards import load_block, read_shards

SMALL = "--layers=1", "--width=32", "--batch-frames=200", "--learning-rate=0.01", "--keep=last", "--nj=1"
ADAPT = "--nj=1", "--fmllr-min-count=50", "--silence-weight=1"


@pytest.fixture(scope="module")
def parts(tone_work, tmp_path_factory):
    folder = shutil.copytree(tone_work, tmp_path_factory.mktemp("best") / "work")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        call("copy-without-feats", "data", "fbank")
        call("make-fbank", "--nj=1", "fbank")
        call("make-cmvn", "fbank")
        call("append-feats", "--nj=2", "--compress=false", "data", "fbank", "joined")
        call("train-hybrid", *SMALL, "--epochs=10", "--optimizer=muon", "fbank", "lang", "mono", "hybrid")
        call("prepare-label-lang", "lang", "labels")
        call("train-end-to-end", *SMALL, "--epochs=60", "--start-from=hybrid", "--stride=2", "fbank", "labels", "map")
        call("align-fmllr", *ADAPT, "data", "lang", "mono", "ali")
        call("train-hybrid", *SMALL, "--epochs=15", "--transform-dir=ali", "data", "lang", "ali", "adapted")
        call(
            "combine-models", "--nj=2", "--weights=0.2,0.3,0.4,0.1", "joined", "ali", "best", "hybrid", "map", "adapted"
        )
    return folder


@pytest.fixture
def work(parts, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(parts, tmp_path / "copy"))


def scores(system, data, pdfs=None):
    model, directory = load_model(Path(system)), read_shards(Path(data), 1)[0].data
    return model.acoustic.scores(load_block(directory, list(directory.utt2spk)[:1], model.pipeline).features, pdfs)


def test_an_ensemble_scores_the_weighted_sum_of_its_systems(work):
    call("combine-models", "--weights=0.2,0.3,0.1", "joined", "ali", "sum", "hybrid", "adapted")
    wanted = 0.2 * scores("mono", "data") + 0.3 * scores("hybrid", "fbank") + 0.1 * scores("adapted", "data")
    np.testing.assert_allclose(scores("sum", "joined"), wanted, rtol=1e-4, atol=1e-3)
    some = np.array([3, 0, 11])
    np.testing.assert_allclose(scores("best", "joined", some), scores("best", "joined")[:, some], rtol=1e-4, atol=1e-3)
    assert call("model-info", "best").stdout.count("network tdnn, 1 x 32") == 3


def test_a_network_with_other_outputs_recognises_through_its_links(work):
    call("combine-models", "--weights=0,1", "joined", "ali", "linked", "map")
    call("decode", "--nj=1", "--acwt=0.5", "mono/graph", "joined", "linked/decode")
    assert "%WER 0.00" in call("score", "--min-lmwt=1", "data", "mono/graph", "linked/decode").stdout


def test_adaptation_is_the_gmms_own_and_leaves_the_networks_columns_alone(work):
    call("combine-models", "--weights=1,0", "joined", "ali", "alone", "hybrid")
    call("align-fmllr", *ADAPT, "joined", "lang", "alone", "again")
    theirs, ours = read_transforms(Path("ali")), read_transforms(Path("again"))
    for speaker, matrix in theirs.items():
        own = len(matrix)
        np.testing.assert_allclose(ours[speaker][:own, [*range(own), -1]], matrix, atol=1e-3)
        np.testing.assert_array_equal(ours[speaker][own:], np.eye(*ours[speaker].shape)[own:])


@pytest.mark.parametrize(("system", "data"), [("best", "joined"), ("adapted", "data")])
def test_it_decodes_exports_transcribes_aligns_and_streams(work, tone_model, system, data):
    call("decode-fmllr", *ADAPT, "--acwt=0.3", "mono/graph", data, f"{system}/decode")
    assert "%WER 0.00" in call("score", "--min-lmwt=2", "data", "mono/graph", f"{system}/decode").stdout
    call("export", "--lang=lang", f"--data={data}", system, "model")
    recognizer, sound = Recognizer.load("model", adapt=True), speak([1, 0, 1], np.random.default_rng(1))
    assert recognizer.transcribe(sound, 16000).text == "HÍ LÓ HÍ"
    ours, theirs = (each.align(sound, "HÍ LÓ HÍ", 16000).words for each in (recognizer, Recognizer.load(tone_model)))
    np.testing.assert_allclose([word.end for word in ours], [word.end for word in theirs], atol=0.04)
    stream = recognizer.stream(16000)
    assert [stream.feed(part).text for part in np.array_split(sound, 5)][-1].startswith("HÍ")
    assert stream.finish().text == "HÍ LÓ HÍ"


def test_what_does_not_fit_is_refused(work):
    assert "lacks the fbank features of hybrid" in refused("combine-models", "data", "ali", "new", "hybrid")
    assert "no network" in refused("combine-models", "joined", "ali", "new", "mono")
    assert "Give 2 numbers" in refused("combine-models", "--weights=1", "joined", "ali", "new", "map", status=2)
    assert "would replace" in refused("combine-models", "joined", "ali", "map", "map", status=2)
    assert "the model has joined" in refused("decode", "mono/graph", "data", "best/decode")
    assert "no network" in refused("train-end-to-end", "--start-from=mono", "fbank", "labels", "new")
    call("make-fbank", "--frame-shift=20", "fbank")
    assert "differ in their frames" in refused("append-feats", "data", "fbank", "new")
    assert not Path("new/final.mdl").exists()


def test_links_of_outputs_that_each_name_a_pdf_give_a_hybrids_scores():
    frames = np.array([5e5, 3e5, 2e5])
    np.testing.assert_allclose(links_of(np.diag(frames)), np.diag(frames.sum() / frames), rtol=1e-3, atol=2e-4)
    np.testing.assert_allclose(links_of(np.outer([0, 1, 7], frames)), 1, rtol=1e-3)  # they tell nothing


@given(st.integers(1, 5), st.integers(1, 30))
def test_a_subsampled_networks_rows_are_interpolated(stride, frames):
    rows = np.random.default_rng(0).random((-(-frames // stride), 1))
    wanted = np.interp(np.arange(frames), stride * np.arange(len(rows)) + stride // 2, rows[:, 0])
    np.testing.assert_allclose(by_frame(rows, stride, frames)[:, 0], wanted, atol=1e-6)


def test_pronunciations_and_silence_get_their_counts(tone_copy):
    lexicon = Path("dict/lexicon.txt")
    put(lexicon, lexicon.read_text(encoding="utf-8") + "LÓ t͡ʃʼ t͡ʃʼ ẽ\n")
    call("prepare-lang", "dict", "<UNK>", "unused", "lang")
    call("learn-prons", "data", "lang", "mono", "learnt")
    lang, model = Lang(Path("learnt")), load_model(Path("mono"))
    said = Path("data/text").read_text(encoding="utf-8").split()
    found = {len(phones): p for word, phones, p in weighted_pronunciations(lang) if lang.words.names[word] == "LÓ"}
    assert found == pytest.approx({1: 1, 3: 1 / (said.count("LÓ") + 1)})
    phones = np.concatenate([model.hmms.phones(labels)[0] for _, labels in alignments_in(Path("mono"), model)])
    assert Spelling.of(lang).sil_prob == pytest.approx((np.sum(phones == 1) + 1) / (len(said) + 2), abs=1e-5)
    call("validate-lang", "learnt")
    call("mkgraph", "learnt", "mono", "graph")


def test_states_as_labels_spell_each_phone_three_times(tone_copy):
    call("prepare-label-lang", "--labels=states", "lang", "states")
    assert "LÓ LÓ ẽ:0 ẽ:1 ẽ:2\n" in Path("states/phones/align_lexicon.txt").read_text(encoding="utf-8")


def probability_in(arpa):
    table = {
        tuple(arpa.vocabulary[each] for each in words): (10**logprob, 10**backoff)
        for order in arpa.orders
        for words, logprob, backoff in zip(order.words, order.logprobs, order.backoffs, strict=True)
    }

    def probability(*ngram):
        return table[ngram][0] if ngram in table else table.get(ngram[:-1], (0, 1))[1] * probability(*ngram[1:])

    return probability


@settings(max_examples=12)
@given(st.lists(st.lists(st.sampled_from("abcd"), max_size=5), min_size=1, max_size=8), st.integers(1, 4))
def test_a_model_with_classes_sums_to_one(sentences, order):
    probability = probability_in(with_classes(train_kneser_ney(sentences, order, "abcde"), sentences, 3, 0.35))
    for history in itertools.product(["<s>", *"abe"], "abcde"):
        assert math.fsum(probability(*history, word) for word in (*"abcde", "</s>")) == pytest.approx(1, abs=1e-6)


def test_classes_favour_a_pair_that_was_never_seen_but_is_like_others():
    kinds = [[f"{kind}{n}" for n in range(6)] for kind in ("big", "dog", "he", "runs")]
    pairs = [*itertools.product(*kinds[:2]), *itertools.product(*kinds[2:])]
    sentences = [pair for pair in pairs if pair != ("big0", "dog0")]
    plain = train_kneser_ney(sentences, 2)
    before, after = probability_in(plain), probability_in(with_classes(plain, sentences, 6, 0.35))
    assert before("big0", "dog0") < before("big0", "runs0") and after("big0", "dog0") > 1.5 * after("big0", "runs0")


def test_the_stage_plans_what_it_lacks(demo):
    words = "--work", demo, "--stage=best", "--stop-stage=best", "--dry-run"
    plan = run(ROOT / "egs/demo/run.sh", *words, "--encoder", "some/model").stderr
    for name in ("hybrid", "best_hmm_map", "best_adapted", "best/decode_test", "best_encoder/decode_test"):
        assert f"exp/{name}: would run" in plan


def test_a_results_page_has_the_command_and_each_systems_time(demo):
    lines = call("results", "--markdown", demo / "exp").stdout.splitlines()
    assert lines[1].startswith("egs/demo/run.sh ") and str(demo.parent) not in lines[1] and "stage" not in lines[1]
    assert lines[4].endswith("| parameters | minutes |") and float(lines[6].split("|")[-2]) >= 0
