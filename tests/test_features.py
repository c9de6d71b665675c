"""MFCC, filterbank and PLP values against Kaldi's files and kaldi-native-fbank, and the transforms."""

import kaldi_native_fbank as knf
import numpy as np
import pytest
import scipy.linalg
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from inprocess import call, put, refused
from numpy.testing import assert_allclose, assert_array_equal

from fenone.base.errors import FenoneError
from fenone.features import spectrum, transforms
from fenone.features.frontend import compute_features
from fenone.features.options import (
    FRONTENDS,
    WINDOWS,
    DeltaOptions,
    FbankOptions,
    MfccOptions,
    PlpOptions,
    SpliceOptions,
)
from fenone.features.pipeline import read_frontend, write_frontend
from fenone.io.tables import read_table, write_table

RNG = np.random.default_rng(0)
TIME = np.arange(48000) / 16000
SIGNAL = (3000 * np.sin(2e3 * TIME + 900 * TIME**2) * np.sin(9 * TIME) + RNG.normal(200, 90, len(TIME))).round()
# Our options' places among kaldi-native-fbank's, where the name or the record differs.
FRAME = {
    "sample_frequency": "samp_freq",
    "frame_length": "frame_length_ms",
    "frame_shift": "frame_shift_ms",
    "preemphasis_coefficient": "preemph_coeff",
}


def peer_options(kind, settings):
    options = knf.MfccOptions() if kind == "mfcc" else knf.FbankOptions()
    options.frame_opts.dither = 0
    for name, value in settings.items():
        name = (FRAME | {"num_mel_bins": "num_bins"}).get(name, name)
        owner = next(each for each in (options, options.frame_opts, options.mel_opts) if hasattr(each, name))
        setattr(owner, name, value)
    return options


def peer_features(kind, settings, samples):
    options = peer_options(kind, settings)
    online = (knf.OnlineMfcc if kind == "mfcc" else knf.OnlineFbank)(options)
    online.accept_waveform(options.frame_opts.samp_freq, samples.tolist())
    online.input_finished()
    return np.array([online.get_frame(frame) for frame in range(online.num_frames_ready)])


def assert_close(ours, theirs, within=0.01):
    ours, theirs = dict(read_table(ours)), dict(read_table(theirs))
    assert list(ours) == list(theirs)
    for key in theirs:
        assert_allclose(ours[key], theirs[key], rtol=0, atol=within, strict=True)


def save(path, **table):
    with write_table(path) as write:
        for key, array in table.items():
            write(key, np.asarray(array, np.float32))
    return f"ark:{path}"


@pytest.mark.parametrize("name", ["mfcc", "mfcc_8k", "mfcc_hires", "mfcc_no_energy", "fbank40", "plp", "plp_8k"])
def test_kaldis_features(reference, tmp_path, monkeypatch, name):
    monkeypatch.chdir(reference)
    kind = next(kind for kind in FRONTENDS if name.startswith(kind))
    scp = "scp:wav8k.scp" if name.endswith("8k") else "scp:wav16k.scp"
    call(f"compute-{kind}-feats", f"--config=features/{name}.conf", scp, f"ark:{tmp_path}/out")
    assert_close(tmp_path / "out", f"ark:features/{name}.ark")


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("mfcc_deltas", "add-deltas"),
        ("mfcc_cmvn_stats", "compute-cmvn-stats --spk2utt=ark:spk2utt"),
        ("mfcc_cmvn", "apply-cmvn --utt2spk=ark:utt2spk --norm-vars=true ark:features/mfcc_cmvn_stats.ark"),
    ],
)
def test_kaldis_deltas_and_cmvn(reference, tmp_path, monkeypatch, name, command):
    monkeypatch.chdir(reference)
    call(*command.split(), "ark:features/mfcc.ark", f"ark:{tmp_path}/out")
    assert_close(tmp_path / "out", f"ark:features/{name}.ark")


SHARED_SETTINGS = [
    *({"window_type": window} for window in WINDOWS),
    *({"htk_compat": True, "use_energy": energy} for energy in (True, False)),
    {"window_type": "blackman", "blackman_coeff": 0.45},
    {"use_energy": True, "raw_energy": False},
    {"use_energy": True, "energy_floor": 1e9},
    {"use_energy": True, "remove_dc_offset": False, "preemphasis_coefficient": 0.0},
    {"round_to_power_of_two": False},
    {"snip_edges": False, "frame_length": 20.0625, "frame_shift": 7.0625},
    {"snip_edges": False, "frame_length": 16.0, "frame_shift": 30.0},
    {"sample_frequency": 22050.0, "num_mel_bins": 40, "low_freq": 0.0, "high_freq": -400.0},
    {"sample_frequency": 44100.0, "low_freq": 133.3, "high_freq": 6855.5},
]


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        *((kind, settings) for kind in ("mfcc", "fbank") for settings in SHARED_SETTINGS),
        ("mfcc", {"cepstral_lifter": 0.0, "num_ceps": 23}),
        ("fbank", {"use_power": False}),
        ("fbank", {"use_log_fbank": False}),
    ],
    ids=str,
)
def test_options_agree_with_kaldi_native_fbank(kind, settings):
    ours = compute_features(SIGNAL, FRONTENDS[kind](dither=0, **settings))
    relative = 1e-3 if "use_log_fbank" in settings else 0
    assert_allclose(ours, peer_features(kind, settings, SIGNAL), rtol=relative, atol=0.01)


