"""Add a penalty to the graph cost of every word in lattices.

Example: fenone lattice-add-penalty --word-ins-penalty=0.5 ark:lat.1.gz ark:penalised.ark
"""

from typing import Annotated

from fenone.lattice.options import check_finite


def run(
    lattice_rspecifier: str, lattice_wspecifier: str, *, word_ins_penalty: Annotated[float, "Cost of a word"] = 0.0
) -> None:
    from fenone.commands._lattices import map_lattices

    check_finite(word_ins_penalty=word_ins_penalty)
    map_lattices(
        lattice_rspecifier,
        lattice_wspecifier,
        lambda lattice: lattice.with_costs(lattice.costs + (lattice.word > 0)[:, None] * [word_ins_penalty, 0.0]),
    )
