"""Train a neural vector quantiser (DNNVQ), whose prototypes tell the most about the labels of an alignment.

It prints their mutual information with the labels and how many are in use, beside those of k-means.

Example: steps/train_dnnvq.sh --dev-data data/dev --dev-ali exp/mono_ali_dev data/train data/lang exp/mono exp/dnnvq
"""

from pathlib import Path

from fenone.cli.step import step
from fenone.cli.uses import ALIGNMENTS, FEATURES, LANG
from fenone.commands._networks import DevAli, DevData, dev_pair, make_launcher
from fenone.features.options import CmvnOptions, DeltaOptions
from fenone.jobs.options import JobOptions
from fenone.methods.nfbg_options import QUANTIZER_FIT, QUANTIZER_NETWORK, QuantizerOptions
from fenone.nnet.options import AugmentOptions, DeviceOptions, FitOptions, NetworkOptions


@step("exp_dir", data_dir=FEATURES, lang_dir=LANG, ali_dir=ALIGNMENTS, dev_data=FEATURES, dev_ali=ALIGNMENTS)
def run(
    data_dir: Path,
    lang_dir: Path,
    ali_dir: Path,
    exp_dir: Path,
    *,
    dev_data: DevData = None,
    dev_ali: DevAli = None,
    options: QuantizerOptions = QuantizerOptions(),
    network: NetworkOptions = QUANTIZER_NETWORK,
    fit: FitOptions = QUANTIZER_FIT,
    augment: AugmentOptions = AugmentOptions(),
    cmvn: CmvnOptions = CmvnOptions(),
    deltas: DeltaOptions = DeltaOptions(),
    device: DeviceOptions = DeviceOptions(),
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.lang.langdir import Lang
    from fenone.methods.dnnvq import train_quantizer
    from fenone.training.lesson import Settings

    settings, dev = Settings(cmvn, deltas, network, fit, augment), dev_pair(dev_data, dev_ali)
    train_quantizer((data_dir, ali_dir), dev, Lang(lang_dir), settings, options, make_launcher(exp_dir, device, jobs))
