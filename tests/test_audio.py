"""Audio as recorders, editors and corpora deliver it. The files are synthetic."""

import io
import struct

import numpy as np
import pytest
import soundfile
from inprocess import call, put, refused
from numpy.testing import assert_allclose, assert_array_equal
from support import fenone

from fenone.features.frontend import compute_features
from fenone.features.options import MfccOptions
from fenone.io.audio import read_audio
from fenone.io.tables import read_table


def tones(rate):
    time = np.arange(rate) / rate
    return sum(np.sin(2 * np.pi * hertz * time) for hertz in (220, 1230, 3010)) * np.hanning(rate) / 5


SAMPLES = (32768 * tones(16000)).astype(np.int16)


def encoded(samples=SAMPLES, rate=16000, container="WAV", subtype=None):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, subtype, format=container)
    return file.getvalue()


CLEAN = encoded()


def with_sizes(riff, data):
    return b"RIFF" + struct.pack("<I", riff) + CLEAN[8:40] + struct.pack("<I", data) + CLEAN[44:]


SAME = {
    "pcm24_extensible.wav": encoded(container="WAVEX", subtype="PCM_24"),
    "float32.wav": encoded(SAMPLES / 32768, subtype="FLOAT"),
    "stereo.wav": encoded(np.column_stack((SAMPLES, SAMPLES[::-1]))),
    "sphere_named.WAV": encoded(container="NIST"),
    "lossless.flac": encoded(container="FLAC"),
    "streamed.flac": (FLAC := encoded(container="FLAC"))[:22] + bytes(4) + FLAC[26:],
    "id3_at_end.wav": CLEAN + b"ID3\3" + b"x" * 2000,
    "padded.wav": CLEAN + bytes(4096),
    "large.wav": encoded(container="RF64"),
    "named.raw": CLEAN,
    "unknown_length.wav": with_sizes(0xFFFFFFFF, 0xFFFFFFFF),
    "streamed_by_sox.wav": with_sizes(0x7FFFF024, 0x7FFFF000),
    "zero_length.wav": with_sizes(0, 0),
    "odd_chunk.wav": with_sizes(len(CLEAN) + 6, 32000).replace(b"data", b"note\5\0\0\0hello\0data", 1),
    "tag_at_end.wav": with_sizes(len(CLEAN) + 4, 32000) + b"LIST\4\0\0\0INFO",
    "cafe\u0301  $(two) spaces.wav": CLEAN,
}
UNUSABLE = {
    "no_samples": (encoded(SAMPLES[:0]), "no samples"),
    "ten_ms": (encoded(SAMPLES[:160]), "too short"),
    "not_audio": (b"<html>404 Not Found</html>\n", "not readable audio"),
    "only_a_tag": (with_sizes(48, 0)[:44] + b"LIST\4\0\0\0INFO", "no samples"),
    "m4a": (b"\0\0\0\x20ftypM4A " + bytes(99), "M4A"),
    "lfs": (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    "joined": (CLEAN + CLEAN, "joined with cat"),
    "empty": (b"", "not readable audio"),
    "nan": (encoded(np.full(800, np.nan), subtype="FLOAT"), "not numbers"),
    "huge": (encoded(1e30 * tones(16000), subtype="FLOAT"), "beyond full scale"),
    "rate": (encoded(rate=1_000_000_007), "1000000007 Hz"),
    "shorten": (SAME["sphere_named.WAV"].replace(b"-s3 pcm", b"-s26 pcm,embedded-shorten-v2.00"), "is damaged"),
}


def mfccs(folder, entries, *options, status=0):
    """The features of {key: wav.scp entry}, and the messages."""
    scp = put(folder / "wav.scp", "".join(f"{key} {entry}\n" for key, entry in entries.items()))
    done = call("compute-mfcc-feats", "--dither=0", *options, f"scp:{scp}", f"ark:{folder}/out.ark", status=status)
    assert (folder / "out.ark").exists() == (status == 0)
    return {} if status else dict(read_table(folder / "out.ark")), done.stderr


def expected(samples):
    return compute_features(samples, MfccOptions(dither=0))


@pytest.mark.parametrize("name", SAME)
def test_every_lossless_form_gives_the_same_features(tmp_path, name):
    path = put(tmp_path / name, SAME[name])
    found, said = mfccs(tmp_path, {"path": path, "pipe": f"cat '{path}' |"})
    assert_array_equal(found["path"], expected(SAMPLES))
    assert_array_equal(found["pipe"], expected(SAMPLES))
    assert said.count("warning") == (name == "stereo.wav")


def test_the_shared_recordings(shared, tmp_path):
    paths = {path.stem: path for path in sorted((shared / "inputs/audio").iterdir())}
    found, said = mfccs(tmp_path, paths | {f"{key}_pipe": f"cat '{path}' |" for key, path in paths.items()})
    for key in ("pcm24_extensible", "float32", "stereo", "sphere_named", "unknown_length", "odd_chunk"):
        assert_array_equal(found[key], found["clean"])
        assert_array_equal(found[f"{key}_pipe"], found["clean"])
    assert paths.keys() - found.keys() == {"no_samples", "ten_ms", "not_audio"}
    assert all(np.isfinite(features).all() for features in found.values())
    for key in ("rate_44100", "mulaw_8000", "lossy", "lossy_pipe"):
        assert np.corrcoef(found[key][:, 0], found["clean"][:, 0])[0, 1] > 0.95
    assert "cut_off.wav is cut off" in said


def test_accented_paths_in_an_ascii_locale(tmp_path):
    folder, plain = tmp_path / "café", {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    scp = put(folder / "wav.scp", f"a {put(folder / 'é.wav', CLEAN)}\nb cat {folder}/é.wav |\n")
    fenone("compute-mfcc-feats", f"scp:{scp}", f"ark,scp:{folder}/a.ark,{folder}/a.scp", env=plain)
    assert fenone("feat-to-len", f"scp:{folder}/a.scp", env=plain).stdout == "196\n"


def test_a_channel_can_be_chosen(tmp_path):
    entries = {"a": put(tmp_path / "a.wav", SAME["stereo.wav"])}
    assert "no channel 2" in mfccs(tmp_path, entries, "--channel=2", status=1)[1]
    found, said = mfccs(tmp_path, entries, "--channel=1")
    assert_array_equal(found["a"], expected(SAMPLES[::-1]))
    assert "warning" not in said


@pytest.mark.parametrize(
    ("rate", "container", "subtype"),
    [(44100, "WAV", None), (8000, "WAV", "ULAW"), (22050, "MP3", None), (48000, "OGG", "OPUS")],
)
def test_other_rates_are_resampled_with_one_note(tmp_path, rate, container, subtype):
    path = put(tmp_path / "a", encoded(tones(rate), rate, container, subtype))
    assert f"{rate} Hz" in mfccs(tmp_path, {"a": path}, "--allow-upsample=f", "--allow-downsample=f", status=1)[1]
    found, said = mfccs(tmp_path, {"a": path, "b": f"cat {path} |"})
    for features in found.values():
        assert_allclose(features[20:80, 0], expected(SAMPLES)[20:80, 0], atol=0.2)
    assert said.count("resampled") == 1 and ("above 4000 Hz is missing" in said) == (rate == 8000)


def test_downsampling_does_not_alias(tmp_path):
    whistle = 0.5 * np.sin(2 * np.pi * 12000 * np.arange(44100) / 44100)
    found, _ = mfccs(tmp_path, {"a": put(tmp_path / "a.wav", encoded(whistle, 44100))})
    assert found["a"][5:-5, 0].max() < np.log(400 * 16384**2 / 2 * 1e-4)


@pytest.mark.parametrize(
    "whole", [CLEAN, SAME["sphere_named.WAV"], encoded(container="AU")], ids=["wav", "sphere", "au"]
)
def test_cut_off_audio_is_used_with_a_warning(tmp_path, whole):
    found, said = mfccs(tmp_path, {"a": put(tmp_path / "short.wav", whole[:-15999])})
    assert_array_equal(found["a"], expected(SAMPLES[:8000]))
    assert "short.wav is cut off" in said and "1.000 s" in said and "0.500 s" in said


@pytest.mark.parametrize("name", UNUSABLE)
def test_unusable_audio_is_skipped_listed_and_counted(tmp_path, name):
    content, reason = UNUSABLE[name]
    entries = {"bad": put(tmp_path / "bad.wav", content)}
    assert "no usable audio" in mfccs(tmp_path, entries, status=1)[1]
    found, said = mfccs(tmp_path, entries | {"good": put(tmp_path / "good.wav", CLEAN)})
    assert list(found) == ["good"]
    assert "skipped 'bad'" in said and reason in said and "1 skipped" in said


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("absent.wav", "cannot be read"),
        ("touch made", "end a command with |"),
        ("cat good.wav; echo no licence >&2; exit 3 |", "status 3 (no licence)"),
        ("", "no file or command"),
    ],
)
def test_a_wrong_entry_stops_the_run_and_names_its_line(tmp_path, monkeypatch, entry, cause):
    monkeypatch.chdir(tmp_path)
    _, said = mfccs(tmp_path, {"good": put(tmp_path / "good.wav", CLEAN), "bad": entry}, status=1)
    assert "wav.scp:2: 'bad'" in said and cause in said and not (tmp_path / "made").exists()
    assert "1 skipped" in call("compute-mfcc-feats", "scp,p:wav.scp", "ark:-").stderr


