"""Likelihood of Gaussian statistics, and clustering by it. A row is [count, sums..., sums of squares...]."""

import numpy as np

from fenone.base.kernel import kernel, vector_kernel


@vector_kernel
def _likelihood(row: np.ndarray, floor: np.ndarray) -> float:
    """Of the row's frames under their own diagonal Gaussian, less a constant per frame."""
    count, size = row[0], len(floor)
    if count < 1e-6:
        return 0.0
    total, product = 0.0, 1.0
    for d in range(size):
        variance = row[1 + size + d] / count - (row[1 + d] / count) ** 2
        floored = max(variance, floor[d])
        total += variance / floored
        product *= floored
        if d % 8 == 7:  # one logarithm serves eight variances
            total, product = total + np.log(product), 1.0
    return -0.5 * count * (total + np.log(product))


@vector_kernel
def best_question(
    stats: np.ndarray,
    events: np.ndarray,
    rows: np.ndarray,
    questions: np.ndarray,
    asks: np.ndarray,
    floor: np.ndarray,
    min_count: float,
) -> tuple[float, int, int]:
    """(gain, key, question) of the best split of `rows`; the key is -1 if there is none.

    `asks[key, question]` says which questions apply to each column of `events`.
    """
    width = stats.shape[1]
    total, yes, no = np.zeros(width), np.zeros(width), np.zeros(width)
    for row in rows:
        for d in range(width):
            total[d] += stats[row, d]
    whole = _likelihood(total, floor)
    best_gain, best_key, best = 0.0, -1, 0
    for key in range(events.shape[1]):
        sums = np.zeros((questions.shape[1], width))
        for row in rows:
            for d in range(width):
                sums[events[row, key], d] += stats[row, d]
        seen = np.nonzero(sums[:, 0])[0]
        for question in range(len(questions) if len(seen) > 1 else 0):
            if not asks[key, question]:
                continue
            yes[:] = 0.0
            for value in seen:
                if questions[question, value]:
                    for d in range(width):
                        yes[d] += sums[value, d]
            if min(yes[0], total[0] - yes[0]) < max(min_count, 1e-3):
                continue
            for d in range(width):
                no[d] = total[d] - yes[d]
            gain = _likelihood(yes, floor) + _likelihood(no, floor) - whole
            if gain > best_gain + 1e-6:  # of equal splits the earlier, broader question wins
                best_gain, best_key, best = gain, key, question
    return best_gain, best_key, best


@kernel
def _merge_loss(stats: np.ndarray, a: int, b: int, floor: np.ndarray) -> float:
    return _likelihood(stats[a], floor) + _likelihood(stats[b], floor) - _likelihood(stats[a] + stats[b], floor)


@kernel
def merge_losses(stats: np.ndarray, pairs: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The likelihood that each pair of rows would lose as one."""
    return np.array([_merge_loss(stats, pairs[n, 0], pairs[n, 1], floor) for n in range(len(pairs))])


@kernel
def merge_order(stats: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Merge the closest two rows until one is left.

    Returns the (kept, absorbed) pairs and the likelihood that each merge loses.
    """
    stats, count = stats.copy(), len(stats)
    loss = np.full((count, count), np.inf)
    for a in range(count):
        for b in range(a + 1, count):
            loss[a, b] = _merge_loss(stats, a, b, floor)
    alive = np.ones(count, np.bool_)
    pairs, losses = np.zeros((count - 1, 2), np.int64), np.zeros(count - 1)
    for step in range(count - 1):
        a, b = divmod(np.argmin(loss), count)
        pairs[step, 0], pairs[step, 1], losses[step] = a, b, loss[a, b]
        for d in range(stats.shape[1]):
            stats[a, d] += stats[b, d]
        alive[b] = False
        for other in range(count):
            loss[other, b] = loss[b, other] = np.inf
            if alive[other] and other != a:
                loss[min(a, other), max(a, other)] = _merge_loss(stats, a, other, floor)
    return pairs, losses
