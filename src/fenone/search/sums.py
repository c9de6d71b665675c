"""The two passes of the forward-backward, over a stretch of frames.

    alpha(t + 1, v) = sum over arcs u -> v of alpha(t, u) * weight(arc) * heard(t, arc column)

followed by the same over epsilon arcs within the frame. Each frame is divided by its best token, and beta by the
same numbers and the total, so that alpha * beta is a posterior.

The numbers are probabilities or, with `logs`, their logarithms. Probabilities need no exp or log for an arc, and they
never underflow, because one that is too small is raised to a floor. That can only add to the total, and the backward
pass measures by how much: its *doubt* is the posterior of the paths that were raised.
"""

import math
from typing import NamedTuple

import numpy as np

from fenone.base.kernel import kernel

# The product of the three floors is still a normal float64.
LEAST_TOKEN, LEAST_WEIGHT, LEAST_HEARD = math.exp(-460), math.exp(-70), math.exp(-170)
_NEAR_FLOOR = 1e12 * LEAST_TOKEN  # epsilon arcs may add to a token after it was raised
_NEGLIGIBLE = 1e-18  # the backward pass drops a token with a smaller posterior

# The bits of a positive float rise with it, so they serve as a logarithm: a bin is a quarter of an octave.
_BINS, _SHIFT, _BITS_OF_ONE = 2048, 50, int(np.float64(1).view(np.int64))
_BIN_EDGES = (_BITS_OF_ONE - (np.arange(1, _BINS + 1) << _SHIFT)).view(np.float64)
_BIT_NUMBER = np.zeros(67, np.uint64)  # powers of two differ modulo 67
_BIT_NUMBER[[pow(2, bit, 67) for bit in range(64)]] = np.arange(64)
_ONE, _TWO, _WORD, _PRIME = np.uint64(1), np.uint64(2), np.uint64(64), np.uint64(67)

LINK = np.dtype([("frame", np.int32), ("arc", np.uint32), ("posterior", np.float64)])


class Weighted(NamedTuple):
    """The arrays of a `SearchGraph` that the passes read, with a weight for each arc."""

    bounds: np.ndarray
    arcs: np.ndarray
    weights: np.ndarray
    num_epsilon_sources: int
    logs: bool


class Tokens(NamedTuple):
    """After t frames of the stretch the tokens are first[t] to first[t + 1], and were divided by divisors[t].

    Within a frame, the source of an epsilon arc comes before its target.
    """

    states: np.ndarray
    alphas: np.ndarray
    first: np.ndarray
    divisors: np.ndarray


class Tally(NamedTuple):
    """What the backward pass adds to."""

    groups: np.ndarray  # [arcs] columns of `occupancy`
    occupancy: np.ndarray  # [frames of the stretch, groups]
    counts: np.ndarray  # [arcs]
    least_link: float


@kernel
def _emit(
    graph: Weighted, states: np.ndarray, alphas: np.ndarray, heard: np.ndarray, dense: np.ndarray, reached: np.ndarray
) -> int:
    """Move the tokens over one frame into `dense`. Returns the number of states reached."""
    bounds, arcs, weights, _, logs = graph
    zero, count = -np.inf if logs else 0.0, np.uint64(0)
    for token in range(len(states)):
        alpha, slot = alphas[token], _TWO * states[token]
        for index in range(np.uint64(bounds[slot]), np.uint64(bounds[slot + _ONE])):
            target, column = arcs[index]["target"], arcs[index]["column"]
            old = dense[target]
            if logs:
                new = np.logaddexp(old, alpha + weights[index] + heard[column])
            else:
                new = old + alpha * weights[index] * heard[column]
            dense[target], reached[count] = new, target
            count += np.uint64((old == zero) & (new != zero))
    return np.int64(count)


@kernel
def _threshold(shares: np.ndarray, beam: float, max_active: int, min_active: int) -> float:
    """The least share of the best token that survives."""
    if len(shares) <= min_active:
        return 0.0
    least, inside = math.exp(-beam), 0
    for share in shares:
        inside += share >= least
    if min_active <= inside <= max_active:
        return least
    histogram, rank = np.zeros(_BINS + 1, np.int32), max_active if inside > max_active else min_active
    for bits in shares.view(np.int64):
        histogram[np.uint64(min(max(_BITS_OF_ONE - bits, 0) >> _SHIFT, _BINS))] += 1
    for index in range(_BINS):
        rank -= histogram[index]
        if rank <= 0:
            return _BIN_EDGES[index]
    return 0.0


