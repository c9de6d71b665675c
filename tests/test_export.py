"""fenone export: every kind of system, new words and grammars, and the models that releases have stored."""

import json
import shutil

import numpy as np
import pytest
import soundfile
from inprocess import call, put, refused
from recordings import RATE, errors, joined, said
from support import ROOT

from fenone import FenoneError, Recognizer
from fenone.fst.files import read_fst
from fenone.io.formats import VERSIONS
from fenone.io.phone_times import read_phone_times
from fenone.recognizer.listener import Voice
from fenone.recognizer.sound import hear
from fenone.recognizer.stream import _Partial

TINY = ["--nj=1", "--layers=2", "--width=48", "--stride=2", "--batch-frames=500", "--learning-rate=0.01"]
STORED = sorted((ROOT / "tests/stored").glob("export*"))


@pytest.fixture(scope="module")
def work(demo, tmp_path_factory):
    work = tmp_path_factory.mktemp("export")
    for name in ("data", "exp"):
        shutil.copytree(demo / name, work / name)
    call("subset-data-dir", work / "data/dev", 6, work / "data/few")
    call("export", work / "exp/tri", work / "tri")
    return work


@pytest.fixture
def here(work, monkeypatch):
    monkeypatch.chdir(work)
    return work


def build(kind, demo):
    """Train exp/KIND. Returns its lang, and the options of its decode and its scoring."""
    system, lang, search, grid = f"exp/{kind}", "data/lang", [], []
    if kind in ("ctc", "hmm-map"):
        spelling = ["--labels=characters"] * (kind == "hmm-map")
        call("prepare-label-lang", "--topology", kind, *spelling, "data/lang", lang := f"data/lang_{kind}")
        call("train-end-to-end", *TINY, "--epochs=8", "data/train", lang, system)
        search = ["--max-active=2000"]
    elif kind in ("hybrid", "blstm"):
        shape = ["--epochs=2"] if kind == "hybrid" else ["--epochs=1", "--network=blstm", "--layers=1", "--width=8"]
        call("train-hybrid", *TINY, *shape, "data/train", lang, "exp/mono_ali", system)
    elif kind == "nfbg":
        shape = "--nj=1", "--layers=1", "--width=32", "--epochs=2", "--prototypes=60", "--schedule=one-cycle"
        call("train-dnnvq", *shape, "data/train", lang, "exp/mono_ali", "exp/dnnvq")
        call("grow-baseforms", "--nj=1", "data/train", lang, "exp/mono_ali", "exp/dnnvq", "exp/grown")
        call("train-mono", "--nj=1", "--num-iters=8", "--totgauss=600", "data/train", "exp/grown", system)
    elif kind == "gamma":
        call("make-gamma", "--sharpnesses=2", "--self-loop-scales=0.5", lang, "exp/sat", "exp/sat", system)
        search, grid = ["--acwt=0.25", "--transform-dir=exp/sat/decode_dev"], ["--min-lmwt=2", "--max-lmwt=5"]
    else:
        call("train-detector", *TINY[:3], "--epochs=1", "data/train", demo / "corpus/phones.ctm", "exp/detector")
        call("add-penalty", "--detector=exp/detector", "exp/tri", system)
    return lang, search, grid


def spelled(model, word):
    entries = (line.split() for line in (model / "lexicon.txt").read_text().splitlines())
    return [" ".join(phones) for name, _, *phones in entries if name == word]


