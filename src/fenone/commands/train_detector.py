"""Train a network that finds phone boundaries in speech without a transcript.

<labels> is a CTM file of phones, a folder of TextGrids or of TIMIT's .phn files, or a folder of alignments.
With --dev-data, the epoch and the threshold are chosen on it, and its figures are printed.

Example: steps/train_detector.sh --dev-data data/dev --dev-labels exp/tri_ali_dev data/train exp/tri exp/detector
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.cli.step import step
from fenone.cli.uses import FEATURES, Reads
from fenone.commands._boundaries import PHONE_TIMES
from fenone.commands._networks import DevData, make_launcher
from fenone.features.options import CmvnOptions, DeltaOptions
from fenone.jobs.options import JobOptions
from fenone.methods.boundary_options import (
    DETECTOR_FIT,
    DETECTOR_NETWORK,
    MarkOptions,
    ThresholdOptions,
    ToleranceOptions,
)
from fenone.nnet.options import AugmentOptions, DeviceOptions, FitOptions, NetworkOptions

_DATA = FEATURES + Reads("wav.scp", "frame_shift")  # labels may go by the names of the audio files


@step("exp_dir", data_dir=_DATA, labels=PHONE_TIMES, dev_data=_DATA, dev_labels=PHONE_TIMES)
def run(
    data_dir: Path,
    labels: Path,
    exp_dir: Path,
    *,
    dev_data: DevData = None,
    dev_labels: Annotated[Path | None, "Its phone times; by default they are in <labels> too"] = None,
    marks: MarkOptions = MarkOptions(),
    picking: ThresholdOptions = ThresholdOptions(),
    hits: ToleranceOptions = ToleranceOptions(),
    network: NetworkOptions = DETECTOR_NETWORK,
    fit: FitOptions = DETECTOR_FIT,
    augment: AugmentOptions = AugmentOptions(),
    cmvn: CmvnOptions = CmvnOptions(),
    deltas: DeltaOptions = DeltaOptions(),
    device: DeviceOptions = DeviceOptions(),
    jobs: JobOptions = JobOptions(),
) -> None:
    if dev_labels and not dev_data:
        raise UsageError("--dev-labels needs --dev-data", remedy="Give both")
    from fenone.methods.boundary import train_detector
    from fenone.training.lesson import Settings

    settings, launcher = Settings(cmvn, deltas, network, fit, augment), make_launcher(exp_dir, device, jobs)
    dev = (dev_data, dev_labels or labels) if dev_data else None
    train_detector((data_dir, labels), dev, settings, marks, picking.threshold, hits.tolerance, launcher)
