#!/usr/bin/env python3
"""Write AN4's train, dev and test sets, with its dict directory and language model in <data-dir>/local.

Example: local/prepare_an4.py ~/corpora/an4 data
"""

import re
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.cli.main import run_script
from fenone.cli.step import step
from fenone.cli.uses import Reads
from fenone.corpus.sets import Utterance, find_audio, hold_out_dev, require_files, write_sets
from fenone.io.atomic import copy_file
from fenone.io.text import read_lines

_TRANSCRIPT = re.compile(r"(?:<s>)?(.*?)(?:</s>)?\s*\(([^-\s]+)-([^-\s]+)-([^-\s]+)\)")


def _read_set(corpus: Path, name: str) -> list[Utterance]:
    stems = {Path(line).name: line for _, line in read_lines(corpus / f"etc/an4_{name}.fileids")}
    path, utterances = corpus / f"etc/an4_{name}.transcription", []
    for number, line in read_lines(path):
        match = _TRANSCRIPT.fullmatch(line)
        if match is None or (stem := "-".join(match.groups()[1:])) not in stems:
            raise FenoneError("the line is not WORDS (ID) with an id of the fileids", path, number, remedy="Correct it")
        # The speaker comes first, so that ids sort by speaker as Kaldi wants.
        audio = find_audio(corpus / "wav" / stems[stem])
        utterances.append(Utterance(f"{match[3]}-{stem}", match[3], audio, " ".join(match[1].split())))
    return utterances


@step("data_dir", editable="*", corpus=Reads("etc/*", lists="wav"))
def run(corpus: Path, data_dir: Path) -> None:
    from fenone.lang.dictionary import Dictionary
    from fenone.lang.lexicon import read_lexicon

    require_files(corpus, "AN4", "etc/an4.dic", "etc/an4.lm", "wav")
    dictionary = Dictionary.around(read_lexicon(corpus / "etc/an4.dic"))
    write_sets(data_dir, hold_out_dev(_read_set(corpus, "train")) | {"test": _read_set(corpus, "test")})
    dictionary.write(data_dir / "local/dict")
    copy_file(corpus / "etc/an4.lm", data_dir / "local/an4.lm")


if __name__ == "__main__":
    run_script()
