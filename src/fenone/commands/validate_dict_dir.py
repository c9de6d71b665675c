"""Check a dict directory, and report every fault at once.

Example: utils/validate_dict_dir.pl data/local/dict
"""

from pathlib import Path

from fenone.base.errors import examples
from fenone.base.log import log


def run(dict_dir: Path) -> None:
    from fenone.lang.dictionary import read_dictionary

    dictionary = read_dictionary(dict_dir)
    phones = [phone for line in dictionary.nonsilence for phone in line]
    used = {phone for entry in dictionary.lexicon for phone in entry.phones}
    if unused := [phone for phone in phones if phone not in used]:
        log.warning(f"{len(unused)} phones are in no word: {examples(unused)}")
    words = len({entry.word for entry in dictionary.lexicon})
    log.info(f"{dict_dir} is valid: {words} words, {len(dictionary.lexicon)} pronunciations, {len(phones)} phones")
