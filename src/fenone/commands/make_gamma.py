"""Put a gamma layer over a model, and give it the HMMs of a second layer. Make graphs and decode with <out-dir>.

The first layer sums over the graph of <lang-dir>. The second layer's transitions are counted in <ali-dir>.
With --dev-data, every combination of the scales and floors is decoded, and the best is kept.
<model-dir> may have a gamma layer already.

Example: steps/make_gamma.sh --config conf/gamma.conf --dev-data data/dev data/lang exp/tri exp/tri exp/gamma
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.cli.step import step
from fenone.cli.uses import ALIGNMENTS, GRAMMAR, MODEL, TRANSCRIBED, TRANSFORMS
from fenone.jobs.options import JobOptions
from fenone.methods.gamma.options import GammaOptions, TransformDir
from fenone.system.options import DecodeOptions


@step(
    "out_dir",
    lang_dir=GRAMMAR,
    model_dir=MODEL,
    ali_dir=ALIGNMENTS,
    first_lang=GRAMMAR,
    dev_data=TRANSCRIBED,
    transform_dir=TRANSFORMS,
)
def run(
    lang_dir: Path,
    model_dir: Path,
    ali_dir: Path,
    out_dir: Path,
    *,
    options: GammaOptions = GammaOptions(),
    first_lang: Annotated[Path | None, "The first layer's lang instead, such as a phone loop's"] = None,
    dev_data: Annotated[Path | None, "Choose the scales and the floor on this data"] = None,
    transform_dir: TransformDir = None,
    decode: DecodeOptions = DecodeOptions(acwt=0.25),
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.jobs.pool import Pool
    from fenone.lang.langdir import Lang
    from fenone.methods.gamma.tuning import GammaMaker
    from fenone.system.model import MODEL_FILE, load_model

    if {out_dir.resolve(), (out_dir / MODEL_FILE).resolve()} & {model_dir.resolve(), ali_dir.resolve()}:
        raise UsageError("the new model would replace its source", out_dir, remedy="Name another folder")
    if first_lang and options.ergodic:
        raise UsageError("an ergodic first layer has no lang", remedy="Give --first-lang or --ergodic, not both")
    maker = GammaMaker(load_model(model_dir), Lang(first_lang or lang_dir), Lang(lang_dir), ali_dir, options)
    if dev_data is None:
        maker.make(out_dir)
    else:
        maker.tune(dev_data, transform_dir, decode, Pool(jobs, out_dir / "log"), out_dir)
