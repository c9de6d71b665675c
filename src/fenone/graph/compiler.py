"""From phones to HMM states: H∘C∘LG for any topology and tree.

As in Kaldi, H has no self-loops, so that the graph determinises and minimises well; they are added last.
"""

from collections.abc import Sequence

import numpy as np

from fenone.base.arrays import ranges
from fenone.base.errors import FenoneError
from fenone.fst import openfst
from fenone.fst.arrays import Fst, FstBuilder, final_costs
from fenone.fst.minimize import minimize
from fenone.graph.determinize import compose_and_determinize
from fenone.graph.self_loops import add_self_loops
from fenone.hmm.hmms import Hmms, later_frame
from fenone.hmm.topology import EXIT, TransitionCosts


def _hmm_transducer(hmms: Hmms, meanings: list[list[int]], costs: TransitionCosts) -> Fst:
    """H, from our labels to the context labels whose `meanings` are given.

    Disambiguation symbols get input labels from `hmms.num_labels` up.
    """
    topology = hmms.topology
    in_context = np.array([label for label, meaning in enumerate(meanings) if meaning and max(meaning) > 0], np.int64)
    symbols = np.setdiff1d(np.arange(1, len(meanings)), in_context)
    triples = [meanings[label] if len(meanings[label]) == 3 else [0, *meanings[label], 0] for label in in_context]
    left, phone, right = np.array(triples, np.int64).reshape(-1, 3).T
    if max(left.max(initial=0), phone.max(initial=0)) >= topology.num_phones or not topology.sizes[phone].all():
        raise FenoneError("the lexicon has a phone that the model lacks", remedy="Use a lang with the model's phones")
    sizes = topology.sizes[phone]
    states = ranges(topology.first_state[phone], sizes)
    labels = hmms.labels(states, left.repeat(sizes), right.repeat(sizes))

    # Phones meet in a hub. Under `no_repeat` there is one for each last pdf, which the next phone must avoid.
    exits, entries = (np.flatnonzero(np.isfinite(costs.branch[states, EXIT])), np.flatnonzero(topology.entry[states]))
    last_pdf = hmms.pdf_of[labels[exits]] if topology.no_repeat else np.full(len(exits), -1)
    barred = np.union1d(-1, last_pdf)
    nodes = len(barred) + np.arange(len(states))
    builder = FstBuilder()
    for hub, pdf in enumerate(barred):
        allowed = entries[hmms.pdf_of[labels[entries]] != pdf]
        builder.add(
            hub, nodes[allowed], labels[allowed], in_context.repeat(sizes)[allowed], costs.entry[states[allowed]]
        )
        builder.add(hub, hub, hmms.num_labels + np.arange(len(symbols)), symbols, 0)
    builder.add(nodes[exits], np.searchsorted(barred, last_pdf), 0, 0, costs.branch[states[exits], EXIT])
    sources, positions = np.nonzero(np.isfinite(costs.branch[states, :EXIT]))
    targets = sources - topology.position[states[sources]] + positions
    builder.add(
        nodes[sources], nodes[targets], later_frame(labels[targets]), 0, costs.branch[states[sources], positions]
    )
    return builder.build(0, final_costs(len(barred) + len(states), np.arange(len(barred))))


def add_context(
    phones: openfst.Native, disambiguation: Sequence[int], hmms: Hmms, costs: TransitionCosts
) -> tuple[Fst, openfst.Native]:
    """H, and C∘`phones`."""
    in_context, meanings = openfst.add_context(phones, list(disambiguation), 3 if hmms.tree.has_context else 1)
    return _hmm_transducer(hmms, meanings, costs), in_context


def drop_disambiguation(fst: Fst, hmms: Hmms) -> Fst:
    """In place."""
    fst.arcs["ilabel"][fst.arcs["ilabel"] >= hmms.num_labels] = 0
    return fst


def decoding_graph(
    lexicon: Fst, grammar: Fst, disambiguation: Sequence[int], hmms: Hmms, costs: TransitionCosts
) -> Fst:
    """HCLG, from a lexicon with disambiguation symbols.

    Each result takes the name of the one before, whose memory the largest graphs need back at once.
    """
    graph = openfst.compose(openfst.to_native(lexicon, "olabel"), openfst.to_native(grammar))
    if not graph.num_states:
        raise FenoneError("the lexicon and G.fst have no sentence in common", remedy="Run format_lm.sh on this lang")
    openfst.determinize(graph)
    graph = openfst.from_native(graph)
    openfst.release_memory()
    graph = openfst.to_native(minimize(graph))
    h, graph = add_context(graph, disambiguation, hmms, costs)
    graph = openfst.from_native(graph)
    openfst.release_memory()
    # With H and LG minimal, minimising the result would save about one state in a hundred.
    graph = compose_and_determinize(minimize(h), graph)
    return add_self_loops(drop_disambiguation(graph, hmms), hmms, costs)