def test_audio_longer_than_a_block(tmp_path):
    samples = np.resize(SAMPLES, 2**20 + 5)
    assert_array_equal(read_audio(put(tmp_path / "a.wav", encoded(samples))).samples, samples)


def test_an_mp3_is_read_whole_and_without_gaps(tmp_path, monkeypatch):
    noise = np.random.default_rng(0).normal(0, 0.1, 40000)
    path = put(tmp_path / "a.mp3", encoded(noise, container="MP3"))
    whole = read_audio(path).samples
    monkeypatch.setattr("fenone.io.audio._BLOCK_SAMPLES", 4096)
    assert_array_equal(read_audio(path).samples, whole)
    streamed = read_audio(put(path, path.read_bytes().replace(b"Xing", bytes(4)))).samples  # now it states no length
    assert len(whole) == len(noise) < len(streamed) < len(noise) + 3000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_sizes(8036, 8000), "24000 bytes after its audio"),
        (encoded(container="OGG") * 2, "only the first is used"),
        (encoded(np.column_stack((SAMPLES // 1000, SAMPLES))), "first channel is nearly silent"),
    ],
    ids=["header too small", "chained", "one microphone"],
)
def test_sound_that_is_not_used_is_warned_of(tmp_path, content, message):
    found, said = mfccs(tmp_path, {"a": put(tmp_path / "a", content)})
    assert "a" in found and message in said


def test_minimum_duration_and_mean_subtraction(tmp_path):
    entries = {"long": put(tmp_path / "a.wav", CLEAN), "short": put(tmp_path / "b.wav", encoded(SAMPLES[:4000]))}
    found, _ = mfccs(tmp_path, entries, "--min-duration=0.5", "--subtract-mean")
    assert list(found) == ["long"]
    assert_allclose(found["long"], expected(SAMPLES) - expected(SAMPLES).mean(axis=0), atol=1e-4)


def segmented(folder, segments):
    put(folder / "segments", segments)
    put(folder / "utt2spk", "".join(f"{line.split()[0]} x\n" for line in segments.splitlines()))
    put(folder / "a.wav", CLEAN)
    put(folder / "b.wav", encoded(SAMPLES[::-1]))
    put(folder / "wav.scp", f"B {folder}/b.wav\nA echo >>{folder}/reads; cat {folder}/a.wav |\n")
    return folder


def test_segments_in_any_order_read_each_recording_once(tmp_path):
    data = segmented(tmp_path, "e A 0.5 -1\nb B 0.25 0.5\na A .75 1.3\nc A 0 0.6\nd A 0.2 0.21\nf B 1 1.2\ng B 0 9\n")
    said = call("make-mfcc", "--dither=0", "--use-energy=true", "--compress=false", "--nj=1", data).stderr
    found = dict(read_table(f"scp:{data}/feats.scp"))
    wanted = {"a": SAMPLES[12000:], "b": SAMPLES[::-1][4000:8000], "c": SAMPLES[:9600], "e": SAMPLES[8000:]}
    assert list(found) == list(wanted) and "skipped 3" in said
    for key, samples in wanted.items():
        assert_array_equal(found[key], expected(samples))
    assert (data / "reads").read_text() == "\n"


@pytest.mark.parametrize("times", ["0,5 0,9", "0.5 0.2", "-0.1 1", "0.5", "nan 1", "00:00:01 00:00:02"])
def test_a_malformed_segment_names_its_line(tmp_path, times):
    assert "segments:2:" in refused("make-mfcc", segmented(tmp_path, f"b A 0 1\na A {times}\n"))
    assert not (tmp_path / "feats.scp").exists()


def test_warp_tables_are_not_ignored_in_silence(tmp_path):
    put(tmp_path / "spk2warp", "x 0.9\n")
    assert "spk2warp is not used" in call("make-mfcc", segmented(tmp_path, "a A 0 1\n")).stderr
