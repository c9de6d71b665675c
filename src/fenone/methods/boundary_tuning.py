"""Giving a model a boundary penalty, and choosing its scale and bias on dev together with the LM weight.

Each scale needs a search, because it moves the boundaries. A bias only counts phones, so the lattices of that
search serve the biases near its own, with every LM weight and word penalty. Frame scores are computed once.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fenone.base.arrays import offsets_of
from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import Progress, log
from fenone.features.pipeline import Pipeline, frontend_name
from fenone.hmm.hmms import enters_phone
from fenone.io.formats import write_manifest
from fenone.jobs.cache import cache
from fenone.jobs.pool import Pool
from fenone.lang.symbols import read_symbols
from fenone.lattice.lattice import Lattice
from fenone.methods.boundary_options import TuningOptions
from fenone.scoring.folding import Folding
from fenone.scoring.grid import Weights, grid_errors, grid_points, sweep
from fenone.scoring.options import GridOptions
from fenone.scoring.wer import words_of
from fenone.search.decoder import Decoder
from fenone.system.boundaries import BoundaryPenalty, load_detector
from fenone.system.decode import Pass, shared_graph, with_transforms
from fenone.system.graphdir import check_graph
from fenone.system.model import Model
from fenone.system.options import DecodeOptions, PenaltyOptions
from fenone.system.shards import Shard, Transforms, blocks, read_shards

_SCALES, _BIAS_STEP = (0.0, 0.25, 0.5, 1.0), 0.25  # as graph costs, so that they suit any acoustic model
_DOUBLINGS = 2  # of the highest of those scales, for as long as it is the best
_WORTH_A_SEARCH = 0.995  # the errors with a far bias, as a share of those with a near one


def _input_of(pipeline: Pipeline) -> str:
    return (
        f"{pipeline.input_dimension} columns of {frontend_name(pipeline.frontend) if pipeline.frontend else 'features'}"
    )


def with_penalty(model: Model, detector_dir: Path | None, options: PenaltyOptions, scale: float, bias: float) -> Model:
    if not np.isfinite([scale, bias]).all() or scale < 0:
        raise UsageError(f"--scale is {scale} and --bias is {bias}", remedy="Give numbers, and a scale from 0")
    if options.method == "fixed":
        return dataclasses.replace(model, boundaries=BoundaryPenalty(options, 0.0, bias))
    if detector_dir is None:
        raise UsageError(f"--method {options.method} needs a detector", remedy="Give --detector, or --method fixed")
    detector = load_detector(detector_dir)
    ours, theirs = model.pipeline, detector.pipeline
    kinds = {type(each.frontend) for each in (ours, theirs) if each.frontend}
    if ours.input_dimension != theirs.input_dimension or len(kinds) > 1:
        cause = f"it reads {_input_of(theirs)}, and the model {_input_of(ours)}"
        raise FenoneError(cause, detector_dir, remedy="Train a detector on the data directory that the model reads")
    scale = scale if options.method == "adaptive" else 1.0
    return dataclasses.replace(model, boundaries=BoundaryPenalty(options, scale, bias, detector))


def rebiased(lattice: Lattice, change: float) -> Lattice:
    """With `change` more log-likelihood for each phone. The search spares the first, which all paths have."""
    phones = np.diff(offsets_of(enters_phone(lattice.labels))[lattice.label_offsets])
    return lattice.with_costs(lattice.costs - np.outer(phones, (0, change)))


def _try_shard(
    shard: Shard,
    model: Model,
    graph_dir: Path,
    options: DecodeOptions,
    grid: GridOptions,
    folding: dict[str, str],
    changes: np.ndarray,
) -> np.ndarray:
    """Errors by [change of the bias, point of the grid]."""
    graph = cache.get(("graph", graph_dir), None, lambda: shared_graph(graph_dir, model))
    search, points = Pass(shard, model, Decoder(graph), options, keep=True, keep_scores=True), grid_points(grid)
    names = [folding.get(name, name) for name in read_symbols(graph_dir / "words.txt").names]
    errors = np.zeros((len(changes), len(points)), np.int64)
    for block in blocks(shard, model.pipeline):
        references = words_of({key: shard.data.tables["text"][key] for key in block.utterances}, folding)
        lattices = [(key, lattice) for key, _, lattice in search.lattices(block)]
        for row, change in enumerate(changes):
            found = sweep(((key, rebiased(lattice, change)) for key, lattice in lattices), points, names)
            errors[row] += [each.total for each in grid_errors(references, found).values()]
    return errors


@dataclass(frozen=True)
class Trial:
    scale: float
    bias: float
    weights: Weights
    errors: int
    around: float  # the mean errors of neighbouring LM weights and biases: on a small dev, the fewest alone are luck

    @property
    def rank(self) -> tuple[float, ...]:
        return self.around, self.errors, self.scale, abs(self.bias)


def _best(trials: list[Trial]) -> Trial:
    return min(trials, key=lambda each: each.rank)


def _trials(scale: float, biases: np.ndarray, points: list[Weights], errors: np.ndarray) -> Iterator[Trial]:
    """The best for each bias."""
    near = np.array(
        [[a.word_penalty == b.word_penalty and abs(a.lm_weight - b.lm_weight) <= 1 for b in points] for a in points]
    )
    for index, (bias, row) in enumerate(zip(biases.tolist(), errors, strict=True)):
        rows = errors[max(index - 1, 0) : index + 2]
        around = near @ rows.sum(axis=0) / (len(rows) * near.sum(axis=1))
        best = int(np.lexsort((row, around))[0])
        yield Trial(scale, round(bias, 6) + 0.0, points[best], int(row[best]), float(around[best]))


@dataclass(frozen=True)
class Tuner:
    model: Model  # with the penalty that is to be tuned
    graph_dir: Path
    decode: DecodeOptions
    grid: GridOptions
    folding: Folding
    options: TuningOptions
    pool: Pool

    def _in_likelihood(self, cost: float) -> float:
        return float(f"{cost / self.decode.acwt:.2g}")

    def _at(self, scale: float, bias: float) -> Model:
        assert self.model.boundaries is not None
        return dataclasses.replace(
            self.model, boundaries=dataclasses.replace(self.model.boundaries, scale=scale, bias=bias)
        )

    def _best_bias(self, shards: list[Shard], scale: float, guess: float) -> Trial:
        step, reach = self.options.bias_step or self._in_likelihood(_BIAS_STEP), self.options.bias_reach
        changes, bias = step * np.arange(-reach, reach + 1), step * round(guess / step)
        for _ in range(self.options.searches):
            with Progress(f"scale {scale:g}", sum(len(shard.data.utt2spk) for shard in shards), "utterances"):
                arguments = self._at(scale, bias), self.graph_dir, self.decode, self.grid, dict(self.folding), changes
                errors = np.sum(self.pool.map(_try_shard, shards, *arguments), axis=0)
            tried = list(_trials(scale, bias + changes, grid_points(self.grid), errors))
            best, near = _best(tried), _best(tried[1:-1] or tried)
            log.debug(f"searched with bias {bias:g}: {best}")
            if best.around >= _WORTH_A_SEARCH * near.around:
                return near
            bias = best.bias
        log.warning(f"at scale {scale:g}, the best bias was still moving at {bias:g}; see --searches and --bias-step")
        return best

    def _by_scale(self, shards: list[Shard], penalty: BoundaryPenalty) -> Iterator[Trial]:
        if penalty.options.method != "adaptive":
            yield self._best_bias(shards, penalty.scale, 0.0)
            return
        scales = sorted(set(self.options.scales or map(self._in_likelihood, _SCALES)))
        more = [] if self.options.scales else [scales[-1] * 2**times for times in range(1, _DOUBLINGS + 1)]
        trials: list[Trial] = []
        for scale in scales + more:
            if scale in more and _best(trials) is not trials[-1]:
                return
            trials.append(self._best_bias(shards, scale, _next_bias(trials, scale)))
            yield trials[-1]

    def tune(self, data_dir: Path, transforms: Transforms | None, directory: Path, accuracy: bool) -> None:
        """Write the model with the best penalty, and tuning.json."""
        model, penalty = self.model, self.model.boundaries
        assert penalty is not None
        if not self.decode.lattice_beam:
            raise UsageError("--lattice-beam is 0, and tuning needs lattices", remedy="Give more, such as 6")
        check_graph(self.graph_dir, model)
        model.check_frontend(data_dir)
        shards = read_shards(data_dir, self.pool.options.nj, "text")
        shards = shards if transforms is None else with_transforms(shards, transforms)
        words = sum(
            len(each) for shard in shards for each in words_of(shard.data.tables["text"], self.folding).values()
        )
        trials: list[Trial] = []
        for last in self._by_scale(shards, penalty):
            trials.append(last)
            weights = f"LM weight {last.weights.lm_weight}, word penalty {last.weights.word_penalty:g}"
            rate = 100 * last.errors / max(words, 1)
            figure = f"%Acc {100 - rate:.2f}" if accuracy else f"%WER {rate:.2f}"
            print(f"{figure} with scale {last.scale:g}, bias {last.bias:g}, {weights}")
        best = _best(trials)
        if len(trials) > 1 and best is trials[-1]:
            log.warning(f"the best scale, {best.scale:g}, is the highest that was tried; see --scales")
        tuned = self._at(best.scale, best.bias)
        tuned.save(directory)
        rows = [
            {"scale": each.scale, "bias": each.bias, **vars(each.weights), "errors": each.errors} for each in trials
        ]
        fields = {"method": penalty.options.method, "scale": best.scale, "bias": best.bias, "words": words}
        write_manifest(directory, "tuning", **fields, trials=rows)
        print(f"chosen: {tuned.boundaries}")


def _next_bias(trials: list[Trial], scale: float) -> float:
    """Log odds are mostly negative, so the best bias moves with the scale, about along a line."""
    if len(trials) < 2:
        return trials[0].bias if trials else 0.0
    first, last = trials[0], trials[-1]
    return last.bias + (scale - last.scale) * (last.bias - first.bias) / (last.scale - first.scale)
