"""The bridge to OpenFst's algorithms. FSTs cross it through a file, far faster than arc by arc."""

import ctypes
import tempfile
from pathlib import Path
from typing import Any

import kaldifst
import numpy as np

from fenone.base.errors import FenoneError
from fenone.fst.arrays import Fst
from fenone.fst.files import encode_fst, read_fst

Native = Any  # kaldifst.StdVectorFst


def to_native(fst: Fst, sort: str = "") -> Native:
    """`sort` is "ilabel", "olabel" or nothing."""
    with tempfile.NamedTemporaryFile(prefix="fenone-") as file:
        file.writelines(encode_fst(fst, "vector"))
        file.flush()
        native = kaldifst.StdVectorFst.read(file.name)
    if sort:
        kaldifst.arcsort(native, sort)
    return native


def from_native(native: Native) -> Fst:
    with tempfile.NamedTemporaryFile(prefix="fenone-") as file:
        if not kaldifst.StdConstFst(native).write(file.name):
            raise FenoneError("a temporary file cannot be written", file.name, remedy="Free space, or set TMPDIR")
        return read_fst(Path(file.name))


def sort_arcs(fst: Fst, label: str) -> Fst:
    return Fst(fst.start, fst.final, fst.offsets, fst.arcs[np.lexsort((fst.arcs[label], fst.source))])


def compose(left: Native, right: Native) -> Native:
    """`left` must be sorted by output label."""
    return kaldifst.compose(left, right)


def determinize(native: Native) -> None:
    """Determinise in place in the log semiring, removing input epsilons."""
    try:
        kaldifst.determinize_star(native, use_log=True)
    except RuntimeError as error:
        remedy = "Make the lang directory with prepare_lang.sh and format_lm.sh, or give G disambiguation symbols"
        raise FenoneError("the graph cannot be determinised", remedy=remedy) from error


def release_memory() -> None:
    """Give back what OpenFst has freed. glibc would keep its millions of small blocks, which NumPy cannot use."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def remove_epsilons(native: Native) -> None:
    kaldifst.rmepsilon(native)


def add_context(native: Native, disambiguation: list[int], width: int) -> tuple[Native, list[list[int]]]:
    """C∘`native`, and what each new input label means: `width` phones, or [-symbol], or [0] at the start."""
    return kaldifst.compose_context(disambiguation, width, width // 2, native)
