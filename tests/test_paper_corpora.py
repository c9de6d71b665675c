"""The recipes for TIMIT, WSJ, TED-LIUM and LibriSpeech, on miniatures of synthetic speech."""

import functools
import importlib.util
import re
import sys
from unittest import mock

import miniatures
import pytest
from inprocess import call, put
from miniatures import without
from support import ROOT, run
from test_corpora import results_on_test

from fenone.io.text import read_keyed

NAMES = ("timit", "wsj", "tedlium", "librispeech")
LEXICONS = {"wsj": "cmudict-0.7b", "librispeech": "librispeech-lexicon.txt"}


@pytest.fixture(scope="module")
def speech(demo):
    return miniatures.Speech(demo)


@pytest.fixture(scope="module")
def corpus(speech, tmp_path_factory):
    """Gives the folder of a miniature. Do not write to it."""

    @functools.cache
    def written(name):
        getattr(miniatures, name)(speech, top := tmp_path_factory.mktemp(name) / "my corpus")
        return top

    return written


def prepare(name, top, data, *options, status=0):
    """Run local/prepare_NAME.py in this process. Returns its messages."""
    spec = importlib.util.spec_from_file_location(f"fenone.commands.{name}", ROOT / f"local/prepare_{name}.py")
    spec.loader.exec_module(script := importlib.util.module_from_spec(spec))
    lexicon = [top / LEXICONS[name]] if name in LEXICONS else []
    with mock.patch.dict("os.environ", FENONE_ENCODING="latin-1"), pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, spec.name, script)
        return call(name, *options, top, *lexicon, data, status=status).stderr


def texts(data, name):
    return read_keyed(data / name / "text")


@pytest.mark.parametrize("name", NAMES)
def test_a_recipe_folder_reaches_a_score(name, corpus, speech, tmp_path):
    call("init", "--from", name, tmp_path)
    run(tmp_path / "run.sh", "--corpus", corpus(name), "--nj", 1, "--stop-stage", "mono", cwd="/")
    row = results_on_test(tmp_path)["mono"]
    assert float(row["wer"]) < 40 and row["tuned_on"] == "dev"
    scored = [
        (tmp_path / "exp/mono/decode_test" / each).read_text() for each in ("hyp.txt", "scoring_kaldi/test_filt.txt")
    ]
    if name == "timit":
        modelled, folded = set(" ".join(texts(tmp_path / "data", "test").values()).split()), {"cl", "vcl", "ax", "ix"}
        assert row["pdfs"] == "144" and modelled & folded and not folded.intersection(" ".join(scored).split())
    else:
        said = [each.words for voice in speech.sets["dev" if name == "librispeech" else "test"] for each in voice]
        assert int(row["words"]) == sum(map(len, said)) and "<NOISE>" not in "".join(scored)
    if name == "librispeech":
        big = corpus(name) / "3-gram.pruned.1e-7.arpa.gz"
        plan = run(tmp_path / "run.sh", "--stage", "tri", "--stop-stage", "sat", "--big-lm", big, "--dry-run").stderr
        assert "sat/decode_test_rescored: would run" in plan
    if name == "wsj":  # the one later stage that a recipe spells out
        plan = run(tmp_path / "run.sh", "--stage", "hmm_map", "--stop-stage", "hmm_map", "--dry-run").stderr
        assert all(f"{system}/decode_test: would run" in plan for system in ("ctc", "hmm_map"))


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_timits_sets(case, speech, tmp_path):
    miniatures.timit(speech, tmp_path / "corpus", case)
    folder = next(tmp_path.glob(case("*/timit/test/*/mdab0")))
    put(folder / case("sx37.phn"), "0 800 h#\n800 1600 q\n1600 2400 ax-h\n2400 3200 bcl\n3200 4001 pau\n4001 4800 h#\n")
    said = prepare("timit", tmp_path / "corpus", data := tmp_path / "data")
    assert "72 train sentences, not 3696" in said and "not 192 (it lacks fdhc0, fjlm0" in said
    speakers = {name: list(read_keyed(data / name / "spk2utt")) for name in ("dev", "test")}
    assert speakers == {"dev": ["faks0", "mjar0"], "test": ["felc0", "mdab0"]}
    assert texts(data, "test")["mdab0_sx37"] == "sil ax vcl sil sil" and "_sa" not in "".join(texts(data, "train"))
    marks = [line.split()[2:] for line in (data / "local/phones.ctm").read_text().splitlines() if "mdab0_sx37" in line]
    assert len(marks) == 4 and marks[-1] == ["0.2000000", "0.0500625", "pau"]

    table = "".join(f"   {n}    AA{n}0, BB{n}0    CC{n}0\n" for n in range(2, 9))
    put(folder.parents[2] / case("doc/testset.doc"), f"Dialect  Male  Female\n   1    DAB0, NOT0    ELC0\n{table}")
    prepare("timit", tmp_path / "corpus", data)
    assert list(read_keyed(data / "test/spk2utt")) == ["felc0", "mdab0", "mnot0"]


