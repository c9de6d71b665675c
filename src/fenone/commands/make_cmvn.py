"""Compute each speaker's mean and variance, and write the data directory's cmvn.scp.

Example: steps/compute_cmvn_stats.sh data/train
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import ARCHIVES, RAW_FEATURES


@step("data_dir", data_dir=RAW_FEATURES, archive_dir=ARCHIVES)
def run(
    data_dir: Path,
    log_dir: Path | None = None,
    archive_dir: Path | None = None,
    *,
    fake: Annotated[bool, "Write statistics that leave the features as they are"] = False,
) -> None:
    from fenone.features.stored import make_cmvn

    make_cmvn(data_dir, archive_dir or data_dir / "data", fake)
