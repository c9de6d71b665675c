"""Lexicons, dict directories and the lang directories made from them."""

import itertools
import math
import shutil

import kaldifst
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inprocess import call, put, refused
from support import run

from fenone.base.errors import FenoneError
from fenone.fst.files import read_fst
from fenone.lang.dictionary import Dictionary, read_dictionary
from fenone.lang.langdir import Lang
from fenone.lang.lexicon import Pronunciation, read_lexicon
from fenone.lang.lexicon_fst import disambiguation_numbers
from fenone.lang.symbols import Symbols, read_symbols

LEXICON = "GO G OW\nTWO T UW\nTHE DH AH\nTHE DH IY\n"
PHONES = "AH\nDH\nG\nIY\nOW\nT\nUW\n"
needs_openfst = pytest.mark.skipif(not shutil.which("fstequivalent"), reason="OpenFst's tools are not installed")


def dict_dir(folder, lexicon=LEXICON + "<UNK> SPN\n", phones=PHONES, name="lexicon.txt"):
    put(folder / "dict" / name, lexicon)
    put(folder / "dict/nonsilence_phones.txt", phones)
    put(folder / "dict/silence_phones.txt", "SIL\nSPN\n")
    put(folder / "dict/optional_silence.txt", "SIL\n")
    return folder / "dict"


def prepare(source, target, *options, oov="<UNK>"):
    call("prepare-lang", *options, source, oov, target / "unused", target)
    return target


def entries(lexicon):
    return [(each.word, each.probability, " ".join(each.phones)) for each in lexicon]


@pytest.fixture(scope="module")
def an4(shared, reference, tmp_path_factory):
    lang = prepare(reference / "an4_dict", tmp_path_factory.mktemp("lang"))
    call("format-lm", lang, shared / "corpora/an4/etc/an4.lm", lang)
    return lang


def test_kaldis_files_but_for_trailing_spaces(an4, reference):
    theirs = reference / "an4_lang"
    names = [path.relative_to(theirs) for path in theirs.rglob("*") if path.is_file() and path.suffix != ".fst"]
    assert len(names) > 30
    for name in names:
        assert (an4 / name).read_text() == (theirs / name).read_text().replace(" \n", "\n"), name


def test_kaldis_lang_directory_is_read_as_ours(an4, reference):
    ours, theirs = Lang(an4), Lang(reference / "an4_lang")
    assert ours.pronunciations == theirs.pronunciations and ours.roots("roots") == theirs.roots("roots")


@needs_openfst
@pytest.mark.parametrize("lexicon", ["L.fst", "L_disambig.fst"])
def test_kaldis_paths_and_costs(an4, reference, tmp_path, lexicon):
    """Label pairs become single labels, so that OpenFst can decide equivalence exactly."""
    grammar = "fstinvert" if lexicon == "L.fst" else "cat"  # a plain L has no #0, so G must back off on epsilon
    script = f"""{grammar} "$1/G.fst" | fstcompose "$1/$2" - | fstrmepsilon |
        fstencode --encode_labels $4 - codes | fstrmepsilon | fstdeterminize --delta=1e-6 >"$3" """
    for lang, name, reuse in ((reference / "an4_lang", "theirs", ""), (an4, "ours", "--encode_reuse")):
        run("bash", "-o", "pipefail", "-c", script, "-", lang, lexicon, name, reuse, cwd=tmp_path)
    assert read_fst(tmp_path / "ours").num_states > 100
    run("fstequivalent", "--delta=0.001", "ours", "theirs", cwd=tmp_path)


