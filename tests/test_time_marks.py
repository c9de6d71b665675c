"""Word and phone times, against the synthesiser's own."""

import itertools
import json
import re
import shutil
from typing import NamedTuple

import kaldi_native_io
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inprocess import call
from lattices import EMPTY, build
from support import ROOT, run

from fenone.io.text import read_keyed
from fenone.lang.symbols import read_symbols
from fenone.lattice.archive import read_lattices, write_lattices
from fenone.lattice.mbr import consensus
from fenone.scoring.ctm import LatticeTimer, time_words
from fenone.system.model import load_model

ONE_WEIGHT = "--min-lmwt=12", "--max-lmwt=12"
LEXICON = {0: [(9,)], 1: [(1,)], 2: [(2, 3), (2,)], 3: [(4, 4, 1)], 4: [(5,)]}


class Mark(NamedTuple):
    start: float
    stop: float
    word: str
    confidence: float | None


class PhoneLabels:
    """Phone p has the label 2p + 1 on its first frame and 2p + 2 after."""

    @staticmethod
    def phones(labels):
        starts = np.flatnonzero(labels % 2)
        return labels[starts] // 2, np.diff(starts, append=len(labels))


def labels_of(*phones):
    return [2 * phone + 1 + (frame > 0) for phone, length in phones for frame in range(length)]


def spans(timed):
    return [(each.word, each.start, each.stop) for each in timed]


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 1), st.integers(1, 4)), max_size=8))
def test_words_are_found_in_an_alignment(said):
    labels, wanted = [], []
    for word, variant, length in said:
        start = len(labels)
        labels += labels_of(*((phone, length) for phone in LEXICON[word][-variant]))
        wanted.append((word, start, len(labels)))
    timed = time_words([word for word, *_ in said if word], np.array(labels, int), PhoneLabels, LEXICON)
    assert spans(timed) == wanted and not any(each.guessed for each in timed)


def test_a_word_that_is_cut_short_takes_the_last_frames():
    timed = time_words([1, 3], np.array(labels_of((1, 3), (9, 2), (4, 4))), PhoneLabels, LEXICON)
    assert spans(timed) == [(1, 0, 3), (0, 3, 5), (3, 5, 9)] and timed[-1].guessed


def consensus_marks(chances, **keywords):
    """Each path's labels are all on its last arc, far from its words."""
    arcs, end = [], 3 * len(chances)
    for number, (words, phones, chance) in enumerate(chances):
        first, second = 1 + 2 * number, 2 + 2 * number
        arcs += [(0, first, words[0], -np.log(chance), 0, ()), (first, second, words[1], 0, 0, ())]
        arcs.append((second, end, 0, 0, 0, labels_of(*phones)))
    lattice = build(arcs)
    costs = lattice.arc_costs(1)
    return LatticeTimer(lattice, PhoneLabels, LEXICON).consensus(consensus(lattice, costs, **keywords), costs)


def test_words_from_different_paths_keep_their_own_times_and_share_an_overlap():
    def chances(second_start):
        return [
            ((1, 1), [(9, 2), (1, 6), (1, 12)], 0.4),
            ((2, 4), [(2, second_start), (5, 18 - second_start), (9, 2)], 0.35),
            ((4, 4), [(5, 10), (5, 10)], 0.25),
        ]

    timed = consensus_marks(chances(11))
    assert spans(timed) == [(0, 0, 2), (1, 2, 8), (0, 8, 11), (4, 11, 18), (0, 18, 20)]
    assert [each.confidence for each in timed if each.word] == pytest.approx([0.4, 0.6])
    assert spans(consensus_marks(chances(4))) == [(0, 0, 2), (1, 2, 6), (4, 6, 18), (0, 18, 20)]
    given = consensus_marks(chances(11), words=np.array([1, 3]), improve=False)
    assert spans(given) == [(0, 0, 2), (1, 2, 8), (3, 8, 20)] and given[-1].guessed and given[-1].confidence == 0


def parse_ctm(text):
    marks = {}
    for place, _, start, length, word, *rest in map(str.split, text.splitlines()):
        mark = Mark(float(start), round(float(start) + float(length), 4), word, float(rest[0]) if rest else None)
        marks.setdefault(place, []).append(mark)
    return marks


def read_ctm(path):
    return parse_ctm(path.read_text())


def sentence(marks):
    return " ".join(mark.word for mark in marks)


