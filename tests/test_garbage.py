"""Seeded damage to a valid file of each kind: a reader may succeed or raise FenoneError, and nothing else.

For a longer run, FENONE_FUZZ_SECONDS gives the CPU time of each test, and FENONE_FUZZ_SEED other damage.
After a failure, the damaged file is still in the test's folder.
"""

import faulthandler
import gzip
import itertools
import os
import random
import re
import shutil
import sys
import time

import pytest
import test_data_dirs
import test_lang
import test_tables
from file_kinds import KINDS
from inprocess import call, put

from fenone.base.errors import FenoneError
from fenone.corpus.datadir import read_data_dir
from fenone.corpus.edit import complete_utterances
from fenone.corpus.survey import survey_data_dir
from fenone.lang.dictionary import read_dictionary
from fenone.lang.langdir import Lang
from fenone.lang.options import LangOptions
from fenone.lang.prepare import prepare_lang
from fenone.lang.survey import survey_lang
from fenone.system.model import load_model

# A reader that an error left in mid-file is closed when the error is collected, and Python may warn of that.
pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")

SECONDS, SEED = float(os.environ.get("FENONE_FUZZ_SECONDS", 0)), os.environ.get("FENONE_FUZZ_SEED", "")
HANG = 300  # seconds for one file; kernels may have to compile first
# No | among them, or among single bytes, so that damage never makes a line a command.
PIECES = [
    *(b"\0", b"\n", b"\r", b" ", b"[", b"]", b":", b"-", b"\\", b"#0", b"<s>", b"</s>", b"\xff\xfe", b"\x1f\x8b"),
    *(b"nan", b"-inf", b"1e999", b"-1e99", b"9" * 5000, b"\xff\xff\xff\x7f", b"\xff" * 4, b"\0" * 4),
    *(text.encode() for text in ("²", "٣", "\u2028", "\ufeff")),
]
BYTES = [bytes([value]) for value in range(256) if value != ord("|")]


NUMBERS = [b"0", b"1", b"-1", b"7", b"0.5", b"1e-320", b"1e38", b"99999", b"4294967296", b"null", b"[]", b'""']


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(min(len(data), rng.choice([64, 10**6])) + 1)
        if rng.random() < 0.25 and (number := re.compile(rb"[\d.]+").search(data, at)):
            data = data[: number.start()] + rng.choice(NUMBERS) + data[number.end() :]
        elif rng.random() < 0.1:
            lines = data.splitlines(True) or [b""]
            lines[rng.randrange(len(lines))] = rng.choice([b"", rng.choice(lines)])
            data = b"".join(lines)
        else:
            piece = rng.choice([rng.choice(PIECES), rng.choice(BYTES), data[rng.randrange(at + 1) :][:20], b""])
            data = data[:at] + piece + data[at + rng.choice([0, 1, len(piece), len(piece), 8]) :]
    return data


def survives(path, read, rounds=100):
    """Returns the number of refusals."""
    whole, rng, refusals = path.read_bytes(), random.Random(path.name + SEED), 0
    read(path)
    end = time.process_time() + SECONDS
    for done in itertools.count():
        if done >= rounds and time.process_time() > end:
            break
        faulthandler.dump_traceback_later(HANG, exit=True, file=sys.__stderr__)
        try:
            read(put(path, damaged(whole, rng)))
        except FenoneError:
            refusals += 1
        finally:
            faulthandler.cancel_dump_traceback_later()
    print(f"{path.name}: {done} damaged files, {refusals} refused")
    put(path, whole)
    return refusals


@pytest.mark.parametrize("name", KINDS)
def test_files(tmp_path, name):
    assert survives(put(tmp_path / name, KINDS[name].content), KINDS[name].read)


def test_a_model(tone_copy):
    assert survives(tone_copy / "mono/final.mdl", load_model)


def test_an_scp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test_tables.save("ark:a.ark", test_tables.MATRICES)
    assert survives(
        put(tmp_path / "a.scp", "a a.ark:3\nb a.ark:3[0:0,1:2]\n"), lambda path: test_tables.load(f"scp:{path}")
    )


