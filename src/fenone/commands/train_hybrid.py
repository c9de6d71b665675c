"""Train a network on the pdfs of an alignment. It takes over that system's tree and transitions.

<data-dir> may have other features than those that were aligned, and another frame shift.
Each epoch adds a row to <exp-dir>/curves.tsv. A run that was stopped goes on from its last checkpoint.

Example: steps/train_hybrid.sh --config conf/hybrid.conf data/train_fbank data/lang exp/sat exp/hybrid
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import ALIGNMENTS, FEATURES, LANG, TRANSCRIBED, TRANSFORMS
from fenone.commands._networks import NO_DELTAS, DevAli, DevData, dev_pair, make_launcher
from fenone.features.options import CmvnOptions, DeltaOptions
from fenone.jobs.options import JobOptions
from fenone.methods.hybrid_options import HybridOptions
from fenone.nnet.options import AugmentOptions, DeviceOptions, FitOptions, NetworkOptions
from fenone.system.options import AlignOptions


@step(
    "exp_dir",
    data_dir=TRANSCRIBED,
    lang_dir=LANG,
    ali_dir=ALIGNMENTS,
    dev_data=FEATURES,
    dev_ali=ALIGNMENTS,
    transform_dir=TRANSFORMS,
)
def run(
    data_dir: Path,
    lang_dir: Path,
    ali_dir: Path,
    exp_dir: Path,
    *,
    dev_data: DevData = None,
    dev_ali: DevAli = None,
    transform_dir: Annotated[
        Path | None, "Read the GMM's own features with these fMLLR transforms; decode with steps/decode_fmllr.sh"
    ] = None,
    options: HybridOptions = HybridOptions(),
    network: NetworkOptions = NetworkOptions(),
    fit: FitOptions = FitOptions(),
    augment: AugmentOptions = AugmentOptions(),
    cmvn: CmvnOptions = CmvnOptions(),
    deltas: DeltaOptions = NO_DELTAS,
    align: AlignOptions = AlignOptions(),
    device: DeviceOptions = DeviceOptions(),
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.methods.hybrid import train_hybrid
    from fenone.training.lesson import Settings

    settings, dev = Settings(cmvn, deltas, network, fit, augment), dev_pair(dev_data, dev_ali)
    launcher = make_launcher(exp_dir, device, jobs)
    train_hybrid((data_dir, ali_dir), dev, lang_dir, settings, options, align, launcher, transform_dir)
