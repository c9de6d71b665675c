"""Prune an ARPA model by entropy, so that its decoding graph is smaller.

Example: fenone prune-lm --threshold=1e-7 lm.arpa.gz pruned.arpa.gz
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.base.log import log
from fenone.cli.step import step


@step("out_arpa")
def run(
    arpa: Path,
    out_arpa: str,
    *,
    threshold: Annotated[float, "Drop an n-gram whose loss raises perplexity by less than this share"] = 1e-7,
) -> None:
    from fenone.lang.arpa import read_arpa, write_arpa
    from fenone.lang.pruning import prune

    if threshold < 0:
        raise UsageError(f"--threshold is {threshold}", remedy="Give a small number from 0, such as 1e-7")
    if Path(out_arpa).resolve() == arpa.resolve():
        raise UsageError("the pruned model would replace its source", arpa, remedy="Name another file")
    whole = read_arpa(arpa)
    pruned = prune(whole, threshold)
    write_arpa(out_arpa, pruned)
    before, after = (sum(len(each.words) for each in model.orders) for model in (whole, pruned))
    log.info(f"{out_arpa}: {after} of {before} n-grams are kept")
