#!/usr/bin/env python3
"""Write the train, dev and test sets of TED-LIUM release 2, as segments of its talks, and its dict directory.

Example: local/prepare_tedlium.py ~/corpora/TEDLIUM_release2 data
"""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.base.faults import Faults
from fenone.base.log import log
from fenone.cli.main import run_script
from fenone.cli.step import step
from fenone.cli.uses import Reads
from fenone.corpus.folder import as_id
from fenone.corpus.published import Copy, warn_unless_standard
from fenone.corpus.segments import Segment
from fenone.corpus.sets import Utterance, write_sets
from fenone.io.text import read_lines

_FILES = r"(?:train|dev|test)/(?:stm/[^/]+\.stm|sph/[^/]+\.(?:sph|wav|flac))|tedlium\.152k\.dic"
_TALKS = {"train": 1495, "dev": 8, "test": 11}
# TALK CHANNEL SPEAKER START END <LABELS> WORDS (ID), where the labels and the id may be left out.
_STM = re.compile(r"(?:\S+\s+){3}(\d+\.?\d*)\s+(\d+\.?\d*)(?:\s+<(?:\S*,\S*|[Ff]\d\w*|NA)>)?(\s.*?)??(?:\s+\(\S*\))?")
_IGNORED = "ignore_time_segment_in_scoring"
_SUFFIXES = ("'s", "'t", "'d", "'m", "'re", "'ve", "'ll")
_NOISE, _UNKNOWN = "<NOISE>", "<UNK>"


def _words(text: str, known: Collection[str]) -> list[str]:
    """Without pauses and the numbers of pronunciations. The corpus writes it 's, and it's is what is scored."""
    words: list[str] = []
    for token in re.sub(r"\(\d+\)", "", text.lower()).split():
        if token[0] + token[-1] in ("{}", "[]"):
            words.append(_NOISE)
        elif token == "<unk>":
            words.append(_UNKNOWN)
        elif token[0] == "'" and words and words[-1][0] != "<" and (token in _SUFFIXES or words[-1] + token in known):
            words[-1] += token
        elif token != "<sil>":
            words.append(token)
    return words


def _read_talk(stm: Path, audio: Path, known: Collection[str]) -> Iterator[Utterance]:
    """A talk stands for its speaker."""
    talk = as_id(stm.stem)
    for number, line in read_lines(stm):
        if line.startswith(";;") or _IGNORED in line.lower():
            continue
        if not (match := _STM.fullmatch(line)):
            raise FenoneError("the line is not TALK CHANNEL SPEAKER START END WORDS", stm, number, remedy="Correct it")
        span = Segment(talk, float(match[1]), float(match[2]))
        if span.start >= span.end:
            log.warning(f"{stm}:{number}: the segment does not end after it starts, and is left out")
            continue
        key = f"{talk}-{round(100 * span.start):07d}-{round(100 * span.end):07d}"
        yield Utterance(key, talk, audio, " ".join(_words(match[3] or "", known)), span)


@step("data_dir", editable="*", corpus=Reads(finds=lambda given: Copy(given["corpus"], _FILES).files.values()))
def run(corpus: Path, data_dir: Path) -> None:
    from fenone.lang.dictionary import SPOKEN_NOISE, Dictionary
    from fenone.lang.lexicon import Pronunciation, survey_lexicon

    copy = Copy(corpus, _FILES)
    audio = copy.ending(".sph", ".wav", ".flac")
    talks = {stem.replace("/stm/", "/sph/"): path for stem, path in copy.ending(".stm").items()}
    parts, dic = {stem.partition("/")[0] for stem in talks}, copy.files.get("tedlium.152k.dic")
    missing = [f"{name}/stm/*.stm" for name in _TALKS if name not in parts] + ["TEDLIUM.152k.dic"] * (dic is None)
    copy.require(missing, "Give --corpus the folder TEDLIUM_release2")
    lacking = [f"{stem.rpartition('/')[0]}/{path.stem}.sph" for stem, path in talks.items() if stem not in audio]
    lacking += [f"{stem.partition('/')[0]}/stm/{path.stem}.stm" for stem, path in audio.items() if stem not in talks]
    copy.require(lacking, "Unpack the whole corpus again")

    # Its lines for <s> and </s> are no entries of ours, and are nothing that a user should have to mend.
    assert dic is not None
    faults = Faults()
    entries = [each for each in survey_lexicon(dic, (), faults) if each.word[0] not in "<{["]
    if not entries:
        faults.raise_any()
    for fault in faults:
        log.info(f"note: {fault.file}:{fault.line}: left out: {fault.cause}")
    known, sets = {each.word for each in entries}, {name: list[Utterance]() for name in _TALKS}
    for stem, path in talks.items():
        sets[stem.partition("/")[0]] += _read_talk(path, audio[stem], known)
    for name, members in sets.items():
        warn_unless_standard(f"{name} talks", len({each.speaker for each in members}), _TALKS[name])
    write_sets(data_dir, sets)
    Dictionary.around([Pronunciation(_NOISE, (SPOKEN_NOISE,)), *entries]).write(data_dir / "local/dict")


if __name__ == "__main__":
    run_script()
