"""OpenFst's binary files. Arrays map straight onto its `const` layout, and scatter into its `vector` one."""

import struct
from dataclasses import dataclass
from io import BufferedReader
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.fst.arrays import ARC, Fst
from fenone.io.atomic import atomic_path
from fenone.io.objects import MalformedError, read_exactly
from fenone.io.streams import open_file

MAGIC = struct.pack("<i", 2125659606)
_FIELDS = struct.Struct("<iiQqqq")  # version, flags, properties, start, states, arcs
_EXPANDED, _MUTABLE = 1, 2  # the only properties that we claim; OpenFst works out the rest
_ILABEL_SORTED, _OLABEL_SORTED = 1 << 28, 1 << 30
_ALIGNED = 4
_LONGEST_NAME = 1 << 16
_STATE = np.dtype([("final", "<f4"), ("first", "<u4"), ("arcs", "<u4"), ("ieps", "<u4"), ("oeps", "<u4")])


@dataclass(frozen=True)
class Header:
    layout: str
    arc_type: str
    start: int
    num_states: int
    num_arcs: int = 0
    properties: int = _EXPANDED | _MUTABLE
    aligned: bool = False

    def encode(self) -> bytes:
        names = b"".join(struct.pack("<i", len(name)) + name.encode() for name in (self.layout, self.arc_type))
        return MAGIC + names + _FIELDS.pack(2, 0, self.properties, self.start, self.num_states, self.num_arcs)


def _read_string(stream: BufferedReader) -> str:
    if (size := struct.unpack("<I", read_exactly(stream, 4))[0]) > _LONGEST_NAME:
        raise MalformedError("has a damaged header")
    return read_exactly(stream, size).decode(errors="replace")


def read_header(stream: BufferedReader) -> Header:
    """Read a header, and skip the symbol tables that may follow it."""
    if read_exactly(stream, 4) != MAGIC:
        raise MalformedError("is not in OpenFst's binary format")
    layout, arc_type = _read_string(stream), _read_string(stream)
    version, flags, properties, start, states, arcs = _FIELDS.unpack(read_exactly(stream, _FIELDS.size))
    if not -1 <= start < max(states, 0) or arcs < 0 or states < 0:
        raise MalformedError("has a damaged header")
    for _ in range((flags & 3).bit_count()):
        read_exactly(stream, 4)
        _read_string(stream)
        for _ in range(struct.unpack("<qq", read_exactly(stream, 16))[1]):
            _read_string(stream)
            read_exactly(stream, 8)
    return Header(layout, arc_type, start, states, arcs, properties, version == 1 or bool(flags & _ALIGNED))


def _read_const(stream: BufferedReader, header: Header) -> Fst:
    def table(kind: np.dtype, count: int) -> np.ndarray:
        stream.read(-stream.tell() % 16 if header.aligned else 0)
        return np.frombuffer(read_exactly(stream, count * kind.itemsize), kind)

    states, arcs = table(_STATE, header.num_states), table(ARC, header.num_arcs)
    offsets = np.append(states["first"].astype(np.int64), len(arcs))
    if offsets[0] or (np.diff(offsets) != states["arcs"]).any():
        raise MalformedError("has a damaged table of states")
    return Fst(header.start, states["final"].copy(), offsets, arcs.copy())


def _read_vector(stream: BufferedReader, header: Header) -> Fst:
    data = read_exactly(stream, 12 * header.num_states) + stream.read()
    words = memoryview(data)[: len(data) // 4 * 4].cast("I")
    heads, position = [], 0
    try:
        for _ in range(header.num_states):  # each state: its final cost, a 64-bit count, and its arcs
            heads.append(position)
            position += 3 + 4 * words[position + 1]
    except IndexError:
        position = len(words) + 1
    if position > len(words):
        raise MalformedError("is cut off")
    body, first = np.frombuffer(data, "<i4", position), np.array(heads, np.int64)
    is_arc = np.ones(position, bool)
    is_arc[first[:, None] + np.arange(3)] = False
    offsets = np.concatenate(([0], np.cumsum(body[first + 1], dtype=np.int64)))
    return Fst(header.start, body[first].view("<f4"), offsets, body[is_arc].view(ARC))


def read_fst(path: Path) -> Fst:
    with open_file(path) as stream:
        try:
            header = read_header(stream)
            if header.arc_type != "standard" or header.layout not in ("const", "vector"):
                raise MalformedError(f"is a {header.layout} FST of {header.arc_type} arcs, not of standard ones")
            fst = (_read_const if header.layout == "const" else _read_vector)(stream, header)
            arcs = fst.arcs
            wrong = (arcs["target"] < 0) | (arcs["target"] >= fst.num_states) | np.isnan(arcs["weight"])
            if (wrong | (arcs["ilabel"] < 0) | (arcs["olabel"] < 0)).any() or np.isnan(fst.final).any():
                raise MalformedError("has damaged arcs")
        except MalformedError as error:
            raise FenoneError(
                f"the FST {error}", path, remedy="Make it again; one in text form needs OpenFst's fstcompile"
            ) from error
    return fst


def _sortedness(fst: Fst) -> int:
    """OpenFst's tools refuse to compose unless a file says, or they can test, that it is sorted."""
    new_state = np.diff(fst.source) > 0
    bits = (("ilabel", _ILABEL_SORTED), ("olabel", _OLABEL_SORTED))
    return sum(bit for name, bit in bits if (new_state | (np.diff(fst.arcs[name]) >= 0)).all())


def encode_fst(fst: Fst, layout: str) -> list[bytes]:
    counts = np.diff(fst.offsets)
    properties = _EXPANDED | _sortedness(fst) | (_MUTABLE if layout == "vector" else 0)
    header = Header(layout, "standard", fst.start, fst.num_states, len(fst.arcs), properties).encode()
    if layout == "const":
        states = np.empty(fst.num_states, _STATE)
        states["final"], states["first"], states["arcs"] = fst.final, fst.offsets[:-1], counts
        for field, label in (("ieps", "ilabel"), ("oeps", "olabel")):
            states[field] = np.bincount(fst.source[fst.arcs[label] == 0], minlength=fst.num_states)
        return [header, states.tobytes(), fst.arcs.tobytes()]
    body = np.zeros(3 * fst.num_states + 4 * len(fst.arcs), "<i4")
    first = 3 * np.arange(fst.num_states) + 4 * fst.offsets[:-1]
    is_arc = np.ones(len(body), bool)
    is_arc[first[:, None] + np.arange(3)] = False
    body[first], body[first + 1] = fst.final.astype("<f4").view("<i4"), counts
    body[is_arc] = np.ascontiguousarray(fst.arcs).view("<i4")
    return [header, body.tobytes()]


def write_fst(path: Path, fst: Fst, layout: str = "vector") -> None:
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        file.writelines(encode_fst(fst, layout))
