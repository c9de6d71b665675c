"""The one tree builder: questions from clustered phones, greedy splits, then merges of close leaves."""

import dataclasses
import heapq
from collections.abc import Sequence

import numpy as np

from fenone.base.arrays import sum_by
from fenone.base.log import log
from fenone.hmm.clustering import best_question, merge_losses, merge_order
from fenone.hmm.topology import Topology
from fenone.hmm.tree import CLASS, LEAF, Root, Tree, assign_roots, events_of
from fenone.hmm.tree_stats import TreeStats

PhoneSet = tuple[int, ...]

_VARIANCE_FLOOR = 0.01  # of the variance of all frames


def cluster_phones(stats: TreeStats, topology: Topology, sets: Sequence[PhoneSet]) -> list[PhoneSet]:
    """Every cluster that arises as `sets` are merged bottom-up.

    They are clustered three times: by their beginnings, which colour the phone before them, by their
    middles, and by their ends, which colour the phone after.
    """
    set_of = np.full(topology.num_phones, -1)
    for number, phones in enumerate(sets):
        set_of[list(phones)] = number
    states = stats.contexts[:, 0]
    phone, floor = topology.phone[states], _VARIANCE_FLOOR * stats.variance()
    last = topology.sizes[phone] - 1
    clusters = list(sets)
    for position in (0, last // 2, last):
        chosen = (topology.position[states] == position) & (set_of[phone] >= 0)
        members = list(sets)
        for kept, absorbed in merge_order(sum_by(set_of[phone[chosen]], stats.rows[chosen], len(sets)), floor)[0]:
            members[kept] += members[absorbed]
            clusters.append(members[kept])
    return clusters


def _question_table(topology: Topology, phone_sets: Sequence[PhoneSet]) -> tuple[np.ndarray, np.ndarray]:
    classes = int(topology.class_id.max()) + 1
    private = int(topology.class_id[~topology.shared].max(initial=-1)) + 1
    about_phones = sorted({tuple(sorted(phones)) for phones in phone_sets}, key=lambda each: (-len(each), each))
    about_classes = [tuple(range(last + 1)) for last in range(private)] + [(each,) for each in range(1, private)]
    questions = np.zeros((len(about_phones) + len(about_classes) + 1, max(topology.num_phones, classes)), bool)
    for row, members in zip(questions, about_phones + about_classes, strict=False):
        row[list(members)] = True
    asks = np.zeros((CLASS + 1, len(questions)), bool)
    asks[:CLASS, : len(about_phones)] = asks[CLASS, len(about_phones) :] = True
    return questions, asks


def split_tree(
    stats: TreeStats,
    topology: Topology,
    roots: Sequence[Root],
    phone_sets: Sequence[PhoneSet],
    max_leaves: int,
    min_gain: float,
    min_count: float,
) -> tuple[Tree, float]:
    """Make the best split anywhere, again and again. Returns the tree and the least gain that was taken.

    Nodes are numbered as they are made, so a tree with fewer leaves is the start of one with more.
    """
    root_of, splits = assign_roots(topology, roots)
    events = events_of(topology, *stats.contexts.T)
    questions, asks = _question_table(topology, phone_sets)
    floor = _VARIANCE_FLOOR * stats.variance()
    nodes = [[LEAF, 0, 0, 0] for _ in splits]  # key, question, no, yes
    offers: list[tuple[float, int, int, int, np.ndarray]] = []

    def offer(node: int, rows: np.ndarray) -> None:
        gain, key, question = best_question(stats.rows, events, rows, questions, asks, floor, float(min_count))
        if key >= 0 and gain > min_gain:
            heapq.heappush(offers, (-gain, node, key, question, rows))

    for root in np.flatnonzero(splits).tolist():
        offer(root, np.flatnonzero(root_of[stats.contexts[:, 0]] == root))
    gains: list[float] = []
    while offers and len(splits) + len(gains) < max_leaves:
        loss, node, key, question, rows = heapq.heappop(offers)
        gains.append(-loss)
        nodes[node] = [key, question, len(nodes), len(nodes) + 1]
        yes = questions[question, events[rows, key]]
        for part in (rows[~yes], rows[yes]):
            nodes.append([LEAF, 0, 0, 0])
            offer(len(nodes) - 1, part)
    log.debug(f"{len(gains)} splits gain {sum(gains) / stats.rows[:, 0].sum():.3f} in log-likelihood per frame")
    table = np.array(nodes, np.int64)
    is_leaf = table[:, 0] == LEAF
    pdf = np.where(is_leaf, np.cumsum(is_leaf) - 1, -1)
    return Tree(root_of, table[:, 0], table[:, 1], table[:, 2:], pdf, questions), min(gains, default=0.0)


def pdf_stats(tree: Tree, topology: Topology, stats: TreeStats) -> np.ndarray:
    """`stats`' rows, summed by pdf."""
    return sum_by(tree.lookup(stats.contexts[:, 0], events_of(topology, *stats.contexts.T)), stats.rows, tree.num_pdfs)


def merge_leaves(tree: Tree, topology: Topology, stats: TreeStats, max_loss: float) -> Tree:
    """Give one pdf to leaves of the same root that lose less than `max_loss` by it."""
    rows, floor = pdf_stats(tree, topology, stats), _VARIANCE_FLOOR * stats.variance()
    states, pdfs = tree.possible(topology)
    merged = np.arange(tree.num_pdfs)
    for root in np.unique(tree.root_of):
        leaves = np.unique(pdfs[tree.root_of[states] == root])
        for (kept, absorbed), loss in zip(*merge_order(rows[leaves], floor), strict=True):
            if loss >= max_loss - 1e-3:  # rounding must not undo the last split
                break
            merged[merged == leaves[absorbed]] = leaves[kept]
    renumbered = np.unique(merged, return_inverse=True)[1]
    return dataclasses.replace(tree, pdf=np.where(tree.key == LEAF, renumbered[tree.pdf], -1))


def merge_back(tree: Tree, topology: Topology, stats: TreeStats) -> tuple[np.ndarray, np.ndarray]:
    """Undo the least gainful split between two leaves, again and again. Returns those nodes, and the losses."""
    inner, leaves = np.flatnonzero(tree.key != LEAF), np.flatnonzero(tree.key == LEAF)
    if not len(inner):
        return inner, np.zeros(0)
    rows, parent, loss = (
        np.zeros((len(tree.key), stats.rows.shape[1])),
        np.full(len(tree.key), -1),
        np.zeros(len(tree.key)),
    )
    rows[leaves] = pdf_stats(tree, topology, stats)[tree.pdf[leaves]]
    for node in inner[::-1]:  # children come after their parents
        rows[node], parent[tree.children[node]] = rows[tree.children[node]].sum(axis=0), node
    loss[inner] = merge_losses(rows, tree.children[inner], _VARIANCE_FLOOR * stats.variance())
    waiting = (tree.key != LEAF)[tree.children].sum(axis=1)
    ready, order = sorted((loss[node], node) for node in inner.tolist() if not waiting[node]), []
    while ready:
        order.append(heapq.heappop(ready)[1])
        if (above := parent[order[-1]]) >= 0:
            waiting[above] -= 1
            if not waiting[above]:
                heapq.heappush(ready, (loss[above], above))
    return np.array(order), loss[order]


def without_splits(tree: Tree, undone: np.ndarray) -> Tree:
    """The tree after the first merges of `merge_back`."""
    kept, key = np.ones(len(tree.key), bool), tree.key.copy()
    kept[tree.children[undone]], key[undone] = False, LEAF
    key, number = key[kept], np.cumsum(kept) - 1
    asks = key != LEAF
    children, pdf = number[tree.children[kept]] * asks[:, None], np.where(asks, -1, np.cumsum(~asks) - 1)
    return Tree(number[tree.root_of], key, tree.question[kept] * asks, children, pdf, tree.questions)
