"""Lattice archives, against a plain reader of OpenFst's and Kaldi's format."""

import io
import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lattices import EMPTY, Path, build, paths, side_by_side, tiny_lattices

from fenone.base.errors import FenoneError
from fenone.lattice.archive import read_lattices, write_lattices

SMALL = build([(0, 1, 5, 1.5, 2, (1, 2)), (0, 2, 6, 0, 0, ()), (1, 2, 7, -1, 3, (4,)), (2, 3, 0, 0.25, 0, (3, 4))])


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("archives") / "lat.ark"


def save(file, kind, **lattices):
    with write_lattices(f"{kind}:{file}") as write:
        for key, lattice in lattices.items():
            write(key, lattice)
    return file.read_bytes()


def plain_read(stream):
    """One VectorFst of CompactLatticeArc, field by field: (start, [(final weight, arcs)])."""

    def take(layout):
        return struct.unpack("<" + layout, stream.read(struct.calcsize("<" + layout)))

    def weight():
        graph, acoustic, length = take("ffi")
        return graph, acoustic, take(f"{length}i")

    assert take("i") == (2125659606,)  # straight after the key: lattices have no \0B
    assert [stream.read(*take("i")) for _ in range(2)] == [b"vector", b"compactlattice44"]
    version, flags, properties, start, count, _ = take("iiQqqq")
    assert (version, flags, properties) == (2, 0, 3)
    states = []
    for _ in range(count):
        final = weight()
        states.append((final, [(take("ii"), weight(), *take("i")) for _ in range(*take("q"))]))
    return start, states


def plain_paths(states, state):
    (graph, acoustic, labels), arcs = states[state]
    if graph < math.inf:
        yield Path((), labels, graph, acoustic)
    else:
        assert (acoustic, labels) == (math.inf, ())  # the semiring's zero
    for (word, output), (graph, acoustic, labels), target in arcs:
        assert word == output
        for rest in plain_paths(states, target):
            words = (word, *rest.words) if word else rest.words
            yield Path(words, labels + rest.labels, graph + rest.graph, acoustic + rest.acoustic)


@given(tiny_lattices())
def test_a_plain_reader_finds_the_same_paths(file, lattice):
    stream = io.BytesIO(save(file, "ark", a=lattice, b=EMPTY))
    assert stream.read(2) == b"a "
    start, states = plain_read(stream)
    assert sorted(plain_paths(states, start)) == paths(lattice)
    assert (stream.read(2), plain_read(stream), stream.read()) == (b"b ", (-1, []), b"")


@given(st.lists(tiny_lattices(), max_size=3), st.sampled_from(["ark", "ark,t"]))
def test_round_trip(file, lattices, kind):
    table = {"empty": EMPTY, "silent": side_by_side([((), 1, 2)])} | {f"u{n}": each for n, each in enumerate(lattices)}
    written, found = save(file, kind, **table), dict(read_lattices(file))
    assert [(key, paths(each)) for key, each in found.items()] == [(key, paths(each)) for key, each in table.items()]
    assert save(file, kind, **found) == written


@pytest.mark.parametrize("kind", ["ark,scp", "ark,t,scp"])
def test_scp(tmp_path, kind):
    with write_lattices(f"{kind}:{tmp_path}/a.ark,{tmp_path}/a.scp") as write:
        write("a", EMPTY)
        write("b", SMALL)
    assert [paths(each) for _, each in read_lattices(f"scp:{tmp_path}/a.scp")] == [[], paths(SMALL)]


def test_text_is_kaldis(file):
    assert save(file, "ark,t", a=SMALL) == b"a \n0\t1\t5\t1.5,2,1_2\n0\t2\t6\t0,0,\n1\t2\t7\t-1,3,4\n2\t0.25,0,3_4\n\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_text_in_any_state_order_and_without_unit_weights(file, newline):
    lines = ["a ", "7 2 5 1,2,3_4", "7 0 6", "0 2 8 1,1,", "0 9 1", "4 2 3", "2", "0 Infinity,Infinity,", "", ""]
    file.write_bytes(newline.join(lines).encode())
    assert paths(dict(read_lattices(file))["a"]) == [Path((5,), (3, 4), 1, 2), Path((6, 8), (), 1, 1)]


@pytest.mark.parametrize("kind", ["ark", "ark,t"])
def test_an_archive_cut_anywhere_is_an_error(file, kind):
    whole, first = save(file, kind, a=SMALL, b=SMALL), len(save(file, kind, a=SMALL))
    for size in set(range(1, len(whole))) - {first}:
        file.write_bytes(whole[:size])
        with pytest.raises(FenoneError, match="entry"):
            list(read_lattices(file))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 1 1\n1 0 1\n1", "cycle"),
        ("0 0 1\n0", "cycle"),
        ("0 1 -4\n1", "damaged"),
        ("0 1 1 nan,0,\n1", "damaged"),
        ("0 1 1 1e39,0,\n1", "damaged"),
        ("0 1 HELLO\n1", "not a compact"),
        ("0 1 2 3 0.5,0.5\n1", "not a compact"),
    ],
)
def test_bad_text(file, text, cause):
    file.write_text(f"a \n{text}\n\n")
    with pytest.raises(FenoneError, match=cause):
        list(read_lattices(file))


def test_a_damaged_byte_gives_an_error_or_a_sound_lattice(file):
    whole = save(file, "ark", a=SMALL)
    for position in range(2, len(whole)):
        for value in (0, 1, 0x7F, 0xFF):
            file.write_bytes(whole[:position] + bytes([value]) + whole[position + 1 :])
            try:
                found = list(read_lattices(file))
            except FenoneError:
                continue
            for _, lattice in found:
                assert (lattice.source < lattice.target).all() and (lattice.target < lattice.num_states).all()
