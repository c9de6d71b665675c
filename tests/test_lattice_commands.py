"""The lattice commands: their arguments, their tables and their refusals."""

import math

import kaldi_native_io
import pytest
from inprocess import call
from lattices import EMPTY, Path, paths, side_by_side
from support import run

from fenone.lattice.archive import read_lattices, write_lattices

# The first is the best at an acoustic scale of 1, and the last at 0.1.
CHOICE = side_by_side([((1, 2), 3, 1), ((1, 3, 2), 2, 4), ((4,), 0.5, 10)])
LIKELY = side_by_side([(words, -math.log(p), 0) for words, p in {(1, 2): 0.4, (1, 3, 2): 0.3, (4, 3, 2): 0.3}.items()])
SOURCE = "ark:in.gz"


@pytest.fixture
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with write_lattices(SOURCE) as write:
        write("u", CHOICE)
        write("none", EMPTY)
        write("v", LIKELY)
    (tmp_path / "words.txt").write_text("<eps> 0\nA 1\nB 2\nC 3\nD 4\n")


def output():
    return {key: paths(lattice) for key, lattice in read_lattices("ark:out")}


def costs(key="u"):
    return [(path.graph, path.acoustic) for path in output()[key]]


def table(said):
    return {line.split()[0]: line.split()[1:] for line in said.stdout.splitlines()}


def test_copy(archive):
    assert "1 lattices are empty: none" in call("lattice-copy", SOURCE, "ark,t:text").stderr
    call("lattice-copy", "ark:text", "ark:out")
    assert output() == {key: paths(lattice) for key, lattice in read_lattices(SOURCE)}


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        (["--acoustic-scale=0.5", "--lm-scale=2"], (6, 0.5)),
        (["--inv-acoustic-scale=4"], (3, 0.25)),
        (["--acoustic2lm-scale=2", "--lm2acoustic-scale=10"], (5, 31)),
    ],
)
def test_scale(archive, options, wanted):
    call("lattice-scale", *options, SOURCE, "ark:out")
    assert costs()[0] == wanted and output()["none"] == []


def test_add_penalty(archive):
    call("lattice-add-penalty", "--word-ins-penalty=0.5", SOURCE, "ark:out")
    assert costs() == [(4, 1), (3.5, 4), (1, 10)]


def test_prune(archive):
    call("lattice-prune", "--acoustic-scale=0.1", "--beam=1", SOURCE, "ark:out")
    assert costs() == [(2, 4), (0.5, 10)] and output()["none"] == []


def test_best_path(archive):
    said = call("lattice-best-path", "--word-symbol-table=words.txt", SOURCE, "ark,t:-")
    assert (
        table(said) == {"u": ["1", "2"], "v": ["1", "2"]} and "u A B" in said.stderr and "left out: none" in said.stderr
    )
    assert table(call("lattice-best-path", "--lm-scale=10", SOURCE, "ark,t:-"))["u"] == ["4"]
    assert table(call("lattice-best-path", "--lm-scale=10", SOURCE, "", "ark,t:-"))["u"] == ["1", "2"]


def test_1best(archive):
    call("lattice-1best", "--word-ins-penalty=7", SOURCE, "ark:out")
    assert output()["u"] == [Path((4,), (1, 2), 0.5, 10)] and "none" not in output()


def test_n_best_to_linear(archive):
    call("lattice-to-nbest", "--acoustic-scale=0.1", "--n=2", SOURCE, "ark:out")
    assert list(output()) == ["u-1", "u-2", "v-1", "v-2"]
    words = table(call("nbest-to-linear", "ark:out", "ark:ali", "ark,t:-", "ark:lm", "ark,t:ac"))
    assert (words["u-1"], words["u-2"]) == (["4"], ["1", "3", "2"])
    assert dict(kaldi_native_io.SequentialInt32VectorReader("ark:ali"))["u-2"] == [1, 2]
    assert [dict(kaldi_native_io.SequentialFloatReader(f"ark:{name}"))["u-1"] for name in ("lm", "ac")] == [0.5, 10]


