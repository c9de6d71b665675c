"""Error counts, their details, and the scoring of a decode folder."""

import json
import random
import re
import shutil
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inprocess import call
from lattices import EMPTY, distance, side_by_side
from support import ROOT, fenone, run

from fenone.io.text import read_keyed
from fenone.lattice.archive import read_lattices, write_lattices
from fenone.scoring.details import operations
from fenone.scoring.grid import Weights, choose, sweep
from fenone.scoring.wer import Errors, count_errors

SENTENCES = st.lists(st.sampled_from(["a", "b", "c", "***"]), max_size=8)


def counts(line):
    """Errors, words, insertions, deletions and substitutions."""
    return tuple(map(int, re.search(r"\[ (\d+) / (\d+), (\d+) ins, (\d+) del, (\d+) sub", line).groups()))


def write_text(path, table):
    path.write_text("".join(f"{key} {words}\n" for key, words in table.items()))
    return path


@pytest.fixture
def noisy(tmp_path):
    """References and hypotheses of few words, whose alignments often tie."""
    chance = random.Random(0)
    keys = [f"s{n % 5}-{n}" for n in range(200)]
    tables = ({key: " ".join(chance.choices("ABCD", k=chance.randrange(8))) for key in keys} for _ in range(2))
    return [write_text(tmp_path / name, table) for name, table in zip(("ref", "hyp"), tables, strict=True)]


def test_output_is_kaldis(reference):
    folder = reference / "scoring"
    done = fenone(
        "compute-wer",
        "--text",
        "--mode=present",
        f"ark:{folder}/ref.txt",
        "ark,p:-",
        stdin=(folder / "hyp.txt").read_text(),
    )
    assert (done.stdout, done.stderr) == ((folder / "wer.txt").read_text(), "")


def sclite_counts(folder, ref, hyp):
    if not shutil.which("sctk"):
        pytest.skip("sctk is not installed")
    for name, path in (("ref.trn", ref), ("hyp.trn", hyp)):
        (folder / name).write_text("".join(f"{words} ({key})\n" for key, words in read_keyed(path).items()))
    arguments = "-r", "ref.trn", "trn", "-h", "hyp.trn", "trn", "-i", "rm", "-o", "rsum", "stdout"
    row = re.search(r"\| Sum .*", run("sctk", "sclite", *arguments, cwd=folder).stdout)[0]
    sentences, words, _, substitutions, deletions, insertions, errors, wrong = map(int, re.findall(r"\d+", row))
    return (errors, words, insertions, deletions, substitutions), f"[ {wrong} / {sentences} ]"


def test_totals_are_sclites(reference, tmp_path):
    files = reference / "scoring/ref.txt", reference / "scoring/hyp.txt"
    theirs, sentences = sclite_counts(tmp_path, *files)
    said = call("compute-wer", *files).stdout
    assert counts(said)[:2] == theirs[:2] and sentences in said


def test_totals_of_a_decode_are_sclites(demo, tmp_path):
    decode = demo / "exp/mono/decode_test"
    theirs, _ = sclite_counts(tmp_path, demo / "data/test/text", decode / "hyp.txt")
    assert counts((decode / "scoring_kaldi/best_wer").read_text())[:2] == theirs[:2]


@settings(max_examples=500)
@given(SENTENCES, SENTENCES)
def test_counts_and_alignments_agree_with_the_edit_distance(reference, hypothesis):
    errors, aligned = count_errors(reference, hypothesis), operations(reference, hypothesis)
    kinds = Counter(kind for *_, kind in aligned)
    assert errors.total == distance(reference, hypothesis)
    assert (kinds["I"], kinds["D"], kinds["S"]) == (errors.insertions, errors.deletions, errors.substitutions)
    assert [word for word, _, kind in aligned if kind != "I"] == reference
    assert [word for _, word, kind in aligned if kind != "D"] == hypothesis


def test_details_add_up_to_the_totals(noisy, tmp_path):
    speakers = write_text(tmp_path / "utt2spk", {key: key[:2] for key in read_keyed(noisy[0])})
    said = call("compute-wer", "--details", tmp_path, "--utt2spk", speakers, *noisy).stdout
    total, words, insertions, deletions, substitutions = counts(said)
    wanted = [words - substitutions - deletions, substitutions, insertions, deletions]
    per_utt, per_spk, ops = (
        [line.split() for line in (tmp_path / name).read_text().splitlines()] for name in ("per_utt", "per_spk", "ops")
    )

    def utterances(prefix):
        return [
            sum(int(row[n]) for row in per_utt if row[1] == "#csid" and row[0].startswith(prefix)) for n in range(2, 6)
        ]

    assert utterances("s") == wanted
    assert [row[0] for row in per_spk[1:]] == ["s0", "s1", "s2", "s3", "s4", "SUM"]
    assert all(list(map(int, row[3:7])) == utterances(row[0]) for row in per_spk[1:-1])
    assert list(map(int, per_spk[-1][1:8])) == [200, words, *wanted, total]
    kinds = "correct", "substitution", "insertion", "deletion"
    assert [sum(int(row[3]) for row in ops if row[0] == kind) for kind in kinds] == wanted


