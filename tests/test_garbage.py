"""Seeded damage to a valid file of each kind: a reader may succeed or raise FenoneError, and nothing else."""

import gzip
import random

import numpy as np
import pytest
import test_audio
import test_data_dirs
import test_fst_files
import test_lang
import test_language_models
import test_tables
from inprocess import call, put

from fenone.base.errors import FenoneError
from fenone.corpus.datadir import read_data_dir
from fenone.corpus.edit import complete_utterances
from fenone.corpus.survey import survey_data_dir
from fenone.features.frontend import compute_features
from fenone.features.options import MfccOptions
from fenone.fst.files import encode_fst, read_fst
from fenone.io.audio import read_audio
from fenone.io.text import read_keyed
from fenone.lang.dictionary import read_dictionary
from fenone.lang.langdir import Lang
from fenone.lang.options import LangOptions
from fenone.lang.prepare import prepare_lang

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = 120
# No | among them, or among single bytes, so that damage never makes a line a command.
PIECES = [
    *(b"\0", b"\n", b"\r", b" ", b"[", b"]", b":", b"-", b"\\", b"#0", b"<s>", b"</s>", b"\xff\xfe", b"\x1f\x8b"),
    *(b"nan", b"-inf", b"1e999", b"-1e99", b"9" * 5000, b"\xff\xff\xff\x7f", b"\xff" * 4, b"\0" * 4),
    *(text.encode() for text in ("²", "٣", "\u2028", "\ufeff")),
]
BYTES = [bytes([value]) for value in range(256) if value != ord("|")]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(min(len(data), rng.choice([64, 10**6])) + 1)
        piece = rng.choice([rng.choice(PIECES), rng.choice(BYTES), data[rng.randrange(at + 1) :][:20], b""])
        data = data[:at] + piece + data[at + rng.choice([0, 1, len(piece), len(piece), 8]) :]
    return data


def survives(path, read):
    whole, rng, refusals = path.read_bytes(), random.Random(path.name), 0
    read(path)
    for _ in range(ROUNDS):
        try:
            read(put(path, damaged(whole, rng)))
        except FenoneError:
            refusals += 1
    put(path, whole)
    assert refusals


def read_features(path):
    assert np.isfinite(compute_features(read_audio(path).samples, MfccOptions())).all()


SOUND = test_audio.tones(16000)[8000:8600]
FILES = {
    "binary.ark": (b"".join(test_tables.entries(True)), test_tables.load),
    "text.ark": (b"".join(test_tables.entries(False)), test_tables.load),
    "ark.gz": (gzip.compress(b"".join(test_tables.entries(True)), mtime=0), test_tables.load),
    "utf16": ("a é b\nc d\n".encode("utf-16"), read_keyed),
    "lm.arpa": (test_language_models.CLEAN, test_language_models.grammar),
    **{
        f"{layout}.fst": (b"".join(encode_fst(test_fst_files.SMALL, layout)), read_fst)
        for layout in ("vector", "const")
    },
    "float.wav": (test_audio.encoded(SOUND, subtype="FLOAT"), read_features),
    **{name: (test_audio.encoded(SOUND, container=name), read_features) for name in ("WAV", "NIST", "FLAC", "MP3")},
}


@pytest.mark.parametrize("name", FILES)
def test_files(tmp_path, name):
    content, read = FILES[name]
    survives(put(tmp_path / name, content), read)


def test_an_scp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test_tables.save("ark:a.ark", test_tables.MATRICES)
    survives(put(tmp_path / "a.scp", "a a.ark:3\nb a.ark:3[0:0,1:2]\n"), lambda path: test_tables.load(f"scp:{path}"))


@pytest.mark.parametrize("name", ["utt2spk", "text", "segments", "wav.scp", "spk2utt", "utt2dur"])
def test_a_data_directory(tmp_path, name):
    def read(_):
        complete_utterances((survey := survey_data_dir(tmp_path)).data)
        read_data_dir(tmp_path, "text", "segments", "wav.scp").split(2)
        survey.faults.raise_any()

    survives(test_data_dirs.make(tmp_path, segments=True) / name, read)


@pytest.mark.parametrize("name", ["lexicon.txt", "nonsilence_phones.txt", "silence_phones.txt", "optional_silence.txt"])
def test_a_dict_directory(tmp_path, name):
    def read(_):
        prepare_lang(read_dictionary(source), "<UNK>", tmp_path / "lang", LangOptions())
        assert Lang(tmp_path / "lang").pronunciations and Lang(tmp_path / "lang").oov

    source = test_lang.dict_dir(tmp_path, test_lang.LEXICON + "<UNK> 0.5 SPN\n")
    survives(source / name, read)


@pytest.mark.parametrize("name", ["words.txt", "phones.txt", "oov.txt", "phones/roots.txt", "phones/align_lexicon.int"])
def test_a_lang_directory(tmp_path, name):
    def read(_):
        lang = Lang(tmp_path / "lang")
        return lang.oov, lang.pronunciations, lang.roots("roots"), lang.phone_names

    call("prepare-lang", test_lang.dict_dir(tmp_path), "<UNK>", "unused", tmp_path / "lang")
    survives(tmp_path / "lang" / name, read)
