"""Decode with each of several word insertion penalties, and count the errors. fenone plot-penalty draws them.

The model is the one in the folder above <out-dir>. A penalty is a cost that is added to the language model's.

Example: fenone sweep-penalty --weights-from exp/tri/decode_dev exp/tri/graph data/dev exp/tri/penalties_dev
"""

import math
from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.cli.step import step
from fenone.cli.uses import GRAPH, MODEL_ABOVE, TRANSCRIBED, TRANSFORMS, WEIGHTS, WORDS
from fenone.jobs.options import JobOptions
from fenone.methods.gamma.options import TransformDir
from fenone.search.options import Pruning


@step(
    "out_dir",
    graph_dir=GRAPH + WORDS,
    data_dir=TRANSCRIBED,
    out_dir=MODEL_ABOVE,
    weights_from=WEIGHTS,
    transform_dir=TRANSFORMS,
)
def run(
    graph_dir: Path,
    data_dir: Path,
    out_dir: Path,
    *,
    penalties: Annotated[tuple[float, ...], "Costs of a word to try"] = (-4.0, -2.0, 0.0, 2.0, 4.0, 6.0),
    lm_weight: Annotated[int, "The inverse of the acoustic scale"] = 12,
    weights_from: Annotated[Path | None, "Take the LM weight that this scored decode chose instead"] = None,
    pruning: Pruning = Pruning(beam=16.0),
    transform_dir: TransformDir = None,
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.jobs.pool import Pool
    from fenone.methods.gamma.reader import shards_for
    from fenone.system.graphdir import check_graph
    from fenone.system.model import load_model
    from fenone.system.penalties import sweep_penalties
    from fenone.system.score import chosen_weights

    if not penalties or not all(map(math.isfinite, penalties)) or lm_weight < 1:
        raise UsageError("--penalties or --lm-weight is wrong", remedy="Give finite numbers, and a weight from 1")
    model = load_model(out_dir.absolute().parent)
    check_graph(graph_dir, model)
    weight = chosen_weights(weights_from).lm_weight if weights_from else lm_weight
    shards, pool = shards_for(model, data_dir, transform_dir, jobs.nj, "text"), Pool(jobs, out_dir / "log")
    sweep_penalties(shards, model, graph_dir, out_dir, weight, sorted(set(penalties)), pruning, pool)
