"""A launcher's jobs as processes on this machine."""

import os
import signal
import subprocess
import time

from fenone.jobs.request import Request
from fenone.jobs.script import LAST_ORDINARY_STATUS, Ending, close_log, job_script, open_logs
from fenone.jobs.tether import Tethered


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def slots(request: Request) -> int:
    return request.max_jobs or max(1, available_cores() // request.threads)


def run_locally(request: Request) -> dict[int, Ending]:
    open_logs(request)
    script = job_script(request, "$1") + 'exit "$fenone_status"'
    stdin = subprocess.DEVNULL if os.isatty(0) else None
    waiting, endings = list(reversed(request.numbers)), {}
    running: dict[int, tuple[Tethered, float]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < slots(request):
                number = waiting.pop()
                command = ["bash", "-c", script, "run.pl", str(number)]
                job = Tethered(command, ("TERM", "KILL"), stdin=stdin, stderr=subprocess.DEVNULL)
                running[number] = job, time.monotonic()
            time.sleep(0.01)
            for number, (job, started) in list(running.items()):
                if (status := job.poll()) is None:
                    continue
                del running[number]
                killed = 0 < status - LAST_ORDINARY_STATUS < signal.NSIG
                reason = f"killed by signal {status - LAST_ORDINARY_STATUS}" if killed else ""
                endings[number] = Ending(status, reason, time.monotonic() - started)
                if status > LAST_ORDINARY_STATUS:
                    close_log(request, number, endings[number])
    finally:
        for job, _ in running.values():
            job.cancel()
        for number, (job, started) in running.items():
            job.wait()
            close_log(request, number, Ending(130, "interrupted", time.monotonic() - started))
    return endings
