"""Pieces of speech to timed words."""

import dataclasses
import threading
from collections.abc import Iterable, Sequence
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.lattice.lattice import Lattice
from fenone.lattice.mbr import consensus
from fenone.recognizer.listener import Heard, Listener, Voice, without_gammas
from fenone.recognizer.package import Package
from fenone.recognizer.results import Transcript, Word
from fenone.recognizer.sound import Frames, Sound
from fenone.scoring.ctm import LatticeTimer, TimedWord
from fenone.search.decoder import Decoder
from fenone.search.graph import SearchGraph
from fenone.system.adaptation import lattice_evidence
from fenone.system.decode import first_pass_options, search_lattice
from fenone.system.gamma import GammaLayer
from fenone.system.graphdir import load_graph
from fenone.system.options import DecodeOptions

_CONFIDENCE_BEAM = 6.0


class _Search(threading.local):
    """A model and its graph, with a decoder for each thread."""

    def __init__(self, listener: Listener, graph: SearchGraph) -> None:
        self.listener, self._decoder = listener, Decoder(graph)

    def lattice(self, heard: Heard, voice: Voice, options: DecodeOptions) -> Lattice | None:
        scores, subsampling = self.listener.scores(heard, voice.matrix), self.listener.model.acoustic.subsampling
        return search_lattice(self._decoder, scores, options, subsampling, len(heard.features))


def _lowest(layer: GammaLayer) -> GammaLayer:
    return _lowest(layer.below) if isinstance(layer.below, GammaLayer) else layer


def lowest_scale(package: Package) -> float:
    """The acoustic scale of the model under all gamma layers."""
    acoustic = package.model.acoustic
    return _lowest(acoustic).scale if isinstance(acoustic, GammaLayer) else package.settings.decode.acwt


class Transcriber:
    def __init__(self, package: Package, graph: SearchGraph, adapt: bool) -> None:
        self.package, self.graph, self._adapt = package, graph, adapt
        self.listener = Listener(package.model, package.conditions)
        self._first = self._last = _Search(self.listener, graph)
        if adapt and isinstance(layer := package.model.acoustic, GammaLayer):
            below = Listener(without_gammas(package.model), package.conditions)
            self._first = _Search(below, _lowest(layer).graph.summer.graph)

    def _adapted(self, heard: Sequence[Heard], voice: Voice) -> Voice:
        settings, found = self.package.settings, voice
        options = dataclasses.replace(
            first_pass_options(settings.decode, settings.passes), acwt=lowest_scale(self.package)
        )
        for _ in range(settings.passes.adaptation_passes):
            lattices = ((each, self._first.lattice(each, found, options)) for each in heard)
            evidence = [(each, lattice_evidence(lattice, options.acwt, 0)) for each, lattice in lattices if lattice]
            found = self._first.listener.adapted(evidence, voice, found.matrix)
        return found

    def spelled(self, timed: Iterable[TimedWord], piece: Frames) -> list[Word]:
        names = self.package.vocabulary.words.names
        return [
            Word(names[each.word], *piece.main_span(each.start, each.stop), each.confidence and float(each.confidence))
            for each in timed
            if each.word
        ]

    def _words(self, piece: Frames, heard: Heard, voice: Voice) -> list[Word]:
        package, weights = self.package, self.package.settings.weights
        if (lattice := self._last.lattice(heard, voice, package.settings.decode)) is None:
            return []
        costs, mbr_beam = lattice.arc_costs(1 / weights.lm_weight, weights.word_penalty), weights.mbr_beam
        result = consensus(lattice, costs, beam=mbr_beam or _CONFIDENCE_BEAM, improve=mbr_beam is not None)
        timer = LatticeTimer(lattice, package.model.hmms, package.vocabulary.pronunciations)
        return self.spelled(timer.consensus(result, costs), piece)

    def batch(self, pieces: Sequence[Frames], voice: Voice) -> tuple[list[list[Word]], Voice]:
        """Each piece's words, and the voice with what they showed of it."""
        heard = self.listener.hear(pieces, voice)
        voice = self._adapted(heard, voice) if self._adapt else voice
        return [self._words(*each, voice) for each in zip(pieces, heard, strict=True)], voice

    def words(self, recordings: Sequence[Sequence[Frames]]) -> list[tuple[Word, ...]]:
        """From the pieces of one speaker's recordings."""
        pieces = [piece for own in recordings for piece in own]
        found = (words for part in self.listener.batches(pieces) for words in self.batch(pieces[part], Voice())[0])
        return [tuple(word for _ in own for word in next(found)) for own in recordings]

    def transcribe(self, sounds: Sequence[Sound]) -> list[Transcript]:
        pauses = self.listener.pauses
        found = self.words([pauses.pieces(pauses.speech(sound.frames)) for sound in sounds])
        return [Transcript(words, sound.duration) for words, sound in zip(found, sounds, strict=True)]


def load_transcriber(package: Package, directory: Path, adapt: bool | None) -> Transcriber:
    model, graph = package.model, load_graph(directory, package.model)
    if graph.word.max(initial=0) >= len(package.vocabulary.words.names):
        raise FenoneError(
            "the graph has words that it lacks", directory / "words.txt", remedy="Run fenone export again"
        )
    if adapt and not without_gammas(model).can_adapt:
        raise FenoneError("adaptation needs Gaussians, and the model has none", directory, remedy="Leave --adapt out")
    return Transcriber(package, graph, model.unadapted is not None if adapt is None else adapt)
