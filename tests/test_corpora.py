"""The recipes on real speech."""

import csv

import pytest
from support import ROOT, run

from fenone.io.text import read_keyed


def run_recipe(name, shared, work, last_stage):
    corpus = shared / "corpora" / name
    run(ROOT / "egs" / name / "run.sh", "--corpus", corpus, "--work", work, "--nj", 2, "--stop-stage", last_stage)


def results_on_test(work):
    with (work / "exp/results.tsv").open() as file:
        return {row["system"]: row for row in csv.DictReader(file, delimiter="\t") if row["set"] == "test"}


@pytest.mark.parametrize(
    ("corpus", "last_stage", "words", "limits"),
    [("an4", "sat", 773, {"mono": 13, "tri": 12.5, "sat": 7}), ("fsdd", "tri", 300, {"mono": 2, "tri": 2})],
)
def test_accuracy(shared, tmp_path, corpus, last_stage, words, limits):
    run_recipe(corpus, shared, tmp_path, last_stage)
    rows = results_on_test(tmp_path)
    for system, limit in limits.items():
        assert int(rows[system]["words"]) == words and rows[system]["tuned_on"] == "dev"
        assert float(rows[system]["wer"]) <= limit, system


def test_speechocean762s_dev_is_every_tenth_training_speaker(shared, tmp_path):
    run_recipe("speechocean762", shared, tmp_path, "data")
    speakers = sorted(read_keyed(shared / "corpora/speechocean762/train/spk2utt"))
    train, dev = (list(read_keyed(tmp_path / "data" / name / "spk2utt")) for name in ("train", "dev"))
    assert dev == speakers[9::10] and sorted(train + dev) == speakers
    assert sum(len(words.split()) for words in read_keyed(tmp_path / "data/test/text").values()) == 8056
