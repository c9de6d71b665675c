"""Gaussians and feature transforms against SciPy and literal sums."""

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp, softmax
from scipy.stats import norm

from fenone.base.arrays import offsets_of
from fenone.gmm import transforms
from fenone.gmm.estimation import allot_gaussians, mix_up, reestimate, single_gaussians
from fenone.gmm.gmm import Gmm

seeds = st.integers(0, 2**32)


def random_gmm(random, sizes, dimension=4, spread=2.0):
    weights = np.concatenate([random.dirichlet(np.full(size, 5)) for size in sizes])
    shape = len(weights), dimension
    arrays = weights, random.normal(0, spread, shape), random.uniform(0.3, 2, shape)
    return Gmm(offsets_of(sizes), *(each.astype("f") for each in arrays))


def densities(gmm, features):
    return np.log(gmm.weights) + norm.logpdf(features[:, None].astype(float), gmm.means, gmm.variances**0.5).sum(axis=2)


def posteriors(gmm, features, pdfs):
    own = gmm.pdf == pdfs[:, None]
    return softmax(np.where(own | (pdfs[:, None] < 0), densities(gmm, features), -np.inf), axis=1) * own


def sample(gmm, random, count):
    chosen = random.choice(len(gmm.weights), count, p=gmm.weights.astype(float) / gmm.weights.sum(dtype=float))
    return random.normal(gmm.means[chosen], gmm.variances[chosen] ** 0.5).astype("f"), gmm.pdf[chosen]


@given(seeds, st.lists(st.sampled_from([1, 2, 7, 400]), min_size=1, max_size=4), st.sampled_from([0, 1, 33, 600]))
def test_scores(seed, sizes, frames):
    random = np.random.default_rng(seed)
    gmm, features = random_gmm(random, sizes), random.normal(0, 4, (frames, 4))
    each = densities(gmm, features)
    expected = np.column_stack([logsumexp(each[:, gmm.pdf == pdf], axis=1) for pdf in range(len(sizes))])
    assert np.allclose(gmm.scores(features), expected, atol=1e-3)
    some = random.permutation(len(sizes))[:2]
    assert np.allclose(gmm.scores(features, some), expected[:, some], atol=1e-3)


@given(seeds)
def test_statistics(seed):
    random = np.random.default_rng(seed)
    gmm, (features, other) = random_gmm(random, [1, 3, 20]), random.normal(0, 2, (2, 50, 4))
    pdfs, stats = random.integers(-1, 3, 50), gmm.new_stats()
    total = gmm.accumulate(stats, features, pdfs, observed=other)
    expected = posteriors(gmm, features, pdfs).T @ np.column_stack((other, other**2, np.ones(50)))
    assert np.allclose(stats, expected, atol=5e-3)
    assert total == pytest.approx(gmm.scores(features)[np.arange(50), pdfs][pdfs >= 0].sum(), abs=0.01)


def test_splitting_and_em_recover_a_mixture_and_never_lose_likelihood():
    random = np.random.default_rng(0)
    truth = Gmm(
        np.array([0, 2]), *(np.array(each, "f") for each in ([0.3, 0.7], [[-3, 0], [3, 1]], [[1, 2], [0.5, 1]]))
    )
    features, pdfs = sample(truth, random, 20000)
    gmm = single_gaussians(np.array([20000.0]), features.sum(axis=0)[None], (features**2).sum(axis=0)[None])
    gmm, history = mix_up(gmm, np.array([2]), 2, seed=1), []
    for _ in range(60):
        stats = gmm.new_stats()
        history.append(gmm.accumulate(stats, features, pdfs))
        gmm = reestimate(gmm, stats, 10, 0.01, 0)
    assert np.diff(history).min() > -0.1
    order = np.argsort(gmm.means[:, 0])
    for name in ("weights", "means", "variances"):
        assert np.allclose(getattr(gmm, name)[order], getattr(truth, name), atol=0.1)


def test_starved_gaussians_go_unseen_pdfs_stay_and_variances_are_floored():
    gmm = random_gmm(np.random.default_rng(0), [3, 2], dimension=1)
    stats = np.array([[0, 400, 100], [500, 2500, 100], [2, 9, 3], [0, 0, 0], [0, 0, 0]], float)
    new = reestimate(gmm, stats, 10, 0.05, 0)
    assert new.offsets.tolist() == [0, 2, 3]
    assert new.variances[:2, 0] == pytest.approx([4, 0.05 * 2]) and new.means[2] == gmm.means[3]
    assert reestimate(gmm, stats, 0, 0.05, 0).offsets.tolist() == [0, 3, 5]


