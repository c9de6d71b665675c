"""Copy a data directory with tandem features: a gamma model's log phone gammas, decorrelated.

Make the training set's first, and give it to the other sets as --pca-from, with the same --floor.
<out-dir> gets its CMVN statistics too, so the GMM steps can read it at once.

Example: steps/make_tandem.sh --append-to data/train exp/gamma_loop data/train_fbank data/train_tandem
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import FEATURES, MODEL, RAW_FEATURES, TRANSFORMS, Reads
from fenone.corpus.datadir import TABLES
from fenone.jobs.options import JobOptions
from fenone.methods.gamma.options import TandemOptions, TransformDir


@step(
    "out_dir",
    gamma_dir=MODEL,
    data_dir=FEATURES + Reads(*TABLES, "frame_shift"),
    append_to=RAW_FEATURES,
    pca_from=Reads(needs={"pca.mat": "gamma"}),
    transform_dir=TRANSFORMS,
)
def run(
    gamma_dir: Path,
    data_dir: Path,
    out_dir: Path,
    *,
    options: TandemOptions = TandemOptions(),
    append_to: Annotated[Path | None, "Put the features of this data directory first"] = None,
    pca_from: Annotated[Path | None, "Use the components of these tandem features"] = None,
    transform_dir: TransformDir = None,
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.jobs.pool import Pool
    from fenone.methods.gamma.reader import load_gamma_model
    from fenone.methods.gamma.tandem import make_tandem

    model, pool = load_gamma_model(gamma_dir), Pool(jobs, out_dir / "log")
    make_tandem(model, data_dir, out_dir, append_to, pca_from, transform_dir, options, pool)
