"""Kaldi's archives and scp files: against Kaldi's own files, two other readers, and damage of every kind."""

import gzip
import io
import sys

import kaldi_native_io as native
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from inprocess import call, put, refused
from numpy.testing import assert_allclose, assert_array_equal
from support import fenone, run

from fenone.base.errors import FenoneError, UsageError
from fenone.io.objects import encode_array, read_array
from fenone.io.tables import read_table, write_table

RNG = np.random.default_rng(0)
MATRICES = {f"m{rows}": RNG.normal(3, 10, (rows, 4)).astype(np.float32) for rows in (1, 2, 3, 4, 5, 9, 40)}
KINDS = {
    "FloatMatrix": MATRICES,
    "DoubleMatrix": {"a": RNG.normal(size=(3, 2)), "é": RNG.normal(size=(1, 5))},
    "FloatVector": {"a": RNG.normal(size=7).astype(np.float32), "b": np.ones(1, np.float32)},
    "DoubleVector": {"a": RNG.normal(size=7)},
    "Int32Vector": {"a": np.int32([1, -2, 2**31 - 1]), "empty": np.int32([]), "b": np.int32([10])},
}
METHODS = {"auto": "kAutomaticMethod", "CM": "kSpeechFeature", "CM2": "kTwoByteAuto", "CM3": "kOneByteAuto"}


def save(specifier, table, compression=""):
    with write_table(specifier, compression=compression) as write:
        for key, array in table.items():
            write(key, array)


def load(specifier):
    return dict(read_table(specifier))


def native_load(kind, specifier):
    with getattr(native, f"Sequential{kind}Reader")(specifier) as reader:
        return {key: np.array(value) for key, value in reader}


def assert_same(found, expected, **tolerance):
    assert list(found) == list(expected)
    for key, array in expected.items():
        assert found[key].shape == array.shape
        assert_allclose(found[key].astype(array.dtype), array, **{"rtol": 0} | tolerance)


def decode(data):
    return read_array(io.BufferedReader(io.BytesIO(data)))


@pytest.fixture
def ark(tmp_path):
    save(f"ark,scp:{tmp_path}/in.ark,{tmp_path}/in.scp", MATRICES)
    return tmp_path / "in.ark"


@pytest.mark.parametrize("form", ["CM", "CM2", "CM3"])
def test_kaldis_compressed_files_are_read_exactly(reference, form):
    assert_same(load(reference / f"tables/{form}.ark"), load(reference / f"tables/{form}.plain.ark"))


def test_kaldis_offsets_ranges_and_text(reference, monkeypatch):
    monkeypatch.chdir(reference)
    plain = native_load("FloatMatrix", "ark:tables/indexed.ark")
    assert_same(load("ark:tables/indexed.ark"), plain)
    assert_same(load("scp:tables/indexed.scp"), plain)
    assert_same(load("scp:tables/ranges.scp"), load("ark:tables/ranges.plain.ark"))
    assert_same(load("ark:tables/text.ark"), native_load("FloatMatrix", "ark:tables/text.ark"))
    assert call("copy-feats", "scp:tables/indexed.scp", "ark:-").data == (reference / "tables/indexed.ark").read_bytes()


@pytest.mark.parametrize("flags", ["", ",t"])
@pytest.mark.parametrize("kind", KINDS)
def test_kaldi_native_io_reads_ours_and_we_read_its(tmp_path, kind, flags):
    table, files = KINDS[kind], f"{tmp_path}/a.ark,{tmp_path}/a.scp"
    sources = f"ark:{tmp_path}/a.ark", f"scp:{tmp_path}/a.scp"
    save(f"ark,scp{flags}:{files}", table)
    ours = (tmp_path / "a.ark").read_bytes()
    for source in sources:
        assert_same(native_load(kind, source), table)
    with getattr(native, f"{kind}Writer")(f"ark,scp{flags}:{files}") as writer:
        for key, array in table.items():
            writer.write(key, array.tolist() if kind == "Int32Vector" else array)
    for source in sources:
        assert_same(load(source), table, rtol=1e-5 if flags else 0)
    assert flags or ours == (tmp_path / "a.ark").read_bytes()


