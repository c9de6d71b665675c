"""Where a recording is quiet: what need not be searched, and where it can be cut."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fenone.recognizer.sound import Frames

# Seconds.
_SMOOTHING = 0.05
REACH = 1.5  # of the search for the noise floor
MARGIN = 0.4  # of quiet that is kept beside sound
PAUSE = 0.3
LONGEST = 15.0  # of a piece
_MUTED = 0.05  # of digital silence that counts as such

_ABOVE_FLOOR, _BELOW_PEAK = 4.0, 3000.0  # ratios of power: 6 and 35 dB
_NO_SIGNAL = 0.25  # the power of half the last bit


def _windows(values: np.ndarray, before: int, after: int, fill: float | None = None) -> np.ndarray:
    if fill is None:
        return sliding_window_view(np.pad(values, (before, after), "edge"), before + 1 + after)
    return sliding_window_view(np.pad(values, (before, after), constant_values=fill), before + 1 + after)


def _runs(marked: np.ndarray) -> np.ndarray:
    """[runs, 2] starts and stops."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


@dataclass(frozen=True)
class Pauses:
    shift: float  # seconds between frames
    skip_muted: bool  # a model that never heard digital silence would take it for speech

    def count(self, seconds: float) -> int:
        return max(round(seconds / self.shift), 1)

    def _loud(self, power: np.ndarray) -> np.ndarray:
        half, reach = self.count(_SMOOTHING) // 2, self.count(REACH)
        level = _windows(np.maximum(power, _NO_SIGNAL), half, half).mean(axis=1)
        # The higher of the floors before and after, so that a step in the noise is not taken for sound.
        least = _windows(level, reach, reach, level.min())
        floor = np.maximum(least[:, : reach + 1].min(axis=1), least[:, reach:].min(axis=1))
        return (level > _ABOVE_FLOOR * floor) & (_BELOW_PEAK * level > least.max(axis=1))

    def active(self, frames: Frames) -> np.ndarray:
        """Which frames stand out from the noise around them."""
        if not len(frames):
            return np.zeros(0, bool)
        return self._loud(frames.power[:, 0]) | self._loud(frames.power[:, 1])

    def audible(self, frames: Frames) -> Frames:
        if not self.skip_muted:
            return frames
        kept, runs = np.ones(len(frames), bool), _runs(frames.power[:, 0] < _NO_SIGNAL)
        for start, stop in runs[runs[:, 1] - runs[:, 0] >= self.count(_MUTED)]:
            kept[max(start - 2, 0) : stop + 2] = False  # with the windows that it partly fills
        return frames[kept]

    def speech(self, frames: Frames) -> Frames:
        """Without the middle of long pauses, which would also bias the speaker's mean."""
        frames, margin = self.audible(frames), self.count(MARGIN)
        if not len(frames):
            return frames
        return frames[np.asarray(_windows(self.active(frames), margin, margin, False).any(axis=1))]

    def quietest(self, frames: Frames, start: int, stop: int) -> int:
        """The middle of the quietest stretch between two frames."""
        half = self.count(PAUSE) // 2
        level = np.log(np.maximum(frames.power[start:stop], _NO_SIGNAL)).sum(axis=1)
        return start + int(_windows(level, half, half).mean(axis=1).argmin())

    def cuts(self, frames: Frames) -> list[int]:
        """The edges of pieces: none inside a short recording, and else one in every pause."""
        longest = self.count(LONGEST)
        if len(frames) <= longest:
            return [0, len(frames)][: len(frames) + 1]
        edges, gaps = [0], np.diff(frames.spans[:, 0], prepend=frames.spans[0, 0]) - self.shift
        active = self.active(frames)
        for start, stop in _runs(~active).tolist():
            widest = start + int(gaps[start : stop + 1].argmax())
            if start and stop < len(frames) and stop - start + gaps[widest] / self.shift >= self.count(PAUSE):
                edges.append(widest if gaps[widest] > self.shift / 2 else (start + stop) // 2)
        for start, stop in list(itertools.pairwise([*edges, len(frames)])):
            while stop - start > longest:
                start = self.quietest(frames, start + longest // 5, min(start + longest, stop - longest // 5))
                edges.append(start)
        return sorted({*edges, len(frames)})

    def pieces(self, frames: Frames) -> list[Frames]:
        return [frames[start:stop] for start, stop in itertools.pairwise(self.cuts(frames))]
