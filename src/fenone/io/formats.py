"""The version of every format that fenone stores, and the manifest that carries it in a folder."""

import json
from numbers import Integral
from pathlib import Path
from typing import Any

from fenone.base.errors import FenoneError
from fenone.io.atomic import write_lines
from fenone.io.streams import open_file

# Raising a version needs a migration from each older one, and a stored example in tests/stored.
VERSIONS = {
    "model": 1,
    "graph": 1,
    "alignments": 1,
    "lattices": 1,
    "frontend": 1,
    "weights": 1,
    "results": 1,
    "job": 1,
    "step": 1,
    "place": 1,
    "checkpoint": 1,
    "curves": 1,
    "quantizer": 1,
    "baseforms": 1,
    "detector": 1,
    "boundaries": 1,
    "tuning": 1,
    "recognizer": 1,
    "conditions": 1,
    "pronouncer": 1,
    "aligned": 1,
    "normalizer": 1,
    "full_tree": 1,
    "kit": 1,
}

# What a manifest's readers rely on.
_NUMBER = (int, float)
_ARCHIVES = {"hmms": str, "jobs": int}
_FIELDS: dict[str, dict[str, Any]] = {
    "graph": {"hmms": str},
    "alignments": _ARCHIVES,
    "lattices": _ARCHIVES | {"pdfs": int, "parameters": int},
    "weights": {"lm_weight": _NUMBER, "word_penalty": _NUMBER, "wer": _NUMBER, "grid": list},
    "place": {"home": str},
}
_MOST_JOBS = 1 << 20

PRIVATE = ".fenone"  # in an output folder: records of steps, locks and checkpoints


def check_format(path: Path, kind: str, found_kind: object, version: object) -> None:
    if found_kind != kind or not isinstance(version, Integral):
        raise FenoneError(f"not a fenone {kind} file", path, remedy="Check the path")
    if int(version) > VERSIONS[kind]:
        cause = f"its {kind} format is version {version}, and this fenone reads up to {VERSIONS[kind]}"
        raise FenoneError(cause, path, remedy="Upgrade fenone")


def manifest_path(directory: Path, kind: str) -> Path:
    return directory / f"{kind}.json"


def write_manifest(directory: Path, kind: str, **fields: Any) -> None:
    """Describe a folder's files. Written last, it also says that they are complete."""
    content = {"format": kind, "version": VERSIONS[kind], **fields}
    write_lines(manifest_path(directory, kind), [json.dumps(content, indent=1, ensure_ascii=False)])


def read_manifest(directory: Path, kind: str, made_by: str) -> dict[str, Any]:
    path = manifest_path(directory, kind)
    if not path.is_file():
        raise FenoneError(f"it holds no finished {kind} ({path.name} is missing)", directory, remedy=f"Run {made_by}")
    damaged = FenoneError("the file is damaged", path, remedy=f"Run {made_by} again")
    with open_file(path) as file:
        try:
            content = dict(json.load(file))
        except (ValueError, TypeError, RecursionError) as error:
            raise damaged from error
    check_format(path, kind, content.get("format"), content.get("version"))
    fields = _FIELDS.get(kind, {})
    if not all(isinstance(content.get(name), wanted) for name, wanted in fields.items()):
        raise damaged
    if "jobs" in fields and not 0 < content["jobs"] <= _MOST_JOBS:
        raise damaged
    return content