@pytest.mark.parametrize("form", METHODS)
def test_compression_agrees_with_kaldi_native_io(tmp_path, form):
    table = MATRICES | {"constant": np.full((12, 3), -7.5, np.float32), "single": np.float32([[2]])}
    table["flat_columns"] = np.column_stack((np.full(20, -5), RNG.normal(size=20), np.full(20, 9))).astype(np.float32)
    ours, theirs = f"ark:{tmp_path}/ours.ark", f"ark:{tmp_path}/theirs.ark"
    save(ours, table, form)
    with native.CompressedMatrixWriter(theirs) as writer:
        for key, matrix in table.items():
            writer.write(key, matrix, getattr(native.CompressionMethod, METHODS[form]))
    for source in (ours, theirs):
        assert_same(load(source), native_load("FloatMatrix", source))
    assert (tmp_path / "ours.ark").stat().st_size == (tmp_path / "theirs.ark").stat().st_size
    for key, matrix in table.items():
        our_error, their_error = (np.abs(load(source)[key] - matrix).max() for source in (ours, theirs))
        assert our_error <= 1.05 * their_error + 1e-5, key


def test_kaldi_io_reads_ours_and_we_read_its(tmp_path, ark):
    save(tmp_path / "ints.ark", KINDS["Int32Vector"])
    save(tmp_path / "vectors.ark", KINDS["FloatVector"])
    save(f"ark,t:{tmp_path}/text.ark", MATRICES)
    script = """
import kaldi_io as k
for read, write, name in [(k.read_mat_ark, k.write_mat, "in.ark"), (k.read_mat_scp, k.write_mat, "in.scp"),
                          (k.read_mat_ark, k.write_mat, "text.ark"), (k.read_vec_int_ark, k.write_vec_int, "ints.ark"),
                          (k.read_vec_flt_ark, k.write_vec_flt, "vectors.ark")]:
    with open(name + ".copy", "wb") as file:
        for key, array in read(name):
            write(file, array, key=key)
"""
    run(sys.executable, "-c", script, cwd=tmp_path)  # it edits PATH on import
    for name in ("in.ark", "in.scp", "text.ark"):
        assert_same(load(tmp_path / f"{name}.copy"), MATRICES)
    assert_same(load(tmp_path / "ints.ark.copy"), KINDS["Int32Vector"])
    assert_same(load(tmp_path / "vectors.ark.copy"), KINDS["FloatVector"])


@given(
    hnp.arrays(st.sampled_from([np.float32, np.float64]), hnp.array_shapes(max_dims=2))
    | hnp.arrays(np.int32, st.integers(0, 5)),
    st.booleans(),
)
def test_any_array_comes_back_exactly(array, binary):
    found = decode(encode_array(array, binary))
    assert found.dtype == array.dtype or not binary
    assert_array_equal(found.astype(array.dtype), array, strict=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("form", "steps"), [("CM", 120), ("CM2", 65535), ("CM3", 255)])
@given(matrix=hnp.arrays(np.float32, hnp.array_shapes(min_dims=2, max_dims=2, max_side=12)))
def test_compression_loses_at_most_a_step_whatever_the_values(form, steps, matrix):
    found = decode(encode_array(matrix, True, form))
    if not np.isfinite(matrix).all():
        assert_array_equal(found, matrix)
        return
    exact = matrix.astype(np.float64)
    assert np.abs(found - exact).max() <= np.ptp(exact) / steps + 4e-7 * np.abs(exact).max() + 1e-37


def test_what_a_table_cannot_hold_is_refused(tmp_path):
    for key in ("", "a b", "a\x01"):
        with pytest.raises(FenoneError, match="key"):
            save(tmp_path / "out", {key: np.zeros(1)})
    for array in (np.array([2**31]), np.zeros((2, 2), int), np.zeros((1, 1, 1))):
        with pytest.raises(ValueError, match="cannot hold"):
            save(tmp_path / "out", {"a": array})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    [
        "a  [\r\n  1 2 \r\n  3 4 ]\r\nb  [\r\n  5 6 ]\r\n",
        "\ufeffa [ 1 2\n3 4 ]\n\n\nb [ 5 6 ]",
        "a [\r\n1 2\r\n3 4 ]\r\nb [ 5 6 ]\r\n".encode("utf-16"),
        "a [\r1 2\r3 4 ]\nb [ 5 6 ]",
        "a\t[\n1\t2\n\n3.0\t4e0\n]\n  b [\n5 6]\n",
    ],
)
def test_text_archives_as_editors_save_them(text):
    assert call("copy-feats", "ark:-", "ark,t:-", stdin=text).stdout == "a  [\n  1 2 \n  3 4 ]\nb  [\n  5 6 ]\n"


