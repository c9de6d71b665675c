"""Check that a lang directory has all that training and graph building read, and that its files agree.

Every fault is reported at once.

Example: utils/validate_lang.pl data/lang
"""

from pathlib import Path

from fenone.base.log import log


def run(lang_dir: Path) -> None:
    from fenone.lang.langdir import Lang
    from fenone.lang.survey import survey_lang

    survey_lang(lang := Lang(lang_dir)).raise_any()
    log.info(f"{lang_dir} is valid: {len(lang.pronunciations) - 1} words, {len(lang.phone_names) - 1} phones")
