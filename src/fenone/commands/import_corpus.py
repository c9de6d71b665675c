"""Turn your own recordings and transcripts into train, dev and test sets and a dict directory, and survey them.

<corpus> is a folder of audio with .txt, .lab or .TextGrid files beside it and a folder a speaker; a CSV or TSV
manifest, or its folder; or a Kaldi data directory. egs/custom/run.sh begins with this.

Example: fenone import-corpus --lexicon=lexicon.txt ~/recordings data
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from fenone.cli.step import step
from fenone.cli.uses import Reads
from fenone.corpus.normalizer import TextRules
from fenone.importing.options import ImportOptions


def _files(given: Mapping[str, Any]) -> Iterable[Path]:
    from fenone.importing.sources import corpus_files

    return corpus_files(given["corpus"], given["options"])


@step("data_dir", editable="*", corpus=Reads(finds=_files))
def run(
    corpus: Path,
    data_dir: Path,
    *,
    lexicon: Annotated[Path | None, "WORD PHONE... lines; without it, words are spelled in their letters"] = None,
    lm: Annotated[Path | None, "A language model in ARPA format, or running text to train one on"] = None,
    options: ImportOptions = ImportOptions(),
    rules: TextRules = TextRules(),
    nj: Annotated[int, "Threads that read the audio"] = 4,
) -> None:
    from fenone.importing.importer import import_corpus

    print(*import_corpus(corpus, data_dir, lexicon, lm, options, rules, max(nj, 1)), sep="\n")
