"""Networks, batches and augmentation."""

import dataclasses
import itertools

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from networks import DIMENSION, Noisy

from fenone.features.frontend import compute_features
from fenone.features.options import CmvnOptions, DeltaOptions, FbankOptions
from fenone.features.pipeline import Pipeline
from fenone.io import store
from fenone.nnet.augment import Augmenter, stretched, warp_matrix
from fenone.nnet.batches import NO_LABEL, Batcher, Example
from fenone.nnet.modules import Net
from fenone.nnet.network import NetworkScores
from fenone.nnet.options import AugmentOptions, FitOptions, NetworkOptions
from fenone.nnet.trainer import cut_into_buffers
from fenone.system.acoustic import labels_by_frame

KINDS = ["mlp", "tdnn", "blstm", "brnn"]


def net_of(kind, stride=3):
    torch.manual_seed(0)
    return Net(NetworkOptions(kind, 2, 8, 1, 2, stride, (1, 2)), DIMENSION, 5).eval()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("centred", [False, True])
def test_a_padded_batch_gives_what_each_utterance_gives_alone(kind, centred):
    net, examples = net_of(kind), Noisy(7).examples
    batcher = Batcher(examples, net.options, np.random.default_rng(0), centred)
    [batch] = batcher.of_utterances(FitOptions(batch_frames=10_000), 0, 1)
    with torch.no_grad():
        together = net(torch.from_numpy(batch.inputs), torch.from_numpy(batch.lengths)).numpy()
    assert len(set(batch.lengths)) > 1
    for example, row, frames, length in zip(batch.examples, together, batch.frames, batch.lengths, strict=True):
        alone = net.infer(example.features, "logits", centred)
        if not centred:  # a last step may lie past the end, where no frame has an output of its own
            alone = alone[frames[0] :: net.options.stride]
        assert length - len(alone) in (0, 1)
        np.testing.assert_allclose(row[: len(alone)], alone, atol=1e-5)


def test_the_blstm_is_torchs_bidirectional_one():
    net, peer = net_of("blstm", stride=1), torch.nn.LSTM(4 * DIMENSION, 8, 2, batch_first=True, bidirectional=True)
    for side, suffix in ((net.body.ahead, ""), (net.body.back, "_reverse")):
        for layer, cell in enumerate(side):
            for name, value in cell.named_parameters():
                getattr(peer, f"{name[:-1]}{layer}{suffix}").data = value.data
    inputs = torch.randn(1, 9, 4 * DIMENSION)
    torch.testing.assert_close(net.body(inputs, torch.tensor([9])), peer(inputs)[0])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("frames", [1, 2, 3, 4, 11])
