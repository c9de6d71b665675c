"""L, the transducer from phones to words."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from fenone.fst.arrays import Fst, FstBuilder, final_costs
from fenone.fst.openfst import sort_arcs

Entry = tuple[int, float, tuple[int, ...]]  # word, cost, phones

_NEARLY_ONE = 0.99  # so that silence wins a tie with a word's last state, where both emit CTC's blank


def disambiguation_numbers(pronunciations: Sequence[tuple[Hashable, ...]]) -> list[int]:
    """For each pronunciation the n of the #n that must end it; 0 unless it equals or begins another."""
    counts = Counter(pronunciations)
    prefixes = {phones[:length] for phones in counts for length in range(1, len(phones))}
    used: Counter[tuple[Hashable, ...]] = Counter()
    numbers = []
    for phones in pronunciations:
        used[phones] += counts[phones] > 1 or phones in prefixes
        numbers.append(used[phones])
    return numbers


def with_symbols(entries: Sequence[Entry], numbers: Sequence[int], phone_ids: Mapping[str, int]) -> list[Entry]:
    """Each ended by the #n of its number."""
    return [
        (word, cost, (*labels, phone_ids[f"#{number}"]) if number else labels)
        for (word, cost, labels), number in zip(entries, numbers, strict=True)
    ]


def lexicon_fst(
    entries: Sequence[Entry],
    silence: tuple[int, ...],
    sil_prob: float | None,
    backoff: tuple[int, int] | None = None,
    edges: Sequence[int] = (),
) -> Fst:
    """Any sequence of words, with the labels `silence` before it and after each word at `sil_prob`.

    With None, silence is optional and free.
    `backoff` is #0 as a phone and as a word; it is passed through between words.
    `edges` are the labels that begin and end every sentence, if there are any.
    """
    start, between, before_silence = 0, 1, 2
    without, with_silence = (_NEARLY_ONE, 1.0) if sil_prob is None else (1 - sil_prob, sil_prob)
    ends = [(state, -math.log(p)) for state, p in ((between, without), (before_silence, with_silence)) if p > 0]
    arcs: list[tuple[int, int, int, int, float]] = [
        (start, state, edges[0] if edges else 0, 0, cost) for state, cost in ends
    ]
    count = 3

    def chain(state: int, labels: tuple[int, ...], word: int, cost: float, exits: list[tuple[int, float]]) -> None:
        nonlocal count
        for label in labels[:-1]:
            arcs.append((state, count, label, word, cost))
            state, word, cost, count = count, 0, 0.0, count + 1
        arcs.extend((state, target, labels[-1], word, cost + extra) for target, extra in exits)

    chain(before_silence, silence, 0, 0.0, [(between, 0.0)])
    for word, cost, phones in entries:
        chain(between, phones, word, cost, ends)
    if backoff is not None:
        arcs.append((between, between, *backoff, 0.0))
    last = between
    if edges:
        arcs.append((between, count, edges[1], 0, 0.0))
        last, count = count, count + 1
    builder = FstBuilder()
    builder.add(*np.array(arcs).T)
    return sort_arcs(builder.build(start, final_costs(count, last)), "olabel")
