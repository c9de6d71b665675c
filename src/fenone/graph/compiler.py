"""From phones to HMM states: H∘C∘LG for any topology and tree.

As in Kaldi, H has no self-loops, so that the graph determinises and minimises well; they are added last.
"""

from collections.abc import Sequence

import numpy as np

from fenone.base.arrays import ranges
from fenone.base.errors import FenoneError
from fenone.fst import openfst
from fenone.fst.arrays import Fst, FstBuilder, final_costs
from fenone.hmm.hmms import Hmms, later_frame
from fenone.hmm.topology import EXIT, TransitionCosts

_MOST_COPIED_ARCS = 8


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


def expand_phones(
    phones: openfst.Native, disambiguation: Sequence[int], hmms: Hmms, costs: TransitionCosts
) -> openfst.Native:
    """H∘C∘`phones`, without self-loops."""
    in_context, meanings = openfst.add_context(phones, list(disambiguation), 3 if hmms.tree.has_context else 1)
    return openfst.compose(openfst.to_native(_hmm_transducer(hmms, meanings, costs), "olabel"), in_context)


def drop_disambiguation(native: openfst.Native, hmms: Hmms) -> Fst:
    fst = openfst.from_native(native)
    fst.arcs["ilabel"][fst.arcs["ilabel"] >= hmms.num_labels] = 0
    return fst


def add_self_loops(fst: Fst, hmms: Hmms, costs: TransitionCosts, most_copied: float = _MOST_COPIED_ARCS) -> Fst:
    """Split each state by the unit that enters it, and give each part that unit's loop.

    The parts copy the state's arcs or, if it has more than `most_copied`, lead to them by an epsilon.
    """
    arcs, degree = fst.arcs, np.diff(fst.offsets)
    entering = arcs["target"].astype(np.int64) * hmms.num_labels + later_frame(arcs["ilabel"])
    keys = np.unique(np.append(entering, fst.start * hmms.num_labels))
    crowded = (np.bincount(keys // hmms.num_labels, minlength=fst.num_states) > 1) & (degree > most_copied)
    keys = np.union1d(keys, np.flatnonzero(crowded) * hmms.num_labels)
    old, label = np.divmod(keys, hmms.num_labels)
    parts, refers = np.arange(len(keys)), crowded[old] & (label > 0)

    builder = FstBuilder()
    loop, leave = (np.append(0, each[hmms.state_of[1:]]) for each in (costs.loop, costs.leave))
    looping = parts[(label > 0) & np.isfinite(loop[label])]
    builder.add(looping, looping, label[looping], 0, loop[label[looping]])
    builder.add(parts[refers], np.searchsorted(keys, old[refers] * hmms.num_labels), 0, 0, 0)
    counts = np.where(refers, 0, degree[old])
    copied = ranges(fst.offsets[old], counts)
    ilabel, olabel, weight = (arcs[name][copied] for name in ("ilabel", "olabel", "weight"))
    builder.add(parts.repeat(counts), np.searchsorted(keys, entering)[copied], ilabel, olabel, weight + leave[ilabel])
    start = int(np.searchsorted(keys, fst.start * hmms.num_labels))
    return builder.build(start, np.where(refers, np.inf, fst.final[old]))


def decoding_graph(
    lexicon: Fst, grammar: Fst, disambiguation: Sequence[int], hmms: Hmms, costs: TransitionCosts
) -> Fst:
    """HCLG, from a lexicon with disambiguation symbols."""
    native = openfst.compose(openfst.to_native(lexicon, "olabel"), openfst.to_native(grammar))
    if not native.num_states:
        raise FenoneError("the lexicon and G.fst have no sentence in common", remedy="Run format_lm.sh on this lang")
    openfst.determinize(native)
    openfst.minimize(native)
    native = expand_phones(native, disambiguation, hmms, costs)
    openfst.determinize(native)
    native = openfst.to_native(drop_disambiguation(native, hmms))
    openfst.minimize(native)
    fst = openfst.from_native(native)
    del native  # the largest graphs need its memory for the next step
    return add_self_loops(fst, hmms, costs)
