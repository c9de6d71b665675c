"""Audio as frames, a block at a time, so that no recording is ever whole in memory."""

import dataclasses
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.log import warn_once
from fenone.features.encoder import Chunker
from fenone.features.frontend import compute_features
from fenone.features.options import CmvnOptions, EncoderOptions, Frontend, JoinedOptions
from fenone.features.pipeline import Pipeline
from fenone.features.spectrum import frames_of
from fenone.io.audio import Audio, UnusableAudioError, audio_blocks, resample
from fenone.methods.boundary_marks import Clock

Samples = np.ndarray | bytes | bytearray | memoryview
Source = str | os.PathLike[str] | Samples

_BLOCK = 1 << 20  # samples
_GAP = 0.2  # seconds: longer than a stop's closure
_TO_16_BITS = {"f": 32768.0, "i2": 1.0, "i4": 2.0**-16}


@dataclass(frozen=True)
class Frames:
    """Some frames of a recording, in order. There may be gaps between them."""

    features: np.ndarray  # before normalisation
    power: np.ndarray  # [frames, 2]: of the samples, and of their differences, in which hiss outweighs hum
    spans: np.ndarray  # [frames, 2] seconds

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, index: slice | np.ndarray) -> "Frames":
        return Frames(self.features[index], self.power[index], self.spans[index])

    @classmethod
    def joined(cls, parts: Sequence["Frames"]) -> "Frames":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def span(self, start: int, stop: int) -> tuple[float, float]:
        """The times of a range of frames, which may be empty."""
        begins = float(self.spans[start, 0] if start < len(self) else self.spans[-1, 1])
        return round(begins, 4), round(float(self.spans[stop - 1, 1]) if stop > start else begins, 4)

    def main_span(self, start: int, stop: int) -> tuple[float, float]:
        """The same, of its longest part if a pause was taken out of it: a word often spills a frame over one."""
        gaps = self.spans[start + 1 : stop, 0] - self.spans[start : max(stop - 1, start), 1]
        edges = np.concatenate(([start], start + 1 + np.flatnonzero(gaps > _GAP), [stop]))
        longest = int(np.diff(edges).argmax())
        return self.span(edges[longest], edges[longest + 1])


@dataclass(frozen=True)
class Sound:
    frames: Frames
    duration: float


def as_samples(given: Samples, channel: int = -1) -> np.ndarray:
    """One channel on the 16-bit scale, from floats within ±1, full-scale integers, or bytes of 16-bit PCM."""
    if isinstance(given, bytes | bytearray | memoryview):
        if len(data := bytes(given)) % 2:
            raise FenoneError(f"{len(data)} bytes are not whole 16-bit samples", remedy="Give an even number")
        given = np.frombuffer(data, "<i2")
    array = np.asarray(given)
    scale = _TO_16_BITS.get(array.dtype.kind) or _TO_16_BITS.get(array.dtype.str[1:])
    if scale is None or array.ndim not in (1, 2):
        cause = f"an array of {array.dtype} with the shape {array.shape} is not audio"
        raise FenoneError(cause, remedy="Give floats from -1 to 1, int16 or int32, as [samples] or [samples, channels]")
    if array.ndim == 2 and array.shape[1] > 16 >= len(array):  # librosa and torchaudio put channels first
        array = array.T
    channels = array[:, None] if array.ndim == 1 else array
    if max(channel, 0) >= channels.shape[1]:
        raise FenoneError(f"there is no channel {channel} among its {channels.shape[1]}", remedy="Count from 0")
    chosen = channels[:, max(channel, 0)]
    if len(chosen) and array.dtype.kind == "f" and not -1e6 < float(chosen.min()) <= float(chosen.max()) < 1e6:
        raise FenoneError("some samples are not numbers, or far beyond full scale", remedy="Check the array")
    return chosen.astype(np.float32) * np.float32(scale)


class _Resampler:
    """Gives what `resample` gives for the whole signal, by keeping the filter's reach on each side."""

    def __init__(self, rate: int, target: int) -> None:
        self._rate, self._target, common = rate, target, math.gcd(rate, target)
        self._up, self._down = target // common, rate // common
        self._margin = math.ceil((10 * max(rate / target, 1) + 1) / self._down)  # in periods of `down` samples
        self._held, self._done = np.zeros(0, np.float32), 0

    def feed(self, samples: np.ndarray, last: bool) -> np.ndarray:
        if self._rate == self._target:
            return samples
        held = self._held = np.concatenate((self._held, samples))
        ready = len(held) // self._down - self._margin
        if not len(held) or (ready <= self._done and not last):
            return held[:0]
        wanted = slice(self._done * self._up, None if last else ready * self._up)
        dropped = max(ready - self._margin, 0)
        self._held, self._done = held[dropped * self._down :], ready - dropped
        return resample(Audio(held, self._rate), self._target).samples[wanted]


