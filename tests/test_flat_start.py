"""The flat start, full trees, and the networks on them."""

import itertools
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inprocess import call, refused
from support import ROOT

from fenone.features.options import CmvnOptions, DeltaOptions
from fenone.hmm.topology import Topology, left_to_right
from fenone.hmm.tree import LEAF, Root, events_of
from fenone.hmm.tree_builder import merge_back, split_tree, without_splits
from fenone.hmm.tree_stats import TreeStats
from fenone.lang.langdir import Lang
from fenone.methods.flat_start.options import FlatStartOptions
from fenone.methods.flat_start.train import FlatStart, untrained_model
from fenone.methods.flat_start.trees import load_full_tree
from fenone.nnet.curves import read_curves
from fenone.nnet.options import AugmentOptions, FitOptions, NetworkOptions
from fenone.system.archives import alignments_in
from fenone.system.model import load_model
from fenone.system.options import AlignOptions
from fenone.training.lesson import Lesson, Settings
from fenone.training.material import read_material

PHONES = range(1, 5)
TOPOLOGY = Topology.of(dict.fromkeys(PHONES, left_to_right(2)))
SMALL = "--nj=1 --layers=1 --width=64 --stride=1 --batch-frames=100 --buffer-frames=3000 --learning-rate=0.01"


def random_tree(seed):
    """Phone 4 is never seen beside another."""
    random, count = np.random.default_rng(seed), 600
    states, left, right = random.integers(8, size=count), *random.integers(4, size=(2, count))
    features = random.normal(size=(count, 2)) + random.normal(size=(8, 4, 4, 2))[states, left, right]
    stats = TreeStats.of_frames(states, left, right, features)
    questions = [each for size in (1, 2) for each in itertools.combinations(range(5), size)]
    tree = split_tree(stats, TOPOLOGY, [Root((phone,)) for phone in PHONES], questions, 1 << 30, 0.0, 15)[0]
    return tree, stats, (states, left, right), features


def pdfs_of(tree, states, left, right):
    return tree.lookup(states, events_of(TOPOLOGY, states, left, right))


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_each_inventory_is_a_merge_of_the_larger_and_every_context_has_a_leaf(seed):
    tree, stats, seen, _ = random_tree(seed)
    assert np.bincount(pdfs_of(tree, *seen)).min() >= 15
    order, _ = merge_back(tree, TOPOLOGY, stats)
    everything = np.array(list(itertools.product(range(8), range(5), range(5)))).T
    larger = pdfs_of(tree, *everything)
    for count in range(1, len(order) + 1):
        smaller = pdfs_of(without_splits(tree, order[:count]), *everything)
        assert set(smaller) == set(range(tree.num_pdfs - count))
        assert len(set(zip(larger, smaller, strict=True))) == len(set(larger))
        larger = smaller
    assert np.array_equal(larger, everything[0])


def test_each_merge_loses_what_the_frames_say_and_the_least_of_all_that_are_possible():
    tree, stats, seen, features = random_tree(1)

    def likelihood(undone):
        pdfs = pdfs_of(without_splits(tree, np.array(undone, int)), *seen)
        return sum(-0.5 * (pdfs == pdf).sum() * np.log(features[pdfs == pdf].var(axis=0)).sum() for pdf in set(pdfs))

    order, losses = merge_back(tree, TOPOLOGY, stats)
    assert len(order) > 10
    for count, loss in enumerate(losses):
        done = order[:count].tolist()
        leaves = {*np.flatnonzero(tree.key == LEAF), *done}
        open_to = [node for node in order[count:] if leaves.issuperset(tree.children[node])]
        assert loss == pytest.approx(likelihood(done) - max(likelihood([*done, node]) for node in open_to), abs=1e-5)


@pytest.fixture(scope="module")
def work(demo, tmp_path_factory):
    """With no GMM in it."""
    folder = tmp_path_factory.mktemp("flat")
    shutil.copytree(demo / "data", folder / "data")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        dev = "--dev-data=data/dev --dev-lang=data/lang --dev-utterances=8"
        for command in (
            f"train-flat-start {SMALL} --epochs=4 --even-epochs=1 --short-first-epochs=2 --buffer-growth=1.5 {dev} "
            "--prior-decay=0.9 data/train data/lang ci",
            "align-si --nj=2 data/train data/lang ci ci_ali",
            "grow-tree --nj=2 --min-count=30 data/train data/lang ci ci_ali tree",
            "cut-tree --num-leaves=250 tree states",
            "convert-ali states ci_ali labels",
        ):
            call(*command.split())
        yield folder


def test_a_flat_start_learns_to_recognise(work):
    curves = read_curves(work / "ci")
    assert curves["dev_wer"][-1] < 40 and 0.01 < curves["silence"][-1] < 0.5
    assert not np.array_equal(
        load_model(work / "ci").hmms.topology.transitions, Lang(work / "data/lang").topology.transitions
    )


def test_relabelling_moves_no_boundary(work):
    plain, tied = load_model(work / "ci"), load_model(work / "labels")
    assert tied.acoustic.num_pdfs == 250 and tied.hmms.tree.has_context
    pairs = list(zip(alignments_in(work / "ci_ali", plain), alignments_in(work / "labels", tied), strict=True))
    for (name, old), (same, new) in pairs:
        assert name == same and np.array_equal(old % 2, new % 2)
        assert np.array_equal(plain.hmms.state_of[old], tied.hmms.state_of[new])
    assert len({pdf for _, (_, new) in pairs for pdf in tied.hmms.pdf_of[new]}) > 230


