"""Frames, windows and mel filters: the part that MFCC, filterbank and PLP features share."""

import zlib

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fenone.base.errors import UsageError
from fenone.features.options import FrontendOptions


def mel(hertz: np.ndarray | float) -> np.ndarray:
    return 1127.0 * np.log1p(np.asarray(hertz) / 700.0)


def hertz(mels: np.ndarray) -> np.ndarray:
    return 700.0 * np.expm1(mels / 1127.0)


def window(options: FrontendOptions) -> np.ndarray:
    angle = np.linspace(0, 2 * np.pi, options.window_size)
    hann = 0.5 - 0.5 * np.cos(angle)
    constant = options.blackman_coeff
    return {
        "povey": hann**0.85,
        "hanning": hann,
        "hamming": 0.54 - 0.46 * np.cos(angle),
        "sine": np.sin(angle / 2),
        "rectangular": np.ones_like(angle),
        "blackman": constant - 0.5 * np.cos(angle) + (0.5 - constant) * np.cos(2 * angle),
    }[options.window_type].astype(np.float32)


def filter_edges(options: FrontendOptions) -> np.ndarray:
    """[bins + 2] mels: filter i rises from edge i to edge i + 1 and falls to edge i + 2."""
    low, high, warp = options.low_freq, options.top_frequency, options.vtln_warp
    edges = np.linspace(mel(low), mel(high), options.num_mel_bins + 2)
    if warp == 1:
        return edges
    upper = options.vtln_high + (options.sample_frequency / 2 if options.vtln_high < 0 else 0)
    knees = np.array([options.vtln_low * max(1, warp), upper * min(1, warp)])
    if not low < options.vtln_low < upper < high or knees[0] >= knees[1]:
        raise UsageError("the warping knees lie outside the filters", remedy="Move --vtln-low and --vtln-high")
    return mel(np.interp(hertz(edges), [low, *knees, high], [low, *knees / warp, high]))


def mel_filters(options: FrontendOptions) -> np.ndarray:
    """[fft_size // 2 + 1, bins] weights."""
    edges = filter_edges(options)
    bins = mel(np.fft.rfftfreq(options.fft_size, 1 / options.sample_frequency))[:, None]
    rising = (bins - edges[:-2]) / (edges[1:-1] - edges[:-2])
    falling = (edges[2:] - bins) / (edges[2:] - edges[1:-1])
    weights = np.maximum(0, np.minimum(rising, falling))
    weights[-1] = 0
    if not weights.any(axis=0).all():
        raise UsageError("a mel filter covers no FFT bin", remedy="Lower --num-mel-bins, or lengthen the frames")
    return weights.astype(np.float32)


def frames_of(samples: np.ndarray, options: FrontendOptions, key: str) -> np.ndarray:
    """A [frames, window_size] view of the dithered samples."""
    size, shift = options.window_size, options.window_shift
    samples = np.asarray(samples, np.float32)
    count = (len(samples) - size) // shift + 1 if options.snip_edges else (len(samples) + shift // 2) // shift
    if count <= 0:
        return np.empty((0, size), np.float32)
    if options.dither:
        noise = np.random.default_rng(zlib.crc32(key.encode())).standard_normal(len(samples), np.float32)
        samples = samples + np.float32(options.dither) * noise
    if not options.snip_edges:
        before = size // 2 - shift // 2
        samples = np.pad(samples, (max(before, 0), size + shift), "symmetric")[max(-before, 0) :]
    return sliding_window_view(samples, size)[::shift][:count]
