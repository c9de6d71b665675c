"""The contract that run.pl, slurm.pl and queue.pl share."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from launching import LAUNCHERS, eventually, has_ended, program, started, utility, written
from support import ROOT, run

from fenone.base.errors import FenoneError, UsageError
from fenone.jobs.config import submit_command
from fenone.jobs.request import literal, parse_request

SLEEPER = ("bash", "-c", "echo $$ >pid.JOB; exec sleep 300")


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_commands_run_in_bash_in_the_callers_folder(launcher, tmp_path):
    work = tmp_path / "JOB's 100% $HOME, \\: é"
    work.mkdir()
    (work / "utils").symlink_to(ROOT / "utils")
    command = ["printf", "[%s]", 'a  "JOB" $x', "", "--help", "$GREETING", "|", "tr", "a", "b", ">", "out.JOB"]
    options = ["--gpu", 0, "JOB=0:1", "--max-jobs-run=2", "--time", "0:10:00", "--mem", "1M"]
    done = run(
        f"utils/{launcher}", *options, "my log/JOB/x.JOB.log", *command, ";", "printf", "end", ">&2",
        cwd=work, env={"GREETING": "hello"},
    )  # fmt: skip
    assert done.stdout == done.stderr == ""
    for job in (0, 1):
        assert (work / f"out.{job}").read_text() == f'[b  "{job}" $x][][--help][hello]'
        log = work / f"my log/{job}/x.{job}.log"
        first, start, _, said, accounting, last = log.read_text().splitlines()
        assert first.startswith("# printf [%s] ") and f"> out.{job}" in first and start.startswith("# Started at ")
        assert said == "end" and re.fullmatch(r"# Accounting: time=\d+ threads=1", accounting)
        assert last.endswith(" with status 0") and list(log.parent.iterdir()) == [log]


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_failures_are_counted_and_their_logs_named(launcher, tmp_path):
    script = "echo x >>ran.N; case N in 1) exit 99;; 2) exit 0;; 3) kill -9 $$;; esac"
    said = run(utility(launcher), "N=1:3", "N.log", "bash", "-c", script, cwd=tmp_path, status=1).stderr
    assert said.startswith(f"{launcher}: error: 2 of 3 jobs failed. See 1.log (status 99), 3.log (")
    for job, status in ((1, 99), (2, 0), (3, 137)):
        *_, accounting, last = (tmp_path / f"{job}.log").read_text().splitlines()
        assert accounting.startswith("# Accounting") and last.endswith(f"status {status}")
        assert (tmp_path / f"ran.{job}").read_text() == "x\n"


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_max_jobs_run_is_kept(launcher, tmp_path):
    script = "mkdir busy && sleep 0.3 && rmdir busy && touch done.JOB"
    run(utility(launcher), "--max-jobs-run", 1, "JOB=1:2", "JOB.log", "bash", "-c", script, cwd=tmp_path)
    assert len(list(tmp_path.glob("done.*"))) == 2


@pytest.mark.parametrize(
    ("launcher", "sign"),
    [
        *(("run.pl", each) for each in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL)),
        *(pytest.param(*each.values, signal.SIGINT, marks=each.marks) for each in LAUNCHERS[1:]),
    ],
)
def test_an_interrupt_cancels_the_jobs(launcher, sign, tmp_path):
    with started(utility(launcher), "--max-jobs-run", 1, "JOB=1:3", "JOB.log", *SLEEPER, cwd=tmp_path) as process:
        pid = written(tmp_path / "pid.1")
        process.send_signal(sign)
        assert process.wait() == (-sign if sign == signal.SIGKILL else 130)
    eventually(lambda: has_ended(pid))
    if launcher != "run.pl":
        eventually(lambda: not run(*{"slurm.pl": ["squeue", "-h"], "queue.pl": ["qstat"]}[launcher]).stdout)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["1.log", "2.log", "3.log", "pid.1"]


def test_jobs_run_side_by_side(tmp_path):
    script = "touch here.JOB; for _ in {1..900}; do [[ -e here.1 && -e here.3 ]] && exit; sleep 0.1; done; exit 1"
    run(utility("run.pl"), "--max-jobs-run", 3, "JOB=1:3", "JOB.log", "bash", "-c", script, cwd=tmp_path)


def test_one_job_keeps_the_callers_input_programs_and_locale(tmp_path):
    program(tmp_path / "bin/python", 'echo "mine $LC_ALL $OPENBLAS_NUM_THREADS $(cat)"')
    env = {"PATH": f"{tmp_path}/bin:{Path(sys.executable).parent}:{os.environ['PATH']}".replace(f"{ROOT}/steps", "")}
    env |= {"LC_ALL": "C.UTF-8", "OPENBLAS_NUM_THREADS": "4"}
    run(
        utility("run.pl"),
        "--num-threads",
        4,
        "-l",
        "a=b",
        "--odd",
        1,
        "log",
        "python",
        cwd=tmp_path,
        env=env,
        stdin="in",
    )
    assert re.search(r"\nmine C.UTF-8 4 in\n# Accounting: time=\d+ threads=4\n", (tmp_path / "log").read_text())


def test_help_wrong_calls_and_unwritable_logs(tmp_path):
    assert "--max-jobs-run" in run(utility("slurm.pl"), "--help").stdout
    assert "expected [options]" in run(utility("run.pl"), status=2).stderr
    (tmp_path / "file").touch()
    assert "error: file: " in run(utility("run.pl"), "file/log", "touch", "ran", cwd=tmp_path, status=1).stderr
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("JOB=1:2 log true", "2 jobs would share the log"),
        ("JOB=2:1 JOB.log true", "is empty"),
        ("JOB=1:x JOB.log true", "no range"),
        ("JOB=1: JOB.log true", "no range"),
        ("JOB=1:2 JOB.log", "expected"),
        ("--mem", "has no value"),
        ("--max-jobs-run 0 log true", "--max-jobs-run is '0'"),
        ("--num-threads two log true", "--num-threads is 'two'"),
    ],
)
def test_wrong_calls(call, message):
    with pytest.raises(UsageError, match=message):
        parse_request(call.split())


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=12))
def test_bash_reads_a_literal_as_it_was(text):
    command = parse_request(["log", "printf", "%s.", literal(text)]).command
    assert subprocess.run(["bash", "-c", command], capture_output=True).stdout.decode() == text + "."


CONFIG = """
command true -v PATH  # a comment
option mem=* -l mem_free=$0,ram_free=$0
option mem=0
option num-threads=* -pe smp $0
default gpu=0
option gpu=* -l "gpu=$0 each"
option gpu=0 -q all.q
"""


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ("", ["-q", "all.q"]),
        ("--mem 0 --gpu 2", ["-l", "gpu=2 each"]),
        ("--mem 2G --num_threads=3", ["-q", "all.q", "-l", "mem_free=2G,ram_free=2G", "-pe", "smp", "3"]),
        ("-pe mpi 4 -V -tc 2 -l a=b", ["-q", "all.q", "-pe", "mpi", "4", "-V", "-l", "a=b"]),
    ],
)
def test_the_callers_config_turns_options_into_flags(options, flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("conf").mkdir()
    Path("conf/queue.conf").write_text(CONFIG)
    request = parse_request([*options.split(), "log", "true"])
    assert submit_command(request, "queue.conf") == ["true", "-v", "PATH", *flags]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("command true\noption mem", "my.conf:2: 'option mem' is not understood"),
        ("command 'true", "my.conf:1: a quote"),
        ("option mem=*", "no submit command"),
        ("command true", "what --mem 1G means"),
        ("command no-such-sbatch\noption mem=*", "no-such-sbatch is not on PATH"),
        (None, "my.conf: "),
    ],
)
def test_bad_configs(config, message, tmp_path):
    if config:
        (tmp_path / "my.conf").write_text(config)
    with pytest.raises(FenoneError, match=message):
        submit_command(parse_request(["--mem=1G", f"--config={tmp_path}/my.conf", "log", "true"]), "slurm.conf")
