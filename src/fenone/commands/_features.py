"""What the commands that compute features share."""

import dataclasses
from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import log
from fenone.features.options import AudioOptions, EncoderOptions, Frontend
from fenone.jobs.options import JobOptions

SubtractMean = Annotated[bool, "Subtract each utterance's mean"]
Compress = Annotated[bool, "Store features in Kaldi's lossy form, at about a byte a value"]


def located(options: EncoderOptions) -> EncoderOptions:
    """With a folder's whole path, since models keep it. The encoder is loaded, so that a fault shows before any job."""
    from fenone.features.encoder import load_encoder

    if (folder := Path(options.encoder)).exists() or options.encoder.startswith((".", "/", "~")):
        if not folder.is_dir():
            raise FenoneError("no such folder", folder, remedy="Give the folder that has the model's config.json")
        options = dataclasses.replace(options, encoder=str(folder.resolve()))
    load_encoder(options)
    return options


def compute(wav_rspecifier: str, wspecifier: str, options: Frontend, audio: AudioOptions, subtract_mean: bool) -> None:
    from fenone.features.extract import Extractor
    from fenone.io.specifiers import parse_specifier
    from fenone.io.tables import write_table
    from fenone.io.text import read_keyed

    spec = parse_specifier(wav_rspecifier)
    if spec.scp is None:
        raise UsageError(
            f"audio cannot be read from '{wav_rspecifier}'", remedy="List the files or pipes in scp:wav.scp"
        )
    extractor = Extractor(options, audio, spec.scp, spec.permissive)
    with write_table(wspecifier) as write:
        for key, entry in read_keyed(spec.scp, verbatim=True).items():
            for _, features in extractor.recording(key, entry, [(key, None)]):
                write(key, features - features.mean(axis=0) if subtract_mean else features)
            if key in extractor.skipped:
                log.warning(f"skipped '{key}': {extractor.skipped[key]}")
        if not extractor.seconds:
            raise FenoneError(f"no usable audio ({len(extractor.skipped)} skipped)", spec.scp, remedy="Check the files")
    log.info(f"{len(extractor.seconds)} utterances done, {len(extractor.skipped)} skipped")


def make(
    data_dir: Path,
    log_dir: Path | None,
    archive_dir: Path | None,
    options: Frontend,
    audio: AudioOptions,
    compress: bool,
    jobs: JobOptions,
) -> None:
    from fenone.features.stored import make_features
    from fenone.jobs.pool import Pool

    make_features(
        data_dir, archive_dir or data_dir / "data", options, audio, compress, Pool(jobs, log_dir or data_dir / "log")
    )
