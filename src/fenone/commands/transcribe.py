"""Transcribe audio files, or folders of them, with an exported model.

For one file it prints the words, and for several a name and the words on each line. - reads standard input.
Any sample rate and any length will do.

Example: fenone transcribe model talk.wav
         fenone transcribe --format srt --output subtitles model recordings
"""

import dataclasses
from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.recognizer.options import FORMATS, FileOptions, Overrides


def run(
    model: Path,
    *audio: Path,
    format: Annotated[str, "text, ctm, json, srt, vtt or textgrid; by default text, or what --output ends in"] = "",
    output: Annotated[
        Path | None, "A file, or a folder that gets one for each recording; by default they are printed"
    ] = None,
    overwrite: Annotated[bool, "Replace output files that exist"] = False,
    files: FileOptions = FileOptions(),
    overrides: Overrides = Overrides(),
    adapt: Annotated[bool | None, "Adapt a GMM to each speaker; by default if it was trained so, as sat is"] = None,
) -> None:
    suffix = output.suffix.lower()[1:] if output else ""
    kind = format.lower() or (suffix if suffix in FORMATS else "text")
    if kind not in FORMATS:
        raise UsageError(f"--format is '{format}'", remedy=f"Give one of {', '.join(FORMATS)}")
    if not audio:
        raise UsageError("there is nothing to transcribe", remedy="Give the model, and then audio files or folders")

    from fenone.recognizer.package import load_package
    from fenone.recognizer.transcribe_files import Output, find_items, transcribe_files
    from fenone.recognizer.transcriber import load_transcriber

    package, items = load_package(model), find_items(audio)
    results = Output(items, len(audio) == 1 and not audio[0].is_dir(), kind, output, overwrite)
    package = dataclasses.replace(package, settings=package.settings.overridden(overrides))
    transcribe_files(load_transcriber(package, model, adapt), items, results, files)