def test_integer_text_with_crlf_and_an_empty_entry():
    assert call("copy-int-vector", "ark:-", "ark,t:-", stdin="a 1 2\r\nb\r\nc 3 \r\n").stdout == "a 1 2 \nb \nc 3 \n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a [ 1 2\n 3 ]\n", "different lengths"), ("a [ 1,5 ]\n", "not a number"), ("a 1 2\n", "integer vector")],
)
def test_malformed_text_names_the_entry(text, cause):
    message = refused("copy-feats", "ark:-", "ark:-", stdin=text)
    assert "standard input" in message and "'a'" in message and cause in message


@pytest.mark.parametrize(
    ("cut", "rows", "columns"),
    [
        ("[3:5]", slice(3, 6), slice(None)),
        ("[0:0,1:2]", slice(1), slice(1, 3)),
        ("[:,3:3]", slice(None), slice(3, 4)),
        ("[38:41]", slice(38, None), slice(None)),
    ],
)
def test_ranges_include_both_ends(tmp_path, ark, cut, rows, columns):
    scp = put(tmp_path / "range.scp", ark.with_suffix(".scp").read_text().splitlines()[-1] + cut + "\n")
    assert_same(load(f"scp:{scp}"), {"m40": MATRICES["m40"][rows, columns]})
    assert_same(load(f"scp:{scp}"), native_load("FloatMatrix", f"scp:{scp}"))


@pytest.mark.parametrize("cut", ["[5:3]", "[0:50]", "[40:41]", "[0:1,0:4]", "[1]", "[0:1,0:1,0:1]"])
def test_ranges_that_do_not_fit(tmp_path, ark, cut):
    scp = put(tmp_path / "range.scp", "\n" + ark.with_suffix(".scp").read_text().splitlines()[-1] + cut)
    with pytest.raises(FenoneError, match=r"range\.scp:2: 'm40'.*does not fit"):
        load(f"scp:{scp}")


def test_pipes_gzip_and_paths_with_spaces(tmp_path):
    packed = tmp_path / "my folder" / "a.ark.gz"
    save(f"ark:{packed}", MATRICES)
    save(f"ark:| gzip -c >'{packed}2'", MATRICES)
    for source in (f"ark:{packed}", f"ark:{packed}2", f"ark,s,cs:gunzip -c '{packed}' |", f"ark:cat '{packed}' | "):
        assert_same(load(source), MATRICES)
    save(f"ark,scp:{packed.parent}/b c.ark,{tmp_path}/b.scp", MATRICES)
    assert_same(load(f"scp:cat {tmp_path}/b.scp |"), MATRICES)


def test_an_scp_of_whole_files_and_pipes(tmp_path):
    table = {key: MATRICES[key] for key in ("m2", "m9")}
    scp = put(tmp_path / "out.scp", f"m2 {tmp_path}/2.mat\nm9 {tmp_path}/9.mat\n")
    save(f"scp:{scp}", table)
    assert_same(load(f"scp:{scp}"), table)
    put(scp, f"m9 cat {tmp_path}/9.mat |[1:2]\n")
    assert_same(load(f"scp:{scp}"), {"m9": MATRICES["m9"][1:3]})
    assert_same({"m2": decode(call("copy-feats", "--binary=false", tmp_path / "2.mat", "-").data)}, {"m2": table["m2"]})


def test_standard_streams_of_a_real_process(ark):
    assert fenone("copy-feats", "ark:-", "ark:-", stdin=ark.read_bytes(), text=False).stdout == ark.read_bytes()


def test_an_archive_can_replace_its_own_source(ark):
    call("copy-feats", f"ark:{ark}", f"ark,t:{ark}")
    assert_same(load(ark), MATRICES)


def test_a_path_is_never_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "touch made |", MATRICES)
    assert_same(load((tmp_path / "touch made |").relative_to(tmp_path)), MATRICES)
    assert not (tmp_path / "made").exists()


def test_tables_are_streamed():
    entries = read_table("ark:yes 'a [ 1 2 ]' |")
    assert next(entries)[1].tolist() == [1, 2]
    entries.close()


