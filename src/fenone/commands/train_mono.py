"""Train monophone GMMs on delta features, from a flat start.

Example: steps/train_mono.sh --nj 8 data/train data/lang exp/mono
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import LANG, TRANSCRIBED
from fenone.commands._training import NOTED, make_trainer  # noqa: F401
from fenone.features.options import CmvnOptions, DeltaOptions
from fenone.jobs.options import JobOptions
from fenone.system.options import AlignOptions
from fenone.training.options import MONO_SCHEDULE, TrainOptions


@step("exp_dir", data_dir=TRANSCRIBED, lang_dir=LANG)
def run(
    data_dir: Path,
    lang_dir: Path,
    exp_dir: Path,
    *,
    totgauss: Annotated[int, "Number of Gaussians to reach"] = 1000,
    options: TrainOptions = MONO_SCHEDULE,
    align: AlignOptions = AlignOptions(),
    cmvn: CmvnOptions = CmvnOptions(),
    deltas: DeltaOptions = DeltaOptions(),
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.training.ladder import train_mono

    train_mono(make_trainer(data_dir, lang_dir, exp_dir, options, align, jobs), totgauss, cmvn, deltas)
