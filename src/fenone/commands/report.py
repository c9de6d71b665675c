"""Write one HTML page about a work folder: its systems, errors, examples to listen to, training and warnings.

The page opens with no server or network. The run need not be finished. It holds audio and transcripts of the corpus;
--examples 0 leaves the audio out.

Example: fenone report egs/demo
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import log
from fenone.cli.plan import plan_file
from fenone.cli.step import DryRun, Force, step
from fenone.cli.uses import Reads
from fenone.report.page.options import ReportOptions
from fenone.report.page.work import sources


@step("page", work=Reads(finds=lambda given: sources(given["work"])))
def _write(work: Path, page: str, *, options: ReportOptions = ReportOptions()) -> None:
    from fenone.report.page.writer import gather, write_page

    write_page(Path(page), gather(work, options))
    log.info(f"{page}: open it in a browser")


def run(
    work: Path,
    *,
    output: Annotated[Path | None, "The page; by default exp/report.html in the work folder"] = None,
    options: ReportOptions = ReportOptions(),
    force: Force = False,
    dry_run: DryRun = False,
) -> None:
    page = (output or work / "exp/report.html").absolute()
    if page.is_dir():
        raise UsageError("it is a folder", page, remedy="Give --output the name of a file, such as report.html")
    if (plan := plan_file()) and plan.read_bytes():
        return log.info(f"{page}: would run if the steps above do")
    if not any((work / name).is_dir() for name in ("data", "exp")):
        cause = "it has neither data/ nor exp/" if work.is_dir() else "no such folder"
        raise FenoneError(cause, work, remedy="Give a recipe's work folder, such as egs/demo")
    _write(work.absolute(), str(page), options=options, force=force, dry_run=dry_run)