@given(st.lists(st.integers(0, 10**6), min_size=1, max_size=30), st.integers(0, 300))
def test_mixing_up_keeps_to_the_budget_and_the_data(frames, extra):
    occupancy, total = np.array(frames, float), len(frames) + extra
    targets = allot_gaussians(occupancy, total, 0.25)
    assert targets.sum() <= total and (targets <= np.maximum(occupancy // 20, 1)).all()
    assert targets.sum() > min(total, np.maximum(occupancy // 20, 1).sum()) - len(frames)
    assert (np.diff(targets[np.argsort(occupancy)]) >= 0).all()
    gmm = mix_up(random_gmm(np.random.default_rng(0), [1] * len(frames)), targets, total, seed=0)
    assert (np.diff(gmm.offsets) == targets).all() and np.allclose(np.bincount(gmm.pdf, gmm.weights), 1)


def auxiliary(gmm, gamma, residuals, matrix):
    """Per frame, from each frame's distance to each Gaussian."""
    fit = (gamma * (residuals**2 / gmm.variances).sum(axis=2)).sum() / gamma.sum()
    return np.linalg.slogdet(matrix[:, : len(matrix)])[1] - fit / 2


@pytest.mark.parametrize("kind", ["fmllr", "mllt"])
def test_a_transform_reaches_the_maximum_that_a_general_optimiser_finds(kind):
    random = np.random.default_rng(1)
    gmm = random_gmm(random, [2, 3, 1], dimension=3)
    features, pdfs = sample(gmm, random, 700)
    features = (features @ random.normal(np.eye(3), 0.2) + 0.5).astype("f")
    gamma = posteriors(gmm, features, pdfs)
    if kind == "fmllr":
        weights = random.random(700)
        gamma *= weights[:, None]
        stats = transforms.fmllr_stats(
            gmm, features, transforms.Posteriors(np.arange(700), pdfs, weights), gmm, features
        )
    else:
        stats = transforms.mllt_stats(gmm, features, pdfs)

    def objective(matrix):
        if kind == "fmllr":
            return auxiliary(gmm, gamma, (features @ matrix[:, :3].T + matrix[:, 3])[:, None] - gmm.means, matrix)
        return auxiliary(gmm, gamma, (features[:, None] - gmm.means) @ matrix.T, matrix)

    start = np.eye(*stats.linear.shape)
    best = scipy.optimize.minimize(lambda flat: -objective(flat.reshape(start.shape)), start.ravel())
    assert objective(transforms.estimate_transform(stats, 300)) == pytest.approx(-best.fun, abs=1e-4)
    assert -best.fun > objective(start) + 0.01


def test_fmllr_undoes_a_distortion_and_gives_up_on_constant_frames():
    random = np.random.default_rng(2)
    gmm = random_gmm(random, [1] * 30, spread=3)
    clean, pdfs = sample(gmm, random, 20000)
    distorted = (clean @ random.normal(np.eye(4), 0.2) + random.normal(size=4)).astype("f")
    everything = transforms.Posteriors(np.arange(20000), pdfs, np.ones(20000))
    matrix = transforms.estimate_transform(transforms.fmllr_stats(gmm, distorted, everything, gmm, distorted), 40)
    assert np.abs(distorted @ matrix[:, :4].T + matrix[:, 4] - clean).mean() < 0.03
    flat = np.zeros_like(distorted)
    assert transforms.estimate_transform(transforms.fmllr_stats(gmm, flat, everything, gmm, flat), 40) is None


def test_lda_equals_scipys_generalised_eigenvectors():
    random = np.random.default_rng(3)
    classes = random.integers(-1, 8, 3000)
    features = (random.normal(0, 2, (9, 6))[classes] + random.normal(size=(3000, 6))) @ random.normal(size=(6, 6))
    matrix = transforms.estimate_lda(transforms.LdaStats.of_frames(features, classes, 10), 3)
    centres = np.array([features[classes == each].mean(axis=0) for each in range(8)])[classes[classes >= 0]]
    between, within = (np.cov(each.T, bias=True) for each in (centres, features[classes >= 0] - centres))
    expected = scipy.linalg.eigh(between, within)[1].T[::-1][:3]
    assert np.allclose(np.abs(matrix), np.abs(expected), atol=1e-6)
