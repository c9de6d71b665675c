"""Forced alignment of blocks of utterances: the one decoder on each transcript's graph."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fenone.base.arrays import owners
from fenone.base.errors import FenoneError
from fenone.base.log import advance
from fenone.base.records import record
from fenone.fst.arrays import Fst
from fenone.fst.files import read_fst
from fenone.graph.training import TrainingGraphs, training_graphs
from fenone.hmm.hmms import Hmms
from fenone.hmm.topology import TransitionCosts
from fenone.jobs.cache import cache
from fenone.lang.langdir import Lang
from fenone.search.boundaries import split_columns, split_scores
from fenone.search.decoder import Decoder
from fenone.search.graph import SearchGraph
from fenone.search.options import Pruning
from fenone.system.acoustic import labels_by_frame
from fenone.system.boundaries import block_gains
from fenone.system.model import Model
from fenone.system.options import AlignOptions
from fenone.system.shards import Block, Shard, blocks

_MIN_ACTIVE = 20


@record
class Outcome:
    """How a search of some utterances went."""

    done: int = 0
    doubtful: int = 0  # alignments that needed the wider beam, or decodes that reached no final state
    frames: int = 0
    log_likelihood: float = 0.0
    failed: tuple[tuple[str, str], ...] = ()  # (utterance, reason)

    def __add__(self, other: "Outcome") -> "Outcome":
        return Outcome(*(ours + theirs for ours, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True)
class TranscriptGraphs:
    compiled: TrainingGraphs
    searchable: SearchGraph  # an arc's column counts within its own utterance's pdfs
    pdfs: list[np.ndarray]  # by utterance: the only ones worth scoring

    @property
    def nbytes(self) -> int:
        return 2 * self.searchable.nbytes

    def decoder(self, hmms: Hmms, costs: TransitionCosts) -> Decoder:
        return Decoder(self.searchable.with_costs(*self.compiled.costs(hmms, costs)))


def compile_transcripts(lexicon: Fst, transcripts: list[list[int]], hmms: Hmms, split: bool) -> TranscriptGraphs:
    compiled, num_pdfs = training_graphs(lexicon, transcripts, hmms), hmms.tree.num_pdfs
    utterance = owners(compiled.fst.offsets[compiled.first_state]).astype(np.int64)
    keys, columns = np.unique(utterance * num_pdfs + hmms.pdf_of[compiled.fst.arcs["ilabel"]], return_inverse=True)
    first = np.searchsorted(keys, np.arange(len(transcripts)) * num_pdfs)
    columns -= first[utterance]
    searchable = SearchGraph.of(compiled.fst, split_columns(columns, compiled.fst.arcs["ilabel"]) if split else columns)
    return TranscriptGraphs(compiled, searchable, np.split(keys % num_pdfs, first[1:]))


@dataclass(frozen=True)
class _Lexicon:
    lang: Lang
    fst: Fst

    @property
    def nbytes(self) -> int:
        return 8 * self.fst.arcs.nbytes  # with the symbol tables


class Aligner:
    """Aligns one shard, with its transforms if it has any."""

    def __init__(self, shard: Shard, model: Model, lang_dir: Path, options: AlignOptions) -> None:
        self._shard, self._model, self._options, hmms = shard, model, options, model.hmms
        self._lexicon = cache.get(
            ("lexicon", lang_dir), None, lambda: _Lexicon(Lang(lang_dir), read_fst(lang_dir / "L.fst"))
        )
        self._acoustic = model.speaker_independent if shard.transforms is None else model.acoustic
        self._costs = hmms.topology.costs(options.transition_scale, options.self_loop_scale)
        self._boost = np.zeros(hmms.tree.num_pdfs, np.float32)
        optional = np.isin(hmms.phone_of, self._lexicon.lang.phone_list("optional_silence"))
        self._boost[hmms.pdf_of[optional]] = np.log(options.boost_silence)
        self.outcome = Outcome()

    def _graphs(self, block: Block, keep: bool) -> TranscriptGraphs:
        data, hmms, split = self._shard.data, self._model.hmms, self._model.boundaries is not None

        def make() -> TranscriptGraphs:
            transcripts = [self._lexicon.lang.encode(data.tables["text"][utterance]) for utterance in block.utterances]
            return compile_transcripts(self._lexicon.fst, transcripts, hmms, split)

        return (
            cache.get(("graphs", data.path, self._shard.number, block.number), (hmms.fingerprint(), split), make)
            if keep
            else make()
        )

    def _align(
        self, decoder: Decoder, start: int, pdfs: np.ndarray, features: np.ndarray, gains: np.ndarray | None
    ) -> np.ndarray | str:
        """The labels, or why there are none."""
        options = self._options
        if not len(pdfs):
            return "the lexicon cannot spell its transcript"
        scores = self._acoustic.scores(features, pdfs)
        if options.boost_silence != 1:
            scores += self._boost[pdfs]
        if gains is not None:
            scores = split_scores(scores, gains)
        beams = [options.beam, *([options.retry_beam] if options.retry_beam > options.beam else [])]
        for attempt, beam in enumerate(beams):
            decoder.search(scores, options.acoustic_scale, _pruning(beam), start)
            if decoder.reached_final:
                path = decoder.best_path()
                self.outcome += Outcome(1, attempt, len(features), -path.acoustic_cost)
                return labels_by_frame(path.labels, self._acoustic.subsampling)[: len(features)]
        decoder.search(scores, options.acoustic_scale, _pruning(np.inf), start)
        if decoder.reached_final:
            return f"no path within the beam of {beams[-1]:g}; the transcript may be wrong"
        return f"its {len(features)} frames are too few for its transcript"

    def labels(self, block: Block, *, keep: bool = False) -> np.ndarray:
        """A label for every frame; an utterance that fails has zeros. `keep` caches the graphs of the shard's block."""
        graphs, features = self._graphs(block, keep), block.adapted(self._shard.transforms)
        decoder = graphs.decoder(self._model.hmms, self._costs)
        labels = np.zeros(len(features), np.int32)
        gains = block_gains(self._model.boundaries, self._shard, block, self._acoustic.subsampling, keep)
        for (utterance, span), start, pdfs in zip(
            block.spans(), graphs.compiled.first_state, graphs.pdfs, strict=False
        ):
            result = self._align(decoder, start, pdfs, features[span], gains.get(utterance))
            if isinstance(result, str):
                self.outcome += Outcome(failed=((utterance, result),))
            else:
                labels[span] = result
        advance("utterances", len(block.utterances))
        return labels

    def align(self, *, keep: bool = True) -> Iterator[tuple[Block, np.ndarray]]:
        for block in blocks(self._shard, self._model.pipeline, keep=keep):
            yield block, self.labels(block, keep=keep)


@functools.cache
def _pruning(beam: float) -> Pruning:
    return Pruning(beam, 1 << 31, _MIN_ACTIVE)


def check_inputs(shards: list[Shard], lang: Lang) -> None:
    if not (lang.path / "L.fst").is_file():
        raise FenoneError("L.fst is missing", lang.path, remedy="Run utils/prepare_lang.sh")
    texts = (text for shard in shards for text in shard.data.tables["text"].values())
    lang.check_transcripts(texts, shards[0].data.path / "text")