def _plain(frontend: Any) -> Any:
    """For samples that are dithered and padded already."""
    if isinstance(frontend, JoinedOptions):
        return JoinedOptions(tuple(map(_plain, frontend.parts)))
    return dataclasses.replace(frontend, dither=0.0, snip_edges=True)


class Ear:
    """Turns samples into frames. How the samples are cut into blocks makes no difference."""

    def __init__(self, frontend: Frontend, rate: float) -> None:
        if not (100 <= rate <= 1_000_000 and rate == int(rate)):
            raise FenoneError(f"{rate} is no sample rate", remedy="Give a whole number of Hz, such as 16000")
        framing = frontend.framing
        target = round(framing.sample_frequency)
        if rate < target:
            warn_once(f"audio at {rate} Hz is resampled to {target} Hz; the band above {rate // 2} Hz is missing")
        self._frontend, self._rate, self._resampler = framing, int(rate), _Resampler(int(rate), target)
        self._chunker = Chunker(frontend) if isinstance(frontend, EncoderOptions) else None
        self._plain = _plain(framing if self._chunker else frontend)
        self._clock, self._noise = Clock.of(Pipeline(frontend, 0, CmvnOptions())), np.random.default_rng(0)
        self._held = np.zeros((2, 0), np.float32)  # as they came, and dithered
        self._reflected, self._received, self._resampled, self._count = framing.snip_edges, 0, 0, 0

    @property
    def duration(self) -> float:
        return self._received / self._rate

    def _padded(self, held: np.ndarray, last: bool) -> np.ndarray:
        """As --snip-edges=false reflects a recording at its ends."""
        size, shift = self._frontend.window_size, self._frontend.window_shift
        if not self._reflected and held.shape[1] >= size:
            before, self._reflected = size // 2 - shift // 2, True
            held = np.pad(held, ((0, 0), (max(before, 0), 0)), "symmetric")[:, max(-before, 0) :]
        if last and held.shape[1] and not self._frontend.snip_edges:
            left = (self._resampled + shift // 2) // shift - self._count
            held = np.pad(held, ((0, 0), (0, size + shift)), "symmetric")[:, : max((left - 1) * shift + size, 0)]
        return held

    def feed(self, samples: np.ndarray, last: bool = False) -> Frames:
        self._received += len(samples)
        samples = self._resampler.feed(samples, last)
        self._resampled += len(samples)
        noise = np.float32(self._frontend.dither) * self._noise.standard_normal(len(samples), np.float32)
        held = self._padded(np.concatenate((self._held, np.stack((samples, samples + noise))), axis=1), last)
        # An encoder's frames come a chunk late, and the samples wait for them.
        features = self._chunker.feed(samples, last) if self._chunker else compute_features(held[1], self._plain)
        windows = frames_of(held[0], self._plain.framing, "")[: len(features)]
        steps = frames_of(np.diff(held[0], prepend=held[0, :1]), self._plain.framing, "")[: len(features), 1:]
        variance = np.vecdot(windows, windows) / windows.shape[1] - windows.mean(axis=1) ** 2
        power = np.column_stack((variance, np.vecdot(steps, steps) / steps.shape[1]))
        numbers = self._count + np.arange(len(features))[:, None] + np.arange(2)
        spans = np.where(numbers > 0, numbers * self._clock.shift + self._clock.offset, 0)
        self._held, self._count = held[:, len(features) * self._frontend.window_shift :], self._count + len(features)
        return Frames(features, power, spans)

    def finish(self, parts: Sequence[Frames]) -> Frames:
        """These frames and the last ones, which reach the end of the recording."""
        frames = Frames.joined([*parts, self.feed(np.zeros(0, np.float32), last=True)])
        frames.spans[-1:, 1] = self.duration
        return frames


def hear(source: Source, frontend: Frontend, rate: float | None = None, channel: int = -1) -> Sound:
    """A name is always a file's, never a pipe's."""
    if not isinstance(source, str | os.PathLike):
        if rate is None:
            raise FenoneError("the rate of the samples is not known", remedy="Give rate=, in Hz")
        samples, ear = as_samples(source, channel), Ear(frontend, rate)
        parts = [ear.feed(samples[start : start + _BLOCK]) for start in range(0, len(samples), _BLOCK)]
        return Sound(ear.finish(parts), ear.duration)
    parts = []
    for block in audio_blocks(Path(source), channel):
        ear = ear if parts else Ear(frontend, block.rate)
        if block.rate > frontend.framing.sample_frequency:
            warn_once(f"audio at {block.rate} Hz is resampled to {frontend.framing.sample_frequency:g} Hz")
        parts.append(ear.feed(block.samples))
    if not len(frames := ear.finish(parts)):
        raise UnusableAudioError(f"too short ({ear.duration:.3f} s)", source, remedy="Record or copy it again")
    return Sound(frames, ear.duration)
