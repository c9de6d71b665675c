"""ARPA files, G and the Kneser-Ney trainer, each against a literal reading of its definition."""

import functools
import gzip
import itertools
import math
import random
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from inprocess import call, put, refused

from fenone.base.errors import FenoneError
from fenone.fst.files import encode_fst, read_fst
from fenone.lang.arpa import read_arpa, write_arpa
from fenone.lang.grammar import grammar_fst
from fenone.lang.kneser_ney import train_kneser_ney
from fenone.lang.symbols import Symbols

CLEAN = """\\data\\
ngram 1=6
ngram 2=2

\\1-grams:
-99\t<s>\t-0.2
-0.6\t</s>
-2.5\t<UNK>
-0.6\tGO\t-0.2
-0.6\tTWO
-0.6\tTHÉ

\\2-grams:
-0.3\t<s> GO
-0.3\tGO TWO

\\end\\
"""
WORDS = Symbols(["<eps>", "<UNK>", "GO", "THÉ", "TWO", "#0", "<s>", "</s>"])


def with_unigram(line):
    return CLEAN.replace("1=6", "1=7").replace("-0.6\tTWO\n", f"-0.6\tTWO\n{line}\n")


def table_of(model):
    """{n-gram: (log probability, back-off weight)}"""
    return {
        tuple(model.vocabulary[word] for word in words): (logprob, backoff)
        for each in model.orders
        for words, logprob, backoff in zip(each.words, each.logprobs, each.backoffs, strict=True)
    }


def logprob(table, order, history, word):
    history = history[max(0, len(history) - order + 1) :]
    if (*history, word) in table:
        return table[(*history, word)][0]
    return table.get(history, (0, 0))[1] + logprob(table, order, history[1:], word)


def sentence_cost(table, order, sentence):
    words = ("<s>", *sentence, "</s>")
    return -math.log(10) * sum(logprob(table, order, words[:n], words[n]) for n in range(1, len(words)))


def walk(fst, symbols, sentence):
    """The cost in G, taking a back-off arc only where there is no arc for the word."""
    state, cost = fst.start, 0.0
    for word in (*sentence, None):
        while True:
            arcs = fst.arcs[fst.offsets[state] : fst.offsets[state + 1]].tolist()
            by_word = {symbols.names[ilabel]: (olabel, weight, target) for ilabel, olabel, weight, target in arcs}
            assert len(by_word) == len(arcs) and arcs == sorted(arcs)
            if word is None and math.isfinite(fst.final[state]):
                return cost + fst.final[state]
            olabel, weight, state = by_word.get(word) or by_word["#0"]
            cost += weight
            assert olabel == (symbols.ids[word] if word in by_word else 0)
            if word in by_word:
                break


def random_model(rng, order):
    """Every history is listed, as the format demands; shorter n-grams with the same ending need not be."""
    levels = [[(word,) for word in ("<s>", "</s>", "a", "b", "c", "unknown")]]
    for _ in range(order - 1):
        longer = [(*history, word) for history in levels[-1] for (word,) in levels[0][1:] if history[-1] != "</s>"]
        levels.append(rng.sample(longer, rng.randint(0, len(longer))))
    table = {ngram: (-3 * rng.random(), rng.choice([0, rng.uniform(-2, 1)])) for each in levels for ngram in each}
    lines = ["\\data\\", *(f"ngram {n}={len(level)}" for n, level in enumerate(levels, 1))]
    for n, level in enumerate(levels, 1):
        lines += [f"\\{n}-grams:", *(f"{table[each][0]} {' '.join(each)} {table[each][1] or ''}" for each in level)]
    return table, "\n".join([*lines, "\\end\\"])


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_g_gives_the_costs_of_backing_off(tmp_path, order):
    symbols = Symbols(["<eps>", "c", "b", "unused", "a", "#0", "<s>", "</s>"])
    for seed in range(15):
        table, text = random_model(random.Random(seed), order)
        fst, dropped = grammar_fst(read_arpa(put(tmp_path / "lm", text)), symbols)
        assert dropped == ["unknown"]
        for sentence in (each for length in range(5) for each in itertools.product("abc", repeat=length)):
            assert walk(fst, symbols, sentence) == pytest.approx(sentence_cost(table, order, sentence), abs=1e-4)


def test_a_real_trigram(reference):
    model = read_arpa(reference / "speechocean762_trigram.arpa.gz")
    symbols, table = Symbols(["<eps>", "#0", *model.vocabulary]), table_of(model)
    fst, rng = grammar_fst(model, symbols)[0], random.Random(0)
    trigrams = [ngram for ngram in table if len(ngram) == 3 and not {"<s>", "</s>"} & set(ngram)]
    for _ in range(30):
        sentence = rng.choice(trigrams) + rng.choice(trigrams)
        assert walk(fst, symbols, sentence) == pytest.approx(sentence_cost(table, 3, sentence), abs=1e-3)


