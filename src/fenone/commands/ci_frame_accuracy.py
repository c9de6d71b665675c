"""Score a hybrid network on context-independent states: each state's posterior is the sum of its pdfs'.

Networks with different trees can be compared on one <ali-dir>, which may be of any system with that topology.
The figure is printed, and kept in <out-file>.

Example: fenone ci-frame-accuracy data/dev_fbank data/lang exp/flat_start exp/flat_start_ci_ali_dev accuracy.txt
"""

from pathlib import Path

from fenone.cli.step import step
from fenone.cli.uses import ALIGNMENTS, FEATURES, LANG, MODEL


@step("out_file", data_dir=FEATURES, lang_dir=LANG, model_dir=MODEL, ali_dir=ALIGNMENTS)
def run(data_dir: Path, lang_dir: Path, model_dir: Path, ali_dir: Path, out_file: str) -> None:
    from fenone.io.atomic import write_lines
    from fenone.lang.langdir import Lang
    from fenone.methods.flat_start.accuracy import ci_frame_accuracy

    right, total = ci_frame_accuracy(data_dir, Lang(lang_dir), model_dir, ali_dir)
    line = f"%FA-CI {100 * right / total:.2f} [ {right} / {total} ]"
    if out_file != "-":
        write_lines(Path(out_file), [line])
    print(line)
