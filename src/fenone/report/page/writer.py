"""The whole page. Users' text reaches it only as JSON, which the scripts turn into text nodes."""

import base64
import hashlib
import json
import math
from importlib import resources
from pathlib import Path

from fenone import __version__
from fenone.io.atomic import atomic_path
from fenone.report.page.logs import StepLog, read_log, stage_times
from fenone.report.page.mistakes import set_mistakes, size_of
from fenone.report.page.notes import Document, Notes
from fenone.report.page.options import ReportOptions
from fenone.report.page.papers import papers
from fenone.report.page.scores import chosen_system, find_scored, score_rows, warn_of_weights
from fenone.report.page.training import curves, hmms
from fenone.report.page.work import sources

_SCRIPTS = ("parts.js", "scores.js", "listening.js", "training.js", "main.js")
_OWN_BYTES = 100_000  # of the scripts, the style and the warnings
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="fenone {version}">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>fenone report</title>
<style>{style}</style>
<body>
<noscript>This page needs JavaScript. The error rates are also in exp/results.tsv.</noscript>
<script type="application/json" id="report">{document}</script>
<script>{script}</script>
</html>
"""


def _logs(work: Path, notes: Notes) -> list[StepLog]:
    found = []
    for path in (each for each in sources(work) if each.suffix == ".log" and len(each.relative_to(work).parts) > 2):
        with notes.sparing(path):
            found.append(read_log(path))
    return list(filter(None, found))


def gather(work: Path, options: ReportOptions) -> Document:
    exp, notes = work / "exp", Notes(work)
    logs, decodes = _logs(work, notes), find_scored(exp, notes)
    system = chosen_system(decodes, options.system)
    notes.of_unfinished_steps(logs)
    notes.of_lost_utterances()
    notes.of_unknown_words()
    warn_of_weights(decodes, notes)
    notes.of_other_warnings(logs)
    own = [each for each in decodes if each.system == system]
    # A set that chose no weights is the honest one to look at.
    shown = max(own, key=lambda each: (each.set == "test", each.fields.get("tuned_on") != each.set), default=None)
    document: Document = {"name": work.resolve().name, "version": __version__, "system": system}
    document |= {"set": shown and shown.set, "scores": score_rows(decodes, system, notes), "listening": None}
    document["is_best"] = not options.system and len(own) < len(decodes)
    document |= {"times": stage_times(work, logs), "curves": curves(exp, logs, notes)}
    trained = {each["name"] for each in document["curves"]}
    document["hmms"] = hmms(exp, trained | {each.system for each in decodes}, notes)
    if shown and options.examples:
        from fenone.report.page.listening import listening  # it alone needs the search and matplotlib

        with notes.sparing("the section of examples"):
            document["listening"] = listening(work, shown, options.examples, notes)

    def room() -> float:
        return options.size_mb * 1e6 - _OWN_BYTES - size_of(document)

    document |= {"papers": papers(exp, room() / 2, notes), "sets": []}
    sets = sorted({each.set for each in decodes})
    for number, name in enumerate(sets):
        share = room() / (len(sets) - number)
        document["sets"].append(set_mistakes(work, [each for each in decodes if each.set == name], share, notes))
    return document | {"notes": notes.document()}


def _finite(value: object) -> object:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_page(path: Path, document: Document) -> None:
    files = resources.files(__package__)
    style, *scripts = ((files / name).read_text(encoding="utf-8") for name in ("page.css", *_SCRIPTS))
    script = "\n".join(['"use strict";', *scripts])
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        f"default-src 'none'; img-src data:; media-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    )
    # Without a "<", no text can end the element that holds it.
    text = json.dumps(_finite(document), ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
    page = _PAGE.format(version=__version__, policy=policy, style=style, document=text, script=script)
    with atomic_path(path) as temporary:
        temporary.write_bytes(page.encode(errors="backslashreplace"))
