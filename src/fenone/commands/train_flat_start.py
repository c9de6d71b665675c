"""Train a network of context-independent states from random weights, on alignments that it makes itself.

Each buffer of --buffer-frames is aligned, shuffled and learnt. <exp-dir>/curves.tsv has each epoch's share of
silence and, with --dev-data, its WER. Training stops with an error if they show that it has collapsed.

Example: steps/train_flat_start.sh --config conf/flat_start_ci.conf data/train_fbank data/lang exp/flat_start_ci
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.cli.step import step
from fenone.cli.uses import GRAMMAR, LANG, TRANSCRIBED
from fenone.commands._networks import NO_DELTAS, DevData, make_launcher
from fenone.features.options import CmvnOptions, DeltaOptions
from fenone.jobs.options import JobOptions
from fenone.methods.dev_options import DevOptions
from fenone.methods.flat_start.options import FlatStartOptions
from fenone.nnet.options import AugmentOptions, DeviceOptions, FitOptions, NetworkOptions
from fenone.system.options import AlignOptions


@step("exp_dir", data_dir=TRANSCRIBED, lang_dir=LANG, dev_data=TRANSCRIBED, dev_lang=GRAMMAR)
def run(
    data_dir: Path,
    lang_dir: Path,
    exp_dir: Path,
    *,
    dev_data: DevData = None,
    dev_lang: Annotated[Path | None, "The lang with which --dev-data is decoded after each epoch"] = None,
    options: FlatStartOptions = FlatStartOptions(),
    dev_options: DevOptions = DevOptions(dev_acwt=0.125, dev_utterances=100),
    network: NetworkOptions = NetworkOptions(network="mlp"),
    fit: FitOptions = FitOptions(buffer_frames=10_000, batch_frames=600, keep="last"),
    augment: AugmentOptions = AugmentOptions(),
    cmvn: CmvnOptions = CmvnOptions(),
    deltas: DeltaOptions = NO_DELTAS,
    align: AlignOptions = AlignOptions(retry_beam=1e6),  # a poor network lingers, and a beam would lose the end
    device: DeviceOptions = DeviceOptions(),
    jobs: JobOptions = JobOptions(),
) -> None:
    if (dev_data is None) != (dev_lang is None):
        raise UsageError("--dev-data and --dev-lang go together", remedy="Give both, or neither")
    from fenone.methods.flat_start.train import train_flat_start
    from fenone.training.lesson import Settings

    settings, launcher = Settings(cmvn, deltas, network, fit, augment), make_launcher(exp_dir, device, jobs)
    dev = (dev_data, dev_lang) if dev_data and dev_lang else None
    train_flat_start(data_dir, lang_dir, dev, settings, options, dev_options, align, launcher)