def assert_true_times(found, demo):
    truth = read_ctm(demo / "corpus/words.ctm")
    right = [key for key in found if sentence(found[key]) == sentence(truth[key])]
    pairs = [pair for key in right for pair in zip(found[key], truth[key], strict=True)]
    gaps = np.abs([(ours.start - true.start, ours.stop - true.stop) for ours, true in pairs])
    assert len(right) >= 10 and np.median(gaps) < 0.03 and (gaps < 0.1).mean() > 0.9
    assert all(a.start < a.stop <= b.start for marks in found.values() for a, b in itertools.pairwise(marks))


def folders(work, system="tri"):
    return work / "data/dev", work / f"exp/{system}/graph", work / f"exp/{system}/decode_dev"


def cut_into_segments(data):
    """Pretend that each speaker's utterances lie 10 s apart in one recording, in reverse order."""
    speakers = read_keyed(data / "utt2spk")
    places = {key: (speaker, 1000.5 - 10 * int(key[-3:])) for key, speaker in speakers.items()}
    (data / "segments").write_text("".join(f"{key} {name} {at} {at + 9}\n" for key, (name, at) in places.items()))
    return places


def assert_shifted(whole, cut, places):
    wanted = {}
    for key in sorted(cut, reverse=True):
        name, at = places[key]
        wanted.setdefault(name, []).extend((round(m.start + at, 4), round(m.stop + at, 4), *m[2:]) for m in cut[key])
    assert whole == wanted


@pytest.mark.parametrize("script", ["get_ctm.sh", "get_ctm_conf.sh"])
def test_a_decodes_ctm_has_the_words_of_hyp_at_their_true_times(demo, demo_copy, script):
    decode = folders(demo_copy)[2]
    run(ROOT / "steps" / script, *folders(demo_copy))
    found = read_ctm(decode / "ctm")
    assert {key: sentence(marks) for key, marks in found.items()} == read_keyed(decode / "hyp.txt")
    assert {mark.confidence is None for marks in found.values() for mark in marks} == {script == "get_ctm.sh"}
    assert {path.name for path in decode.glob("score_*")} == {f"score_{weight}" for weight in range(5, 21)}
    for marks in (found, read_ctm(decode / "score_20/dev.ctm")):
        assert_true_times(marks, demo)


def test_confidences_leave_the_times_alone_and_are_lower_for_wrong_words(demo_copy):
    data, _, decode = arguments = folders(demo_copy, "mono")
    found = []
    for command in ("get-ctm", "get-ctm-conf"):
        call(command, *ONE_WEIGHT, "--print-silence", *arguments)
        found.append({key: [mark[:3] for mark in marks] for key, marks in read_ctm(decode / "ctm").items()})
    assert found[0] == found[1] and all(marks[0][0] == 0 for marks in found[0].values())
    text, confidences = read_keyed(data / "text"), {True: [], False: []}
    for key, marks in read_ctm(decode / "ctm").items():
        for mark in (mark for mark in marks if mark.word != "<eps>"):
            confidences[mark.word in text[key].split()].append(mark.confidence)
    assert np.mean(confidences[False]) < np.mean(confidences[True]) <= 1


@pytest.mark.parametrize("command", ["get-ctm", "get-ctm-conf"])
def test_ctm_follows_mbr_scoring_and_passes_over_an_empty_lattice(demo_copy, command):
    decode = folders(demo_copy, "mono")[2]
    (empty, _), *rest = read_lattices(decode / "lat.1.gz")
    with write_lattices(decode / "lat.1.gz") as write:
        for key, lattice in [(empty, EMPTY), *rest]:
            write(key, lattice)
    call("score", "--decode-mbr", "--min-lmwt=60", "--max-lmwt=60", *folders(demo_copy, "mono"))
    call(command, *ONE_WEIGHT, *folders(demo_copy, "mono"))
    found = {key: sentence(marks) for key, marks in read_ctm(decode / "ctm").items()}
    assert found == {key: words for key, words in read_keyed(decode / "hyp.txt").items() if words}
    assert empty not in found