def test_wsjs_text_and_a_merged_copy_in_upper_case(corpus, tmp_path):
    for path in (path for path in corpus("wsj").glob("*/**/*") if path.is_file()):
        put(tmp_path / "wsj" / "/".join(path.relative_to(corpus("wsj")).parts[1:]).upper(), path.read_bytes())
    put(tmp_path / "wsj/cmudict-0.7b", "comma K AA1 M AH0\ndouble D AH1 B L\nquote K W OW1 T\n")
    dot = next(tmp_path.glob("wsj/**/01AC0200.DOT"))
    said = r"[tap] Mr\. <the> *firm's* [ring/] s:o !big [/ring] \,COMMA \"DOUBLE\-QUOTE \:COLON \%PERCENT [a>] ye- ~ ."
    put(dot, re.sub(r".*(?= \(01ac0201)", lambda _: said, dot.read_text(), count=1))
    data = tmp_path / "data"
    assert "72 utterances of si284, not 37416" in prepare("wsj", tmp_path / "wsj", data)
    expected = "<NOISE> MR. THE FIRM'S SO BIG ,COMMA \"DOUBLE-QUOTE :COLON PERCENT YE-"
    assert texts(data, "train")["01ac0201"] == expected and read_keyed(data / "test/spk2utt").keys() == {"440", "441"}
    lexicon = read_keyed(data / "local/dict/lexicon.txt")
    assert lexicon[",COMMA"] == "K AA1 M AH0" and lexicon['"DOUBLE-QUOTE'] == "D AH1 B L K W OW1 T"


def test_tedliums_segments(corpus, tmp_path):
    top, data = without(corpus("tedlium"), tmp_path / "corpus"), tmp_path / "data"
    lines = (
        ";; a comment",
        "T 1 gap 0 1 <o,,unknown> ignore_time_segment_in_scoring",
        "T 1 S 1 2.5 <o,f0,male> <sil> it 's(2) two o 'clock {UH} <unk> 'cause (T-1.00-2.50-F0_M-S1)",
        "T 1 S 2.5 3 <unk> ten",
        "T 1 S 3 3 <F0_M> never",
    )
    stm = put(top / "TEDLIUM_release2/test/stm/TestTalk0_2010.stm", "\n".join(lines))
    assert "stm:5: the segment does not end" in prepare("tedlium", top, data)
    own = {key[15:]: text for key, text in texts(data, "test").items() if key.startswith("TestTalk0")}
    assert own == {"0000100-0000250": "it's two o'clock <NOISE> <UNK> 'cause", "0000250-0000300": "<UNK> ten"}
    assert read_keyed(data / "test/segments")["TestTalk0_2010-0000100-0000250"] == "TestTalk0_2010 1.000 2.500"
    put(stm, "T 1 S 0,5 2,5 ten\n")
    assert "stm:1: the line is not TALK" in prepare("tedlium", top, data, status=1)


