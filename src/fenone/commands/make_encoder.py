"""Compute layers of a pretrained wav2vec 2.0 model for a data directory, and write its feats.scp.

Frames are 20 ms apart. It needs the extra `encoder`. Archives go to <archive-dir>, by default <data-dir>/data.

Example: steps/make_encoder.sh --nj 8 --encoder facebook/wav2vec2-base-960h data/train_encoder
"""

from pathlib import Path

from fenone.cli.step import step
from fenone.cli.uses import ARCHIVES, AUDIO
from fenone.commands._features import Compress, located, make
from fenone.features.options import AudioOptions, EncoderOptions
from fenone.jobs.options import JobOptions


@step("data_dir", data_dir=AUDIO, archive_dir=ARCHIVES)
def run(
    data_dir: Path,
    log_dir: Path | None = None,
    archive_dir: Path | None = None,
    *,
    options: EncoderOptions = EncoderOptions(),
    audio: AudioOptions = AudioOptions(),
    compress: Compress = True,
    jobs: JobOptions = JobOptions(),
) -> None:
    make(data_dir, log_dir, archive_dir, located(options), audio, compress, jobs)
