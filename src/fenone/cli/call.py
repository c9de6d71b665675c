"""One call of a step: its options, and the files that it reads."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from fenone.base.errors import FenoneError
from fenone.base.records import flag
from fenone.cli.digests import Digests, digest_of, digest_of_listing
from fenone.cli.shortcut import Probe, stamp, status_of
from fenone.cli.signature import spell
from fenone.cli.uses import EVERYTHING, Reads, Writes
from fenone.io.formats import PRIVATE
from fenone.jobs.options import JobOptions
from fenone.nnet.options import DeviceOptions

# These say where and how work runs, and finished work does not depend on them.
_NO_REASON = ("log_dir", *(field.name for kind in (JobOptions, DeviceOptions) for field in dataclasses.fields(kind)))


def _flattened(given: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in given.items():
        if dataclasses.is_dataclass(value):
            yield from ((field.name, getattr(value, field.name)) for field in dataclasses.fields(value))
        elif isinstance(value, tuple) and value and isinstance(value[0], Path):
            yield from ((f"{name} {number}", each) for number, each in enumerate(value, 1))
        else:
            yield name, value


def _digest_of_stamps(paths: Iterable[Path]) -> str:
    return digest_of(f"{os.path.abspath(path)} {stamp(status_of(path))}" for path in paths)  # noqa: PTH100


@dataclasses.dataclass
class Input:
    path: Path
    shown: str
    stage: str | None  # that makes it, if it must exist


class StepCall:
    """`output` is the parameter that names the output. `arguments` are those that are not flags."""

    def __init__(
        self,
        name: str,
        given: Mapping[str, Any],
        arguments: list[str],
        output: str,
        uses: Mapping[str, Reads | Writes],
        is_file: bool,
        defaults: Mapping[str, Any],
    ) -> None:
        self.defaults = {flag(key): spell(value) for key, value in _flattened(defaults) if value is not None}
        self.output = Path(given[output])
        self.folder = self.output.parent if is_file else self.output
        self.name = f"{name}.{self.output.name[-100:]}" if is_file else name
        self.log_dir: Path = given.get("log_dir") or self.folder / (PRIVATE if is_file else "log")
        self.home = self.folder.resolve()
        self.options: dict[str, str] = {}
        self.inputs: dict[str, Input] = {}  # by parameter and name, so that no key holds a place
        self.listings: dict[str, Callable[[], str]] = {}  # each gives the digest of many files
        self._given = given
        self.listed: dict[Probe, str] = {}
        self._places = [(self.home, "*")]
        for key, value in _flattened(given):
            use, shown = uses.get(key.partition(" ")[0]), f"<{key}>" if key in arguments else flag(key)
            if key in _NO_REASON or (key == output and use is None):
                continue
            if isinstance(use, Reads) and use.above and value is None:
                value = given[use.above].parent
            if isinstance(use, Writes) and value is not None:
                self._places.append((value.resolve(), use.pattern))
                self.options[shown] = os.path.relpath(value.resolve(), self.home)
            elif isinstance(value, Path):
                self.read(key, value, use if isinstance(use, Reads) else EVERYTHING)
            elif value is not None:
                self.options[shown] = spell(value)
        if encoding := os.environ.get("FENONE_ENCODING"):
            self.options["FENONE_ENCODING"] = encoding

    def read(self, key: str, path: Path, use: Reads) -> None:
        for name, file in use.files(path, self.listed).items():
            # A model is the same input whether its file or its folder is named.
            name = name or next(iter(use.needs), "")
            self.inputs[f"{key}/{name}"] = Input(file, name.removeprefix("../") or file.name, use.needs.get(name))
        if use.lists:
            self.listings[f"{key}/the list of files in {use.lists}"] = lambda: digest_of_listing(path / use.lists)
        if finds := use.finds:
            self.listings[f"{key}/the {key}"] = lambda: _digest_of_stamps(finds(self._given))

    def input_folders(self) -> list[Path]:
        return list(dict.fromkeys(each.path.parent for each in self.inputs.values()))

    def scripts(self) -> dict[str, Path]:
        return {key: each.path for key, each in self.inputs.items() if each.path.suffix == ".scp"}

    def real_paths(self, digests: Digests) -> dict[str, set[str]]:
        """The keys of each file that is read, by the path that its writer knows it under."""
        folders = {folder: folder.resolve() for folder in self.input_folders()}
        paths: dict[str, set[str]] = {}
        for key, each in self.inputs.items():  # two parameters may name one folder
            paths.setdefault(str(folders[each.path.parent] / each.path.name), set()).add(key)
        for key, script in self.scripts().items():
            for target in digests.targets(script):
                paths.setdefault(target, set()).add(f"{key}*")
        return paths

    def input_digests(self, digests: Digests) -> dict[str, str]:
        found = {key: digests.file(each.path) for key, each in self.inputs.items()}
        found |= {f"{key}*": digests.behind(script) for key, script in self.scripts().items()}
        return found | {key: digest() for key, digest in self.listings.items()}

    def shown(self, key: str) -> str:
        if key.endswith("*"):
            return f"the {'audio' if key.endswith('wav.scp*') else 'data'} behind {self.shown(key[:-1])}"
        parameter, _, name = key.partition("/")
        return self.inputs[key].shown if key in self.inputs else name or flag(parameter)

    def output_name(self, path: Path) -> str | None:
        """A written file's path from the output folder; None for a log, a backup or a scratch file."""
        real, logs = path.parent.resolve() / path.name, self.log_dir.resolve()
        for place, pattern in self._places:
            if real.is_relative_to(place) and fnmatchcase(real.name, pattern):
                is_log = pattern == "*" and real.is_relative_to(logs) and not place.is_relative_to(logs)
                if not is_log and not any(part.startswith(".") for part in real.relative_to(place).parts[:-1]):
                    return os.path.relpath(real, self.home)
        return None

    def check_inputs(self, stages: list[str], digests: Digests, coming: set[str]) -> None:
        """Name the stage that makes a missing input, unless its key is among those `coming`."""
        for key, each in self.inputs.items():
            if each.stage is None or key in coming:
                continue
            behind = digests.targets(each.path) if each.stage == "features" and f"{key}*" not in coming else []
            for path in (path for path in (each.path, *map(Path, behind)) if not path.exists()):
                folders = [folder.name for folder in each.path.absolute().parents][:2]
                named = (stage for folder in folders for stage in stages if f"{folder}_".startswith(f"{stage}_"))
                stage = each.stage or next(named, "")
                remedy = f"The stage '{stage}' makes it: run the recipe from --stage {stage}"
                raise FenoneError("it is missing", path, remedy=remedy if stage and stages else "Make it first")
