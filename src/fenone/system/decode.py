"""Decode a data directory to lattices, with or without adaptation."""

import dataclasses
import functools
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fenone.base.log import Progress, advance, log
from fenone.base.records import record
from fenone.jobs.cache import cache
from fenone.jobs.pool import Pool
from fenone.lattice.archive import write_lattices
from fenone.lattice.lattice import Lattice
from fenone.search.boundaries import split_scores
from fenone.search.decoder import Decoder
from fenone.search.graph import SearchGraph
from fenone.system.acoustic import lattice_by_frame
from fenone.system.adaptation import (
    Evidence,
    alignment_evidence,
    estimate_transforms,
    lattice_evidence,
    report_adaptation,
)
from fenone.system.aligner import Outcome
from fenone.system.archives import archive_folder, archive_path, report, write_transforms
from fenone.system.boundaries import block_gains
from fenone.system.graphdir import check_graph, load_graph
from fenone.system.model import Model
from fenone.system.options import DecodeOptions, FirstPassOptions, FmllrOptions
from fenone.system.shards import Block, Shard, Transforms, blocks, read_shards

_EVIDENCE_BEAM = 4.0  # paths further from the best add nothing to a speaker's statistics

# Threads share one copy of a graph, however large it is.
_graphs: weakref.WeakValueDictionary[tuple[Path, bool], SearchGraph] = weakref.WeakValueDictionary()
_loading = threading.Lock()


@record
class Adaptation:
    fmllr: FmllrOptions
    passes: FirstPassOptions


def first_pass_options(options: DecodeOptions, passes: FirstPassOptions) -> DecodeOptions:
    return dataclasses.replace(
        options, beam=passes.first_beam, max_active=passes.first_max_active, lattice_beam=_EVIDENCE_BEAM
    )


def shared_graph(directory: Path, model: Model) -> SearchGraph:
    with _loading:
        key = directory, model.boundaries is None
        graph = _graphs[key] = _graphs.get(key) or load_graph(directory, model)
        return graph


def search_lattice(
    decoder: Decoder, scores: np.ndarray, options: DecodeOptions, subsampling: int, frames: int
) -> Lattice | None:
    """One utterance's lattice, with a label for each frame; None if no path is as long."""
    if not decoder.search(scores, options.acwt, options):
        return None
    lattice = decoder.lattice(options.lattice_beam) if options.lattice_beam else Lattice.linear(decoder.best_path())
    return lattice_by_frame(lattice, subsampling, frames)


class Pass:
    """One search of a shard, with its transforms if it has any.

    For later passes, `keep` caches the boundary detector's outputs, and `keep_scores` the acoustic model's.
    """

    def __init__(
        self,
        shard: Shard,
        model: Model,
        decoder: Decoder,
        options: DecodeOptions,
        keep: bool,
        keep_scores: bool = False,
    ) -> None:
        self._keep, self._keep_scores = keep, keep_scores
        self._shard, self._model, self._decoder, self._options = shard, model, decoder, options
        self._acoustic = model.speaker_independent if shard.transforms is None else model.acoustic
        self.outcome = Outcome()

    def _scores(self, utterance: str, features: np.ndarray, gains: np.ndarray | None) -> np.ndarray:
        score = functools.partial(self._acoustic.scores, features)
        scores = cache.get(("scores", self._shard.data.path, utterance), None, score) if self._keep_scores else score()
        return scores if gains is None else split_scores(scores, gains)

    def lattices(self, block: Block) -> Iterator[tuple[str, slice, Lattice]]:
        decoder, options, features = self._decoder, self._options, block.adapted(self._shard.transforms)
        gains = block_gains(self._model.boundaries, self._shard, block, self._acoustic.subsampling, self._keep)
        for utterance, span in block.spans():
            advance("utterances")
            scores = self._scores(utterance, features[span], gains.get(utterance))
            lattice = search_lattice(decoder, scores, options, self._acoustic.subsampling, span.stop - span.start)
            if lattice is None:
                self.outcome += Outcome(failed=((utterance, "no path of the graph is as long as the utterance"),))
                continue
            best = lattice.best_path(options.acwt)
            self.outcome += Outcome(1, int(not decoder.reached_final), len(best.labels), -best.acoustic_cost)
            yield utterance, span, lattice

    def evidence(self) -> Iterator[tuple[Block, Evidence]]:
        for block in blocks(self._shard, self._model.pipeline):
            parts = [alignment_evidence(np.zeros(0, np.int32))]
            parts += [
                lattice_evidence(lattice, self._options.acwt, span.start) for _, span, lattice in self.lattices(block)
            ]
            frames, labels, weights = map(np.concatenate, zip(*parts, strict=True))
            yield block, (frames, labels, weights)


def _decode_shard(
    shard: Shard, model: Model, graph_dir: Path, options: DecodeOptions, adaptation: Adaptation | None, staging: Path
) -> tuple[Outcome, tuple[str, ...]]:
    decoder = Decoder(shared_graph(graph_dir, model))
    if adaptation is not None:
        passes = adaptation.passes
        quick = first_pass_options(options, passes)
        for _ in range(passes.adaptation_passes):
            evidence = Pass(shard, model, decoder, quick, keep=True).evidence()
            shard = dataclasses.replace(shard, transforms=estimate_transforms(shard, model, evidence, adaptation.fmllr))
        write_transforms(staging, shard)
    last = Pass(shard, model, decoder, options, keep=adaptation is not None)
    with write_lattices(archive_path(staging, "lattices", shard.number)) as write:
        for block in blocks(shard, model.pipeline, keep=adaptation is not None):
            for utterance, _, lattice in last.lattices(block):
                write(utterance, lattice)
    return last.outcome, tuple(shard.transforms or ())


def with_transforms(shards: list[Shard], transforms: Transforms) -> list[Shard]:
    own = [{key: transforms[key] for key in shard.data.speakers() if key in transforms} for shard in shards]
    return [dataclasses.replace(shard, transforms=each) for shard, each in zip(shards, own, strict=True)]


def decode_data(
    graph_dir: Path,
    data_dir: Path,
    directory: Path,
    model: Model,
    options: DecodeOptions,
    adaptation: Adaptation | Transforms | None,
    pool: Pool,
) -> None:
    """Write lat.N.gz. `adaptation` says how to estimate transforms, or gives them."""
    check_graph(graph_dir, model)
    shards = read_shards(data_dir, pool.options.nj)
    model.check_frontend(data_dir)
    estimate = adaptation if isinstance(adaptation, Adaptation) else None
    if isinstance(adaptation, dict):
        shards = with_transforms(shards, adaptation)
    elif adaptation is None and model.unadapted is not None:
        log.warning("the model was trained with adaptation and is used without; steps/decode_fmllr.sh does better")
    total = sum(len(shard.data.utt2spk) for shard in shards) * (
        1 + (estimate.passes.adaptation_passes if estimate else 0)
    )
    sizes = {"pdfs": model.acoustic.num_pdfs, "parameters": model.acoustic.num_parameters}
    with (
        archive_folder(directory, "lattices", model, len(shards), **sizes) as staging,
        Progress("decoding", total, "utterances"),
    ):
        results = pool.map(_decode_shard, shards, model, graph_dir, options, estimate, staging)
        report(sum((outcome for outcome, _ in results), Outcome()), "lattices", directory, staging)
    if adaptation is not None:
        report_adaptation(shards, (speaker for _, adapted in results for speaker in adapted))
