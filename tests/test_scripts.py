"""The shell layer: parse_options.sh, the options of recipes, and setup_env.sh."""

import os
import shutil
import subprocess
import sys

import pytest
from inprocess import put
from support import ROOT, environment, run

RECIPES = sorted(ROOT.glob("egs/*/run.sh"))
PUBLISHED = [path for path in RECIPES if path.parent.name not in ("demo", "custom")]
DEMO = ROOT / "egs/demo/run.sh"


def parsed(*words, status=0):
    script = f"""set -eu; nj=4 cmd= skip_it=false help_message=HELP
        . "{ROOT}/utils/parse_options.sh"; printf '%s|' "$nj" "$cmd" "$skip_it" "$@" """
    done = run("bash", "-c", script, "my.sh", *words, status=status)
    return done.stderr if status else done.stdout


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([], "4||false|"),
        (["--nj", "8", "--cmd", "run.pl --mem 2G", "a b", "--nj"], "8|run.pl --mem 2G|false|a b|--nj|"),
        (["--nj=8", "--skip-it", "true", "a"], "8||true|a|"),
        (["--skip_it", "--cmd=a=b", "--", "--nj"], "4|a=b|true|--nj|"),
        (["--cmd", "$(echo run) `x` \\"], "4|$(echo run) `x` \\|false|"),
        (["--help"], "HELP\n"),
    ],
)
def test_parse_options(words, expected):
    assert parsed(*words) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_parse_options_reads_a_config_first(tmp_path, encoding):
    config = put(tmp_path / "my conf", "nj=2 # few\r\ncmd='a b'\r\n".encode(encoding))
    assert parsed("--nj", "3", "--config", config) == parsed(f"--config={config}", "--nj=3") == "3|a b|false|"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--jobs", "1"], "not supported"),
        (["--nj"], "has no value"),
        (["--skip-it", "yes"], "true or false"),
        (["--config", "/no/such"], "cannot be read"),
    ],
)
def test_parse_options_refuses(words, message):
    assert message in parsed(*words, status=2)


@pytest.mark.parametrize("recipe", PUBLISHED, ids=lambda path: path.parent.name)
def test_a_recipe_says_where_its_corpus_is_published(recipe, tmp_path):
    assert "published at https://" in run(recipe, "--work", tmp_path / "w", status=2).stderr
    assert "no such folder" in run(recipe, "--work", tmp_path / "w", "--corpus", tmp_path / "none", status=1).stderr
    assert not list(tmp_path.iterdir())
    assert "is missing" in run(recipe, "--work", tmp_path / "w", "--corpus", tmp_path, status=1).stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--stage", "trie"], "there is no stage 'trie'"),
        (["--stage", "tri", "--stop-stage", "2"], "comes after"),
        (["--nj", "0"], "whole number"),
        (["extra"], "unexpected argument"),
    ],
)
def test_a_recipe_refuses(words, message, tmp_path):
    assert message in run(DEMO, "--work", tmp_path, *words, status=2).stderr


def test_a_dry_run_of_a_new_folder_lists_its_stages_and_creates_nothing(tmp_path):
    said = run(DEMO, "--work", "new work", "--corpus", ".", "--stop-stage", "3", "--dry-run", cwd=tmp_path).stderr
    assert [line.split()[-1] for line in said.splitlines() if "== " in line] == ["data", "features", "lang", "mono"]
    assert said.count("would run: not made yet") == 16 and "--corpus is not used" in said
    assert not list(tmp_path.iterdir())


def test_a_corpus_and_a_work_folder_with_spaces(shared, tmp_path):
    corpus = shutil.copytree(shared / "corpora/an4/etc", tmp_path / "my corpus/etc").parent
    (corpus / "wav").symlink_to(shared / "corpora/an4/wav")

    def an4(first, last):
        words = "--corpus", "my corpus", "--work", "my work", "--stage", first, "--stop-stage", last
        return run(ROOT / "egs/an4/run.sh", *words, cwd=tmp_path).stderr

    an4("data", 0)
    an4(2, "lang")
    assert not (tmp_path / "my work/data/train/feats.scp").exists() and "data: up to date" in an4(0, 0)
    put(corpus / "etc/an4.dic", (corpus / "etc/an4.dic").read_text() + "ZED Z EH D\n")
    assert "data: etc/an4.dic changed" in an4(0, 0) and "lang: lexicon.txt changed" in an4(2, 2)


# Stands in for Python's venv and pip, and notes each installation in the file `calls`.
FAKE_PYTHON = f"""#!/usr/bin/env bash
case "$*" in
  *realpath*) readlink -f "$0" ;;
  "-m venv "*) mkdir -p "$3/bin" && ln -sf "$0" "$3/bin/python" && touch "$3/pyvenv.cfg" ;;
  "-m pip "*install*)
    echo "$*" >>"$CALLS"
    [[ -z $PIP_ENDS ]] || exit "$PIP_ENDS"
    sleep 0.3 && cp "$0" "${{0%/*}}/fenone" ;;
  -m*) ;;
  *) exec "{sys.executable}" "$@" ;;
esac
"""


class Checkout:
    def __init__(self, top):
        self.root, self._calls = top / "a checkout", put(top / "calls", "")
        shutil.copytree(ROOT / "utils", self.root / "utils")
        for name in ("path.sh", "pyproject.toml"):
            shutil.copy(ROOT / name, self.root)
        put(top / "python", FAKE_PYTHON).chmod(0o755)
        self.env = {"PYTHON": str(top / "python"), "CALLS": str(self._calls), "FENONE_VENV": "", "PIP_ENDS": ""}

    def installs(self, *extras, status=0, pip_ends=""):
        self.said = run(self.root / "utils/setup_env.sh", *extras, status=status, env=self.env | {"PIP_ENDS": pip_ends})
        calls = self._calls.read_text().splitlines()
        self._calls.write_text("")
        return calls

    def edit(self, old, new):
        path = self.root / "pyproject.toml"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


def test_two_set_ups_at_once_install_once(checkout):
    both = [subprocess.Popen([checkout.root / "utils/setup_env.sh"], env=environment(**checkout.env)) for _ in "ab"]
    assert [each.wait() for each in both] == [0, 0] and len(checkout.installs()) == 1


def test_only_what_pip_reads_calls_for_another_installation(checkout):
    checkout.installs("demo")
    checkout.edit("line-length = 120", "line-length = 100")
    checkout.edit("dependencies = [\n", "# a note\ndependencies = [  # another\n")
    assert checkout.installs("demo") == []
    checkout.edit('"tqdm', '"other", "tqdm')
    assert len(checkout.installs("demo", pip_ends="1")) == 1 and "installed before is used" in checkout.said.stderr
    assert len(checkout.installs("test", pip_ends="1", status=1)) == 1
    assert "--force-reinstall" not in checkout.installs("demo")[0] and checkout.installs("demo") == []


def test_a_half_made_environment_is_made_whole(checkout):
    (checkout.root / ".venv/bin").mkdir(parents=True)
    checkout.installs(pip_ends="137", status=1)
    assert "--force-reinstall" in checkout.installs()[0] and checkout.installs() == []
    (checkout.root / ".venv/bin/python").unlink()
    assert len(checkout.installs()) == 1 and os.access(checkout.root / ".venv/bin/python", os.X_OK)


def test_a_moved_checkout_is_installed_again_with_its_extras(checkout):
    checkout.installs("demo")
    checkout.root = checkout.root.rename(checkout.root.with_name("moved"))
    [again] = checkout.installs()
    assert "--force-reinstall" in again and again.endswith(".[demo]") and checkout.installs("demo") == []
