"""Align a folder of recordings with their transcripts, with an exported model.

Each recording needs a .txt, .lab or .TextGrid file of the same name, and may be of any length. <out-dir> gets a
TextGrid of words and phones for each, words.ctm, phones.ctm, unknown_words.txt, and report.tsv, which lists the
failures and the transcripts that fit worst.

Example: fenone align model recordings aligned
"""

import dataclasses
from pathlib import Path
from typing import Annotated

from fenone.recognizer.options import FileOptions


def run(
    model: Path,
    corpus_dir: Path,
    out_dir: Path,
    *,
    files: FileOptions = FileOptions(),
    add_words: Annotated[Path | None, "More pronunciations, such as a corrected unknown_words.txt"] = None,
    tier: Annotated[str, "The tiers that hold a TextGrid's transcript; by default they are found by name"] = "",
    adapt: Annotated[bool, "Adapt a GMM to each speaker"] = True,
    refine: Annotated[bool, "Move each boundary to the sharpest change nearby; if false, keep the HMMs' own"] = True,
) -> None:
    from fenone.recognizer.align_folder import align_folder
    from fenone.recognizer.package import load_package
    from fenone.recognizer.timing import Timing

    package = load_package(model)
    if not refine:
        package = dataclasses.replace(package, settings=dataclasses.replace(package.settings, timing=Timing(0.0)))
    if add_words:
        given = {word: phones for word, phones in package.vocabulary.read_additions(add_words).items() if phones}
        package = dataclasses.replace(package, vocabulary=package.vocabulary.extended(given))
    align_folder(package, corpus_dir, out_dir, files, tier, adapt)
