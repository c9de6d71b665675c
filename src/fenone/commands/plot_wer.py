"""Draw WER against a setting, from the scored systems in <exp-dir> that are named <prefix> and then a number.

There is a line for each prefix and set. The figure is a .png, .svg or .pdf file.

Example: fenone plot-wer --label prototypes wer.png exp/nfbg_paper gmm_prototypes_ network_prototypes_
"""

import re
from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError


def run(image: Path, exp_dir: Path, *prefixes: str, label: Annotated[str, "What the numbers are"] = "") -> None:
    from fenone.report.figure import figure
    from fenone.scoring.results import collect_results

    rows = collect_results(exp_dir)
    with figure(image) as drawing:
        axes, lines, names = drawing.add_subplot(xlabel=label, ylabel="WER (%)"), [], []
        for colour, prefix in enumerate(prefixes):
            pattern = re.compile(re.escape(prefix) + r"(-?\d+(\.\d+)?)")
            found = [(float(match[1]), row) for row in rows if (match := pattern.fullmatch(row["system"]))]
            if not found:
                raise FenoneError(f"no scored system is named {prefix}<number>", exp_dir, remedy="See fenone results")
            for name in sorted({row["set"] for _, row in found}):
                points = sorted((number, float(row["wer"])) for number, row in found if row["set"] == name)
                style = "o--" if name == "dev" else "o-"
                lines += axes.plot(*zip(*points, strict=True), style, color=f"C{colour}", markersize=3)
                names.append(f"{prefix.strip('_')}, {name}")
        axes.legend(lines, names)
