"""The gamma layer: an acoustic model whose scores are log posteriors, given the whole utterance and a graph."""

import functools
from typing import TYPE_CHECKING

import numpy as np

from fenone.base.log import warn_once
from fenone.base.records import record
from fenone.fst.arrays import ARC, Fst
from fenone.hmm.hmms import Hmms, enters_phone
from fenone.search.forward_backward import ForwardBackward, Gammas
from fenone.search.graph import SearchGraph
from fenone.search.options import Pruning

if TYPE_CHECKING:
    from scipy import sparse

    from fenone.search.word_gammas import WordGammas
    from fenone.system.acoustic import Acoustic

BETWEEN_WORDS, IN_WORD, BEGINS_WORD = range(3)  # the places of a phone

_LEAST_LINK = 1e-6  # word gammas leave out arcs with a smaller posterior

Groups = tuple[np.ndarray, int]  # the group of each label, and their number


@record
class LayerGraph:
    """What a gamma layer sums over, and the meaning of its labels."""

    hmms: Hmms
    start: int
    final: np.ndarray
    offsets: np.ndarray
    arcs: np.ndarray
    set_of_phone: np.ndarray  # a set holds a phone's variants by stress and place
    set_names: tuple[str, ...]
    words: tuple[str, ...]
    places: np.ndarray | None  # by phone; None if the phones do not tell where words begin

    def __post_init__(self) -> None:
        arcs, states = self.arcs, len(self.final)
        limits = {"target": states, "ilabel": self.hmms.num_labels, "olabel": len(self.words)}
        if not (
            arcs.dtype == ARC
            and 0 <= self.start < states == len(self.offsets) - 1
            and (self.offsets[0], self.offsets[-1]) == (0, len(arcs))
            and np.diff(self.offsets).min() >= 0
            and all(0 <= arcs[name].min() <= arcs[name].max() < limit for name, limit in limits.items())
        ):
            raise ValueError("the graph's arrays do not fit together")

    @functools.cached_property
    def summer(self) -> ForwardBackward:
        fst = Fst(self.start, self.final, self.offsets, self.arcs)
        return ForwardBackward(SearchGraph.of(fst, self.hmms.pdf_of[self.arcs["ilabel"]]))

    @functools.cached_property
    def word_gammas(self) -> "WordGammas":
        from fenone.search.word_gammas import WordGammas  # SciPy is slow to import

        assert self.places is not None
        place = self.places[self.hmms.phone_of]
        begins = (place == BEGINS_WORD) & enters_phone(np.arange(len(place)))
        return WordGammas(self.summer.graph, begins, place != BETWEEN_WORDS)

    def groups(self, level: str) -> Groups:
        """Of "phones", "sets" or "pdfs". A label knows its phone even where phones share its pdf."""
        hmms = self.hmms
        if level == "pdfs":
            return hmms.pdf_of, hmms.tree.num_pdfs
        if level == "sets":
            return self.set_of_phone[hmms.phone_of], len(self.set_names)
        return hmms.phone_of, hmms.topology.num_phones


@record
class GammaLayer:
    """Scores are log(gamma + floor). An output's gamma is that of a group of labels, or its `shares` of several."""

    below: "Acoustic"
    graph: LayerGraph
    group_of: np.ndarray  # by label
    shares: np.ndarray | None  # [groups, outputs] float32 P(output | group)
    scale: float
    floor: float
    pruning: Pruning | None

    def __post_init__(self) -> None:
        hmms = self.graph.hmms
        if self.below.num_pdfs != hmms.tree.num_pdfs or len(self.group_of) != hmms.num_labels or not self.floor > 0:
            raise ValueError("the gamma layer does not fit the model below it")

    @property
    def num_pdfs(self) -> int:
        return self._groups[1] if self.shares is None else self.shares.shape[1]

    @property
    def num_parameters(self) -> int:
        return self.below.num_parameters

    @property
    def subsampling(self) -> int:
        return self.below.subsampling

    @property
    def _groups(self) -> Groups:
        return self.group_of, int(self.group_of.max()) + 1

    def _run(self, scores: np.ndarray, groups: Groups, least_link: float = np.inf) -> Gammas:
        summer = self.graph.summer
        by_arc = groups[0].clip(0)[summer.graph.label], groups[1]
        found = summer.run(scores, self.scale, self.pruning, groups=by_arc, least_link=least_link, partial=True)
        if found.log_total == -np.inf:
            warn_once("no path of the gamma layer's graph is as long as an utterance, so its gammas are all zero")
        return found

    def gammas(self, features: np.ndarray, level: str = "outputs") -> np.ndarray:
        """[rows, columns] posteriors of the layer's "outputs", or of a level of `LayerGraph.groups`."""
        scores = self.below.scores(features)
        return self.outputs(scores) if level == "outputs" else self._run(scores, self.graph.groups(level)).occupancy

    def outputs(self, scores: np.ndarray) -> np.ndarray:
        """The outputs' gammas, from the scores of the model below."""
        gammas = self._run(scores, self._groups).occupancy
        return gammas if self.shares is None else gammas @ self.shares

    def sets_and_words(self, features: np.ndarray) -> tuple[np.ndarray, "sparse.csr_array"]:
        """[rows, phone sets] and [rows, words] gammas. The graph must have `places`."""
        found = self._run(self.below.scores(features), self.graph.groups("sets"), _LEAST_LINK)
        return found.occupancy, self.graph.word_gammas.of(found.links, len(found.occupancy), len(self.graph.words))

    def floored(self, gammas: np.ndarray) -> np.ndarray:
        scores = gammas + np.float32(self.floor)
        return np.log(scores, out=scores)

    def scores(self, features: np.ndarray, pdfs: np.ndarray | None = None) -> np.ndarray:
        gammas = self.gammas(features)
        return self.floored(gammas if pdfs is None else gammas[:, pdfs])
