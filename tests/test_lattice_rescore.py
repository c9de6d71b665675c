"""Rescoring, against scorers that read an ARPA model's n-grams literally."""

import itertools
import json
import math
import random
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inprocess import call
from lattices import EMPTY, dense_lattice, paths, side_by_side, tiny_lattices
from support import ROOT, run

from fenone.base.errors import FenoneError
from fenone.fst.arrays import FstBuilder, final_costs
from fenone.lang.arpa import read_arpa
from fenone.lang.grammar import grammar_fst
from fenone.lang.symbols import Symbols, read_symbols
from fenone.lattice import rescore
from fenone.lattice.archive import read_lattices, write_lattices
from fenone.lattice.nbest import best_paths
from fenone.lattice.rescore import Grammar, add_lm
from fenone.system.archives import lattices_in

WORDS = Symbols(["<eps>", "a", "b", "c", "#0", "<s>", "</s>"])


def random_model(seed, order, words="abc"):
    """{n-gram: (log probability, back-off)}. It is not normalised, so backing off is often the cheaper way."""
    chance = random.Random(seed)
    model = {(word,): None for word in ("<s>", "</s>", *words)}
    for size in range(1, order):
        histories = [each for each in model if len(each) == size and each[-1] != "</s>"]
        model |= {(*each, word): None for each in histories for word in (*words, "</s>") if chance.random() < 0.6}
    return {
        each: (round(chance.uniform(-3, 0), 3), round(chance.uniform(-1, 0.3), 3) if len(each) < order else 0)
        for each in model
    }


def write_model(path, model):
    orders = [[each for each in model if len(each) == size] for size in range(1, max(map(len, model)) + 1)]
    lines = ["\\data\\", *(f"ngram {size}={len(ngrams)}" for size, ngrams in enumerate(orders, 1))]
    for size, ngrams in enumerate(orders, 1):
        lines += [f"\\{size}-grams:", *(f"{model[each][0]} {' '.join(each)} {model[each][1]}" for each in ngrams)]
    path.write_text("\n".join([*lines, "\\end\\\n"]))
    return path


def grammar_of(folder, model, exact):
    return Grammar.of(grammar_fst(read_arpa(write_model(folder / "lm.arpa", model)), WORDS)[0], "G", exact=exact)


def exact_cost(model, words):
    def logprob(history, word):
        if (*history, word) in model:
            return model[(*history, word)][0]
        return model.get(history, (0, 0))[1] + logprob(history[1:], word) if history else -math.inf

    order, sentence = max(map(len, model)), ("<s>", *words, "</s>")
    histories = (sentence[max(0, n - order + 1) : n] for n in range(1, len(sentence)))
    return -math.log(10) * sum(map(logprob, histories, sentence[1:]))


def cheapest_cost(model, words):
    """Backing off is allowed anywhere, and forgets the oldest word for good."""
    keep = max(map(len, model)) - 1

    def best(history, rest):
        if not rest:
            return 0
        history = history[max(0, len(history) - keep) :]
        ways = [model.get(history, (0, 0))[1] + best(history[1:], rest)] if history else []
        if (ngram := (*history, rest[0])) in model:
            ways.append(model[ngram][0] + best(ngram, rest[1:]))
        return max(ways, default=-math.inf)

    return -math.log(10) * best(("<s>",), (*words, "</s>"))


def assert_changed_by(before, after, change):
    wanted = [(path.words, path.labels, path.acoustic, path.graph + change(path.words)) for path in paths(before)]
    wanted = sorted(each for each in wanted if math.isfinite(each[3]))
    found = sorted((path.words, path.labels, path.acoustic, path.graph) for path in paths(after))
    assert [each[:3] for each in found] == [each[:3] for each in wanted]
    assert [each[3] for each in found] == pytest.approx([each[3] for each in wanted], abs=1e-3)


def spelled(words, symbols=WORDS):
    return [symbols.names[word] for word in words]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("models")


@settings(max_examples=200)
@given(tiny_lattices(), st.integers(0, 999), st.integers(1, 4), st.booleans(), st.sampled_from(["abc", "ab"]))
def test_every_path_gets_the_models_cost(folder, lattice, seed, order, exact, words):
    model, cost = random_model(seed, order, words), exact_cost if exact else cheapest_cost
    found, whole = add_lm(lattice, grammar_of(folder, model, exact), 0.5)
    assert whole
    assert_changed_by(lattice, found, lambda words: 0.5 * cost(model, spelled(words)))