def test_oracle(archive, tmp_path):
    (tmp_path / "ref").write_text("u 1 3 3 2\nnone 1 2\n")
    said = call("lattice-oracle", SOURCE, "ark:ref", "ark,t:-", "ark:edits")
    assert table(said) == {"u": ["1", "3", "2"], "none": []}
    assert (
        "%WER 50.00 [ 3 / 6, 0 ins, 3 del, 0 sub ]" in said.stderr and "no reference and are left out: v" in said.stderr
    )
    assert dict(kaldi_native_io.SequentialInt32Reader("ark:edits")) == {"u": 1, "none": 2}
    assert "[ 2 / 4," in call("lattice-oracle", "--wildcard-symbols=3:9", SOURCE, "ark:ref", "").stderr
    for text, cause in (("u A B\n", "sym2int"), ("w 1\n", "no reference for any")):
        (tmp_path / "ref").write_text(text)
        assert cause in call("lattice-oracle", SOURCE, "ark:ref", "ark:out", status=1).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("kind", ["ark", "ark,t"])
def test_mbr_decode(archive, kind):
    assert table(call("lattice-mbr-decode", SOURCE, "ark,t:-", f"{kind}:risk", f"{kind}:bins"))["v"] == ["1", "3", "2"]
    assert dict(kaldi_native_io.SequentialFloatReader("ark:risk"))["v"] == pytest.approx(0.7, abs=1e-3)
    bins = dict(kaldi_native_io.SequentialPosteriorReader("ark:bins"))["v"]
    rounded = [[(word, round(weight, 3)) for word, weight in pairs] for pairs in bins]
    assert rounded[1::2] == [[(1, 0.7), (4, 0.3)], [(3, 0.6), (0, 0.4)], [(2, 1)]] and rounded[::2] == [[(0, 1)]] * 4


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (["lattice-scale", "--acoustic-scale=2", "--inv-acoustic-scale=2", SOURCE], 2, "exclude each other"),
        (["lattice-scale", "--lm-scale=inf", SOURCE], 2, "finite"),
        (["lattice-scale", "--inv-acoustic-scale=0", SOURCE], 2, "at least"),
        (["lattice-prune", "--beam=-1", SOURCE], 2, "at least 0"),
        (["lattice-to-nbest", "--n=0", SOURCE], 2, "at least 1"),
        (["lattice-to-nbest", "--random=true", SOURCE], 2, "--random is not supported"),
        (["lattice-to-ctm-conf", SOURCE], 2, "--model and --lang"),
        (["lattice-oracle", "--wildcard-symbols=<UNK>", SOURCE, SOURCE], 2, "word ids"),
        (["nbest-to-linear", SOURCE], 1, "'u' has more than one path"),
        (["lattice-copy", "ark:/dev/null"], 1, "table is empty"),
        (["lattice-copy", "ark:words.txt"], 1, "the entry '<eps>'"),
        (["lattice-copy", "ark:gunzip -c in.gz | head -c 150 |"], 1, "cut off"),
    ],
)
def test_refusals_write_nothing(archive, tmp_path, words, status, cause):
    assert cause in call(*words, "ark:out", status=status).stderr
    assert not (tmp_path / "out").exists()


def test_kaldis_scoring_pipeline_gives_what_scoring_gives(demo):
    decode = demo / "exp/mono/decode_dev"
    pipeline = (
        'fenone lattice-scale --inv-acoustic-scale=9 "ark:gunzip -c lat.*.gz|" ark:- |'
        "fenone lattice-add-penalty --word-ins-penalty=1.0 ark:- ark:- |"
        "fenone lattice-best-path --word-symbol-table=../graph/words.txt ark:- ark:/dev/null"
    )
    said = run("bash", "-o", "pipefail", "-c", pipeline, cwd=decode).stderr.splitlines()
    wanted = (decode / "scoring_kaldi/penalty_1.0/9.txt").read_text().splitlines()
    assert wanted and {f"lattice-best-path: {line}" for line in wanted} <= {line.partition(" ")[2] for line in said}
