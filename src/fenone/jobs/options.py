"""Where work runs, and in how many pieces."""

from fenone.base.records import Options, option, record

LEAST_MEMORY_MB = 400


@record
class JobOptions(Options):
    nj: int = option(4, "Number of shards; on this machine, each runs on a thread", least=1)
    cmd: str = option("run.pl", "Job launcher and its options: run.pl for threads here, slurm.pl or queue.pl")
    memory_mb: int = option(3000, "Memory budget of a process, besides a decoding graph", least=LEAST_MEMORY_MB)
