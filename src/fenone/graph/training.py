"""Graphs of transcripts. A batch goes through the compiler as one FST, so OpenFst is called once a step."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import kaldifst
import numpy as np

from fenone.base.arrays import offsets_of, owners, ranges
from fenone.base.kernel import kernel
from fenone.fst import openfst
from fenone.fst.arrays import Fst, FstBuilder, final_costs
from fenone.graph.compiler import add_context, drop_disambiguation
from fenone.graph.self_loops import add_self_loops
from fenone.hmm.hmms import Hmms, enters_phone
from fenone.hmm.topology import EXIT, TransitionCosts


@dataclass(frozen=True)
class TrainingGraphs:
    """Epsilon-free graphs side by side in one FST, with the lexicon's costs but not the HMMs'."""

    fst: Fst
    first_state: np.ndarray  # [graphs + 1] offsets; a graph starts in its first state, and may have none

    def costs(self, hmms: Hmms, costs: TransitionCosts) -> tuple[np.ndarray, np.ndarray]:
        """Arc costs and final costs with these transitions, so that training them recompiles nothing."""
        arcs = self.fst.arcs
        entered = hmms.state_of[arcs["ilabel"]]
        state_at = np.full(self.fst.num_states, -1)
        state_at[arcs["target"]] = entered
        left = state_at[self.fst.source]
        exit_cost = np.append(costs.branch[:, EXIT], 0)  # a start state, marked -1, has no phone to leave
        inside = costs.branch[left, hmms.topology.position[entered]] + costs.leave[entered]
        inside = np.where(left == entered, costs.loop[entered], inside)
        between = exit_cost[left] + costs.entry[entered] + costs.leave[entered]
        return arcs["weight"] + np.where(enters_phone(arcs["ilabel"]), between, inside), self.fst.final + exit_cost[
            state_at
        ]


@kernel
def _separate(
    offsets: np.ndarray, targets: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Copy what each start reaches. Returns the copies' old states, their arcs' new targets, and offsets."""
    copy_of = np.full(len(offsets) - 1, -1)
    old, new_targets = [0][:0], [0][:0]
    first = np.zeros(len(starts) + 1, np.int64)
    for graph in range(len(starts)):
        done = len(old)
        if starts[graph] >= 0:
            copy_of[starts[graph]] = done
            old.append(starts[graph])
        while done < len(old):
            for arc in range(offsets[old[done]], offsets[old[done] + 1]):
                if copy_of[targets[arc]] < first[graph]:
                    copy_of[targets[arc]] = len(old)
                    old.append(targets[arc])
                new_targets.append(copy_of[targets[arc]])
            done += 1
        first[graph + 1] = done
    return np.array(old), np.array(new_targets), first


def _side_by_side(fst: Fst, starts: np.ndarray) -> tuple[Fst, np.ndarray]:
    old, targets, first = _separate(fst.offsets, fst.arcs["target"].astype(np.int64), starts)
    counts = np.diff(fst.offsets)[old]
    arcs = fst.arcs[ranges(fst.offsets[old], counts)]
    arcs["target"] = targets
    return Fst(0, fst.final[old], offsets_of(counts), arcs), first


def _transcript_union(transcripts: Sequence[Sequence[int]], marker: int) -> Fst:
    """A chain for each transcript. Its first arc reads `marker` and writes its number, from 1."""
    first = offsets_of([len(words) + 1 for words in transcripts])
    labels = np.array([label for words in transcripts for label in (marker, *words)])
    nodes, opens = np.arange(first[-1]), labels == marker
    builder = FstBuilder()
    builder.add(np.where(opens, 0, nodes), nodes + 1, labels, np.where(opens, owners(first) + 1, 0), 0)
    return builder.build(0, final_costs(first[-1] + 1, first[1:]))


def _after_marker(lexicon: Fst, phone: int, word: int) -> Fst:
    arcs = np.append(lexicon.arcs, np.array([(phone, word, 0, lexicon.start)], lexicon.arcs.dtype))
    return Fst(
        lexicon.num_states, np.append(lexicon.final, np.float32("inf")), np.append(lexicon.offsets, len(arcs)), arcs
    )


def training_graphs(lexicon: Fst, transcripts: Sequence[Sequence[int]], hmms: Hmms) -> TrainingGraphs:
    """The state sequences of each transcript, under a lexicon without disambiguation symbols."""
    # A disambiguation symbol before each transcript keeps the graphs apart through every step.
    phone_marker = max(hmms.topology.num_phones, int(lexicon.arcs["ilabel"].max()) + 1)
    word_marker = max(int(lexicon.arcs["olabel"].max()), *(max(words, default=0) for words in transcripts)) + 1
    marked = openfst.to_native(_after_marker(lexicon, phone_marker, word_marker), "olabel")
    phones = openfst.compose(marked, openfst.to_native(_transcript_union(transcripts, word_marker)))
    openfst.remove_epsilons(phones)
    starts, fst = np.full(len(transcripts), -1), FstBuilder().build(-1, np.empty(0))
    free = hmms.topology.costs(0.0, 0.0)
    if phones.num_states:
        h, in_context = add_context(phones, [phone_marker], hmms, free)
        native = openfst.compose(openfst.to_native(drop_disambiguation(h, hmms), "olabel"), in_context)
        openfst.remove_epsilons(native)
        if native.num_states:
            fst = add_self_loops(openfst.from_native(native), hmms, free, most_copied=np.inf)
            opening = fst.arcs[fst.offsets[fst.start] : fst.offsets[fst.start + 1]]
            starts[opening["olabel"] - 1] = opening["target"]
    return TrainingGraphs(*_side_by_side(fst, starts))


def pdf_acceptors(graphs: TrainingGraphs, hmms: Hmms) -> list[Fst]:
    """For each graph, one path for each of its sequences of pdfs, and no costs. An arc's label is its pdf + 1.

    A sum over a graph's own paths would count a sequence twice if two choices of pronunciations gave it.
    """
    fst, first, opening = graphs.fst, graphs.first_state, hmms.tree.num_pdfs + 1
    labels, present = hmms.pdf_of[fst.arcs["ilabel"]] + 1, np.flatnonzero(np.diff(first))
    starts = np.full(len(first) - 1, -1)
    if len(present):
        builder = FstBuilder()
        builder.add(fst.source, fst.arcs["target"], labels, labels, 0)
        builder.add(fst.num_states, first[present], opening + present, opening + present, 0)
        union = builder.build(fst.num_states, final_costs(fst.num_states + 1, np.flatnonzero(np.isfinite(fst.final))))
        fst = openfst.from_native(kaldifst.determinize(openfst.to_native(union)))
        arcs = fst.arcs[fst.offsets[fst.start] : fst.offsets[fst.start + 1]]
        starts[arcs["ilabel"] - opening] = arcs["target"]
    fst, first = _side_by_side(fst, starts)

    def cut(start: int, stop: int) -> Fst:
        offsets = fst.offsets[start : stop + 1]
        arcs = fst.arcs[offsets[0] : offsets[-1]].copy()
        arcs["target"] -= start
        return Fst(0 if stop > start else -1, fst.final[start:stop].copy(), offsets - offsets[0], arcs)

    return list(itertools.starmap(cut, itertools.pairwise(first.tolist())))