def test_modes(tmp_path):
    files = (
        write_text(tmp_path / "r", {"a": "X Y", "b": "Z", "c": ""}),
        write_text(tmp_path / "h", {"a": "X", "c": "Q"}),
    )
    assert "1 utterances have no hypothesis (b)" in call("compute-wer", *files, status=1).stderr
    assert call("compute-wer", "--mode=all", *files).stdout == (
        "%WER 100.00 [ 3 / 3, 1 ins, 2 del, 0 sub ] [PARTIAL]\n%SER 100.00 [ 3 / 3 ]\n"
        "Scored 3 sentences, 1 not present in hyp.\n"
    )
    assert call("compute-wer", "--mode=present", *files).stdout == (
        "%WER 100.00 [ 2 / 2, 1 ins, 1 del, 0 sub ] [PARTIAL]\n%SER 100.00 [ 2 / 2 ]\n"
        "Scored 2 sentences, 1 not present in hyp.\n"
    )


def test_likely_mistakes_are_pointed_out(tmp_path):
    reference = write_text(tmp_path / "r", {"a": "X Y"})
    said = call("compute-wer", reference, write_text(tmp_path / "h", {"a": "x Y", "b": "Z"})).stderr
    assert "letter case alone count as errors: x" in said and "no reference and are not scored (b)" in said
    other = write_text(tmp_path / "h", {"b": "Z"})
    assert "no utterance to score" in call("compute-wer", "--mode=present", reference, other, status=1).stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    (tmp_path / "r").write_bytes("a\tcafe\u0301\u00a0X \r\n\r\nb\r\n".encode(encoding))
    (tmp_path / "h").write_bytes("b\na caf\u00e9 X".encode())
    assert counts(call("compute-wer", f"ark:{tmp_path}/r", f"ark:{tmp_path}/h").stdout) == (0, 2, 0, 0, 0)


def test_best_wer():
    lines = "a b/wer_7_0.0:%WER 10.00 [ 10 / 100, 0 ins ]\na b/wer_8_0.5:%WER 9.00 [ 9 / 100, 0 ins ]\nother\n"
    assert run(ROOT / "utils/best_wer.sh", stdin=lines).stdout == "%WER 9.00 [ 9 / 100, 0 ins ] a b/wer_8_0.5\n"
    assert "no %WER line" in run(ROOT / "utils/best_wer.sh", stdin="", status=1).stderr


def test_the_sweep_weighs_each_cost():
    lattice = side_by_side([((1,), 0, 25), ((2,), 2, 0), ((2, 2), 1.75, 0)])
    grid = [Weights(10, 0.0), Weights(10, 0.5), Weights(20, 0.0)]
    found = sweep([("u", lattice), ("none", EMPTY)], grid, ["<eps>", "A", "B"])
    assert [found[point] for point in grid] == [{"u": words, "none": ()} for words in (("B", "B"), ("B",), ("A",))]


@pytest.mark.parametrize(
    ("totals", "wanted"),
    [([5, 5, 5, 5, 5, 9, 4], 7), ([9, 3, 9, 9, 4, 4, 3, 4, 4], 7), ([3, 3, 3, 3, 3], 3)],
    ids=["fewest errors", "best neighbours", "most central"],
)
def test_the_choice_of_weights(totals, wanted):
    errors = {Weights(n, penalty): Errors(100, total) for n, total in enumerate(totals, 1) for penalty in (1.0, 0.0)}
    assert choose(errors) == Weights(wanted, 0.0)


class Decode:
    def __init__(self, work, name="dev"):
        self.data, self.path = work / "data" / name, work / f"exp/mono/decode_{name}"

    def score(self, *options, status=0):
        return call("score", *options, self.data, self.path.parent / "graph", self.path, status=status)

    def chosen(self):
        return json.loads((self.path / "weights.json").read_text())

    def files(self):
        return {path.name: counts(path.read_text()) for path in self.path.glob("wer_*")}


