"""What the commands on tables of lattices share."""

import itertools
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from io import BufferedReader
from pathlib import Path
from typing import Any

import numpy as np

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.io.objects import BINARY_MARK, MalformedError, encode_array, read_integers
from fenone.io.tables import Encode, read_objects, write_objects
from fenone.lang.symbols import read_symbols
from fenone.lattice.archive import read_lattices, write_lattices
from fenone.lattice.lattice import Lattice
from fenone.lattice.options import LatticeScales


def each_lattice(source: str, *, keep_empty: bool = False) -> Iterator[tuple[str, Lattice]]:
    """Stream a table, and report its empty lattices at the end. It is an error if there is nothing to yield."""
    count, empty = 0, []
    for key, lattice in read_lattices(source):
        if lattice.is_empty:
            empty.append(key)
        if keep_empty or not lattice.is_empty:
            count += 1
            yield key, lattice
    if not count:
        raise FenoneError(
            "every lattice is empty" if empty else "the table is empty", source, remedy="Check what makes it"
        )
    if empty:
        log.warning(f"{len(empty)} lattices are empty{'' if keep_empty else ' and are left out'}: {examples(empty)}")
    log.info(f"{count} lattices")


def map_lattices(source: str, target: str, change: Callable[[Lattice], Lattice]) -> None:
    with write_lattices(target) as write:
        for key, lattice in each_lattice(source, keep_empty=True):
            write(key, change(lattice))


def optional_table(target: str, encode: Encode = encode_array) -> AbstractContextManager[Callable[[str, Any], int]]:
    """A table's writer. As in Kaldi, an empty specifier means that the table is not wanted."""
    return write_objects(target, encode) if target else nullcontext(lambda key, value: 0)


def word_printer(path: Path | None) -> Callable[[str, np.ndarray], None]:
    """Kaldi's --word-symbol-table: show each transcript in words on standard error."""
    if path is None:
        return lambda key, words: None
    names = read_symbols(path).names

    def show(key: str, words: np.ndarray) -> None:
        if words.max(initial=0) >= len(names):
            raise FenoneError(f"it lacks word {words.max()} of '{key}'", path, remedy="Give the graph's words.txt")
        log.info(" ".join([key, *(names[word] for word in words)]))

    return show


def scaled_costs(lattice: Lattice, scales: LatticeScales, word_penalty: float = 0.0) -> np.ndarray:
    return lattice.arc_costs(scales.acoustic, word_penalty, scales.lm_scale)


def _sized(value: int | float) -> bytes:
    return struct.pack("<bi" if isinstance(value, int) else "<bf", 4, value)


def encode_number(value: int | float, binary: bool) -> bytes:
    return BINARY_MARK + _sized(value) if binary else f"{value:.9g} \n".encode()


def encode_posteriors(slots: Sequence[Sequence[tuple[int, float]]], binary: bool) -> bytes:
    """Kaldi's Posterior: a list of lists of (id, weight)."""
    if binary:
        rows = ((len(pairs), *itertools.chain(*pairs)) for pairs in slots)
        return BINARY_MARK + b"".join(map(_sized, itertools.chain([len(slots)], *rows)))
    texts = ("".join(f"{word} {weight:.7g} " for word, weight in pairs) for pairs in slots)
    return ("".join(f"[ {text}] " for text in texts) + "\n").encode()


def read_word_ids(source: str) -> dict[str, np.ndarray]:
    def decode(stream: BufferedReader) -> np.ndarray:
        try:
            return read_integers(stream)
        except MalformedError as error:
            remedy = "Give a whole table of word ids; utils/sym2int.pl -f 2- words.txt makes one from text"
            raise FenoneError(f"an entry {error}", source, remedy=remedy) from None

    return dict(read_objects(source, decode))