@kernel
def _settle(
    graph: Weighted,
    least: float,
    dense: np.ndarray,
    reached: np.ndarray,
    count: int,
    waiting: np.ndarray,
    states: np.ndarray,
    alphas: np.ndarray,
) -> int:
    """Follow epsilon arcs, and move the states with at least `least` from `dense` to the tokens. Returns how many.

    A state is judged once its sum is complete, and passes nothing on if it fails. So the surviving paths are
    exactly those through tokens, which is all that the backward pass knows. `waiting` has a bit for each source.
    """
    bounds, arcs, weights, sources, logs = graph
    zero, floor = (-np.inf, -np.inf) if logs else (0.0, LEAST_TOKEN)
    kept = 0
    for state in reached[: count if sources else 0]:
        if state < sources:
            waiting[state // _WORD] |= _ONE << (state % _WORD)
    for word in range(len(waiting)):
        while waiting[word]:  # epsilon arcs lead upward, so the lowest waiting state has had all its input
            lowest = waiting[word] & (~waiting[word] + _ONE)
            waiting[word] ^= lowest
            source = np.uint64(word) * _WORD + _BIT_NUMBER[lowest % _PRIME]
            alpha, dense[source] = max(dense[source], floor), zero
            if alpha < least or alpha == zero:
                continue
            states[kept], alphas[kept] = source, alpha
            kept += 1
            for index in range(bounds[_TWO * source + _ONE], bounds[_TWO * source + _TWO]):
                target, passed = arcs[index]["target"], alpha + weights[index] if logs else alpha * weights[index]
                if passed != zero:
                    if target < sources:
                        waiting[target // _WORD] |= _ONE << (target % _WORD)
                    elif dense[target] == zero:
                        reached[count] = target
                        count += 1
                    dense[target] = np.logaddexp(dense[target], passed) if logs else dense[target] + passed
    for state in reached[:count]:
        alpha, dense[state] = max(dense[state], floor), zero
        states[kept], alphas[kept] = state, alpha
        kept += (state >= sources) & (alpha >= least)
    return kept


@kernel
def forward(
    graph: Weighted,
    heard: np.ndarray,
    tokens: Tokens,
    opens: bool,
    closes: bool,
    pruning: tuple[float, int, int],
    dense: np.ndarray,
) -> int:
    """Extend the tokens of frame 0 until the frames or the room run out. Returns the number of frames done.

    If the stretch `opens` the utterance, the one token given is the start. `dense` is zero before and after.
    """
    states, alphas, first, divisors = tokens
    logs, (beam, max_active, min_active) = graph.logs, pruning
    zero = -np.inf if logs else 0.0
    reached, shares = np.empty(len(dense) + 1, np.uint32), np.empty(len(dense))
    waiting = np.zeros((graph.num_epsilon_sources + 63) // 64, np.uint64)
    if opens:
        reached[0], dense[states[0]] = states[0], 0.0 if logs else 1.0
        first[1] = _settle(graph, zero, dense, reached, np.int64(1), waiting, states, alphas)
    for t in range(len(heard)):
        low, used = first[t], first[t + 1]
        if used + len(dense) >= len(states):
            return t
        count, best = _emit(graph, states[low:used], alphas[low:used], heard[t], dense, reached), zero
        for state in reached[:count]:
            best = max(best, dense[state])
        divisors[t + 1] = best if count else 1.0
        factor = -divisors[t + 1] if logs else 1 / divisors[t + 1]
        for index in range(count):
            alpha = dense[reached[index]] + factor if logs else max(dense[reached[index]] * factor, LEAST_TOKEN)
            dense[reached[index]], shares[index] = alpha, math.exp(alpha) if logs else alpha
        # The last frame is not pruned, because final costs may change the order.
        least = 0.0 if closes and t == len(heard) - 1 else _threshold(shares[:count], beam, max_active, min_active)
        least = np.log(least) if logs else least
        first[t + 2] = used + _settle(graph, least, dense, reached, count, waiting, states[used:], alphas[used:])
    return len(heard)


@kernel
def _gather(
    graph: Weighted,
    states: np.ndarray,
    alphas: np.ndarray,
    heard: np.ndarray,
    factor: float,
    ends: np.ndarray,
    later: np.ndarray,
    now: np.ndarray,
    tally: Tally,
    row: np.ndarray,
    links: np.ndarray,
    linked: int,
) -> tuple[float, int]:
    """One frame's betas, from `later` or, after the last frame, from `ends`. Returns the doubt and the links filled."""
    bounds, arcs, weights, _, logs = graph
    groups, _, counts, least_link = tally
    zero, doubt, last = -np.inf if logs else 0.0, 0.0, np.uint64(len(ends) > 0)
    for token in range(len(states) - 1, -1, -1):
        state, alpha = states[np.uint64(token)], alphas[np.uint64(token)]
        slot, beta = _TWO * state, ends[token] if last else zero
        for index in range(np.uint64(bounds[slot + last]), np.uint64(bounds[slot + _ONE])):
            onward = later[arcs[index]["target"]]
            if onward == zero:
                continue
            emission = heard[arcs[index]["column"]]
            if logs:
                onward += weights[index] + emission + factor
                beta, posterior = np.logaddexp(beta, onward), math.exp(alpha + onward)
            else:
                onward *= weights[index] * emission * factor
                beta, posterior = beta + onward, alpha * onward
            row[groups[index]] += posterior
            counts[index] += posterior
            if emission == LEAST_HEARD:
                doubt += posterior
            if posterior >= least_link:
                links[linked]["arc"], links[linked]["posterior"] = index, posterior
                linked += 1
        for index in range(np.uint64(bounds[slot + _ONE]), np.uint64(bounds[slot + _TWO])):
            onward = now[arcs[index]["target"]]
            if onward == zero:
                continue
            if logs:
                onward += weights[index]
                beta, posterior = np.logaddexp(beta, onward), math.exp(alpha + onward)
            else:
                onward *= weights[index]
                beta, posterior = beta + onward, alpha * onward
            counts[index] += posterior
            if posterior >= least_link:
                links[linked]["arc"], links[linked]["posterior"] = index, posterior
                linked += 1
        if beta != zero:
            posterior = math.exp(alpha + beta) if logs else alpha * beta
            if not logs and alpha < _NEAR_FLOOR:
                doubt += posterior
            if posterior >= _NEGLIGIBLE:
                now[state] = beta
    return doubt, linked


@kernel
def backward(
    graph: Weighted, heard: np.ndarray, tokens: Tokens, ends: np.ndarray, betas: np.ndarray, parity: int, tally: Tally
) -> tuple[float, np.ndarray]:
    """Add the arcs' posteriors to the tally. Returns the doubt, and the links from the last to the first.

    Frame t's betas are left in row (t + parity) % 2 of `betas`. The last frame's are there already, unless the
    stretch closes the utterance: then `ends` has its tokens' final weights.
    """
    states, alphas, first, divisors = tokens
    frames, doubt, nothing = len(heard), 0.0, np.empty(0)
    room = len(graph.arcs) if tally.least_link < np.inf else 0
    links, linked = np.empty(room, LINK), np.int64(0)
    for t in range(frames - (len(ends) == 0), -1, -1):
        if linked + room > len(links):
            larger = np.empty(2 * linked + room, LINK)
            for index in range(linked):
                larger[index] = links[index]
            links = larger
        now, later, own = betas[(t + parity) & 1], betas[(t + parity + 1) & 1], slice(first[t], first[t + 1])
        if t == frames:
            scores, factor, row, finals = nothing, 0.0, nothing, ends
        else:
            scores, row, finals = heard[t], tally.occupancy[t], nothing
            factor = -divisors[t + 1] if graph.logs else 1 / divisors[t + 1]
        more, filled = _gather(
            graph, states[own], alphas[own], scores, factor, finals, later, now, tally, row, links, linked
        )
        for index in range(linked, filled):
            links[index]["frame"] = t
        doubt, linked = doubt + more, filled
        for state in states[first[t + 1] : first[t + 1 + (t < frames)]]:
            later[state] = -np.inf if graph.logs else 0.0
    return doubt, links[:linked]
