"""Options of the boundary detector, of reading phone times, and of tuning the penalty."""

import math

from fenone.base.errors import UsageError
from fenone.base.records import Options, option, record
from fenone.nnet.options import FitOptions, NetworkOptions

DETECTOR_NETWORK = NetworkOptions("tdnn", 4, 64, left_context=1, right_context=1, stride=1, dilations=(1, 2, 4, 8))
DETECTOR_FIT = FitOptions(epochs=10, batch_frames=2000, learning_rate=0.008, weight_decay=0.05)


@record
class MarkOptions(Options):
    tier: str = option("", "The tier of TextGrids; by default the only one, or the one with 'phon' in its name")
    phn_rate: float = option(16000.0, "Sample rate of the times in .phn files", least=1)


@record
class ToleranceOptions(Options):
    tolerance: float = option(0.02, "Seconds within which a boundary is a hit", least=0)


@record
class ThresholdOptions(Options):
    threshold: float = option(0.0, "Least probability of a boundary; 0 for the one that is best on dev", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.threshold >= 1:
            raise UsageError(f"--threshold is {self.threshold}", remedy="Give a probability below 1, such as 0.35")


@record
class TuningOptions(Options):
    scales: tuple[float, ...] = option(
        (), "Scales to try; by default 0, 0.25, 0.5, 1 and, while that helps, 2 and 4, each over --acwt"
    )
    bias_step: float = option(0.0, "Distance between the biases that are tried; by default 0.25 over --acwt", least=0)
    bias_reach: int = option(3, "Steps to each side of a search's own bias that are tried on its lattices", least=0)
    searches: int = option(4, "Most searches for a scale: one more follows if the best bias was far off", least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not all(0 <= each < math.inf for each in (*self.scales, self.bias_step)):
            raise UsageError("--scales or --bias-step is negative or infinite", remedy="Give numbers such as 0,4,8")
