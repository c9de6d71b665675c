"""Run a command once for each number in a range, each with a log, and wait for all of them.

run.pl runs them on this machine, slurm.pl under Slurm and queue.pl under Grid Engine. JOB is replaced by the number
in the log and the command. Bash runs the command, so \\| and \\> work.

Example: utils/slurm.pl --mem 2G JOB=1:8 exp/log/sort.JOB.log sort data/part.JOB \\> exp/sorted.JOB

Options, before or after the range:
  --max-jobs-run N   Most jobs at a time; for run.pl, by default as many as fill the cores
  --num-threads N    Cores for each job
  --mem SIZE         Memory for each job, such as 4G
  --gpu N            GPUs for each job
  --time H:MM:SS     Time limit for each job
  --config FILE      What the options mean to the scheduler; by default conf/slurm.conf or conf/queue.conf

run.pl accepts any option, and uses the first two.
"""

import logging
import signal
import sys
from typing import NoReturn

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.base.log import log
from fenone.jobs.cluster import INTERRUPTS, run_on_cluster
from fenone.jobs.local import run_locally
from fenone.jobs.request import USAGE, parse_request
from fenone.jobs.schedulers import SCHEDULERS


def launch(program: str, words: list[str]) -> None:
    request = parse_request(words)
    endings = run_on_cluster(request, SCHEDULERS[program]) if program in SCHEDULERS else run_locally(request)
    failed = [f"{request.log_of(number)} ({ending})" for number, ending in sorted(endings.items()) if ending.status]
    if failed:
        raise FenoneError(f"{len(failed)} of {len(endings)} jobs failed", remedy=f"See {examples(failed)}")


def _interrupt(*_: object) -> NoReturn:
    for each in INTERRUPTS:  # a second one must not stop the cancelling
        signal.signal(each, signal.SIG_IGN)
    raise KeyboardInterrupt


def main(program: str, *words: str) -> int:
    """Not a `fenone` command, whose parser would take options out of the user's command."""
    if words[:1] in (("-h",), ("--help",)):
        print(f"Usage: {program} {USAGE}\n\n{__doc__.strip()}")
        return 0
    for level in (logging.WARNING, logging.ERROR):
        logging.addLevelName(level, logging.getLevelName(level).lower())
    logging.basicConfig(format=f"{program}: %(levelname)s: %(message)s")
    for each in INTERRUPTS:
        if each != signal.SIGHUP or signal.getsignal(each) != signal.SIG_IGN:  # as nohup leaves it
            signal.signal(each, _interrupt)
    try:
        launch(program, list(words))
    except KeyboardInterrupt:
        log.error("interrupted; the jobs are cancelled")
        return 130
    except OSError as error:
        log.error(FenoneError(error.strerror or str(error), error.filename, remedy="Check the path and the free space"))
        return 1
    except FenoneError as error:
        log.error(error)
        return 2 if isinstance(error, UsageError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
