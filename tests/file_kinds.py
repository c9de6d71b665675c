"""A small valid file of each kind that fenone reads, with its reader, for the tests that damage or cut them."""

import bz2
import gzip
import lzma
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import test_audio
import test_cli
import test_fst_files
import test_language_models
import test_lattice_archive
import test_tables
from support import ROOT

from fenone.corpus.normalizer import Normalizer, TextRules, find_rules, settled_rules
from fenone.corpus.transcripts import read_transcript
from fenone.features.frontend import compute_features
from fenone.features.options import MfccOptions
from fenone.features.pipeline import read_frontend
from fenone.fst.files import encode_fst, read_fst
from fenone.hmm.topo_file import read_topology, topology_lines
from fenone.importing.manifest import read_manifest_entries
from fenone.io.audio import read_audio
from fenone.io.formats import read_manifest
from fenone.io.objects import encode_array
from fenone.io.phone_times import read_phn, read_phone_times
from fenone.io.text import read_keyed
from fenone.io.textgrid import read_textgrid
from fenone.lang.lexicon import read_lexicon
from fenone.lattice import archive
from fenone.nnet.curves import read_curves
from fenone.scoring.confidence import judge_ctm
from fenone.scoring.folding import read_folding

STORED = ROOT / "tests/stored/version1"
SOUND = test_audio.tones(16000)[4000:9000]
CTM = "a 1 0.00 0.25 GO 0.9\na 1 0.25 0.5 TWO 1\n;; a comment\nb 1 0 1 THÉ 0.25\n"
RULES = b'{\n "format": "normalizer",\n "version": 1,\n "case": "lower",\n "letters": "",\n "unspaced": "cut"\n}\n'
TEXTGRID = """File type = "ooTextFile"
Object class = "TextGrid"

0 2.5 <exists> 2
"IntervalTier" "words" 0 2.5 2
0 1.25 "say ""é"" now"
1.25 2.5 ""
"TextTier" "marks" 0 2.5 1
0.5 "H*"
"""


@dataclass(frozen=True)
class Kind:
    content: bytes
    read: Callable  # gives all that was read, in a form that == compares
    tells_a_cut: bool = True  # plain lines of text cannot


def table(path):
    return {key: array.tobytes() for key, array in test_tables.load(path).items()}


def lattices(path):
    return {key: archive._encode_text(lattice) for key, lattice in archive.read_lattices(path)}


def fst(path):
    return encode_fst(read_fst(path), "const")


def audio(path):
    sound = read_audio(path)
    assert np.isfinite(compute_features(sound.samples[:2000], MfccOptions())).all()
    return sound.samples.tobytes()


def manifest(name):
    kind = name.rpartition("/")[2].removesuffix(".json")
    return Kind((STORED / name).read_bytes(), lambda path: read_manifest(path.parent, kind, "it"))


def text(content, read):
    return Kind(content.encode(), read, tells_a_cut=False)


def corpus_manifest(path):
    for name in ("a.wav", "b c.wav"):
        (path.parent / name).touch()
    return read_manifest_entries(path)


def transcript(path):
    texts = [turn.text for turn in read_transcript(path)]
    return [Normalizer(settled_rules(TextRules(), texts), ["U.S.", "你好"]).words(each) for each in texts]


def streamed_flac():
    data = bytearray(test_audio.encoded(SOUND, container="FLAC"))
    data[22:26] = bytes(4)
    return bytes(data)


def entry(array, binary=True, compression=""):
    """An archive has no end mark, so these have one entry."""
    return Kind(b"key " + encode_array(array, binary, compression), table)