@pytest.mark.parametrize("kind", ["hybrid", "ctc", "hmm-map", "nfbg", "gamma", "boundary"])
def test_any_system_transcribes_aligns_and_takes_a_new_grammar(demo, here, kind):
    lang, search, grid = build(kind, demo)
    call("mkgraph", lang, system := f"exp/{kind}", f"{system}/graph")
    call("decode", "--nj=1", *search, f"{system}/graph", "data/few", f"{system}/decode_few")
    wer = float(call("score", *grid, "data/few", f"{system}/graph", f"{system}/decode_few").stdout.split()[1])
    assert "warning" not in call("export", system, kind).stderr
    assert (here / kind / "HCLG.fst").read_bytes() == (here / system / "graph/HCLG.fst").read_bytes()
    keys = [line.split()[0] for line in (here / "data/few/text").read_text().splitlines()]
    audio, texts = zip(*(said(demo, "dev")[key] for key in keys), strict=True)
    recognizer = Recognizer.load(kind)
    assert errors(texts, [recognizer.transcribe(each).text for each in audio]) <= wer + 12
    right, wrong = (recognizer.align(audio[0], each) for each in texts[:2])
    assert right.text == texts[0] and not {"<blk>", "SIL"} & {each.text for each in right.phones}
    assert 1.5 * right.passages[0].mismatch < wrong.passages[0].mismatch
    true = read_phone_times(demo / "corpus/words.ctm")[keys[0]]
    for words in (right.words, recognizer.transcribe(audio[0]).words):
        assert abs(words[0].start - true[0].start) < 0.12 and abs(words[-1].start - true[-1].start) < 0.12

    # The lexicon and the graphs that export builds by itself are the recipe's.
    call("export", "--lm=data/local/lm.arpa.gz", kind, f"{kind}_again")
    ours, theirs = (read_fst(here / name / "HCLG.fst") for name in (f"{kind}_again", kind))
    assert len(ours.arcs) == len(theirs.arcs) and ours.arcs["weight"].sum() == pytest.approx(
        theirs.arcs["weight"].sum(), 1e-3
    )
    again, first = (each.transcribe(audio[0]).words for each in (Recognizer.load(f"{kind}_again"), recognizer))
    assert [each.confidence for each in again] == pytest.approx([each.confidence for each in first], abs=0.01)
    call("export", "--phrases", put(here / "phrases", "\n".join([*texts, "Tommy sleeps"])), kind, f"{kind}_phrases")
    assert errors(texts, [Recognizer.load(f"{kind}_phrases").transcribe(each).text for each in audio]) == 0

    if kind == "gamma":
        with pytest.raises(FenoneError, match="cannot stream"):
            recognizer.stream(RATE)
        return
    # A stream's window is wide enough: its scores are those of the whole utterance.
    transcriber, frames = recognizer._transcriber, hear(audio[0], recognizer._frontend).frames
    partial = _Partial(transcriber)
    for stop in (100, 111, 140, 160):
        partial.words(frames[:stop], Voice())
    rows = len(partial._searched) // transcriber.package.model.acoustic.subsampling
    whole = transcriber.listener.scores(transcriber.listener.prepare(frames.features, partial._stats), None)
    assert rows > 50 and np.allclose(partial._scores[:rows], whole[:rows], atol=0.02)


def test_a_recurrent_network_that_was_never_decoded_is_exported_and_cannot_stream(demo, here):
    build("blstm", demo)
    assert "not tuned" in call("export", "--lang=data/lang", "exp/blstm", "blstm").stderr
    with pytest.raises(FenoneError, match="a blstm needs whole utterances"):
        Recognizer.load("blstm").stream(RATE)
    assert "needs Gaussians" in refused("transcribe", "--adapt=true", "blstm", said(demo, "dev").popitem()[1][0])


def test_the_settings_are_those_of_the_decode(here):
    call("decode", "--nj=1", "--beam=9", "--acwt=0.07", "exp/tri/graph", "data/few", "exp/tri/other")
    call("score", "--min-lmwt=9", "--max-lmwt=9", "--decode-mbr=true", "data/few", "exp/tri/graph", "exp/tri/other")
    call("export", "--decode=exp/tri/other", "--word-penalty=-1", "exp/tri/final.mdl", "other")
    usual, other = (json.loads((here / name / "recognizer.json").read_text()) for name in ("tri", "other"))
    tuned = json.loads((here / "exp/tri/decode_dev/weights.json").read_text())
    assert usual["weights"].items() <= tuned.items()
    assert other["weights"] == {"lm_weight": 9, "word_penalty": -1, "mbr_beam": 6}
    assert (other["decode"]["beam"], other["decode"]["acwt"]) == (9, 0.07)


