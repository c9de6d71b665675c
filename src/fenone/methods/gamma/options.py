"""Options of gamma layers and of their uses."""

import math
from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.base.records import Options, flag, option, record

TransformDir = Annotated[Path | None, "Apply the fMLLR transforms of this decode or alignment folder"]


@record
class GammaOptions(Options):
    units: str = option(
        "phones",
        "What the second layer scores: phones, sets of phones or triphones, with one state each, or the model's states",
        choices=("phones", "sets", "triphones", "states"),
    )
    ergodic: bool = option(False, "Let any state follow any other in the first layer, with no lexicon or grammar")
    inverse_scales: tuple[float, ...] = option((13.0,), "Divisors of the log-likelihoods to try on --dev-data")
    self_loop_scales: tuple[float, ...] = option((0.7,), "The first layer's scales on staying or leaving, to try")
    sharpnesses: tuple[float, ...] = option(
        (1.0,), "Factors on the scaled likelihoods and the grammar together, to try"
    )
    floors: tuple[float, ...] = option((1e-4,), "What is added to a gamma before its logarithm, to try")
    gamma_beam: float = option(13.0, "The first layer keeps states this close to the best; inf is exact", least=0)
    gamma_max_active: int = option(7000, "Most states that it keeps on a frame, with a finite beam", least=1)
    lm_weights: tuple[int, ...] = option((1, 2, 4, 8, 16), "The second layer's LM weights by which a try is judged")

    def __post_init__(self) -> None:
        super().__post_init__()
        limits = {"inverse_scales": (1e-3, 1e6), "self_loop_scales": (0, 10), "floors": (1e-30, 1)}
        for name, (least, most) in (limits | {"sharpnesses": (0.1, 100), "lm_weights": (1, math.inf)}).items():
            if not (values := getattr(self, name)) or not all(least <= value <= most for value in values):
                remedy = f"Give one or more numbers from {least:g} to {most:g}"
                raise UsageError(f"{flag(name)} is '{','.join(map(str, values))}'", remedy=remedy)

    @property
    def num_tries(self) -> int:
        return len(self.inverse_scales) * len(self.self_loop_scales) * len(self.sharpnesses) * len(self.floors)


@record
class TandemOptions(Options):
    dimension: int = option(13, "Principal components to keep, at most", least=1)
    floor: float = option(1e-3, "What is added to a gamma before its logarithm", least=1e-30)
    pca_utterances: int = option(200, "Estimate the components on so many utterances, spread over the data", least=1)
