"""What the tests of launchers share, and shard functions that a job can import."""

import os
import shlex
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from support import ROOT, environment

from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import advance, log
from fenone.io.atomic import atomic_path, write_lines

PROCESSES = "run.pl --processes true --max-jobs-run 2"
_HOW = "is not running; tests/with_schedulers.sh starts one"
needs_slurm = pytest.mark.skipif(not os.environ.get("FENONE_TEST_SLURM"), reason=f"a Slurm for tests {_HOW}")
needs_grid_engine = pytest.mark.skipif(
    not os.environ.get("FENONE_TEST_GRID_ENGINE"), reason=f"a Grid Engine for tests {_HOW}"
)
SLURM, GRID_ENGINE = pytest.param("slurm.pl", marks=needs_slurm), pytest.param("queue.pl", marks=needs_grid_engine)
LAUNCHERS = ["run.pl", SLURM, GRID_ENGINE]


def eventually(condition):
    deadline = time.monotonic() + 90
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def written(path):
    return eventually(lambda: path.exists() and path.read_text().strip())


def has_ended(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] in ("", "Z")


@contextmanager
def started(*command, cwd, **env):
    words = [str(word) for word in command]
    with subprocess.Popen(words, cwd=cwd, env=environment(**env), stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def program(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/usr/bin/env bash\n{body}\n")
    path.chmod(0o755)
    return path


def own_launcher(path, run_job="job"):
    """The least that a user's launcher does. It quotes words with spaces in double quotes."""
    body = f"""
name=${{1%=*}} last=${{1#*:}} log=$2 && shift 2
for word; do if [[ $word == *' '* ]]; then line+=" \\"$word\\""; else line+=" $word"; fi; done
job() {{ for n in $(seq "$last"); do bash -c "${{line//$name/$n}}" >"${{log//$name/$n}}" 2>&1 || return; done; }}
{run_job}
"""
    return shlex.quote(str(program(path, body)))


def utility(name):
    return ROOT / "utils" / name


def echo(shard, *args, **kwargs):
    return shard, args, kwargs, os.getpid(), Path.cwd()


def chatter(shard):
    log.warning("the audio is odd")
    advance("utterances", shard)


def refuse_two(shard, tries, usage=False):
    with (tries / str(shard)).open("a") as file:
        file.write("x")
    if shard == 2:
        raise (UsageError if usage else FenoneError)("'é' is no word", Path("data/text"), 7, remedy="Add it")
    while True:
        time.sleep(0.01)


def die_at_first(shard, tries, deaths):
    with (tries / str(shard)).open("a") as file:
        file.write("x")
    if len((tries / str(shard)).read_text()) <= deaths.get(str(shard), 0):
        if shard % 2:
            raise MemoryError("no room")
        os.kill(os.getpid(), signal.SIGKILL)
    return shard * 10


def write_slowly(shard, folder):
    """Write folder/out once folder/go exists."""
    with atomic_path(folder / "out") as temporary:
        temporary.write_text("stale")
        (folder / f"pid.{shard}").write_text(str(os.getpid()))
        eventually((folder / "go").exists)


def write_at_once(shard, folder):
    write_lines(folder / "out", ["whole"])
    return shard
