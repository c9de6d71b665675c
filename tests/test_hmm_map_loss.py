import itertools
import re

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from fenone import FenoneError, HmmMapLoss, label_bigram
from fenone.methods.hmm_map.options import Q_KINDS


def random_loss(random, count, kind="bigram"):
    text = [random.permutation(count)[: random.integers(1, count + 1)] for _ in range(5)]
    q = label_bigram(text, count, kind=kind)
    loss = HmmMapLoss(q).double()
    with torch.no_grad():
        for each in loss.parameters():
            each.copy_(torch.tensor(random.normal(size=each.shape)))
    return loss, q


def merged(states):
    return [label for label, _ in itertools.groupby(states)]


def by_enumeration(loss, q, logits, transcript):
    """The paper's equations 2, 8 and 9, over every sequence of states."""
    scores, log_q = logits.log_softmax(1) - loss.prior_logits.log_softmax(0), torch.tensor(q).log()
    stay, leave = loss.transition_logits.log_softmax(1).T
    moves = torch.where(torch.eye(len(stay), dtype=bool), stay[:, None], leave[:, None] + log_q[:-1, :-1])
    paths = torch.tensor(list(itertools.product(range(len(stay)), repeat=len(logits))))
    totals = log_q[-1, paths[:, 0]] + moves[paths[:, :-1], paths[:, 1:]].sum(1) + (leave + log_q[:-1, -1])[paths[:, -1]]
    totals = totals + scores[torch.arange(len(logits)), paths].sum(1)
    return totals.logsumexp(0) - totals[[merged(path) == transcript for path in paths.tolist()]].logsumexp(0)


@given(st.integers(0, 1 << 30), st.integers(2, 4), st.sampled_from(Q_KINDS), st.sampled_from([1, 30, 1000]))
def test_the_loss_and_every_gradient_are_those_of_enumeration(seed, count, kind, spread):
    random = np.random.default_rng(seed)
    (loss, q), lengths = random_loss(random, count, kind), random.integers(1, 6, 3)
    logits = torch.tensor(random.normal(0, spread, (3, 6, count)), requires_grad=True)
    transcripts = [merged(random.integers(count, size=length).tolist()) for length in lengths]
    found = loss(logits, lengths, transcripts)
    wanted = torch.stack(
        [by_enumeration(loss, q, x[:n], said) for x, n, said in zip(logits, lengths, transcripts, strict=True)]
    )
    assert (found >= 0).all() and torch.allclose(found, wanted, atol=1e-5)  # a graph's costs are float32
    inputs, weights = [logits, loss.prior_logits, loss.transition_logits], torch.tensor(random.normal(size=3))
    for ours, theirs in zip(*(torch.autograd.grad(each @ weights, inputs) for each in (found, wanted)), strict=True):
        assert torch.allclose(ours, theirs, atol=1e-5)


def test_the_probabilities_of_all_transcripts_sum_to_one():
    loss, _ = random_loss(np.random.default_rng(0), 3)
    every = [list(each) for each in {tuple(merged(path)) for path in itertools.product(range(3), repeat=5)}]
    logits = torch.tensor(np.random.default_rng(1).normal(size=(5, 3))).expand(len(every), -1, -1)
    assert (-loss(logits, [5] * len(every), every)).exp().sum().item() == pytest.approx(1)


@pytest.mark.parametrize("spread, hint", [(1, 0), (50, 0), (1, 100)])
def test_ten_thousand_frames_give_a_finite_loss_that_is_not_negative(spread, hint):
    random = np.random.default_rng(spread)
    states = random.integers(12, size=200).repeat(50)
    logits = random.normal(0, spread, (1, 10_000, 12)) + hint * np.eye(12)[states]
    logits, loss = torch.tensor(logits, dtype=torch.float32, requires_grad=True), random_loss(random, 12)[0].float()
    value = loss(logits, [10_000], [merged(states)])
    value.backward()
    assert 0 <= value.item() < (1e-6 if hint else np.inf) and not loss.skipped
    assert all(each.grad.isfinite().all() for each in (logits, *loss.parameters()))
    assert logits.grad.abs().max() <= 1 + 1e-5 and logits.grad.sum(2).abs().max() < 1e-4