def entries(binary):
    matrix = MATRICES["m9"][:, :2]
    arrays = [(matrix, form) for form in ("", "CM", "CM2", "CM3")]
    arrays += [(np.float64([1.5, 2]), ""), (np.int32([10, 200]), ""), (matrix[:2].astype(np.float64), "")]
    return [f"key{n} ".encode() + encode_array(array, binary, form) for n, (array, form) in enumerate(arrays)]


@pytest.mark.parametrize("binary", [True, False])
def test_an_archive_cut_inside_any_entry_is_an_error(tmp_path, binary):
    for entry in entries(binary):
        whole = entry.removesuffix(b"\n") if entry.endswith(b"]\n") else entry
        for length in range(1, len(whole)):
            with pytest.raises(FenoneError, match=r"cut\.ark: .*cut off"):
                load(put(tmp_path / "cut.ark", entry + entry[:length]))


def test_gzip_cut_anywhere_is_an_error(tmp_path):
    packed = gzip.compress(b"".join(entries(True)))
    for length in range(1, len(packed)):
        with pytest.raises(FenoneError):
            load(put(tmp_path / "cut.gz", packed[:length]))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("ark:head -c 200 {} |", "cut off"),
        ("ark:cat {}; exit 3 |", "status 3"),
        ("ark:head -c 200 {}; exit 3 |", "status 3"),
        ("ark:(cat {}; false) | cat |", "status 1"),
        ("ark:cat {}; kill $$ |", "pipe failed"),
        ("ark:{}.absent", "cannot be read"),
        ("ark:true |", "empty"),
    ],
)
def test_a_failed_input_leaves_the_old_output(tmp_path, ark, source, cause):
    old = put(tmp_path / "out/a.ark", "old")
    assert cause in refused("copy-feats", source.format(ark), f"ark,scp:{old},{old.with_suffix('.scp')}")
    assert list(old.parent.iterdir()) == [old] and old.read_text() == "old"


def test_a_failed_output_pipe_is_an_error(ark):
    assert "status 4" in refused("copy-feats", f"ark:{ark}", "ark:| cat >/dev/null; exit 4")
    with pytest.raises(FenoneError, match="stopped reading"):
        save("ark:| true", {"big": np.zeros((1000, 100))})


def test_a_bad_scp_entry_is_an_error_or_skipped_if_permissive(tmp_path, ark):
    scp = put(tmp_path / "bad.scp", f"m1 {ark}:3\nfar {ark}:99999\ngone {ark}.absent:3\nbare\n")
    assert "bad.scp:2: 'far'" in refused("copy-feats", f"scp:{scp}", "ark:-")
    done = call("feat-to-len", f"scp,p:{scp}", "ark,t:-")
    assert done.stdout == "m1 1 \n" and done.stderr.count("skipped") == 3


@pytest.mark.parametrize(
    "specifier",
    [
        *("a.ark", "ark:", "ark,x:a", "ark,scp:a", "ark,scp:a,a", "ark,ark:a,b", "ark:cat |"),
        *("ark,scp:-,b", "ark,scp:a.gz,b", "ark,scp: | cat,b"),
    ],
)
def test_wrong_write_specifiers(tmp_path, monkeypatch, specifier):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UsageError):
        save(specifier, MATRICES)
    assert not list(tmp_path.iterdir())


def test_sizes(ark):
    assert call("feat-to-dim", f"ark:{ark}", "-").stdout == "4\n"
    assert call("feat-to-dim", f"ark:{ark}", "ark,t:-").stdout.startswith("m1 4 \nm2 4 \n")
    assert call("feat-to-len", f"ark:{ark}").stdout == "64\n"
    call("feat-to-len", f"ark:{ark}", f"ark:{ark}.len")
    assert native_load("Int32", f"ark:{ark}.len") == {key: len(matrix) for key, matrix in MATRICES.items()}


@pytest.mark.parametrize(("method", "token"), [(1, b"CM2 "), (2, b"CM "), (3, b"CM2 "), (5, b"CM3 ")])
def test_copy_feats_chooses_the_compression(ark, method, token):
    done = call("copy-feats", "--compress=true", f"--compression-method={method}", f"ark:{ark}", "ark:-")
    assert done.data.startswith(b"m1 \0B" + token)


def test_copy_vector_keeps_the_precision(tmp_path):
    save(tmp_path / "v.ark", KINDS["DoubleVector"])
    assert call("copy-vector", f"ark:{tmp_path}/v.ark", "ark:-").data == (tmp_path / "v.ark").read_bytes()
