"""Decode a data directory to lattices, with or without adaptation."""

import dataclasses
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fenone.base.log import Progress, advance, log
from fenone.base.records import record
from fenone.jobs.pool import Pool
from fenone.lattice.archive import write_lattices
from fenone.lattice.lattice import Lattice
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
from fenone.system.graphdir import check_graph, load_graph
from fenone.system.model import Model
from fenone.system.options import DecodeOptions, FirstPassOptions, FmllrOptions
from fenone.system.shards import Block, Shard, Transforms, blocks, read_shards

_EVIDENCE_BEAM = 4.0  # paths further from the best add nothing to a speaker's statistics

# Threads share one copy of a graph, however large it is.
_graphs: weakref.WeakValueDictionary[Path, SearchGraph] = weakref.WeakValueDictionary()
_loading = threading.Lock()


@record
class Adaptation:
    fmllr: FmllrOptions
    passes: FirstPassOptions


def _shared_graph(directory: Path, model: Model) -> SearchGraph:
    with _loading:
        graph = _graphs[directory] = _graphs.get(directory) or load_graph(directory, model)
        return graph


class _Pass:
    """One search of a shard, with its transforms if it has any."""

    def __init__(self, shard: Shard, model: Model, decoder: Decoder, options: DecodeOptions) -> None:
        self._shard, self._model, self._decoder, self._options = shard, model, decoder, options
        self._acoustic = model.speaker_independent if shard.transforms is None else model.acoustic
        self.outcome = Outcome()

    def lattices(self, block: Block) -> Iterator[tuple[str, slice, Lattice]]:
        decoder, options, features = self._decoder, self._options, block.adapted(self._shard.transforms)
        for utterance, span in block.spans():
            advance("utterances")
            if not decoder.search(self._acoustic.scores(features[span]), options.acwt, options):
                self.outcome += Outcome(failed=((utterance, "no path of the graph is as long as the utterance"),))
                continue
            lattice = (
                decoder.lattice(options.lattice_beam) if options.lattice_beam else Lattice.linear(decoder.best_path())
            )
            lattice = lattice_by_frame(lattice, self._acoustic.subsampling, span.stop - span.start)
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
    decoder = Decoder(_shared_graph(graph_dir, model))
    if adaptation is not None:
        passes = adaptation.passes
        quick = dataclasses.replace(
            options, beam=passes.first_beam, max_active=passes.first_max_active, lattice_beam=_EVIDENCE_BEAM
        )
        for _ in range(passes.adaptation_passes):
            evidence = _Pass(shard, model, decoder, quick).evidence()
            shard = dataclasses.replace(shard, transforms=estimate_transforms(shard, model, evidence, adaptation.fmllr))
        write_transforms(staging, shard)
    last = _Pass(shard, model, decoder, options)
    with write_lattices(archive_path(staging, "lattices", shard.number)) as write:
        for block in blocks(shard, model.pipeline, keep=adaptation is not None):
            for utterance, _, lattice in last.lattices(block):
                write(utterance, lattice)
    return last.outcome, tuple(shard.transforms or ())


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
    model.pipeline.check_frontend(data_dir)
    estimate = adaptation if isinstance(adaptation, Adaptation) else None
    if isinstance(adaptation, dict):
        own = [{key: adaptation[key] for key in shard.data.speakers() if key in adaptation} for shard in shards]
        shards = [dataclasses.replace(shard, transforms=each) for shard, each in zip(shards, own, strict=True)]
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
