"""The settings that follow from a corpus: its rate, and sizes that suit the amount of speech."""

import re
from dataclasses import dataclass
from pathlib import Path

from fenone.base.root import ROOT
from fenone.io.atomic import write_lines
from fenone.io.text import read_lines

_FRAMES_A_GAUSSIAN = 50
_USUAL_HOURS = 2.5  # what the shared settings of the networks are for
_NETWORKS = ("hybrid.conf", "end_to_end.conf", "flat_start_ci.conf")
_FEW_WORDS = 300  # then wide beams are cheap


@dataclass(frozen=True)
class Sizes:
    mono_gaussians: int
    leaves: int
    gaussians: int


def sizes_for(hours: float, phones: int) -> Sizes:
    """Powers of the hours that pass near what Kaldi's recipes use from 1 to 1,000 hours."""
    states = 3 * phones + 10
    gaussians = max(min(7000 * hours**0.45, hours * 360_000 / _FRAMES_A_GAUSSIAN), 2 * states)
    leaves = max(min(800 * hours**0.35, gaussians / 4), 1.5 * states)
    # Two digits, so that one more recording seldom changes them.
    return Sizes(
        *(int(float(f"{size:.2g}")) for size in (max(min(gaussians / 2, 2500), 2 * states), leaves, gaussians))
    )


def _shared(name: str) -> list[str]:
    return [line for _, line in read_lines(ROOT / "conf" / name) if not line.startswith("#")]


def _epochs(name: str, hours: float) -> list[str]:
    factor = min(max((_USUAL_HOURS / hours) ** 0.5, 0.5), 2)
    found = (re.fullmatch(r"--epochs=(\d+)", line) for line in _shared(name))
    return [f"--epochs={round(factor * int(match[1]))}" for match in found if match]


def write_settings(folder: Path, rate: int, sizes: Sizes, hours: float, words: int) -> None:
    """Files that stand in for the shared ones in conf/ or, for networks, add to them."""
    at_rate = [f"--sample-frequency={rate}"]
    files = {
        "mfcc.conf": _shared("mfcc.conf") + at_rate,
        "plp.conf": _shared("plp.conf") + at_rate,
        "fbank.conf": _shared("fbank.conf") + at_rate + (["--num-mel-bins=30"] if rate < 12000 else []),
        "sizes.conf": [f"{name}={size}" for name, size in vars(sizes).items()],
        "flat_start_states.conf": [f"--num-leaves={sizes.leaves}"],
        "decode.config": ["first_beam=16.0", "beam=20.0", "lattice_beam=10.0"]
        if words <= _FEW_WORDS
        else _shared("decode.config"),
        **{name: _epochs(name, hours) for name in _NETWORKS},
    }
    for name, lines in files.items():
        write_lines(folder / name, lines)
