"""Users' text files, however their editors saved them."""

import bz2
import gzip
import lzma
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st
from inprocess import call, put
from support import fenone

from fenone.base.errors import FenoneError
from fenone.io.text import read_keyed, read_lines

CLEAN = "s1-a CAFÉ AU LAIT\ns1-b VOILÀ TWO\ns2-a GO\n"
TABLE = {"s1-a": "CAFÉ AU LAIT", "s1-b": "VOILÀ TWO", "s2-a": "GO"}
FORMS = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "bom": "\ufeff" + CLEAN,
    "concatenated": "".join("\ufeff" + line for line in CLEAN.splitlines(True)),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "wide_spaces": CLEAN.replace(" AU ", "\u00a0AU\u3000"),
    "tabs_and_blank_lines": "\n " + CLEAN.replace(" ", "\t ").replace("\n", " \n\t\n"),
    "unsorted": "".join(reversed(CLEAN.splitlines(True))),
    "no_last_line_break": CLEAN.rstrip(),
    "control_z": CLEAN + "\x1a",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode("utf-16"), preset=0),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
}


def data_dir(folder, text):
    put(folder / "utt2spk", "s1-a s1\ns1-b s1\ns2-a s2\n")
    put(folder / "text", text)
    return folder


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_and_repairs_as_the_clean_one(tmp_path, form):
    assert read_keyed(data_dir(tmp_path, FORMS[form]) / "text") == TABLE
    call("fix-data-dir", tmp_path)
    assert (tmp_path / "text").read_bytes() == CLEAN.encode()


def test_the_shared_transcripts(shared):
    folder = shared / "inputs/text"
    for name in ("crlf", "bom", "utf16", "decomposed", "wide_spaces", "tabs_and_blank_lines", "unsorted"):
        assert read_keyed(folder / name) == read_keyed(folder / "clean")


@pytest.mark.parametrize("locale", ["C", "en_US.UTF-8"])
def test_the_locale_changes_nothing(tmp_path, locale):
    ids = ["B", "a", "a-1", "a1", "a_1", "z", "é", "\uff5e", "\U0001f600"]
    assert ids == sorted(ids, key=str.encode)
    put(tmp_path / "utt2spk", "".join(f"{key} {key}\n" for key in reversed(ids)))
    plain = {"LC_ALL": locale, "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    fenone("fix-data-dir", tmp_path, env=plain)
    expected = "".join(f"{key} {key}\n" for key in ids)
    assert (tmp_path / "spk2utt").read_bytes() == expected.encode()
    assert fenone("utt2spk-to-spk2utt", tmp_path / "utt2spk", env=plain).stdout == expected


def test_a_legacy_encoding_must_be_named(tmp_path, monkeypatch):
    path = put(tmp_path / "text", ("first LINE\n" + CLEAN).encode("cp1252"))
    with pytest.raises(FenoneError, match=r"text:2: .*FENONE_ENCODING"):
        read_keyed(path)
    monkeypatch.setenv("FENONE_ENCODING", "cp1252")
    assert read_keyed(path) == {"first": "LINE"} | TABLE
    assert read_keyed(put(path, CLEAN)) == TABLE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "\ns1-b AGAIN\n", "line 2 and again on line 5"),
        (b"a b\nRIFF\0\0\0\n", "text:2: this is binary data"),
        ("\x1b[01;31ma\x1b[m b\n", "text:1: .*colour codes"),
        (CLEAN.encode("utf-16")[:-1], "cut off or damaged"),
        (gzip.compress(CLEAN.encode())[:-4], "cut off or damaged"),
        ("{\\rtf1\\ansi s1-a GO\n}", "rich text"),
        (b"PK\3\4\x14\0", "xlsx"),
        (b"mmap lm http://kheafield.com/code format version 5\n\0", "KenLM"),
    ],
    ids=["duplicate", "binary", "colour", "utf-16", "gzip", "rtf", "xlsx", "kenlm"],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(FenoneError, match=message):
        read_keyed(put(tmp_path / "text", content))


def test_an_empty_transcript_is_valid(tmp_path):
    data_dir(tmp_path, "s1-a\ns1-b \ns2-a GO\n")
    call("fix-data-dir", tmp_path)
    call("validate-data-dir", "--no-feats", "--no-wav", tmp_path)
    assert read_keyed(tmp_path / "text") == {"s1-a": "", "s1-b": "", "s2-a": "GO"}


WORDS = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=4)


@given(
    st.lists(st.lists(WORDS, max_size=3).map(" ".join), max_size=5),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_lines_come_back_with_their_numbers(tmp_path_factory, lines, encoding, ending):
    path = put(tmp_path_factory.getbasetemp() / "lines", ending.join(lines).encode(encoding))
    assert list(read_lines(path, composed=False)) == [(n, line) for n, line in enumerate(lines, 1) if line]