@pytest.mark.parametrize("command", ["get-ctm", "get-ctm-conf"])
def test_segments_and_sclite(demo_copy, command):
    data, _, decode = arguments = folders(demo_copy, "mono")
    places = cut_into_segments(data)
    call(command, *ONE_WEIGHT, "--use-segments=false", *arguments)
    cut = read_ctm(decode / "ctm")
    call(command, *ONE_WEIGHT, *arguments)
    assert_shifted(read_ctm(decode / "ctm"), cut, places)
    (data / "reco2file_and_channel").write_text("".join({f"{name} {name}-file A\n" for name, _ in places.values()}))
    call(command, "--min-lmwt=11", "--max-lmwt=11", *arguments)
    if not shutil.which("sctk"):
        pytest.skip("sctk is not installed")
    text, order = read_keyed(data / "text"), sorted(places, key=lambda key: (f"{places[key][0]}-file", places[key][1]))
    rows = ((*places[key], text[key]) for key in order)
    (decode / "stm").write_text("".join(f"{name}-file A {name} {at} {at + 9} {words}\n" for name, at, words in rows))
    done = run("sctk", "sclite", "-r", "stm", "stm", "-h", "ctm", "ctm", "-o", "rsum", "stdout", cwd=decode)
    totals = re.findall(r"\d+", re.search(r"\| Sum .*", done.stdout)[0])
    chosen = json.loads((decode / "weights.json").read_text())
    assert (int(totals[1]), int(totals[6])) == (chosen["words"], chosen["errors"])


def test_training_ctm(demo, demo_copy):
    data, lang, ali = demo_copy / "data/train", demo_copy / "data/lang", demo_copy / "exp/tri_ali"
    run(ROOT / "steps/get_train_ctm.sh", data, lang, ali)
    cut, text = read_ctm(ali / "ctm"), read_keyed(data / "text")
    assert {key: sentence(marks) for key, marks in cut.items()} == text
    assert_true_times(cut, demo)
    places = cut_into_segments(data)
    call("get-train-ctm", data, lang, ali, demo_copy / "out")
    assert_shifted(read_ctm(demo_copy / "out/ctm"), cut, places)
    first = next(iter(text))
    (data / "text").write_text("".join(f"{key} {words}\n" for key, words in (text | {first: "SAM SAM"}).items()))
    assert f"times are estimates ({first})" in call("get-train-ctm", data, lang, ali).stderr


def test_without_position_dependent_phones(demo, demo_copy):
    data, lang, mono = demo_copy / "data", demo_copy / "plain", demo_copy / "exp/plain"
    call("prepare-lang", "--position-dependent-phones=false", data / "local/dict", "<UNK>", demo_copy / "tmp", lang)
    call("format-lm", lang, data / "local/lm.arpa.gz", lang)
    call("train-mono", "--nj=1", data / "train", lang, mono)
    call("mkgraph", lang, mono, mono / "graph")
    call("decode", "--nj=1", mono / "graph", data / "dev", mono / "decode_dev")
    call("get-train-ctm", data / "train", lang, mono)
    assert_true_times(read_ctm(mono / "ctm"), demo)
    for command in ("get-ctm", "get-ctm-conf"):
        call(command, *ONE_WEIGHT, *folders(demo_copy, "plain"))
        assert_true_times(read_ctm(mono / "decode_dev/score_12/dev.ctm"), demo)
    said = call("get-ctm", data / "dev", data / "lang", mono / "decode_dev", status=1).stderr
    assert "phones are not the model's" in said


def test_ctm_refusals(demo_copy):
    data, graph, decode = folders(demo_copy)
    assert "lacks decoded" in call("get-ctm", *ONE_WEIGHT, data.with_name("test"), graph, decode, status=1).stderr
    said = call("get-train-ctm", data, data.with_name("lang"), demo_copy / "exp/tri_ali", status=1).stderr
    assert "aligns no utterance" in said
    cut_into_segments(data)
    (data / "segments").write_text((data / "segments").read_text().replace(".", ","))
    assert "not a number of seconds" in call("get-ctm", data, graph, decode, status=1).stderr
    assert not (decode / "ctm").exists()


