#!/usr/bin/env python3
"""Write the Free Spoken Digit Dataset's sets and dict directory. Takes 0-4 are test and 5-9 are dev.

Example: local/prepare_fsdd.py ~/corpora/free-spoken-digit-dataset data
"""

import re
from pathlib import Path

from fenone.cli.main import run_script
from fenone.cli.step import step
from fenone.cli.uses import Reads
from fenone.corpus.sets import Utterance, find_audio, require_files, write_sets

_DIGITS = {
    "ZERO": ["Z IH R OW", "Z IY R OW"],
    "ONE": ["W AH N"],
    "TWO": ["T UW"],
    "THREE": ["TH R IY"],
    "FOUR": ["F AO R"],
    "FIVE": ["F AY V"],
    "SIX": ["S IH K S"],
    "SEVEN": ["S EH V AH N"],
    "EIGHT": ["EY T"],
    "NINE": ["N AY N"],
}
_STEM = re.compile(r"(\d)_([^_\s]+)_(\d+)")


@step("data_dir", editable="*", corpus=Reads(lists="recordings"))
def run(corpus: Path, data_dir: Path) -> None:
    from fenone.lang.dictionary import Dictionary
    from fenone.lang.lexicon import Pronunciation

    require_files(corpus, "the Free Spoken Digit Dataset", "recordings")
    sets: dict[str, list[Utterance]] = {"train": [], "dev": [], "test": []}
    for stem in {path.stem for path in (corpus / "recordings").iterdir()}:
        if match := _STEM.fullmatch(stem):
            word, speaker, take = list(_DIGITS)[int(match[1])], match[2], int(match[3])
            utterance = Utterance(f"{speaker}-{stem}", speaker, find_audio(corpus / "recordings" / stem), word)
            sets["test" if take < 5 else "dev" if take < 10 else "train"].append(utterance)
    write_sets(data_dir, sets)
    lexicon = [Pronunciation(word, tuple(each.split())) for word, variants in _DIGITS.items() for each in variants]
    Dictionary.around(lexicon).write(data_dir / "local/dict")


if __name__ == "__main__":
    run_script()
