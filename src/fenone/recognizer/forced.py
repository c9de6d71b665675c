"""Forced alignment of recordings of any length, with a measure of how well their transcripts fit."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fenone.base.arrays import offsets_of
from fenone.lang.labels import BLANK
from fenone.recognizer.anchors import find_cuts
from fenone.recognizer.grammars import graph_of, ngram_grammar
from fenone.recognizer.listener import Heard, Listener, Voice, without_gammas
from fenone.recognizer.package import Package
from fenone.recognizer.pauses import LONGEST
from fenone.recognizer.results import Alignment, Passage, Phone, Word
from fenone.recognizer.sound import Frames, Sound
from fenone.recognizer.timing import spectral_change
from fenone.recognizer.transcriber import Transcriber, lowest_scale
from fenone.recognizer.vocabulary import Lexicon, Vocabulary
from fenone.scoring.ctm import time_words
from fenone.search.decoder import Decoder
from fenone.search.options import Pruning
from fenone.system.acoustic import labels_by_frame
from fenone.system.adaptation import alignment_evidence
from fenone.system.aligner import compile_transcripts
from fenone.system.decode import first_pass_options
from fenone.system.graphdir import search_graph
from fenone.system.options import AlignOptions

# Seconds.
_WHOLE = 30.0  # up to which a recording is aligned without anchors
_UNANCHORED = 300.0  # beyond which a passage without them is given up
_PAUSE = 0.2
_WORST = 3.0

_OPTIONS = AlignOptions()
_BEAMS = (40.0, np.inf)  # a wrong transcript is aligned too, and found out by its mismatch
_MOST_TOKENS = 25_000_000
_SENTENCE = 12  # words, in the transcript's own language model
SUSPECT = 0.18  # mismatch


@dataclass(frozen=True)
class _Task:
    """A passage to align. One without frames has only a place, `empty_at`."""

    frames: Frames
    words: Sequence[str]
    empty_at: float


@dataclass(frozen=True)
class _Result:
    passage: Passage
    words: Sequence[Word] = ()
    phones: Sequence[Phone] = ()


class ForcedAligner:
    def __init__(self, package: Package, adapt: bool) -> None:
        model = without_gammas(package.model)
        decode = dataclasses.replace(package.settings.decode, acwt=lowest_scale(package))
        decode = dataclasses.replace(first_pass_options(decode, package.settings.passes), lattice_beam=0.0)
        settings = dataclasses.replace(package.settings, decode=decode)
        self._package = dataclasses.replace(package, model=model, settings=settings)
        self._listener, self._adapt = Listener(model, package.conditions), adapt and model.can_adapt
        self._costs = model.hmms.topology.costs(_OPTIONS.transition_scale, _OPTIONS.self_loop_scale)

    def _vocabulary(self, words: Sequence[str], guessed: Lexicon) -> Vocabulary:
        """Of these words alone. One that cannot be guessed sounds like the unknown word."""
        whole = self._package.vocabulary
        unknown = whole.lexicon[whole.spelling.oov]
        return whole.only({word: whole.lexicon.get(word) or guessed[word] or unknown for word in dict.fromkeys(words)})

    def _recognised(self, frames: Frames, words: Sequence[str], vocabulary: Vocabulary) -> tuple[Word, ...]:
        package = dataclasses.replace(self._package, vocabulary=vocabulary)
        sentences = [words[start : start + _SENTENCE + 1] for start in range(0, len(words), _SENTENCE)]
        grammar = ngram_grammar(sentences, 2, vocabulary.words)
        graph = search_graph(graph_of(vocabulary, grammar, package.model.hmms, package.settings.graph), package.model)
        return Transcriber(package, graph, adapt=False).words([self._listener.pauses.pieces(frames)])[0]

    def _passages(self, task: _Task, guessed: Lexicon) -> Iterator[_Task]:
        frames, words, count = task.frames, task.words, self._listener.pauses.count
        if len(frames) <= count(_WHOLE) or not words:
            yield task
            return
        vocabulary = self._vocabulary(words, guessed)
        heard, ids = self._recognised(frames, words, vocabulary), vocabulary.words.ids
        times = np.array([(each.start, each.end) for each in heard]).reshape(-1, 2)
        spans = frames.spans.mean(axis=1).searchsorted(times)
        said = [ids[word] for word in words], [ids[each.text] for each in heard]
        cuts = find_cuts(*said, spans, len(frames), count(_PAUSE), count(LONGEST))
        for first, last in itertools.pairwise(cuts):
            place = frames.span(first.frame, first.frame)[0]
            part = _Task(frames[first.frame : last.frame], words[first.word : last.word], place)
            # A language model of fewer words may find anchors where this one did not.
            yield from self._passages(part, guessed) if len(part.words) < len(words) / 2 else [part]

    def _labels(self, decoder: Decoder, start: int, scores: np.ndarray, frames: int) -> np.ndarray | None:
        for beam in _BEAMS:
            decoder.search(scores, _OPTIONS.acoustic_scale, Pruning(beam, _MOST_TOKENS // len(scores), 20), start)
            if decoder.reached_final:
                return labels_by_frame(decoder.best_path().labels, self._listener.model.acoustic.subsampling)[:frames]
        return None

    def _mismatch(self, heard: Heard, labels: np.ndarray, matrix: np.ndarray | None) -> float:
        """How far the aligned pdfs fall from each frame's best towards its median one, in the worst few seconds.

        Being a ratio of scores, it means the same for any model and any scale. Agreed silence does not count.
        """
        model, scores = self._listener.model, self._listener.scores(dataclasses.replace(heard, gains=None), matrix)
        rows, pdfs = np.arange(len(scores)), model.hmms.pdf_of[labels[:: model.acoustic.subsampling]]
        winners, silent = scores.argmax(axis=1), model.hmms.pdf_of[np.isin(model.hmms.phone_of, model.silence)]
        best, counted = scores[rows, winners], ~(np.isin(pdfs, silent) & np.isin(winners, silent))
        typical = np.median(scores[:, :: scores.shape[1] // 200 + 1], axis=1)
        lost, range_ = (
            np.append(0, (best - each)[counted].cumsum(dtype=float)) for each in (scores[rows, pdfs], typical)
        )
        width = min(self._listener.pauses.count(_WORST) // model.acoustic.subsampling, len(lost) - 1)
        if not width:
            return 0.0
        return round(float(((lost[width:] - lost[:-width]) / (range_[width:] - range_[:-width] + 1e-6)).max()), 4)

    def _result(self, task: _Task, labels: np.ndarray, mismatch: float, vocabulary: Vocabulary) -> _Result:
        model, frames = self._listener.model, task.frames
        numbers = [vocabulary.words.ids[word] for word in task.words]
        spoken = [each for each in time_words(numbers, labels, model.hmms, vocabulary.pronunciations) if each.word]
        ids, lengths = model.hmms.phones(labels)
        starts, named = offsets_of(lengths)[:-1], np.array(model.phones)[ids]
        owners = np.full(len(labels), -1)
        for number, word in enumerate(spoken):
            owners[word.start : word.stop] = number
        # A blank inside a word only parts two equal labels, so it goes with the first.
        shown = (named != BLANK) | (owners[starts] < 0)
        edges, owner = np.append(starts[shown], len(labels)), owners[starts[shown]].tolist()
        names = [vocabulary.bare(name) * (own >= 0) for name, own in zip(named[shown].tolist(), owner, strict=True)]
        change = spectral_change(frames, self._package.frontend)
        edges = self._package.settings.timing.refined(edges, names, change, self._listener.pauses.shift)
        spelled: list[list[Phone]] = [[] for _ in spoken]
        for name, own, (start, stop) in zip(names, owner, itertools.pairwise(edges.tolist()), strict=True):
            if own >= 0:
                spelled[own].append(Phone(name, *frames.main_span(start, stop)))
        words = [Word(word, own[0].start, own[-1].end) for word, own in zip(task.words, spelled, strict=True)]
        phones = [phone for own in spelled for phone in own]
        problem = "" if mismatch < SUSPECT else misfit(task.words)
        return _Result(Passage(" ".join(task.words), *frames.span(0, len(frames)), mismatch, problem), words, phones)

    def _failure(self, task: _Task) -> _Result:
        pauses, words = self._listener.pauses, task.words
        start, end = task.frames.span(0, len(task.frames)) if len(task.frames) else (task.empty_at, task.empty_at)
        if not words:
            problem = misfit(words) if len(task.frames) > pauses.count(_UNANCHORED) else ""
            return _Result(Passage("", start, end, None if problem else 0.0, problem))
        if not len(task.frames):
            problem = "there is no speech for these words"
        elif len(task.frames) > pauses.count(_UNANCHORED):
            problem = "none of these words was recognised: the transcript may be another recording's"
        else:
            seconds = len(task.frames) * pauses.shift
            problem = (
                f"{len(words)} words do not fit in {seconds:.2f} s: the audio may be cut off, or the text too long"
            )
        return _Result(Passage(" ".join(words), start, end, None, problem))

    def _batch(self, tasks: Sequence[_Task], guessed: Lexicon) -> list[_Result]:
        listener, model = self._listener, self._listener.model
        vocabulary = self._vocabulary(
            [self._package.vocabulary.spelling.oov, *(w for t in tasks for w in t.words)], guessed
        )
        transcripts = [[vocabulary.words.ids[word] for word in task.words] for task in tasks]
        graphs = compile_transcripts(vocabulary.fst(), transcripts, model.hmms, model.boundaries is not None)
        decoder, heard = graphs.decoder(model.hmms, self._costs), listener.hear([t.frames for t in tasks], Voice())

        def align(matrix: np.ndarray | None) -> list[np.ndarray | None]:
            return [
                self._labels(decoder, start, listener.scores(own, matrix, pdfs), len(own.features))
                if len(pdfs)
                else None
                for own, start, pdfs in zip(heard, graphs.compiled.first_state, graphs.pdfs, strict=False)
            ]

        found, matrix = align(None), None
        if self._adapt:
            evidence = [
                (own, alignment_evidence(each)) for own, each in zip(heard, found, strict=True) if each is not None
            ]
            found = align(matrix := listener.adapted(evidence, Voice(), matrix).matrix)
        return [
            self._failure(task)
            if labels is None
            else self._result(task, labels, self._mismatch(own, labels, matrix), vocabulary)
            for task, own, labels in zip(tasks, heard, found, strict=True)
        ]

    def align(self, recordings: Sequence[tuple[Sound, str]]) -> list[Alignment]:
        """Recordings of one speaker, each with its transcript."""
        whole, pauses = self._package.vocabulary, self._listener.pauses
        texts = [whole.normalizer.words(text) for _, text in recordings]
        new = dict.fromkeys(word for words in texts for word in words if word not in whole.lexicon)
        guessed: Lexicon = {word: {phones: 1.0} if (phones := whole.guess(word)) else {} for word in new}
        cut = []
        for (sound, _), words in zip(recordings, texts, strict=True):
            place = sound.frames.span(0, 0)[0] if len(sound.frames) else 0.0
            cut.append(list(self._passages(_Task(pauses.speech(sound.frames), words, place), guessed)))
        tasks = [task for own in cut for task in own if 0 < len(task.frames) <= pauses.count(_UNANCHORED)]
        batches = (tasks[part] for part in self._listener.batches([task.frames for task in tasks]))
        done = {
            id(task): each for batch in batches for task, each in zip(batch, self._batch(batch, guessed), strict=True)
        }
        alignments = []
        for (sound, _), words, own in zip(recordings, texts, cut, strict=True):
            results = [done.get(id(task)) or self._failure(task) for task in own]
            alignments.append(
                Alignment(
                    tuple(word for each in results for word in each.words),
                    sound.duration,
                    tuple(phone for each in results for phone in each.phones),
                    tuple(each.passage for each in results),
                    {word: whole.plain(next(iter(guessed[word]), ())) for word in words if word in guessed},
                )
            )
        return alignments


def misfit(words: Sequence[str]) -> str:
    if words:
        return "the words fit the sound badly: the transcript may be wrong"
    return "there is sound that the transcript lacks"
