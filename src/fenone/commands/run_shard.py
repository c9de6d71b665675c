"""Do one job of a step's array. A step gives this command to its --cmd; it is of no use by hand.

Example: fenone run-shard exp/mono/log/.fenone-jobs-k3v9x1 4
"""

from pathlib import Path


def run(job_dir: Path, job: int) -> None:
    from fenone.jobs.worker import run_shard

    run_shard(job_dir.absolute(), job)
