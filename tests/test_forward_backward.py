"""The forward-backward against enumeration, a plain recursion in logarithms, and torch's CTC loss."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import log_softmax, logsumexp, softmax
from test_search import PDFS, random_graph, seeds

from fenone.base.errors import FenoneError
from fenone.fst.arrays import FstBuilder
from fenone.search.forward_backward import ForwardBackward
from fenone.search.graph import SearchGraph
from fenone.search.options import Pruning


def graph_of(fst):
    return SearchGraph.of(fst, fst.arcs["ilabel"] - 1)


def enumerated(graph, scores, costs):
    """(log total, occupancy, arc counts, final counts), from every path."""

    def walk(state, arcs, columns):
        if len(columns) == len(scores) and np.isfinite(graph.final[state]):
            heard = scores[np.arange(len(scores)), columns].sum()
            yield heard - costs[arcs].sum() - float(graph.final[state]), arcs, columns, state
        for arc in np.flatnonzero(graph.source == state):
            more = [int(graph.arcs["column"][arc])] * bool(graph.label[arc])
            if len(columns + more) <= len(scores):
                yield from walk(graph.arcs["target"][arc], [*arcs, arc], columns + more)

    paths = [path for path in walk(graph.start, [], []) if path[0] > -np.inf]
    total = logsumexp([path[0] for path in paths]) if paths else -math.inf
    occupancy, counts, ends = np.zeros(scores.shape), np.zeros(len(costs)), np.zeros(len(graph.final))
    for score, arcs, columns, state in paths:
        share = math.exp(score - total)
        occupancy[np.arange(len(scores)), columns] += share
        np.add.at(counts, arcs, share)
        ends[state] += share
    return total, occupancy, counts, ends


@settings(max_examples=200)
@given(seeds, st.integers(1, 5), st.integers(0, 4), st.sampled_from([1, 100, 2000]), st.sampled_from([1, 1, 60, 900]))
def test_gammas_equal_enumeration_whatever_the_size_of_scores_and_costs(seed, states, frames, spread, steepness):
    random = np.random.default_rng(seed)
    graph, scores = graph_of(random_graph(random, states, 2 * states + 1)), random.normal(-5, spread, (frames, PDFS))
    scores[random.random(scores.shape) < 0.1] = -np.inf
    costs = np.where(random.random(len(graph.arcs)) < 0.1, np.inf, steepness * graph.arcs["cost"].astype(float))
    found = ForwardBackward(graph, most_tokens=seed % 8).run(scores, 0.7, costs=costs)
    total, occupancy, counts, ends = enumerated(graph, 0.7 * scores, costs)
    assert found.log_total == pytest.approx(total, abs=1e-8) and found.reached_final == math.isfinite(total)
    assert found.occupancy == pytest.approx(occupancy, abs=1e-9)
    assert found.arc_counts == pytest.approx(counts, abs=1e-9)
    assert found.final_counts == pytest.approx(ends, abs=1e-9)


@given(seeds, st.sampled_from([1, 300]), st.sampled_from([Pruning(3.0, 1000, 0), Pruning(50.0, 20, 5)]))
def test_pruned_gammas_sum_to_one_and_do_not_depend_on_the_memory(seed, spread, pruning):
    random = np.random.default_rng(seed)
    graph, scores = graph_of(random_graph(random, 200, 900)), random.normal(0, spread, (40, PDFS))
    found = ForwardBackward(graph).run(scores, 1, pruning, least_link=1e-30, partial=True)
    if math.isfinite(found.log_total):
        assert found.occupancy.sum(axis=1) == pytest.approx(1, abs=1e-9)
    if found.reached_final:
        assert found.log_total <= ForwardBackward(graph).run(scores).log_total + 1e-9
    small = ForwardBackward(graph, most_tokens=100).run(scores, 1, pruning, least_link=1e-30, partial=True)
    assert small.log_total == pytest.approx(found.log_total) and np.array_equal(small.occupancy, found.occupancy)
    assert all(map(np.array_equal, small.links, found.links))
    assert np.bincount(found.links.arc, found.links.posterior, len(graph.arcs)) == pytest.approx(found.arc_counts)


def test_a_wide_beam_changes_little_and_a_narrow_one_prunes():
    random = np.random.default_rng(3)
    summer, scores = ForwardBackward(graph_of(random_graph(random, 300, 1500))), random.normal(0, 3, (60, PDFS))
    exact = summer.run(scores)
    assert summer.run(scores, 1, Pruning(25.0, 1000, 0)).occupancy == pytest.approx(exact.occupancy, abs=1e-5)
    for narrow in (Pruning(2.0, 1000, 0), Pruning(25.0, 10, 0)):
        assert summer.run(scores, 1, narrow).log_total < exact.log_total - 1
    assert summer.run(scores, 1, Pruning(0.0, 1000, 300)).log_total == pytest.approx(exact.log_total)


def test_the_uniform_ergodic_model_gives_normalised_likelihoods_and_groups_add_them():
    scores = np.random.default_rng(0).normal(-80, 5, (50, 6)).astype(np.float32)
    source, target = np.divmod(np.arange(36), 6)
    ergodic = ForwardBackward.of_arcs(source, target, target, np.zeros(6))
    expected = softmax(0.5 * scores.astype(float), axis=1)
    found = ergodic.run(scores, 0.5, costs=np.full(36, math.log(6))).occupancy
    assert found.dtype == np.float32 and found == pytest.approx(expected, abs=1e-6)
    pairs = ergodic.run(scores, 0.5, groups=(target // 2, 3)).occupancy
    assert pairs == pytest.approx(expected.reshape(50, 3, 2).sum(axis=2), abs=1e-6)


def ctc_arcs(labels):
    """State 0 is the start, and state s has emitted place s - 1 of blank, label, blank..."""
    spelled = [0, *(each for label in labels for each in (label, 0))]
    arcs = [(s, s) for s in range(1, len(spelled) + 1)] + [(s, s + 1) for s in range(len(spelled))]
    arcs += [(s, s + 2) for s in range(0, len(spelled) - 1, 2) if not s or spelled[s + 1] != spelled[s - 1]]
    source, target = np.array(arcs).T
    final = np.where(np.arange(len(spelled) + 1) >= len(spelled) - 1, 0, np.inf)
    return source, target, np.array(spelled)[target - 1], final


@pytest.mark.parametrize("frames, length, spread", [(30, 8, 1), (130, 40, 10), (10_000, 150, 40), (16, 11, 500)])
def test_the_ctc_topology_gives_torchs_loss_and_gradient(frames, length, spread):
    import torch

    random = np.random.default_rng(frames)
    labels = random.integers(1, 20, length)
    logits = torch.tensor(random.normal(0, spread, (frames, 20)), requires_grad=True)
    loss = torch.nn.functional.ctc_loss(
        logits.log_softmax(1), torch.tensor(labels), [frames], [length], reduction="sum"
    )
    loss.backward()
    scores = log_softmax(logits.detach().numpy(), axis=1)
    found = ForwardBackward.of_arcs(*ctc_arcs(labels)).run(scores)
    assert math.isfinite(found.log_total) and -found.log_total == pytest.approx(loss.item(), rel=1e-10)
    assert np.abs(np.exp(scores) - found.occupancy - logits.grad.numpy()).max() < 1e-6


def test_arc_counts_are_the_gradient_of_costs_in_the_callers_order():
    random = np.random.default_rng(1)
    arcs = ctc_arcs([1, 2, 2])
    summer, scores, costs = ForwardBackward.of_arcs(*arcs), random.normal(size=(9, 3)), random.random(len(arcs[0]))
    found = summer.run(scores, costs=costs, least_link=1e-30)
    moved = [summer.run(scores, costs=costs + 1e-6 * step).log_total for step in np.eye(len(costs))]
    assert (found.log_total - np.array(moved)) / 1e-6 == pytest.approx(found.arc_counts, abs=1e-4)
    assert np.bincount(found.links.arc, found.links.posterior, len(costs)) == pytest.approx(found.arc_counts)


def test_too_few_frames_give_no_path_unless_a_partial_one_will_do():
    summer, scores = ForwardBackward.of_arcs(*ctc_arcs([1, 2, 1, 2])), np.zeros((2, 3))
    found = summer.run(scores)
    assert found.log_total == -math.inf and not found.occupancy.any() and not found.arc_counts.any()
    found = summer.run(scores, partial=True)
    assert not found.reached_final and found.occupancy.sum(axis=1) == pytest.approx(1)
    assert ForwardBackward(graph_of(FstBuilder().build(-1, np.empty(0)))).run(scores).log_total == -math.inf


@pytest.mark.parametrize(
    "scores, more, message",
    [
        (np.zeros((4, 2)), {}, "needs 3 pdfs"),
        (np.full((4, 3), np.nan), {}, "NaN or infinite"),
        (np.zeros((4, 3)), {"costs": np.zeros(2)}, "arc costs"),
        (np.zeros((4, 3)), {"final": np.full(6, np.nan)}, "final costs"),
        (np.zeros((4, 3)), {"groups": (np.full(12, 5), 5)}, "a group below 5"),
    ],
)
def test_bad_arguments_are_refused(scores, more, message):
    with pytest.raises(FenoneError, match=message):
        ForwardBackward.of_arcs(*ctc_arcs([1, 2])).run(scores, **more)