def paths(lang, name, most_words):
    """{(phones, words): probability} of every path of a lexicon FST with few words."""
    fst, symbols = read_fst(lang / name), Lang(lang)
    found, stack = {}, [(fst.start, (), (), 0.0)]
    while stack:
        state, phones, words, cost = stack.pop()
        if math.isfinite(fst.final[state]):
            found[phones, words] = found.get((phones, words), 0) + math.exp(-cost - fst.final[state])
        for ilabel, olabel, weight, target in fst.arcs[fst.offsets[state] : fst.offsets[state + 1]].tolist():
            longer = words + (symbols.words.names[olabel],) * bool(olabel)
            if len(longer) <= most_words:
                stack.append((target, phones + (symbols.phones.names[ilabel],) * bool(ilabel), longer, cost + weight))
    return found


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize("sil_prob", [0, 0.2, 1])
def test_the_lexicon_has_exactly_the_paths_of_its_definition(tmp_path, sil_prob, marked):
    lexicon = [
        ("<UNK>", 1.0, "SIL_S"),
        ("A", 0.25, "AH_S"),
        ("A", 1.0, "AH_B T_E"),
        ("AT", 0.5, "AH_B T_E"),
        ("ATE", 1.0, "AH_B T_I IY_E"),
    ]
    plain = [(word, p, " ".join(phone[:-2] for phone in phones.split())) for word, p, phones in lexicon]
    source = dict_dir(tmp_path, "".join(f"{word} {p} {phones}\n" for word, p, phones in plain), name="lexiconp.txt")
    lang = prepare(source, tmp_path / "lang", f"--sil-prob={sil_prob}", f"--position-dependent-phones={marked}")
    pauses = [(phones, p) for phones, p in ((("SIL",), sil_prob), ((), 1 - sil_prob)) if p]
    expected = longest = {(phones, ()): p for phones, p in pauses}
    for _ in range(2):
        longest = {
            ((*phones, *spelled.split(), *pause), (*words, word)): so_far * p * pause_p
            for (phones, words), so_far in longest.items()
            for (word, p, spelled), (pause, pause_p) in itertools.product(lexicon if marked else plain, pauses)
        }
        expected = expected | longest
    assert paths(lang, "L.fst", 2).keys() == expected.keys()
    assert (lang / "phones/word_boundary.int").exists() == marked

    distinct = {key: p for key, p in paths(lang, "L_disambig.fst", 2).items() if "#0" not in key[1]}
    assert len({phones for phones, _ in distinct}) == len(distinct)
    merged = dict.fromkeys(expected, 0.0)
    for (phones, words), p in distinct.items():
        merged[tuple(phone for phone in phones if phone[0] != "#"), words] += p
    assert merged == pytest.approx(paths(lang, "L.fst", 2))
    if marked:  # otherwise SIL is both a pause and a word, and some paths share their labels
        assert merged == pytest.approx(expected)
    native = kaldifst.StdVectorFst.read(str(lang / "L_disambig.fst"))
    kaldifst.determinize_star(native)
    assert native.num_states > 1


@given(st.lists(st.lists(st.sampled_from("ab"), min_size=1, max_size=3).map(tuple), max_size=8))
def test_disambiguated_pronunciations_are_a_prefix_code(pronunciations):
    numbers = disambiguation_numbers(pronunciations)
    coded = [(*phones, number) if number else phones for phones, number in zip(pronunciations, numbers, strict=True)]
    assert not any(longer[: len(shorter)] == shorter for shorter, longer in itertools.permutations(coded, 2))


@pytest.mark.parametrize(
    "content",
    [
        ";;; a comment\nGO  G OW\nTWO  T UW # a number\nTHE  DH AH\nTHE(2)  DH IY\n",
        LEXICON + "GO G OW\n",
        LEXICON.replace("\n", "\r\n").encode("utf-16"),
        "GO 1 G OW\nTWO 1 T UW\nTHE 1 DH AH\nTHE 1 DH IY\n",
    ],
    ids=["cmudict", "repeated", "windows", "ones"],
)
def test_lexicon_styles(tmp_path, content):
    assert read_lexicon(put(tmp_path / "a", content)) == read_lexicon(put(tmp_path / "b", LEXICON))


ROWS = [line.split(" ", 1) for line in LEXICON.splitlines()]
LAYOUTS = {
    "csv": ("Word,Pronunciation\n", "{},{}\n", ""),
    "excel": ("My words;;\r\n;;\r\nWORD;IPA;\r\n", '"{}";"{}";\r\n', ";;\r\n"),
    "no header": ("", "{}, {}\n", ""),
    "tsv": ("word\tphones\n", "{}\t{}\n", "new york\tN UW Y AO R K\n"),
    "named columns": ("Notes;IPA;Word\n", '"a; b";{1};{0}\n', ";;\n"),
    "empty first column": ("gloss\tword\tprob\tphones\tclass\n", "\t{}\t1.0\t{}\tverb\n", ""),
    "montreal": ("", "{}\t1.0\t0.12\t1.05\t0.9\t{}\n", ""),
    "htk": ("", "{0} [{0}] {1}\n", ""),
    "slashes": ("", "{}\t/{}/\n", ""),
}


