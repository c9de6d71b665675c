"""Write the words of forced alignments with their times, as `ctm` in <out-dir> or else in <ali-dir>.

Example: steps/get_train_ctm.sh data/train data/lang exp/tri_ali
"""

from pathlib import Path

from fenone.cli.step import step
from fenone.cli.uses import ALIGNMENTS, LANG, REFERENCES, TIMES
from fenone.scoring.options import CtmOptions

NOTED = ("stage", "cmd")


@step("out_dir or ali_dir", data_dir=TIMES + REFERENCES, lang_dir=LANG, ali_dir=ALIGNMENTS)
def run(
    data_dir: Path, lang_dir: Path, ali_dir: Path, out_dir: Path | None = None, *, options: CtmOptions = CtmOptions()
) -> None:
    from fenone.lang.langdir import Lang
    from fenone.system.time_marks import write_alignment_ctm

    write_alignment_ctm(data_dir, Lang(lang_dir), ali_dir, (out_dir or ali_dir) / "ctm", options)
