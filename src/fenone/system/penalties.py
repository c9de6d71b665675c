"""Word errors against the insertion penalty. Each penalty has a search of its own: a lattice would hide its effect."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.log import Progress, advance
from fenone.io.formats import manifest_path, read_manifest, write_manifest
from fenone.jobs.pool import Pool
from fenone.lang.symbols import read_symbols
from fenone.scoring.wer import Errors, count_errors, sum_errors
from fenone.search.boundaries import split_scores
from fenone.search.decoder import Decoder
from fenone.search.options import Pruning
from fenone.system.boundaries import block_gains
from fenone.system.decode import shared_graph
from fenone.system.model import Model
from fenone.system.shards import Shard, blocks


def _sweep_shard(
    shard: Shard, model: Model, graph_dir: Path, lm_weight: int, penalties: Sequence[float], pruning: Pruning
) -> list[tuple[int, ...]]:
    graph, words = shared_graph(graph_dir, model), read_symbols(graph_dir / "words.txt").names
    costs = (graph.arcs["cost"] + penalty * (graph.word > 0) for penalty in penalties)
    decoders, totals = [Decoder(graph.with_costs(each, graph.final)) for each in costs], [Errors()] * len(penalties)
    acoustic = model.speaker_independent if shard.transforms is None else model.acoustic
    for block in blocks(shard, model.pipeline, keep=False):
        features = block.adapted(shard.transforms)
        gains = block_gains(model.boundaries, shard, block, acoustic.subsampling, keep=False)
        for utterance, span in block.spans():
            scores, reference = acoustic.scores(features[span]), shard.data.tables["text"][utterance].split()
            scores = split_scores(scores, gains[utterance]) if gains else scores
            for index, decoder in enumerate(decoders):
                found = decoder.best_path().words.tolist() if decoder.search(scores, 1 / lm_weight, pruning) else []
                totals[index] += count_errors(reference, [words[word] for word in found])
            advance("utterances")
    return [dataclasses.astuple(each) for each in totals]


def sweep_penalties(
    shards: list[Shard],
    model: Model,
    graph_dir: Path,
    directory: Path,
    lm_weight: int,
    penalties: Sequence[float],
    pruning: Pruning,
    pool: Pool,
) -> None:
    """Write tuning.json."""
    with Progress("penalties", sum(len(shard.data.utt2spk) for shard in shards), "utterances"):
        parts = pool.map(_sweep_shard, shards, model, graph_dir, lm_weight, penalties, pruning)
    totals = [sum_errors(Errors(*counts) for counts in each) for each in zip(*parts, strict=True)]
    trials = [{"word_penalty": penalty, "errors": each.total} for penalty, each in zip(penalties, totals, strict=True)]
    write_manifest(directory, "tuning", method="penalties", lm_weight=lm_weight, words=totals[0].words, trials=trials)
    for penalty, each in zip(penalties, totals, strict=True):
        print(f"{each.lines()[0]} with penalty {penalty:g}")


def read_penalties(directory: Path) -> tuple[np.ndarray, np.ndarray]:
    """The penalties, and their WERs in per cent."""
    manifest = read_manifest(directory, "tuning", "fenone sweep-penalty")
    try:
        penalties, errors = np.array([(each["word_penalty"], each["errors"]) for each in manifest["trials"]], float).T
        if manifest["method"] == "penalties":
            return penalties, 100 * errors / max(manifest["words"], 1)
    except (KeyError, TypeError, ValueError):
        pass
    path = manifest_path(directory, "tuning")
    raise FenoneError("it is not a sweep of penalties", path, remedy="Run fenone sweep-penalty")
