"""Compiled graphs against a plain Viterbi over phone strings, for every kind of topology."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fenone.fst.arrays import FstBuilder, final_costs
from fenone.graph.compiler import decoding_graph
from fenone.graph.training import training_graphs
from fenone.hmm.hmms import Hmms
from fenone.hmm.topology import Hmm, Topology, left_to_right, silence_hmm
from fenone.hmm.tree import Root, Tree, assign_roots, events_of
from fenone.hmm.tree_builder import split_tree
from fenone.hmm.tree_stats import TreeStats
from fenone.lang.lexicon_fst import lexicon_fst
from fenone.search.decoder import Decoder
from fenone.search.graph import SearchGraph
from fenone.search.options import Pruning

SIL, A, B, C = PHONES = (1, 2, 3, 4)
# Word 1 begins word 2, words 3 and 4 sound alike, and word 2 has a double phone.
LEXICON = [(1, 0.0, (A,)), (2, 0.3, (A, B, B)), (2, 0.9, (C, A)), (3, 0.0, (B, C)), (4, 0.0, (B, C))]
DISAMBIGUATION = [5, 6, 7, 8]
ENDINGS = [(6,), (), (), (6,), (7,)]
WORD_COST = {1: 1.0, 2: 0.5, 3: 1.5, 4: 2.0}
SIL_PROB = 0.3
UNPRUNED = Pruning(math.inf, 1 << 30, 0)


def fenonic(classes, arcs):
    count = len(classes)
    allowed = {
        "bakis": np.eye(count, count + 1) + np.eye(count, count + 1, 1),
        "vintsyuk": sum(np.eye(count, count + 1, step) for step in range(3)),
        "ergodic": np.ones((count, count + 1)),
    }[arcs]
    entry = {"bakis": np.eye(count)[0], "vintsyuk": np.arange(count) < 2, "ergodic": np.ones(count)}[arcs]
    return Hmm(classes, [True] * count, entry / entry.sum(), allowed / allowed.sum(axis=1, keepdims=True))


def fenones(arcs):
    """Classes repeat within a phone and between phones, and B and C have the same baseform."""
    forms = {A: [17, 124, 13, 17], B: [13, 29], C: [13, 29]}
    return Topology.of({SIL: left_to_right(1)} | {phone: fenonic(form, arcs) for phone, form in forms.items()})


def ctc():
    """A label, then perhaps the blank, which all phones share and which is silence too."""
    label = Hmm([0, 0], [False, True], np.array([1.0, 0]), np.array([[1, 1, 1], [0, 1.5, 1.5]]) / 3)
    blank = Hmm([0], [True], np.ones(1), np.array([[0.5, 0.5]]))
    return Topology.of({SIL: blank, A: label, B: label, C: label}, no_repeat=True)


TOPOLOGIES = {
    "three states": Topology.of({SIL: silence_hmm(5)} | dict.fromkeys((A, B, C), left_to_right(3))),
    "one state": Topology.of(dict.fromkeys(PHONES, left_to_right(1))),
    "no loops": Topology.of({SIL: left_to_right(1)} | dict.fromkeys((A, B, C), left_to_right(2, loop=0.0))),
    "bakis": fenones("bakis"),
    "vintsyuk": fenones("vintsyuk"),
    "ergodic": fenones("ergodic"),
    "ctc": ctc(),
}


def make_hmms(topology, random, context):
    topology = topology.trained(random.integers(20, size=(len(topology.phone), topology.transitions.shape[1] + 1)))
    roots = [Root((phone,)) for phone in PHONES]
    if not context:
        return Hmms(topology, Tree.unsplit(assign_roots(topology, roots)[0]))
    states, (left, right) = random.integers(len(topology.phone), size=900), random.integers(5, size=(2, 900))
    stats = TreeStats.of_frames(states, left, right, random.normal(size=(900, 2)))
    questions = [(0,), (1,), (2,), (3,), (4,), (0, 1), (2, 3)]
    return Hmms(topology, split_tree(stats, topology, roots, questions, 30, 0, 1)[0])


def viterbi(hmms, phones, scores):
    """The cost of one phone string, straight from the topology's probabilities."""
    topology, nodes = hmms.topology, []
    for place, phone in enumerate(phones):
        states = np.arange(topology.first_state[phone], topology.first_state[phone + 1])
        left, right = (0, *phones, 0)[place], (0, *phones, 0)[place + 2]
        pdfs = hmms.tree.lookup(states, events_of(topology, states, left, right))
        nodes += [(place, position, pdf, topology.hmm(phone)) for position, pdf in enumerate(pdfs)]
    moves = np.zeros((len(nodes), len(nodes)))
    for (i, (here, a, pdf, hmm)), (j, (there, b, next_pdf, other)) in itertools.product(enumerate(nodes), repeat=2):
        if here == there:
            moves[i, j] = hmm.transitions[a, b]
        elif there == here + 1 and not (topology.no_repeat and pdf == next_pdf):
            moves[i, j] = hmm.transitions[a, -1] * other.entry[b]
    heard = scores[:, [node[2] for node in nodes]]
    with np.errstate(divide="ignore"):
        best = np.log([hmm.entry[a] * (place == 0) for place, a, _, hmm in nodes]) + heard[0]
        for row in heard[1:]:
            best = (best[:, None] + np.log(moves)).max(axis=0) + row
        exits = [hmm.transitions[a, -1] * (place == len(phones) - 1) for place, a, _, hmm in nodes]
        return -(best + np.log(exits)).max()


