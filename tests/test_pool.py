"""`Pool.map` on threads and as job arrays."""

import os
import signal
import sys
import threading
import time
from pathlib import Path

import launching
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from launching import GRID_ENGINE, PROCESSES, SLURM, eventually, has_ended, own_launcher, program, started, written
from support import ROOT

from fenone.base import log as logs
from fenone.base.errors import FenoneError, UsageError
from fenone.jobs.cache import Cache
from fenone.jobs.folder import job_folder
from fenone.jobs.options import JobOptions
from fenone.jobs.pool import Pool
from fenone.jobs.threads import map_on_threads
from fenone.search.options import Pruning


@pytest.fixture(autouse=True)
def _fresh(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logs, "_said", set())


def pool(cmd, log_dir="log"):
    return Pool(JobOptions(cmd=cmd), Path(log_dir))


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.mark.parametrize("cmd", ["run.pl", "utils/run.pl --mem 2G", "run.pl --processes false", ""])
def test_run_pl_means_threads(cmd):
    assert {result[3] for result in pool(cmd).map(launching.echo, [1, 2, 3])} == {os.getpid()}
    assert not Path("log").exists()


def test_max_jobs_run_limits_threads():
    def where(_):
        time.sleep(0.02)
        return threading.get_ident()

    assert len(set(pool("run.pl --max-jobs-run 1").map(where, range(4)))) == 1


@pytest.mark.parametrize("cmd", [PROCESSES, "own", SLURM, GRID_ENGINE])
def test_jobs_get_the_arguments_and_leave_only_logs(cmd, tmp_path):
    cmd = own_launcher(tmp_path / "my tools/run.pl") if cmd == "own" else cmd
    log_dir = "JOB 'é' $(touch hacked)"
    matrix = np.asfortranarray(np.arange(6, dtype=np.float32).reshape(2, 3))
    results = pool(cmd, log_dir).map(launching.echo, ["a", "b"], matrix, Pruning(), where=Path("x"))
    for wanted, (shard, (found, pruning), keywords, pid, cwd) in zip("ab", results, strict=True):
        assert (shard, pruning, keywords, cwd) == (wanted, Pruning(), {"where": Path("x")}, tmp_path)
        assert pid != os.getpid() and found.dtype == matrix.dtype and np.array_equal(found, matrix)
        assert found.flags.f_contiguous  # BLAS sums in another order for the other layout
    assert names(log_dir) == ["echo.1.1.log", "echo.1.2.log"] and not Path("hacked").exists()


def test_a_slurm_pl_on_path_is_used(tmp_path, monkeypatch):
    own_launcher(tmp_path / "kaldi/utils/slurm.pl", "touch theirs; job")
    monkeypatch.setenv("PATH", f"{tmp_path}/kaldi/utils:{os.environ['PATH']}")
    pool("slurm.pl").map(launching.echo, [1])
    assert Path("theirs").exists()


@pytest.mark.parametrize(
    ("cmd", "message"),
    [
        ("no-such.pl", "no program"),
        ("run.pl 'x", "not closed"),
        ("run.pl extra", "only the launcher"),
        ("run.pl --processes 2", "true or false"),
        ("slurm.pl --colour red", "what --colour red means"),
    ],
)
def test_a_wrong_cmd_is_refused_at_once(cmd, message):
    with pytest.raises(UsageError, match=message):
        pool(cmd)


def test_warnings_and_progress_come_back(caplog):
    with logs.Progress("work", 7, "utterances") as progress:
        pool(PROCESSES).map(launching.chatter, [3, 4])
    assert progress._done == 7 and caplog.messages.count("the audio is odd") == 1


@pytest.mark.parametrize("usage", [False, True])
def test_bad_input_ends_the_map_with_the_same_message(usage, tmp_path):
    with pytest.raises(FenoneError) as caught:
        pool(PROCESSES).map(launching.refuse_two, [1, 2], tmp_path, usage)
    assert str(caught.value) == "data/text:7: 'é' is no word. Add it." and isinstance(caught.value, UsageError) == usage
    assert Path("2").read_text() == "x" and names("log") == ["refuse_two.1.1.log", "refuse_two.1.2.log"]


@pytest.mark.parametrize("cmd", [PROCESSES, SLURM])
def test_only_failed_shards_run_again(cmd, tmp_path, caplog):
    assert pool(cmd).map(launching.die_at_first, [1, 2, 3, 4], tmp_path, {"1": 1, "4": 1}) == [10, 20, 30, 40]
    assert [Path(name).read_text() for name in "1234"] == ["xx", "x", "x", "xx"]
    assert "shards 1, 4 of 4 failed" in caplog.text and "shard 4" in Path("log/die_at_first.1.try2.2.log").read_text()


