"""A file that is cut off gives an error or, if it is audio, a warning: never a shorter result in silence."""

import random

import pytest
from file_kinds import AUDIO, KINDS
from inprocess import put

from fenone.base.errors import FenoneError
from fenone.system.model import load_model

MOST_CUTS = 150


def cuts(size):
    """Near both ends, and at seeded points between. The first bytes cannot be told from a short text."""
    points = {*range(12, 40), *range(size - 30, size), *random.Random(size).choices(range(size), k=MOST_CUTS)}
    return sorted(point for point in points if 12 <= point < size)


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if kind.tells_a_cut])
def test_every_kind_that_can_tell(tmp_path, caplog, name):
    kind, path = KINDS[name], tmp_path / name
    whole = kind.read(put(path, kind.content))
    assert not caplog.text
    for point in cuts(len(kind.content)):
        caplog.clear()
        try:
            found = kind.read(put(path, kind.content[:point]))
        except FenoneError:
            continue
        assert found == whole or (name in AUDIO and "cut off" in caplog.text), point


def test_a_model(tone_work, tmp_path):
    whole = (tone_work / "mono/final.mdl").read_bytes()
    for point in cuts(whole.rindex(b"\nfenone crc32")):
        with pytest.raises(FenoneError, match="not a whole"):
            load_model(put(tmp_path / "final.mdl", whole[:point]))


def test_one_wrong_bit_anywhere_in_a_model(tone_work, tmp_path):
    whole = (tone_work / "mono/final.mdl").read_bytes()
    for point in cuts(whole.rindex(b"\nfenone crc32")):
        with pytest.raises(FenoneError, match="checksum"):
            load_model(put(tmp_path / "final.mdl", whole[:point] + bytes([whole[point] ^ 1]) + whole[point + 1 :]))
