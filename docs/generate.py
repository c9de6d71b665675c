#!/usr/bin/env python3
"""Write the reference of commands and of the public Python names, from the code. A test checks that it is current.

Example: docs/generate.py
"""

import dataclasses
import importlib
import inspect
import re
import subprocess
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import fenone
from fenone.base.records import flag
from fenone.base.root import ROOT
from fenone.cli.main import run_script
from fenone.cli.runner import command_names
from fenone.cli.signature import Signature
from fenone.io.atomic import write_lines

HEAD = """# Reference

`docs/generate.py` writes this page from the code; run it after `. ./path.sh`. `--help` gives each option's meaning and
default, and an example. [What is public](api.md) says what later releases keep.

[Recipes](#recipes) · [steps](#steps) · [utilities](#utilities) · [commands](#commands) ·
[shared options](#shared-options) · [Python](#python)"""
COMMON = """Every step, utility and command also takes `--config` and `--debug`. One marked ↻ is a [step](reruns.md),
and takes `--force` and `--dry-run`. A name in italics is a set of [shared options](#shared-options)."""
_FORWARD = re.compile(r"^(?:forward|decode_and_score) ([\w-]+)", re.MULTILINE)
_FEWEST_SHARED = 3  # options in a set that is worth a name


def code(items: Iterable[str]) -> str:
    return f"`{text}`" if (text := " ".join(items)) else ""


def opening(text: str | None) -> str:
    """The first paragraph, as one line."""
    return " ".join((text or "").strip().partition("\n\n")[0].split())


def table(title: str, about: str, heading: str, rows: Iterable[Iterable[str]]) -> list[str]:
    def cell(text: str) -> str:  # outside code, <name> would be taken for a tag
        return re.sub(r"`[^`]*`|[<*]", lambda found: found[0] if len(found[0]) > 1 else "\\" + found[0], text)

    lines = ["| " + " | ".join(cell(each).replace("|", "\\|") for each in row) + " |" for row in rows]
    rule = "|---" * (heading.count("|") + 1) + "|"
    return ["", f"## {title}", "", *[about, ""] * bool(about), f"| {heading} |", rule, *lines]


def script_help(path: Path) -> tuple[str, list[str]]:
    """Its first sentence, and its options."""
    text = subprocess.run([path, "--help"], capture_output=True, encoding="utf-8", check=True).stdout
    purpose = re.split(r"(?<=\.)(?<! al\.) ", opening(re.sub(r"\AUsage: .*", "", text)))[0]
    return purpose, re.findall(r"^  (--[\w-]+)", text, re.MULTILINE)


def recipes() -> list[str]:
    helps = {path: script_help(path) for each in ("egs/*/run.sh", "local/run_*.sh") for path in sorted(ROOT.glob(each))}
    every = [option for option in helps[ROOT / "egs/demo/run.sh"][1] if all(option in own for _, own in helps.values())]
    staged = [option for option in helps[ROOT / "egs/fsdd/run.sh"][1] if option not in every]
    rows = [
        (code([path.relative_to(ROOT).as_posix()]), purpose, code(each for each in own if each not in every + staged))
        for path, (purpose, own) in helps.items()
    ]
    about = (
        f"All take {code(every)}.\nA `run.sh` also takes {code(staged)}, and a paper's script takes the work folder."
    )
    return table("Recipes", about, "script | purpose | its own options", rows)


def commands() -> list[str]:
    modules = {name: importlib.import_module(f"fenone.commands.{name.replace('-', '_')}") for name in command_names()}
    signatures = {name: Signature(module.run) for name, module in modules.items()}
    records = {
        name: {key: type(each.default) for key, each in inspect.signature(module.run).parameters.items()}
        for name, module in modules.items()
    }
    uses = Counter(kind for own in records.values() for kind in own.values() if dataclasses.is_dataclass(kind))
    shared = {
        kind: re.sub(r"(?<=[a-z])(?=[A-Z])", " ", kind.__name__.removesuffix("Options")).lower()
        for kind, count in uses.items()
        if count > 1 and len(dataclasses.fields(kind)) >= _FEWEST_SHARED
    }

    def row(shown: str, name: str, more: Iterable[str] = ()) -> list[str]:
        options, own = signatures[name].options, records[name]
        sets = [f"_{shared[kind]}_" for kind in own.values() if kind in shared]
        alone = [flag(key) for key, each in options.items() if own.get(each.group or "") not in shared]
        is_step = "dry_run" in options
        alone = [each for each in (*alone, *more) if not (is_step and each in ("--force", "--dry-run"))]
        usage = code([shown, *signatures[name].usage().split()[1:]]) + " ↻" * is_step
        return [usage, opening(modules[name].__doc__), ", ".join(filter(None, (code(alone), *sets)))]

    def scripts(folder: str) -> Iterator[list[str]]:
        for path in sorted(each for each in (ROOT / folder).iterdir() if each.is_file()):
            if forwards := _FORWARD.search(path.read_text(encoding="utf-8")):
                name = forwards[1]
                wrapped.add(name)
                scoring = ["--skip-scoring", "--scoring-opts"] * forwards[0].startswith("decode_and_score")
                yield row(path.name, name, scoring)
            elif path.name != "parse_options.sh":
                purpose, options = script_help(path)
                yield [code([path.name]), purpose, code(each for each in options if each != "--config")]

    wrapped, heading = set[str](), "call | purpose | options"
    lines = table("Steps", f"{COMMON}\n\nThese are in `steps/`.", heading, scripts("steps"))
    about = "These are in `utils/`. So is `parse_options.sh`, which a script sources to take `--name value` options."
    lines += table("Utilities", about, heading, scripts("utils"))
    about = (
        "`fenone COMMAND`, apart from those behind the scripts above. Kaldi's names also run alone, from `utils/bin/`."
    )
    lines += table("Commands", about, heading, (row(name, name) for name in modules if name not in wrapped))
    sets = ((name, code(flag(each.name) for each in dataclasses.fields(kind))) for kind, name in shared.items())
    return lines + table("Shared options", "", "set | options", sorted(sets))


def call_of(name: str, function: Any) -> str:
    own = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return name + str(inspect.Signature([each.replace(annotation=each.empty) for each in own]))


def python_rows() -> Iterator[tuple[str, str]]:
    """A class's members are public if docs/api.md names them."""
    promised = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", (ROOT / "docs/api.md").read_text("utf-8")))))
    for name in (each for each in fenone.__all__ if not each.startswith("_")):
        value = getattr(fenone, name)
        members = {key: getattr(value, key) for key in vars(value) if key in promised} if inspect.isclass(value) else {}
        is_given = name in ("Recognizer", "Stream", "FenoneError") or dataclasses.is_dataclass(value)
        fields = [each.name for each in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        has = f" Fields: {', '.join(code([each]) for each in fields if each in promised)}." * bool(fields)
        yield code([name if is_given else call_of(name, value)]), opening(value.__doc__) + has
        for key, member in members.items():
            if key not in fields:
                shown = call_of(f"{name}.{key}", member) if callable(member) else f"{name}.{key}"
                yield code([shown]), opening(member.__doc__)


def reference() -> list[str]:
    about = "Import these from `fenone`. [What is public](api.md) has examples."
    return [*HEAD.splitlines(), *recipes(), *commands(), *table("Python", about, "name | what it is", python_rows())]


def run(page: Path = ROOT / "docs/reference.md") -> None:
    write_lines(page, reference())


if __name__ == "__main__":
    run_script()