@pytest.mark.parametrize("snip_edges", [True, False])
@pytest.mark.parametrize("length", [0, 1, 79, 80, 81, 239, 240, 399, 400, 401, 559, 560, 41359, 41360])
def test_odd_lengths(length, snip_edges):
    ours = compute_features(SIGNAL[:length], MfccOptions(dither=0, snip_edges=snip_edges))
    theirs = peer_features("mfcc", {"snip_edges": snip_edges}, SIGNAL[:length])
    assert_allclose(ours, theirs.reshape(-1, 13), rtol=0, atol=0.01)


@pytest.mark.parametrize("warp", [0.8, 0.95, 1.2])
def test_warped_filters(warp):
    settings = {"vtln_low": 200.0, "vtln_high": -800.0}
    peer = peer_options("fbank", settings)
    theirs = knf.MelBanks(peer.mel_opts, peer.frame_opts, warp).get_matrix()
    assert_allclose(spectrum.mel_filters(FbankOptions(vtln_warp=warp, **settings)).T, theirs, atol=1e-4)


def test_plp_is_the_cepstrum_of_an_all_pole_fit():
    """By a Toeplitz solver and an FFT, in place of the two recursions."""
    options = PlpOptions(dither=0, use_energy=False, lpc_order=8, num_ceps=7, cepstral_lifter=0, compress_factor=0.4)
    banks = compute_features(SIGNAL[:2000], FbankOptions(dither=0, use_log_fbank=False))
    square = spectrum.hertz(spectrum.filter_edges(options)[1:-1]) ** 2
    heard = (banks * (square / (square + 1.6e5)) ** 2 * (square + 1.44e6) / (square + 9.61e6)) ** 0.4
    for row, found in zip(heard, compute_features(SIGNAL[:2000], options), strict=True):
        lags = np.fft.irfft([row[0], *row, row[-1]])[:9]
        predictor = scipy.linalg.solve_toeplitz(lags[:-1], lags[1:])
        cepstrum = np.fft.irfft(-2 * np.log(np.abs(np.fft.rfft([1, *-predictor], 4096))))
        assert_allclose(found, [np.log(lags[0] - predictor @ lags[1:]), *cepstrum[1:7]], atol=1e-3)


@pytest.mark.parametrize("dither", [0, 1])
@pytest.mark.parametrize("kind", ["mfcc", "fbank", "plp"])
@pytest.mark.parametrize("level", [0, 32767, -3e10])
def test_flat_and_very_loud_audio_give_finite_features(kind, level, dither):
    for samples in (np.full(4000, level), level * (-1.0) ** np.arange(4000)):
        assert np.isfinite(compute_features(samples, FRONTENDS[kind](dither=dither))).all()


def test_dither_depends_on_the_utterance_alone(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(16000), 16000)
    runs = []
    for keys in ("abc", "ca"):
        scp = put(tmp_path / "wav.scp", "".join(f"{key} {tmp_path}/a.wav\n" for key in keys))
        call("compute-mfcc-feats", "--dither=2", f"scp:{scp}", f"ark:{tmp_path}/out")
        runs.append(dict(read_table(tmp_path / "out")))
    assert_array_equal(runs[0]["a"], runs[1]["a"])
    assert_array_equal(runs[0]["c"], runs[1]["c"])
    assert not np.allclose(runs[0]["a"], runs[0]["b"])
    assert np.exp(runs[0]["a"][:, 0]).mean() == pytest.approx(400 * 2**2, rel=0.05)


@pytest.mark.parametrize(
    "option",
    [
        *("--num-ceps=24", "--high-freq=9000", "--low-freq=8000", "--frame-length=0.025", "--frame-shift=0"),
        *("--num-mel-bins=300", "--window-type=hann", "--dither=inf", "--preemphasis-coefficient=97"),
        "--vtln-warp=1.1 --vtln-low=10",
    ],
)
def test_impossible_options_are_refused_by_name(tmp_path, option):
    soundfile.write(tmp_path / "a.wav", np.zeros(1000), 16000)
    arguments = *option.split(), "scp:-", f"ark:{tmp_path}/out"
    message = refused("compute-mfcc-feats", *arguments, stdin=f"a {tmp_path}/a.wav", status=2)
    assert option.split()[-1].partition("=")[0] in message and not (tmp_path / "out").exists()


