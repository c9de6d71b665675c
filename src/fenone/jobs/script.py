"""The bash script that runs one job and keeps its log, on this machine or on a node."""

import os
import shlex
import time
from dataclasses import dataclass
from pathlib import Path

from fenone.jobs.request import Request

# A scheduler may pass on no environment, and these decide which programs a command finds.
_KEPT = ("PATH", "LD_LIBRARY_PATH", "PYTHONPATH", "LC_ALL")
LAST_ORDINARY_STATUS = 128  # above it, a signal ended the command


@dataclass(frozen=True)
class Ending:
    status: int
    reason: str = ""  # what a status does not say
    seconds: float = 0

    def __str__(self) -> str:
        return self.reason or f"status {self.status}"


def job_script(request: Request, number: str) -> str:
    """Lines that run the job whose number is the bash expression `number`, and set `fenone_status`.

    They leave the log of a killed job open: only the launcher can learn why, and `close_log` adds that.
    """

    def filled(text: str) -> str:
        return '"$fenone_job"'.join(map(shlex.quote, request.pieces(text)))

    exports = "".join(f"export {name}={shlex.quote(os.environ[name])}\n" for name in _KEPT if name in os.environ)
    return f"""{exports}cd {shlex.quote(str(Path.cwd()))} || exit 1
fenone_job=$(({number}))
fenone_log={filled(request.log)}
fenone_command={filled(request.command)}
printf '# %s\\n# Started at %s on %s\\n#\\n' "$fenone_command" "$(date)" "$HOSTNAME" >"$fenone_log" || exit 1
SECONDS=0
bash -c -- "$fenone_command" >>"$fenone_log" 2>&1
fenone_status=$?
if ((fenone_status <= {LAST_ORDINARY_STATUS})); then
  if [[ -f $fenone_log && -n $(tail -c 1 -- "$fenone_log") ]]; then echo >>"$fenone_log"; fi
  printf '# Accounting: time=%s threads={request.threads}\\n# Finished at %s with status %s\\n' \\
    "$SECONDS" "$(date)" "$fenone_status" >>"$fenone_log"
fi
"""


def open_logs(request: Request) -> None:
    """Empty every log, so that none tells of an earlier run and one that cannot be written is found at once."""
    for number in request.numbers:
        request.log_of(number).parent.mkdir(parents=True, exist_ok=True)
        request.log_of(number).write_bytes(b"")


def close_log(request: Request, number: int, ending: Ending, said: str = "") -> None:
    """End the log of a job that could not. `said` is the scheduler's own output."""
    now = time.strftime("%a %b %e %H:%M:%S %Z %Y")
    with request.log_of(number).open("a", encoding="utf-8", errors="surrogateescape") as log:
        command = str(number).join(request.pieces(request.command))
        lines = ["" if log.tell() else f"# {command}\n# Not started", *said.splitlines()]
        lines += [f"# The job ended: {ending}", f"# Accounting: time={ending.seconds:.0f} threads={request.threads}"]
        log.write("\n".join([*lines, f"# Finished at {now} with status {ending.status}", ""]))
