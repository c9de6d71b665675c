"""Finer phone boundaries than the HMMs give.

Training by likelihood leaves a boundary anywhere in a transition, and in the middle of a stop's closure. So each is
moved to the sharpest change of the spectrum nearby. People differ on where they mark a boundary, and that can be learnt
from true times, as an offset for each pair of phones.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from rapidfuzz.distance import Levenshtein

from fenone.features.frontend import lifter
from fenone.features.options import FbankOptions, Frontend, JoinedOptions, MfccOptions, PlpOptions
from fenone.io.textgrid import Interval
from fenone.recognizer.results import Phone
from fenone.recognizer.sound import Frames

_FALLING = 0.3  # what a change counts for if the power falls: onsets are the clearer landmarks
_CALIBRATED_SPREAD = 0.005
_FARTHEST = 0.2  # seconds: a true time further away is another phone's


def spectral_change(frames: Frames, frontend: Frontend) -> np.ndarray:
    """By frame: the distance between the log spectra of the two frames before it and the two from it."""
    spectra = frames.features.astype(float)
    if isinstance(frontend, JoinedOptions):
        spectra, frontend = spectra[:, : frontend.framing.dimension], frontend.framing
    if isinstance(frontend, MfccOptions | PlpOptions):
        spectra = spectra / np.roll(lifter(frontend), -frontend.htk_compat)
    elif isinstance(frontend, FbankOptions) and not frontend.use_log_fbank:
        spectra = np.log(np.abs(spectra) + 1)
    padded = np.pad(np.column_stack((np.log(frames.power.clip(1)).sum(axis=1), spectra)), ((2, 1), (0, 0)), "edge")
    step = padded[3:] + padded[2:-1] - padded[1:-2] - padded[:-3]
    change = np.linalg.norm(step[:, 1:], axis=1) * np.where(step[:, 0] > 0, 1, _FALLING) + 1e-3
    change[1:][frames.spans[1:, 0] > frames.spans[:-1, 1] + 1e-6] *= 1000  # where silence was taken out
    return change


@dataclass(frozen=True)
class Timing:
    spread: float = 0.02  # seconds: the deviation of a boundary from where the HMMs put it; 0 leaves it there
    offsets: dict[str, float] = field(default_factory=dict)  # seconds, by "LEFT RIGHT" or "RIGHT"; silence is ""

    def __post_init__(self) -> None:
        if not (
            isinstance(self.offsets, dict) and all(abs(each) < 1 for each in (self.spread, *self.offsets.values()))
        ):
            raise TypeError("the times are not under a second")

    def refined(self, edges: np.ndarray, names: Sequence[str], change: np.ndarray, shift: float) -> np.ndarray:
        """The frames where phones begin, and the end. No phone gets shorter than two frames, or than it was."""
        if self.spread <= 0 or len(names) < 2:
            return edges
        offsets = [self.offsets.get(f"{a} {b}", self.offsets.get(b, 0.0)) for a, b in itertools.pairwise(names)]
        centres, reach = edges[1:-1, None] + np.array(offsets)[:, None] / shift, np.ceil(3 * self.spread / shift)
        # The old place is among the choices, so some way always fits.
        choices = np.column_stack((centres.round() + np.arange(-reach, reach + 1), edges[1:-1])).astype(np.int64)
        gains = np.log(change.take(choices, mode="clip")) - 0.5 * ((choices - centres) * shift / self.spread) ** 2
        rows, least = [edges[:1], *choices, edges[-1:]], np.diff(edges).clip(max=2)
        totals, came_from = np.zeros(1), []
        for (before, after), gain, length in zip(itertools.pairwise(rows), [*gains, 0], least, strict=True):
            allowed = np.where(after[:, None] - before >= length, totals, -np.inf)
            came_from.append(allowed.argmax(axis=1))
            totals = allowed.max(axis=1) + gain
        chosen = list(itertools.accumulate(reversed(came_from), lambda index, best: best[index], initial=0))
        return np.array([row[index] for row, index in zip(rows, reversed(chosen), strict=True)])


def _errors(found: Sequence[Phone], true: Sequence[Interval]) -> Iterator[tuple[str, str, float]]:
    """(left, right, how much later the true boundary is)"""
    for block in Levenshtein.opcodes([each.text for each in found], [each.text for each in true]):
        if block.tag in ("equal", "replace"):
            for n, theirs in zip(range(block.src_start, block.src_end), true[block.dest_start :], strict=False):
                own = found[n]
                yield (
                    found[n - 1].text if n and found[n - 1].end == own.start else "",
                    own.text,
                    theirs.start - own.start,
                )
                if n + 1 == len(found) or found[n + 1].start != own.end:
                    yield own.text, "", theirs.end - own.end


def learn_timing(pairs: Iterable[tuple[Sequence[Phone], Sequence[Interval]]]) -> tuple[Timing, int]:
    """From unrefined phones and their true times. Also returns the number of boundaries."""
    errors: dict[str, dict[str, list[float]]] = {}
    for left, right, error in (each for pair in pairs for each in _errors(*pair) if abs(each[2]) < _FARTHEST):
        errors.setdefault(right, {}).setdefault(left, []).append(error)

    def drawn(values: Sequence[float], towards: float) -> float:
        return round(towards + (float(np.median(values)) - towards) * len(values) / (len(values) + 2), 4)

    offsets = {right: drawn([each for own in errors[right].values() for each in own], 0.0) for right in sorted(errors)}
    offsets |= {
        f"{left} {right}": drawn(own, offsets[right]) for right in errors for left, own in errors[right].items()
    }
    return Timing(_CALIBRATED_SPREAD, offsets), sum(len(own) for each in errors.values() for own in each.values())