@given(tiny_lattices(), st.integers(0, 999), st.booleans())
def test_adding_a_model_and_taking_it_away_changes_nothing(folder, lattice, seed, exact):
    grammar = grammar_of(folder, random_model(seed, 3), exact)
    assert_changed_by(lattice, add_lm(add_lm(lattice, grammar, -1)[0], grammar, 1)[0], lambda words: 0)


def hand_made(arcs, finals):
    builder = FstBuilder()
    for source, target, word, cost in arcs:
        builder.add(source, target, word, word, cost)
    return Grammar.of(builder.build(0, final_costs(4, finals)), "G", exact=True)


def test_a_grammar_with_choices_and_a_cycle_without_words():
    grammar = hand_made([(0, 1, 1, 1), (0, 2, 1, 3), (1, 3, 2, 5), (2, 3, 2, 1), (3, 0, 0, 1), (0, 3, 0, 0.5)], [3])
    lattice = side_by_side([((1, 2), 0, 0), ((1, 2, 1, 2), 0, 0), ((), 0, 0), ((2,), 0, 0), ((1,), 0, 0)])
    costs = {(1, 2): 4, (1, 2, 1, 2): 9, (): 0.5}
    assert_changed_by(lattice, add_lm(lattice, grammar, 1)[0], lambda words: costs.get(words, math.inf))
    assert add_lm(EMPTY, grammar, 1)[0].is_empty and add_lm(side_by_side([((1,), 0, 0)]), grammar, 1)[0].is_empty
    with pytest.raises(FenoneError, match="negative cost"):
        add_lm(lattice, hand_made([(0, 1, 0, -1), (1, 0, 0, 0)], [1]), 1)


def test_a_lattice_that_would_grow_too_large_keeps_its_best_histories(folder, monkeypatch):
    model, lattice = random_model(1, 4), dense_lattice(12, 6, 3)
    grammar = grammar_of(folder, model, True)
    whole = add_lm(lattice, grammar, 1)[0]
    monkeypatch.setattr(rescore, "_MOST_ARCS", len(whole.word) - 1)
    pruned, complete = add_lm(lattice, grammar, 1)
    assert not complete and len(pruned.word) < len(whole.word)
    assert pruned.best_path(0.1).words.tolist() == whole.best_path(0.1).words.tolist()


def test_the_command_takes_an_arpa_file(tmp_path):
    model = random_model(3, 3, "ab")
    lattice, arpa = side_by_side([((1, 2, 2), 1, 2), ((2, 1), 3, 4)]), write_model(tmp_path / "lm.arpa", model)
    with write_lattices(tmp_path / "in") as write:
        for key, each in {"good": lattice, "unknown": side_by_side([((3,), 0, 0)]), "empty": EMPTY}.items():
            write(key, each)
    WORDS.write(tmp_path / "words.txt")
    arguments = f"ark:{tmp_path}/in", arpa, f"ark:{tmp_path}/out"
    assert "give --words" in call("lattice-lmrescore", *arguments, status=1).stderr
    said = call("lattice-lmrescore", "--exact-backoff", f"--words={tmp_path}/words.txt", *arguments).stderr
    assert "no path left and are left out: unknown" in said and "are empty and are left out: empty" in said
    [(_, found)] = read_lattices(tmp_path / "out")
    assert_changed_by(lattice, found, lambda words: exact_cost(model, spelled(words)))


def best_sentences(lattice, count=5):
    found = (lattice.hypothesis(arcs) for arcs in best_paths(lattice, lattice.arc_costs(1 / 12), count))
    return {tuple(path.words.tolist()): path for path in found}


def read_model(path):
    arpa = read_arpa(path)
    return {
        tuple(arpa.vocabulary[word] for word in words): (logprob, backoff)
        for ngrams in arpa.orders
        for words, logprob, backoff in zip(ngrams.words, ngrams.logprobs, ngrams.backoffs, strict=True)
    }


def test_what_is_left_without_the_old_model_does_not_depend_on_it(demo_copy):
    """Two graphs give one alignment of a sentence the same cost, once each one's model is taken away."""
    data, tri = demo_copy / "data", demo_copy / "exp/tri"
    call("train-lm", "--order=2", "--vocabulary", data / "lang/words.txt", data / "dev/text", data / "other.arpa")
    call("format-lm", data / "lang", data / "other.arpa", data / "lang_other")
    call("mkgraph", data / "lang_other", tri, tri / "graph_other")
    call("decode", "--nj=1", tri / "graph_other", data / "dev", tri / "decode_other")
    costs = []
    for lang, decode in (("lang", "decode_dev"), ("lang_other", "decode_other")):
        archives = f"ark:cd '{tri / decode}' && gunzip -c lat.*.gz |"
        call("lattice-lmrescore", "--lm-scale=-1", archives, data / lang / "G.fst", f"ark:{data}/bare")
        found = ((key, best_sentences(lattice, 20)) for key, lattice in read_lattices(data / "bare"))
        costs.append({(key, *p.words, *p.labels): p.graph_cost for key, own in found for p in own.values()})
    gaps = np.array([abs(costs[0][each] - costs[1][each]) for each in costs[0].keys() & costs[1].keys()])
    assert len(gaps) > 20 and (gaps < 0.05).mean() > 0.9  # the search may have pruned the cheapest way through G


