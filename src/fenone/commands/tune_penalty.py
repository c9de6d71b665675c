"""Copy a model, with the penalty on phone boundaries that has the fewest errors on <data-dir>.

The scale, the bias, the LM weight and the word penalty are searched together. It prints the best for each scale.
Give it the options that decoding and scoring will have. The model's graphs serve the copy too.

Example: steps/tune_penalty.sh --detector exp/detector exp/tri/graph data/dev exp/tri exp/boundary
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import GRAPH, MODEL, TRANSCRIBED, TRANSFORMS, WORDS
from fenone.commands._boundaries import DETECTOR, DetectorDir, check_new
from fenone.jobs.options import JobOptions
from fenone.methods.boundary_options import TuningOptions
from fenone.scoring.options import Accuracy, Fold, GridOptions
from fenone.system.options import DecodeOptions, PenaltyOptions


@step(
    "exp_dir",
    graph_dir=GRAPH + WORDS,
    data_dir=TRANSCRIBED,
    model_dir=MODEL,
    detector=DETECTOR,
    transform_dir=TRANSFORMS,
)
def run(
    graph_dir: Path,
    data_dir: Path,
    model_dir: Path,
    exp_dir: Path,
    *,
    detector: DetectorDir = None,
    penalty: PenaltyOptions = PenaltyOptions(),
    options: TuningOptions = TuningOptions(),
    decode: DecodeOptions = DecodeOptions(),
    min_lmwt: Annotated[int, "Lowest LM weight to try"] = GridOptions.min_lmwt,
    max_lmwt: Annotated[int, "Highest LM weight to try"] = GridOptions.max_lmwt,
    word_ins_penalty: Annotated[tuple[float, ...], "Word penalties to try"] = GridOptions.word_ins_penalty,
    fold: Fold = None,
    accuracy: Accuracy = False,
    transform_dir: Annotated[Path | None, "Apply the fMLLR transforms of this decode of <data-dir>"] = None,
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.jobs.pool import Pool
    from fenone.methods.boundary_tuning import Tuner, with_penalty
    from fenone.scoring.folding import read_folding
    from fenone.system.archives import read_transforms
    from fenone.system.model import load_model

    check_new(model_dir, exp_dir)
    grid = GridOptions(min_lmwt=min_lmwt, max_lmwt=max_lmwt, word_ins_penalty=word_ins_penalty)
    model, pool = with_penalty(load_model(model_dir), detector, penalty, 0.0, 0.0), Pool(jobs, exp_dir / "log")
    tuner = Tuner(model, graph_dir, decode, grid, read_folding(fold), options, pool)
    tuner.tune(data_dir, read_transforms(transform_dir) if transform_dir else None, exp_dir, accuracy)
