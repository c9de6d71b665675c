"""What makes a command a step: it runs only if something has changed, one at a time in a folder, with a log."""

import functools
import inspect
import io
import os
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Annotated, Any

from fenone import __version__
from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.cli.call import StepCall
from fenone.cli.digests import TICK, Digests, digest_of
from fenone.cli.ledger import LOCK, Ledger, unfinished_inputs
from fenone.cli.plan import add_to_plan, plan_file, planned
from fenone.cli.step_log import logging_to
from fenone.cli.uses import EVERYTHING, Reads, Writes
from fenone.corpus.place import settle
from fenone.io import atomic
from fenone.io.formats import PRIVATE
from fenone.io.locks import locked

Run = Callable[..., None]

Force = Annotated[bool, "Run even if the output is up to date"]
DryRun = Annotated[bool, "Say whether this would run and why, and write nothing"]

_FLAGS = [
    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=False, annotation=kind)
    for name, kind in (("force", Force), ("dry_run", DryRun))
]
_OUTPUT = "\0"  # stands for the output folder in what a step printed

_scratch: list[Path] = []


def scratch_folder() -> Path:
    """A place for the running step's checkpoints. It outlives a failure, but no change of the inputs or options."""
    return _scratch[-1]


class _Step:
    def __init__(self, describe: Callable[[], StepCall], editable: str, force: bool) -> None:
        self._describe, self._editable, self._force = describe, editable, force
        self._digests, self._call = Digests(), describe()
        self._stages = os.environ.get("FENONE_STAGES", "").split()  # of the recipe, if one is running

    def _judge(self, ignored: set[str]) -> tuple[Ledger, str]:
        ledger = Ledger(self._call, self._digests, self._editable)
        return ledger, ledger.reason(ignored) or ("--force is given" if self._force else "")

    def _verdict(self, ledger: Ledger) -> tuple[str, str]:
        """What a step that is up to date says, and what it prints."""
        kept = f"; your edits of {examples(ledger.edited, 3)} are kept" if ledger.edited else ""
        assert ledger.record is not None
        output = self._call.output
        return f"{output}: up to date{kept}", ledger.record["printed"].replace(_OUTPUT, f" {output}/")

    def _skip(self, ledger: Ledger) -> None:
        said, printed = self._verdict(ledger)
        log.info(said)
        sys.stdout.write(printed)

    def foresee(self) -> None:
        call = self._call
        coming = planned(call.real_paths(self._digests))
        call.check_inputs(self._stages, self._digests, coming)
        ledger, reason = self._judge(coming)
        if reason:
            log.info(f"{call.output}: would run: {reason}")
        elif coming:
            log.info(f"{call.output}: would run if {examples(sorted(set(map(call.shown, coming))), 3)} changed")
        else:
            return self._skip(ledger)
        add_to_plan(ledger.output_paths() or [str(call.output.resolve())])

    def _await_inputs(self) -> None:
        for journal, file in list(unfinished_inputs(self._call, self._digests)):
            with locked(journal.with_name(LOCK), journal.parent.parent):
                if journal.exists():
                    remedy = f"Run that step again or, to use the files as they are, delete {journal}"
                    raise FenoneError(f"{journal.stem} was cut short while writing it", file, remedy=remedy)
            self._call = self._describe()

    def _settle(self, ledger: Ledger) -> None:
        scripts = [*self._call.scripts().values(), *(Path(path) for path in ledger.output_paths() if ".scp" in path)]
        for folder in {script.parent for script in scripts}:
            settle(folder)

    def _execute(self, ledger: Ledger, scratch: Path, run: Callable[[], None]) -> None:
        call, printed = self._call, io.StringIO()
        ledger.drop_damaged_manifests()
        atomic.watchers.append(functools.partial(ledger.watch, force=self._force))
        _scratch.append(scratch)
        try:
            with redirect_stdout(printed):
                run()
        finally:
            _scratch.pop()
            atomic.watchers.pop()
        time.sleep(TICK)  # after which the outputs' stamps can be trusted
        ledger.finish(printed.getvalue().replace(f" {call.output}/", _OUTPUT))
        atomic.remove(scratch)
        sys.stdout.write(printed.getvalue())

    def _run_alone(self, run: Callable[[], None]) -> None:
        call = self._call = self._describe()  # much may have changed while we waited
        ledger, reason = self._judge(set())
        self._settle(ledger)
        key = digest_of([__version__, *map(str, sorted((call.options | ledger.inputs).items()))])
        scratch = ledger.private / f"{call.name}.scratch-{key[:16]}"
        for path in ledger.private.iterdir():
            if path.name.startswith(f"{call.name}.scratch-") and (path != scratch or not reason):
                atomic.remove(path)
        atomic.sweep(call.folder)
        atomic.sweep(ledger.private)
        if not reason:
            return self._skip(ledger)
        with logging_to(call.log_dir / f"{call.name}.log", call.folder, scratch.exists()):
            (log.info if ledger.record else log.debug)(f"{call.output}: {reason}")
            self._execute(ledger, scratch, run)
        self._call = self._describe()
        ledger, reason = self._judge(set())
        if not reason:
            ledger.leave_shortcut(*self._verdict(ledger))

    def bring_up_to_date(self, run: Callable[[], None]) -> None:
        self._await_inputs()
        call, lock = self._call, self._call.folder / PRIVATE / LOCK
        if self._stages:  # outside a recipe, the library names the script that makes a missing input
            call.check_inputs(self._stages, self._digests, set())
        ledger, reason = self._judge(set())
        if not reason and not lock.exists():  # no lock is taken, so a finished folder may be read-only
            self._settle(ledger)
            ledger.refresh()
            ledger.leave_shortcut(*self._verdict(ledger))
            return self._skip(ledger)
        created = [folder for folder in lock.parents if not folder.exists()]
        try:
            with locked(lock, call.output):
                self._run_alone(run)
        finally:
            for folder in created:  # a refused call leaves nothing behind
                with suppress(OSError):
                    folder.rmdir()


