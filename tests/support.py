"""Running fenone as users do."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def environment(**extra):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return os.environ | {"PATH": path} | extra


def run(*command, status=0, stdin=None, cwd=None, env=None, text=True):
    """Run a program, and check its exit status and that it shows no traceback."""
    done = subprocess.run(
        [str(word) for word in command],
        input=stdin,
        cwd=cwd,
        env=environment(**(env or {})),
        capture_output=True,
        encoding="utf-8" if text else None,
    )
    said = done.stderr if text else done.stderr.decode(errors="replace")
    assert done.returncode == status, f"{command} exited with {done.returncode}:\n{said}"
    assert "Traceback" not in said and "error: unexpected" not in said.replace("unexpected argument", ""), said
    return done


def fenone(*arguments, **keywords):
    return run("fenone", *arguments, **keywords)
