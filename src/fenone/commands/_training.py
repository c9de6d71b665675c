"""What the training commands share."""

from pathlib import Path
from typing import TYPE_CHECKING

from fenone.base.errors import UsageError
from fenone.cli.step import scratch_folder
from fenone.jobs.options import JobOptions
from fenone.system.options import AlignOptions
from fenone.training.options import TrainOptions, TreeOptions

if TYPE_CHECKING:
    from fenone.training.ladder import Triphones
    from fenone.training.trainer import Trainer

NOTED = ("stage", "randprune", "careful=false", "context_width=3", "central_position=1")


def make_trainer(
    data_dir: Path, lang_dir: Path, exp_dir: Path, options: TrainOptions, align: AlignOptions, jobs: JobOptions
) -> "Trainer":
    from fenone.jobs.pool import Pool
    from fenone.training.trainer import Trainer

    return Trainer(data_dir, lang_dir, exp_dir, options, align, Pool(jobs, exp_dir / "log"), scratch_folder())


def make_plan(num_leaves: int, num_gaussians: int, ali_dir: Path, tree: TreeOptions) -> "Triphones":
    from fenone.training.ladder import Triphones

    if not 0 < num_leaves <= num_gaussians:
        raise UsageError(
            f"{num_leaves} leaves cannot share {num_gaussians} Gaussians",
            remedy="Give leaves first, then more Gaussians",
        )
    return Triphones(num_leaves, num_gaussians, ali_dir, tree)