def test_threads_padding_and_number_types_change_nothing(monkeypatch):
    random = np.random.default_rng(0)
    loss, logits = random_loss(random, 5)[0].float(), torch.tensor(random.normal(size=(4, 9, 5))).bfloat16()
    lengths, said = torch.tensor([9, 4, 7, 2]), [torch.tensor([0, 1, 0]), (2,), np.array([4, 3]), [1, 2]]
    alone = torch.cat(
        [loss(x[None, :n].float(), [n], [own]) for x, n, own in zip(logits, lengths.tolist(), said, strict=True)]
    )
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)
    together = loss(logits.requires_grad_(), lengths, said)
    together.sum().backward()
    assert together.dtype == torch.float32 and torch.allclose(together, alone) and not logits.grad[1, 4:].any()
    assert torch.allclose(loss(logits.float().log_softmax(2), lengths, said), alone, atol=1e-5)


def test_a_row_with_more_labels_than_frames_is_skipped_and_counted():
    loss, logits = HmmMapLoss(label_bigram([], 3)), torch.zeros(3, 4, 3, requires_grad=True)
    values = loss(logits, [2, 4, 0], [[0, 1, 2], [0, 1, 2], [0]])
    values.sum().backward()
    assert values[0] == values[2] == 0 < values[1] and loss.skipped == 2
    assert logits.grad[1].any() and not logits.grad[::2].any()


def test_broken_logits_give_nan_and_do_not_pass_for_a_short_row():
    loss, logits = HmmMapLoss(label_bigram([], 3)), torch.zeros(3, 4, 3)
    logits[0, 1, 1], logits[1, 0, 2] = np.nan, -np.inf
    assert loss(logits, [4] * 3, [[0, 1]] * 3).isfinite().tolist() == [False, True, True] and not loss.skipped


def test_the_three_kinds_of_q():
    text = [[0, 1, 0], [0, 2, 0, 1]]  # the last row is the start, and the last column the end
    assert label_bigram(text, 3, smoothing=0).tolist() == [
        [0, 0.5, 0.25, 0.25],
        [0.5, 0, 0, 0.5],
        [1, 0, 0, 0],
        [1, 0, 0, 0],
    ]
    assert label_bigram(text, 3, kind="unigram", smoothing=0)[2].tolist() == [0.5, 0.25, 0, 0.25]
    assert label_bigram(text, 3, kind="uniform") == pytest.approx((1 - np.eye(4)) / 3)
    assert label_bigram(text, 3, smoothing=1)[2].tolist() == [0.5, 0.25, 0, 0.25]


@pytest.mark.parametrize(
    ("shape", "lengths", "transcripts", "message"),
    [
        ((4, 3), [4], [[0]], "the logits are"),
        ((1, 4, 2), [4], [[0]], r"Give \[batch, frames, 3\]"),
        ((2, 4, 3), [4, 4], [[0]], "2 lengths and 1 transcripts"),
        ((1, 4, 3), [5], [[0]], "up to the 4 frames"),
        ((1, 4, 3), [1.0], [[0]], "whole numbers"),
        ((1, 4, 3), [4], [[0, -1]], "without padding"),
        ((1, 4, 3), [4], [[1, 1]], "Put a blank"),
        ((1, 4, 3), [4], [[]], "one or more"),
    ],
)
def test_bad_arguments_are_refused(shape, lengths, transcripts, message):
    with pytest.raises(FenoneError, match=message):
        HmmMapLoss(label_bigram([], 3))(torch.zeros(shape), lengths, transcripts)


@pytest.mark.parametrize("q", [np.ones(3), np.ones((2, 3)), np.eye(3), 1 - np.eye(3), np.full((2, 2), np.nan)])
def test_a_bad_q_is_refused(q):
    with pytest.raises(FenoneError, match="label_bigram"):
        HmmMapLoss(q)


def test_the_documented_example_learns():
    example, names = re.findall(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL)[-1], {}
    torch.manual_seed(0)
    exec(example, names)
    assert names["losses"].max() < 1 and names["loss"].transition_logits.any()
