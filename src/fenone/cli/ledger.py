"""What a step keeps in its output folder: a record of its last finished run, and a journal of an unfinished one."""

import json
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.cli import shortcut
from fenone.cli.call import StepCall
from fenone.cli.digests import Digests, is_settled
from fenone.cli.shortcut import MISSING, stamp, status_of
from fenone.io.atomic import Moves, atomic_path, back_up, has_same_bytes, write_lines
from fenone.io.formats import PRIVATE, VERSIONS, check_format

LOCK = "lock"
_MOST_PROBES = 50_000  # with more files than this, importing is not what takes the time
_RECORD, _JOURNAL = ".step.json", ".unfinished"
_FIELDS = {"options": dict, "inputs": dict, "outputs": dict, "formats": dict, "stamps": dict, "printed": str}


def load_record(path: Path) -> dict[str, Any] | None:
    """A record. A damaged one is as good as none: the step runs again."""
    try:
        record = dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
    if record.get("format") != "step" or not isinstance(record.get("version"), int):
        return None
    check_format(path, "step", record["format"], record["version"])
    return record if all(isinstance(record.get(name), kind) for name, kind in _FIELDS.items()) else None


def _private_files(folder: Path, suffix: str) -> list[Path]:
    try:
        return [path for path in (folder / PRIVATE).iterdir() if path.name.endswith(suffix)]
    except OSError:
        return []


def _journal_names(path: Path) -> set[str]:
    try:
        return set(os.fsdecode(path.read_bytes()).split("\n")[1:-1])
    except FileNotFoundError:
        return set()


def _writers_folders(call: StepCall) -> set[Path]:
    """Where the steps that write a call's inputs keep their journals: data/local/dict is written from data."""
    return {each for real in map(Path.resolve, call.input_folders()) for each in (real, *real.parents[:2])}


def unfinished_inputs(call: StepCall, digests: Digests) -> Iterator[tuple[Path, str]]:
    """(journal, file) for each input that another step has begun to replace, without finishing."""
    folders, own = _writers_folders(call), call.home / PRIVATE / (call.name + _JOURNAL)
    for journal in sorted(path for folder in folders for path in _private_files(folder, _JOURNAL) if path != own):
        written = {os.path.normpath(journal.parent.parent / name) for name in _journal_names(journal)}
        if shared := written & call.real_paths(digests).keys():
            yield journal, min(shared)


def _formats(outputs: dict[str, str]) -> dict[str, int]:
    kinds = {"model" if name.endswith(".mdl") else name.rpartition("/")[2].removesuffix(".json") for name in outputs}
    return {kind: version for kind, version in VERSIONS.items() if kind in kinds or kind == "step"}


