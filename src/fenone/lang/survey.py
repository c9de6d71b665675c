"""Find every fault of a lang directory at once."""

import itertools

from fenone.base.errors import FenoneError, examples
from fenone.base.faults import Faults
from fenone.fst.files import read_fst
from fenone.lang.langdir import Lang

_REMAKE = "Run utils/prepare_lang.sh again"


def _check_lists(lang: Lang) -> None:
    silence, folder = set(lang.phone_list("silence")), lang.path / "phones"
    if both := sorted(silence.intersection(lang.phone_list("nonsilence"))):
        cause = f"silence.txt also lists {examples(lang.phones.names[phone] for phone in both)}"
        raise FenoneError(cause, folder / "nonsilence.txt", remedy=_REMAKE)
    if len(optional := lang.phone_list("optional_silence")) != 1 or optional[0] not in silence:
        raise FenoneError("it does not hold exactly one silence phone", folder / "optional_silence.txt", remedy=_REMAKE)


def _check_pronunciations(lang: Lang) -> None:
    phones = itertools.chain.from_iterable(itertools.chain.from_iterable(lang.pronunciations.values()))
    if max(lang.pronunciations, default=0) >= len(lang.words.names) or max(phones, default=0) >= len(lang.phone_names):
        raise FenoneError("it was made for other symbol tables", lang.path / "phones/align_lexicon.int", remedy=_REMAKE)


def _check_oov(lang: Lang) -> None:
    if lang.oov not in lang.pronunciations:
        raise FenoneError("its word has no pronunciation", lang.path / "oov.txt", remedy=_REMAKE)


def _check_lexicon(lang: Lang, name: str) -> None:
    arcs = read_fst(lang.path / name).arcs
    for side, symbols in (("ilabel", lang.phones), ("olabel", lang.words)):
        if arcs[side].max(initial=0) >= len(symbols.names):
            raise FenoneError("it was made for other symbol tables", lang.path / name, remedy=_REMAKE)


def survey_lang(lang: Lang) -> Faults:
    """A fault that several checks run into, as one of phones.txt, is told once."""
    faults = Faults()
    for name in ("sets", "roots"):
        with faults.caught():
            lang.roots(name)
    for name in ("optional_silence", "context_indep", "disambig", "extra_questions"):
        with faults.caught():
            lang.phone_sets(name)
    for check in (_check_lists, _check_pronunciations, _check_oov):
        with faults.caught():
            check(lang)
    for name in ("L.fst", "L_disambig.fst"):
        with faults.caught():
            _check_lexicon(lang, name)
    if (lang.path / "G.fst").exists():
        with faults.caught():
            lang.check_grammar(read_fst(lang.path / "G.fst"))
    return faults