@pytest.mark.parametrize("leaves", [1, 200, 10**6])
def test_copied_outputs_score_as_their_roots_do(work, leaves):
    full, plain = load_full_tree(work / "tree"), load_model(work / "ci")
    tied = full.cut(leaves)
    assert tied.acoustic.num_pdfs == np.clip(leaves, plain.acoustic.num_pdfs, full.tree.num_pdfs)
    [example] = read_material(work / "data/dev", plain.pipeline).load(np.array([0]))
    states, pdfs = tied.hmms.tree.possible(tied.hmms.topology)
    expected = plain.acoustic.scores(example.features, plain.hmms.tree.root_of[states])
    np.testing.assert_allclose(tied.acoustic.scores(example.features, pdfs), expected, atol=1e-3)


def test_the_ci_accuracy_sums_over_descendants(work):
    plain = load_model(work / "ci")
    material = read_material(work / "data/train", plain.pipeline).aligned(work / "ci_ali", plain, work / "some.labels")
    hits = [
        plain.acoustic.network.module.infer(each.features, "logits").argmax(1) == plain.hmms.pdf_of[each.labels]
        for each in material.load(np.arange(len(material.names)))
    ]
    call("ci-frame-accuracy", "data/train", "data/lang", "states", "ci_ali", "accuracy.txt")
    assert float((work / "accuracy.txt").read_text().split()[1]) == pytest.approx(
        100 * np.hstack(hits).mean(), abs=0.02
    )


def test_a_network_goes_on_from_the_copied_outputs_and_realigns(work):
    call(*f"train-hybrid {SMALL} --epochs=2 --warm-start=true --realign-after=1 data/train data/lang labels cd".split())
    assert load_model(work / "cd").acoustic.num_pdfs == 250 and read_curves(work / "cd")["train_frame_error"][-1] < 0.5


def test_trees_on_activations_and_on_a_file_of_questions(work):
    vowels = [name for name in Lang(work / "data/lang").phone_names if name[0] in "aeiou"]
    (work / "questions").write_text(" ".join(vowels) + "\n")
    options = "--nj=1 --stream=ciact --questions=questions --min-count=100"
    call(*f"grow-tree {options} data/train data/lang ci ci_ali tree_ciact".split())
    full, roots = load_full_tree(work / "tree_ciact"), load_model(work / "ci").acoustic.num_pdfs
    assert len(full.merges) == full.tree.num_pdfs - roots > 0 and full.losses.min() > 0
    call("plot-merges", "merges.svg", "tree", "tree_ciact")
    assert "ciact" in (work / "merges.svg").read_text()


def test_the_arpabet_questions_hold_its_39_phones():
    lines = (ROOT / "conf/phones/arpabet.questions").read_text().splitlines()
    classes = [line.split() for line in lines if not line.startswith("#")]
    assert len(classes[0] + classes[1]) == len({phone for each in classes for phone in each}) == 39


def test_the_priors_are_equations_1_and_2(work):
    chosen = Settings(CmvnOptions(), DeltaOptions(), NetworkOptions(), FitOptions(), AugmentOptions())
    lesson = Lesson(read_material(work / "data/dev", chosen.pipeline(work / "data/dev"), "text"), None, chosen)
    model = untrained_model(Lang(work / "data/lang"), lesson)
    objective = FlatStart(model, lesson, work / "data/lang", FlatStartOptions(), AlignOptions(), None)
    expected, random = objective.counts.numpy().astype(float), np.random.default_rng(0)
    assert np.ptp(expected) == 0
    for labels in random.integers(1, model.hmms.num_labels, (5, 10_000)):
        objective.count(labels)
        expected = 0.995 * expected + [(model.hmms.pdf_of[labels] == pdf).sum() for pdf in range(len(expected))]
    np.testing.assert_allclose(objective.counts.numpy(), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (
            f"train-flat-start {SMALL} --epochs=1 --boost-silence=9e9 --max-silence=.3 data/dev data/lang out",
            "to silence",
        ),
        (
            f"train-flat-start {SMALL} --epochs=1 --learning-rate=1e-9 --dev-data=data/dev --dev-lang=data/lang "
            "--dev-utterances=2 --dev-beam=4 data/dev data/lang out",
            "the best dev WER",
        ),
        ("train-flat-start --dev-data=data/dev data/dev data/lang out", "go together"),
        ("grow-tree --stream=plpda data/train data/lang ci ci_ali out", "make_plp.sh"),
        ("grow-tree data/train data/lang states ci_ali out", "context-independent"),
        ("grow-tree --nj=1 data/dev data/lang ci ci_ali out", "no utterance"),
        ("cut-tree ci out", "grow_tree.sh"),
        ("convert-ali states ci_ali ci_ali", "replace their source"),
    ],
)
def test_a_collapse_and_wrong_calls_are_refused(work, command, message):
    assert message in refused(*command.split(), status=1 + (message == "go together"))
    assert not (work / "out/final.mdl").exists()
