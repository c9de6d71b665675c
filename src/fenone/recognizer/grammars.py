"""Grammars that are made after training: a list of phrases, an n-gram of some text, or the old one with new words."""

import math
from collections.abc import Sequence

import numpy as np

from fenone.fst.arrays import Fst, FstBuilder, final_costs
from fenone.fst.openfst import sort_arcs
from fenone.graph.compiler import decoding_graph
from fenone.hmm.hmms import Hmms
from fenone.lang.grammar import grammar_fst
from fenone.lang.kneser_ney import train_kneser_ney
from fenone.lang.symbols import BACKOFF, Symbols
from fenone.recognizer.vocabulary import Vocabulary
from fenone.system.options import GraphOptions


def phrase_grammar(phrases: Sequence[Sequence[str]], words: Symbols) -> Fst:
    """Any number of the phrases, all equally likely. They share their beginnings, so it is deterministic."""
    distinct = {tuple(words.ids[word] for word in phrase) for phrase in phrases}
    states, builder = {tuple[int, ...](): 0}, FstBuilder()
    arcs = []
    for phrase in sorted(distinct):
        for length, word in enumerate(phrase, 1):
            if phrase[:length] not in states:
                states[phrase[:length]] = len(states)
                cost = math.log(len(distinct) + 1) if length == 1 else 0.0
                arcs.append((states[phrase[: length - 1]], len(states) - 1, word, word, cost))
        arcs.append((states[phrase], 0, words.ids[BACKOFF], 0, 0.0))
    builder.add(*np.array(arcs).T)
    return sort_arcs(builder.build(0, final_costs(len(states), [0])), "ilabel")


def ngram_grammar(sentences: Sequence[Sequence[str]], order: int, words: Symbols) -> Fst:
    return grammar_fst(train_kneser_ney(sentences, order), words)[0]


def with_words(grammar: Fst, new: Sequence[int], words: Symbols) -> Fst:
    """Those of the words that G lacks join its unigrams, each as likely as the median one."""
    arcs, root = grammar.arcs, grammar.start
    for _ in range(grammar.num_states):
        unigrams = arcs[grammar.offsets[root] : grammar.offsets[root + 1]]
        if not len(lower := unigrams["target"][unigrams["ilabel"] == words.ids[BACKOFF]]):
            break
        root = int(lower[0])
    missing, builder = np.setdiff1d(new, arcs["olabel"]), FstBuilder()
    builder.add(grammar.source, arcs["target"], arcs["ilabel"], arcs["olabel"], arcs["weight"])
    builder.add(root, root, missing, missing, np.median(unigrams["weight"]) if len(unigrams) else 0)
    return sort_arcs(builder.build(grammar.start, grammar.final), "ilabel")


def graph_of(vocabulary: Vocabulary, grammar: Fst, hmms: Hmms, options: GraphOptions) -> Fst:
    """HCLG."""
    lexicon, symbols = vocabulary.disambiguated()
    costs = hmms.topology.costs(options.transition_scale, options.self_loop_scale)
    return decoding_graph(lexicon, grammar, symbols, hmms, costs)
