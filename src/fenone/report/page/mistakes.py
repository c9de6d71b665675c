"""Where each decode's errors are: by speaker, by word and by utterance."""

import json
from collections import Counter
from pathlib import Path

from fenone.io.text import read_keyed
from fenone.report.page.notes import Document, Notes
from fenone.report.page.scores import Scored
from fenone.report.page.work import data_dirs
from fenone.scoring.comparison import read_counts
from fenone.scoring.details import Aligned, read_details

_MOST_CONFUSIONS, _MOST_SPEAKERS = 15, 300


def size_of(value: object) -> int:
    """About how many bytes it takes in the page."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return len(text.encode(errors="replace")) + 5 * text.count("<")


def errors_in(aligned: Aligned) -> int:
    return sum(kind != "C" for _, _, kind in aligned)


def details_of(decode: Scored) -> dict[str, Aligned]:
    return read_details(decode.path / "scoring_kaldi/wer_details/per_utt")


def compact(aligned: Aligned) -> list[str]:
    """The letters of its operations, the words that were heard in error, and the reference."""
    return [
        "".join(kind for _, _, kind in aligned),
        " ".join(heard for _, heard, kind in aligned if kind in "SI"),
        " ".join(said for said, _, kind in aligned if kind != "I"),
    ]


def _summary(decode: Scored, details: dict[str, Aligned]) -> Document:
    pairs = Counter(each for aligned in details.values() for each in aligned if each[2] != "C").most_common()
    speakers = sorted(read_counts(decode.path, "speakers").items(), key=lambda item: -item[1][0] / max(item[1][1], 1))
    return {
        "speakers": [(name, *counts) for name, counts in speakers[:_MOST_SPEAKERS]],
        "speaker_count": len(speakers),
        "confusions": {
            wanted: [(*words, count) for (*words, kind), count in pairs if kind == wanted][:_MOST_CONFUSIONS]
            for wanted in "SDI"
        },
    }


def set_mistakes(work: Path, decodes: list[Scored], budget: float, notes: Notes) -> Document:
    """Of one set's decodes. If its utterances take more than `budget` bytes, those with most errors are kept.

    An utterance is [id, speaker, reference, a result for each system]. A result repeats no reference.
    """
    systems, results, errors, speakers = {}, dict[str, dict[str, list[str]]](), Counter[str](), {}
    for decode in decodes:
        with notes.sparing(f"the list of errors of {decode.path}"):
            details = details_of(decode)
            systems[decode.system] = _summary(decode, details)
            for name, aligned in details.items():
                results.setdefault(name, {})[decode.system] = compact(aligned)
                errors[name] += errors_in(aligned)
    for folder in data_dirs(work, decodes[0].set)[:1]:
        with notes.sparing(folder / "utt2spk"):
            speakers = read_keyed(folder / "utt2spk")
    rows, budget = [], budget - size_of(systems)
    for name, _ in errors.most_common():
        said, own = next(iter(results[name].values()))[2], map(results[name].get, systems)
        row = [name, speakers.get(name, ""), said, *(each[:2] if each and each[2] == said else each for each in own)]
        if (budget := budget - size_of(row) - 1) < 0:
            break
        rows.append(row)
    summaries = [{"name": name} | summary for name, summary in systems.items()]
    return {"name": decodes[0].set, "systems": summaries, "utterances": sorted(rows), "count": len(results)}
