"""Jobs that a scheduler ends. Stand-ins give the replies that a one-machine cluster cannot give soon, or at all."""

import os

import pytest
from launching import eventually, needs_grid_engine, needs_slurm, program, started, utility, written
from support import run

from fenone.base.errors import FenoneError
from fenone.jobs import cluster
from fenone.jobs.launcher import launch


def last_lines(log):
    return "\n".join(log.read_text().splitlines()[-3:])


@needs_slurm
def test_scancel_of_a_running_and_of_a_waiting_job(tmp_path):
    script = "echo $SLURM_ARRAY_JOB_ID >id.NUMBER; ((NUMBER == 1)) || sleep 300"
    call = [utility("slurm.pl"), "--max-jobs-run", 1, "NUMBER=1:3", "NUMBER.log", "bash", "-c", script]
    with started(*call, cwd=tmp_path, SQUEUE_USERS="nobody") as process:
        job = written(tmp_path / "id.2")
        run("scancel", f"{job}_3", f"{job}_2")
        assert "2 of 3 jobs failed. See 2.log (CANCELLED), 3.log (CANCELLED)" in process.stderr.read()
        assert process.wait() == 1
    assert "CANCELLED" in last_lines(tmp_path / "2.log") and "# Not started" in (tmp_path / "3.log").read_text()


@needs_slurm
def test_a_node_that_slurm_loses(tmp_path):
    with started(utility("slurm.pl"), "log", "echo", "up", ">id;", "sleep", 300, cwd=tmp_path) as process:
        written(tmp_path / "id")
        run("scontrol", "update", "NodeName=n1", "State=DOWN", "Reason=test")
        try:
            assert "log (NODE_FAIL)" in process.stderr.read()
        finally:
            run("scontrol", "update", "NodeName=n1", "State=RESUME")
    eventually(lambda: run("sinfo", "--noheader", "--format=%T").stdout == "idle\n")


@needs_slurm
def test_slurm_gets_the_options_and_may_refuse_them(tmp_path):
    options = ["--mem", "100M", "--num-threads", 2, "--time", "0:07:00"]
    run(utility("slurm.pl"), *options, "log", "scontrol", "show", "job", "$SLURM_JOB_ID", cwd=tmp_path)
    assert {"MinMemoryNode=100M", "CPUs/Task=2", "TimeLimit=00:07:00"} <= set((tmp_path / "log").read_text().split())
    assert "sbatch failed: " in run(utility("slurm.pl"), "--mem", "9T", "log", "true", cwd=tmp_path, status=1).stderr


@needs_grid_engine
@pytest.mark.parametrize("how", ["qdel", "time"])
def test_a_job_that_grid_engine_kills(how, tmp_path):
    call = [utility("queue.pl"), "--time", "0:0:2" if how == "time" else "0:9:0", "log"]
    with started(*call, "echo", "$JOB_ID", ">id;", "sleep", 300, cwd=tmp_path, FENONE_FILE_WAIT="1") as process:
        if how == "qdel":
            run("qdel", written(tmp_path / "id"))
        assert "1 of 1 jobs failed. See log (" in process.stderr.read()
    assert "deleted" in last_lines(tmp_path / "log")


@needs_grid_engine
def test_a_job_in_grid_engines_error_state_is_removed(tmp_path):
    said = run(utility("queue.pl"), "-wd", tmp_path / "missing", "log", "true", cwd=tmp_path, status=1).stderr
    assert "error state Eqw" in said
    eventually(lambda: not run("qstat").stdout)


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Put programs with the given bash bodies on PATH."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:{os.environ['PATH']}")
    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_QUERIES", (0.01, 0.01))

    def install(**bodies):
        usual = {"sbatch": "echo 7", "scancel": 'echo "$@" >cancelled', "qsub": "echo 7.1-1:1", "qdel": "echo"}
        for name, body in (usual | bodies).items():
            program(tmp_path / "bin" / name, body)

    return install


@pytest.mark.parametrize(
    "reply", ["TIMEOUT TimeLimit", "OUT_OF_MEMORY OutOfMemory", "PREEMPTED None", "PENDING PartitionTimeLimit"]
)
def test_slurms_reason_reaches_the_user_and_the_log(reply, stand_in, tmp_path):
    said = 'echo "slurmstepd: error" >"$(dirname "${@: -1}")/1.out"'
    stand_in(sbatch=f"{said}; echo 'a banner'; echo '7;far'", squeue=f"echo 'CLUSTER: far'; echo '1-2 {reply}'")
    reason = reply.split()[reply.startswith("PENDING")]
    with pytest.raises(FenoneError, match=f"2 of 2 jobs failed. See 1.log .*{reason}"):
        launch("slurm.pl", ["JOB=1:2", "JOB.log", "true"])
    assert reason in last_lines(tmp_path / "1.log") and "slurmstepd" in (tmp_path / "1.log").read_text()
    assert (tmp_path / "cancelled").read_text() == "--clusters=far 7\n"


FORGOTTEN = "echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1"


@pytest.mark.parametrize("reply", ["echo 1 COMPLETED None", FORGOTTEN, "echo 'no controller' >&2; exit 1"])
def test_a_status_that_appears_late_is_waited_for(reply, stand_in, tmp_path):
    run_late = 'echo >>asked; if (($(wc -l <asked) == 3)); then SLURM_ARRAY_TASK_ID=1 bash "$(<script)"; fi'
    stand_in(sbatch='echo "${@: -1}" >script; echo 7', squeue=f"{run_late}; {reply}")
    launch("slurm.pl", ["log", "touch", "ran"])
    assert (tmp_path / "ran").exists() and not (tmp_path / "cancelled").exists()


def test_nothing_is_waited_for_without_end(stand_in, monkeypatch, tmp_path):
    monkeypatch.setenv("FENONE_FILE_WAIT", "0")
    stand_in(squeue=FORGOTTEN)
    with pytest.raises(FenoneError, match="left no status"):
        launch("slurm.pl", ["log", "true"])
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_SCHEDULER", 0.2)
    stand_in(squeue="echo 'no controller' >&2; exit 1")
    with pytest.raises(FenoneError, match="squeue failed: no controller"):
        launch("slurm.pl", ["log", "true"])
    assert (tmp_path / "cancelled").read_text() == "7\n"


def test_a_node_that_grid_engine_loses(stand_in):
    task = "<job_list><JB_job_number>7</JB_job_number><state>r</state><tasks>1</tasks></job_list>"
    queue = f"<Queue-List><name>main@n3</name><state>au</state>{task}</Queue-List>"
    stand_in(qstat=f"echo '<job_info><queue_info>{queue}</queue_info></job_info>'")
    with pytest.raises(FenoneError, match="no contact with main@n3"):
        launch("queue.pl", ["log", "true"])