@pytest.mark.parametrize("name", ["utt2spk", "text", "segments", "wav.scp", "spk2utt", "utt2dur"])
def test_a_data_directory(tmp_path, name):
    def read(_):
        complete_utterances((survey := survey_data_dir(tmp_path)).data)
        read_data_dir(tmp_path, "text", "segments", "wav.scp").split(2)
        survey.faults.raise_any()

    assert survives(test_data_dirs.make(tmp_path, segments=True) / name, read)


@pytest.mark.parametrize("name", ["lexicon.txt", "nonsilence_phones.txt", "silence_phones.txt", "optional_silence.txt"])
def test_a_dict_directory(tmp_path, name):
    def read(_):
        prepare_lang(read_dictionary(source), "<UNK>", tmp_path / "lang", LangOptions())
        assert Lang(tmp_path / "lang").pronunciations and Lang(tmp_path / "lang").oov

    source = test_lang.dict_dir(tmp_path, test_lang.LEXICON + "<UNK> 0.5 SPN\n")
    assert survives(source / name, read, 40)


@pytest.mark.parametrize("name", ["words.txt", "phones.txt", "oov.txt", "phones/roots.txt", "phones/align_lexicon.int"])
def test_a_lang_directory(tone_copy, name):
    assert survives(tone_copy / "lang" / name, lambda _: survey_lang(Lang(tone_copy / "lang")).raise_any(), 40)


DECODE, TRAIN = "decode mono/graph data mono/new", "train-mono --num-iters=2 --realign-iters=1 data lang new"
MKGRAPH, CTM = "mkgraph lang mono new", "get-ctm --min-lmwt=9 --max-lmwt=9 data lang mono/decode"
# Damage that a reader cannot see must not break what comes after it.
STEPS = {
    "data/segments": "make-mfcc data",
    "data/data/raw*.ark": DECODE,
    "data/data/cmvn*.ark": DECODE,
    "data/utt2num_frames": DECODE,
    "data/frontend.json": TRAIN,
    "lang/topo": TRAIN,
    "lang/phones.txt": TRAIN,
    "lang/phones/optional_silence.txt": TRAIN,
    "lang/phones/align_lexicon.int": TRAIN,
    "lang/L.fst": "align-si data lang mono new",
    "lang/L_disambig.fst": MKGRAPH,
    "lang/G.fst": MKGRAPH,
    "lang/words.txt": CTM,
    "mono/graph/HCLG.fst": DECODE,
    "mono/graph/.fenone/mkgraph.step.json": "mkgraph lang mono mono/graph",
    "mono/ali.1.gz": "get-train-ctm data lang mono",
    "mono/decode/lat.1.gz": CTM,
    "mono/decode/weights.json": CTM,
}


@pytest.mark.parametrize("name", STEPS)
def test_a_step(tone_copy, monkeypatch, name):
    [path] = tone_copy.glob(name)
    if path.suffix == ".gz":  # or its checksum would catch all
        put(path, gzip.decompress(path.read_bytes()))
    monkeypatch.setattr("fenone.cli.step.TICK", 0)
    survives(path, lambda _: call(*STEPS[name].split(), "--force", status=(0, 1)), 4)


TRANSCRIBE, ALIGN = "transcribe --nj=1 model a/a.wav", "align --nj=1 model a out"
OF_A_MODEL = {
    "model/recognizer.json": TRANSCRIBE,
    "model/lexicon.txt": ALIGN,
    "model/words.txt": TRANSCRIBE,
    "model/HCLG.fst": TRANSCRIBE,
    "model/G.fst": "export --add-words=words model new",
    "words": "export --add-words=words model new",
    "a/a.txt": "export --phrases=a/a.txt model new",
    "a/a.wav": ALIGN,
    "out/aligned.json": ALIGN,
}


@pytest.mark.parametrize("name", OF_A_MODEL)
def test_an_exported_model(tone_model, tone_work, tmp_path, monkeypatch, name):
    monkeypatch.chdir(shutil.copytree(tone_model, tmp_path / "model").parent)
    put(tmp_path / "a/a.wav", (tone_work / "audió/2 zoé.wav").read_bytes())
    put(tmp_path / "a/a.txt", "Ló, hí.\n")
    put(tmp_path / "words", "LÓHÍ\nNEW 0.5 ẽ ẽ\n")
    call(*ALIGN.split())
    call(*OF_A_MODEL[name].split())
    survives(tmp_path / name, lambda _: call(*OF_A_MODEL[name].split(), status=(0, 1)), 4)
