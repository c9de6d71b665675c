"""Align a data directory with its transcripts, without speaker adaptation.

Utterances that fail even with the wider beam are listed in <ali-dir>/unaligned.txt.

Example: steps/align_si.sh --nj 8 data/train data/lang exp/mono exp/mono_ali
"""

from pathlib import Path

from fenone.cli.step import step
from fenone.cli.uses import LANG, MODEL, TRANSCRIBED
from fenone.jobs.options import JobOptions
from fenone.system.options import AlignOptions

NOTED = ("use_graphs", "careful=false")


@step("ali_dir", data_dir=TRANSCRIBED, lang_dir=LANG, model_dir=MODEL)
def run(
    data_dir: Path,
    lang_dir: Path,
    model_dir: Path,
    ali_dir: Path,
    *,
    options: AlignOptions = AlignOptions(),
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.jobs.pool import Pool
    from fenone.system.align import align_data

    align_data(data_dir, lang_dir, model_dir, ali_dir, options, None, Pool(jobs, ali_dir / "log"))
