import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from test_graphs import fenones

from fenone.hmm.hmms import Hmms
from fenone.hmm.topology import Topology, left_to_right
from fenone.hmm.tree import PHONE, Root, events_of
from fenone.hmm.tree_builder import cluster_phones, merge_leaves, split_tree
from fenone.hmm.tree_stats import TreeStats

PHONES = (1, 2, 3, 4)
TOPOLOGY = Topology.of(dict.fromkeys(PHONES, left_to_right(3)))
ROOTS = [Root((phone,), joins_classes=True) for phone in PHONES]
QUESTIONS = [(1,), (2,), (3,), (4,), (1, 2), (1, 3)]


def frames(seed, topology=TOPOLOGY, count=6000, dimension=3):
    random = np.random.default_rng(seed)
    left, right = random.integers(1, 5, (2, count))
    return random.integers(len(topology.phone), size=count), left, right, random.normal(size=(count, dimension))


def pdfs_of(tree, states, left, right, topology=TOPOLOGY):
    return tree.lookup(states, events_of(topology, states, left, right))


def same_partition(first, second):
    return len(set(zip(first, second, strict=True))) == len(set(first)) == len(set(second))


def likelihood(features, groups):
    parts = (features[groups == group] for group in set(groups))
    return sum(norm.logpdf(part, part.mean(axis=0), part.std(axis=0)).sum() for part in parts)


@given(st.integers(0, 2**32), st.sampled_from([1, 9, 40]))
def test_the_first_split_is_the_best_by_the_frames_own_likelihood(seed, dimension):
    states, left, right, features = frames(seed, count=400, dimension=dimension)
    one_root = [Root(PHONES, joins_classes=True)]
    tree, gain = split_tree(TreeStats.of_frames(states, left, right, features), TOPOLOGY, one_root, QUESTIONS, 2, 0, 1)
    splits = [np.isin(side, each) for side in (left, TOPOLOGY.phone[states], right) for each in QUESTIONS]
    splits += [TOPOLOGY.position[states] == position for position in range(3)]
    best = max(likelihood(features, split) for split in splits)
    assert likelihood(features, pdfs_of(tree, states, left, right)) == pytest.approx(best)
    assert gain == pytest.approx(best - likelihood(features, np.zeros(400)))


def test_planted_classes_are_found_and_equal_leaves_are_merged():
    states, left, right, features = frames(0)
    # No single question finds this: it takes two splits, and a merge of two of their three leaves.
    special = (TOPOLOGY.phone[states] == 2) & (left <= 2) & (right == 3)
    stats = TreeStats.of_frames(states, left, right, features + 6 * special[:, None])
    tree, _ = split_tree(stats, TOPOLOGY, ROOTS, QUESTIONS, 100, 50, 1)
    merged = merge_leaves(tree, TOPOLOGY, stats, 50)
    assert (tree.num_pdfs, merged.num_pdfs) == (6, 5)
    assert same_partition(pdfs_of(merged, states, left, right), TOPOLOGY.phone[states] + 10 * special)


def test_limits_hold_smaller_trees_nest_and_every_context_has_a_leaf():
    states, left, right, features = frames(1)
    stats = TreeStats.of_frames(states, left, right, features)
    roots = [Root((1,), splits=False), *ROOTS[1:]]
    small, large = (split_tree(stats, TOPOLOGY, roots, QUESTIONS, size, 0, 100)[0] for size in (12, 30))
    assert (small.num_pdfs, large.num_pdfs) == (12, 30)
    assert np.bincount(pdfs_of(large, states, left, right)).min() >= 100
    every = np.array(list(itertools.product(range(12), range(5), range(5)))).T
    assert len(set(zip(pdfs_of(small, *every), pdfs_of(large, *every), strict=True))) == 30
    assert len(set(pdfs_of(large, *every)[every[0] < 3])) == 3
    hmms = Hmms(TOPOLOGY, large)
    labels = hmms.labels(*every)
    assert (hmms.state_of[labels] == every[0]).all() and (hmms.pdf_of[labels] == pdfs_of(large, *every)).all()


def test_a_fenones_root_may_ask_about_the_central_phone():
    topology = fenones("bakis")
    states, left, right, features = frames(2, topology)
    features += 5 * ((topology.classes[states] == 13) & (topology.phone[states] == 3))[:, None]
    tree, _ = split_tree(TreeStats.of_frames(states, left, right, features), topology, ROOTS, QUESTIONS, 99, 50, 1)
    assert tree.num_pdfs == 6
    assert tree.key[tree.root_of[topology.classes == 13]].tolist() == [PHONE] * 3


def test_clustering_puts_alike_phones_together():
    states, left, right, features = frames(3)
    features += np.array([0, 0, 8, 0.5, 8.5])[TOPOLOGY.phone[states], None]
    clusters = cluster_phones(TreeStats.of_frames(states, left, right, features), TOPOLOGY, [(p,) for p in PHONES])
    assert {tuple(sorted(each)) for each in clusters if 1 < len(each) < 4} == {(1, 3), (2, 4)}


def test_statistics_of_parts_add_up_to_those_of_the_whole():
    columns = frames(4)
    parts = [TreeStats.of_frames(*(each[cut] for each in columns)) for cut in (np.s_[:0], np.s_[:99], np.s_[99:])]
    whole, total = TreeStats.of_frames(*columns), TreeStats.total(parts)
    assert (whole.contexts == total.contexts).all() and np.allclose(whole.rows, total.rows)
