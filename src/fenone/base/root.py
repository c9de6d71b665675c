"""Where the recipes, scripts and settings are: inside the installed package, or at the top of a checkout.

The wheel's build runs this file too, so it imports nothing of ours.
"""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_PATTERNS = (
    *("path.sh", "cmd.sh", "steps/*", "utils/**/*", "local/*", "conf/**/*"),
    *("egs/*/run.sh", "egs/*/conf/**/*"),
)

ROOT = _PACKAGE / "kit" if (_PACKAGE / "kit/path.sh").is_file() else _PACKAGE.parents[1]


def kit_files() -> list[str]:
    """Their paths from ROOT."""
    paths = (path.relative_to(ROOT) for pattern in _PATTERNS for path in ROOT.glob(pattern) if path.is_file())
    return sorted(path.as_posix() for path in paths if not any(part.startswith((".", "__")) for part in path.parts))
