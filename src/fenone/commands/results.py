"""Write <exp-dir>/results.tsv from every scored decode under it, and print a summary.

Example: fenone results exp
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError
from fenone.scoring.results import collect_results, summary, write_results


def run(exp_dir: Path, *, quiet: Annotated[bool, "Print nothing"] = False) -> None:
    rows = collect_results(exp_dir)
    if not rows:
        raise FenoneError("there is no scored decode in it", exp_dir, remedy="Run steps/decode.sh")
    write_results(exp_dir / "results.tsv", rows)
    if not quiet:
        print("\n".join(summary(rows)))
