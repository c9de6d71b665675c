"""A word's letters, as the units of a lexicon for a language that has none."""

import functools
import re
import unicodedata

_SYLLABARY = re.compile(
    r"(?:(?:ETHIOPIC|VAI) SYLLABLE|(?:HIRAGANA|KATAKANA|CHEROKEE(?: SMALL)?) LETTER|CANADIAN SYLLABICS)"
    r"(?: .*)? ([^AEIOU ]*)([A-Z]*)"
)


@functools.cache
def _parts(character: str) -> tuple[str, ...]:
    """A syllable's consonants and vowel, which Unicode knows. Hundreds of whole syllables would each be rare."""
    if "가" <= character <= "힣":
        return tuple(unicodedata.normalize("NFD", character))
    if syllable := _SYLLABARY.fullmatch(unicodedata.name(character, "")):
        return tuple(part.lower() for part in syllable.groups() if part)
    return (character,)


def graphemes(word: str) -> list[str]:
    """An accent, a nukta or a virama stays with its letter. A vowel sign is a unit of its own."""
    if word.isdecimal():  # such a digit is a whole spoken word
        return [digit + part for digit in word for part in "abc"]
    units: list[str] = []
    for character in unicodedata.normalize("NFC", word):
        if units and ("\u0300" <= character <= "\u036f" or unicodedata.combining(character) in (7, 9)):
            units[-1] += character
        else:
            units += _parts(character)
    return units


def base_letter(unit: str) -> str:
    """e for é. Any other unit stands for itself."""
    parts = unicodedata.normalize("NFD", unit)
    return parts[0] if all(map(unicodedata.combining, parts[1:])) else unit
