"""Write a recipe folder, whose run.sh uses the installed package and works in that folder.

run.sh, cmd.sh, conf/ and local/ are yours to change. steps/, utils/ and conf/defaults/ follow the package.

Example: fenone init my-asr --from custom && my-asr/run.sh --corpus ~/recordings
"""

import os
import re
from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.base.log import log
from fenone.base.root import ROOT, kit_files
from fenone.cli.kit import KIT, refresh_kit, write_file

_PATH_SH = f"""\
# shellcheck shell=bash
# Source this to put fenone, steps/ and utils/ on PATH. It first brings them up to date with the installed package:
# the one that this folder last used or, if that is gone, the one on PATH.

_here=$(CDPATH='' cd -- "$(dirname -- "${{BASH_SOURCE[0]:-$0}}")" && pwd -P)
FENONE_PLAN='' sh "$_here/{KIT}/bin/fenone" init --refresh=true "$_here" 2>/dev/null ||
  FENONE_PLAN='' fenone init --refresh=true "$_here" || return
. "$_here/{KIT}/path.sh"
"""
_BEGINNING = """\
# shellcheck source=/dev/null
. "$(dirname "$(readlink -f "$0")")/path.sh" || exit
# shellcheck source=/dev/null
. "$FENONE_ROOT/utils/lib/recipe.sh"
"""


def _own_files(recipe: str) -> dict[str, bytes]:
    script = (ROOT / "egs" / recipe / "run.sh").read_text(encoding="utf-8").replace(f"egs/{recipe}/run.sh", "./run.sh")
    script = re.sub(r"# shellcheck source=utils/lib/recipe.sh\n.*\n", _BEGINNING, script)
    files = {"path.sh": _PATH_SH.encode(), "cmd.sh": (ROOT / "cmd.sh").read_bytes()}
    for name in kit_files():
        if name.startswith(f"egs/{recipe}/") or (name.startswith("local/") and name.removeprefix("local/") in script):
            files[name.removeprefix(f"egs/{recipe}/")] = (ROOT / name).read_bytes()
    return files | {"run.sh": script.encode()}


def _links() -> dict[str, str]:
    experiments = {name: f"../{KIT}/{name}" for name in kit_files() if name.startswith("local/run_")}
    return {"steps": f"{KIT}/steps", "utils": f"{KIT}/utils", "conf/defaults": f"../{KIT}/conf", **experiments}


def _holds(path: Path, content: bytes | str) -> bool:
    if isinstance(content, str):
        return path.is_symlink() and str(path.readlink()) == content
    return path.is_file() and path.read_bytes() == content


def run(
    directory: Path,
    *,
    from_: Annotated[str, "The recipe to start from: custom, demo, or a corpus such as an4"] = "custom",
    refresh: Annotated[bool, "Only make an existing folder use this installation of fenone"] = False,
) -> None:
    if refresh:
        if not (directory / "path.sh").is_file():
            raise FenoneError("not a recipe folder: path.sh is missing", directory, remedy="Leave out --refresh")
        return refresh_kit(directory)
    recipes = sorted(path.parent.name for path in ROOT.glob("egs/*/run.sh"))
    if from_ not in recipes:
        raise UsageError(f"there is no recipe '{from_}'", remedy=f"Give --from one of {', '.join(recipes)}")
    wanted: dict[str, bytes | str] = {**_own_files(from_), **_links()}
    new = {name: content for name, content in wanted.items() if not _holds(directory / name, content)}
    if taken := [name for name in new if os.path.lexists(directory / name)]:
        raise FenoneError(
            f"it has its own {examples(taken)}", directory, remedy="Name a new folder, or move these away"
        )
    refresh_kit(directory)
    for name, content in new.items():
        if isinstance(content, bytes):
            write_file(directory / name, content)
        else:
            (directory / name).parent.mkdir(exist_ok=True)
            (directory / name).symlink_to(content)
    log.info(f"{directory}: the recipe {from_} is ready. See {directory}/run.sh --help")
