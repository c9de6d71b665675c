"""Running text as words: letter case, punctuation and Unicode, in any script.

Models store their `TextRules`, so what a set of rules does to a text is part of the format `normalizer`.
"""

import dataclasses
import functools
import html
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.base.records import Options, option, record
from fenone.io.formats import manifest_path, read_manifest, write_manifest

_CASES, _CUTS = ("auto", "lower", "upper", "turkic", "keep"), ("auto", "cut", "keep")
_JOINERS = "'-·׳״\u200c"  # these belong to a word if they are inside it
_REPLACED = {
    **dict.fromkeys("’‘`´′", "'"),
    **dict.fromkeys("‐‑־", "-"),
    **dict.fromkeys("ـ՛՜՞\u034f", ""),  # Arabic's stretching, and the marks that Armenian puts inside a word
    "\u200b": " ",
    "\u200c": "\u200c",
}
_TAG = re.compile(r"(\[[^\[\]]{1,40}\]|</?[^\s<>]{1,40}>|\{[^{}]{1,40}\})")
_SILENT_TAG = re.compile(r"</.*|.(s|eps|sil|silence|sp|pause|p:).|<(b|i|u|p|em|strong|br/?)>", re.IGNORECASE)
_ENTITY = re.compile(r"&#?\w{2,8};")  # of text that was copied from a web page
_WIDE = "\u3005\u3041-\u30fa\u30fc-\u30ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af"  # Han and kana
_UNSPACED = re.compile(f"([{_WIDE}\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff]+)")  # and Thai, Lao, Myanmar, Khmer
_LEADING = "เแโใไເແໂໃໄ\u1039\u17d2"  # vowels written before their consonant, and signs that stack the next one
_TRAILING = "ะาำະາຳーぁぃぅぇぉゃゅょァィゥェォャュョ"
_TONES = frozenset(map(chr, (*range(0x2C2, 0x2D8), *range(0x2DE, 0x300), *range(0xA700, 0xA78B))))
_LONGEST_WORD = 24  # clusters


@record
class TextRules(Options):
    case: str = option("auto", "Letter case: auto, lower, upper, turkic (lower, with I as ı) or keep", choices=_CASES)
    letters: str = option("", "Punctuation marks that are letters of this language, such as an apostrophe")
    unspaced: str = option("auto", "Whether to cut scripts without spaces into words: auto, cut or keep", choices=_CUTS)


@functools.cache
def _cleaned(character: str) -> str:
    if character in _REPLACED or character.isspace():
        return _REPLACED.get(character, " ")
    if unicodedata.category(character) in ("Cf", "Cc", "Cs") or "VARIATION SELECTOR" in unicodedata.name(character, ""):
        return ""
    # Only ligatures, presentation forms and wide letters: NFKC on all would also flatten IPA's superscripts.
    if "\ufb00" <= character <= "\uffef" and (plain := unicodedata.normalize("NFKC", character)) != character:
        return "".join(map(_cleaned, plain))
    return character


def _clean(text: str) -> str:
    return unicodedata.normalize("NFC", "".join(map(_cleaned, unicodedata.normalize("NFC", text))))


@functools.cache
def is_letter(character: str) -> bool:
    """Digits, marks and tone letters count, and so do private and new characters, which rare scripts need."""
    kind = unicodedata.category(character)
    return kind[0] in "LMN" or kind in ("Co", "Cn") or (kind == "Sk" and character in _TONES)


def is_mark(character: str) -> bool:
    return unicodedata.category(character)[0] == "M"


def _clusters(run: str) -> list[str]:
    """The smallest pieces of an unspaced script that can stand alone."""
    clusters: list[str] = []
    for character in run:
        if clusters and (is_mark(character) or character in _TRAILING or clusters[-1][-1] in _LEADING):
            clusters[-1] += character
        else:
            clusters.append(character)
    return clusters