def test_lattice_to_ctm_conf(demo, tmp_path):
    _, graph, decode = folders(demo)
    source, names = f"ark:cd '{decode}' && gunzip -c lat.*.gz |", read_symbols(graph / "words.txt").names
    options = "--model", decode.parent / "final.mdl", "--lang", graph, "--inv-acoustic-scale=12"
    found = parse_ctm(call("lattice-to-ctm-conf", *options, source, "-").stdout)
    assert_true_times({key: [m._replace(word=names[int(m.word)]) for m in own] for key, own in found.items()}, demo)
    call("lattice-best-path", "--acoustic-scale=0.01", source, f"ark,t:{tmp_path}/given")
    given = f"ark:{tmp_path}/given"
    said = call(
        "lattice-to-ctm-conf", *options, "--decode-mbr=false", "--confidence-digits=4", source, given, "-"
    ).stdout
    assert {key: sentence(marks) for key, marks in parse_ctm(said).items()} == read_keyed(tmp_path / "given")
    assert re.search(r" [01]\.\d{4}\n$", said)
    wrong = "--model", demo / "exp/mono/final.mdl"
    assert "not of this model" in call("lattice-to-ctm-conf", *options, *wrong, source, "-", status=1).stderr


def test_ali_to_phones(demo, tmp_path):
    arguments = demo / "exp/tri_ali/final.mdl", f"ark:{demo}/exp/tri_ali/ali.1.gz"
    out, names = f"ark:{tmp_path}/out", read_symbols(demo / "data/lang/phones.txt").names
    call("ali-to-phones", *arguments, out)
    phones = dict(kaldi_native_io.SequentialInt32VectorReader(out))
    call("ali-to-phones", "--per-frame", *arguments, out)
    frames = dict(kaldi_native_io.SequentialInt32VectorReader(out))
    marks = parse_ctm(call("ali-to-phones", "--ctm-output", *arguments, "-").stdout)
    for kind in ("ark", "ark,t"):
        call("ali-to-phones", "--write-lengths", *arguments, f"{kind}:{tmp_path}/out")
        for key, pairs in kaldi_native_io.SequentialInt32PairVectorReader(out):
            assert [phone for phone, _ in pairs] == phones[key] == [int(mark.word) for mark in marks[key]]
            assert [phone for phone, length in pairs for _ in range(length)] == frames[key]
            assert [mark.stop for mark in marks[key]] == pytest.approx(np.cumsum([n for _, n in pairs]) / 100)
    lexicon, text = read_keyed(demo / "data/local/dict/lexicon.txt"), read_keyed(demo / "data/train/text")
    truth, silence, gaps = read_ctm(demo / "corpus/phones.ctm"), load_model(arguments[0]).silence, []
    for key, own in marks.items():
        heard = [mark._replace(word=names[int(mark.word)][:-2]) for mark in own if int(mark.word) not in silence]
        assert sentence(heard) == " ".join(lexicon[word] for word in text[key].split())
        if sentence(heard) == sentence(truth[key]):
            gaps += [abs(ours.start - true.start) for ours, true in zip(heard, truth[key], strict=True)]
    assert len(gaps) > 100 and np.median(gaps) < 0.03
    assert (
        "exclude each other" in call("ali-to-phones", "--per-frame", "--ctm-output", *arguments, "-", status=2).stderr
    )


def test_ali_to_pdf(demo, tmp_path):
    """In a monophone model, a pdf belongs to one phone, whose three are passed in order."""
    arguments, out = (demo / "exp/mono_ali/final.mdl", f"ark:{demo}/exp/mono_ali/ali.1.gz"), f"ark:{tmp_path}/out"
    model, names = load_model(arguments[0]), read_symbols(demo / "data/lang/phones.txt").names
    call("ali-to-pdf", *arguments, out)
    pdfs = dict(kaldi_native_io.SequentialInt32VectorReader(out))
    call("ali-to-phones", "--write-lengths", *arguments, out)
    passed = {}
    for key, pairs in kaldi_native_io.SequentialInt32PairVectorReader(out):
        stops = np.cumsum([length for _, length in pairs])
        assert stops[-1] == len(pdfs[key]) and 0 <= min(pdfs[key]) <= max(pdfs[key]) < model.acoustic.num_pdfs
        for (phone, length), stop in zip(pairs, stops, strict=True):
            own = tuple(dict.fromkeys(pdfs[key][stop - length : stop]))
            assert phone in model.silence or passed.setdefault(names[phone][:-2], own) == own
    assert len({pdf for own in passed.values() for pdf in own}) == 3 * len(passed) > 60
    said = call(
        "ali-to-pdf", arguments[0], f"ark:{demo}/exp/tri_ali/ali.1.gz", f"ark:{tmp_path}/other", status=1
    ).stderr
    assert "not of this model" in said and not (tmp_path / "other").exists()
