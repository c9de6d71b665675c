"""Copy a lang directory, with the probabilities of pronunciations and of silence that alignments show.

Example: steps/learn_prons.sh data/train data/lang exp/sat data/lang_learnt
"""

from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.cli.step import step
from fenone.cli.uses import ALIGNMENTS, EVERYTHING, LANG, REFERENCES

_COPIED = LANG + EVERYTHING


@step("out_dir", data_dir=REFERENCES, lang_dir=_COPIED, ali_dir=ALIGNMENTS)
def run(data_dir: Path, lang_dir: Path, ali_dir: Path, out_dir: Path) -> None:
    from fenone.lang.langdir import Lang
    from fenone.system.pronunciations import count_pronunciations, write_learnt_lang

    if lang_dir.resolve() == out_dir.resolve():
        raise FenoneError("the new lang would replace its source", out_dir, remedy="Name another folder")
    lang, files = Lang(lang_dir), _COPIED.files(lang_dir, {}).values()
    write_learnt_lang(lang, *count_pronunciations(data_dir, lang, ali_dir), files, out_dir)
