"""The kinds of file that users bring, through export, transcribe and align."""

import csv
import gzip

import numpy as np
import pytest
import test_audio
from inprocess import call, put, refused
from scipy.signal import resample_poly
from test_whole_corpus import FORMS
from tone_corpus import ARPA, speak

from fenone.io.phone_times import TABLE_COLUMNS, read_phone_times, table_lines

SOUND = speak([0, 1], np.random.default_rng(1))
WAV = test_audio.encoded(SOUND)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_kind_of_audio(tone_model, tmp_path):
    usable = {
        "clean.wav": WAV,
        "pcm24.wav": test_audio.encoded(SOUND, container="WAVEX", subtype="PCM_24"),
        "float.wav": test_audio.encoded(SOUND, subtype="FLOAT"),
        "sphere.WAV": test_audio.encoded(SOUND, container="NIST"),
        "stereo.wav": test_audio.encoded(np.column_stack((SOUND, SOUND[::-1]))),
        "streamed.wav": WAV[:4] + b"\xff" * 4 + WAV[8:40] + b"\xff" * 4 + WAV[44:],
        "fast.wav": test_audio.encoded(resample_poly(SOUND, 3, 1), 48000),
        "fast2.flac": test_audio.encoded(resample_poly(SOUND, 3, 1), 48000, container="FLAC"),
        "cut.wav": WAV[:-400],
    }
    unusable = {"empty.wav": WAV[:40] + bytes(4), "blink.wav": test_audio.encoded(SOUND[:160]), "page.wav": b"<html>"}
    for name, content in (usable | unusable).items():
        put(put(tmp_path / "in" / name, content).with_suffix(".txt"), "ló hí")
    heard, aligned = call("transcribe", tone_model, "in"), call("align", tone_model, "in", "out")
    assert sorted(heard.stdout.splitlines()) == sorted(f"{name.partition('.')[0]} LÓ HÍ" for name in usable)
    for said in (heard.stderr, aligned.stderr):
        assert said.count("48000 Hz is resampled") == 1 and "cut.wav is cut off" in said and "3 of 12" in said
    assert len(read_phone_times(tmp_path / "out/words.ctm")) == len(usable)


def test_transcripts_in_every_form_align_alike(tone_model, tmp_path):
    for form, saved in FORMS.items():
        put(put(tmp_path / f"in/{form}.wav", WAV).with_suffix(".txt"), saved(form, "LÓ hí\n"))
    call("align", "--adapt=false", tone_model, "in", "out")
    grids = [path.read_text() for path in tmp_path.glob("out/*.TextGrid")]
    assert grids == grids[:1] * len(FORMS) and '"HÍ"' in grids[0]


@pytest.mark.parametrize(
    "content",
    [
        ";;; a comment\nNEW  ẽ ẽ # why\nLÓ(2)  t͡ʃʼ ẽ\nHÍ\n",
        "NEW 1.0 ẽ ẽ\r\nLÓ 1.0 t͡ʃʼ ẽ\r\nHÍ\r\nNEW 1.0 ẽ ẽ\r\n".encode("utf-16"),
        "word,phones\nNEW,ẽ ẽ\nLÓ,t͡ʃʼ ẽ\nHÍ,\n",
        "IPA;note;Word\nẽ ẽ;a name;NEW\nt͡ʃʼ ẽ;;LÓ\n;;HÍ\n",
    ],
    ids=["cmudict", "probabilities", "csv", "named columns"],
)
def test_added_words_in_any_layout(tone_model, tmp_path, content):
    call("export", "--add-words", put(tmp_path / "words", content), tone_model, "new")
    new, old = ({*(folder / "lexicon.txt").read_text().splitlines()} for folder in (tmp_path / "new", tone_model))
    assert new - old == {"NEW 1 ẽ_B ẽ_E", "LÓ 1 t͡ʃʼ_B ẽ_E"}


def test_a_language_model_in_any_form(tone_model, tmp_path):
    clean, grammars = ARPA.format("LÓ", "HÍ"), set()
    for content in (clean, gzip.compress(f"By a toolkit\n{clean}".replace("\n", " \r\n").encode())):
        call("export", "--lm", put(tmp_path / "lm", content), tone_model, "new")
        grammars.add((tmp_path / "new/G.fst").read_bytes())
    assert len(grammars) == 1
    assert "promises 4" in refused("export", "--lm", put(tmp_path / "lm", clean[:55]), tone_model, "new")


def test_no_cell_of_a_table_is_a_formula(tone_model, tmp_path):
    names = ["=1+1", "-a", '"b', "@c", "'=d", "'em"]
    for name in names:
        put(put(tmp_path / f"in/{name}.wav", "no audio").with_suffix(".txt"), "ló")
    put(put(tmp_path / "in/good.wav", WAV).with_suffix(".txt"), "ló hí")
    call("align", tone_model, "in", "out")
    rows = csv.DictReader((tmp_path / "out/report.tsv").read_text().splitlines(), delimiter="\t")
    assert {row["id"] for row in rows if row["status"] == "failed"} == {"'=1+1", "'-a", "'\"b", "'@c", "''=d", "'em"}
    lines = [line for name in names for line in table_lines(name, [0, 1], [])]
    assert all(line.startswith("'") for line in lines)
    assert list(read_phone_times(put(tmp_path / "table", "\n".join(["\t".join(TABLE_COLUMNS), *lines])))) == names
