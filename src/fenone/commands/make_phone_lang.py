"""Make a lang directory for phone recognition: its words are the phones of <lang-dir>, and G is a loop or an n-gram.

The n-gram is counted on the alignments of the training data. Silence is optional, and is no word.
Every model of <lang-dir> decodes with it. fenone make-phone-data gives the references.

Example: utils/make_phone_lang.sh --order 2 data/lang exp/sat data/lang_phone_bigram
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.base.log import log
from fenone.cli.step import step
from fenone.cli.uses import ALIGNMENTS, LANG


@step("out_dir", lang_dir=LANG, ali_dir=ALIGNMENTS)
def run(
    lang_dir: Path,
    ali_dir: Path,
    out_dir: Path,
    *,
    order: Annotated[int, "Of the n-gram; 0 is a loop, in which any phone is as likely as any other"] = 2,
    variants: Annotated[int, "Let so many of a phone's variants, such as AA1_B, stand for it: the commonest"] = 1,
    keep_stress: Annotated[bool, "Keep phones apart that differ in a last digit, as stresses and tones do"] = False,
) -> None:
    from fenone.lang.langdir import Lang
    from fenone.lang.phone_lang import write_phone_lang
    from fenone.system.archives import alignments_in
    from fenone.system.model import load_model

    if order < 0 or variants < 1:
        raise UsageError("--order or --variants is too low", remedy="Give an order from 0, and variants from 1")
    if lang_dir.resolve() == out_dir.resolve():
        raise UsageError("the new lang would replace its source", out_dir, remedy="Name another folder")
    lang, model = Lang(lang_dir), load_model(ali_dir)
    model.check_phones(lang)
    said = [model.hmms.phones(labels)[0].tolist() for _, labels in alignments_in(ali_dir, model)]
    count = write_phone_lang(lang, said, out_dir, order, variants, keep_stress)
    log.info(f"{out_dir}: {count} phones, in a {f'{order}-gram' if order else 'loop'}")