MATRIX, ARCHIVE = test_tables.MATRICES["m9"], b"".join(test_tables.entries(True))
LINES, LATTICE = "a é b\nc d\n", test_lattice_archive.SMALL
AUDIO = {
    **{name: test_audio.encoded(SOUND, container=name) for name in ("WAV", "NIST", "FLAC", "MP3", "OGG")},
    **{name: test_audio.encoded(SOUND, container=name) for name in ("AIFF", "AU", "RF64", "W64")},
    "float.wav": test_audio.encoded(SOUND, subtype="FLOAT"),
    "opus": test_audio.encoded(SOUND, container="OGG", subtype="OPUS"),
}
# By file name.
KINDS = {
    "matrix.ark": entry(MATRIX),
    "matrix.txt": entry(MATRIX, binary=False),
    **{f"{form}.ark": entry(MATRIX, compression=form) for form in ("CM", "CM2", "CM3")},
    "vector.ark": entry(MATRIX[0].astype(float)),
    "integers.ark": entry(np.arange(20)),
    "integers.txt": entry(np.arange(20), binary=False),
    "several.ark": Kind(ARCHIVE, table, tells_a_cut=False),
    "utf16.ark": Kind(b"".join(test_tables.entries(False)).decode().encode("utf-16"), table, tells_a_cut=False),
    "ark.gz": Kind(gzip.compress(ARCHIVE, mtime=0), table),
    "ark.bz2": Kind(bz2.compress(ARCHIVE), table),
    "ark.xz": Kind(lzma.compress(ARCHIVE, preset=0), table),
    "lattice.ark": Kind(b"key " + archive._encode_binary(LATTICE), lattices),
    "lattice.txt": Kind(b"key " + archive._encode_text(LATTICE), lattices),
    **{f"{name}.fst": Kind(b"".join(encode_fst(test_fst_files.SMALL, name)), fst) for name in ("vector", "const")},
    "lm.arpa": Kind(test_language_models.CLEAN.encode(), test_language_models.grammar),
    "topo": Kind((STORED / "data/lang/topo").read_bytes(), lambda path: list(topology_lines(read_topology(path)))),
    "a.TextGrid": Kind(TEXTGRID.encode(), read_textgrid),
    "frontend.json": Kind((STORED / "data/dev/frontend.json").read_bytes(), lambda path: read_frontend(path.parent)),
    "graph.json": manifest("exp/sat/graph/graph.json"),
    "alignments.json": manifest("exp/sat/alignments.json"),
    "lattices.json": manifest("exp/sat/decode_dev/lattices.json"),
    "weights.json": manifest("exp/sat/decode_dev/weights.json"),
    "text.gz": Kind(gzip.compress(LINES.encode(), mtime=0), read_keyed),
    "utf16": Kind(LINES.encode("utf-16"), read_keyed, tells_a_cut=False),
    "config": text(
        "# c\n--beam=5 --use-it\nname='a b'\niters = 1,2\n", lambda path: test_cli.parse("--config", path, 1)
    ),
    "times.ctm": text(CTM, read_phone_times),
    "confidences.ctm": text(CTM, lambda path: judge_ctm(path, {"a": ["GO"], "b": []})),
    "a.phn": text("0 160 h#\n160 800 sh\n", lambda path: read_phn(path, 16000)),
    "corpus.csv": text('path;start;end;speaker;text\na.wav;0;1,5;é;"a; ""b"""\nb c;1:02.5;70;x;c\n', corpus_manifest),
    "transcript.txt": text("“Well-known,” [noise] the U.S. said:\n1,000 caf&eacute;s 你好吗\n", transcript),
    "labels.txt": text("0.5\t1.25\tgo on\n2\t3,5\tné\n[00:04.000 --> 00:05.000] so\n", transcript),
    "transcript.TextGrid": Kind(TEXTGRID.encode(), transcript),
    "lexicon.csv": text('note,word,prob,ipa\n"a, b",thé,0.5,/t e/\n,go,1,ɡ oʊ\n', read_lexicon),
    "normalizer.json": Kind(RULES, lambda path: find_rules(path.parent, ())),
    "fold.map": text("ao aa\nax ax-h ah\nq\n", read_folding),
    "curves.tsv": text("epoch\tloss\tversion\n1\t2.5\t1\n2\t1.5\t1\n", lambda path: read_curves(path.parent)),
    **{name: Kind(content, audio) for name, content in AUDIO.items()},
    "streamed.flac": Kind(streamed_flac(), audio, tells_a_cut=False),
    "streamed.mp3": Kind(AUDIO["MP3"].replace(b"Xing", bytes(4)), audio, tells_a_cut=False),
}
