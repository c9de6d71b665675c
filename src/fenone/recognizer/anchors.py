"""Where a long recording and its transcript can be cut together.

The recording is recognised with a language model of its own transcript. A run of words that both have is an anchor.
So a passage that is missing from either spoils nothing but itself.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

_RUN = 3  # words that make an anchor
_STRANGE = 4  # words more on one side, between two anchors, that are cut out as a passage of their own


class Cut(NamedTuple):
    frame: int
    word: int


def find_cuts(
    words: Sequence[int], heard: Sequence[int], spans: np.ndarray, frames: int, pause: int, longest: int
) -> list[Cut]:
    """From (0, 0) to the ends. `spans` are the [heard, 2] frames of the words that were heard.

    There is a cut at each anchored `pause`, and at shorter ones where a passage would exceed `longest` frames.
    """
    stops, starts = np.append(0, spans[:, 1]), np.append(spans[:, 0], frames)  # of the words around each gap
    gaps, middles = (starts - stops).tolist(), ((starts + stops) // 2).tolist()
    runs = [each for each in Levenshtein.editops(words, heard).as_matching_blocks() if each.size >= _RUN]
    inner = {Cut(middles[run.b + n], run.a + n): gaps[run.b + n] for run in runs for n in range(1, run.size)}
    cuts = {Cut(0, 0), Cut(frames, len(words)), *(cut for cut, gap in inner.items() if gap >= pause)}
    ends = [(0, 0), *((run.a + run.size, run.b + run.size) for run in runs)]
    for (a, b), (next_a, next_b) in zip(
        ends, [*((run.a, run.b) for run in runs), (len(words), len(heard))], strict=True
    ):
        if abs((next_a - a) - (next_b - b)) >= _STRANGE or starts[next_b] - stops[b] > longest:
            cuts.add(Cut(min(middles[b], int(stops[b]) + pause), a) if a else Cut(0, 0))
            if next_a < len(words):
                cuts.add(Cut(max(middles[next_b], int(starts[next_b]) - pause), next_a))
    pending = list(itertools.pairwise(sorted(cuts)))
    while pending:
        first, last = pending.pop()
        if last.frame - first.frame > longest and (inside := [cut for cut in inner if first < cut < last]):
            middle = (first.frame + last.frame) / 2
            cuts.add(best := max(inside, key=lambda cut: (inner[cut], -abs(cut.frame - middle))))
            pending += [(first, best), (best, last)]
    return sorted(cuts)
