"""The `segments` file: which stretch of which recording an utterance is."""

import math
from dataclasses import dataclass

_MOST_OVERSHOOT = 0.5  # seconds that a segment may run past its recording, as in Kaldi


@dataclass(frozen=True)
class Segment:
    recording: str
    start: float
    end: float  # infinite for "to the end", which the file spells -1

    def fits(self, seconds: float) -> bool:
        """Whether it lies in a recording of this length."""
        return self.start < seconds and not seconds + _MOST_OVERSHOOT < self.end < math.inf


def parse_segment(value: str) -> Segment:
    """Parse `RECORDING START END`. A ValueError says what is wrong."""
    fields = value.split()
    if len(fields) != 3:
        raise ValueError("is not UTTERANCE RECORDING START END")
    try:
        start, end = float(fields[1]), float(fields[2])
    except ValueError:
        raise ValueError("has a time that is not a number of seconds, with a point for decimals") from None
    end = math.inf if end == -1 else end
    if not 0 <= start < end:
        raise ValueError("does not have 0 <= START < END")
    return Segment(fields[0], start, end)
