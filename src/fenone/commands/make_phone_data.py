"""Copy a data directory, with phones in place of the words of its text: the references of phone recognition.

The alignment chooses among a word's pronunciations. An utterance that has none gets each word's first.

Example: utils/make_phone_data.sh data/dev data/lang exp/sat_ali_dev data/dev_phones
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.cli.step import step
from fenone.cli.uses import ALIGNMENTS, LANG, UTTERANCES, Reads
from fenone.corpus.datadir import NOTES, TABLES, DataDir, check_apart, read_data_dir

_ALL_TABLES = UTTERANCES + Reads(*TABLES, *NOTES, needs={"text": "data"})


@step("out_dir", data_dir=_ALL_TABLES, lang_dir=LANG, ali_dir=ALIGNMENTS)
def run(
    data_dir: Path,
    lang_dir: Path,
    ali_dir: Path,
    out_dir: Path,
    *,
    keep_stress: Annotated[bool, "As for make_phone_lang.sh"] = False,
) -> None:
    from fenone.lang.langdir import Lang
    from fenone.lang.phone_lang import phone_words, spoken
    from fenone.system.archives import read_alignments
    from fenone.system.model import load_model

    check_apart(data_dir, out_dir)
    data, lang, model = read_data_dir(data_dir, "text"), Lang(lang_dir), load_model(ali_dir)
    model.check_phones(lang)
    words, alignments = phone_words(lang, keep_stress), read_alignments(ali_dir, model, data.utt2spk)
    if not alignments:
        raise FenoneError(f"it aligns no utterance of {data_dir}", ali_dir, remedy="Give the data that was aligned")
    phones = {utterance: model.hmms.phones(labels)[0].tolist() for utterance, labels in alignments.items()}
    if missing := [utterance for utterance in data.utt2spk if utterance not in phones]:
        log.warning(f"{len(missing)} utterances are not aligned, and get first pronunciations: {examples(missing)}")
    for utterance in missing:
        spellings = (lang.pronunciations.get(word, [()])[0] for word in lang.encode(data.tables["text"][utterance]))
        phones[utterance] = [phone for spelling in spellings for phone in spelling]
    text = {utterance: " ".join(spoken(phones[utterance], words)) for utterance in data.utt2spk}
    DataDir(data_dir, data.tables | {"text": text}).write(out_dir)