class Ledger:
    """`editable` is a pattern of the outputs that users may change by hand."""

    def __init__(self, call: StepCall, digests: Digests, editable: str) -> None:
        self._call, self._digests = call, digests
        self.private = call.folder / PRIVATE
        self._path, self._journal = (self.private / (call.name + suffix) for suffix in (_RECORD, _JOURNAL))
        self._stamp, self.record = stamp(status_of(self._path)), load_record(self._path)
        digests.seen.clear()
        # The step that wrote an input has read it already.
        others = (load_record(path) for folder in call.input_folders() for path in _private_files(folder, _RECORD))
        for record in filter(None, (*others, self.record)):
            digests.known |= record["stamps"]
        self.inputs = call.input_digests(digests)
        self._before: dict[str, str] = self.record["outputs"] if self.record else {}
        now = {name: self._output_digest(name) for name in self._before}
        self._gone = [name for name in now if now[name] == MISSING]
        self._altered = [name for name in now if now[name] not in (MISSING, self._before[name])]
        ours = _journal_names(self._journal)
        self.edited = [name for name in self._altered if fnmatchcase(name, editable) and name not in ours]
        self._written: dict[str, str | None] = {}
        self._writing = threading.Lock()

    def _output_digest(self, name: str) -> str:
        try:
            return self._digests.file(os.path.normpath(f"{self._call.home}/{name}"))
        except FenoneError:
            return "not text"

    def output_paths(self) -> list[str]:
        return [os.path.normpath(f"{self._call.home}/{name}") for name in self._before]

    def reason(self, ignored: set[str]) -> str:
        """Why the step must run, or "" if it is up to date. The inputs with `ignored` keys are left out."""
        if self._journal.exists():
            return "its last run was cut short"
        if self.record is None:
            return "not made yet"
        call, inputs = self._call, self.record["inputs"]
        # An option that is newer than the record had, in effect, its default.
        options = {name: call.defaults[name] for name in call.options if name in call.defaults} | self.record["options"]
        reasons = [
            f"{name} changed from {options.get(name) or 'none'} to {call.options.get(name) or 'none'}"
            for name in call.options | options
            if call.options.get(name) != options.get(name)
        ]
        changed = [
            call.shown(key)
            for key in self.inputs | inputs
            if self.inputs.get(key, MISSING) != inputs.get(key, MISSING) and key not in ignored
        ]
        for names, verb in (
            (changed, "changed"),
            (self._gone, "is gone" if len(self._gone) == 1 else "are gone"),
            ([name for name in self._altered if name not in self.edited], "changed since this step wrote it"),
        ):
            reasons += [f"{examples(dict.fromkeys(names), 3)} {verb}"] if names else []
        if self.record["formats"] != _formats(self._before):
            reasons.append("its format has a new version")
        return "; ".join(reasons[:3])

    def drop_damaged_manifests(self) -> None:
        """A step reads its old manifest to tidy up, and would refuse a damaged one for ever."""
        for path in (self._call.home / name for name in self._altered if name.removesuffix(".json") in VERSIONS):
            try:
                json.loads(path.read_bytes())["format"]
            except (ValueError, TypeError, KeyError):
                path.unlink()

    def _spare(self, name: str, temporary: Path, path: Path, force: bool) -> bool:
        """Keep a user's edit if the step has nothing new for that file, or else set the edited file aside."""
        if not force and self._digests.file(temporary, name) == self._before[name]:
            temporary.write_bytes(path.read_bytes())
            return True
        log.warning(f"{path} is made again; your edited one is now {back_up(path)}")
        return False

    def _is_foreign(self, name: str, temporary: Path, path: Path) -> bool:
        """Whether a file that is about to be replaced has other contents, which no step here is known to have made."""
        if name in self._before or name in self._written or not path.is_file() or name in _journal_names(self._journal):
            return False
        real = path.resolve()
        folders = {self._call.home, *real.parents[:3]}
        for file in (file for folder in folders for file in _private_files(folder, _RECORD)):
            if (record := load_record(file)) and os.path.relpath(real, file.parent.parent) in record["outputs"]:
                return False
        return not has_same_bytes(temporary, path)

    def watch(self, moves: Moves, force: bool) -> None:
        """Note files that are about to get their final names, so that nobody takes half of them for all."""
        names: dict[str, str | None] = {}
        foreign = []
        for temporary, path in moves:
            if (name := self._call.output_name(path)) is not None:
                foreign += [back_up(path)] if self._is_foreign(name, temporary, path) else []
                edited = name in self.edited and name not in self._written and path.exists()
                names[name] = self._before[name] if edited and self._spare(name, temporary, path, force) else None
        if foreign:
            log.info(f"note: files that no step made are replaced; the old ones are {examples(foreign, 3)}")
        if names:
            with self._writing, self._journal.open("ab") as file:
                heading = [] if file.tell() else [f"fenone journal {VERSIONS['step']}"]
                lines = [*heading, *(name for name, spared in names.items() if not spared)]
                file.write(os.fsencode("".join(line + "\n" for line in lines)))
                self._written |= names

    def _save(self, record: dict[str, Any]) -> None:
        write_lines(self._path, [json.dumps(record | {"stamps": self._digests.used}, indent=1)])

    def finish(self, printed: str) -> None:
        outputs = {name: spared or self._output_digest(name) for name, spared in sorted(self._written.items())}
        outputs = {name: digest for name, digest in outputs.items() if digest != MISSING}
        record = {"format": "step", "version": VERSIONS["step"], "formats": _formats(outputs), "printed": printed}
        self._save(record | {"options": self._call.options, "inputs": self.inputs, "outputs": outputs})
        self._journal.unlink(missing_ok=True)

    def refresh(self) -> None:
        """Keep new stamps, as of a copied folder, so that its large files are read only once."""
        if self.record is not None and self._digests.bytes_read > 1 << 20:
            with suppress(OSError):
                self._save(self.record)
                self._stamp = stamp(status_of(self._path))

    def leave_shortcut(self, said: str, printed: str) -> None:
        """Let the same call be answered at once, for as long as nothing that this verdict rests on is touched."""
        call, found = self._call, dict(self._digests.seen)
        if not shortcut.call or call.listings or not all(found.values()) or len(found) > _MOST_PROBES:
            return
        # The options came from these, and from the defaults in the code.
        code = (module.__file__ for name, module in list(sys.modules.items()) if name.startswith("fenone."))
        for path, was_there in (shortcut.configs | dict.fromkeys(filter(None, code), True)).items():
            status = status_of(path)
            if (status is not None) != was_there or (status and not is_settled(status, shortcut.STARTED)):
                return
            found[path, ""] = stamp(status)
        found |= call.listed | {(str(self._path), ""): self._stamp, (str(self.private / LOCK), ""): MISSING}
        found |= {(str(folder / PRIVATE), "*" + _JOURNAL): "" for folder in (call.home, *_writers_folders(call))}
        with suppress(OSError), atomic_path(self.private / shortcut.file_name()) as temporary:
            temporary.write_bytes(shortcut.encode(said, printed, found))
