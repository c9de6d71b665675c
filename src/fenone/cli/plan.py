"""The plan of a dry run: a file outside the work folder, where each step lists what it would write."""

import json
import os
from collections.abc import Mapping
from pathlib import Path


def plan_file() -> Path | None:
    """The plan, if a script that was given --dry-run has called us."""
    return Path(name) if (name := os.environ.get("FENONE_PLAN")) else None


def add_to_plan(paths: list[str]) -> None:
    """A path stands for all that is under it."""
    if (plan := plan_file()) is not None:
        with plan.open("a", encoding="utf-8") as file:
            file.write(json.dumps(paths) + "\n")


def planned(keys: Mapping[str, set[str]]) -> set[str]:
    """Of `keys`, which are by path, those of the files that an earlier step would write."""
    if (plan := plan_file()) is None:
        return set()
    coming = {path for line in plan.read_text(encoding="utf-8").splitlines() for path in json.loads(line)}
    written = (path for path in keys if not coming.isdisjoint((path, *map(str, Path(path).parents))))
    return {key for path in written for key in keys[path]}
