"""Word times: which of an alignment's phones belong to which word, and CTM lines."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fenone.base.arrays import offsets_of
from fenone.corpus.datadir import DataDir
from fenone.corpus.segments import parse_segment
from fenone.hmm.hmms import Hmms
from fenone.lang.langdir import Pronunciations


@dataclass(frozen=True)
class TimedWord:
    word: int  # 0 for optional silence
    start: int  # in frames
    stop: int
    confidence: float | None = None


def time_words(words: Sequence[int], labels: np.ndarray, hmms: Hmms, lexicon: Pronunciations) -> list[TimedWord]:
    """Match the alignment's phones with the words' pronunciations.

    A path that ends inside a word cannot be matched whole: its last words then share the last frames.
    """
    phone_array, lengths = hmms.phones(labels)
    phones, edges = tuple(phone_array.tolist()), offsets_of(lengths).tolist()
    goal = len(words), len(phones)
    came_from: dict[tuple[int, int], tuple[int, int]] = {(0, 0): (0, 0)}  # over (words done, phones done)
    pending = [(0, 0)]
    while pending and goal not in came_from:
        done, at = here = pending.pop()
        for step, word in [(0, 0), *((1, word) for word in words[done : done + 1])]:
            for spelling in lexicon.get(word, ()):
                after = done + step, at + len(spelling)
                if phones[at : after[1]] == spelling and after not in came_from:
                    came_from[after] = here
                    pending.append(after)
    here = goal if goal in came_from else max(came_from)
    rest = words[here[0] :]
    cuts = np.linspace(edges[here[1]], len(labels), len(rest) + 1).astype(int).tolist()
    timed = [TimedWord(word, cuts[n], cuts[n + 1]) for n, word in enumerate(rest)][::-1]
    while here != (0, 0):
        before = came_from[here]
        timed.append(TimedWord(words[before[0]] if before[0] < here[0] else 0, edges[before[1]], edges[here[1]]))
        here = before
    return timed[::-1]


class CtmFormat:
    """Spells timed words as `FILE CHANNEL START DURATION WORD [CONFIDENCE]`."""

    def __init__(
        self, data: DataDir, names: Sequence[str], frame_shift: float, use_segments: bool, print_silence: bool
    ) -> None:
        self._names, self._shift, self._print_silence = names, frame_shift, print_silence
        self._segments = data.tables.get("segments", {}) if use_segments else {}
        self._channels = data.tables.get("reco2file_and_channel", {})

    def lines(self, utterance: str, words: Sequence[TimedWord]) -> Iterator[tuple[str, float, str]]:
        """(file and channel, start, line), so that sorting gives the order that sclite wants."""
        place, offset = f"{utterance} 1", 0.0
        if utterance in self._segments:
            segment = parse_segment(self._segments[utterance])
            place, offset = self._channels.get(segment.recording, f"{segment.recording} 1"), segment.start
        for each in words:
            if each.word or self._print_silence:
                start, duration = offset + each.start * self._shift, (each.stop - each.start) * self._shift
                confidence = "" if each.confidence is None else f" {each.confidence:.2f}"
                yield place, start, f"{place} {start:.3f} {duration:.3f} {self._names[each.word]}{confidence}"
