"""Add a language model's costs to the graph costs of lattices, or take them away with --lm-scale=-1.

<lm> is a G.fst or, with --words, an ARPA file. Paths that it does not allow are dropped. Take the old model
away without --exact-backoff, as the graph applied it, and then add the new one with it.

Example: fenone lattice-lmrescore --lm-scale=-1 ark:lat.1.gz data/lang/G.fst ark:- |
         fenone lattice-lmrescore --exact-backoff --words=data/lang/words.txt ark:- big.arpa.gz ark:new.ark
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.lattice.options import check_finite


def run(
    lattice_rspecifier: str,
    lm: Path,
    lattice_wspecifier: str,
    *,
    lm_scale: Annotated[float, "Scale on the model's costs"] = 1.0,
    exact_backoff: Annotated[bool, "Back off only where an n-gram is missing, not wherever it is cheaper"] = False,
    words: Annotated[Path | None, "The lattices' words.txt, if <lm> is an ARPA file"] = None,
) -> None:
    from fenone.commands._lattices import each_lattice
    from fenone.fst.files import MAGIC, read_fst
    from fenone.io.streams import open_file
    from fenone.lang.arpa import read_arpa
    from fenone.lang.grammar import grammar_fst
    from fenone.lang.symbols import read_symbols
    from fenone.lattice.archive import write_lattices
    from fenone.lattice.rescore import Grammar, Rescorer

    check_finite(lm_scale=lm_scale)
    if words is None:
        if lm.is_file():
            with open_file(lm) as file:
                if file.read(len(MAGIC)) != MAGIC:
                    raise FenoneError("this is not an FST", lm, remedy="If it is an ARPA file, give --words")
        fst = read_fst(lm)
    else:
        fst, dropped = grammar_fst(read_arpa(lm), read_symbols(words), lm)
        if dropped:
            log.warning(f"{len(dropped)} words of {lm} are not in {words} and are dropped: {examples(dropped)}")
    rescorer = Rescorer([(Grammar.of(fst, lm, exact=exact_backoff), lm_scale)])
    with write_lattices(lattice_wspecifier) as write:
        for key, lattice in rescorer.rescore(each_lattice(lattice_rspecifier)):
            write(key, lattice)
        rescorer.report(lm)
