"""Make a lang directory from a dict directory.

<oov-word> stands for words that the lexicon lacks. <tmp-dir> is Kaldi's argument, and is not used.

Example: utils/prepare_lang.sh data/local/dict "<UNK>" data/local/lang data/lang
"""

from pathlib import Path
from typing import Annotated

from fenone.base.log import log
from fenone.cli.step import step
from fenone.cli.uses import DICT, UNUSED
from fenone.lang.options import LangOptions


@step("lang_dir", editable="topo", dict_dir=DICT, tmp_dir=UNUSED)
def run(
    dict_dir: Path,
    oov_word: str,
    tmp_dir: Path,
    lang_dir: Path,
    *,
    options: LangOptions = LangOptions(),
    phone_symbol_table: Annotated[Path | None, "Number the phones as this phones.txt does"] = None,
) -> None:
    from fenone.io.text import normalize
    from fenone.lang.dictionary import read_dictionary
    from fenone.lang.prepare import prepare_lang

    dictionary = read_dictionary(dict_dir)
    prepare_lang(dictionary, normalize(oov_word), lang_dir, options, phone_symbol_table)
    words = len({entry.word for entry in dictionary.lexicon})
    log.info(f"{lang_dir}: {words} words, {len(dictionary.lexicon)} pronunciations")
