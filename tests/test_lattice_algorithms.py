"""Lattice algorithms against lists of every path."""

import itertools
import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lattices import (
    EMPTY,
    arc_lists,
    build,
    dense_lattice,
    distance,
    expected_errors,
    path_of,
    paths,
    side_by_side,
    tiny_lattices,
)

from fenone.base.errors import FenoneError
from fenone.lattice import mbr, oracle
from fenone.lattice.mbr import consensus
from fenone.lattice.nbest import best_paths
from fenone.lattice.oracle import oracle_path

SCALES = st.sampled_from([0.125, 1.0])
SENTENCES = st.lists(st.integers(1, 4), max_size=6)
many = settings(max_examples=200)


@given(tiny_lattices(), SCALES, st.sampled_from([-1.0, 0.0, 2.0]))
def test_best_path(lattice, scale, penalty):
    best = path_of(lattice, lattice.best_arcs(lattice.arc_costs(scale, penalty)))
    assert best in paths(lattice)
    assert best.cost(scale, penalty) == min(path.cost(scale, penalty) for path in paths(lattice))


@many
@given(tiny_lattices(), SCALES, st.integers(1, 60))
def test_n_best(lattice, scale, count):
    found = [tuple(arcs) for arcs in best_paths(lattice, lattice.arc_costs(scale), count)]
    assert len(set(found)) == len(found) and set(found) <= set(arc_lists(lattice))
    wanted = sorted(path.cost(scale) for path in paths(lattice))[:count]
    assert [path_of(lattice, arcs).cost(scale) for arcs in found] == wanted
    assert paths(lattice.chain(np.array(found[-1]))) == [path_of(lattice, found[-1])]


def test_n_best_when_candidates_are_thrown_away():
    lattice = dense_lattice(3, 24, 50)
    found = [path_of(lattice, arcs).cost() for arcs in best_paths(lattice, lattice.arc_costs(1), 200)]
    assert found == pytest.approx(sorted(path.cost() for path in paths(lattice))[:200])


@many
@given(tiny_lattices(), SCALES, st.sampled_from([0.0, 0.5, 2.0, math.inf]))
def test_pruning_keeps_just_the_arcs_of_paths_within_the_beam(lattice, scale, beam):
    costs = {arcs: path_of(lattice, arcs).cost(scale) for arcs in arc_lists(lattice)}
    kept = {arc for arcs, cost in costs.items() if cost <= min(costs.values()) + beam for arc in arcs}
    pruned = lattice.pruned(lattice.arc_costs(scale), beam)
    assert len(pruned.word) == len(kept)
    assert paths(pruned) == sorted(path_of(lattice, arcs) for arcs in costs if kept.issuperset(arcs))


def test_a_beam_of_zero_survives_rounding():
    lattice = dense_lattice(200, 3, 50)
    costs = lattice.arc_costs(1 / 13)
    assert paths(lattice.pruned(costs, 0)) == [path_of(lattice, lattice.best_arcs(costs))]


@given(tiny_lattices(), SCALES)
def test_posteriors(lattice, scale):
    wanted, total = np.zeros(len(lattice.word)), 0.0
    for arcs in arc_lists(lattice):
        weight = math.exp(-path_of(lattice, arcs).cost(scale))
        wanted[list(arcs)] += weight
        total += weight
    assert lattice.arc_posteriors(lattice.arc_costs(scale)) == pytest.approx(wanted / total)


@many
@given(tiny_lattices(), SENTENCES, st.sampled_from([(), (2,)]))
def test_oracle(lattice, reference, wildcards):
    def errors(words):
        return distance(*([word for word in each if word not in wildcards] for each in (reference, words)))

    words, arcs = oracle_path(lattice, reference, wildcards)
    assert tuple(arcs) in set(arc_lists(lattice))
    assert errors(words) == errors(path_of(lattice, arcs).words) == min(errors(path.words) for path in paths(lattice))


def best_and_mbr(lattice, scale):
    costs = lattice.arc_costs(scale)
    best, result = consensus(lattice, costs, improve=False), consensus(lattice, costs)
    assert best.words.tolist() == lattice.best_path(scale).words.tolist()
    assert result.posteriors.sum(axis=1) == pytest.approx(1)
    assert lattice.word[result.arcs].tolist() == result.words.tolist()
    return best, result


@settings(max_examples=1000)
@given(tiny_lattices(), SCALES)
def test_mbr_is_no_worse_than_the_best_path(lattice, scale):
    best, result = best_and_mbr(lattice, scale)
    assert result.risk == pytest.approx(expected_errors(lattice, result.words, scale), abs=1e-3)
    assert result.risk <= expected_errors(lattice, best.words, scale) + 1e-3


