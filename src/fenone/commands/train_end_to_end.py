"""Train a network from transcripts alone, with HMM-MAP or CTC: whichever <lang-dir> was made for.

utils/prepare_label_lang.sh makes that lang. Each epoch adds a row to <exp-dir>/curves.tsv.
A run that was stopped goes on from its last checkpoint.
In decoding and scoring, --acwt 0.1 and an LM weight of 10 stand for an acoustic scale of 1.

Example: steps/train_end_to_end.sh --config conf/end_to_end.conf data/train_fbank data/lang_hmm_map exp/hmm_map
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import GRAMMAR, LANG, MODEL, TRANSCRIBED
from fenone.commands._networks import NO_DELTAS, DevData, make_launcher
from fenone.features.options import CmvnOptions, DeltaOptions
from fenone.jobs.options import JobOptions
from fenone.methods.dev_options import DevOptions
from fenone.methods.hmm_map.options import EndToEndOptions
from fenone.nnet.options import AugmentOptions, DeviceOptions, FitOptions, NetworkOptions


@step("exp_dir", data_dir=TRANSCRIBED, lang_dir=LANG, dev_data=TRANSCRIBED, dev_lang=GRAMMAR, start_from=MODEL)
def run(
    data_dir: Path,
    lang_dir: Path,
    exp_dir: Path,
    *,
    dev_data: DevData = None,
    dev_lang: Annotated[Path | None, "Decode --dev-data with this lang after each epoch, and go by its WER"] = None,
    extra_text: Annotated[Path | None, "HMM-MAP: more text to count q from, a sentence to a line, without ids"] = None,
    start_from: Annotated[
        Path | None, "Start from this system's hidden layers and features; only --stride shapes the network then"
    ] = None,
    options: EndToEndOptions = EndToEndOptions(),
    dev_options: DevOptions = DevOptions(),
    network: NetworkOptions = NetworkOptions(),
    fit: FitOptions = FitOptions(),
    augment: AugmentOptions = AugmentOptions(),
    cmvn: CmvnOptions = CmvnOptions(),
    deltas: DeltaOptions = NO_DELTAS,
    device: DeviceOptions = DeviceOptions(),
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.methods.hmm_map.train import train_end_to_end
    from fenone.training.lesson import Settings

    settings, launcher = Settings(cmvn, deltas, network, fit, augment), make_launcher(exp_dir, device, jobs)
    train_end_to_end(
        data_dir, lang_dir, dev_data, dev_lang, extra_text, settings, options, dev_options, launcher, start_from
    )
