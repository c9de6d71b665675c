"""Input past each limit is refused by a real process that has 2 GB of memory and 10 s of a core."""

import bz2
import gzip
import lzma
import os
import resource
import struct
import subprocess
import sys

import h5py
import numpy as np
import pytest
import test_audio
from inprocess import call, put, refused
from support import ROOT, environment

from fenone.base import limits
from fenone.base.errors import FenoneError
from fenone.fst.files import Header
from fenone.io import store
from fenone.io.tables import read_table

HUGE = 2**31 - 1


def capped(*words):
    def cap():
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
        if sys.platform == "linux":
            resource.setrlimit(resource.RLIMIT_AS, (2_000_000_000, 2_000_000_000))

    done = subprocess.run(["fenone", *words], env=environment(), preexec_fn=cap, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.count("error") == 1, done.stderr
    return done.stderr


def sparse(path, head, size):
    os.truncate(put(path, head), size)


def long_wav(path):
    head = test_audio.with_sizes(0xFFFFFFFF, 0xFFFFFFFF)[:44]
    sparse(path, head, 3 << 30)


def long_flac(path):
    data = bytearray(test_audio.SAME["lossless.flac"])
    data[21] |= 0x0F
    put(path, bytes(data))


def arpa(*counts):
    return "\\data\\\n" + "".join(f"ngram {order}={count}\n" for order, count in enumerate(counts, 1)) + "\\1-grams:\n"


def topo(states):
    body = "".join(f"<State> {n} <PdfClass> 0 <Transition> {n + 1} 1 </State>\n" for n in range(states))
    return f"<Topology> <TopologyEntry> <ForPhones> 1 </ForPhones> {body} <State> {states} </State> </TopologyEntry>"


def first_value(value):
    def change(path):
        first, rest = path.read_text().split("\n", 1)
        put(path, f"{first.split()[0]} {value}\n{rest}")

    return change


SIZE, COPY, MFCC = struct.pack("<bi", 4, HUGE), "copy-feats ark:x ark:y", "compute-mfcc-feats scp:x.scp ark:y"
LATTICE = b"a " + Header("vector", "compactlattice44", 0, HUGE).encode()
# The limit, the file, its contents or what makes them, and the command.
CASES = {
    "line": (limits.LINE, "x", lambda path: sparse(path, b"a bc", 3 << 30), "filter-scp x x"),
    "archive line": (limits.LINE, "x", lambda path: sparse(path, b"a 1 2 ", 3 << 30), COPY),
    "gzip": (limits.EXPANSION, "x", lambda path: put(path, gzip.compress(b" " * 2**24) * 999), COPY),
    "bzip2": (limits.EXPANSION, "x", lambda path: put(path, bz2.compress(b"a" * 2**22) * 999), "filter-scp x x"),
    "xz": (limits.EXPANSION, "x", lambda path: put(path, lzma.compress(b" " * 2**22, preset=0) * 999), COPY),
    "wav": (limits.RECORDING, "x", long_wav, MFCC),
    "flac": (limits.RECORDING, "x", long_flac, MFCC),
    "upsampled": (limits.RECORDING, "x", lambda path: put(path, test_audio.encoded(np.zeros(2**23, "i2"), 100)), MFCC),
    "utterance": (limits.UTTERANCE, "data/utt2num_frames", first_value(720_001), "decode mono/graph data mono/new"),
    "transcript": (limits.TRANSCRIPT, "data/text", first_value("LÓ " * 10**6), "align-si data lang mono new"),
    "transcript file": (limits.TRANSCRIPT, "audió/0 zoé.txt", "ló\n" * 10**6, "import-corpus audió new"),
    "pronunciation": (limits.PRONUNCIATION, "dict/lexicon.txt", first_value("ẽ " * 10**6), "validate-dict-dir dict"),
    "matrix": (limits.ARRAY, "x", lambda path: sparse(path, b"a \0BFM " + SIZE * 2, 3 << 30), COPY),
    "compressed": (limits.ARRAY, "x", b"a \0BCM " + struct.pack("<ffii", 0, 1, 0, HUGE), COPY),
    "integers": (limits.ARRAY, "x", b"a \0B" + SIZE, "copy-int-vector ark:x ark:y"),
    "text matrix": (limits.TEXT_ARRAY, "x", lambda path: sparse(path, b"a [\n", 3 << 30), COPY),
    "lattice": (limits.LATTICE, "x", LATTICE, "lattice-copy ark:x ark:y"),
    "n-grams": (limits.NGRAMS, "x", arpa(10**20), "format-lm lang x new"),
    "order": (limits.ORDER, "x", arpa(*[1] * 101), "format-lm lang x new"),
    "symbols": (limits.UNUSED_NUMBERS, "lang/words.txt", "a 999999999\n", "format-lm lang lm.arpa new"),
    "states": (limits.HMM_STATES, "lang/topo", topo(50_000), "validate-lang lang"),
}


@pytest.mark.parametrize("name", CASES)
def test_past_a_limit(tone_copy, name):
    limit, file, content, words = CASES[name]
    content(tone_copy / file) if callable(content) else put(tone_copy / file, content)
    put(tone_copy / "x.scp", "a x\n")
    assert f"past the limit of {limit.usual:,} {limit.unit}" in capped(*words.split())
    (tone_copy / file).unlink()


def test_every_limit_is_tested_and_documented():
    every, page = [each for each in vars(limits).values() if isinstance(each, limits.Limit)], ROOT / "docs/inputs.md"
    assert set(every) == {limit for limit, *_ in CASES.values()}
    assert [each for each in every if f"{each.usual:,} {each.unit}" not in page.read_text()] == []


@pytest.mark.parametrize(
    ("file", "head", "words"),
    [
        ("x", b"a \0BDM " + struct.pack("<bibi", 4, 2**15, 4, 2**15), COPY),
        ("lang/G.fst", Header("const", "standard", 0, 1, 2**40).encode(), "validate-lang lang"),
        ("lang/G.fst", Header("vector", "standard", 0, 2**40).encode(), "validate-lang lang"),
    ],
    ids=["matrix", "const", "vector"],
)
def test_no_memory_is_taken_on_a_headers_word(tone_copy, file, head, words):
    sparse(tone_copy / file, head, 3 << 30)
    assert "cut off" in capped(*words.split())
    (tone_copy / file).unlink()


def test_a_wide_compressed_matrix_is_unpacked_in_pieces(tmp_path):
    matrix = np.random.default_rng(0).normal(size=(9, 9000)).astype(np.float32)
    put(tmp_path / "a", b"a \0BFM " + struct.pack("<bibi", 4, 9, 4, 9000) + matrix.tobytes())
    call("copy-feats", "--compress=true", f"ark:{tmp_path}/a", f"ark:{tmp_path}/b")
    np.testing.assert_allclose(dict(read_table(tmp_path / "b"))["a"], matrix, atol=0.05)


def test_the_limits_can_be_raised(tone_copy, monkeypatch):
    first_value("ẽ " * 1500)(tone_copy / "dict/lexicon.txt")
    assert "lexicon.txt:1:" in refused("validate-dict-dir", "dict")
    monkeypatch.setenv("FENONE_LIMIT_FACTOR", "2")
    call("validate-dict-dir", "dict")
    monkeypatch.setenv("FENONE_LIMIT_FACTOR", "many")
    assert "FENONE_LIMIT_FACTOR is 'many'" in refused("validate-dict-dir", "dict", status=2)


def twice_linked(file, _):
    group = file.create_group("content")
    for _ in range(50):
        group.attrs["type"] = "sequence"
        group["1"] = inner = group.create_group("0")
        group = inner
    group.attrs["type"] = "sequence"


UNSAFE = {
    "external link": lambda file, other: file.__setitem__("content", h5py.ExternalLink(other, "content")),
    "soft link": lambda file, _: file.__setitem__("content", h5py.SoftLink("/")),
    "external data": lambda file, other: file.create_dataset("content", (8,), "u1", external=[(other, 0, 8)]),
    "filter": lambda file, _: file.create_dataset("content", data=np.arange(9), shuffle=True),
    "unwritten": lambda file, _: file.create_dataset("content", (2**40,), "f8"),
    "other class": lambda file, _: file.create_group("content").attrs.create("type", "os.system"),
    "twice linked": twice_linked,
}


@pytest.mark.parametrize("name", UNSAFE)
def test_loading_runs_no_code_and_follows_no_link(tmp_path, name):
    store.save(tmp_path / "other", "model", np.arange(3))
    with h5py.File(tmp_path / "model", "w") as file:
        file.attrs["format"], file.attrs["version"] = "model", 1
        UNSAFE[name](file, str(tmp_path / "other"))
    with pytest.raises(FenoneError, match="not a whole fenone model"):
        store.load(tmp_path / "model", "model")
