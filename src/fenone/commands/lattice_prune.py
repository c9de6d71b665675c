"""Keep the arcs of lattices that are on a path close to the best. Costs are written unscaled.

Example: fenone lattice-prune --inv-acoustic-scale=12 --beam=4 ark:lat.1.gz ark:pruned.ark
"""

from typing import Annotated

from fenone.base.errors import UsageError
from fenone.lattice.options import LatticeScales


def run(
    lattice_rspecifier: str,
    lattice_wspecifier: str,
    *,
    scales: LatticeScales = LatticeScales(),
    beam: Annotated[float, "Keep paths this close to the best, after scaling"] = 10.0,
) -> None:
    from fenone.commands._lattices import map_lattices, scaled_costs

    if beam < 0:
        raise UsageError(f"--beam is {beam}", remedy="Give at least 0")
    map_lattices(
        lattice_rspecifier, lattice_wspecifier, lambda lattice: lattice.pruned(scaled_costs(lattice, scales), beam)
    )
