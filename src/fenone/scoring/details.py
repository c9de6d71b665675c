"""Where the errors are: by utterance, by speaker and by word. The files are named as Kaldi's are."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import kaldialign

from fenone.corpus.datadir import invert
from fenone.io.atomic import write_lines
from fenone.scoring.wer import Errors, count_errors, sum_errors

Transcripts = Mapping[str, Sequence[str]]

_GAP, _SHOWN_GAP = " ", "***"  # no word holds a space
_KINDS = {"C": "correct", "S": "substitution", "I": "insertion", "D": "deletion"}


def _table(rows: Sequence[Sequence[object]]) -> Iterator[str]:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _operations(reference: Sequence[str], hypothesis: Sequence[str]) -> list[tuple[str, str, str]]:
    # Kaldi's alignment and its counts can break a tie differently; the totals are equal.
    pairs = kaldialign.align(reference, hypothesis, _GAP) if reference or hypothesis else []
    kinds = ("C" if ref == hyp else "I" if ref == _GAP else "D" if hyp == _GAP else "S" for ref, hyp in pairs)
    return [
        (ref.strip() or _SHOWN_GAP, hyp.strip() or _SHOWN_GAP, kind)
        for (ref, hyp), kind in zip(pairs, kinds, strict=True)
    ]


def _speaker_row(name: str, errors: Errors) -> list[object]:
    correct = errors.words - errors.substitutions - errors.deletions
    kinds = errors.substitutions, errors.insertions, errors.deletions
    return [
        name,
        errors.sentences,
        errors.words,
        correct,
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
        operations = _operations(reference, hypotheses.get(utterance, ()))
        pairs.update(operations)
        lines += _table(
            [[utterance, name, *(each[n] for each in operations)] for n, name in enumerate(("ref", "hyp", "op"))]
        )
        lines.append(
            f"{utterance}  #csid " + " ".join(str(sum(each[2] == kind for each in operations)) for kind in _KINDS)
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