def test_librispeechs_parts(speech, tmp_path):
    top, data = tmp_path / "corpus", tmp_path / "data"
    miniatures.librispeech(speech, top)
    assert "train: train-clean-5; dev: every tenth training reader; test: dev-clean-2" in prepare(
        "librispeech", top, data
    )
    assert not read_keyed(data / "dev/spk2utt").keys() & read_keyed(data / "train/spk2utt").keys()
    miniatures.librispeech(speech, top, ("train-clean-100", "dev-clean", "test-other"))
    assert "train: train-clean-100; dev: dev-clean; test: test-other" in prepare("librispeech", top, data)
    said = prepare("librispeech", top, data, "--train=train-clean-5,test-other", "--test=dev-clean-2")
    assert "dev: every tenth training reader" in said and len(texts(data, "train")) == 78 - 6
    assert "share utterances" in prepare("librispeech", top, data, "--dev=dev-clean", "--test=dev-clean-2", status=2)
    assert "test-clean is missing" in prepare("librispeech", top, data, "--test=test-clean", status=1)
    put(top / "test-other/61/198/61-198.trans.txt", "61-198-0000 A\n61-198-0001 B\n")
    assert "the line for test-other/61/198/61-198-0002 is missing" in prepare("librispeech", top, data, status=1)


@pytest.mark.parametrize(
    ("name", "lost", "message"),
    [
        ("timit", "TIMIT/TEST", "TEST/DR*/SPEAKER/S[IX]*.PHN is missing"),
        ("timit", "**/MDAB0/SX37.WAV", "/mdab0/sx37.wav is missing"),
        ("timit", "**/MTRA0/SI648.PHN", "/mtra0/si648.phn is missing"),
        ("timit", "**/[FM][AJ][KA][SR]0", "every speaker of the set 'dev'"),
        ("wsj", "13-34.1", "wsj1/doc/indices/h1_p0.ndx (disc 13-34.1)"),
        ("wsj", "13-16.1", "si_dt_20/4k0/4k0c0201.wv1 (disc 13-16.1)"),
        ("wsj", "13-32.1", "tcb20onp.z (disc 13-32.1) is missing"),
        ("wsj", "**/440c0200.dot", "440c0200.dot is missing"),
        ("wsj", "cmudict*", "Give --lexicon"),
        ("tedlium", "*/dev", "dev/stm/*.stm is missing"),
        ("tedlium", "*/*.dic", "TEDLIUM.152k.dic is missing"),
        ("tedlium", "**/TestTalk1_2010.sph", "test/sph/TestTalk1_2010.sph is missing"),
        ("tedlium", "**/TestTalk1_2010.stm", "test/stm/TestTalk1_2010.stm is missing"),
        ("librispeech", "dev-*", "a dev or test part is missing"),
        ("librispeech", "**/19-198-0002.flac", "train-clean-5/19/198/19-198-0002.flac is missing"),
        ("librispeech", "**/19-198.trans.txt", "19-198.trans.txt is missing"),
        ("librispeech", "*lexicon.txt", "openslr.org/11"),
    ],
)
def test_what_is_missing_is_named(name, lost, message, corpus, tmp_path):
    assert message in prepare(name, without(corpus(name), tmp_path / "corpus", lost), tmp_path / "data", status=1)
    assert not (tmp_path / "data/train").exists()


def test_librispeechs_language_model_is_missed_before_the_features(corpus, tmp_path):
    top = without(corpus("librispeech"), tmp_path / "corpus", "*.arpa.gz")
    said = run(ROOT / "egs/librispeech/run.sh", "--corpus", top, "--work", tmp_path / "work", status=1).stderr
    assert "3-gram.pruned.3e-7.arpa.gz is missing" in said and "stage 1" not in said
