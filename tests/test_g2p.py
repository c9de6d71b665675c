import itertools
import random
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fenone.io.store import load, save
from fenone.lang import letter_alignment
from fenone.lang.g2p import lang_lexicon, learn_pronouncer
from fenone.lang.graphemes import graphemes
from fenone.lang.langdir import Lang
from fenone.lang.lexicon import Pronunciation

RULES = [("sh", "S"), ("ph", "F"), ("c(?=[ei])", "s"), ("c", "k"), ("x", "ks"), ("e$", ""), ("oo", "U")]


def by_rule(word):
    for spelled, spoken in RULES:
        word = re.sub(spelled, spoken, word)
    return tuple(word)


def test_the_rules_of_an_invented_spelling_are_learned_and_stored(tmp_path):
    chance = random.Random(0)
    syllables = [a + b for a in ["sh", "ph", "c", "x", "s", "p", "h", "t", "m"] for b in ["a", "e", "i", "oo", "o"]]
    words = list(dict.fromkeys("".join(chance.choices(syllables, k=chance.randint(2, 4))) for _ in range(900)))
    learned = learn_pronouncer(Pronunciation(word.upper(), by_rule(word)) for word in words[100:])
    save(tmp_path / "g2p", "job", learned)
    for pronouncer in (learned, load(tmp_path / "g2p", "job")):
        assert sum(pronouncer.pronounce(word) == by_rule(word) for word in words[:100]) >= 97
    assert learned.pronounce("SHÁ-MA") == by_rule("shama")
    assert learned.pronounce("мама") == learned.pronounce("mama2") == learned.pronounce("") == ()


def test_the_alignment_sums_over_every_way_to_share_out_the_phones():
    weights = np.random.default_rng(0).random((4, 3, 6, 1))
    expected, best = np.zeros_like(weights), (0, ())
    for steps in (each for each in itertools.product(range(3), repeat=4) if sum(each) == 5):
        cells = range(4), steps, np.cumsum(steps), 0
        expected[cells] += weights[cells].prod()
        best = max(best, (weights[cells].prod(), (0, *np.cumsum(steps))))
    np.testing.assert_allclose(letter_alignment._posteriors(weights), expected / expected[0].sum())
    assert tuple(letter_alignment._best_ends(weights)[0]) == best[1]


@pytest.mark.parametrize(
    ("word", "units"),
    [
        ("e\u0301ɔ\u0303", "é ɔ\u0303"),
        ("नमस्ते", "न म स् त े"),
        ("한글", "\u1112 \u1161 \u11ab \u1100 \u1173 \u11af"),
        ("さくらン", "s a k u r a n"),
        ("ሰላም", "s a l aa m e"),
        ("ma3", "m a 3"),
        ("7", "7a 7b 7c"),
    ],
)
def test_graphemes(word, units):
    assert graphemes(word) == units.split()


def test_a_lexicon_of_letters_is_known_for_one():
    lexicon = [Pronunciation(word, tuple(word.replace("-", ""))) for word in ("дом", "кот", "кто-то")]
    pronouncer = learn_pronouncer([Pronunciation("<UNK>", ("SPN",)), *lexicon])
    assert not pronouncer.ngrams and pronouncer.pronounce("МО-ДО\u0301К") == tuple("модок")


def test_a_lang_teaches_its_own_phones(demo):
    lexicon = lang_lexicon(Lang(demo / "data/lang"))
    spoken, pronouncer = {each.word: each.phones for each in lexicon}, learn_pronouncer(lexicon)
    assert pronouncer.pronounce("bats") == (spoken["BAGS"][0], *spoken["CATS"][1:])


@given(
    st.dictionaries(st.text("abé-1<", min_size=1, max_size=5), st.text("PQR", min_size=1, max_size=9)), st.text("abcé1")
)
def test_any_lexicon_gives_only_its_own_phones(lexicon, word):
    pronouncer = learn_pronouncer(Pronunciation(spelled, tuple(spoken)) for spelled, spoken in lexicon.items())
    assert set(pronouncer.pronounce(word)) <= set("".join(lexicon.values()))
