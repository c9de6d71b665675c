"""How far an alignment's phones are from their true times. Phones are paired by their names, not by their times."""

from collections.abc import Sequence

import kaldialign
import numpy as np

from fenone.io.textgrid import Interval
from fenone.methods.boundary_marks import Clock
from fenone.system.model import Model


def spoken_phones(model: Model, labels: np.ndarray, clock: Clock, *, only_heard: bool = False) -> list[Interval]:
    """Without silence and blanks, and without the marks of a phone's place in its word.

    Inside a word, CTC's phones last until the next one's spike or, with `only_heard`, until their blank.
    """
    hmms = model.hmms
    phones, lengths = hmms.phones(labels)
    first = lengths.cumsum() - lengths
    if only_heard and hmms.topology.no_repeat:
        lengths = np.add.reduceat(~hmms.topology.shared[hmms.state_of[labels]], first)
    starts, ends = (clock.marks(frames, len(labels)).times.tolist() for frames in (first, first + lengths))
    names = [name[:-2] if name[-2:] in ("_B", "_E", "_I", "_S") else name for name in model.phones]
    spans = zip(starts, ends, phones.tolist(), strict=True)
    return [Interval(start, end, names[phone]) for start, end, phone in spans if phone not in model.silence]


def time_errors(reference: Sequence[Interval], found: Sequence[Interval]) -> np.ndarray:
    """[pairs, 2] seconds by which starts and ends are late. A phone that one side lacks is in no pair."""
    reference = [each for each in reference if each.text]
    errors, ours, theirs = [], iter(found), iter(reference)
    if reference and found:
        for true, own in kaldialign.align([each.text for each in reference], [each.text for each in found], ""):
            left, right = next(theirs) if true else None, next(ours) if own else None
            if left and right:
                errors.append((right.start - left.start, right.end - left.end))
    return np.array(errors).reshape(-1, 2)