def test_tries_are_bounded(tmp_path):
    with pytest.raises(FenoneError, match=r"try3.1.log: shard 1 of 1 failed 3 times \(MemoryError: no room\)"):
        pool(PROCESSES).map(launching.die_at_first, [1], tmp_path, {"1": 9})
    assert Path("1").read_text() == "xxx"


def test_results_that_appear_after_the_launcher_ends(tmp_path):
    assert pool(own_launcher(tmp_path / "early.sh", "(sleep 0.5; job) &")).map(launching.echo, [5])[0][0] == 5


def test_outputs_that_appear_after_the_result(tmp_path):
    # The job is done and its output is hidden before its report is let through.
    script = 'folder=${@: -2:1}; mkdir real; cp "$folder"/* real; line=${line/"$folder"/real}; job; mv out hidden'
    script += '; mv real/report* "$folder"; sleep 1; (sleep 0.5; mv hidden out) &'
    pool(own_launcher(tmp_path / "late.sh", script)).map(launching.write_at_once, [1], tmp_path)
    assert Path("out").read_text() == "whole\n"


def test_launchers_that_run_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("FENONE_FILE_WAIT", "0")
    with pytest.raises(FenoneError, match="left no result, though the launcher succeeded"):
        pool("true").map(launching.echo, [1])
    with pytest.raises(FenoneError, match=r"failed 3 times \(the queue is closed\)"):
        pool(str(program(tmp_path / "closed.sh", "echo the queue is closed; exit 1"))).map(launching.echo, [1])


def step(cmd, tmp_path):
    """A process that maps `write_slowly` over one shard."""
    code = f"""
import signal, launching
from pathlib import Path
from fenone.jobs.options import JobOptions
from fenone.jobs.pool import Pool
signal.signal(signal.SIGINT, signal.default_int_handler)
Pool(JobOptions(cmd={cmd!r}), Path("log")).map(launching.write_slowly, [1], Path("."))
"""
    return started(sys.executable, "-c", code, cwd=tmp_path, PYTHONPATH=str(ROOT / "tests"))


@pytest.mark.parametrize("cmd", [PROCESSES, SLURM])
@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGKILL])
def test_jobs_end_with_their_step(cmd, sign, tmp_path):
    with step(cmd, tmp_path) as process:
        pid = written(tmp_path / "pid.1")
        process.send_signal(sign)
    eventually(lambda: has_ended(pid))
    pool("run.pl")
    eventually(lambda: names("log") == ["write_slowly.1.1.log"])
    assert not Path("out").exists()


def test_an_orphan_cannot_touch_a_later_run(tmp_path):
    detached = own_launcher(tmp_path / "detach.sh", "set -m; job & set +m; sleep 300")
    with step(detached, tmp_path) as process:
        pid = written(tmp_path / "pid.1")
        process.kill()
    assert not has_ended(pid)
    pool("run.pl").map(launching.write_at_once, [1], tmp_path)
    Path("go").touch()
    eventually(lambda: has_ended(pid))
    assert Path("out").read_text() == "whole\n" and names("log") == ["write_slowly.1.1.log"]


def test_a_live_steps_jobs_are_left_alone():
    with job_folder(Path("log")) as folder:
        pool("run.pl")
        assert folder.is_dir()


def test_an_interrupt_stops_threads_and_their_files_go(tmp_path):
    with step("run.pl", tmp_path) as process:
        written(tmp_path / "pid.1")
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().endswith("KeyboardInterrupt\n")
    assert names(".") == ["pid.1"]


def test_one_threads_error_stops_the_others(tmp_path):
    before = set(threading.enumerate())
    with pytest.raises(FenoneError, match="no word"):
        map_on_threads(lambda shard: launching.refuse_two(shard, tmp_path), [1, 2, 3], 2)
    eventually(lambda: set(threading.enumerate()) <= before)
    assert "3" not in names(".")


@given(st.lists(st.integers(), max_size=9), st.integers(1, 4))
def test_threads_keep_the_order(shards, count):
    assert map_on_threads(str, shards, count) == list(map(str, shards))


@pytest.mark.parametrize("sources", [("same", "same"), ("old", "new")])
def test_two_threads_that_make_one_slot_pay_for_it_once(sources):
    cache, both = Cache(), threading.Barrier(2)
    cache.reset(200)

    def make():
        both.wait()
        return np.zeros(100, np.uint8)

    map_on_threads(lambda source: cache.get("slot", source, make), sources, 2)
    other = cache.get("other", None, lambda: np.zeros(100, np.uint8))
    assert cache.get("other", None, pytest.fail) is other
