"""A weighted transducer in the tropical semiring, as flat arrays. Weights are costs; label 0 is epsilon."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fenone.base.arrays import offsets_of, owners

ARC = np.dtype([("ilabel", "<i4"), ("olabel", "<i4"), ("weight", "<f4"), ("target", "<i4")])  # as in OpenFst


@dataclass(frozen=True)
class Fst:
    start: int  # -1 if there are no states
    final: np.ndarray  # [states] float32, infinite where a state is not final
    offsets: np.ndarray  # [states + 1]: state s has arcs[offsets[s]:offsets[s + 1]]
    arcs: np.ndarray  # of ARC

    @property
    def num_states(self) -> int:
        return len(self.final)

    @functools.cached_property
    def source(self) -> np.ndarray:
        return owners(self.offsets)


class FstBuilder:
    """Collects arcs in any order, singly or as arrays that broadcast together."""

    def __init__(self) -> None:
        self._sources = [np.empty(0, np.int64)]
        self._arcs = [np.empty(0, ARC)]

    def add(
        self, source: ArrayLike, target: ArrayLike, ilabel: ArrayLike, olabel: ArrayLike, weight: ArrayLike
    ) -> None:
        sources, *fields = (np.ravel(each) for each in np.broadcast_arrays(source, ilabel, olabel, weight, target))
        arcs = np.empty(len(sources), ARC)
        for name, values in zip(("ilabel", "olabel", "weight", "target"), fields, strict=True):
            arcs[name] = values
        self._sources.append(sources.astype(np.int64))
        self._arcs.append(arcs)

    def build(self, start: int, final: np.ndarray) -> Fst:
        sources = np.concatenate(self._sources)
        offsets = offsets_of(np.bincount(sources, minlength=len(final)))
        return Fst(
            start, final.astype(np.float32), offsets, np.concatenate(self._arcs)[np.argsort(sources, kind="stable")]
        )


def final_costs(num_states: int, states: ArrayLike, costs: ArrayLike = 0.0) -> np.ndarray:
    final = np.full(num_states, np.inf, np.float32)
    final[np.asarray(states, np.int64)] = costs
    return final
