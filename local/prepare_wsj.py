#!/usr/bin/env python3
"""Write WSJ's si284, dev93 and eval92 as train, dev and test, with a dict directory and the corpus's trigram.

<corpus> holds WSJ0 and WSJ1, as discs or merged. The corpus has no lexicon, so <lexicon> is CMUdict.

Example: local/prepare_wsj.py ~/corpora/wsj cmudict-0.7b data
"""

import re
import subprocess
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError
from fenone.cli.main import run_script
from fenone.cli.step import step
from fenone.cli.uses import Reads
from fenone.corpus.published import Copy, warn_unless_standard
from fenone.corpus.sets import Utterance, write_sets
from fenone.io.atomic import atomic_path
from fenone.io.text import read_lines

# The corpus's own lists of each set's files, and the discs that they are on.
_INDICES = {
    "train": {"wsj0/doc/indices/train/tr_s_wv1.ndx": "11-13.1", "wsj1/doc/indices/si_tr_s.ndx": "13-34.1"},
    "dev": {"wsj1/doc/indices/h1_p0.ndx": "13-34.1"},
    "test": {"wsj0/doc/indices/test/nvp/si_et_20.ndx": "11-13.1"},
}
_STANDARD = {"train": ("si284", 37416), "dev": ("dev93", 503), "test": ("eval92", 333)}
_TRIGRAM = "wsj1/doc/lng_modl/base_lm/tcb20onp.z"  # 20,000 words, open vocabulary, no spoken punctuation
_DISCS = {name: disc for own in _INDICES.values() for name, disc in own.items()}
_AUDIO = (".wv1", ".sph", ".wav", ".flac")
_FILES = "|".join([r"\w{8}\.dot", r"\w+/\w{3}/\w{8}\.(?:wv1|sph|wav|flac)", *map(re.escape, [*_DISCS, _TRIGRAM])])
_LISTED = re.compile(r"([\d_]+):\s*(?:\S*/)?(\w+/\w{3}/\w{8})(?:\.wv1)?")
_WITHDRAWN = "si_tr_s/401/"  # the index lists this speaker, and the standard set does not
_TRANSCRIPT = re.compile(r"(.*)\((\w{8})\)")

_NOISE = "<NOISE>"
# A pause, a cut, and the marks of a noise that overlaps words: [<door], [door>], [phone/] and [/phone].
_UNSPOKEN = re.compile(r"[.~]|\[[</][\w-]+\]|\[[\w-]+[>/]\]")
_RESPELLED = {"%PERCENT": "PERCENT", ".POINT": "POINT", "--DASH": "-DASH"}
_COMPOUND = re.compile(r"[^\w<]?([A-Z']+(?:-[A-Z']+)*)")


def _word(token: str) -> str:
    if _UNSPOKEN.fullmatch(token):
        return ""
    if re.fullmatch(r"\[[\w-]+\]", token):
        return _NOISE
    # <Taken back> and *mispronounced* words were still said. Colons mark length, and ! stress.
    word = token.strip("<>*")
    if word not in (":COLON", "!EXCLAMATION-POINT"):
        word = re.sub(r"[:!*]", "", word)
    return _RESPELLED.get(word, word)


def _read_transcripts(paths: Iterable[Path]) -> dict[str, str]:
    found = {}
    for path in paths:
        for number, line in read_lines(path):
            if not (match := _TRANSCRIPT.fullmatch(line)):
                raise FenoneError("the line is not WORDS (ID)", path, number, remedy="Correct it")
            found[match[2].lower()] = " ".join(filter(None, map(_word, match[1].upper().replace("\\", "").split())))
    return found


def _read_index(path: Path) -> dict[str, str]:
    """The disc of each SET/SPEAKER/ID."""
    listed = {}
    for number, line in read_lines(path):
        if not line.startswith(";"):
            if not (match := _LISTED.fullmatch(line.lower())):
                raise FenoneError("the line is not DISC:FILE", path, number, remedy="Correct it")
            if not match[2].startswith(_WITHDRAWN):
                listed[match[2]] = re.sub(r"(\d+)_(\d+)_", r"\1-\2.", match[1])
    return listed


