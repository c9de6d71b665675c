"""Where commands and scripts begin. Nothing slow is imported here, so that an unchanged step ends at once."""

import os
import sys

from fenone.cli import shortcut


def run_module(name: str, program: str, words: list[str]) -> int:
    """Run a module's `run` function as a command, and return the exit status."""
    from fenone.cli.runner import run

    return run(name, program, words)


def run_script() -> None:
    """Run the calling script's `run` function as a command, and exit. Scripts in local/ end with this."""
    sys.exit(run_module("__main__", sys.argv[0].rpartition("/")[2], sys.argv[1:]))


def main() -> None:
    name, *words = sys.argv[1:] or [""]
    program = os.environ.pop("FENONE_SCRIPT", f"fenone {name}")  # a step speaks under its own name
    if not shortcut.take(program, name, words):
        from fenone.cli.runner import dispatch

        sys.exit(dispatch(program, name, words))
