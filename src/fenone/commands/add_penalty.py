"""Copy a model, with a given penalty on phone boundaries. Every step that decodes or aligns with the copy applies it.

The scale and the bias are in units of log-likelihood. steps/tune_penalty.sh chooses them on dev instead.

Example: steps/add_penalty.sh --detector exp/detector --scale 8 --bias 17 exp/mono exp/mono_boundary
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import MODEL
from fenone.commands._boundaries import DETECTOR, DetectorDir, check_new
from fenone.system.options import PenaltyOptions


@step("exp_dir", model_dir=MODEL, detector=DETECTOR)
def run(
    model_dir: Path,
    exp_dir: Path,
    *,
    detector: DetectorDir = None,
    penalty: PenaltyOptions = PenaltyOptions(),
    scale: Annotated[float, "Factor on the log odds of a boundary, with --method adaptive"] = 4.0,
    bias: Annotated[float, "Added for each phone; a higher one gives more phones"] = 0.0,
) -> None:
    from fenone.methods.boundary_tuning import with_penalty
    from fenone.system.model import load_model

    check_new(model_dir, exp_dir)
    with_penalty(load_model(model_dir), detector, penalty, scale, bias).save(exp_dir)