def test_a_stored_network_scores_any_length(kind, frames, tmp_path):
    net, features = net_of(kind), np.random.default_rng(0).normal(size=(frames, DIMENSION)).astype(np.float32)
    priors = np.log(np.arange(1, 6, dtype=np.float32) / 15)
    store.save(tmp_path / "scores", "model", NetworkScores(net.stored(), priors, 2.0))
    acoustic = store.load(tmp_path / "scores", "model")
    assert acoustic.num_parameters == sum(each.numel() for each in net.parameters())
    scores = acoustic.scores(features)
    np.testing.assert_allclose(np.exp(scores / 2 + priors).sum(axis=1), np.ones(frames), rtol=1e-5)
    np.testing.assert_array_equal(acoustic.scores(features, np.array([4, 1])), scores[:, [4, 1]])
    assert len(dataclasses.replace(acoustic, subsampled=True).scores(features)) == -(-frames // 3)


def test_a_subsampled_alignment_enters_each_phone_once():
    assert labels_by_frame(np.array([1, 2, 5, 5]), 2).tolist() == [1, 2, 2, 2, 5, 6, 5, 6]


@given(st.lists(st.integers(1, 30), min_size=3, max_size=12), st.integers(1, 3), st.booleans(), st.integers(2, 60))
def test_processes_share_out_every_step_once(lengths, ranks, by_frame, batch_frames):
    offsets = np.cumsum([0, *lengths])
    examples = [Example("", np.arange(a, b)[:, None], np.arange(a, b)) for a, b in itertools.pairwise(offsets)]
    seen, sizes = [], []
    for rank in range(ranks):
        batcher = Batcher(examples, NetworkOptions(stride=1), np.random.default_rng(1), False)
        cut = batcher.of_frames if by_frame else batcher.of_utterances
        batches = list(cut(FitOptions(batch_frames=batch_frames), rank, ranks))
        sizes.append([batch.size for batch in batches])
        for batch in batches:
            real = batch.labels != NO_LABEL
            assert real.any() and (batch.inputs[:, :, 2, 0][real] == batch.labels[real]).all()
            own = np.searchsorted(offsets, batch.labels[real], "right")[:, None]
            assert (np.searchsorted(offsets, batch.inputs[real][:, :, 0], "right") == own).all()
            seen += batch.labels[real].tolist()
    assert sorted(seen) == list(range(offsets[-1])) and all(each == sizes[0] for each in sizes)


def test_sorted_batches_have_so_many_utterances_and_the_shortest_come_first():
    batcher = Batcher(Noisy(20).examples, NetworkOptions(stride=1), np.random.default_rng(0), False)
    batches = list(batcher.of_utterances(FitOptions(batch_utterances=6, batch_order="sorted"), 0, 1))
    assert [len(batch.lengths) for batch in batches] == [6, 6, 6, 2]
    assert (np.diff(np.concatenate([batch.lengths for batch in batches])) >= 0).all()


@given(st.lists(st.integers(1, 50), min_size=1, max_size=30), st.integers(1, 200))
def test_buffers_keep_the_order_and_their_bound(lengths, most):
    lengths, order = np.array(lengths), np.arange(len(lengths))[::-1]
    buffers = cut_into_buffers(order, lengths, most)
    assert np.concatenate(buffers).tolist() == order.tolist()
    assert all(0 < lengths[each].sum() <= most + lengths.max() for each in buffers)


@pytest.mark.parametrize("factor", [0.9, 1.1])
@pytest.mark.parametrize("energy", [False, True])
def test_warping_a_filterbank_is_like_moving_the_sound(factor, energy):
    options = FbankOptions(num_mel_bins=40, dither=0.0, use_energy=energy)

    def heard(formant):
        hertz = np.fft.rfftfreq(32000, 1 / 16000)
        spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=32000))
        shaped = np.fft.irfft(spectrum * np.exp(4 * np.exp(-(np.log((hertz + 1) / formant) ** 2) / 0.08)))
        return compute_features(shaped.astype(np.float32) * 1000, options, "u").mean(axis=0)

    flat = heard(1e9)
    plain, moved = heard(1500) - flat, heard(1500 * factor) - flat
    warped = plain @ warp_matrix(options, factor)
    assert np.abs(warped - moved)[energy:].max() < 0.2 * np.abs(plain - moved).max()
    assert not energy or warped[0] == plain[0]


@given(st.integers(1, 60), st.floats(0.5, 2))
def test_labels_follow_a_change_of_tempo(frames, factor):
    example = stretched(Example("", np.arange(frames, dtype=np.float32)[:, None], np.arange(frames)), factor)
    assert len(example.labels) == max(1, round(frames / factor))
    assert np.abs(example.features[:, 0] - example.labels).max() <= 0.5001


def test_masks_cover_a_band_with_its_deltas_and_spare_the_original():
    pipeline = Pipeline(FbankOptions(num_mel_bins=10), 10, CmvnOptions(), DeltaOptions())
    features = np.random.default_rng(0).normal(size=(200, 30)).astype(np.float32)
    original, augment = features.copy(), Augmenter(AugmentOptions(frequency_masks=3, time_masks=2), pipeline)
    masked = augment(Example("", features), np.random.default_rng(1)).features
    changed = masked != original
    bands, frames = changed.all(axis=0).reshape(3, 10), changed.all(axis=1)
    assert bands.any() and (bands == bands[0]).all() and frames.any() and not frames.all()
    assert not changed[~frames][:, ~bands.ravel()].any() and (features == original).all()
