"""The helpers that Kaldi's recipes call by their .pl names."""

import sys

import pytest
from inprocess import call, put, refused
from support import ROOT, run

UTT2SPK = "b1 bob\na1 ann\nb0 bob\n"


@pytest.fixture
def words(tmp_path):
    return put(tmp_path / "words.txt", "<eps> 0\n<UNK> 1\nGO 2\nCAFÉ 3\n")


def test_speakers_and_utterances_keep_their_order():
    spk2utt = call("utt2spk-to-spk2utt", stdin=UTT2SPK).stdout
    assert spk2utt == "bob b1 b0\nann a1\n"
    assert call("spk2utt-to-utt2spk", stdin=spk2utt).stdout == "b1 bob\nb0 bob\na1 ann\n"


def test_malformed_speaker_lines_are_named():
    assert "standard input:2:" in refused("utt2spk-to-spk2utt", stdin="a x\nb y z\n")
    assert "standard input:2:" in refused("spk2utt-to-utt2spk", stdin="x a\ny\n")


def test_filter_keeps_lines_as_they_are(tmp_path):
    ids = put(tmp_path / "ids", "c ignored\r\na\r\n")
    lines = "a\tsox  'my file.wav' - | \nb c\nc cafe\u0301\na again\n"
    assert call("filter-scp", ids, stdin=lines).stdout == lines.replace("b c\n", "")
    assert call("filter-scp", "--exclude", ids, stdin=lines).stdout == "b c\n"
    assert call("filter-scp", "-f", 2, "-", put(tmp_path / "in", lines), stdin="c\n").stdout == "b c\n"
    assert call("filter-scp", put(tmp_path / "none", ""), stdin=lines).stdout == ""
    assert ":2: the line has no field 3" in refused("filter-scp", "-f", 3, ids, stdin=lines)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [("2", "GO 2 GO GO"), ("2-", "GO 2 2 2"), ("-2", "2 2 GO GO"), ("2-3", "GO 2 2 GO"), ("3:9", "GO GO 2 2")],
)
def test_field_ranges(words, fields, expected):
    assert call("sym2int", "-f", fields, words, stdin="GO GO GO GO\n").stdout == expected + "\n"


@pytest.mark.parametrize("fields", ["0", "two", "1,2"])
def test_wrong_ranges(words, fields):
    assert "-f is" in refused("sym2int", "-f", fields, words, status=2)


def test_symbols_round_trip_with_blank_lines(words):
    numbers = call("sym2int", words, stdin="GO cafe\u0301\n\nGO".upper()).stdout
    assert numbers == "2 3\n\n2\n"
    assert call("int2sym", words, stdin=numbers).stdout == "GO CAFÉ \n\nGO \n"


@pytest.mark.parametrize("oov", ["<UNK>", "1"])
def test_unknown_symbols_are_mapped_and_counted(words, oov):
    done = call("sym2int", "--map-oov", oov, "-f", "2-", words, stdin="u GO FAR FAR\nv\n")
    assert done.stdout == "u 2 1 1\nv\n"
    assert "2 fields" in done.stderr and "FAR" in done.stderr


def test_unknown_symbols_and_numbers_are_errors(words, tmp_path):
    assert ":2: 'FAR', field 2" in refused("sym2int", words, stdin="GO\nGO FAR\n")
    assert "lacks '<unk>'" in refused("sym2int", "--map-oov", "<unk>", words)
    assert "'9', field 1" in refused("int2sym", words, stdin="9\n")
    assert "bad:2:" in refused("int2sym", put(tmp_path / "bad", "A 1\nB\n"))


def test_a_map_gives_any_number_of_fields(tmp_path):
    table = put(tmp_path / "map", "A x\nA a1 a2\nB b\nUH\n")
    assert call("apply-map", "-f", "2-", table, stdin="A A UH B\n").stdout.split() == ["A", "a1", "a2", "b"]
    assert "'C', field 2" in refused("apply-map", table, stdin="A C\n")
    done = call("apply-map", "--permissive", table, stdin="B C\n")
    assert done.stdout == "b C\n" and "warning" in done.stderr


def test_the_scripts_work_in_a_pipeline_through_a_link(tmp_path, words):
    (tmp_path / "utils").symlink_to(ROOT / "utils")
    put(tmp_path / "utt2spk", UTT2SPK)
    script = """utils/utt2spk_to_spk2utt.pl utt2spk | utils/spk2utt_to_utt2spk.pl |
        utils/filter_scp.pl -f 2 <(echo bob) | utils/apply_map.pl -f 2 <(echo bob GO FAR) |
        utils/sym2int.pl --map-oov '<UNK>' -f 2- words.txt | utils/int2sym.pl -f 2- words.txt"""
    assert run("bash", "-o", "pipefail", "-c", script, cwd=tmp_path).stdout == "b1 GO <UNK> \nb0 GO <UNK> \n"


def test_the_filters_import_no_numpy():
    modules = [f"fenone.commands.{path.stem}" for path in (ROOT / "src/fenone/commands").glob("*.py")]
    scripts = {path.stem for path in (ROOT / "utils").glob("*.pl")}
    chosen = [module for module in modules if module.rpartition(".")[2] in scripts]
    assert len(chosen) >= 6
    code = f"import sys, fenone.cli.main, {', '.join(chosen)}; print('numpy' in sys.modules)"
    assert run(sys.executable, "-c", code).stdout == "False\n"
