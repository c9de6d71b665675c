"""A step that reads a file which it does not declare would stay up to date when it should not."""

import os
import shlex
import sys
from pathlib import Path

from inprocess import call

from fenone.cli import step
from fenone.cli.digests import Digests

listeners = []
sys.addaudithook(lambda event, details: event == "open" and [each.append(details) for each in listeners])


def declares_its_reads(line, folder, monkeypatch):
    """Run a step's command line in `folder`, and check it."""
    monkeypatch.chdir(folder)
    existing, opened, declared = {str(path) for path in folder.resolve().rglob("*")}, [], set()
    execute = step._Step._execute

    def listen(self, ledger, scratch, run):
        declared.update(self._call.real_paths(Digests()), ledger.output_paths())
        listeners.append(opened)
        try:
            execute(self, ledger, scratch, run)
        finally:
            listeners.clear()
        declared.update(step.Ledger(self._call, Digests(), "").output_paths())

    with monkeypatch.context() as patch:
        patch.setattr(step._Step, "_execute", listen)
        call(*shlex.split(line), "--force")
    read = {os.path.realpath(path) for path, mode, _ in opened if isinstance(path, str | Path) and mode == "r"}
    read = {path for path in read & existing if "/.fenone/" not in path and not path.endswith(".ark")}  # see its scp
    assert read and read <= declared
