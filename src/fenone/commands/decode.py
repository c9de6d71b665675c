"""Decode a data directory to lattices. The model is the one in the folder above <decode-dir>.

Example: steps/decode.sh --nj 8 exp/tri/graph data/dev exp/tri/decode_dev
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import DECODING_MODEL, FEATURES, GRAPH, TRANSFORMS
from fenone.jobs.options import JobOptions
from fenone.system.options import DecodeOptions

NOTED = ("stage", "num_threads", "parallel_opts", "iter=final")


@step("decode_dir", graph_dir=GRAPH, data_dir=FEATURES, model=DECODING_MODEL, transform_dir=TRANSFORMS)
def run(
    graph_dir: Path,
    data_dir: Path,
    decode_dir: Path,
    *,
    options: DecodeOptions = DecodeOptions(),
    model: Annotated[Path | None, "Use this model instead"] = None,
    transform_dir: Annotated[Path | None, "Apply the fMLLR transforms of this decode"] = None,
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.jobs.pool import Pool
    from fenone.system.archives import read_transforms
    from fenone.system.decode import decode_data
    from fenone.system.model import load_model

    loaded, transforms = (
        load_model(model or decode_dir.parent),
        read_transforms(transform_dir) if transform_dir else None,
    )
    decode_data(graph_dir, data_dir, decode_dir, loaded, options, transforms, Pool(jobs, decode_dir / "log"))
