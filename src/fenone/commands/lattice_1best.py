"""Write each lattice's best path as a lattice. Costs are written unscaled, and without the penalty.

Example: fenone lattice-1best --acoustic-scale=0.083 ark:lat.1.gz ark:best.ark
"""

from typing import Annotated

from fenone.lattice.options import LatticeScales, check_finite


def run(
    lattice_rspecifier: str,
    lattice_wspecifier: str,
    *,
    scales: LatticeScales = LatticeScales(),
    word_ins_penalty: Annotated[float, "Cost of a word, after scaling"] = 0.0,
) -> None:
    from fenone.commands._lattices import each_lattice, scaled_costs
    from fenone.lattice.archive import write_lattices

    check_finite(word_ins_penalty=word_ins_penalty)
    with write_lattices(lattice_wspecifier) as write:
        for key, lattice in each_lattice(lattice_rspecifier):
            write(key, lattice.chain(lattice.best_arcs(scaled_costs(lattice, scales, word_ins_penalty))))
