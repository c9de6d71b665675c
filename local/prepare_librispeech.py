#!/usr/bin/env python3
"""Write train, dev and test sets of any of LibriSpeech's parts, its dict directory, and sizes that suit them.

Example: local/prepare_librispeech.py --train train-clean-100 ~/corpora/LibriSpeech librispeech-lexicon.txt data
"""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.base.log import log
from fenone.cli.main import run_script
from fenone.cli.step import step
from fenone.cli.uses import Reads
from fenone.corpus.published import Copy
from fenone.corpus.sets import Utterance, hold_out_dev, write_sets
from fenone.io.text import read_keyed

_FILES = r"(?:train|dev|test)-[^/]+/\d+/\d+/\d+-\d+(?:\.trans\.txt|-\d+\.(?:flac|wav|opus))"
_WITHIN = {"train-clean-5": "train-clean-100", "dev-clean-2": "dev-clean"}  # the parts of mini LibriSpeech
_WORDS_AN_HOUR = 9800

Parts = tuple[str, ...]


def _choose(found: set[str], train: Parts, dev: Parts, test: Parts) -> dict[str, Parts]:
    """Without a test part, as in mini LibriSpeech, the dev part is the test set, and dev may be left empty."""
    whole = sorted(part for part in found if _WITHIN.get(part) not in found)
    given = {_WITHIN.get(part, part) for part in (*train, *dev, *test)}
    free = [part for part in whole if _WITHIN.get(part, part) not in given]
    devs, tests = ([part for part in free if part.startswith(kind)] for kind in ("dev", "test"))
    test = test or tuple(tests[:1] or devs[:1])
    train = train or tuple(part for part in free if part.startswith("train"))
    return {"train": train, "dev": dev or tuple(part for part in devs if part not in test)[:1], "test": test}


def _read_part(copy: Copy, part: str, audio: Mapping[str, Path]) -> Iterator[Utterance]:
    chapters = {stem: path for stem, path in copy.ending(".trans.txt").items() if stem.startswith(f"{part}/")}
    texts = {
        f"{stem.rpartition('/')[0]}/{key}": text
        for stem, path in chapters.items()
        for key, text in read_keyed(path).items()
    }
    untold = {stem: stem.rpartition("-")[0] for stem in audio if stem.startswith(f"{part}/") and stem not in texts}
    lacking = sorted(
        {f"the line for {stem}" if own in chapters else f"{own}.trans.txt" for stem, own in untold.items()}
    )
    copy.require(lacking + [f"{stem}.flac" for stem in texts if stem not in audio], f"Unpack {part} again")
    for stem, text in texts.items():
        _, reader, _, key = stem.split("/")
        yield Utterance(key, reader, audio[stem], text)


@step("data_dir", editable="*", corpus=Reads(finds=lambda given: Copy(given["corpus"], _FILES).files.values()))
def run(
    corpus: Path,
    lexicon: Path,
    data_dir: Path,
    *,
    train: Annotated[Parts, "The parts to train on; by default every train-* that is there"] = (),
    dev: Annotated[Parts, "The parts to tune on; by default a dev-*, or else every tenth training reader"] = (),
    test: Annotated[Parts, "The parts to test on; by default a test-*, or else a dev-*"] = (),
) -> None:
    from fenone.importing.settings import sizes_for, write_settings
    from fenone.lang.dictionary import Dictionary
    from fenone.lang.lexicon import read_lexicon

    copy = Copy(corpus, _FILES)
    found = {key.partition("/")[0] for key in copy.files}
    parts = _choose(found, train, dev, test)
    missing = [part for own in parts.values() for part in own if part not in found]
    missing += ["a part such as train-clean-5"] * (not parts["train"]) + ["a dev or test part"] * (not parts["test"])
    copy.require(
        missing, "Give --corpus the folder LibriSpeech" + f", which has {examples(sorted(found), 9)}" * bool(found)
    )
    for one, other in itertools.combinations((part for own in parts.values() for part in own), 2):
        if _WITHIN.get(one, one) == _WITHIN.get(other, other):
            raise UsageError(f"{one} and {other} share utterances", remedy="Give each to one set, once")
    if not lexicon.is_file():
        remedy = "Put it there, or name it with --lexicon. It is published at https://www.openslr.org/11"
        raise FenoneError("the lexicon is missing", lexicon, remedy=remedy)

    audio = copy.ending(".flac", ".wav", ".opus")
    sets = {name: [each for part in own for each in _read_part(copy, part, audio)] for name, own in parts.items()}
    if not parts["dev"]:
        sets |= hold_out_dev(sets["train"])
    log.info("; ".join(f"{name}: {' '.join(own) or 'every tenth training reader'}" for name, own in parts.items()))
    dictionary = Dictionary.around(read_lexicon(lexicon))
    write_sets(data_dir, sets)
    dictionary.write(data_dir / "local/dict")
    hours = max(sum(len(each.text.split()) for each in sets["train"]), 1) / _WORDS_AN_HOUR
    sizes = sizes_for(hours, len(dictionary.nonsilence))
    write_settings(data_dir / "local/conf", 16000, sizes, hours, len(dictionary.lexicon))


if __name__ == "__main__":
    run_script()
