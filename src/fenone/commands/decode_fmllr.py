"""Decode with speaker adaptation: quick passes estimate each speaker's fMLLR transform, and a full pass uses it.

The model is the one in the folder above <decode-dir>.

Example: steps/decode_fmllr.sh --nj 8 exp/sat/graph data/dev exp/sat/decode_dev
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import DECODING_MODEL, FEATURES, GRAPH
from fenone.jobs.options import JobOptions
from fenone.system.options import DecodeOptions, FirstPassOptions, FmllrOptions

NOTED = ("stage", "num_threads", "parallel_opts")


@step("decode_dir", graph_dir=GRAPH, data_dir=FEATURES, model=DECODING_MODEL)
def run(
    graph_dir: Path,
    data_dir: Path,
    decode_dir: Path,
    *,
    options: DecodeOptions = DecodeOptions(),
    passes: FirstPassOptions = FirstPassOptions(),
    fmllr: FmllrOptions = FmllrOptions(silence_weight=0.01),
    model: Annotated[Path | None, "Use this model instead"] = None,
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.jobs.pool import Pool
    from fenone.system.decode import Adaptation, decode_data
    from fenone.system.model import load_model

    loaded, pool = load_model(model or decode_dir.parent), Pool(jobs, decode_dir / "log")
    decode_data(graph_dir, data_dir, decode_dir, loaded, options, Adaptation(fmllr, passes), pool)