class Normalizer:
    """A word of `vocabulary` keeps its punctuation, and comes back as it is spelled there."""

    def __init__(self, rules: TextRules = TextRules(), vocabulary: Iterable[str] = (), unknown: str = "<UNK>") -> None:
        self._rules, self._unknown, self._letters = rules, unknown, _clean(rules.letters)
        listed = sorted(word for word in vocabulary if word and not re.fullmatch(r"#\d+|<eps>|</?s>", word))
        self._exact = {_clean(word): word for word in listed} | {word: word for word in listed}
        folding = () if rules.case == "keep" else self._exact.items()
        self._folded = {self._cased(key).casefold(): word for key, word in folding}
        self._token = functools.lru_cache(1 << 16)(self._token_words)

    def _cased(self, word: str) -> str:
        case = self._rules.case
        if case == "keep":
            return word
        word = word.replace("I", "ı") if case == "turkic" else word
        return unicodedata.normalize("NFC", word.upper() if case == "upper" else word.replace("İ", "i").lower())

    def known(self, word: str) -> str | None:
        """The vocabulary's spelling of a word, if it has one."""
        cased = self._cased(word)
        return self._exact.get(word) or self._exact.get(cased) or self._folded.get(cased.casefold())

    def _is_letter(self, character: str) -> bool:
        return is_letter(character) or character in self._letters

    def _pieces(self, token: str) -> Iterator[str]:
        """The runs of letters, with the joiners inside them and the separators inside numbers."""
        piece = ""
        for character, following in zip(token, token[1:] + " ", strict=False):
            in_number = character in ".,:" and piece[-1:].isdecimal() and following.isdecimal()
            joins = piece and character in _JOINERS and self._is_letter(following)
            if in_number or joins or (self._is_letter(character) and (piece or not is_mark(character))):
                piece += character
            elif piece:
                yield piece
                piece = ""
        if piece:
            yield piece

    def _cut(self, run: str) -> list[str]:
        """As few unknown clusters as can be, and then as few words."""
        clusters = _clusters(run)
        best = [(0, 0, 0)]  # for each prefix: unknown clusters, words, and where its last word starts
        for end in range(1, len(clusters) + 1):
            starts = range(max(0, end - _LONGEST_WORD), end) if self._exact else ()
            known = [start for start in starts if "".join(clusters[start:end]) in self._exact]
            alone = best[-1][0] + 1, best[-1][1] + 1, end - 1
            best.append(min([alone, *((best[start][0], best[start][1] + 1, start) for start in known)]))
        words, end = [], len(clusters)
        while end:
            words.append("".join(clusters[best[end][2] : end]))
            end = best[end][2]
        return [self._exact.get(word, word) for word in reversed(words)]

    def _piece_words(self, piece: str) -> list[str]:
        if word := self.known(piece):
            return [word]
        if self._rules.unspaced != "keep" and len(runs := _UNSPACED.split(piece)) > 1:
            cut = (self._cut(run) if index % 2 else self._token_words(run) for index, run in enumerate(runs))
            return [word for words in cut for word in words]
        for parts in (piece.split("-"), re.split("(?<=')", piece)):  # well-known, l'ami
            if all(known := [self.known(part) or "" for part in parts]):
                return known
        return [self._cased(piece)]

    def _token_words(self, token: str) -> tuple[str, ...]:
        outer = "".join(each for each in token if not self._is_letter(each) and each not in ".'")
        for form in (token, token.strip(outer), token.strip(outer + "."), token.strip(outer + "'")):  # U.S., 'em
            if word := self.known(form):
                return (word,)
        return tuple(word for piece in self._pieces(token) for word in self._piece_words(piece))

    def words(self, text: str) -> list[str]:
        words: list[str] = []
        for index, part in enumerate(_TAG.split(_clean(_ENTITY.sub(lambda entity: html.unescape(entity[0]), text)))):
            if index % 2 == 0 or part[0] in self._letters:
                words += [word for token in part.split() for word in self._token(token)]
            elif (word := self.known(part)) or not _SILENT_TAG.fullmatch(part):
                words.append(word or self._unknown)
        return words


def settled_rules(rules: TextRules, texts: Iterable[str], vocabulary: Collection[str] = ()) -> TextRules:
    """Decide what is `auto`. The case is the vocabulary's if there is one, and else the texts'."""
    text = "\n".join(texts)
    words = [word for word in vocabulary or _TAG.sub(" ", text).split() if not _TAG.fullmatch(word)]
    cased = [word for word in words if word.upper() != word.lower()]
    capitals = sum(word.isupper() for word in cased) > 0.9 * len(cased)
    case = "upper" if capitals else "turkic" if any("ı" in word for word in cased) else "lower"
    # Text that has spaces between its words already has runs of a word's length.
    runs = [len(_clusters(run)) for run in _UNSPACED.findall(text)]
    spaced = runs and not vocabulary and sum(runs) < 3.5 * len(runs)
    return dataclasses.replace(
        rules,
        case=case if rules.case == "auto" else rules.case,
        unspaced=("keep" if spaced else "cut") if rules.unspaced == "auto" else rules.unspaced,
    )


def write_rules(directory: Path, rules: TextRules) -> None:
    write_manifest(directory, "normalizer", **dataclasses.asdict(rules))


def find_rules(lang_dir: Path, words: Collection[str]) -> TextRules:
    """The rules that a lang's transcripts were written by or, if none are stored, those that suit its words."""
    above = lang_dir.resolve().parents
    for folder in (lang_dir, *above[:1], *(each / "data" for each in above[1:3] if above[0].name != "data")):
        if (path := manifest_path(folder, "normalizer")).is_file():
            stored = read_manifest(folder, "normalizer", "fenone import-corpus")
            values = {field.name: stored.get(field.name) for field in dataclasses.fields(TextRules)}
            if values["case"] not in _CASES or values["unspaced"] not in _CUTS or type(values["letters"]) is not str:
                raise FenoneError("the file is damaged", path, remedy="Delete it, and run the recipe again")
            return TextRules(*map(str, values.values()))
    return settled_rules(TextRules(), (), words)
