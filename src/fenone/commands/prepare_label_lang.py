"""Make the lang of an end-to-end system from an ordinary one: labels with a blank, and their topology.

The words, their variants and G.fst are kept. Train, align and make graphs with <out-dir>.

Example: utils/prepare_label_lang.sh --topology ctc --labels characters data/lang data/lang_ctc
"""

from pathlib import Path

from fenone.base.log import log
from fenone.cli.step import step
from fenone.cli.uses import LANG, Reads
from fenone.lang.options import LabelOptions


@step("out_dir", lang_dir=LANG + Reads("G.fst"))
def run(lang_dir: Path, out_dir: Path, *, options: LabelOptions = LabelOptions()) -> None:
    from fenone.lang.labels import prepare_label_lang
    from fenone.lang.langdir import Lang

    log.info(f"{out_dir}: {prepare_label_lang(Lang(lang_dir), out_dir, options)} labels")
