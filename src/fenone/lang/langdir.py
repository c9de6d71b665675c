"""A lang directory, ours or Kaldi's. Each file is read when it is first needed."""

import functools
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fenone.base import limits
from fenone.base.errors import FenoneError, examples
from fenone.base.faults import Faults
from fenone.base.log import log
from fenone.fst.arrays import Fst
from fenone.hmm.topo_file import read_topology
from fenone.hmm.topology import Topology
from fenone.hmm.tree import Root
from fenone.io.text import read_lines
from fenone.lang.symbols import RESERVED_WORDS, Symbols, read_symbols

Pronunciations = dict[int, list[tuple[int, ...]]]


def read_pronunciations(directory: Path) -> Pronunciations:
    """Each word's phone sequences, from a lang or a graph directory. Word 0 is optional silence."""
    path = directory / "phones/align_lexicon.int"
    lexicon: Pronunciations = {}
    for number, line in read_lines(path):
        fields = line.split()
        if len(fields) < 3 or not all(field.isdecimal() and len(field) < 10 for field in fields):
            raise FenoneError("the line is not WORD WORD PHONE...", path, number, remedy="Run prepare_lang.sh again")
        lexicon.setdefault(int(fields[0]), []).append(tuple(map(int, fields[2:])))
    return lexicon


def _unmarked(word: str) -> str:
    return "".join(each for each in word if each == "'" or unicodedata.category(each)[0] not in "PC")


