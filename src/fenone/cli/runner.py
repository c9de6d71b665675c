"""`fenone <command>`: find the command, parse its options, run it and report errors."""

import errno
import importlib
import logging
import os
import sys
import textwrap
from pathlib import Path
from types import ModuleType

from fenone import __version__
from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import log
from fenone.base.records import flag
from fenone.cli.parser import Parser
from fenone.cli.plan import plan_file
from fenone.cli.signature import Signature, spell

_COMMANDS = Path(__file__).parent.parent / "commands"
_NO_ROOM = {
    errno.ENOSPC: "no space is left: the disk is full. Free some space",
    errno.EDQUOT: "no space is left: the disk quota is used up. Free some space",
    errno.EFBIG: "the file is too large for the disk or for ulimit -f. Lift the limit",
}


class _Formatter(logging.Formatter):
    def __init__(self, program: str) -> None:
        super().__init__()
        self._program = program

    def format(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return f"{self._program}: {level}{record.getMessage()}"


def command_names() -> list[str]:
    return sorted(path.stem.replace("_", "-") for path in _COMMANDS.glob("[a-z]*.py"))


def _overview() -> str:
    lines = ["Usage: fenone <command> [options] <arguments>", "", "Commands (each has --help):"]
    for name in command_names():
        # Reading the first line is much faster than importing every command.
        source = (_COMMANDS / f"{name.replace('-', '_')}.py").read_text(encoding="utf-8")
        lines.append(f"  {name:22} " + source.partition("\n")[0].strip('"'))
    return "\n".join(lines)


def _help(module: ModuleType, program: str, signature: Signature) -> str:
    rows = [(f"{flag(each.name)}={spell(each.default)}", each.help) for each in signature.options.values()]
    rows.append(("--config=FILE", "Read options from FILE, as --name=value or name=value"))
    rows += [(f"{flag(name)}=FILE", "The same as --config") for name in getattr(module, "CONFIGS", ())]
    rows.append(("--debug", "Show details, and a traceback on an error"))
    lines = [f"Usage: {program} {signature.usage()}", "", (module.__doc__ or "").strip(), "", "Options:"]
    for name, text in rows:
        lines.append(textwrap.fill(f"  {name:31} {text}", 110, subsequent_indent=" " * 34))
    return "\n".join(lines)


def _prepare_process(program: str, debug: bool) -> None:
    # Shards already fill the cores, and one BLAS thread keeps sums in one order. NumPy reads these on import.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    # torch keeps a kernel for each shape it has seen, in two caches of 1,024. With utterances that is gigabytes.
    for name in ("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "LRU_CACHE_CAPACITY"):
        os.environ.setdefault(name, "64")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(program))
    handler.setLevel(logging.DEBUG if debug else logging.INFO)
    log.handlers[:] = [handler]
    log.setLevel(logging.DEBUG)


def _call(module: ModuleType, program: str, words: list[str]) -> None:
    signature = Signature(module.run)
    if {"-h", "--help"} & set(words):
        print(_help(module, program, signature))
        return
    call = Parser(signature, getattr(module, "NOTED", ()), getattr(module, "CONFIGS", {})).parse(words)
    if plan_file() and "dry_run" not in signature.options:
        log.info("would run")  # it is no step, so what it writes is not known
        return
    module.run(*signature.bind_arguments(call.arguments), **signature.bind_options(call.values))
    sys.stdout.flush()


def run(name: str, program: str, words: list[str]) -> int:
    """Run a module's `run` function as a command, and return the exit status."""
    debug = "--debug" in words
    _prepare_process(program, debug)
    try:
        _call(importlib.import_module(name), program, [word for word in words if word != "--debug"])
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        log.error("interrupted")
        return 130
    except Exception as error:
        if debug:
            raise
        log.error(describe_error(error))
        return 2 if isinstance(error, UsageError) else 1
    return 0


def describe_error(error: Exception) -> str:
    if isinstance(error, FenoneError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        if error.errno in _NO_ROOM:
            return f"{place}{_NO_ROOM[error.errno]}, and run the same command again: finished work is kept."
        return f"{place}{error.strerror}. Check the path, its permissions and the free space."
    if isinstance(error, MemoryError):
        return "out of memory. Lower --nj or --memory-mb, or cut long recordings into segments."
    return f"unexpected {type(error).__name__}: {error}. Run it again with --debug, and report the traceback."


def dispatch(program: str, name: str, words: list[str]) -> int:
    if name in ("-h", "--help", "--version"):
        print(f"fenone {__version__}" if name == "--version" else _overview())
        return 0
    if name not in command_names():
        unknown = f"fenone: error: there is no command '{name}'. See fenone --help."
        print(unknown if name else _overview(), file=sys.stderr)
        return 2
    return run(f"fenone.commands.{name.replace('-', '_')}", program, words)