@many
@given(tiny_lattices(), SCALES)
def test_mbr_of_a_lattice_too_large_to_unfold_lowers_an_upper_bound(lattice, scale):
    with mock.patch.object(mbr, "_MOST_TREE_CELLS", 0):
        best, result = best_and_mbr(lattice, scale)
    assert expected_errors(lattice, result.words, scale) - 1e-9 <= result.risk <= best.risk + 1e-4


@pytest.mark.parametrize(
    ("chances", "words", "confidences"),
    [
        ({(1, 2, 3): 0.4, (1, 4, 2): 0.0001, (1, 4, 1): 0.3, (1, 4, 4): 0.2999}, [1, 4, 3], [1, 0.6, 0.4]),
        ({(1, 2): 0.4, (1, 3, 2): 0.3, (4, 3, 2): 0.3}, [1, 3, 2], [0.7, 0.6, 1]),
        ({(1, 3, 2): 0.4, (1, 2): 0.35, (1, 4): 0.25}, [1, 2], [1, 0.75]),
        ({(): 0.7, (1,): 0.3}, [], []),
    ],
)
def test_mbr_equals_brute_force_in_clear_cases(chances, words, confidences):
    lattice = side_by_side([(sentence, -math.log(chance), 0) for sentence, chance in chances.items()])
    candidates = (each for size in range(5) for each in itertools.product(range(1, 5), repeat=size))
    result = consensus(lattice, lattice.arc_costs(1))
    assert result.words.tolist() == words == list(min(candidates, key=lambda each: expected_errors(lattice, each)))
    assert result.confidences == pytest.approx(confidences, abs=1e-3)


@given(tiny_lattices(), st.sampled_from([0.0, 1.0]))
def test_mbr_within_a_beam_is_mbr_of_the_pruned_lattice(lattice, beam):
    costs = lattice.arc_costs(1)
    pruned = lattice.pruned(costs, beam)
    ours, theirs = consensus(lattice, costs, beam=beam), consensus(pruned, pruned.arc_costs(1))
    assert ours.words.tolist() == theirs.words.tolist() and ours.risk == pytest.approx(theirs.risk)


def test_mbr_with_paths_too_unlikely_for_a_float():
    lattice = side_by_side([((1, 2), 5000, 0), ((3,), 9000, 0), ((2, 2), 5740, 0)])
    result = consensus(lattice, lattice.arc_costs(1))
    assert (result.words.tolist(), result.confidences.tolist()) == ([1, 2], [1, 1])


def test_large_lattices():
    lattice = dense_lattice(40, 32, 500)
    costs = lattice.arc_costs(1)
    best = lattice.best_path(1).words
    assert len(lattice.word) > 39_000
    assert len(list(best_paths(lattice, np.zeros(len(costs)), 1000))) == 1000  # every path ties
    assert oracle_path(lattice, best)[0].tolist() == best.tolist()
    assert consensus(lattice, costs).risk <= consensus(lattice, costs, improve=False).risk < len(best)


def test_tables_are_bounded(monkeypatch):
    lattice = dense_lattice(10, 8, 20)
    costs = lattice.arc_costs(1)
    whole = consensus(lattice, costs)
    monkeypatch.setattr(mbr, "_MOST_CELLS", 1000)
    assert 0 < consensus(lattice, costs).risk < whole.risk
    monkeypatch.setattr(mbr, "_MOST_CELLS", 10)
    monkeypatch.setattr(oracle, "_MOST_CELLS", 10)
    for work in (lambda: consensus(lattice, costs), lambda: oracle_path(lattice, whole.words)):
        with pytest.raises(FenoneError, match="segments"):
            work()


def test_an_empty_lattice():
    costs = EMPTY.arc_costs(1)
    assert EMPTY.is_empty and EMPTY.pruned(costs, 1).is_empty and not list(best_paths(EMPTY, costs, 3))
    assert not len(EMPTY.best_path(1).words) and not len(consensus(EMPTY, costs).words)
    assert not len(oracle_path(EMPTY, [1, 2])[0])


def test_arcs_on_no_whole_path_are_dropped():
    lattice = build([(0, 1, 7, 0, 0, ()), (0, 3, 1, 0, 0, ()), (2, 3, 8, 0, 0, ()), (3, 4, 0, 0, 0, ())])
    assert (lattice.word.tolist(), lattice.num_states) == ([1, 0], 3)
    assert build([(0, 1, 7, 0, 0, ()), (2, 3, 8, 0, 0, ())]).is_empty
