"""The pieces under transcribe and align, each against a plain way of doing the same."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_search import PDFS, decoder_for, random_graph

from fenone import FenoneError, Phone, Transcript, Word
from fenone.features.frontend import compute_features
from fenone.features.options import FbankOptions, MfccOptions, PlpOptions
from fenone.features.transforms import cmvn_stats
from fenone.io.audio import Audio, resample
from fenone.io.textgrid import Interval
from fenone.recognizer.anchors import find_cuts
from fenone.recognizer.means import Conditions
from fenone.recognizer.pauses import LONGEST, Pauses
from fenone.recognizer.sound import Ear, as_samples, hear
from fenone.recognizer.timing import Timing, learn_timing, spectral_change
from fenone.recognizer.transcribe_files import find_items
from fenone.recognizer.writers import cues, transcript_lines
from fenone.search.options import Pruning

seeds = st.integers(0, 2**32)
PAUSES = Pauses(0.01, skip_muted=True)


def in_chunks(samples, frontend, rate, sizes):
    ear = Ear(frontend, rate)
    return ear.finish([ear.feed(chunk) for chunk in np.split(samples, np.cumsum(sizes, dtype=int))])


@given(
    seeds,
    st.sampled_from([8000, 11025, 16000, 44100, 48000]),
    st.sampled_from([MfccOptions, FbankOptions]),
    st.booleans(),
    st.lists(st.integers(0, 3000), max_size=8),
)
def test_chunks_give_the_features_of_the_whole(seed, rate, kind, snip_edges, sizes):
    samples = 3000 * np.random.default_rng(seed).standard_normal(rate // 5 + seed % 500, np.float32)
    frontend = kind(dither=0.0, snip_edges=snip_edges, high_freq=3500.0)
    frames = in_chunks(samples, frontend, rate, sizes)
    whole = compute_features(resample(Audio(samples, rate), 16000).samples, frontend)
    assert frames.features == pytest.approx(whole, abs=0.02)
    assert (frames.spans[0, 0], frames.spans[-1, 1]) == (0, len(samples) / rate)
    assert frames.spans[1, 0] == pytest.approx(0.0175 if snip_edges else 0.01)  # between two windows' centres


def test_dither_does_not_depend_on_the_chunks():
    first, second = (in_chunks(np.zeros(4000, np.float32), MfccOptions(), 16000, sizes) for sizes in ([], [1, 777]))
    assert first.features == pytest.approx(second.features, abs=1e-3) and first.features.std(axis=0).min() > 0


def test_every_kind_of_array_is_put_on_one_scale():
    pcm = np.arange(-3000, 3000, 7, dtype=np.int16)
    stereo = np.column_stack((pcm, 0 * pcm))
    for form in (pcm.tobytes(), pcm / 32768, pcm.astype(">i2"), pcm.astype(np.int32) << 16, stereo, stereo.T):
        assert as_samples(form).tolist() == pcm.tolist()
    assert not as_samples(stereo, 1).any()
    for bad in (b"odd", pcm.astype(np.uint8), np.zeros((2, 2, 2)), np.array([np.nan]), ["words"], None):
        with pytest.raises(FenoneError):
            as_samples(bad)


@given(seeds, st.lists(st.integers(0, 5), min_size=1, max_size=5), st.sampled_from([1.0, 3.0, np.inf]))
def test_a_search_that_goes_on_equals_one_search(seed, steps, beam):
    random, pruning = np.random.default_rng(seed), Pruning(beam, 4, 1)
    fst, scores = random_graph(random, 8, 40), random.normal(size=(1 + sum(steps), PDFS))
    growing, whole = decoder_for(fst), decoder_for(fst)
    growing.search(scores[:1], 0.7, pruning)
    for stop in 1 + np.cumsum(steps):
        alive = whole.search(scores[:stop], 0.7, pruning)
        assert growing.extend(scores[:stop], pruning) == alive
        for ended in (True, False) * alive:
            ours, theirs = (each.best_path(ended=ended) for each in (growing, whole))
            assert (ours.labels.tolist(), ours.graph_cost) == (theirs.labels.tolist(), theirs.graph_cost)


def bursts(layout, seed=0):
    """Noise, loud in every second stretch of these lengths."""
    levels = np.repeat(np.resize([0.002, 0.1], len(layout)), (16000 * np.array(layout)).astype(int))
    return hear(levels * np.random.default_rng(seed).standard_normal(len(levels)), MfccOptions(), 16000).frames


@settings(max_examples=10)
@given(st.lists(st.tuples(st.floats(0.45, 3), st.floats(0.2, 1.2)), min_size=14, max_size=20))
def test_cuts_fall_in_pauses_and_no_sound_is_dropped(pairs):
    layout = [*itertools.chain(*pairs), 0.5]
    frames, loud = bursts(layout), np.cumsum(layout)[:-1].reshape(-1, 2)
    pieces = PAUSES.pieces(PAUSES.speech(frames))
    for start, end in loud:
        [piece] = [each for each in pieces if each.spans[0, 0] < start and end < each.spans[-1, 1]]
        assert np.count_nonzero((piece.spans[:, 1] > start) & (piece.spans[:, 0] < end)) >= 100 * (end - start) - 1
    assert len(pieces) in (1, len(pairs)) and max(map(len, pieces)) <= 100 * LONGEST


def test_sound_without_pauses_is_cut_too_and_steady_noise_is_no_speech():
    frames = bursts([0.1, 0.1] * 200)
    pieces = PAUSES.pieces(frames)
    assert sum(map(len, pieces)) == len(frames) and max(map(len, pieces)) <= 100 * LONGEST
    assert not len(PAUSES.speech(bursts([5.0])))


def test_a_short_piece_gets_a_better_mean_than_its_own_unless_the_microphone_is_new():
    random = np.random.default_rng(0)

    def utterance(mean):  # five sounds of ten frames
        return cmvn_stats((mean + 3 * random.normal(size=(5, 12))).repeat(10, axis=0))

    trained = [[utterance(mean) for _ in range(30)] for mean in random.normal(size=(40, 12))]
    conditions = Conditions.of([(sum(own), own) for own in trained], has_muted=False)
    for shift, most in ((0, 0.7), (30, 1.05)):
        means = random.normal(size=(200, 12)) + shift
        own = [utterance(mean) for mean in means]
        drawn = np.array([conditions.speaker_stats([each])[0][0, :-1] for each in own])
        plain = np.array([each[0, :-1] / each[0, -1] for each in own])
        assert np.abs(drawn - means).mean() < most * np.abs(plain - means).mean()


@given(st.lists(st.integers(1, 4), max_size=60), st.lists(st.integers(1, 4), max_size=60), seeds)
def test_anchors_cut_both_sides_in_order(words, heard, seed):
    edges = np.random.default_rng(seed).integers(0, 30, 2 * len(heard) + 1).cumsum()
    cuts = np.array(find_cuts(words, heard, edges[:-1].reshape(-1, 2), int(edges[-1]) + 1, 20, 100))
    assert cuts[0].tolist() == [0, 0] and cuts[-1].tolist() == [edges[-1] + 1, len(words)]
    assert np.diff(cuts, axis=0).min() >= 0


def test_a_text_that_repeats_is_anchored_in_its_own_place():
    words = [*range(1, 11)] * 30
    heard = [0 if number % 17 == 5 else word for number, word in enumerate(words)]
    cuts = find_cuts(words, heard, 50 * np.arange(300)[:, None] + [10, 40], 15000, 20, 1500)
    assert len(cuts) > 200 and all(frame == 50 * word for frame, word in cuts)


@given(seeds, st.lists(st.integers(1, 6), min_size=2, max_size=4))
def test_refined_boundaries_are_the_best_that_keep_their_order(seed, lengths):
    random, edges = np.random.default_rng(seed), np.cumsum([0, *lengths])
    change, offset = random.lognormal(0, 2, edges[-1]), random.uniform(-0.004, 0.004)

    def gain(inner):
        return (np.log(change[[*inner]]) - 0.5 * (inner - edges[1:-1] - 100 * offset) ** 2).sum()

    ways = itertools.product(*(range(edge - 3, edge + 4) for edge in edges[1:-1]))
    best = max((way for way in ways if (np.diff([0, *way, edges[-1]]) >= np.minimum(lengths, 2)).all()), key=gain)
    assert Timing(0.01, {"a": offset}).refined(edges, "a" * len(lengths), change, 0.01).tolist() == [
        0,
        *best,
        edges[-1],
    ]


@pytest.mark.parametrize("frontend", [MfccOptions(htk_compat=True), FbankOptions(use_log_fbank=False), PlpOptions()])
def test_the_sharpest_change_is_at_an_onset(frontend):
    levels = np.repeat([0.001, 0.1, 0.001], 4000)
    frames = hear(levels * np.random.default_rng(0).standard_normal(12000), frontend, 16000).frames
    assert frames.spans[spectral_change(frames, frontend).argmax(), 0] == pytest.approx(0.25, abs=0.015)


def test_offsets_are_learnt_by_pair_and_a_wrong_phone_does_no_harm():
    found = [Phone("a", 0.1, 0.2), Phone("t", 0.2, 0.3), Phone("x", 0.3, 0.4), Phone("a", 0.4, 0.5)]
    true = [Interval(0.1, 0.23, "a"), Interval(0.23, 0.38, "t"), Interval(0.38, 0.51, "a")]
    timing, count = learn_timing([(found, true)] * 50)
    expected = {" a": 0.0, "a t": 0.03, "x a": -0.02, "a ": 0.01}
    assert count == 200 and {key: timing.offsets[key] for key in expected} == pytest.approx(expected, abs=0.001)


def test_the_formats_spell_times_and_awkward_words():
    words = Word("<UNK>", 3599.9996, 3600.5, 0.25), Word('"R&D"', 3600.5, 3601.0, 1.0), Word("да", 3603, 3604.25, 0.5)

    def lines(kind):
        return list(transcript_lines(kind, "talk", "a b.wav", Transcript(words, 3605.0)))

    assert lines("srt")[:4] == ["1", "01:00:00,000 --> 01:00:01,000", '<UNK> "R&D"', ""]
    assert lines("vtt")[:5] == ["WEBVTT", "", "1", "01:00:00.000 --> 01:00:01.000", '&lt;UNK&gt; "R&amp;D"']
    assert lines("ctm")[2] == "talk 1 3603.000 1.250 да 0.50"
    assert [Word(**each) for each in json.loads(*lines("json"))["words"]] == list(words)


def test_a_subtitle_is_short():
    words = [Word("abcdefghi", n / 5, (n + 1) / 5) for n in range(20)] + [Word("a", 4 + n, 5 + n) for n in range(9)]
    assert [len(cue) for cue in cues(words)] == [8, 8, 9, 4]


def test_files_of_one_stem_get_names_of_their_own(tmp_path):
    names = "a/one.wav", "b/one.wav", "b/one.flac", "a/two words.wav", "x/c/three.wav", "y/c/three.wav"
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    found = [each.name for each in find_items([tmp_path / name for name in (*names, names[0])])]
    assert found == ["a-one", "b-one", "2-b-one", "two_words", "x-c-three", "y-c-three"]
