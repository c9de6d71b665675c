"""Word times: which of an alignment's phones belong to which word, and CTM lines."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fenone.base.arrays import offsets_of
from fenone.base.errors import FenoneError
from fenone.corpus.datadir import DataDir
from fenone.corpus.segments import Segment, parse_segment
from fenone.hmm.hmms import Hmms
from fenone.lang.langdir import Pronunciations
from fenone.lattice.lattice import Lattice
from fenone.lattice.mbr import Consensus


@dataclass(frozen=True)
class TimedWord:
    word: int  # 0 for optional silence
    start: int  # in frames
    stop: int
    confidence: float | None = None
    guessed: bool = False  # its pronunciation was not found in the alignment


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
    timed = [TimedWord(word, cuts[n], cuts[n + 1], guessed=True) for n, word in enumerate(rest)][::-1]
    while here != (0, 0):
        before = came_from[here]
        timed.append(TimedWord(words[before[0]] if before[0] < here[0] else 0, edges[before[1]], edges[here[1]]))
        here = before
    return timed[::-1]


class LatticeTimer:
    """Times words of one lattice. An arc's labels are not its word's, so a word is timed within a whole path."""

    def __init__(self, lattice: Lattice, hmms: Hmms, lexicon: Pronunciations) -> None:
        self._lattice, self._hmms, self._lexicon = lattice, hmms, lexicon
        self._timed: dict[bytes, list[TimedWord]] = {}  # other weights and other words mostly give the same path

    def path(self, arcs: np.ndarray) -> list[TimedWord]:
        if (key := arcs.tobytes()) not in self._timed:
            path = self._lattice.hypothesis(arcs)
            self._timed[key] = time_words(path.words.tolist(), path.labels, self._hmms, self._lexicon)
        return self._timed[key]

    def _arc_words(self, arcs: Sequence[int], arc_costs: np.ndarray) -> dict[int, TimedWord]:
        """The word of each arc, as timed in the best path through it."""
        lattice, found = self._lattice, dict[int, TimedWord]()
        before, after = lattice.from_start(arc_costs)[1], lattice.to_end(arc_costs)[1]
        for arc in sorted(arcs, key=lattice.detours(arc_costs).__getitem__):
            if arc not in found:
                path = [arc]
                while (step := before[lattice.source[path[-1]]]) >= 0:
                    path.append(step)
                path.reverse()
                while (step := after[lattice.target[path[-1]]]) >= 0:
                    path.append(step)
                spoken = (each for each in self.path(np.array(path, np.int64)) if each.word)
                found = dict(zip((step for step in path if lattice.word[step]), spoken, strict=True)) | found
        return found

    def consensus(self, result: Consensus, arc_costs: np.ndarray) -> list[TimedWord]:
        """The words with their confidences, and word 0 in the gaps. Words of different paths share an overlap."""
        if self._lattice.is_empty:
            return []
        arcs, frames = result.arcs.tolist(), int(self._lattice.state_frames()[-1])
        found = self._arc_words([arc for arc in arcs if arc >= 0], arc_costs)
        edges = [0]  # then each word's start and stop
        for index, arc in enumerate(arcs):
            if arc < 0:  # a given word that no path has here takes the room that the others leave
                edges += [edges[-1], max(edges[-1], next((found[a].start for a in arcs[index:] if a >= 0), frames))]
                continue
            start = found[arc].start
            if start < edges[-1]:
                start = edges[-1] = max((start + min(edges[-1], found[arc].stop)) // 2, min(edges[-2] + 1, edges[-1]))
            edges += [start, max(found[arc].stop, min(start + 1, frames))]
        timed = [TimedWord(0, start, stop) for start, stop in itertools.pairwise([*edges, frames])]
        for index, (word, confidence) in enumerate(zip(result.words.tolist(), result.confidences, strict=True)):
            guessed = arcs[index] < 0 or found[arcs[index]].guessed
            timed[2 * index + 1] = replace(timed[2 * index + 1], word=word, confidence=confidence, guessed=guessed)
        return [each for each in timed if each.word or each.start < each.stop]


def ctm_line(place: str, offset: float, shift: float, timed: TimedWord, name: object, digits: int = 2) -> str:
    confidence = "" if timed.confidence is None else f" {timed.confidence:.{digits}f}"
    return f"{place} {offset + timed.start * shift:.3f} {(timed.stop - timed.start) * shift:.3f} {name}{confidence}"


def _segments(data: DataDir) -> dict[str, Segment]:
    data.require("segments")
    segments = {}
    for utterance, value in data.tables["segments"].items():
        try:
            segments[utterance] = parse_segment(value)
        except ValueError as error:
            raise FenoneError(f"'{utterance}' {error}", data.path / "segments", remedy="Correct it") from None
    return segments


class CtmFormat:
    """Spells timed words as `FILE CHANNEL START DURATION WORD [CONFIDENCE]`."""

    def __init__(
        self, data: DataDir, names: Sequence[str], frame_shift: float, use_segments: bool, print_silence: bool
    ) -> None:
        self._names, self._shift, self._print_silence = names, frame_shift, print_silence
        self._segments = _segments(data) if use_segments and "segments" in data.tables else {}
        self._channels = data.tables.get("reco2file_and_channel", {})

    def lines(self, utterance: str, words: Sequence[TimedWord]) -> Iterator[tuple[str, float, str]]:
        """(file and channel, start, line), so that sorting gives the order that sclite wants."""
        place, offset = f"{utterance} 1", 0.0
        if utterance in self._segments:
            segment = self._segments[utterance]
            place, offset = self._channels.get(segment.recording, f"{segment.recording} 1"), segment.start
        for each in words:
            if each.word or self._print_silence:
                line = ctm_line(place, offset, self._shift, each, self._names[each.word])
                yield place, offset + each.start * self._shift, line
