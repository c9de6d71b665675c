"""OpenFst's binary files, against OpenFst."""

import shutil

import kaldifst
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inprocess import put
from support import run

from fenone.base.errors import FenoneError
from fenone.fst.arrays import FstBuilder
from fenone.fst.files import read_fst, write_fst

needs_openfst = pytest.mark.skipif(not shutil.which("fstcompile"), reason="OpenFst's tools are not installed")
TEXT = "0\t1\t2\t0\t0.5\n0\t2\t1\t1\n1\t2\t0\t2\t-1.25\n2\t3\n"


def build(arcs, final, start=0):
    builder = FstBuilder()
    for arc in arcs:
        builder.add(*arc)
    return builder.build(start, np.array(final, float))


def contents(fst):
    return fst.start, fst.final.tolist(), fst.offsets.tolist(), fst.arcs.tolist()


SMALL = build([(0, 1, 2, 0, 0.5), (0, 2, 1, 1, 0), (1, 2, 0, 2, -1.25)], [np.inf, np.inf, 3])


@st.composite
def fsts(draw):
    final = draw(st.lists(st.sampled_from([0, 1.5, np.inf]), max_size=5))
    if not final:
        return build([], final, -1)
    state, label = st.integers(0, len(final) - 1), st.integers(0, 2**31 - 1)
    return build(draw(st.lists(st.tuples(state, state, label, label, st.floats(-9, 9)))), final, draw(state))


@given(fsts(), st.sampled_from(["vector", "const"]))
def test_any_fst_passes_through_openfst_unchanged(tmp_path_factory, fst, layout):
    path = tmp_path_factory.getbasetemp() / "any.fst"
    write_fst(path, fst, layout)
    assert contents(read_fst(path)) == contents(fst)
    native = (kaldifst.StdVectorFst if layout == "vector" else kaldifst.StdConstFst).read(str(path))
    path.unlink()
    native.write(str(path))
    assert contents(read_fst(path)) == contents(fst)


@needs_openfst
@pytest.mark.parametrize("layout", ["vector", "const"])
def test_openfsts_tools_print_ours(tmp_path, layout):
    write_fst(tmp_path / "a.fst", SMALL, layout)
    assert run("fstprint", tmp_path / "a.fst").stdout == TEXT
    run("fstinfo", "--fst_verify_properties", tmp_path / "a.fst")


@needs_openfst
@pytest.mark.parametrize("convert", ["--fst_type=vector", "--fst_type=const", "--fst_type=const --fst_align"])
def test_we_read_theirs_with_symbol_tables(tmp_path, convert):
    put(tmp_path / "symbols", "0 0\n1 1\n2 2\n")
    keep = "--isymbols=symbols --osymbols=symbols --keep_isymbols --keep_osymbols"
    run("bash", "-c", f"fstcompile {keep} | fstconvert {convert} - a.fst", stdin=TEXT, cwd=tmp_path)
    assert contents(read_fst(tmp_path / "a.fst")) == contents(SMALL)


@pytest.mark.parametrize("layout", ["vector", "const"])
def test_a_file_cut_anywhere_is_an_error(tmp_path, layout):
    write_fst(tmp_path / "a.fst", SMALL, layout)
    whole = (tmp_path / "a.fst").read_bytes()
    for length in range(len(whole)):
        with pytest.raises(FenoneError, match="cut off"):
            read_fst(put(tmp_path / "a.fst", whole[:length]))


def test_the_text_form_is_refused(tmp_path):
    with pytest.raises(FenoneError, match="binary format"):
        read_fst(put(tmp_path / "G.fst", TEXT))
