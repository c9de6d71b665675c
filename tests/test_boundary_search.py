"""Boundary penalties in the search: against brute force, and through the steps that decode and align."""

import dataclasses
import itertools
import math

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inprocess import call
from support import ROOT
from test_graphs import TOPOLOGIES, A, B, C, make_hmms, search, viterbi
from test_search import UNPRUNED, all_paths, lattice_paths, random_graph, seeds

from fenone.graph.training import training_graphs
from fenone.hmm.hmms import enters_phone
from fenone.lang.lexicon_fst import lexicon_fst
from fenone.nnet.network import Network, NetworkScores
from fenone.nnet.options import NetworkOptions
from fenone.search.boundaries import split_columns, split_scores
from fenone.search.decoder import Decoder
from fenone.search.graph import SearchGraph
from fenone.system.archives import alignments_in, lattices_in
from fenone.system.boundaries import BoundaryPenalty, Detector
from fenone.system.model import load_model
from fenone.system.options import PenaltyOptions
from fenone.system.shards import blocks, read_shards

methods = st.sampled_from(["adaptive", "transitions", "fixed"])


def penalty_of(method, scale, bias, detector="unused"):
    scale = {"adaptive": scale, "transitions": 1.0, "fixed": 0.0}[method]
    return BoundaryPenalty(PenaltyOptions(method), scale, bias, detector)


def by_the_paper(penalty, log_odds, starts):
    """The log of what equations 1 and 8 multiply a path by, whose phones begin on these frames."""
    total = 0.0
    for frame, odds in list(enumerate(log_odds))[1:]:
        boundary = 1 / (1 + math.exp(-min(max(odds, -5), 5)))
        if penalty.options.method == "transitions":
            total += math.log(boundary * math.exp(penalty.bias) if frame in starts else 1 - boundary)
        elif frame in starts:
            total += math.log((boundary / (1 - boundary)) ** penalty.scale * math.exp(penalty.bias))
    return total


