"""G, a back-off language model as a transducer: a state for each history, and #0 on back-off arcs."""

import math

import numpy as np

from fenone.base.errors import FenoneError, Source, examples
from fenone.base.log import log
from fenone.fst.arrays import Fst, FstBuilder, final_costs
from fenone.fst.openfst import sort_arcs
from fenone.lang.arpa import Arpa, Ngrams
from fenone.lang.symbols import BACKOFF, END, EPSILON, START, Symbols

_TO_COST = -math.log(10)
_MARKS = (START, END, "<unk>")  # toolkits and lexicons spell these in either case


class NgramIndex:
    """Numbers the n-grams from 1, by order, and finds them again; 0 is the empty history."""

    def __init__(self, vocabulary_size: int) -> None:
        self._size, self.count = vocabulary_size, 1
        self._keys: list[np.ndarray] = []

    def add_order(self, histories: np.ndarray, words: np.ndarray) -> np.ndarray:
        """Returns the rows in the order of their numbers, without repeats."""
        keys, rows = np.unique(histories * self._size + words, return_index=True)
        self._keys.append(np.append(keys, np.iinfo(np.int64).max))
        self.count += len(rows)
        return rows

    def find(self, ngrams: np.ndarray) -> np.ndarray:
        """The number of each row of words, or -1."""
        found, first = np.zeros(len(ngrams), np.int64), 1
        for keys, words in zip(self._keys, ngrams.T, strict=False):
            wanted = found * self._size + words
            rows = np.searchsorted(keys, wanted)
            found = np.where((found >= 0) & (keys[rows] == wanted), first + rows, -1)
            first += len(keys) - 1
        return found

    def longest_suffix(self, ngrams: np.ndarray) -> np.ndarray:
        found = np.zeros(len(ngrams), np.int64)
        for skip in range(ngrams.shape[1] - 1, 0, -1):
            longer = self.find(ngrams[:, skip:])
            found = np.where(longer >= 0, longer, found)
        return found


def _word_ids(model: Arpa, words: Symbols, source: Source) -> tuple[np.ndarray, list[str]]:
    """Each word's id in `words` or -1, and the words that get -1."""
    listed = set(model.vocabulary)
    unused = {word.casefold(): word for word in words.ids if word not in listed}
    known = {word: number for word, number in words.ids.items() if word not in (EPSILON, BACKOFF)}
    for word in model.vocabulary:
        if word not in known and word.casefold() in _MARKS and word.casefold() in unused:
            spelling = unused.pop(word.casefold())
            known[word] = known[spelling]
            log.info(f"note: {word} in {source} is taken as {spelling}")
    ids = np.array([known.get(word, -1) for word in model.vocabulary], np.int64)
    dropped = [word for word in model.vocabulary if word not in known]
    kept = sum(word in known and word.casefold() not in _MARKS for word in model.vocabulary)
    if sum(word.casefold() in unused for word in dropped) > kept:
        cause = f"most of its words ({examples(dropped)}) differ from the lexicon's in letter case"
        raise FenoneError(cause, source, remedy="Use the same case in both")
    if not kept or known[END] not in ids[model.orders[0].words]:
        raise FenoneError(f"it has no word of the lexicon, or no {END}", source, remedy="Give a model for this lexicon")
    return ids, dropped


def _usable(ngrams: Ngrams, ids: np.ndarray, start: int, end: int) -> np.ndarray:
    words = ids[ngrams.words]
    return (words >= 0).all(axis=1) & (words[:, 1:] != start).all(axis=1) & (words[:, :-1] != end).all(axis=1)


def grammar_fst(model: Arpa, words: Symbols, source: Source = "the language model") -> tuple[Fst, list[str]]:
    """G, and the model's words that it leaves out because `words` lacks them."""
    if missing := [symbol for symbol in (BACKOFF, START, END) if symbol not in words.ids]:
        raise FenoneError(f"words.txt lacks {missing[0]}", remedy="Make it with utils/prepare_lang.sh")
    ids, dropped = _word_ids(model, words, source)
    start, end = words.ids[START], words.ids[END]
    index = NgramIndex(len(words.names))
    zero = np.zeros(1, np.int64)
    parts = [(zero - 1, zero, zero, zero * 0.0, zero * 0.0)]
    for order, ngrams in enumerate(model.orders, 1):
        usable = np.flatnonzero(_usable(ngrams, ids, start, end))
        histories = index.find(ids[ngrams.words[usable, :-1]])
        if orphans := int((histories < 0).sum()):
            log.warning(f"{source}: {orphans} {order}-grams are skipped, because their histories are not listed")
        usable, histories = usable[histories >= 0], histories[histories >= 0]
        rows = index.add_order(histories, ids[ngrams.words[usable, -1]])
        if repeats := len(usable) - len(rows):
            log.warning(f"{source}: {repeats} {order}-grams are listed twice; the first of each is used")
        chosen, spelled = usable[rows], ids[ngrams.words[usable[rows]]]
        backoffs = ngrams.backoffs[chosen] if order < len(model.orders) else np.zeros(len(chosen))
        parts.append(
            (histories[rows], spelled[:, -1], index.longest_suffix(spelled), ngrams.logprobs[chosen], backoffs)
        )
    history, word, suffix, logprob, backoff = (np.concatenate(column) for column in zip(*parts, strict=True))

    # An n-gram that nothing continues needs no state: reaching it backs off at once.
    is_state = np.bincount(history[1:], minlength=index.count) > 0
    home, detour = np.arange(index.count), np.zeros(index.count)
    while len(moving := np.flatnonzero(~is_state[home])):
        detour[moving] += backoff[home[moving]]
        home[moving] = suffix[home[moving]]
    state = np.cumsum(is_state) - 1

    first = max(int(index.find(np.array([[start]]))[0]), 0)
    weight = _TO_COST * (logprob + detour)
    arcs = np.flatnonzero((word != start) & (word != end) & np.isfinite(weight))[1:]
    ends, backs = np.flatnonzero(word == end), np.flatnonzero(is_state)[1:]
    back_weight = _TO_COST * (backoff + detour[suffix])
    backs = backs[np.isfinite(back_weight[backs])]
    builder = FstBuilder()
    builder.add(state[history[arcs]], state[home[arcs]], word[arcs], word[arcs], weight[arcs])
    builder.add(state[backs], state[home[suffix[backs]]], words.ids[BACKOFF], 0, back_weight[backs])
    initial, count = int(state[home[first]]), int(state[-1]) + 1
    if detour[first]:
        builder.add(count, initial, words.ids[BACKOFF], 0, _TO_COST * detour[first])
        initial, count = count, count + 1
    final = final_costs(count, state[history[ends]], _TO_COST * logprob[ends])
    return sort_arcs(builder.build(initial, final), "ilabel"), dropped
