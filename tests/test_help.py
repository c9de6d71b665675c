"""--help of every command and script, and the generated reference."""

import importlib
import os
import re
import shlex
import sys

import pytest
from support import ROOT, fenone, run

from fenone.base.records import flag
from fenone.cli.parser import Parser
from fenone.cli.runner import command_names
from fenone.cli.signature import Signature

SCRIPTS = [
    path
    for pattern in ("steps/*", "utils/*", "local/*", "egs/*/run.sh", "bench/run.sh", "tests/*.sh", "docs/*.py")
    for path in sorted(ROOT.glob(pattern))
    if path.is_file() and path.name != "parse_options.sh"  # which is sourced
]
SLOW = re.compile(r"\| +(numba|torch)$", re.MULTILINE)
TRACE = {"PYTHONPROFILEIMPORTTIME": "1"}


def command_of(script):
    """The command that a script forwards to, if any."""
    found = re.search(r"^(?:forward|decode_and_score) ([\w-]+)", script.read_text(), re.MULTILINE)
    return found and found[1]


def example_calls(text):
    """The words of each program in a help's examples, without redirections."""
    examples = re.search(r"^Examples?: (.*?)(\n\n|\Z)", text, re.MULTILINE | re.DOTALL)[1].replace("\\\n", " ")
    calls = (shlex.split(re.sub(r" [<>]\S+", "", each)) for each in re.split(r"\n| \| ?| && ", examples))
    return list(filter(None, calls))


@pytest.fixture(scope="module")
def helps():
    script = """if True:
        from fenone.cli.runner import command_names, dispatch
        assert [name for name in command_names() if dispatch(f"fenone {name}", name, ["--help"])] == []
    """
    done = run(sys.executable, "-c", script, env=TRACE)
    assert "fenone.cli.signature" in done.stderr and not SLOW.search(done.stderr)
    return dict(zip(command_names(), done.stdout.split("Usage: fenone ")[1:], strict=True))


def test_the_overview_gives_each_purpose_and_imports_nothing_slow():
    done = fenone("--help", env=TRACE)
    assert re.findall(r"^  (\S+) +[A-Z].*\.$", done.stdout, re.MULTILINE) == command_names()
    assert "fenone.cli.runner" in done.stderr and not SLOW.search(done.stderr) and "numpy" not in done.stderr


def test_every_command_explains_each_option_and_has_an_example_that_parses(helps, monkeypatch):
    monkeypatch.chdir(ROOT)  # for conf/
    forwards = {path.relative_to(ROOT).as_posix(): command_of(path) for path in SCRIPTS}
    for name, text in helps.items():
        module = importlib.import_module(f"fenone.commands.{name.replace('-', '_')}")
        signature = Signature(module.run)
        assert text.startswith(f"{name} ") and module.__doc__.partition("\n")[0] in text
        for option in signature.options.values():
            assert option.help and f"\n  {flag(option.name)}=" in text, (name, option.name)
        calls = example_calls(text)
        own = [words[2:] for words in calls if words[:2] == ["fenone", name]]
        own += [words[1:] for words in calls if forwards.get(words[0]) == name]
        assert own, f"{name} has no example of itself"
        for words in own:
            call = Parser(signature, getattr(module, "NOTED", ()), getattr(module, "CONFIGS", {})).parse(words)
            signature.bind_arguments(call.arguments)
            signature.bind_options(call.values)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: str(path.relative_to(ROOT)))
def test_every_script_has_help_from_any_directory(script, helps, tmp_path):
    done = run(script, "--help", cwd=tmp_path, env=TRACE)
    assert not SLOW.search(done.stderr) and not list(tmp_path.iterdir())
    if name := command_of(script):
        assert done.stdout.startswith(f"Usage: {script.name} ") and helps[name].removeprefix(name) in done.stdout
        return
    assert re.match(r"(Usage: .*\n\n)?[A-Za-z].{30}", done.stdout) and example_calls(done.stdout)
    declared = re.findall(r"^ *option (\w+)", script.read_text(), re.MULTILINE)
    shown = [word for words in example_calls(done.stdout) for word in words if word.startswith("--")]
    listed = re.findall(r"^  (--[\w-]+)\S* +\S", done.stdout, re.MULTILINE)
    assert {*map(flag, declared), *(word.partition("=")[0] for word in shown)} <= set(listed)


def test_kaldis_program_names_lead_to_commands():
    links = list((ROOT / "utils/bin").iterdir())
    assert {link.name for link in links} <= set(command_names())
    assert {os.path.realpath(link) for link in links} == {str(ROOT / "utils/lib/program.sh")}
    assert run(links[0], "--help").stdout.startswith(f"Usage: {links[0].name} ")


def test_the_reference_is_current(tmp_path):
    run(ROOT / "docs/generate.py", tmp_path / "reference.md")
    fresh = (tmp_path / "reference.md").read_text(encoding="utf-8")
    assert (ROOT / "docs/reference.md").read_text(encoding="utf-8") == fresh, "it is stale: run docs/generate.py"