@settings(max_examples=150)
@given(seeds, st.integers(1, 5), st.integers(1, 5), methods)
def test_best_path_and_lattice_are_those_of_brute_force(seed, states, frames, method):
    random = np.random.default_rng(seed)
    fst, scores = random_graph(random, states, 2 * states + 1), random.normal(-5, 2, (frames, 2)).astype("f")
    penalty, odds = penalty_of(method, random.uniform(0, 3), random.normal(0, 3)), random.normal(0, 4, frames)
    best = {}
    for words, labels, graph, acoustic in all_paths(fst, scores.repeat(2, axis=1)):
        gain = by_the_paper(penalty, odds, {frame for frame, label in enumerate(labels) if label in (1, 3)})
        best[words] = min(best.get(words, math.inf), graph + 0.5 * (acoustic - gain))
    labels = fst.arcs["ilabel"]
    decoder = Decoder(SearchGraph.of(fst, split_columns((labels - 1) // 2, labels)))
    decoder.search(split_scores(scores, penalty.gains(odds)), 0.5, UNPRUNED)
    assert decoder.reached_final == bool(best)
    if best:
        path = decoder.best_path()
        assert path.graph_cost + 0.5 * path.acoustic_cost == pytest.approx(min(best.values()), abs=1e-3)
        found = lattice_paths(decoder.lattice(200.0))
        costs = {tuple(each.words): each.graph_cost + 0.5 * each.acoustic_cost for each in found}
        assert costs == pytest.approx(best, abs=2e-3)


@pytest.mark.parametrize("name", TOPOLOGIES)
@settings(max_examples=3)
@given(seeds, methods)
def test_alignment_is_the_best_of_all_cuts_in_every_topology(name, seed, method):
    random, phones, frames = np.random.default_rng(seed), (B, A, C), 6 if name == "no loops" else 10
    hmms, penalty = make_hmms(TOPOLOGIES[name], random, False), penalty_of(method, 2.0, -1.0)
    scores, odds = random.normal(-5, 2, (frames, hmms.tree.num_pdfs)), random.normal(0, 4, frames)

    def cost(cuts):
        parts = zip(phones, np.split(scores, cuts), strict=True)
        return sum(viterbi(hmms, (phone,), part) for phone, part in parts) - by_the_paper(penalty, odds, cuts)

    graphs = training_graphs(lexicon_fst([(1, 0.0, phones)], (1,), 0.0), [[1]], hmms)
    labels = graphs.fst.arcs["ilabel"]
    graph = SearchGraph.of(graphs.fst, split_columns(hmms.pdf_of[labels], labels))
    graph = graph.with_costs(*graphs.costs(hmms, hmms.topology.costs(1.0, 1.0)))
    path, found = search(graph, split_scores(scores, penalty.gains(odds)), graphs.first_state[0])
    assert found == pytest.approx(min(map(cost, itertools.combinations(range(1, frames), 2))), abs=1e-3)
    assert found == pytest.approx(cost(np.flatnonzero(enters_phone(path.labels))[1:].tolist()), abs=1e-3)


@pytest.mark.parametrize(("frame", "row"), [(2, 1), (3, 1), (4, 1), (5, 2), (7, 2), (8, 3), (9, 3)])
def test_a_subsampled_model_gains_on_the_nearest_row(frame, row):
    odds = np.where(np.arange(10) == frame, 100.0, -1.0)
    gains = penalty_of("adaptive", 2.0, 1.0).gains(odds, 3)
    assert gains.tolist() == [[0, 0]] + [[0, 11 if each == row else -1] for each in (1, 2, 3)]


def linear_network(weight, bias, stride=1):
    """An MLP that computes weight @ features + bias, as the difference of two rectified halves."""
    size = weight.shape[1]
    both = np.vstack((np.eye(size), -np.eye(size)))
    arrays = {"mean": np.zeros(size), "deviation": np.ones(size), "output.weight": weight @ both.T, "output.bias": bias}
    arrays |= {"body.layers.0.weight": both, "body.layers.0.bias": np.zeros(2 * size)}
    options = NetworkOptions("mlp", 1, 2 * size, 0, 0, stride)
    return Network(options, {name: np.float32(array) for name, array in arrays.items()})


def rising_energy(model):
    """A detector whose log odds are the delta of the first cepstrum."""
    return Detector(model.pipeline, linear_network(np.outer((0, 1), np.eye(39)[13]), np.zeros(2)), 0.5)


@pytest.fixture
def mono(demo_copy, monkeypatch):
    monkeypatch.chdir(demo_copy)
    call("subset-data-dir", "data/dev", 6, "data/few")
    return load_model(demo_copy / "exp/mono")


def decode_and_align(model, folder):
    model.save(folder)
    call("decode", "--nj=1", "exp/mono/graph", "data/few", folder / "decode")
    call("align-si", "--nj=1", "--retry-beam=1000", "data/few", "data/lang", folder, folder / "ali")
    return (folder / "decode/lat.1.gz").read_bytes(), (folder / "ali/ali.1.gz").read_bytes()


def test_scale_0_gives_the_baselines_files_exactly(mono, tmp_path):
    plain = decode_and_align(mono, tmp_path / "plain")
    for scale in (0.0, 8.0):
        model = dataclasses.replace(mono, boundaries=penalty_of("adaptive", scale, 0.0, rising_energy(mono)))
        found = decode_and_align(model, tmp_path / str(scale))
        assert [ours == theirs for ours, theirs in zip(found, plain, strict=True)] == [scale == 0] * 2
    assert load_model(tmp_path / "8.0/ali").boundaries is None


@pytest.mark.parametrize("stride", [1, 3])
def test_lattices_and_alignments_hold_the_penalty_at_any_frame_rate(mono, tmp_path, stride):
    weight = np.random.default_rng(0).normal(0, 0.01, (mono.acoustic.num_pdfs, 39))
    priors = np.zeros(len(weight), np.float32)
    acoustic = NetworkScores(linear_network(weight, priors, 3), priors, 1.0, True) if stride > 1 else mono.acoustic
    plain = dataclasses.replace(mono, acoustic=acoustic)
    penalty = penalty_of("adaptive", 3.0, 2.0, rising_energy(mono))
    decode_and_align(plain, tmp_path / "plain")
    decode_and_align(dataclasses.replace(plain, boundaries=penalty), tmp_path / "new")
    [block] = blocks(read_shards(tmp_path / "copy/data/few", 1)[0], mono.pipeline, keep=False)
    features = {key: block.features[span] for key, span in block.spans()}

    def gain(key, labels):
        return penalty.gains(features[key][:, 13], stride)[enters_phone(labels[::stride]), 1].sum()

    lattices = dict(lattices_in(tmp_path / "new/decode"))
    assert lattices.keys() == features.keys()
    for key, lattice in lattices.items():
        path, scores = lattice.best_path(0.1), acoustic.scores(features[key])
        heard = scores[np.arange(len(scores)), mono.hmms.pdf_of[path.labels[::stride]]].sum(dtype=float)
        assert -path.acoustic_cost == pytest.approx(heard + gain(key, path.labels), abs=0.1)
    old, new = (sum(gain(*each) for each in alignments_in(tmp_path / name / "ali", mono)) for name in ("plain", "new"))
    assert new > old


def test_a_model_without_a_penalty_has_no_field_that_the_first_release_would_refuse(tmp_path):
    stored = ROOT / "tests/stored/version1/exp/sat/final.mdl"
    load_model(stored).save(tmp_path)
    assert b"boundaries" not in (tmp_path / "final.mdl").read_bytes()
    with h5py.File(stored) as old, h5py.File(tmp_path / "final.mdl") as new:
        old_names, new_names = [], []
        old.visit(old_names.append)
        new.visit(new_names.append)
    assert new_names == old_names
