"""The decoder against OpenFst's shortest path, and its lattices against enumeration."""

import math

import kaldifst
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fenone.base.errors import FenoneError
from fenone.fst.arrays import FstBuilder, final_costs
from fenone.search.decoder import Decoder
from fenone.search.graph import SearchGraph
from fenone.search.options import Pruning

PDFS = 4
UNPRUNED = Pruning(math.inf, 1 << 30, 0)
seeds = st.integers(0, 2**32)


def random_graph(random, states, arcs, words=3):
    """Epsilon arcs follow a hidden order, so they have no cycle. Some costs are negative."""
    rank = random.permutation(states)
    builder = FstBuilder()
    for source, target in random.integers(states, size=(arcs, 2)):
        label = 0 if rank[source] < rank[target] and random.random() < 0.5 else random.integers(1, PDFS + 1)
        builder.add(source, target, label, random.integers(words + 1) * (random.random() < 0.6), random.uniform(-1, 3))
    finals = random.choice(states, max(1, states // 2), replace=False)
    return builder.build(int(random.integers(states)), final_costs(states, finals, random.uniform(0, 2, len(finals))))


def decoder_for(fst):
    return Decoder(SearchGraph.of(fst, fst.arcs["ilabel"] - 1))


def openfst_cost(fst, scores, scale):
    frames = [f"{t} {t + 1} {p + 1} {p + 1} {-scale * score}" for (t, p), score in np.ndenumerate(scores)]
    acoustics = kaldifst.compile("\n".join([*frames, str(len(scores))]))
    graph = kaldifst.StdVectorFst()
    for cost in fst.final:
        graph.set_final(graph.add_state(), float(cost))
    graph.start = fst.start
    for source, (ilabel, olabel, weight, target) in zip(fst.source.tolist(), fst.arcs.tolist(), strict=True):
        graph.add_arc(source, kaldifst.StdArc(ilabel, olabel, weight, target))
    best = kaldifst.shortest_path(kaldifst.compose(acoustics, graph))
    return kaldifst.get_linear_symbol_sequence(best)[3].value if best.num_states else math.inf


def all_paths(fst, scores):
    """(words, labels, graph cost, acoustic cost) of every complete path."""

    def walk(state, words, labels, graph, acoustic):
        if len(labels) == len(scores) and np.isfinite(fst.final[state]):
            yield words, labels, graph + float(fst.final[state]), acoustic
        for ilabel, olabel, weight, target in fst.arcs[fst.offsets[state] : fst.offsets[state + 1]].tolist():
            if not ilabel or len(labels) < len(scores):
                heard = -float(scores[len(labels), ilabel - 1]) if ilabel else 0
                more = words + (olabel,) * bool(olabel), labels + (ilabel,) * bool(ilabel)
                yield from walk(target, *more, graph + weight, acoustic + heard)

    return list(walk(fst.start, (), (), 0.0, 0.0))


def lattice_paths(lattice, state=0, arcs=()):
    if state == lattice.num_states - 1:
        yield lattice.hypothesis(np.array(arcs, int))
    for arc in range(lattice.offsets[state], lattice.offsets[state + 1]):
        yield from lattice_paths(lattice, lattice.target[arc], (*arcs, arc))


@settings(max_examples=300)
@given(seeds, st.integers(1, 12), st.integers(1, 15))
def test_unpruned_cost_is_openfsts_shortest_path(seed, states, frames):
    random = np.random.default_rng(seed)
    fst, scores = random_graph(random, states, 3 * states), random.normal(-5, 3, (frames, PDFS))
    decoder, expected = decoder_for(fst), openfst_cost(fst, scores, 0.7)
    decoder.search(scores, 0.7, UNPRUNED)
    assert decoder.reached_final == math.isfinite(expected)
    if decoder.reached_final:
        path = decoder.best_path()
        assert path.graph_cost + 0.7 * path.acoustic_cost == pytest.approx(expected, abs=1e-3)
        assert path.acoustic_cost == pytest.approx(-scores[np.arange(frames), path.labels - 1].sum(), abs=1e-3)


@settings(max_examples=300)
@given(seeds, st.integers(1, 5), st.integers(0, 5), st.sampled_from([0.5, 2.0, 5.0, 50.0]))
def test_lattice_has_every_word_sequence_within_the_beam_once_at_its_best_cost(seed, states, frames, beam):
    random = np.random.default_rng(seed)
    fst, scores = random_graph(random, states, 2 * states + 1), random.normal(-5, 2, (frames, PDFS)).astype("f")
    paths = all_paths(fst, scores)
    decoder = decoder_for(fst)
    decoder.search(scores, 0.5, UNPRUNED)
    assert decoder.reached_final == bool(paths)
    if not paths:
        return
    best = {}
    for words, _, graph, acoustic in paths:
        best[words] = min(best.get(words, math.inf), graph + 0.5 * acoustic)
    found = list(lattice_paths(decoder.lattice(beam)))
    costs = {tuple(each.words): each.graph_cost + 0.5 * each.acoustic_cost for each in found}
    assert len(costs) == len(found)
    for words, cost in best.items():
        if cost <= min(best.values()) + beam:
            assert costs[words] == pytest.approx(cost, abs=2e-3)
    for each in found:  # nothing is invented
        real = [path[2:] for path in paths if path[:2] == (tuple(each.words), tuple(each.labels))]
        assert np.abs(np.array(real) - (each.graph_cost, each.acoustic_cost)).max(axis=1).min() < 5e-3


@settings(max_examples=200)
@given(seeds, st.floats(0, 6), st.integers(1, 30), st.integers(0, 5))
def test_under_any_pruning_the_lattices_best_path_is_the_one_best(seed, beam, max_active, min_active):
    random = np.random.default_rng(seed)
    fst = random_graph(random, 60, 300, words=20)
    decoder = decoder_for(fst)
    for frames in (40, 7):  # the scratch space must be clean for a second utterance
        scores = random.normal(-5, 3, (frames, PDFS))
        if not decoder.search(scores, 0.5, Pruning(beam, max_active, min_active)):
            continue
        one, other = decoder.best_path(), decoder.lattice(2.0).best_path(0.5)
        cost = one.graph_cost + 0.5 * one.acoustic_cost
        assert other.graph_cost + 0.5 * other.acoustic_cost == pytest.approx(cost, abs=5e-3)
        assert len(one.labels) == len(other.labels) == frames
        if decoder.reached_final:
            assert cost >= openfst_cost(fst, scores, 0.5) - 1e-3


def two_roads():
    """Word 1 starts cheaply; word 2 starts dearly, on pdf 1."""
    builder = FstBuilder()
    builder.add([0, 0, 1, 2], [1, 2, 1, 2], [1, 2, 1, 2], [1, 2, 0, 0], [0, 5, 0, 0])
    return builder.build(0, final_costs(3, [1, 2]))


@pytest.mark.parametrize(
    ("pruning", "word"),
    [(Pruning(10, 9, 0), 2), (Pruning(3, 9, 0), 1), (Pruning(10, 1, 0), 1), (Pruning(3, 9, 2), 2)],
    ids=["wide", "beam", "max-active", "min-active"],
)
def test_each_kind_of_pruning_takes_effect(pruning, word):
    decoder = decoder_for(two_roads())
    decoder.search(np.tile([-1.0, 0.0], (20, 1)), 1.0, pruning)
    assert decoder.best_path().words.tolist() == [word]


def test_costs_stay_exact_over_an_hour_of_frames():
    scores = np.tile([-90.0, -90.0], (360_000, 1))
    scores[-1, 1] += 5.01
    decoder = decoder_for(two_roads())
    decoder.search(scores, 1.0, UNPRUNED)
    assert decoder.best_path().words.tolist() == [2]


def test_an_epsilon_cycle_and_too_few_pdfs_are_refused():
    builder = FstBuilder()
    builder.add([0, 1], [1, 0], 0, 0, 1.0)
    with pytest.raises(FenoneError, match="cycle"):
        decoder_for(builder.build(0, final_costs(2, [1])))
    with pytest.raises(FenoneError, match="needs 2 pdfs"):
        decoder_for(two_roads()).search(np.zeros((3, 1)), 1.0, UNPRUNED)


@pytest.mark.parametrize("words", [[3, 2, 5], [2, 5, 3]])
def test_of_tied_homophones_the_first_word_is_chosen(words):
    builder = FstBuilder()
    builder.add(0, 1, 1, words, 0.7)
    decoder = decoder_for(builder.build(0, final_costs(2, [1])))
    decoder.search(np.zeros((1, 1)), 1.0, UNPRUNED)
    assert decoder.best_path().words.tolist() == decoder.lattice(1.0).best_path(1.0).words.tolist() == [2]