def test_the_step_with_the_same_model_keeps_the_result(demo_copy):
    data, sat = demo_copy / "data", demo_copy / "exp/sat"
    scoring = f"--min-lmwt 7 --max-lmwt {max(int(each.name.split('_')[1]) for each in sat.glob('decode_dev/wer_*'))}"
    folders = data / "lang", data / "lang", data / "dev", sat / "decode_dev"
    done = run(ROOT / "steps/lmrescore.sh", "--mode", 1, "--scoring-opts", scoring, *folders, sat / "decode_same")
    assert done.stdout.startswith("%WER")
    for name in ("hyp.txt", "wer_9_0.5", "trans.1", "num_jobs", "undecoded.txt"):
        assert (sat / "decode_same" / name).read_bytes() == (sat / "decode_dev" / name).read_bytes()
    for (_, old), (_, new) in zip(lattices_in(sat / "decode_dev"), lattices_in(sat / "decode_same"), strict=True):
        old, new = (sorted(path.graph_cost for path in best_sentences(each).values()) for each in (old, new))
        assert new == pytest.approx(old, abs=1e-3)


def test_the_step_with_another_model(demo_copy):
    data, mono = demo_copy / "data", demo_copy / "exp/mono"
    call("train-lm", "--order=4", "--vocabulary", data / "lang/words.txt", data / "dev/text", data / "dev.arpa")
    call("format-lm", data / "lang", data / "dev.arpa", data / "lang_dev")
    old, new = mono / "decode_dev", mono / "decode_new"
    folders = data / "lang", data / "lang_dev", data / "dev", old, new
    run(ROOT / "steps/lmrescore.sh", "--cmd", "run.pl", "--skip-scoring", "true", *folders)
    assert not (new / "hyp.txt").exists()
    symbols, before, after = (
        read_symbols(data / "lang/words.txt"),
        *map(read_model, (data / "local/lm.arpa.gz", data / "dev.arpa")),
    )
    for (_, first), (_, second) in itertools.islice(zip(lattices_in(old), lattices_in(new), strict=True), 12):
        known = best_sentences(first, 5000)
        for words, path in best_sentences(second).items():
            change = exact_cost(after, spelled(words, symbols)) - cheapest_cost(before, spelled(words, symbols))
            assert path.graph_cost == pytest.approx(known[words].graph_cost + change, abs=1e-3)
            assert path.labels.tolist() == known[words].labels.tolist()
    call("score", data / "dev", data / "lang_dev", new)
    errors = [json.loads((each / "weights.json").read_text())["errors"] for each in (old, new)]
    assert errors[1] <= errors[0]  # this model has seen the answers, though a lattice may lack them
    call("get-ctm", "--min-lmwt=10", "--max-lmwt=10", data / "dev", data / "lang_dev", new)
    assert (new / "ctm").stat().st_size


def test_the_step_refuses(demo_copy):
    data, old = demo_copy / "data", demo_copy / "exp/mono/decode_dev"
    lang, new = data / "lang", old.with_name("decode_new")
    other = shutil.copytree(lang, data / "other")
    assert "replace their source" in call("lmrescore", lang, lang, data / "dev", old, old, status=1).stderr
    assert "lacks decoded" in call("lmrescore", lang, lang, data / "test", old, new, status=1).stderr
    assert "--mode is 5" in call("lmrescore", "--mode=5", lang, lang, data / "dev", old, new, status=2).stderr
    (other / "G.fst").unlink()
    assert "G.fst is missing" in call("lmrescore", lang, other, data / "dev", old, new, status=1).stderr
    WORDS.write(other / "words.txt")
    assert "differs from" in call("lmrescore", lang, other, data / "dev", old, new, status=1).stderr
    assert not list(new.glob("lat*"))
    assert "--skip-scoring" in run(ROOT / "steps/lmrescore.sh", "--help").stdout
    assert "<old-lang-dir>" in run(ROOT / "steps/lmrescore.sh", lang, status=2).stderr
