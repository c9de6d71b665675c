"""Compute a data directory's filterbank features, and write its feats.scp.

Options come from conf/fbank.conf, if it exists and no other file is named. Archives go to <archive-dir>,
by default <data-dir>/data. Audio that is empty, too short or unreadable is skipped and listed.

Example: steps/make_fbank.sh --nj 8 data/train
"""

from pathlib import Path

from fenone.cli.step import step
from fenone.cli.uses import ARCHIVES, AUDIO
from fenone.commands._features import Compress, make
from fenone.features.options import AudioOptions, FbankOptions
from fenone.jobs.options import JobOptions

CONFIGS = {"fbank_config": "conf/fbank.conf"}
NOTED = ("write_utt2num_frames", "write_utt2dur")


@step("data_dir", data_dir=AUDIO, archive_dir=ARCHIVES)
def run(
    data_dir: Path,
    log_dir: Path | None = None,
    archive_dir: Path | None = None,
    *,
    options: FbankOptions = FbankOptions(),
    audio: AudioOptions = AudioOptions(),
    compress: Compress = True,
    jobs: JobOptions = JobOptions(),
) -> None:
    make(data_dir, log_dir, archive_dir, options, audio, compress, jobs)
