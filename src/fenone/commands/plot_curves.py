"""Draw one column of several networks' curves.tsv against the epoch. The figure is a .png, .svg or .pdf file.

Example: fenone plot-curves --column dev_frame_error curves.png exp/hybrid_mono exp/nfbg_hybrid_mono
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError


def run(image: Path, *exp_dirs: Path, column: Annotated[str, "The column to draw"] = "dev_loss") -> None:
    from fenone.nnet.curves import CURVES_FILE, read_curves
    from fenone.report.figure import figure

    with figure(image) as drawing:
        axes, lines = drawing.add_subplot(xlabel="epoch", ylabel=column.replace("_", " ")), []
        for directory in exp_dirs:
            curves = read_curves(directory)
            if column not in curves:
                remedy = f"Give --column one of {', '.join(curves)}"
                raise FenoneError(f"it has no column '{column}'", directory / CURVES_FILE, remedy=remedy)
            lines += axes.plot(curves["epoch"], curves[column], marker=".")
        axes.legend(lines, [directory.resolve().name for directory in exp_dirs])
        axes.locator_params("x", integer=True)
