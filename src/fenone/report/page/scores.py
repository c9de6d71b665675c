"""The scored decodes of an experiment folder, with their intervals."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.io.formats import read_manifest
from fenone.report.page.notes import Document, Notes
from fenone.scoring.comparison import compare_decodes, wer_interval
from fenone.scoring.results import ladder_order, set_name

_COUNTS = ("words", "errors", "substitutions", "deletions", "insertions", "pdfs", "parameters")


@dataclass(frozen=True)
class Scored:
    path: Path
    fields: dict[str, Any]  # of weights.json

    @property
    def system(self) -> str:
        return self.path.parent.name

    @property
    def set(self) -> str:
        return set_name(self.path)


def find_scored(exp_dir: Path, notes: Notes) -> list[Scored]:
    found = []
    for path in sorted(each.parent for each in exp_dir.glob("[!.]*/decode*/weights.json")):
        with notes.sparing(path):
            found.append(Scored(path, read_manifest(path, "weights", "steps/score_kaldi.sh")))
    return sorted(found, key=lambda each: (*ladder_order(each.system), each.set))


def chosen_system(decodes: list[Scored], name: str) -> str:
    """The one that is named, or else the best on the set that most systems were tuned on."""
    systems = list(dict.fromkeys(each.system for each in decodes))
    if name and name not in systems:
        remedy = f"Give one of {examples(systems, 30)}" if systems else "Leave it out"
        raise UsageError(f"--system is '{name}', which has no scored decode", remedy=remedy)
    if name or not decodes:
        return name
    sets = [each.fields.get("tuned_on") for each in decodes]
    tuned = [each for each in decodes if each.set == max(sets, key=sets.count)] or decodes
    return min(reversed(tuned), key=lambda each: each.fields["wer"]).system


def score_rows(decodes: list[Scored], baseline: str, notes: Notes) -> list[Document]:
    """A row for each decode, with its difference from the baseline's if they have the same references."""
    baselines, rows = {each.set: each.path for each in decodes if each.system == baseline}, []
    for each in decodes:
        row = {name: each.fields.get(name) for name in (*_COUNTS, "wer", "lm_weight", "word_penalty", "tuned_on")}
        rows.append(row := row | {"system": each.system, "set": each.set})
        with notes.sparing(f"the interval of {each.path}"):
            low, high, row["over"] = wer_interval(each.path)
            row["interval"] = (low, high) if math.isfinite(low) else None
        if each.set in baselines and each.system != baseline and row.get("interval"):
            with suppress(FenoneError):
                found = compare_decodes(baselines[each.set], each.path)
                row["difference"] = found.value, found.low, found.high
    return rows


def warn_of_weights(decodes: list[Scored], notes: Notes) -> None:
    at_edge, on_test = [], []
    for each in decodes:
        spelled = (str(point).partition("_")[0] for point in each.fields["grid"])
        tried, chosen = sorted({int(text) for text in spelled if text.isdecimal()}), each.fields["lm_weight"]
        if len(tried) > 1 and chosen in (tried[0], tried[-1]) and each.fields["wer"]:
            remedy = "lower --min-lmwt" if chosen == tried[0] else "raise --max-lmwt"
            at_edge.append(f"{each.path}: {chosen} of {tried[0]} to {tried[-1]}; {remedy}")
        if len(each.fields["grid"]) > 1 and each.set.startswith(("test", "eval")):
            on_test.append(str(each.path))
    advice = "A better one may lie beyond it. Widen the grid in conf/score.conf, or in the system's own *.score.conf."
    notes.add("A language model weight was chosen at the edge of its grid", advice, at_edge)
    advice = "That flatters the WER. Score with --weights-from the decode of dev."
    notes.add("Weights were chosen on a test set", advice, on_test)
