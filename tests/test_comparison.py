"""The paired bootstrap, and `fenone compare`."""

import numpy as np
import pytest
from inprocess import call, refused
from scipy import stats

from fenone.io.formats import read_manifest
from fenone.scoring.comparison import bootstrap_interval


@pytest.mark.parametrize("speakers", [10, 60])
def test_the_interval_of_equal_systems_holds_zero_95_times_in_100(speakers):
    random, held = np.random.default_rng(speakers), 0
    for _ in range(1000):
        words, skill = random.integers(50, 200, speakers), random.uniform(0.05, 0.5, speakers)
        # Each system suits some speakers better, so a speaker's errors are not independent.
        first, second = random.binomial(words, (skill * random.lognormal(0, 0.2, (2, speakers))).clip(max=1))
        low, high = bootstrap_interval(second - first, words, draws=1000)
        held += low <= 0 <= high
    assert 930 <= held <= 970


def test_with_equal_lengths_it_is_students_interval():
    differences = np.random.default_rng(0).normal(3, 5, 40)
    expected = stats.ttest_1samp(differences, 0).confidence_interval()
    assert bootstrap_interval(differences, np.full(40, 100)) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("over", ["speakers", "utterances"])
def test_it_compares_scored_decodes(demo, over):
    mono, sat = demo / "exp/mono", demo / "exp/sat/decode_test"
    _, itself, other = (row.split("\t") for row in call("compare", "--over", over, mono, mono, sat).stdout.splitlines())
    assert itself[3:6] == ["+0.00"] * 3 and itself[-1] == "no clear difference"
    wers = [read_manifest(each, "weights", "")["wer"] for each in (mono / "decode_test", sat)]
    assert other[1:3] == [f"{wer:.2f}" for wer in wers] and float(other[4]) < float(other[3]) < float(other[5])


def test_it_refuses_decodes_of_two_sets(demo):
    assert "one set" in refused("compare", demo / "exp/mono/decode_dev", demo / "exp/mono")
