"""The graphs that the losses sum over, from acceptors that read label + 1 on each frame.

An acceptor has one path for each sequence, and all arcs into a state read the same label.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from fenone.base.arrays import offsets_of
from fenone.fst.arrays import Fst, FstBuilder, final_costs
from fenone.methods.hmm_map.bigram import EDGE
from fenone.search.graph import SearchGraph


def chain(labels: np.ndarray) -> Fst:
    """These labels in turn, each for one frame or more."""
    builder, states = FstBuilder(), np.arange(1, len(labels) + 1)
    builder.add([states, states - 1], states, labels + 1, 0, 0)
    return builder.build(0, final_costs(len(labels) + 1, len(labels)))


def any_labels(count: int) -> Fst:
    builder, states = FstBuilder(), np.arange(1, count + 1)
    builder.add(np.arange(count + 1)[:, None], states, states, 0, 0)
    return builder.build(0, final_costs(count + 1, states))


def fewest_frames(graph: SearchGraph) -> float:
    """Infinite if it accepts nothing."""
    if graph.start < 0:
        return np.inf
    ends = graph.source.astype(np.int32), graph.arcs["target"].astype(np.int32)
    links = csr_array((np.ones(len(graph.source)), ends), shape=(len(graph.final),) * 2)
    return dijkstra(links, indices=graph.start, unweighted=True)[np.isfinite(graph.final)].min(initial=np.inf)


def ctc_graph(acceptor: Fst) -> SearchGraph:
    """Label c reads column c."""
    return SearchGraph.of(acceptor, acceptor.arcs["ilabel"] - 1)


def hmm_graph(acceptor: Fst, q: np.ndarray) -> SearchGraph:
    """With the costs of q. Label c reads column 2c on its first frame, and 2c + 1 on later ones.

    A label is left once for each time that it is entered, so the first column can take in the probability of leaving
    and the second that of staying. Training then changes no graph, and the columns' occupancies give every gradient.
    """
    labels, arcs = acceptor.arcs["ilabel"] - 1, acceptor.arcs.copy()
    last = np.full(acceptor.num_states, EDGE)
    last[arcs["target"]] = labels
    before = last[acceptor.source]
    with np.errstate(divide="ignore"):
        arcs["weight"] = np.where(before == labels, 0, -np.log(q[before, labels]))
        final = acceptor.final - np.log(q[last, EDGE]).astype(np.float32)
    kept = np.isfinite(arcs["weight"])
    weighed = Fst(acceptor.start, final, offsets_of(kept)[acceptor.offsets], arcs[kept])
    return SearchGraph.of(weighed, (2 * labels + (before == labels))[kept])
