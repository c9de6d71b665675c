"""One look and one way of saving for every figure."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from fenone.base.errors import UsageError
from fenone.io.atomic import atomic_path

# No dates or versions, so that the same figure is the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


@contextmanager
def figure(path: Path, width: float = 7.0, height: float = 4.0) -> Iterator[Figure]:
    """Yield a figure of so many inches, and save it as the PNG, SVG or PDF that `path` names."""
    kind = path.suffix[1:].lower()
    if kind not in _METADATA:
        raise UsageError("a figure is a .png, .svg or .pdf file", path, remedy="Give it such a name")
    with matplotlib.rc_context():
        matplotlib.rcParams["text.parse_math"] = False  # users' words may hold a $
        matplotlib.rcParams["svg.hashsalt"], matplotlib.rcParams["font.size"] = "fenone", 9
        matplotlib.rcParams["axes.spines.top"] = matplotlib.rcParams["axes.spines.right"] = False
        drawing = Figure((width, height), layout="constrained")
        yield drawing
        with atomic_path(path) as temporary:
            drawing.savefig(temporary, format=kind, dpi=120, metadata=_METADATA[kind])
