"""Train triphone GMMs with a transform for each speaker, on the features of the aligning model.

Example: steps/train_sat.sh 2000 10000 data/train data/lang exp/lda_mllt_ali exp/sat
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import ALIGNMENTS, LANG, TRANSCRIBED
from fenone.commands._training import NOTED, make_plan, make_trainer  # noqa: F401
from fenone.jobs.options import JobOptions
from fenone.system.options import AlignOptions, FmllrOptions
from fenone.training.options import TrainOptions, TreeOptions


@step("exp_dir", data_dir=TRANSCRIBED, lang_dir=LANG, ali_dir=ALIGNMENTS)
def run(
    num_leaves: int,
    num_gaussians: int,
    data_dir: Path,
    lang_dir: Path,
    ali_dir: Path,
    exp_dir: Path,
    *,
    fmllr_iters: Annotated[tuple[int, ...], "Iterations that estimate the transforms again"] = (2, 4, 6, 12),
    fmllr: FmllrOptions = FmllrOptions(),
    options: TrainOptions = TrainOptions(power=0.2),
    tree: TreeOptions = TreeOptions(),
    align: AlignOptions = AlignOptions(),
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.training.ladder import train_sat

    plan = make_plan(num_leaves, num_gaussians, ali_dir, tree)
    train_sat(make_trainer(data_dir, lang_dir, exp_dir, options, align, jobs), plan, fmllr, fmllr_iters)
