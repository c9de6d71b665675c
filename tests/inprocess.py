"""Running a command inside the test's process, which is far quicker, and making its input files."""

import io
import sys
from dataclasses import dataclass
from unittest import mock

from fenone.base import log as logs
from fenone.cli.main import run_module


@dataclass
class Done:
    data: bytes
    stderr: str

    @property
    def stdout(self):
        return self.data.decode()


def call(command, *arguments, status=0, stdin=b""):
    """Run `fenone command`, and check its exit status (or a tuple of them) and that no error was unexpected."""
    given = io.BufferedReader(io.BytesIO(stdin.encode() if isinstance(stdin, str) else stdin))
    out, err = io.TextIOWrapper(io.BytesIO()), io.StringIO()
    with (
        mock.patch.multiple(sys, stdin=io.TextIOWrapper(given), stdout=out, stderr=err),
        mock.patch.object(logs.log, "handlers", []),
        mock.patch.object(logs, "_said", set()),
    ):
        found = run_module(f"fenone.commands.{command.replace('-', '_')}", command, [str(each) for each in arguments])
    out.flush()
    done = Done(out.buffer.getvalue(), err.getvalue())
    allowed = status if isinstance(status, tuple) else (status,)
    assert found in allowed and "error: unexpected" not in done.stderr, f"status {found}: {done.stderr}"
    return done


def refused(command, *arguments, status=1, stdin=b""):
    """The message of a command that must fail."""
    return call(command, *arguments, status=status, stdin=stdin).stderr


def put(path, content):
    """Write text or bytes exactly as given."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
