"""What a step uses of each path that it is given. `@step` takes one of these for each parameter."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from fenone.cli.shortcut import Probe, matches


class Reads:
    """The files of a folder that match `patterns` and not `but`. A path that names a file stands for itself.

    `needs` maps the files that must exist to the recipe's stage that makes them; "" is the stage that the folder is
    named after. The names of the files under `lists` count, with their place, and their contents do not.
    `above` names a parameter whose parent folder is read when this path is not given. `finds` takes the call's
    parameters and lists files that are too many to read, whose names and stamps count.
    """

    def __init__(
        self,
        *patterns: str,
        needs: dict[str, str] | None = None,
        but: tuple[str, ...] = (),
        lists: str = "",
        above: str = "",
        finds: Callable[[Mapping[str, Any]], Iterable[Path]] | None = None,
    ) -> None:
        self.needs, self.but, self.lists, self.above, self.finds = needs or {}, but, lists, above, finds
        self.patterns = (*self.needs, *patterns)

    def __add__(self, other: "Reads") -> "Reads":
        needs, but = self.needs | other.needs, self.but + other.but
        return Reads(
            *self.patterns,
            *other.patterns,
            needs=needs,
            but=but,
            lists=self.lists or other.lists,
            above=self.above or other.above,
            finds=self.finds or other.finds,
        )

    def files(self, path: Path, listed: dict[Probe, str]) -> dict[str, Path]:
        """By name. One that a pattern spells out is included even if it is missing, because it may yet appear.

        What each pattern with a * has matched is added to `listed`.
        """
        if not path.is_dir() and (path.exists() or not self.needs):
            return {"": path} if self.patterns else {}
        found = {}
        for pattern in dict.fromkeys(self.patterns):
            if pattern.startswith("../"):  # by name, as the steps do: the folder may be a link, or not exist yet
                found[pattern] = path.absolute().parent / pattern[3:]
            elif "*" not in pattern:
                found[pattern] = path / pattern
            else:
                folder, last = os.path.split(pattern)
                names = matches(str(path / folder), last)
                listed[str(path / folder), last] = "/".join(names)
                found |= {f"{folder}/{name}".lstrip("/"): path / folder / name for name in names}
        return {name: file for name, file in found.items() if name not in self.but}


class Writes:
    """A second folder that the step writes these files to."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern


UNUSED = Reads()
EVERYTHING = Reads("*", "phones/*")  # of a path that the step does not declare
ARCHIVES = Writes("*.ark")

UTTERANCES = Reads("segments", needs={"utt2spk": "data"})
AUDIO = UTTERANCES + Reads(needs={"wav.scp": "data"})
RAW_FEATURES = UTTERANCES + Reads(needs={"feats.scp": "features"})
FEATURES = RAW_FEATURES + Reads("utt2num_frames", "frontend.json", needs={"cmvn.scp": "features"})
TRANSCRIBED = FEATURES + Reads(needs={"text": "data"})
REFERENCES = UTTERANCES + Reads("text")
TIMES = UTTERANCES + Reads("reco2file_and_channel", "frame_shift")

DICT = Reads("*.txt", needs={"nonsilence_phones.txt": "data"})
WORDS = Reads(needs={"words.txt": "lang"})
SPELLINGS = WORDS + Reads("phones.txt", "phones/align_lexicon.int")
LANG = WORDS + Reads("oov.txt", "phones/*", needs={"phones.txt": "lang", "topo": "lang", "L.fst": "lang"})
GRAMMAR = LANG + Reads(needs={"L_disambig.fst": "lang", "G.fst": "lang"})
ALL_BUT_GRAMMAR = WORDS + EVERYTHING + Reads(but=("G.fst", "lm_oovs.txt"))

MODEL = Reads(needs={"final.mdl": ""})
DECODING_MODEL = MODEL + Reads(above="decode_dir")
MODEL_ABOVE = Reads("../final.mdl")
ALIGNMENTS = MODEL + Reads("alignments.json", "ali.*.gz", "unaligned.txt")
GRAPH = Reads("HCLG.fst", needs={"graph.json": ""})
LATTICES = Reads("lat.*.gz", needs={"lattices.json": ""})
TRANSFORMS = Reads("trans.*")
WEIGHTS = Reads("weights.json")
