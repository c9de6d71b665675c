"""A lexicon's lines as fields, however a spreadsheet or another toolkit has laid them out."""

import csv
import re
from collections.abc import Collection
from pathlib import Path

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.io.text import read_lines

Lines = list[tuple[int, list[str]]]

NUMBER = re.compile(r"[-+]?(\d+[.,]\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE]-\d+")
_WORD, _PROBABILITY = "(words?|headword|lemma|orthography|spelling)", r"prob\w*"
_PHONES = "(pron|pronunciations?|phon(e|eme)s|ipa|transcription)"
_HEADER = re.compile(f"{_WORD} ({_PROBABILITY} )?{_PHONES}", re.IGNORECASE)
_NEARLY_ALL = 0.8
_MOST_WHOLE_WORDS = 200  # with more units of their own than this, words are not meant to be modelled whole
_TITLE_LINES = 5


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, strict=True, skipinitialspace=True))
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _named_columns(lines: list[tuple[int, str]]) -> tuple[str, Lines] | None:
    """The separator, and each row's word, probability and phones, if a header says where they are among others."""
    for index, (_, line) in enumerate(lines[:_TITLE_LINES]):
        for separator in "\t;,|":
            headings = _cells(line, separator)
            word, probability, phones = (
                [at for at, cell in enumerate(headings) if re.fullmatch(pattern, cell, re.IGNORECASE)]
                for pattern in (_WORD, _PROBABILITY, _PHONES)
            )
            columns = [*word, *probability, *phones]
            if len(word) == len(phones) == 1 and columns != [at for at, cell in enumerate(headings) if cell]:
                rows = ((number, _cells(row, separator)) for number, row in lines[index + 1 :])
                picked = ((number, [cells[at] if at < len(cells) else "" for at in columns]) for number, cells in rows)
                return separator, [(number, cells) for number, cells in picked if any(cells)]
    return None


def _check_line_breaks(path: Path, lines: list[tuple[int, str]], separator: str) -> None:
    text, mark = "\n".join(line for _, line in lines), re.escape(separator)
    if broken := re.search(f'{mark}"[^"{mark}\n]+\n[^"{mark}]+"({mark}|$)', text, re.MULTILINE):
        number = lines[text.count("\n", 0, broken.start())][0]
        raise FenoneError("a cell holds a line break", path, number, remedy="Give each pronunciation a row of its own")


def _is_number(cell: str) -> bool:
    return cell == "1" or bool(NUMBER.fullmatch(cell))


def _separator(lines: list[str]) -> str:
    """The one that ends nearly every line's first cell, as no word's own comma would; else a tab."""
    for separator in ";,|":
        pattern = re.compile(rf'("[^"]+"|[^\s"{separator}]+)[{separator}]\s*\S')
        filled = [line for line in lines[:1000] if line.strip(f"{separator} ")]
        if len(filled) > 1 and sum(bool(pattern.match(line)) for line in filled) >= _NEARLY_ALL * len(filled):
            return separator
    return "\t"


def _check_columns(path: Path, rows: Lines, separator: str) -> None:
    """Between tabs there may be single phones, so only a cell with spaces shows that tabs make columns."""
    wide = [(number, cells) for number, cells in rows if sum(not _is_number(cell) for cell in cells[1:]) > 1]
    spaced = sum(any(" " in cell for cell in cells[1:]) for _, cells in wide)
    if wide and (separator != "\t" or (len(wide) >= _NEARLY_ALL * len(rows) and 2 * spaced > len(rows))):
        remedy = "Head two columns with word and phones, or keep just those two"
        cause = f"it is not clear which column has the phones: {examples(wide[0][1])}"
        raise FenoneError(cause, path, wide[0][0], remedy=remedy)


def _without_phrases(path: Path, rows: Lines, known_phones: Collection[str]) -> Lines:
    """A first cell of several words cannot be a transcript's word, and its later words are no phones."""
    plain = [cells for _, cells in rows if len(cells) > 1 and " " not in cells[0]]
    if 2 * len(plain) <= len(rows) or len(plain) == len(rows):
        return rows
    phones = known_phones or {phone for cells in plain for cell in cells[1:] for phone in cell.split()}
    phrases = {
        number: cells[0]
        for number, cells in rows
        if len(cells) > 1 and not all(each in phones or _is_number(each) for each in cells[0].split()[1:])
    }
    if phrases:
        log.warning(f"{path}: {len(phrases)} entries of several words are left out: {examples(phrases.values())}")
    return [(number, cells) for number, cells in rows if number not in phrases]


def _bare(fields: list[str]) -> list[str]:
    """Without HTK's output symbol, and without the slashes or brackets around IPA."""
    word, *phones = fields
    if len(phones) > 1 and phones[0].casefold() in ("[]", f"[{word}]".casefold()):
        return [word, *phones[1:]]
    text = " ".join(phones)
    if text[:1] + text[-1:] in ("//", "[]") and len(phones) > 1 and not re.search(r"[][/]", text[1:-1]):
        return [word, *text[1:-1].split()]
    return fields


def _check_spaced(path: Path, lines: Lines) -> None:
    whole = {fields[1]: number for number, fields in reversed(lines) if len(fields) == 2}
    enclosed = sum(each[0] + each[-1] in ("//", "[]") for each in whole)
    if 2 * enclosed > len(lines) or len(whole) > max(_MOST_WHOLE_WORDS, len(lines) / 2):
        first = min(whole, key=whole.__getitem__)
        cause = f"its pronunciations, such as {first}, have no spaces, so each would be one phone"
        raise FenoneError(cause, path, whole[first], remedy="Put a space between phones")


def _rows(path: Path, known_phones: Collection[str]) -> Lines:
    lines = [(number, line) for number, line in read_lines(path, stripped=False) if line.strip()]
    lines = [(number, line) for number, line in lines if not line.lstrip().startswith(";;;")]
    if named := _named_columns(lines):
        separator, rows = named
        _check_line_breaks(path, lines, separator)
        if nameless := [number for number, cells in rows if not cells[0]]:
            raise FenoneError("the row has phones and no word", path, nameless[0], remedy="Fill in its word")
        return [(number, [cell for cell in cells if cell]) for number, cells in rows]
    lines = [(number, line.strip()) for number, line in lines]
    separator = ""
    for index, (_, line) in enumerate(lines[:_TITLE_LINES]):
        if _HEADER.fullmatch(" ".join(re.findall(r"[^\s,;|\"]+", line))):
            lines, separator = lines[index + 1 :], next((each for each in "\t;,|" if each in line), "")
            break
    separator = separator or _separator([line for _, line in lines])
    _check_line_breaks(path, lines, separator)
    if separator == "\t":
        rows = [(number, [cell.strip() for cell in line.split("\t") if cell.strip()]) for number, line in lines]
    else:
        rows = [(number, cells) for number, line in lines if (cells := [*filter(None, _cells(line, separator))])]
    if separator != "\t" or not known_phones:
        _check_columns(path, rows, separator)
    return rows


def lexicon_fields(path: Path, known_phones: Collection[str]) -> Lines:
    """Each entry as a word and what follows it. Without `known_phones`, what cannot be phones is told by its look."""
    rows = _rows(path, known_phones)
    entries = [(number, " ".join(cells).split()) for number, cells in _without_phrases(path, rows, known_phones)]
    if not known_phones:
        _check_spaced(path, entries)
    return [
        (number, fields if len(fields) < 3 or fields[1][0] not in "[/" or fields[1] in known_phones else _bare(fields))
        for number, fields in entries
    ]
