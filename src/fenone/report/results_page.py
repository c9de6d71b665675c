"""A work folder's results as the head of a recipe's RESULTS.md."""

from pathlib import Path

from fenone.io.formats import PRIVATE
from fenone.report.page.logs import read_log
from fenone.scoring.results import Row, summary


def minutes_of(system: Path) -> str:
    """By the clock, of the steps in a system's own folder: its training, graph and decodes."""
    logs = [found for path in sorted(system.glob("**/log/*.log")) if (found := read_log(path))]
    return f"{sum(each.seconds for each in logs) / 60:.1f}" if logs else "-"


def results_page(exp_dir: Path, rows: list[Row]) -> list[str]:
    minutes = {row["system"]: minutes_of(exp_dir / row["system"]) for row in rows}
    table, noted = summary(rows, markdown=True, minutes=minutes), exp_dir.resolve().parent / PRIVATE / "command"
    command = noted.read_text(encoding="utf-8", errors="replace").split("\n")[0] if noted.is_file() else ""
    return ["```sh", command, "```", "", *table] if command else table
