"""The last step of compiling a graph: split each state by the unit that enters it, and add that unit's loop."""

import numpy as np

from fenone.base.arrays import offsets_of
from fenone.base.kernel import kernel
from fenone.fst.arrays import ARC, Fst
from fenone.hmm.hmms import Hmms, later_frame
from fenone.hmm.topology import TransitionCosts


def _distinct(keys: np.ndarray) -> np.ndarray:
    keys.sort()
    return keys[np.append(True, keys[1:] != keys[:-1])]


@kernel
def _fill(
    offsets: np.ndarray,
    arcs: np.ndarray,
    first_part: np.ndarray,
    label: np.ndarray,
    refers: np.ndarray,
    loop: np.ndarray,
    leave: np.ndarray,
    out: np.ndarray,
) -> None:
    used = 0
    for state in range(len(offsets) - 1):
        for part in range(first_part[state], first_part[state + 1]):
            if loop[label[part]] < np.inf:
                new = out[used]
                new["ilabel"], new["weight"], new["target"] = label[part], loop[label[part]], part
                used += 1
            if refers[part]:
                out[used]["target"] = first_part[state]
                used += 1
                continue
            for index in range(offsets[state], offsets[state + 1]):
                old, new = arcs[index], out[used]
                target = first_part[old["target"]]
                while label[target] < old["ilabel"]:
                    target += 1
                new["ilabel"], new["olabel"], new["target"] = old["ilabel"], old["olabel"], target
                new["weight"] = old["weight"] + leave[old["ilabel"]]
                used += 1


def add_self_loops(fst: Fst, hmms: Hmms, costs: TransitionCosts, most_copied: float = 8) -> Fst:
    """A state's parts copy its arcs or, if it has more than `most_copied`, lead to them by an epsilon."""
    span, degree = hmms.num_labels, np.diff(fst.offsets).astype(np.int32)
    keys = np.append(fst.arcs["target"], np.int64(fst.start))
    keys *= span
    keys[:-1] += later_frame(fst.arcs["ilabel"])
    keys = _distinct(keys)
    crowded = (np.bincount(keys // span, minlength=fst.num_states) > 1) & (degree > most_copied)
    keys = _distinct(np.append(keys, np.flatnonzero(crowded) * span))
    old, label = (keys // span).astype(np.int32), (keys % span).astype(np.int32)
    del keys
    first_part, refers = offsets_of(np.bincount(old, minlength=fst.num_states)), crowded[old] & (label > 0)
    loop, leave = np.append(np.inf, costs.loop[hmms.state_of[1:]]), np.append(0, costs.leave[hmms.state_of[1:]])
    offsets = offsets_of(np.where(refers, 1, degree[old]) + np.isfinite(loop)[label])
    arcs = np.zeros(offsets[-1], ARC)
    _fill(fst.offsets, fst.arcs, first_part, label, refers, loop, leave, arcs)
    return Fst(int(first_part[fst.start]), np.where(refers, np.float32("inf"), fst.final[old]), offsets, arcs)