@given(st.integers(1, 12), st.integers(0, 3), st.integers(1, 3), st.integers(0, 4), st.integers(0, 4))
def test_deltas_and_splicing_by_their_definitions(frames, order, window, left, right):
    features = np.random.default_rng(frames).normal(size=(frames, 3)).astype(np.float32)

    def derivative(n, time):
        if not n:
            return features[min(max(time, 0), frames - 1)]
        offsets = range(-window, window + 1)
        return sum(k * derivative(n - 1, time + k) for k in offsets) / sum(k * k for k in offsets)

    deltas = [np.concatenate([derivative(n, time) for n in range(order + 1)]) for time in range(frames)]
    assert_allclose(transforms.add_deltas(features, DeltaOptions(order, window)), deltas, atol=1e-5)
    spliced = [np.concatenate([derivative(0, time + k) for k in range(-left, right + 1)]) for time in range(frames)]
    assert_array_equal(transforms.splice(features, SpliceOptions(left, right)), spliced)


@pytest.mark.parametrize(("scope", "groups"), [("utterance", "a b c"), ("speaker", "ac b"), ("all", "abc")])
def test_cmvn_standardises_each_group(tmp_path, scope, groups):
    feats = save(tmp_path / "in", **{key: RNG.normal(n, n, (9 * n, 2)) for n, key in enumerate("abc", 1)})
    spk2utt, utt2spk = put(tmp_path / "spk2utt", "x a c\ny b\n"), put(tmp_path / "utt2spk", "a x\nb y\nc x\n")
    stats = tmp_path / "stats" if scope == "all" else f"ark:{tmp_path}/stats"
    by_speaker = scope == "speaker"
    call("compute-cmvn-stats", *[f"--spk2utt=ark:{spk2utt}"] * by_speaker, feats, stats)
    call("apply-cmvn", "--norm-vars", *[f"--utt2spk={utt2spk}"] * by_speaker, stats, feats, f"ark:{tmp_path}/out")
    found = dict(read_table(tmp_path / "out"))
    for group in groups.split():
        frames = np.concatenate([found[key] for key in group])
        assert_allclose([frames.mean(axis=0), frames.std(axis=0)], [[0, 0], [1, 1]], atol=1e-5)


def test_cmvn_of_constant_and_empty_features(tmp_path):
    feats = save(tmp_path / "in", a=np.full((50, 2), -15.942385), none=np.zeros((0, 0)))
    call("compute-cmvn-stats", feats, tmp_path / "stats")
    call("apply-cmvn", "--norm-vars", tmp_path / "stats", feats, f"ark:{tmp_path}/out")
    assert_close(tmp_path / "out", save(tmp_path / "zeros", a=np.zeros((50, 2)), none=np.zeros((0, 0))), 1e-6)


def test_splicing_and_affine_maps_through_the_commands(tmp_path):
    spliced = call("splice-feats", "--left-context=1", "--right-context=0", "ark:-", "ark:-", stdin="a [ 1\n 2 ]\n")
    for matrix, expected in (("[ 1 10 ]", "11 \n  21"), ("[ 1 10 100 ]", "111 \n  121")):
        done = call("transform-feats", put(tmp_path / "mat", matrix), "ark:-", "ark,t:-", stdin=spliced.data)
        assert done.stdout == f"a  [\n  {expected} ]\n"


def test_matrices_that_do_not_fit_name_the_utterance(tmp_path):
    feats, wide = save(tmp_path / "in", a=np.ones((3, 2))), save(tmp_path / "wide", a=np.ones((2, 5)))
    for command in ("apply-cmvn", "transform-feats"):
        assert f"{feats}: 'a'" in refused(command, wide, feats, "ark:-")
    assert "--utt2spk" in refused("apply-cmvn", save(tmp_path / "other", x=np.ones((2, 3))), feats, "ark:-")
    assert "twice" in refused("apply-cmvn", f"ark:cat {tmp_path}/wide {tmp_path}/wide |", feats, "ark:-")


def test_the_record_of_a_frontend_round_trips_and_may_be_damaged(tmp_path):
    write_frontend(tmp_path, PlpOptions(lpc_order=14))
    assert read_frontend(tmp_path) == PlpOptions(lpc_order=14)
    path = tmp_path / "frontend.json"
    put(path, path.read_text().replace("lpc_order", "order"))
    with pytest.raises(FenoneError, match="damaged"):
        read_frontend(tmp_path)
