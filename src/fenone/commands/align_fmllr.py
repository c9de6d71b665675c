"""Align a data directory twice: first to estimate each speaker's fMLLR transform, then with it.

Example: steps/align_fmllr.sh --nj 8 data/train data/lang exp/sat exp/sat_ali
"""

from pathlib import Path

from fenone.cli.step import step
from fenone.cli.uses import LANG, MODEL, TRANSCRIBED
from fenone.jobs.options import JobOptions
from fenone.system.options import AlignOptions, FmllrOptions

NOTED = ("use_graphs", "stage", "careful=false")


@step("ali_dir", data_dir=TRANSCRIBED, lang_dir=LANG, model_dir=MODEL)
def run(
    data_dir: Path,
    lang_dir: Path,
    model_dir: Path,
    ali_dir: Path,
    *,
    options: AlignOptions = AlignOptions(),
    fmllr: FmllrOptions = FmllrOptions(),
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.jobs.pool import Pool
    from fenone.system.align import align_data

    align_data(data_dir, lang_dir, model_dir, ali_dir, options, fmllr, Pool(jobs, ali_dir / "log"))
