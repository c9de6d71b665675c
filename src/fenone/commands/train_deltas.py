"""Build a triphone tree from alignments, and train its GMMs on delta features.

Example: steps/train_deltas.sh 2000 10000 data/train data/lang exp/mono_ali exp/tri
"""

from pathlib import Path

from fenone.cli.step import step
from fenone.cli.uses import ALIGNMENTS, LANG, TRANSCRIBED
from fenone.commands._training import NOTED, make_plan, make_trainer  # noqa: F401
from fenone.features.options import CmvnOptions, DeltaOptions
from fenone.jobs.options import JobOptions
from fenone.system.options import AlignOptions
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
    options: TrainOptions = TrainOptions(),
    cmvn: CmvnOptions = CmvnOptions(),
    deltas: DeltaOptions = DeltaOptions(),
    tree: TreeOptions = TreeOptions(),
    align: AlignOptions = AlignOptions(),
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.training.ladder import train_deltas

    plan = make_plan(num_leaves, num_gaussians, ali_dir, tree)
    train_deltas(make_trainer(data_dir, lang_dir, exp_dir, options, align, jobs), plan, cmvn, deltas)
