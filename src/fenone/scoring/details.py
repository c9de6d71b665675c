"""Where the errors are: by utterance, by speaker and by word. The files are named as Kaldi's are."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.corpus.datadir import invert
from fenone.io.atomic import write_lines
from fenone.io.text import read_lines
from fenone.scoring.wer import Errors, count_errors, sum_errors

Transcripts = Mapping[str, Sequence[str]]
Aligned = list[tuple[str, str, str]]

_GAP = "***"
_KINDS = {"C": "correct", "S": "substitution", "I": "insertion", "D": "deletion"}


def _table(rows: Sequence[Sequence[object]]) -> Iterator[str]:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _distances(reference: Sequence[str], hypothesis: Sequence[str]) -> np.ndarray:
    """[i, j]: the edit distance between the first i words of the hypothesis and the first j of the reference."""
    said, steps = np.array(reference, object), np.arange(len(reference) + 1, dtype=np.int32)
    table = np.tile(steps, (len(hypothesis) + 1, 1))
    for i, word in enumerate(hypothesis, 1):
        row = table[i - 1] + 1
        row[1:] = np.minimum(row[1:], table[i - 1, :-1] + (said != word))
        table[i] = np.minimum.accumulate(row - steps) + steps
    return table


def operations(reference: Sequence[str], hypothesis: Sequence[str]) -> Aligned:
    """(reference word, hypothesis word, C, S, I or D) along an alignment.

    Ties are broken as `count_errors` breaks them. `kaldialign.align` differs, and would not add up to the totals.
    """
    table, i, j = _distances(reference, hypothesis), len(hypothesis), len(reference)
    found = []
    while i or j:
        if i and table[i - 1, j] + 1 == table[i, j]:
            i -= 1
            found.append((_GAP, hypothesis[i], "I"))
        elif j and table[i, j - 1] + 1 == table[i, j]:
            j -= 1
            found.append((reference[j], _GAP, "D"))
        else:
            i, j = i - 1, j - 1
            found.append((reference[j], hypothesis[i], "C" if reference[j] == hypothesis[i] else "S"))
    return found[::-1]


def _speaker_row(name: str, errors: Errors) -> list[object]:
    kinds = errors.substitutions, errors.insertions, errors.deletions
    return [
        name,
        errors.sentences,
        errors.words,
        errors.hits,
        *kinds,
        errors.total,
        errors.wrong_sentences,
        f"{errors.wer:.2f}",
    ]


def write_details(
    directory: Path, references: Transcripts, hypotheses: Transcripts, utt2spk: Mapping[str, str]
) -> None:
    """Write per_utt, per_spk and ops."""
    lines: list[str] = []
    pairs: Counter[tuple[str, str, str]] = Counter()
    for utterance, reference in references.items():
        aligned = operations(reference, hypotheses.get(utterance, ()))
        pairs.update(aligned)
        lines += _table(
            [[utterance, name, *(each[n] for each in aligned)] for n, name in enumerate(("ref", "hyp", "op"))]
        )
        lines.append(
            f"{utterance}  #csid " + " ".join(str(sum(each[2] == kind for each in aligned)) for kind in _KINDS)
        )
    write_lines(directory / "per_utt", lines)
    speakers = {
        speaker: sum_errors(count_errors(references[each], hypotheses.get(each)) for each in utterances)
        for speaker, utterances in invert({each: utt2spk.get(each, each) for each in references}).items()
    }
    rows = [_speaker_row(*item) for item in (*speakers.items(), ("SUM", sum_errors(speakers.values())))]
    heading = ["SPEAKER", "#SENT", "#WORD", "Corr", "Sub", "Ins", "Del", "Err", "S.Err", "%WER"]
    write_lines(directory / "per_spk", _table([heading, *rows]))
    ranked = sorted((_KINDS[kind], -count, ref, hyp) for (ref, hyp, kind), count in pairs.items())
    write_lines(directory / "ops", _table([(kind, ref, hyp, -count) for kind, count, ref, hyp in ranked]))


def read_details(per_utt: Path) -> dict[str, Aligned]:
    """Each utterance's `operations`, from the file that `write_details` wrote."""
    rows, found = (line.split() for _, line in read_lines(per_utt)), {}
    try:
        for said, heard, kinds, _ in zip(rows, rows, rows, rows, strict=True):
            if (said[1], heard[1], kinds[1]) != ("ref", "hyp", "op") or not _KINDS.keys() >= set(kinds[2:]):
                raise ValueError
            found[said[0]] = list(zip(said[2:], heard[2:], kinds[2:], strict=True))
    except (ValueError, IndexError) as error:
        raise FenoneError("the file is damaged", per_utt, remedy="Run steps/score_kaldi.sh --force") from error
    return found
