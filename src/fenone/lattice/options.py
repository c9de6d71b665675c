"""Options of the lattice commands, with Kaldi's names and defaults."""

import dataclasses
import math

from fenone.base.errors import UsageError
from fenone.base.records import Options, flag, option, record


def check_finite(**values: float) -> None:
    for name, value in values.items():
        if not math.isfinite(value):
            raise UsageError(f"{flag(name)} is {value}", remedy="Give a finite number")


@record
class LatticeScales(Options):
    acoustic_scale: float = option(1.0, "Scale on acoustic costs")
    inv_acoustic_scale: float = option(1.0, "Its inverse, the LM weight; give one of the two", least=1e-6)
    lm_scale: float = option(1.0, "Scale on graph costs")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_finite(**dataclasses.asdict(self))
        if self.acoustic_scale != 1 and self.inv_acoustic_scale != 1:
            raise UsageError("--acoustic-scale and --inv-acoustic-scale exclude each other", remedy="Give one")

    @property
    def acoustic(self) -> float:
        return self.acoustic_scale / self.inv_acoustic_scale
