"""A user's copy of a published corpus. Copies differ in letter case, in the folders above, and in what they lack."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.corpus.folder import walk


class Copy:
    """The files under `top`, at any depth, whose paths in lower case end in a match of `pattern`.

    `files` is keyed by that match. Of several with one key, the last in sorted order counts.
    """

    def __init__(self, top: Path, pattern: str) -> None:
        self.top, self.files = top, dict[str, Path]()
        ending = re.compile(f"/({pattern})$")
        for place, names in walk(top.resolve()):
            folder = place.as_posix().lower()
            self.files |= {
                found[1]: place / name for name in names if (found := ending.search(f"{folder}/{name.lower()}"))
            }

    def ending(self, *suffixes: str) -> dict[str, Path]:
        """By key without the suffix. An earlier suffix is preferred."""
        pairs = ((suffix, key) for suffix in reversed(suffixes) for key in sorted(self.files))
        return {key.removesuffix(suffix): self.files[key] for suffix, key in pairs if key.endswith(suffix)}

    def require(self, missing: Iterable[str], remedy: str) -> None:
        if names := list(missing):
            raise FenoneError(f"{examples(names)} is missing", self.top, remedy=remedy)


def warn_unless_standard(what: str, found: int, standard: int, missing: Collection[str] = ()) -> None:
    """A part of a corpus can be trained on, but its figures are not the published ones."""
    if found != standard:
        lacking = f" (it lacks {examples(missing)})" if missing else ""
        log.warning(f"this copy has {found} {what}, not {standard}{lacking}, so published figures do not apply")
