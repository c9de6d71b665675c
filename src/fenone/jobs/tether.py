"""A child process that does not outlive this one, even after `kill -9`."""

import subprocess
from collections.abc import Sequence
from typing import Any

# Reads a line if the child is released, and the end of the pipe if it is cancelled or we die.
_GUARD = """
read -r && exit
for signal; do
  kill -s "$signal" -- "-$0" || exit
  for _ in {1..100}; do sleep 0.05; kill -0 -- "-$0" || exit; done
done
"""


class Tethered:
    """To cancel it, its whole process group gets each of `signals` in turn, five seconds apart."""

    def __init__(self, command: Sequence[str], signals: Sequence[str], **streams: Any) -> None:
        self._process = subprocess.Popen(command, start_new_session=True, **streams)
        self._guard = subprocess.Popen(
            ["bash", "-c", _GUARD, str(self._process.pid), *signals],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def poll(self) -> int | None:
        """The exit status as a shell gives it, once there is one."""
        status = self._process.poll()
        if status is not None and self._guard.returncode is None:
            # If the child was killed, what it started must go too.
            self._guard.communicate(b"\n" if status >= 0 else None)
        return status if status is None or status >= 0 else 128 - status

    def cancel(self) -> None:
        assert self._guard.stdin is not None
        self._guard.stdin.close()

    def wait(self) -> None:
        self._process.wait()
        self._guard.wait()
