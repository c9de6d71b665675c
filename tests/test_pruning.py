"""Entropy pruning, against sums over the whole vocabulary."""

import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from inprocess import call, put, refused

from fenone.lang.arpa import read_arpa
from fenone.lang.kneser_ney import train_kneser_ney
from fenone.lang.pruning import prune

WORDS = [*"abcde", "</s>"]


def table(model):
    return {
        tuple(model.vocabulary[word] for word in words): (10**logprob, 10**backoff)
        for each in model.orders
        for words, logprob, backoff in zip(each.words, each.logprobs, each.backoffs, strict=True)
    }


def p(model, ngram):
    return model[ngram][0] if ngram in model else model.get(ngram[:-1], (0, 1))[1] * p(model, ngram[1:])


def rise(model, ngram):
    """Of perplexity, if this n-gram alone is dropped and its history is normalised again."""
    history = ngram[:-1]
    unlisted = [word for word in WORDS if (*history, word) not in model or word == ngram[-1]]
    old, lower = ({word: p(model, (*each, word)) for word in unlisted} for each in (history, history[1:]))
    backoff = sum(old.values()) / sum(lower.values())
    seen = math.prod(p(model, history[:n] if history[:n] != ("<s>",) else ("</s>",)) for n in range(1, len(ngram)))
    return math.expm1(seen * sum(old[word] * math.log(old[word] / (backoff * lower[word])) for word in unlisted))


@given(st.integers(0, 999), st.integers(1, 4), st.sampled_from([1e-4, 1e-3, 1e-2, 1]))
def test_the_cheapest_ngrams_go_and_the_rest_is_normalised(seed, order, threshold):
    chance = random.Random(seed)
    sentences = [chance.choices("abcde", (9, 5, 3, 2, 1), k=chance.randint(0, 6)) for _ in range(25)]
    model = train_kneser_ney(sentences, order, "abcde")
    whole, pruned = table(model), table(prune(model, threshold))
    dear = [ngram for ngram in whole if len(ngram) == 1 or rise(whole, ngram) >= threshold]
    assert pruned.keys() == {ngram[:n] for ngram in dear for n in range(1, len(ngram) + 1)}
    assert all(pruned[ngram][0] == whole[ngram][0] for ngram in pruned)
    for history in whole:
        assert sum(p(pruned, (*history, word)) for word in WORDS) == pytest.approx(1)


def test_the_command(tmp_path):
    whole, pruned = tmp_path / "lm.arpa", tmp_path / "pruned.arpa.gz"
    call("train-lm", put(tmp_path / "text", "1 a b a b\n2 a b c\n3 c a b\n"), whole)
    assert "n-grams are kept" in call("prune-lm", "--threshold=0.02", whole, pruned).stderr
    assert 5 < len(table(read_arpa(pruned))) < len(table(read_arpa(whole)))
    assert "replace its source" in refused("prune-lm", whole, whole, status=2)
    assert "from 0" in refused("prune-lm", "--threshold=-1", whole, pruned, status=2)