def grammar(path, content=None):
    fst, dropped = grammar_fst(read_arpa(path if content is None else put(path, content)), WORDS)
    return encode_fst(fst, "vector"), dropped


FORMS = {
    "spaces_on_blank_lines": CLEAN.replace("\n\n", "\n \t\n"),
    "crlf_and_spaces": CLEAN.replace("\t", "  ").replace("\n", " \r\n"),
    "preamble": "The model follows the \\data\\ mark.\nngram 1=nr\n\\1-grams:\n\n" + CLEAN,
    "padded_counts": CLEAN.replace("ngram 1=", "ngram  1=    "),
    "upper_case": CLEAN.upper(),
    "other_unk": CLEAN.replace("<UNK>", "<unk>"),
    "exponents": CLEAN.replace("-0.3", "-3e-1"),
    "empty_last_order": CLEAN.replace("2=2\n", "2=2\nngram 3=0\n").replace("\\end", "\\3-grams:\n\\end"),
    "decomposed_and_wide": CLEAN.replace("É", "E\u0301").replace("GO TWO", "GO\u00a0TWO"),
    "wide_after_words": CLEAN.replace("\t-", "\u00a0-").replace("</s>", "\u3000</s>").replace("TWO", "TWO\u00a0"),
    "wide_everywhere": CLEAN.replace(" ", "\u00a0").replace("\t", "\u2003"),
    "srilm": "\n" + CLEAN.replace("TWO\n-", "TWO\t0\n-"),
    "kenlm": "# Input file: text\n# Token count: 9\n" + CLEAN.replace("-99", "0").replace("</s>", "</s>\t0"),
    "cmu": "####\n\\data\\\nThe format is:\nngram 1=nr\n\\end\\\n" + CLEAN.replace("-0.6\t", " -0.6000 "),
    "repeated": with_unigram("-0.9\tGO"),
}


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_grammar(tmp_path, form, pack):
    assert grammar(tmp_path / "odd", pack(FORMS[form].encode())) == grammar(tmp_path / "clean", CLEAN)


def test_the_shared_models(shared):
    folder = shared / "inputs/arpa"
    for name in ("spaces_on_blank_lines", "crlf_and_spaces", "preamble"):
        assert grammar(folder / f"{name}.arpa") == grammar(folder / "clean.arpa")
    assert len(grammar(folder / "unknown_word.arpa")[1]) == len(grammar(folder / "clean.arpa")[1]) + 1
    with pytest.raises(FenoneError, match="promises 2 2-grams, and 1 are found"):
        read_arpa(folder / "cut_off.arpa")


@pytest.mark.parametrize("word", ["FAR", "go", "<unk>", "#0", "GO\u00a0000", "\u3000"])
def test_a_word_outside_the_lexicon_is_dropped(tmp_path, word):
    assert grammar(tmp_path / "a", with_unigram(f"-1\t{word}")) == (grammar(tmp_path / "b", CLEAN)[0], [word])


@pytest.fixture
def lang(tmp_path):
    put(tmp_path / "lang/phones.txt", "<eps> 0\n")
    WORDS.write(tmp_path / "lang/words.txt")
    return tmp_path / "lang"


