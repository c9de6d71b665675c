"""Scale the graph costs and the acoustic costs of lattices.

Example: fenone lattice-scale --inv-acoustic-scale=12 ark:lat.1.gz ark:scaled.ark
"""

from typing import Annotated

from fenone.lattice.options import LatticeScales, check_finite


def run(
    lattice_rspecifier: str,
    lattice_wspecifier: str,
    *,
    scales: LatticeScales = LatticeScales(),
    acoustic2lm_scale: Annotated[float, "Add this times the old acoustic cost to the graph cost"] = 0.0,
    lm2acoustic_scale: Annotated[float, "Add this times the old graph cost to the acoustic cost"] = 0.0,
) -> None:
    from fenone.commands._lattices import map_lattices

    check_finite(acoustic2lm_scale=acoustic2lm_scale, lm2acoustic_scale=lm2acoustic_scale)
    matrix = [[scales.lm_scale, lm2acoustic_scale], [acoustic2lm_scale, scales.acoustic]]
    map_lattices(lattice_rspecifier, lattice_wspecifier, lambda lattice: lattice.with_costs(lattice.costs @ matrix))