def _read_sets(copy: Copy) -> dict[str, list[Utterance]]:
    listed = {
        name: {stem: disc for index in indices for stem, disc in _read_index(copy.files[index]).items()}
        for name, indices in _INDICES.items()
    }
    discs = {stem: disc for own in listed.values() for stem, disc in own.items()}
    audio, dots, remedy = copy.ending(*_AUDIO), copy.ending(".dot"), "Put every disc of WSJ0 and WSJ1 under --corpus"
    copy.require((f"{stem}.wv1 (disc {disc})" for stem, disc in discs.items() if stem not in audio), remedy)
    # An id is its speaker in three characters, its session in three, and a number. A session has one transcript file.
    sessions = {stem[-8:]: f"{stem[-8:-2]}00" for stem in discs}
    needed = sorted(set(sessions.values()))
    copy.require((f"{session}.dot" for session in needed if session not in dots), remedy)
    texts = _read_transcripts(dots[session] for session in needed)
    copy.require((f"the line for {key} in {each}.dot" for key, each in sessions.items() if key not in texts), remedy)
    return {
        name: [Utterance(stem[-8:], stem[-8:-5], audio[stem], texts[stem[-8:]]) for stem in own]
        for name, own in listed.items()
    }


def _unpack(source: Path, target: Path) -> None:
    """It is packed with compress, which gzip reads and Python does not."""
    with source.open("rb") as packed, atomic_path(target) as temporary, temporary.open("wb") as plain:
        try:
            done = subprocess.run(["gzip", "-dcf"], stdin=packed, stdout=plain, stderr=subprocess.PIPE, text=True)
        except FileNotFoundError:
            raise FenoneError("gzip is needed to unpack it", source, remedy="Install gzip") from None
        if done.returncode not in (0, 2):  # 2 is a warning, as of padding at the end
            raise FenoneError(f"it cannot be unpacked ({done.stderr.strip()})", source, remedy="Copy it again")


@step("data_dir", editable="*", corpus=Reads(finds=lambda given: Copy(given["corpus"], _FILES).files.values()))
def run(
    corpus: Path,
    lexicon: Path,
    data_dir: Path,
    *,
    trigram: Annotated[bool, "Unpack the corpus's language model"] = True,
) -> None:
    from fenone.lang.dictionary import SPOKEN_NOISE, Dictionary
    from fenone.lang.lexicon import Pronunciation, read_lexicon

    copy, wanted = Copy(corpus, _FILES), _DISCS | ({_TRIGRAM: "13-32.1"} if trigram else {})
    missing = (f"{name} (disc {disc})" for name, disc in wanted.items() if name not in copy.files)
    copy.require(missing, "Give --corpus a folder that holds both WSJ0 and WSJ1, or links to them")
    sets = _read_sets(copy)
    if not lexicon.is_file():
        remedy = "Give --lexicon the file cmudict-0.7b, which is published at https://github.com/Alexir/CMUdict"
        raise FenoneError("WSJ has no lexicon, and this one is missing", lexicon, remedy=remedy)
    entries = [replace(each, word=each.word.upper()) for each in read_lexicon(lexicon)]
    # Spoken punctuation such as "DOUBLE-QUOTE, and words with hyphens, sound as their parts do.
    first = {each.word: each.phones for each in reversed(entries)}
    for word in sorted({word for each in sets["train"] for word in each.text.split()} - first.keys()):
        if (match := _COMPOUND.fullmatch(word)) and first.keys() >= set(parts := match[1].split("-")):
            entries.append(Pronunciation(word, tuple(phone for part in parts for phone in first[part])))

    for name, (title, size) in _STANDARD.items():
        warn_unless_standard(f"utterances of {title}", len(sets[name]), size)
    write_sets(data_dir, sets)
    Dictionary.around([Pronunciation(_NOISE, (SPOKEN_NOISE,)), *entries]).write(data_dir / "local/dict")
    if trigram:
        _unpack(copy.files[_TRIGRAM], data_dir / "local/trigram.arpa")


if __name__ == "__main__":
    run_script()