def step(output: str, *, editable: str = "", **uses: Reads | Writes) -> Callable[[Run], Run]:
    """Make a command a step that writes to the folder, or the file if it is a `str`, in its parameter `output`.

    "a or b" means the first of these that is given. Each keyword says what the step uses of that parameter's path.
    Any other path is read whole, and any other parameter is an option. Which files it wrote is learnt from
    `fenone.io.atomic`. Users' edits of those that match `editable` are kept; other altered outputs are made again.
    """

    def decorate(run: Run) -> Run:
        signature, source = inspect.signature(run), Path(inspect.getfile(run))
        parameters = list(signature.parameters.values())
        arguments = [each.name for each in parameters if each.kind is not each.KEYWORD_ONLY]
        defaults = {each.name: each.default for each in parameters if each.name not in arguments}

        @functools.wraps(run)
        def as_step(*args: Any, force: bool = False, dry_run: bool = False, **kwargs: Any) -> None:
            bound = signature.bind(*args, **kwargs)
            bound.apply_defaults()
            given = bound.arguments
            name = next(each for each in output.split(" or ") if given[each] is not None)
            dry_run, is_file = dry_run or plan_file() is not None, isinstance(given[name], str)
            if is_file and _is_stream(given[name]):
                return log.info(f"{given[name]}: would run") if dry_run else run(*args, **kwargs)

            def describe() -> StepCall:
                call = StepCall(source.stem, given, arguments, name, uses, is_file, defaults)
                if not run.__module__.startswith("fenone."):  # users edit the scripts in local/
                    call.read("script", source, EVERYTHING)
                return call

            current = _Step(describe, editable, force or bool(os.environ.get("FENONE_FORCE")))
            if dry_run:
                return current.foresee()
            current.bring_up_to_date(functools.partial(run, *args, **kwargs))

        as_step.__signature__ = signature.replace(parameters=[*parameters, *_FLAGS])  # type: ignore[attr-defined]
        return as_step

    return decorate


def _is_stream(name: str) -> bool:
    path = Path(name)
    return name in ("-", "/dev/stdout") or name.lstrip().startswith("|") or (path.exists() and not path.is_file())