@pytest.mark.parametrize("phones", ["", PHONES])
@pytest.mark.parametrize("name", LAYOUTS)
def test_lexicons_from_spreadsheets_and_other_toolkits(tmp_path, name, phones):
    head, row, foot = LAYOUTS[name]
    path = put(tmp_path / "a", head + "".join(row.format(*cells) for cells in ROWS) + foot)
    assert entries(read_lexicon(path, phones.split())) == [(word, 1, spelled) for word, spelled in ROWS]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("go,g ow,verb\ntwo,t uw,number\n", "which column"),
        ("go\tg ow\tverb\ntwo\tt uw\tnumber\n", "which column"),
        ('the,"dh ah\ndh iy"\n' + "go,g ow\n" * 5, "line break"),
        ("go\t/ɡoʊ/\ntwo\t/tuː/\n", "/ɡoʊ/, have no spaces"),
        ("".join(f"w{n} p{n}\n" for n in range(300)), "have no spaces"),
    ],
    ids=["csv", "tsv", "line break", "slashes", "unspaced"],
)
def test_a_layout_that_could_be_misread_is_refused(tmp_path, content, message):
    with pytest.raises(FenoneError, match=f"a:1: .*{message}"):
        read_lexicon(put(tmp_path / "a", content))


def test_punctuation_in_words_and_tabs_between_phones_make_no_columns(tmp_path):
    content = ',COMMA K AA\n"QUOTE\tK\tW\n1,000\tTH AW\n[NOISE]\t[N] [N]\nA|B K\tW\n'
    assert entries(read_lexicon(put(tmp_path / "a", content))) == [
        (word, 1, " ".join(phones)) for word, *phones in map(str.split, content.splitlines())
    ]


def test_the_shared_lexicons(shared):
    folder = shared / "inputs/lexicon"
    clean = read_lexicon(folder / "clean.txt")
    assert read_lexicon(folder / "cmudict_style.txt") == read_lexicon(folder / "repeated_line.txt") == clean
    weighted = read_lexicon(folder / "with_probabilities.txt")
    assert weighted == [*clean[:3], Pronunciation("THE", ("DH", "IY"), 0.4)]


@pytest.mark.parametrize(
    ("content", "phones", "expected"),
    [
        ("A\t1.0\tx\nB\t0,4\ty\n", "", [("A", 1, "x"), ("B", 0.4, "y")]),
        ("A 1 x\nB 1e-05 y\n", "", [("A", 1, "x"), ("B", 1e-5, "y")]),
        ("A x\nB .5 y\nC 1 y\n", "x y", [("A", 1, "x"), ("B", 0.5, "y"), ("C", 1, "y")]),
        ("A 1 x\nB 2 9\nC x\n", "", [("A", 1, "1 x"), ("B", 1, "2 9"), ("C", 1, "x")]),
        ("A 1 x\nB 1\n", "1 x", [("A", 1, "1 x"), ("B", 1, "1")]),
        ("A 0.1 0.2\n", "0.1 0.2", [("A", 1, "0.1 0.2")]),
        ("A 1 1 x\nB 0.5 1\n", "1 x", [("A", 1, "1 x"), ("B", 0.5, "1")]),
    ],
)
def test_probabilities_and_phones_that_look_like_numbers(tmp_path, content, phones, expected):
    assert entries(read_lexicon(put(tmp_path / "lexicon.txt", content), phones.split())) == expected


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("THREE", "no phones"),
        ("THREE 0.5", "no phones"),
        *((f"{word} G OW", "reserved") for word in ("#0", "<s>", "</s>", "<eps>")),
        ("OH 1.5 OW", "not a probability"),
        ("OH -2.3 OW", "not a probability"),
        ("OH 0.9 0.2 OW", "several numbers"),
        ("GO 0.5 G OW", "line 1 gives"),
        ("OH ow", "neither phone list: ow"),
    ],
)
def test_a_faulty_lexicon_line_is_named(tmp_path, line, cause):
    said = refused("prepare-lang", dict_dir(tmp_path, f"{LEXICON}{line}\n"), "GO", "unused", tmp_path / "lang")
    assert "lexicon.txt:5:" in said and cause in said and not (tmp_path / "lang").exists()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("nonsilence_phones.txt", PHONES + "SIL\n", "already at silence_phones.txt:1"),
        ("nonsilence_phones.txt", PHONES + "AH_B\n", "nonsilence_phones.txt:8:"),
        ("silence_phones.txt", "\n", "no phones"),
        ("optional_silence.txt", "AH\n", "one silence phone"),
        ("extra_questions.txt", "AH\nG K\n", "extra_questions.txt:2:"),
        ("lexicon.txt", LEXICON, "lacks '<UNK>'"),
        ("lexiconp.txt", "GO G OW\n", "'G' is not a probability"),
        ("lexiconp.txt", "GO 1 G UW\nTWO 1 T UW\nTHE 1 DH AH\nTHE 1 DH IY\n<UNK> 1 SPN\n", "lexicon.txt about GO"),
    ],
)
def test_a_faulty_dict_directory(tmp_path, name, content, message):
    put(dict_dir(tmp_path) / name, content)
    assert message in refused("prepare-lang", tmp_path / "dict", "<UNK>", "unused", tmp_path / "lang")