def sentence_cost(hmms, words, scores):
    pauses = [(-math.log(SIL_PROB), (SIL,)), (-math.log(1 - SIL_PROB), ())]
    slots = [pauses]
    for word in words:
        slots += [[entry[1:] for entry in LEXICON if entry[0] == word], pauses]
    spelled = [(sum(cost for cost, _ in way), sum((part for _, part in way), ())) for way in itertools.product(*slots)]
    return min(cost + viterbi(hmms, phones, scores) for cost, phones in spelled if phones)


def search(graph, scores, start=None):
    decoder = Decoder(graph)
    decoder.search(scores, 1.0, UNPRUNED, start)
    path = decoder.best_path() if decoder.reached_final else None
    return path, math.inf if path is None else path.graph_cost + path.acoustic_cost


every_kind = pytest.mark.parametrize(("name", "context"), list(itertools.product(TOPOLOGIES, (False, True))))


@every_kind
@settings(max_examples=3)
@given(st.integers(0, 2**32), st.integers(4, 16))
def test_training_graphs(name, context, seed, frames):
    random = np.random.default_rng(seed)
    hmms = make_hmms(TOPOLOGIES[name], random, context)
    transcripts = [[2], [], [1, 1], [3, 2], [99], [2]]
    graphs = training_graphs(lexicon_fst(LEXICON, (SIL,), SIL_PROB), transcripts, hmms)
    graph = SearchGraph.of(graphs.fst, hmms.pdf_of[graphs.fst.arcs["ilabel"]])
    graph = graph.with_costs(*graphs.costs(hmms, hmms.topology.costs(1.0, 1.0)))
    for words, start, stop in zip(transcripts, graphs.first_state, graphs.first_state[1:], strict=False):
        if words == [99]:
            assert start == stop
            continue
        scores = random.normal(size=(frames, hmms.tree.num_pdfs))
        path, cost = search(graph, scores, start)
        assert cost == pytest.approx(sentence_cost(hmms, words, scores), abs=1e-3)
        if path is not None:  # the labels alone give back the phones and their contexts
            assert (hmms.convert(path.labels, np.array([0]), hmms) == path.labels).all()


@every_kind
@settings(max_examples=2)
@given(st.integers(0, 2**32), st.integers(4, 14))
def test_decoding_graph(name, context, seed, frames):
    random = np.random.default_rng(seed)
    hmms = make_hmms(TOPOLOGIES[name], random, context)
    entries = [(word, cost, phones + ending) for (word, cost, phones), ending in zip(LEXICON, ENDINGS, strict=True)]
    lexicon = lexicon_fst(entries, (SIL, 8), SIL_PROB, backoff=(5, 9))
    grammar = FstBuilder()  # one word or, across a back-off arc, two
    for state in (0, 2):
        grammar.add(state, state + 1, list(WORD_COST), list(WORD_COST), list(WORD_COST.values()))
    grammar.add(1, 2, 9, 0, -0.2)
    grammar = grammar.build(0, final_costs(4, [1, 3]))
    fst = decoding_graph(lexicon, grammar, DISAMBIGUATION, hmms, hmms.topology.costs(1.0, 1.0))
    scores = random.normal(size=(frames, hmms.tree.num_pdfs))
    expected = {
        words: sum(map(WORD_COST.get, words)) - 0.2 * (len(words) - 1) + sentence_cost(hmms, words, scores)
        for count in (1, 2)
        for words in itertools.product(WORD_COST, repeat=count)
    }
    path, cost = search(SearchGraph.of(fst, hmms.pdf_of[fst.arcs["ilabel"]]), scores)
    assert cost == pytest.approx(min(expected.values()), abs=0.02)  # minimisation rounds costs to 1/1024
    assert path is None or expected[tuple(path.words)] == pytest.approx(cost, abs=0.02)


def test_the_ctc_topology_accepts_each_labelling_of_a_transcript_exactly_once():
    hmms = make_hmms(ctc(), np.random.default_rng(0), context=False)
    lexicon = FstBuilder()  # a blank may come first, and then follows each label from within its HMM
    lexicon.add([0, 0, 1, 2, 3], [1, 1, 2, 3, 4], [0, SIL, A, B, B], [0, 0, 1, 0, 0], 0)
    fst = training_graphs(lexicon.build(0, final_costs(5, [4])), [[1]], hmms).fst
    paths = [(0, ())]
    for _ in range(7):
        paths = [
            (arc["target"], (*pdfs, hmms.pdf_of[arc["ilabel"]]))
            for state, pdfs in paths
            for arc in fst.arcs[fst.offsets[state] : fst.offsets[state + 1]]
        ]
    blank, a, b = (hmms.pdf_of[hmms.labels(hmms.topology.first_state[[phone]], 0, 0)[0]] for phone in (SIL, A, B))
    expected = [
        pdfs
        for pdfs in itertools.product((blank, a, b), repeat=7)
        if [pdf for pdf, _ in itertools.groupby(pdfs) if pdf != blank] == [a, b, b]
    ]
    assert sorted(pdfs for state, pdfs in paths if np.isfinite(fst.final[state])) == sorted(expected)


def test_a_fenone_is_one_pdf_in_every_phone_that_uses_it():
    hmms = make_hmms(fenones("bakis"), np.random.default_rng(0), context=False)
    pdfs = hmms.pdf_of[hmms.labels(np.arange(len(hmms.topology.phone)), 0, 0)]
    assert hmms.tree.num_pdfs == 5
    assert len(set(zip(hmms.topology.classes.tolist(), pdfs.tolist(), strict=True))) == 5
