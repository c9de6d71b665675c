"""Odd but valid input, followed from synthetic audio through training to a word error rate."""

import numpy as np
import pytest
import test_audio
import test_lang
from inprocess import call, put, refused
from tone_corpus import speak

from fenone.io.text import read_keyed
from fenone.system.model import load_model


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    text = {f"s-{n}": words for n, words in enumerate(["LO", "HI", "LO HI", "HI LO", "HI HI LO", ""] * 2)}
    audio = {key: speak([word == "HI" for word in words.split()], rng) for key, words in text.items()}
    audio |= {"z-zero": np.zeros(8000), "y-short": np.zeros(9)}
    text |= {"z-zero": "", "y-short": "LO"}
    paths = {key: put(tmp_path / f"{key}.wav", test_audio.encoded(samples)) for key, samples in audio.items()}
    for name, table in (("text", text), ("wav.scp", paths), ("utt2spk", {key: key[0] for key in text})):
        put(tmp_path / "data" / name, "".join(f"{key}\t{value}\r\n" for key, value in table.items()))
    call("make-mfcc", "--dither=0", tmp_path / "data")
    call("make-cmvn", tmp_path / "data")
    test_lang.dict_dir(tmp_path, "<UNK> SPN\nLO 1\nHI 2\n", "1\n2\n")
    return tmp_path / "data"


@pytest.mark.parametrize("option", ["--sil-prob=0.5", "--sil-prob=1", "--position-dependent-phones=false"])
def test_digital_silence_and_empty_transcripts_train_and_decode(data, tmp_path, option):
    lang, mono = test_lang.prepare(tmp_path / "dict", tmp_path / "lang", option), tmp_path / "mono"
    call("train-lm", "--order=2", data / "text", "lm")
    call("format-lm", lang, "lm", lang)
    call("train-mono", "--totgauss=30", "--num-iters=8", data, lang, mono)
    gmm = load_model(mono).acoustic
    assert all(np.isfinite(array).all() for array in (gmm.weights, gmm.means, gmm.variances))
    call("mkgraph", lang, mono, mono / "graph")
    call("decode", mono / "graph", data, mono / "decode")
    call("score", data, mono / "graph", mono / "decode")
    spoken = read_keyed(data / "text")
    assert read_keyed(mono / "decode/hyp.txt") | {"y-short": "LO"} == spoken


def test_text_in_another_case_stops_training(data, tmp_path):
    put(data / "text", (data / "text").read_text().lower())
    lang = test_lang.prepare(tmp_path / "dict", tmp_path / "lang")
    assert "letter case" in refused("train-mono", data, lang, tmp_path / "mono")
