"""MFCC, filterbank and PLP features with Kaldi's values, computed on batches of frames."""

import functools

import numpy as np
import scipy.fft

from fenone.features import spectrum
from fenone.features.encoder import Chunker
from fenone.features.options import (
    EncoderOptions,
    FbankOptions,
    Frontend,
    FrontendOptions,
    JoinedOptions,
    MfccOptions,
    PlpOptions,
)

_EPSILON = np.finfo(np.float32).eps
# Samples in a batch of frames. Its arrays stay under 128 KiB, above which malloc would map fresh pages for each.
_BATCH_SAMPLES = 31_000


def lifter(options: MfccOptions | PlpOptions) -> np.ndarray:
    index, width = np.arange(options.num_ceps), options.cepstral_lifter
    return 1 + 0.5 * width * np.sin(np.pi * index / width) if width else np.ones(len(index))


@functools.cache
def _cosine_transform(options: MfccOptions) -> np.ndarray:
    """[bins, cepstra]: the orthonormal DCT-II, liftered."""
    bins = options.num_mel_bins
    basis = np.sqrt(2 / bins) * np.cos(np.pi / bins * np.outer(np.arange(bins) + 0.5, np.arange(options.num_ceps)))
    if options.use_energy or not options.htk_compat:
        basis[:, 0] /= np.sqrt(2)
    return (basis * lifter(options)).astype(np.float32)


@functools.cache
def _analysis(options: FrontendOptions) -> tuple[np.ndarray, np.ndarray]:
    return spectrum.window(options), spectrum.mel_filters(options)


def _filter_outputs(frames: np.ndarray, options: FrontendOptions) -> tuple[np.ndarray, np.ndarray]:
    """Mel energies [frames, bins] and frame energies [frames]."""
    window, filters = _analysis(options)
    size, batch = options.window_size, max(1, _BATCH_SAMPLES // options.fft_size)
    banks = np.empty((len(frames), options.num_mel_bins), np.float32)
    energies = np.empty(len(frames), np.float32)
    padded = np.zeros((min(batch, len(frames)), options.fft_size), np.float32)
    mean = np.full(size, options.remove_dc_offset / size, np.float32)
    for start in range(0, len(frames), batch):
        rows = slice(start, start + batch)
        raw = frames[rows].copy()
        raw -= (raw @ mean)[:, None]
        # Pre-emphasis runs over the batch as one signal; each frame's first sample is then put right.
        shaped = np.empty_like(raw)
        np.multiply(raw.ravel()[:-1], np.float32(-options.preemphasis_coefficient), out=shaped.ravel()[1:])
        shaped[:, 0] = raw[:, 0] * np.float32(-options.preemphasis_coefficient)
        shaped += raw
        windowed = np.multiply(shaped, window, out=padded[: len(raw), :size])
        measured = raw if options.raw_energy else windowed
        energies[rows] = np.vecdot(measured, measured)
        power = np.abs(scipy.fft.rfft(padded[: len(raw)]))
        if not isinstance(options, FbankOptions) or options.use_power:
            power *= power
        np.matmul(power, filters, out=banks[rows])
    return banks, energies


def _autocorrelation(banks: np.ndarray, options: PlpOptions) -> np.ndarray:
    """Of the spectrum as the ear hears it: weighted for equal loudness, then compressed."""
    square = spectrum.hertz(spectrum.filter_edges(options)[1:-1]) ** 2
    loudness = (square / (square + 1.6e5)) ** 2 * (square + 1.44e6) / (square + 9.61e6)
    heard = np.pad((np.maximum(banks, _EPSILON) * loudness) ** options.compress_factor, ((0, 0), (1, 1)), "edge")
    last = heard.shape[1] - 1
    basis = np.cos(np.pi / last * np.outer(np.arange(last + 1), np.arange(options.lpc_order + 1))) / last
    basis[[0, last]] /= 2
    return heard @ basis


def _plp(banks: np.ndarray, options: PlpOptions) -> np.ndarray:
    lags = _autocorrelation(banks, options)
    predictor = np.zeros((len(lags), options.lpc_order))
    error = lags[:, 0].copy()
    for order in range(options.lpc_order):  # Levinson-Durbin, on all frames at once
        known = predictor[:, :order]
        reflection = (lags[:, order + 1] + np.vecdot(known, lags[:, order:0:-1])) / error
        error *= np.maximum(1 - reflection**2, 1e-5)
        known -= reflection[:, None] * known[:, ::-1]
        predictor[:, order] = -reflection
    cepstra = np.zeros((len(lags), options.num_ceps))
    cepstra[:, 0] = np.maximum(np.log(error), np.finfo(np.float32).tiny)  # Kaldi floors the logarithm itself
    for n in range(1, options.num_ceps):
        earlier = cepstra[:, n - 1 : 0 : -1] * np.arange(n - 1, 0, -1)
        cepstra[:, n] = -predictor[:, n - 1] - np.vecdot(predictor[:, : n - 1], earlier) / n
    return (cepstra * lifter(options) * options.cepstral_scale).astype(np.float32)


def compute_features(samples: np.ndarray, options: Frontend, key: str = "") -> np.ndarray:
    """[frames, dimension] float32 features; the type of `options` chooses MFCC, filterbank, PLP or an encoder.

    `samples` is one channel at `options.sample_frequency`, on the scale of 16-bit integers.
    `key` seeds the dither. Audio shorter than a frame gives no rows.
    """
    if isinstance(options, EncoderOptions):
        return Chunker(options).feed(samples, last=True)
    if isinstance(options, JoinedOptions):
        return np.hstack([compute_features(samples, part, key) for part in options.parts])
    banks, energies = _filter_outputs(spectrum.frames_of(samples, options, key), options)
    log_energy = np.log(np.maximum(energies, max(_EPSILON, np.float32(options.energy_floor))))
    if isinstance(options, FbankOptions):
        features = np.log(np.maximum(banks, _EPSILON)) if options.use_log_fbank else banks
        if not options.use_energy:
            return features
        features = np.column_stack((log_energy, features))
    elif isinstance(options, MfccOptions):
        features = np.log(np.maximum(banks, _EPSILON)) @ _cosine_transform(options)
    elif isinstance(options, PlpOptions):
        features = _plp(banks, options)
    else:
        raise TypeError("options must be MfccOptions, FbankOptions or PlpOptions")
    if options.use_energy:
        features[:, 0] = log_energy
    return np.roll(features, -1, axis=1) if options.htk_compat else features
