"""Boundaries: targets, peaks, the scorer against a matching oracle, and the readers of phone times."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inprocess import call, put, refused
from scipy.optimize import linear_sum_assignment

from fenone.base.errors import FenoneError
from fenone.corpus.datadir import DataDir
from fenone.io.textgrid import Interval, TextGrid, Tier, read_textgrid, write_textgrid
from fenone.methods.boundary_marks import Clock, read_marks
from fenone.methods.boundary_options import MarkOptions
from fenone.scoring.boundaries import Agreement, peaks, targets

frames = st.sets(st.integers(0, 40), max_size=20).map(sorted)

SHORT = """File type = "ooTextFile"
Object class = "TextGrid"

0
1
<exists>
2
"IntervalTier"
"words"
0
1
1
0
1
"say ""a"" [1] ! 2"
"IntervalTier"
"Phones"
0
1
3
0
0.25
""
0.25
5e-1
"ə"
0.5
1
""
"""
FORMS = {
    "u.TextGrid": SHORT,
    "u.phn": "0 4000 h#\n4000 8000 ə\n8000 16000 h#\n",
    "all.ctm": ";; a comment\nu A 0.25 0.25 ə 0.9\n",
    "all.tsv": "utterance\tstart\tend\tprobability\tversion\nu\t0\t.25\t1\t1\nu\t.25\t.5\t.6\t1\nu\t.5\t1\t.7\t1\n",
}


def inner_times(path, data=None, **options):
    return {
        key: marks.inner().round(6).tolist() for key, marks in read_marks(path, MarkOptions(**options), data).items()
    }


def test_targets_are_the_papers():
    assert targets(np.array([0, 3, 4, 8]), 9).tolist() == [1, 0.5, 0.5, 1, 1, 0.5, 0, 0.5, 1]
    assert not targets(np.array([], int), 3).any()


@given(st.lists(st.integers(0, 4), min_size=1, max_size=15))
def test_peaks_are_local_maxima_above_the_threshold(levels):
    def is_peak(frame):
        later = next((level for level in levels[frame:] if level != levels[frame]), -1)
        return levels[frame] > max(levels[frame - 1], later, 1)

    assert peaks(np.array(levels) / 4, 0.25).tolist() == list(filter(is_peak, range(1, len(levels))))


@settings(max_examples=300)
@given(frames, frames, st.integers(0, 4))
def test_hits_are_a_largest_matching(reference, found, tolerance):
    def may_hit(true, ours):
        passed = [each for each in reference if each != true and min(true, ours) <= each <= max(true, ours)]
        return abs(true - ours) <= tolerance and not passed

    allowed = np.array([[may_hit(a, b) for b in found] for a in reference]).reshape(len(reference), len(found))
    counted = Agreement.of(*(0.0075 + np.array(each) / 100 for each in (reference, found)), tolerance / 100)
    assert counted == Agreement(len(reference), len(found), allowed[linear_sum_assignment(allowed, True)].sum())


def test_measures():
    """Hits, insertions and deletions are in the proportions of the paper's table 1."""
    measures = Agreement(3605, 3328, 3114).measures()
    expected = {"Acc": 80.44, "Cor": 86.38, "precision": 93.57, "recall": 86.38, "F1": 89.83, "R-value": 90.08}
    assert measures == pytest.approx(expected, abs=0.01)
    assert set(Agreement(5, 5, 5).measures().values()) == {100}


@given(frames)
def test_frames_and_times_are_inverse(some):
    clock, some = Clock(0.01, 0.0075), np.array(some, int) + 3
    assert clock.frames(clock.marks(some, 50), 50).tolist() == some.tolist()


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize(("encoding", "ending"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_every_form_gives_the_same_boundaries(tmp_path, name, encoding, ending):
    assert inner_times(put(tmp_path / name, FORMS[name].replace("\n", ending).encode(encoding))) == {"u": [0.25, 0.5]}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("u.phn", "0 0.25 a\n", "u.phn:1: its times are not in samples"),
        ("u.phn", "0 10 a\n20 15 b\n", "u.phn:2: this phone ends before it starts"),
        ("u.phn", "", "holds no phones"),
        ("a.ctm", "u 1 0,25 0,25 a\n", "a.ctm:1: this line is not ID CHANNEL"),
        ("a.ctm", "u 1 0 nan a\n", "a.ctm:1: this line is not ID CHANNEL"),
        ("a.ctm", "u A 0 1 a\nu B 0 1 a\n", "a.ctm:2: 'u' has two channels"),
        ("a.ctm", "", "holds no phone times"),
        ("a.tsv", FORMS["all.tsv"].replace("\t1\n", "\t99\n"), "version"),
        ("u.TextGrid", SHORT.replace("0.25", "0,25"), "u.TextGrid:22: '0,25' is not a number"),
        ("u.TextGrid", SHORT[:-8], "cut off"),
        ("u.TextGrid", SHORT.replace("\n3\n", "\n2\n"), "more than the TextGrid's sizes promise"),
        ("u.TextGrid", SHORT.replace("Phones", "notes"), "--tier"),
        ("u.TextGrid", "ooBinaryFile\x08TextGrid", "binary"),
        ("u.TextGrid", "hello", "no TextGrid"),
    ],
)
def test_bad_files_are_refused(tmp_path, name, content, message):
    path = put(tmp_path / name, content)
    assert message in refused("score-boundaries", path, path)