def test_words_that_training_never_saw_are_recognised(here):
    from fenone.corpus.espeak import Synthesizer

    audio, _ = Synthesizer().speak("tim sells three green spoons", "en-us+m1", 170, 50)
    samples = np.pad(audio.samples / 32768, audio.rate // 4)
    samples += np.random.default_rng(0).normal(0, samples.std() / 10, len(samples))
    words = put(here / "new.txt", "\ufeffspoons s p 'u: n z\r\nTins\r\nTIM t 'i: m\r\n")
    assert "TINS (t 'I n z)" in call("export", "--add-words", words, "tri", "more").stderr
    assert spelled(here / "more", "SPOONS") == ["s_B p_I 'u:_I n_I z_E"] and len(spelled(here / "more", "TIM")) == 2
    before, after = (Recognizer.load(name).transcribe(samples, audio.rate).text for name in ("tri", "more"))
    assert after == "TIM SELLS THREE GREEN SPOONS" != before


def test_a_new_grammar_decides_what_is_heard(demo, here):
    few = dict(list(said(demo, "dev").items())[:2])
    (audio, first), (_, second) = few.values()
    text = put(here / "text", f"{first.lower()}!\n{second.title()},\n{first.split()[0]}\n")
    call("train-lm", "--has-ids=false", put(here / "bare", f"{first}\n{second} tins\n".lower()), "small.arpa")
    for option in (f"--phrases={text}", f"--sentences={text}", "--lm=small.arpa"):
        call("export", option, "tri", "swapped")
        recognizer = Recognizer.load("swapped")
        assert recognizer.transcribe(joined(few)[0], RATE).text == f"{first} {second}"
        other = recognizer.transcribe(said(demo, "test").popitem()[1][0]).text
        assert set(other.split()) <= {*first.split(), *second.split(), "TINS"}
        assert recognizer.align(audio, "Jim wants toys").text == "JIM WANTS TOYS"


def test_what_export_refuses(here, tmp_path):
    for name, content, message in (
        ("--add-words", "fine\nspoons s p UW n z\n", ":2: the model has no phone 'UW'"),
        ("--add-words", "<eps>\n", "reserved"),
        ("--add-words", "日本\n", "cannot pronounce"),
        ("--phrases", "jim has 12 bags\n", "cannot pronounce 12"),
        ("--sentences", "...\n", "no words"),
    ):
        assert message in refused("export", name, put(tmp_path / "file", content), "tri", tmp_path / "new")
    assert "one grammar" in refused("export", "--lm=a", "--phrases=b", "tri", tmp_path / "new", status=2)
    assert "no trained system" in refused("export", "data", tmp_path / "new") and not (tmp_path / "new").exists()
    assert "Name a new folder" in refused("export", "exp/tri", "exp/mono")
    lonely = shutil.copytree("exp/tri", tmp_path / "far/away/from/data/or/tri")
    assert "--lang" in refused("export", lonely, tmp_path / "new")
    assert "see --data" in call("export", "--lang=data/lang", lonely, tmp_path / "new").stderr


def test_a_model_is_stored_for_each_version():
    assert [path.name for path in STORED] == [f"export{n}" for n in range(1, VERSIONS["recognizer"] + 1)]


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name)
def test_a_model_that_a_release_exported_works_for_ever(stored, tmp_path):
    """Each folder has a small adapted model, a synthetic recording, and its true word starts. Never change them."""
    true = [line.split() for line in (stored / "words.ctm").read_text().splitlines()]
    text, recognizer = " ".join(row[4] for row in true), Recognizer.load(stored / "model")
    assert call("transcribe", stored / "model", stored / "speech.flac").stdout == text + "\n"
    aligned = recognizer.align(stored / "speech.flac", f"{text.capitalize()}!")
    assert [word.start for word in aligned.words] == pytest.approx([float(row[2]) for row in true], abs=0.06)
    stream = recognizer.stream(RATE)
    assert stream.feed(soundfile.read(stored / "speech.flac")[0]).words and stream.finish().text == text
    call("export", "--add-words", put(tmp_path / "words", "tans\n"), stored / "model", tmp_path / "more")
    assert spelled(tmp_path / "more", "TANS") == ["t_B 'a_I n_I z_E"]
    assert Recognizer.load(tmp_path / "more").transcribe(stored / "speech.flac").text == text
