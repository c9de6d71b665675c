"""Loops over Gaussians. A frame is [x, x², 1], so a Gaussian's weighted log-density is one dot product."""

import numpy as np

from fenone.base.kernel import vector_kernel

_F = np.float32
_LEAST_POSTERIOR = 1e-5


@vector_kernel
def _exp(x: np.float32) -> np.float32:
    """For x <= 0, to 3e-6 relative. Unlike the C library's, it compiles to vector instructions."""
    power = max(x, _F(-60)) * _F(1.442695041)
    whole = np.int32(power - _F(0.5))
    r = (power - _F(whole)) * _F(0.6931471806)
    series = _F(1) + r * (_F(1) + r * (_F(1 / 2) + r * (_F(1 / 6) + r * (_F(1 / 24) + r * _F(1 / 120)))))
    return series * np.int32((whole + 127) << 23).view(np.float32)


@vector_kernel
def _log(x: np.float32) -> np.float32:
    """For x > 0, to 2e-6."""
    bits = _F(x).view(np.int32)
    whole = np.int32(bits - 0x3F3504F3) >> 23  # the rest then lies between √½ and √2
    rest = np.int32(bits - (whole << 23)).view(np.float32)
    z = (rest - _F(1)) / (rest + _F(1))
    return _F(np.int32(whole)) * _F(0.6931471806) + z * (_F(2) + z * z * (_F(2 / 3) + z * z * _F(2 / 5)))


@vector_kernel
def log_sum_rows(densities: np.ndarray, offsets: np.ndarray, out: np.ndarray) -> None:
    """out[p] = log Σ exp(densities[g]) over offsets[p] <= g + offsets[0] < offsets[p + 1]; columns are frames."""
    frames = densities.shape[1]
    peak, total = np.empty(frames, _F), np.empty(frames, _F)
    for pdf in range(len(offsets) - 1):
        first, stop = offsets[pdf] - offsets[0], offsets[pdf + 1] - offsets[0]
        for t in range(frames):
            peak[t], total[t] = densities[first, t], 0
        for g in range(first + 1, stop):
            for t in range(frames):
                peak[t] = max(peak[t], densities[g, t])
        for g in range(first, stop):
            for t in range(frames):
                total[t] += _exp(densities[g, t] - peak[t])
        for t in range(frames):
            out[pdf, t] = peak[t] + _log(total[t])


@vector_kernel
def _expand(features: np.ndarray, row: int, frame: np.ndarray) -> None:
    size = features.shape[1]
    for d in range(size):
        frame[d], frame[size + d] = features[row, d], features[row, d] * features[row, d]


@vector_kernel
def _posteriors(coefficients: np.ndarray, first: int, stop: int, frame: np.ndarray, out: np.ndarray) -> float:
    """Posteriors of one pdf's Gaussians. Returns the frame's log-likelihood."""
    peak = _F(-np.inf)
    for g in range(np.uint64(first), np.uint64(stop)):
        density = _F(0)
        for d in range(len(frame)):
            density += coefficients[g, d] * frame[d]
        out[g - np.uint64(first)], peak = density, max(peak, density)
    total = _F(0)
    for g in range(stop - first):
        out[g] = _exp(out[g] - peak)
        total += out[g]
    for g in range(stop - first):
        out[g] /= total
    return peak + _log(total)


@vector_kernel
def accumulate(
    coefficients: np.ndarray,
    offsets: np.ndarray,
    features: np.ndarray,
    observed: np.ndarray,
    pdfs: np.ndarray,
    stats: np.ndarray,
) -> float:
    """Add each frame of `observed` to its pdf's rows of `stats`, by the posteriors of `features`.

    Frames whose pdf is negative are left out. Returns the summed log-likelihood.
    """
    frame, seen = np.ones(coefficients.shape[1], _F), np.ones(stats.shape[1], _F)
    posteriors, total = np.empty(len(coefficients), _F), 0.0
    for t, pdf in enumerate(pdfs):
        if pdf < 0:
            continue
        first, stop = offsets[pdf], offsets[pdf + 1]
        _expand(features, t, frame)
        _expand(observed, t, seen)
        total += _posteriors(coefficients, first, stop, frame, posteriors)
        for g in range(stop - first):
            posterior, row = np.float64(posteriors[g]), np.uint64(first + g)
            if posterior > _LEAST_POSTERIOR:
                for d in range(len(seen)):
                    stats[row, d] += posterior * seen[d]
    return total


@vector_kernel
def blend(
    coefficients: np.ndarray,
    offsets: np.ndarray,
    values: np.ndarray,
    features: np.ndarray,
    rows: np.ndarray,
    pdfs: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """For each frame, the sum of the Gaussians' `values` by posterior, over its weighted (row, pdf) entries."""
    out = np.zeros((len(features), values.shape[1]), _F)
    frame, posteriors = np.ones(coefficients.shape[1], _F), np.empty(len(coefficients), _F)
    for entry in range(len(rows)):
        first, stop, row = offsets[pdfs[entry]], offsets[pdfs[entry] + 1], np.uint64(rows[entry])
        _expand(features, rows[entry], frame)
        _posteriors(coefficients, first, stop, frame, posteriors)
        for g in range(stop - first):
            if posteriors[g] > _LEAST_POSTERIOR:
                share, gaussian = posteriors[g] * weights[entry], np.uint64(first + g)
                for d in range(values.shape[1]):
                    out[row, d] += share * values[gaussian, d]
    return out