def test_scoring_writes_the_grid_and_picks_its_best(demo_copy):
    dev, test = Decode(demo_copy), Decode(demo_copy, "test")
    said = dev.score("--min-lmwt=2", "--max-lmwt=4", "--word-ins-penalty=0,1.5").stdout
    assert dev.files().keys() == {f"wer_{weight}_{penalty}" for weight in (2, 3, 4) for penalty in ("0.0", "1.5")}
    for name, found in dev.files().items():
        _, weight, penalty = name.split("_")
        hypotheses = dev.path / f"scoring_kaldi/penalty_{penalty}/{weight}.txt"
        assert counts(call("compute-wer", dev.data / "text", hypotheses).stdout) == found
    assert counts(said) == counts(call("compute-wer", dev.data / "text", dev.path / "hyp.txt").stdout)
    assert counts(said)[0] == dev.chosen()["errors"] == min(dev.files().values())[0]
    test.score("--weights-from", dev.path)
    assert list(test.files()) == ["wer_{lm_weight}_{word_penalty}".format(**dev.chosen())]
    assert test.chosen()["tuned_on"] == "dev"


def test_utterances_without_a_lattice_count_as_deletions(demo_copy):
    dev = Decode(demo_copy)
    (absent, _), (empty, _), *rest = read_lattices(dev.path / "lat.1.gz")
    with write_lattices(dev.path / "lat.1.gz") as write:
        for key, lattice in [(empty, EMPTY), *rest]:
            write(key, lattice)
    text = read_keyed(dev.data / "text")
    for options in ([], ["--decode-mbr"]):
        said, hypotheses = dev.score(*options), read_keyed(dev.path / "hyp.txt")
        assert f"count as deleted ({absent})" in said.stderr and hypotheses[absent] == hypotheses[empty] == ""
        total, words, _, deletions, _ = counts(said.stdout)
        assert words == len(" ".join(text.values()).split()) and deletions >= len(
            f"{text[absent]} {text[empty]}".split()
        )
        assert total == sum(distance(text[key].split(), hypotheses[key].split()) for key in text)


def test_decode_mbr_is_kaldis_pipeline(demo_copy, tmp_path):
    dev, test = Decode(demo_copy), Decode(demo_copy, "test")
    dev.score("--decode-mbr", "true", "--beam=5", "--min-lmwt=30", "--max-lmwt=30", "--word-ins-penalty=0.5")
    source, work = f"ark:cd '{dev.path}' && gunzip -c lat.*.gz |", f"ark:{tmp_path}/lattices"
    call("lattice-scale", "--inv-acoustic-scale=30", source, work)
    call("lattice-add-penalty", "--word-ins-penalty=0.5", work, work)
    call("lattice-prune", "--beam=5", work, work)
    said = call("lattice-mbr-decode", "--word-symbol-table", demo_copy / "data/lang/words.txt", work, "").stderr
    assert [line.partition(" ")[2] for line in said.splitlines()[:-1]] == (
        dev.path / "hyp.txt"
    ).read_text().splitlines()
    assert "were chosen with --decode-mbr true" in test.score("--weights-from", dev.path).stderr


@pytest.mark.parametrize("name", ["wer_ref_filter", "wer_hyp_filter", "wer_output_filter"])
def test_kaldis_filters_are_not_run_and_get_a_warning(demo_copy, monkeypatch, name):
    monkeypatch.chdir(demo_copy)
    (demo_copy / "local").mkdir()
    (demo_copy / "local" / name).write_text("#!/bin/sh\ntouch ran\n")
    (demo_copy / "local" / name).chmod(0o755)
    assert f"warning: Kaldi would filter the words through local/{name}" in Decode(demo_copy).score().stderr
    assert not (demo_copy / "ran").exists()


def test_a_refused_scoring_keeps_the_last_one(demo_copy):
    dev = Decode(demo_copy)
    before = dev.files(), dev.chosen()
    assert "grid is empty" in dev.score("--min-lmwt=9", "--max-lmwt=8", status=2).stderr
    assert "not finite" in dev.score("--word-ins-penalty=nan", status=2).stderr
    dev.data = demo_copy / "data/test"
    assert "lacks decoded utterances" in dev.score(status=1).stderr
    dev.data = demo_copy / "data/dev"
    (dev.path / "lat.2.gz").write_bytes((dev.path / "lat.2.gz").read_bytes()[:-30])
    assert "cut off" in dev.score(status=1).stderr
    assert (dev.files(), dev.chosen()) == before


def test_data_without_text_needs_weights(demo_copy):
    test = Decode(demo_copy, "test")
    before = (test.path / "hyp.txt").read_text()
    for path in (test.data / "text", test.path / "hyp.txt"):
        path.unlink()
    assert "--weights-from" in test.score(status=1).stderr
    test.score("--weights-from", test.path.with_name("decode_dev"))
    assert (test.path / "hyp.txt").read_text() == before
