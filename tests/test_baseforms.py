"""The DNNVQ loss, and growing baseforms."""

import math

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from networks import launcher, train
from scipy.sparse.csgraph import shortest_path

from fenone.methods.baseforms import compact, fenonic_hmm, kept_lengths, split_fenones, stretch
from fenone.methods.dnnvq import MutualInformation
from fenone.methods.nfbg_options import QuantizerOptions
from fenone.nnet.batches import NO_LABEL, Batch
from fenone.nnet.options import FitOptions, NetworkOptions


def literal_loss(logits, labels, num_labels, epsilon):
    """Equations 5 to 7, a number at a time. Also P(label | prototype)."""
    m = [[each.exp() / row.exp().sum() for each in row] for row in logits]
    frames, prototypes = range(len(m)), range(len(m[0]))
    given = [
        [
            (epsilon + sum(m[i][j] for i in frames if labels[i] == k))
            / (epsilon * num_labels + sum(m[i][j] for i in frames))
            for j in prototypes
        ]
        for k in range(num_labels)
    ]
    transformed = [[sum(given[k][j] * m[i][j] for j in prototypes) for k in range(num_labels)] for i in frames]
    return -sum(transformed[i][labels[i]].log() for i in frames) / len(m), given


@given(st.integers(1, 7), st.integers(2, 4), st.integers(1, 4), st.sampled_from([1e-6, 0.5]), st.integers(0, 99))
def test_the_loss_and_its_gradient_are_the_equations(frames, prototypes, num_labels, epsilon, seed):
    random = np.random.default_rng(seed)
    logits = torch.tensor(3 * random.normal(size=(1, frames + 2, prototypes)), requires_grad=True)
    labels = np.append(random.integers(num_labels, size=frames), [NO_LABEL] * 2)
    objective = MutualInformation(np.arange(num_labels), QuantizerOptions(prototypes, epsilon=epsilon))
    ours = objective(logits, Batch(None, None, None, labels[None], [], frames))["loss"] / frames
    expected, given = literal_loss(logits[0, :frames], labels, num_labels, epsilon)
    torch.testing.assert_close(ours, expected)
    torch.testing.assert_close(torch.autograd.grad(ours, logits), torch.autograd.grad(expected, logits))
    assert all(math.isclose(sum(column).item(), 1) for column in zip(*given, strict=True))


def test_dev_is_judged_without_its_own_labels(tmp_path):
    network = NetworkOptions("mlp", 2, 16, stride=1, batch_norm=True)
    trained = launcher(tmp_path).run(train, network, FitOptions(6, 200, learning_rate=0.03), 9)
    assert trained.curves[-1]["dev_frame_error"] < 0.1
    untrained = MutualInformation(np.arange(2), QuantizerOptions(2)).eval()
    batch = Batch(None, None, None, np.array([[0, 1]]), [], 2)
    assert untrained(20 * torch.eye(2)[None], batch)["loss"] == pytest.approx(2 * math.log(2))


def test_four_frames_are_stretched_to_thirty_as_in_the_paper():
    assert np.bincount(stretch(4, 30, "remainder")).tolist() == [7, 7, 7, 9]
    assert np.bincount(stretch(4, 30, "even")).tolist() == [7, 8, 7, 8]


@given(st.integers(1, 40), st.integers(0, 80))
def test_stretching(length, more):
    quotient, remainder = divmod(length + more, length)
    expected = [frame for frame in range(length) for _ in range(quotient)] + [length - 1] * remainder
    assert stretch(length, length + more, "remainder").tolist() == expected
    even = stretch(length, length + more, "even")
    assert (np.diff(even) >= 0).all() and set(np.bincount(even, minlength=length)) <= {quotient, quotient + 1}


@given(st.lists(st.integers(1, 30), min_size=1, max_size=60), st.sampled_from([0, 0.5, 0.8, 1]))
def test_enough_segments_are_kept_and_no_more_than_the_ends_allow(lengths, share):
    low, high = kept_lengths(np.bincount(lengths), share)
    assert low in lengths and high in lengths and low <= high
    assert sum(low <= each <= high for each in lengths) >= share * len(lengths)
    tail = min((1 - share) / 2 * len(lengths), len(lengths) / 2 - 0.25)
    assert sum(each <= low for each in lengths) > tail < sum(each >= high for each in lengths)


def test_repeats_merge_and_singletons_stay():
    heard = [29] * 8 + [1] + [40] * 11
    assert (compact(heard), compact(heard, 2), compact(heard, 99)) == ([29, 1, 40], [29, 40], [40])
    assert compact([17, 124, 124, 13, 17]) == [17, 124, 13, 17] and compact([5, 5, 6, 5, 5], 2) == [5]


@given(st.integers(1, 12), st.sampled_from(["bakis", "vintsyuk", "ergodic"]), st.none() | st.integers(1, 12))
def test_the_shortest_way_through_a_baseform(count, arcs, shortest):
    hmm = fenonic_hmm([7] * count, arcs, shortest)
    np.testing.assert_allclose(hmm.transitions.sum(axis=1), 1)
    frames = shortest_path(np.vstack((hmm.transitions, np.zeros(count + 1))) > 0, unweighted=True)[0, count]
    plain = {"bakis": count, "vintsyuk": math.ceil(count / 2), "ergodic": min(count, 2)}[arcs]
    assert (
        frames == plain
        if shortest is None or (shortest >= plain and arcs != "ergodic")
        else frames <= min(shortest, plain)
    )
    assert (hmm.transitions[:, :count] > 0).all() if arcs == "ergodic" else not np.tril(hmm.transitions, -1).any()


@given(st.lists(st.integers(0, 3), min_size=1, max_size=12), st.integers(0, 14), st.integers(0, 99))
def test_splitting_gives_so_many_fenones_and_joins_none(users, count, seed):
    frames = np.random.default_rng(seed).normal(size=(len(users), 5, 2))
    stats = np.hstack((np.full((len(users), 1), 5.0), frames.sum(axis=1), (frames**2).sum(axis=1)))
    split, finer = (split_fenones(np.array(users), stats, each, 10).tolist() for each in (count, count + 1))
    assert len(set(split)) == np.clip(count, len(set(users)), len(users))
    assert len(set(zip(split, users, strict=True))) == len(set(split))
    assert len(set(zip(finer, split, strict=True))) == len(set(finer))
    assert all(new == old or new >= 10 for new, old in zip(split, users, strict=True))
