"""Options, config files, help and exit statuses of commands."""

import errno
import sys
from pathlib import Path
from typing import Annotated

import pytest
from hypothesis import given
from hypothesis import strategies as st
from inprocess import call, put, refused
from support import ROOT, fenone, run

from fenone.base.errors import FenoneError, UsageError
from fenone.base.records import Options, option, record
from fenone.cli.parser import Parser
from fenone.cli.runner import describe_error
from fenone.cli.signature import Signature, spell


@record
class SampleOptions(Options):
    beam: float = option(13.0, "A number", least=0)
    iters: tuple[int, ...] = option((1, 2), "A list")


def sample(
    first: Path,
    second: int = 0,
    *,
    options: SampleOptions = SampleOptions(),
    use_it: Annotated[bool, "A switch"] = False,
    name: Annotated[str, "A text"] = "",
):
    pass


def parse(*words, configs=None):
    signature = Signature(sample)
    parsed = Parser(signature, ["stage"], configs or {}).parse([str(word) for word in words])
    return signature.bind_arguments(parsed.arguments), signature.bind_options(parsed.values)


@pytest.mark.parametrize(
    "words",
    [
        ["--beam=5", "--use-it", "a", "-1"],
        ["--beam", "5", "--use_it", "true", "a", "-1"],
        ["a", "--use-it=T", "-1", "--beam=9", "--beam=5"],
        ["--stage", "3", "--decode-opts", "--beam=5 --use-it", "--", "a", "-1"],
    ],
)
def test_the_spellings_of_options(words):
    assert parse(*words) == ([Path("a"), -1], {"use_it": True, "options": SampleOptions(5.0)})


@given(st.floats(min_value=0), st.lists(st.integers()).map(tuple), st.booleans(), st.text())
def test_any_value_survives_being_spelled(beam, iters, use_it, name):
    words = f"--beam={spell(beam)}", f"--iters={spell(iters)}", f"--use-it={spell(use_it)}", "--name", name, "a"
    assert parse(*words)[1] == {"options": SampleOptions(beam, iters), "use_it": use_it, "name": name}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--baem=5", "--bea=5", "a"], "--baem is not supported"),
        (["--beams=5", "a"], "Did you mean --beam"),
        (["--beam=nan", "a"], "Give a number"),
        (["--beam=-1", "a"], "at least 0"),
        (["a", "--beam"], "has no value"),
        (["a", "b"], "Give a whole number"),
        ([], "got 0 arguments"),
        (["a", "1", "2"], "got 3 arguments"),
    ],
)
def test_a_wrong_call(words, message):
    with pytest.raises(UsageError, match=message):
        parse(*words)


@pytest.mark.parametrize(
    "content",
    [
        "--beam=5  # narrow\n--use-it\n--name='a b'\n",
        '\ufeff# for decode.sh\r\nbeam=5;\r\nuse_it=true\r\nname="a b"\r\nof_another_script=1\r\n',
        "--beam = 5\r\n\u2013use-it\r\n--name 'a b'\r\n".encode("utf-16"),
    ],
)
def test_config_files_of_both_kinds(tmp_path, content):
    config = put(tmp_path / "my conf", content)
    assert parse("--config", config, "a")[1] == {"use_it": True, "name": "a b", "options": SampleOptions(5.0)}
    assert parse("--beam=6", f"--config={config}", "a")[1]["options"].beam == 6


def test_a_default_config_gives_way_to_a_named_one(tmp_path):
    configs = {"sample_config": str(put(tmp_path / "default", "--beam=1"))}
    assert parse("a", configs=configs)[1]["options"].beam == 1
    assert parse("--sample-config", put(tmp_path / "named", "--iters=3"), "a", configs=configs)[1] == {
        "options": SampleOptions(13.0, (3,))
    }


@pytest.mark.parametrize(
    "line", ["--unknown=1", "beam=wide", "name='open", "touch x", "name=\u201ca\u201d", "beam=$(echo 1)"]
)
def test_a_bad_config_line_is_named(tmp_path, line):
    with pytest.raises(FenoneError, match=r"conf:2: ") as caught:
        parse("--config", put(tmp_path / "conf", f"--beam=1\n{line}\n"), "a")
    assert not isinstance(caught.value, UsageError)


def test_exit_statuses(tmp_path):
    assert fenone("--version").stdout.startswith("fenone ")
    assert "no command 'nothing'" in fenone("nothing", status=2).stderr
    assert "Usage" in fenone(status=2).stderr
    assert "See --help" in fenone("train-lm", status=2).stderr
    assert "cannot be read" in fenone("train-lm", tmp_path / "none", tmp_path / "lm", status=1).stderr
    assert "cannot be read" in refused("train-lm", "--config", tmp_path / "none", "a", "b")
    assert not list(tmp_path.iterdir())


def test_debug_shows_the_traceback(tmp_path):
    with pytest.raises(FenoneError):
        call("train-lm", "--debug", tmp_path / "none", tmp_path / "lm")


def test_a_full_disk_is_explained():
    error = OSError(errno.ENOSPC, "No space left on device", "exp/final.mdl")
    assert describe_error(error).startswith("exp/final.mdl: no space is left")


def test_a_step_imports_no_numpy_until_it_has_work():
    steps = [path.stem for path in (ROOT / "src/fenone/commands").glob("*.py") if "@step(" in path.read_text()]
    script = "".join(f"import fenone.commands.{name}; assert 'numpy' not in sys.modules, '{name}'\n" for name in steps)
    assert len(steps) > 10 and run(sys.executable, "-c", "import sys\n" + script).stderr == ""
