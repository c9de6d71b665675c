"""Write the words and the alignment of each lattice's best path.

Example: fenone lattice-best-path --acoustic-scale=0.083 ark:lat.1.gz ark,t:words.int ark:ali.ark
"""

from pathlib import Path
from typing import Annotated

from fenone.lattice.options import LatticeScales


def run(
    lattice_rspecifier: str,
    transcriptions_wspecifier: str = "",
    alignments_wspecifier: str = "",
    *,
    scales: LatticeScales = LatticeScales(),
    word_symbol_table: Annotated[Path | None, "Also show the words on standard error, spelled by this table"] = None,
) -> None:
    from fenone.commands._lattices import each_lattice, optional_table, scaled_costs, word_printer

    show = word_printer(word_symbol_table)
    with (
        optional_table(transcriptions_wspecifier) as write_words,
        optional_table(alignments_wspecifier) as write_labels,
    ):
        for key, lattice in each_lattice(lattice_rspecifier):
            best = lattice.hypothesis(lattice.best_arcs(scaled_costs(lattice, scales)))
            show(key, best.words)
            write_words(key, best.words)
            write_labels(key, best.labels)
