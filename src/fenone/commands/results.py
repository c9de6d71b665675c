"""Write <exp-dir>/results.tsv from every scored decode under it, and print a summary.

Example: fenone results exp
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError
from fenone.scoring.results import collect_results, summary, write_results


def run(
    exp_dir: Path,
    *,
    quiet: Annotated[bool, "Print nothing"] = False,
    markdown: Annotated[bool, "Print it as in a RESULTS.md, with each system's time and the recipe's command"] = False,
) -> None:
    rows = collect_results(exp_dir)
    if not rows:
        raise FenoneError("there is no scored decode in it", exp_dir, remedy="Run steps/decode.sh")
    table = exp_dir / "results.tsv"
    written = table.read_bytes().decode(errors="replace").splitlines() if table.is_file() else []
    if [line.split("\t") for line in written] != [list(rows[0]), *(list(row.values()) for row in rows)]:
        write_results(table, rows)
    if markdown and not quiet:
        from fenone.report.results_page import results_page

        print("\n".join(results_page(exp_dir, rows)))
    elif not quiet:
        print("\n".join(summary(rows)))
