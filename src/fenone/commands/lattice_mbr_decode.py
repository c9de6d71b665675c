"""Write the words with the fewest expected errors: minimum Bayes risk decoding.

The Bayes risk is the expected number of errors. The sausage gives each slot's words with their posteriors.
An empty specifier leaves its table out. For times, see lattice-to-ctm-conf.

Example: fenone lattice-mbr-decode --acoustic-scale=0.083 ark:lat.1.gz ark,t:words.int ark,t:risks
"""

from pathlib import Path
from typing import Annotated

from fenone.lattice.options import LatticeScales


def run(
    lattice_rspecifier: str,
    transcriptions_wspecifier: str,
    bayes_risk_wspecifier: str = "",
    sausage_stats_wspecifier: str = "",
    *,
    scales: LatticeScales = LatticeScales(),
    word_symbol_table: Annotated[Path | None, "Also show the words on standard error, spelled by this table"] = None,
) -> None:
    from fenone.commands import _lattices
    from fenone.lattice.mbr import consensus

    show = _lattices.word_printer(word_symbol_table)
    with (
        _lattices.optional_table(transcriptions_wspecifier) as write_words,
        _lattices.optional_table(bayes_risk_wspecifier, _lattices.encode_number) as write_risk,
        _lattices.optional_table(sausage_stats_wspecifier, _lattices.encode_posteriors) as write_sausage,
    ):
        for key, lattice in _lattices.each_lattice(lattice_rspecifier):
            result = consensus(lattice, _lattices.scaled_costs(lattice, scales))
            show(key, result.words)
            write_words(key, result.words)
            write_risk(key, result.risk)
            if sausage_stats_wspecifier:
                write_sausage(key, result.sausage())
