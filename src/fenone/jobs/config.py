"""conf/slurm.conf and conf/queue.conf: the submit command, and the flags for each option."""

import shlex
import shutil
from pathlib import Path

from fenone.base.errors import FenoneError, UsageError
from fenone.base.records import flag
from fenone.base.root import ROOT
from fenone.io.text import read_lines
from fenone.jobs.request import Request

_OURS = ("config", "max_jobs_run")  # these mean the same under every scheduler


def _config_path(request: Request, name: str) -> Path:
    if "config" in request.options:
        return Path(request.options["config"])
    own = Path("conf", name)
    return ROOT / own if not own.exists() and (ROOT / own).exists() else own


def submit_command(request: Request, config_name: str) -> list[str]:
    """The config file's command, with the flags for the request's options."""
    path = _config_path(request, config_name)
    command: list[str] = []
    rules: dict[tuple[str, str], list[str]] = {}
    defaults = {}
    for number, line in read_lines(path, composed=False):
        try:
            kind, *words = shlex.split(line, comments=True) or [""]
        except ValueError:
            raise FenoneError("a quote is not closed", path, number, remedy="Close it") from None
        name, _, value = (words[0] if words else "").partition("=")
        if kind == "command" and words:
            command = words
        elif kind == "option" and name and value:
            rules[name.replace("-", "_"), value] = words[1:]
        elif kind == "default" and name and value and len(words) == 1:
            defaults[name.replace("-", "_")] = value
        elif kind:
            remedy = "Write 'command PROGRAM FLAGS', 'option NAME=VALUE FLAGS' or 'default NAME=VALUE'"
            raise FenoneError(f"'{line}' is not understood", path, number, remedy=remedy)
    if not command:
        raise FenoneError("it names no submit command", path, remedy="Add a line such as 'command sbatch'")
    for name, value in (defaults | request.options).items():
        if name in _OURS:
            continue
        if (flags := rules.get((name, value), rules.get((name, "*")))) is None:
            remedy = f"Check the option, or add a line 'option {name}=* FLAGS'"
            raise UsageError(f"no line says what {flag(name)} {value} means", path, remedy=remedy)
        command += [word.replace("$0", value) for word in flags]
    if shutil.which(command[0]) is None:
        raise FenoneError(f"{command[0]} is not on PATH", path, remedy="Work on a submit host, or use run.pl")
    return command + request.flags
