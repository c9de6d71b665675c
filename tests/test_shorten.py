"""SPHERE compressed with shorten, against the samples that were packed and against ffmpeg."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inprocess import put
from numpy.testing import assert_array_equal
from shortener import DIFF0, DIFF1, DIFF2, DIFF3, LPC, sphere
from support import run
from test_audio import SAMPLES, mfccs

from fenone.base.errors import FenoneError
from fenone.io.audio import read_audio
from fenone.io.shorten import plain_sphere

EVERY = (DIFF0, DIFF1, LPC, DIFF2, DIFF3)
SOUND = np.concatenate([SAMPLES[6000:9000] - 700, np.zeros(600, np.int16), SAMPLES[:1001] + 300])
PACKED = sphere(SOUND, commands=EVERY)


def unpacked(packed):
    return np.frombuffer(plain_sphere(packed, "a.wv1")[0][1024:], "<i2")


@given(
    seed=st.integers(0, 99),
    shape=st.tuples(st.integers(1, 200), st.integers(1, 3)),
    options=st.fixed_dictionaries(
        {
            "commands": st.permutations(EVERY),
            "version": st.integers(1, 2),
            "size": st.integers(3, 40),
            "means": st.integers(0, 4),
            "shift": st.integers(0, 3),
            "kind": st.sampled_from([3, 5]),
            "verbatim": st.binary(max_size=3),
        }
    ),
)
def test_what_was_packed_comes_back(seed, shape, options):
    samples = np.random.default_rng(seed).integers(-32768, 32768, shape) >> options["shift"] << options["shift"]
    assert_array_equal(unpacked(sphere(samples, **options)), samples.ravel())


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
@pytest.mark.parametrize("options", [{}, {"version": 1, "means": 0}, {"version": 1}, {"shift": 2}])
def test_ffmpeg_reads_the_same(tmp_path, options):
    path = put(tmp_path / "a.wv1", sphere(np.column_stack((SOUND, SOUND[::-1])) >> 2 << 2, commands=EVERY, **options))
    theirs = run("ffmpeg", "-v", "error", "-i", path, "-f", "s16le", "-", text=False).stdout
    assert_array_equal(unpacked(path.read_bytes()), np.frombuffer(theirs, "<i2"))


def test_a_file_or_a_pipe_reads_as_any_audio(tmp_path):
    path = put(tmp_path / "a.wv1", sphere(np.column_stack((SOUND, SOUND[::-1]))))
    assert_array_equal(read_audio(path, 0).samples, SOUND)
    assert_array_equal(read_audio(f"cat {path} |", 1).samples, SOUND[::-1])


def test_damage_is_named(tmp_path):
    files = {
        "whole": PACKED,
        "cut": PACKED[:3000],
        "altered": PACKED[:2000] + bytes([PACKED[2000] ^ 1]) + PACKED[2001:],
        "mulaw": sphere(SOUND, kind=8),
        "uncounted": PACKED.replace(b"sample_count", b"sample_other"),
    }
    found, said = mfccs(tmp_path, {key: put(tmp_path / key, content) for key, content in files.items()})
    assert found.keys() == {"whole", "cut", "altered"} and "whole" not in said
    assert "cut is cut off: its header promises 0.288 s" in said and "altered may be damaged" in said
    assert "such as mu-law" in said and "without its size, count or rate" in said


@given(st.integers(1024, len(PACKED)) | st.integers(1024, 1040), st.binary(min_size=1, max_size=8))
def test_garbage_gives_samples_or_a_message(place, garbage):
    try:
        found = unpacked(PACKED[:place] + garbage + PACKED[place + len(garbage) :])
    except FenoneError as error:
        assert place < 1040 and error.remedy
    else:
        assert place < 2000 or np.array_equal(found[:256], SOUND[:256])