class Lang:
    def __init__(self, path: Path) -> None:
        if not (path / "phones.txt").is_file():
            raise FenoneError("not a lang directory: phones.txt is missing", path, remedy="Run utils/prepare_lang.sh")
        self.path = path

    @functools.cached_property
    def words(self) -> Symbols:
        return read_symbols(self.path / "words.txt")

    @functools.cached_property
    def phones(self) -> Symbols:
        return read_symbols(self.path / "phones.txt")

    @functools.cached_property
    def pronunciations(self) -> Pronunciations:
        return read_pronunciations(self.path)

    @functools.cached_property
    def phone_names(self) -> tuple[str, ...]:
        """By id, without the disambiguation symbols, which differ between lexicons of one phone set."""
        return self.phones.names[: self.topology.num_phones]

    @functools.cached_property
    def topology(self) -> Topology:
        topology = read_topology(self.path / "topo")
        wanted = set(self.phone_list("silence") + self.phone_list("nonsilence"))
        if odd := wanted ^ set(topology.phone.tolist()):
            cause = f"it disagrees with the phone lists about the phones numbered {examples(sorted(odd))}"
            raise FenoneError(cause, self.path / "topo", remedy="Give every phone, and nothing else, an HMM")
        return topology

    def _rows(self, path: Path, skip: int = 0) -> list[tuple[list[str], tuple[int, ...]]]:
        rows, faults = [], Faults()
        for number, line in read_lines(path):
            fields = line.split()
            if unknown := [phone for phone in fields[skip:] if phone not in self.phones.ids]:
                cause = f"'{unknown[0]}' is not in phones.txt"
                faults.add(cause, path, number, remedy="Correct it", kind="unknown", example=unknown[0])
            else:
                rows.append((fields[:skip], tuple(self.phones.ids[phone] for phone in fields[skip:])))
        faults.raise_any()
        return rows

    def phone_sets(self, name: str) -> list[tuple[int, ...]]:
        """The lines of phones/<name>.txt."""
        return [phones for _, phones in self._rows(self.path / "phones" / f"{name}.txt")]

    def phone_list(self, name: str) -> list[int]:
        return [phone for line in self.phone_sets(name) for phone in line]

    @functools.cached_property
    def set_of_phone(self) -> np.ndarray:
        """Each phone's line of phones/sets.txt, which holds its variants by stress and place; -1 for none."""
        lines = np.full(self.topology.num_phones, -1)
        for number, root in enumerate(self.roots("sets")):
            lines[list(root.phones)] = number
        return lines

    def roots(self, name: str) -> list[Root]:
        """Tree roots from "roots" or, for monophones, from "sets"."""
        path = self.path / "phones" / f"{name}.txt"
        rows = self._rows(path, 2 if name == "roots" else 0)
        roots = [Root(phones, "shared" in kind, "not-split" not in kind) for kind, phones in rows]
        if sorted(phone for root in roots for phone in root.phones) != sorted(set(self.topology.phone.tolist())):
            raise FenoneError("it does not list each phone exactly once", path, remedy="Run prepare_lang.sh again")
        return roots

    def read_questions(self, path: Path) -> list[tuple[int, ...]]:
        """Sets of phones, one to a line. A name also stands for its variants: AA for AA_B and AA1_E."""
        variants: dict[str, list[int]] = {}
        for phone, name in enumerate(self.phone_names):
            bare = name[:-2] if name[-2:] in ("_B", "_E", "_I", "_S") else name
            for spelling in {name, bare, bare.rstrip("0123456789")}:
                variants.setdefault(spelling, []).append(phone)
        lines = [line.split() for _, line in read_lines(path) if not line.startswith("#")]
        questions = [tuple(phone for name in names for phone in variants.get(name, ())) for names in lines]
        if not any(questions):
            raise FenoneError(f"it names no phone of {self.path}", path, remedy="Write one set of phones to a line")
        if unknown := sorted({name for names in lines for name in names} - variants.keys()):
            log.warning(f"{path}: {len(unknown)} phones are not in {self.path} and are ignored: {examples(unknown)}")
        return [phones for phones in questions if phones]

    @functools.cached_property
    def oov(self) -> int:
        words = [line for _, line in read_lines(self.path / "oov.txt")]
        if len(words) != 1 or words[0] not in self.words.ids:
            raise FenoneError("it does not hold one word of words.txt", self.path / "oov.txt", remedy="Correct it")
        return self.words.ids[words[0]]

    def check_grammar(self, grammar: Fst) -> None:
        """Refuse a G of another words.txt, as far as its highest word and its back-off symbol can tell."""
        names, (read, written) = self.words.names, (grammar.arcs[side] for side in ("ilabel", "olabel"))
        silent = np.unique(read[(written == 0) & (read > 0)]).tolist()
        if read.max(initial=0) >= len(names) or not all(names[label].startswith("#") for label in silent):
            cause = "it was made for another words.txt"
            raise FenoneError(cause, self.path / "G.fst", remedy="Run utils/format_lm.sh again")

    def encode(self, transcript: str) -> list[int]:
        return [self.words.ids.get(word, self.oov) for word in transcript.split()]

    def check_transcripts(self, transcripts: Iterable[str], source: Path) -> None:
        """Report unknown words, and refuse text that does not belong with this lexicon."""
        counts = Counter[str]()
        for words in map(str.split, transcripts):
            limits.TRANSCRIPT.check(len(words), f"the transcript '{' '.join(words[:3])}...'", source)
            counts.update(words)
        if reserved := [word for word in RESERVED_WORDS if word in counts]:
            raise FenoneError(
                f"it holds the reserved word {reserved[0]}", source, remedy="Remove it from the transcripts"
            )
        unknown = Counter({word: count for word, count in counts.items() if word not in self.words.ids})
        if not unknown:
            return
        commonest = examples(word for word, _ in unknown.most_common())
        cause = f"{unknown.total()} of {counts.total()} words are not in the lexicon ({commonest})"
        folded = {word.casefold() for word in self.words.ids}
        by_case = sum(count for word, count in unknown.items() if word.casefold() in folded)
        if by_case > 0.1 * counts.total():
            raise FenoneError(
                f"{cause}; {by_case} differ in letter case alone", source, remedy="Use the lexicon's case"
            )
        if marked := sum(count for word, count in unknown.items() if _unmarked(word) in self.words.ids):
            cause += f"; {marked} would be without their punctuation"
        if unknown.total() > 0.5 * counts.total():
            raise FenoneError(cause, source, remedy=f"Add them, or check that {self.path} is for this language")
        log.warning(f"{source}: {cause}; they count as {self.words.names[self.oov]}")
