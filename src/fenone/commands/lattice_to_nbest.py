"""Write the best paths of each lattice as lattices, under the keys KEY-1, KEY-2 and so on.

Costs are written unscaled.

Example: fenone lattice-to-nbest --acoustic-scale=0.083 --n=10 ark:lat.1.gz ark:nbest.ark
"""

from typing import Annotated

from fenone.base.errors import UsageError
from fenone.lattice.options import LatticeScales


def run(
    lattice_rspecifier: str,
    lattice_wspecifier: str,
    *,
    scales: LatticeScales = LatticeScales(),
    n: Annotated[int, "Most paths of a lattice"] = 1,
) -> None:
    from fenone.commands._lattices import each_lattice, scaled_costs
    from fenone.lattice.archive import write_lattices
    from fenone.lattice.nbest import best_paths

    if n < 1:
        raise UsageError(f"--n is {n}", remedy="Give at least 1")
    with write_lattices(lattice_wspecifier) as write:
        for key, lattice in each_lattice(lattice_rspecifier):
            for rank, arcs in enumerate(best_paths(lattice, scaled_costs(lattice, scales), n), 1):
                write(f"{key}-{rank}", lattice.chain(arcs))
