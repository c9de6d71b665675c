"""Copy a data directory, with the features of another appended to its own on each frame.

<out-dir> gets its CMVN statistics too. Archives go to <archive-dir>, by default <out-dir>/data.

Example: steps/append_feats.sh data/dev data/dev_fbank data/dev_joined
"""

from pathlib import Path

from fenone.cli.step import step
from fenone.cli.uses import ARCHIVES, RAW_FEATURES, Reads
from fenone.commands._features import Compress
from fenone.corpus.datadir import NOTES, TABLES
from fenone.jobs.options import JobOptions


@step(
    "out_dir",
    first_dir=RAW_FEATURES + Reads(*TABLES, *NOTES),
    second_dir=RAW_FEATURES + Reads(*NOTES),
    archive_dir=ARCHIVES,
)
def run(
    first_dir: Path,
    second_dir: Path,
    out_dir: Path,
    log_dir: Path | None = None,
    archive_dir: Path | None = None,
    *,
    compress: Compress = True,
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.features.append import append_features
    from fenone.jobs.pool import Pool

    pool = Pool(jobs, log_dir or out_dir / "log")
    append_features(first_dir, second_dir, out_dir, archive_dir or out_dir / "data", compress, pool)
