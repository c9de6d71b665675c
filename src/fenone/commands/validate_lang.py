"""Check that a lang directory has all that training and graph building read, and that its files agree.

Example: utils/validate_lang.pl data/lang
"""

from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.base.log import log


def run(lang_dir: Path) -> None:
    from fenone.fst.files import read_fst
    from fenone.lang.langdir import Lang

    lang = Lang(lang_dir)
    for name in ("sets", "roots"):
        lang.roots(name)
    for name in ("optional_silence", "context_indep", "disambig", "extra_questions"):
        lang.phone_sets(name)
    if lang.oov not in lang.pronunciations:
        raise FenoneError(
            "its word has no pronunciation", lang_dir / "oov.txt", remedy="Run utils/prepare_lang.sh again"
        )
    for name in ("L.fst", "L_disambig.fst"):
        arcs = read_fst(lang_dir / name).arcs
        if arcs["ilabel"].max(initial=0) >= len(lang.phones.names) or arcs["olabel"].max(initial=0) >= len(
            lang.words.names
        ):
            raise FenoneError(
                "it was made for other symbol tables", lang_dir / name, remedy="Run utils/prepare_lang.sh again"
            )
    if (lang_dir / "G.fst").exists():
        lang.check_grammar(read_fst(lang_dir / "G.fst"))
    log.info(f"{lang_dir} is valid: {len(lang.pronunciations) - 1} words, {len(lang.phone_names) - 1} phones")
