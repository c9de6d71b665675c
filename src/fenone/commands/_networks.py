"""What the commands that train a network share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from fenone.base.errors import UsageError
from fenone.cli.step import scratch_folder
from fenone.features.options import DeltaOptions
from fenone.jobs.options import JobOptions
from fenone.nnet.options import DeviceOptions

if TYPE_CHECKING:
    from fenone.nnet.launch import Launcher

DevData = Annotated[Path | None, "Held-out data, on which the schedule and the epoch to keep are judged"]
DevAli = Annotated[Path | None, "Its alignments, by the model of <ali-dir>"]

NO_DELTAS = DeltaOptions(delta_order=0)


def dev_pair(dev_data: Path | None, dev_ali: Path | None) -> tuple[Path, Path] | None:
    if (dev_data is None) != (dev_ali is None):
        raise UsageError("--dev-data and --dev-ali go together", remedy="Give both, or neither")
    return (dev_data, dev_ali) if dev_data and dev_ali else None


def make_launcher(exp_dir: Path, device: DeviceOptions, jobs: JobOptions) -> "Launcher":
    from fenone.nnet.launch import Launcher

    return Launcher(exp_dir, scratch_folder(), device, jobs)