@given(
    st.dictionaries(
        st.tuples(
            st.text("Aé1.", min_size=1), st.lists(st.sampled_from(["a0", "a1", "1", "b"]), min_size=1).map(tuple)
        ),
        st.just(1.0) | st.floats(1e-12, 1),
        min_size=1,
    )
)
def test_a_dictionary_round_trips(tmp_path_factory, lexicon):
    dictionary = Dictionary.around([Pronunciation(*key, probability) for key, probability in lexicon.items()])
    dictionary.write(tmp_path_factory.getbasetemp() / "dict")
    assert read_dictionary(tmp_path_factory.getbasetemp() / "dict") == dictionary


def test_stress_groups_questions_and_shared_silence(tmp_path):
    source = dict_dir(tmp_path, "<UNK> SPN\nA A0\n", "A0 A1\nB\n")
    put(source / "extra_questions.txt", "A1\n")
    options = "--share-silence-phones=true", "--position-dependent-phones=false", "--num-nonsil-states=1"
    lang = prepare(source, tmp_path / "lang", *options, "--num-sil-states=3")
    assert (
        lang / "phones/roots.txt"
    ).read_text() == "not-shared not-split SIL SPN\nshared split A0 A1\nshared split B\n"
    assert (lang / "phones/extra_questions.int").read_text() == "4\n"
    assert (lang / "topo").read_text().count("<PdfClass>") == 1 + 3


def test_an_old_phone_numbering_is_kept(tmp_path):
    old = prepare(dict_dir(tmp_path), tmp_path / "old")
    source = dict_dir(tmp_path, "<UNK> SPN\nTO T UW\nTOO T UW\nTWO T UW\n", PHONES[3:] + "AH\n")
    option = f"--phone-symbol-table={old}/phones.txt"
    names = Lang(prepare(source, tmp_path / "new", option)).phones.names
    assert names == (*Lang(old).phones.names, "#2", "#3", "#4")
    assert (tmp_path / "new/topo").read_text() == (old / "topo").read_text()
    put(source / "nonsilence_phones.txt", PHONES + "ZH\n")
    assert "'ZH_B'" in refused("prepare-lang", option, source, "<UNK>", "unused", tmp_path / "new")


def test_a_grammar_for_other_words_is_set_aside(tmp_path):
    lang = prepare(dict_dir(tmp_path), tmp_path / "lang")
    put(lang / "G.fst", "mine")
    assert (prepare(tmp_path / "dict", lang) / "G.fst").exists()
    prepare(dict_dir(tmp_path, "<UNK> SPN\nOH OW\n"), lang)
    assert not (lang / "G.fst").exists() and (lang / ".backup/1/G.fst").read_text() == "mine"


def test_transcripts_are_checked_against_the_lexicon(tmp_path, caplog):
    lang = Lang(prepare(dict_dir(tmp_path), tmp_path / "lang"))
    for transcript, cause in (("go the two", "letter case"), ("GO UN DEUX", "2 of 3"), ("<s> GO", "reserved")):
        with pytest.raises(FenoneError, match=cause):
            lang.check_transcripts([transcript], tmp_path / "text")
    lang.check_transcripts(["GO FAR TWO", ""], tmp_path / "text")
    assert "1 of 3 words" in caplog.text
    assert [lang.words.names[word] for word in lang.encode("GO FAR")] == ["GO", "<UNK>"] and lang.encode("") == []


def test_symbol_tables(tmp_path):
    symbols = read_symbols(put(tmp_path / "a", "\ufeffb\t3\r\n<eps> 0\r\n\r\n"))
    assert symbols.names == ("<eps>", "", "", "b")
    Symbols(symbols.names).write(tmp_path / "b")
    assert (tmp_path / "b").read_text() == "<eps> 0\nb 3\n"
    for line in ("a 1", "b 0", "b", "b -1", "b c 1", "b 99999999999"):
        with pytest.raises(FenoneError, match="a:2:"):
            read_symbols(put(tmp_path / "a", f"a 0\n{line}\n"))