@settings(max_examples=100)
@given(st.integers(0, len(SHORT)), st.integers(0, 6), st.text('"\n 0-e.![x', max_size=3))
def test_a_damaged_textgrid_is_read_or_refused(tmp_path_factory, place, lost, added):
    path = put(tmp_path_factory.getbasetemp() / "damaged.TextGrid", SHORT[:place] + added + SHORT[place + lost :])
    try:
        assert all(each.start <= each.end for tier in read_textgrid(path).tiers for each in tier.intervals)
    except FenoneError as error:
        assert error.file and error.remedy


def test_a_written_textgrid_has_no_gap_and_is_read_back(tmp_path):
    said, points = Interval(0.25, 0.5, 'two\n"lines" = 3'), Tier("tones", [Interval(0.3, 0.3, "H*")], True)
    write_textgrid(tmp_path / "u", TextGrid(0, 1, [Tier("a", [said, Interval(0.4, 1.2, "b")]), points]))
    expected = [Tier("a", [Interval(0, 0.25), said, Interval(0.5, 1, "b")]), points]
    assert read_textgrid(tmp_path / "u") == TextGrid(0, 1, expected)
    assert read_textgrid(put(tmp_path / "short", SHORT)).tiers[0].intervals == [(0, 1, 'say "a" [1] ! 2')]


def test_files_meet_utterances_by_id_by_audio_name_and_by_segment(tmp_path):
    for speaker, first in (("FCJF0", 4000), ("MDAB0", 2000)):
        put(tmp_path / f"timit/DR1/{speaker}/SA1.PHN", f"0 {first} h#\n{first} 8000 a\n8000 16000 h#\n")
    put(tmp_path / "timit/DR1/._SA1.PHN", b"\0\5")
    assert inner_times(tmp_path / "timit", phn_rate=8000) == {"FCJF0_SA1": [0.5, 1], "MDAB0_SA1": [0.25, 1]}
    audio = {"fcjf0_sa1": "x.wav", "other": "/timit/MDAB0/SA1.WAV", "unknown": "y.wav"}
    data = DataDir(tmp_path, {"utt2spk": dict.fromkeys(audio, "s"), "wav.scp": audio})
    assert inner_times(tmp_path / "timit", data) == {"fcjf0_sa1": [0.25, 0.5], "other": [0.125, 0.5]}
    segments = {"a": "u 0.1 0.4", "b": "u 0.4 1"}
    data = DataDir(tmp_path, {"utt2spk": dict.fromkeys(segments, "s"), "segments": segments})
    assert inner_times(put(tmp_path / "u.TextGrid", SHORT), data) == {"a": [0.15], "b": [0.1]}


def test_the_scorer_counts_a_missing_utterance_as_missed(tmp_path):
    reference = put(tmp_path / "true.ctm", "u 1 0.25 0.25 a\nv 1 0.1 0.1 a\n")
    found = put(tmp_path / "found.ctm", "u 1 0.23 0.03 a\nu 1 0.26 0.27 a\n")
    for tolerance, counts in ((0.02, [1, 3, 2, 4]), (0.03, [2, 2, 1, 4])):
        done = call("score-boundaries", "--tolerance", tolerance, reference, found)
        assert np.loadtxt(io.StringIO(done.stdout), skiprows=1, usecols=range(7, 11), delimiter="\t").tolist() == counts
        assert "lacks 1 utterances" in done.stderr
    assert "shares no utterance" in refused("score-boundaries", reference, put(found, "w 1 0 1 a\n"))