def test_format_lm_counts_and_lists_dropped_words(lang, tmp_path):
    said = call("format-lm", lang, put(tmp_path / "lm", with_unigram("-1\tFAR")), "unused", tmp_path / "out").stderr
    assert "1 words" in said and "FAR" in (tmp_path / "out/lm_oovs.txt").read_text().split()
    assert walk(read_fst(tmp_path / "out/G.fst"), WORDS, ["GO", "TWO"]) == pytest.approx(1.2 * math.log(10))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.partition("-0.3\tGO")[0], "promises 2 2-grams, and 1 are found"),
        (CLEAN.partition("\\2-")[0], "promises 2 2-grams, and 0 are found"),
        (CLEAN.replace("1=6", "1=5"), "promises 5 1-grams, and 6 are found"),
        (CLEAN.replace("-2.5", "-2,5"), "lm:8:"),
        (CLEAN.replace("-2.5", "nan"), "lm:8:"),
        (CLEAN.replace("<s> GO", "<s>"), "lm:14:"),
        (CLEAN.lower(), "letter case"),
        (CLEAN.replace("GO", "X").replace("TWO", "Y").replace("THÉ", "Z"), "no word of the lexicon"),
        (CLEAN.replace("</s>", "END"), "no </s>"),
        ("\\data\\\nngram 1=0\nngram 2=1\n\\1-grams:\n\\2-grams:\n-1 GO </s>\n\\end\\\n", "no word of the lexicon"),
        ("GO TWO\n", "ARPA format"),
        ("iARPA\n\n" + CLEAN, "compile-lm"),
    ],
    ids=range(12),
)
def test_a_faulty_model_is_refused(lang, tmp_path, text, message):
    assert message in refused("format-lm", lang, put(tmp_path / "lm", text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_model_cut_anywhere_is_an_error(tmp_path):
    for length in range(len(CLEAN.encode()) - 1):
        with pytest.raises(FenoneError):
            read_arpa(put(tmp_path / "lm", CLEAN.encode()[:length]))


def literal_kneser_ney(sentences, order, words):
    """p(word | history) by Chen and Goodman's equations, counting afresh from the text."""
    padded = [("<s>", *sentence, "</s>") for sentence in sentences]
    seen = Counter(each[i : i + n] for each in padded for n in range(1, order + 1) for i in range(len(each) - n + 1))
    del seen["<s>",]

    def count(ngram):
        if len(ngram) == order or ngram[0] == "<s>":
            return seen[ngram]
        return sum((before, *ngram) in seen for before in ("<s>", *words))

    @functools.cache
    def discounts(length):
        n = Counter(count(ngram) for ngram in seen if len(ngram) == length)
        if n[1] and n[2] and n[3]:
            y = n[1] / (n[1] + 2 * n[2])
            d = 0, 1 - 2 * y * n[2] / n[1], 2 - 3 * y * n[3] / n[2], 3 - 4 * y * n[4] / n[3]
            if all(0 < d[k] < k for k in (1, 2, 3)):
                return d
        return 0, 0.5, 1, 1.5

    @functools.cache
    def probability(history, word):
        lower = probability(history[1:], word) if history else 1 / len(words)
        counts, d = {each: count((*history, each)) for each in words}, discounts(len(history) + 1)
        if not (total := sum(counts.values())):
            return lower
        gamma = sum(d[min(each, 3)] for each in counts.values()) / total
        return (counts[word] - d[min(counts[word], 3)]) / total + gamma * lower

    return probability, discounts


def check_kneser_ney(sentences, order, vocabulary, histories):
    words = sorted({"</s>", *vocabulary, *itertools.chain(*sentences)})
    table = table_of(train_kneser_ney(sentences, order, vocabulary))
    probability, discounts = literal_kneser_ney(sentences, order, words)
    for history in histories:
        found = [10 ** logprob(table, order, history, word) for word in words]
        assert sum(found) == pytest.approx(1)
        assert found == pytest.approx([probability(history, word) for word in words])
    return discounts


@given(st.lists(st.lists(st.sampled_from("abc"), max_size=6), min_size=1, max_size=12), st.integers(1, 4))
def test_kneser_ney_on_any_small_text(sentences, order):
    histories = [*itertools.product("abcz", repeat=order - 1)]
    histories += [("<s>", *rest) for length in range(order - 1) for rest in itertools.product("abz", repeat=length)]
    check_kneser_ney(sentences, order, ["z"], histories)


def test_kneser_ney_with_estimated_discounts():
    rng, words = random.Random(0), [f"w{n}" for n in range(150)]
    sentences = [rng.choices(words, [n**-1.3 for n in range(1, 151)], k=rng.randint(1, 8)) for _ in range(250)]
    discounts = check_kneser_ney(sentences, 3, words, [("<s>",), ("<s>", "w0"), ("w0", "w1"), ("w99", "w2")])
    assert all(discounts(length)[1] != 0.5 for length in (1, 2, 3))


def test_a_written_model_reads_back(tmp_path):
    model = train_kneser_ney([["é", "1", "2"], ["1"], []], 3, ["-0.5"])
    write_arpa(tmp_path / "lm.gz", model)
    found = table_of(read_arpa(tmp_path / "lm.gz"))
    assert found == {ngram: pytest.approx(values, abs=1e-6) for ngram, values in table_of(model).items()}


def test_train_lm_takes_its_words_from_text_and_lexicon(tmp_path):
    text, lexicon = put(tmp_path / "text", "u1 <s> GO TWO </s>\nu2\n"), put(tmp_path / "lex", ";;; x\nA(2) EY\n#0 9\n")
    for option, extra in ((f"--vocabulary={lexicon}", {"A"}), ("--has-ids=false", {"u1", "u2"})):
        call("train-lm", "--order=2", option, text, tmp_path / "lm")
        assert set(read_arpa(tmp_path / "lm").vocabulary) == {"<s>", "</s>", "GO", "TWO"} | extra
    assert "no words" in refused("train-lm", put(text, "u1\n"), tmp_path / "lm")
