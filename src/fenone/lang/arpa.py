"""Back-off language models in ARPA format."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fenone.base import limits
from fenone.base.errors import FenoneError
from fenone.io.streams import Name, describe, open_output
from fenone.io.text import read_lines

_COUNT = re.compile(r"ngram\s+(\d{1,3})\s*=\s*(\d{1,99})", re.IGNORECASE)
_SECTION = re.compile(r"\\(\d{1,3})-grams:", re.IGNORECASE)
_FIELD = re.compile(r"[^ \t]+")
_BACKOFF = re.compile(r"0|-\d+|-?\d*\.\d+([eE]-?\d+)?")


@dataclass(frozen=True)
class Ngrams:
    words: np.ndarray  # [n, order] indices into the vocabulary
    logprobs: np.ndarray  # base 10
    backoffs: np.ndarray


@dataclass(frozen=True)
class Arpa:
    vocabulary: list[str]
    orders: list[Ngrams]


def _split_wide(line: str, order: int, vocabulary: dict[str, int]) -> list[str]:
    """Other toolkits split at ASCII spaces alone, so their words may hold a no-break or an ideographic space.

    Such a space still separates in a longer n-gram if no unigram has it, and in a unigram if it only pads a new word.
    """
    fields, parts = _FIELD.findall(line), line.split()
    if (
        fields == parts
        or not order < len(fields) <= order + 2
        or not "".join(fields[:1] + fields[order + 1 :]).isascii()
    ):
        return parts
    if order > 1:
        return fields if all(word in vocabulary for word in fields[1 : order + 1]) else parts
    word = fields[1].split()
    pads = len(word) == 1 or (len(word) == 2 and len(fields) == 2 and _BACKOFF.fullmatch(word[1]))
    return parts if pads and word[0] not in vocabulary else fields


def _read_section(
    name: str, lines: Iterator[tuple[int, str]], order: int, vocabulary: dict[str, int], promised: int
) -> tuple[Ngrams, int, str]:
    """The n-grams up to the next line that starts with a backslash, and that line."""
    words, logprobs, backoffs = array("i"), array("d"), array("d")
    number, ending, found = 0, "", 0
    for number, line in lines:
        fields = line.split() if line.isascii() else _split_wide(line, order, vocabulary)
        if not fields:
            continue
        if fields[0][0] == "\\":
            ending = line.strip()
            break
        try:
            logprob, backoff = float(fields[0]), float(fields[-1]) if len(fields) == order + 2 else 0.0
            if not (order < len(fields) <= order + 2 and logprob < math.inf and backoff < math.inf):
                raise ValueError
        except ValueError:
            if not any(rest.strip() for _, rest in lines):  # the file ends in the middle of this line
                break
            cause = f"the line is not LOGPROB, {order} words and perhaps BACKOFF"
            raise FenoneError(cause, name, number, remedy="Correct it") from None
        if (found := found + 1) > promised:  # the rest is only counted
            continue
        logprobs.append(logprob)
        backoffs.append(backoff)
        words.extend([vocabulary.setdefault(word, len(vocabulary)) for word in fields[1 : order + 1]])
    if found != promised:
        cause = f"the header promises {promised} {order}-grams, and {found} are found"
        raise FenoneError(cause, name, number or None, remedy="Copy the file again, or correct the header")
    return (
        Ngrams(np.array(words, np.int32).reshape(-1, order), np.array(logprobs), np.array(backoffs)),
        number,
        ending,
    )


def read_arpa(path: Name) -> Arpa:
    name, lines = describe(path), read_lines(path, stripped=False)
    promised: dict[int, int] = {}
    started, number, line = False, 0, ""
    for number, text in lines:
        if not (line := text.strip()):
            continue
        if started and (count := _COUNT.fullmatch(line)):
            promised[int(count[1])] = int(count[2])
        elif promised:
            break
        elif line in ("iARPA", "qARPA"):  # they look like ARPA, and their numbers mean something else
            raise FenoneError(f"this is IRSTLM's {line}", name, number, remedy="Convert it with compile-lm --text=yes")
        else:
            started = line.lower() == "\\data\\"
    if not promised or sorted(promised) != list(range(1, len(promised) + 1)):
        raise FenoneError("no \\data\\ section with a count for each order", name, remedy="Give a model in ARPA format")
    limits.NGRAMS.check(sum(promised.values()), "the header's count", name)
    limits.ORDER.check(len(promised), "its order", name)
    vocabulary: dict[str, int] = {}
    orders = []
    for order, total in sorted(promised.items()):
        if (section := _SECTION.fullmatch(line)) and int(section[1]) == order:
            ngrams, number, line = _read_section(name, lines, order, vocabulary, total)
            orders.append(ngrams)
        elif total or order < len(promised) or order == 1:
            cause = f"the header promises {total} {order}-grams, and 0 are found"
            raise FenoneError(cause, name, number, remedy="Copy the file again, or correct the header")
    if line.lower() != "\\end\\":
        raise FenoneError("\\end\\ is missing, so the file may be cut off", name, number, remedy="Copy it again")
    for _ in lines:  # to the end, where a pipe or gzip reports its faults
        pass
    return Arpa(list(vocabulary), orders)


def write_arpa(path: Name, model: Arpa) -> None:
    with open_output(path) as file:
        counts = "".join(f"ngram {order}={len(each.words)}\n" for order, each in enumerate(model.orders, 1))
        file.write(f"\\data\\\n{counts}".encode())
        for order, ngrams in enumerate(model.orders, 1):
            file.write(f"\n\\{order}-grams:\n".encode())
            for words, logprob, backoff in zip(ngrams.words.tolist(), ngrams.logprobs, ngrams.backoffs, strict=True):
                text = " ".join(model.vocabulary[word] for word in words)
                file.write((f"{logprob:.7f}\t{text}" + (f"\t{backoff:.7f}\n" if backoff else "\n")).encode())
        file.write(b"\n\\end\\\n")
