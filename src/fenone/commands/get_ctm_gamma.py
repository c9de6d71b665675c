"""Write a scored decode's best words and phones with their times, and their gammas as confidences.

Writes gamma.ctm and gamma_phones.ctm in <decode-dir>. With --gamma-dir, the decode may be of any system.

Example: steps/get_ctm_gamma.sh data/test exp/gamma/graph exp/gamma/decode_test
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import DECODING_MODEL, FEATURES, LATTICES, MODEL_ABOVE, SPELLINGS, TIMES, TRANSFORMS, WEIGHTS
from fenone.jobs.options import JobOptions
from fenone.methods.gamma.options import TransformDir
from fenone.scoring.options import CtmOptions


@step(
    "decode_dir",
    data_dir=FEATURES + TIMES,
    lang_or_graph_dir=SPELLINGS,
    decode_dir=LATTICES + WEIGHTS + MODEL_ABOVE,
    gamma_dir=DECODING_MODEL,
    transform_dir=TRANSFORMS,
)
def run(
    data_dir: Path,
    lang_or_graph_dir: Path,
    decode_dir: Path,
    *,
    options: CtmOptions = CtmOptions(),
    gamma_dir: Annotated[Path | None, "The gamma model, if it is not the decode's own"] = None,
    transform_dir: TransformDir = None,
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.jobs.pool import Pool
    from fenone.methods.gamma.confidence import write_gamma_ctm
    from fenone.methods.gamma.reader import load_gamma_model

    model, pool = load_gamma_model(gamma_dir or decode_dir.absolute().parent), Pool(jobs, decode_dir / "log")
    write_gamma_ctm(data_dir, lang_or_graph_dir, decode_dir, model, transform_dir, options, pool)
