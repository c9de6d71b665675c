"""The best LM weight and word penalty, found by sweeping a grid over lattices."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fenone.lattice.lattice import Lattice
from fenone.lattice.mbr import consensus
from fenone.scoring.options import GridOptions
from fenone.scoring.wer import Errors, count_errors, sum_errors

Hypotheses = dict[str, tuple[str, ...]]


@dataclass(frozen=True, order=True)
class Weights:
    lm_weight: int
    word_penalty: float

    def __str__(self) -> str:
        return f"{self.lm_weight}_{self.word_penalty}"

    def arc_costs(self, lattice: Lattice) -> np.ndarray:
        return lattice.arc_costs(1 / self.lm_weight, self.word_penalty)


def grid_points(options: GridOptions) -> list[Weights]:
    weights = range(options.min_lmwt, options.max_lmwt + 1)
    return [Weights(weight, penalty) for weight in weights for penalty in sorted(set(options.word_ins_penalty))]


def sweep(
    lattices: Iterable[tuple[str, Lattice]],
    grid: Sequence[Weights],
    words: Sequence[str],
    mbr_beam: float | None = None,
) -> dict[Weights, Hypotheses]:
    """Every utterance's best words at every point, in one pass over the lattices.

    They are the best path's or, with `mbr_beam`, those of minimum Bayes risk among the paths within it.
    A word that is spelled "" is left out.
    """
    found: dict[Weights, Hypotheses] = {point: {} for point in grid}
    for utterance, lattice in lattices:
        spelled: dict[bytes, tuple[str, ...]] = {}  # neighbouring points mostly agree
        for point in grid:
            costs = point.arc_costs(lattice)
            if mbr_beam is None:
                ids = lattice.word[lattice.best_arcs(costs)]
            else:
                ids = consensus(lattice, costs, beam=mbr_beam).words
            if (key := ids.tobytes()) not in spelled:
                spelled[key] = tuple(words[word] for word in ids.tolist() if word and words[word])
            found[point][utterance] = spelled[key]
    return found


def grid_errors(references: Mapping[str, Sequence[str]], found: Mapping[Weights, Hypotheses]) -> dict[Weights, Errors]:
    counted = {
        utterance: {words: count_errors(reference, words) for words in {each.get(utterance) for each in found.values()}}
        for utterance, reference in references.items()
    }
    return {point: sum_errors(counted[each][found[point].get(each)] for each in references) for point in found}


def choose(errors: Mapping[Weights, Errors]) -> Weights:
    """The point with the fewest errors. Of equals, the one with the best neighbours, then the most central."""
    middle = sum(point.lm_weight for point in errors) / len(errors)

    def rank(point: Weights) -> tuple[float, ...]:
        near = [each.total for other, each in errors.items() if abs(other.lm_weight - point.lm_weight) <= 2]
        return (errors[point].total, sum(near) / len(near), abs(point.lm_weight - middle), abs(point.word_penalty))

    return min(errors, key=rank)
