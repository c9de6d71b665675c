"""Pictures of gammas and of confidences."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fenone.report.figure import figure
from fenone.scoring.confidence import Judged

_VISIBLE, _MOST_ROWS = 0.05, 60

Panel = tuple[str, np.ndarray, Sequence[str]]  # a title, [frames, columns] gammas, and the columns' names


def shown_columns(gammas: np.ndarray) -> np.ndarray:
    """The columns that are worth a row, in the order of their peaks."""
    peaks = gammas.max(axis=0)
    shown = np.argsort(-peaks, kind="stable")[: np.clip((peaks >= _VISIBLE).sum(), 1, _MOST_ROWS)]
    return shown[np.argsort((gammas[:, shown] >= 0.9 * peaks[shown]).argmax(axis=0), kind="stable")]


def draw_posteriorgrams(path: Path, title: str, panels: Sequence[Panel], seconds: float) -> None:
    shown = [shown_columns(gammas) for _, gammas, _ in panels]
    heights = [0.13 * len(rows) + 0.3 for rows in shown]
    with figure(path, 10, sum(heights) + 0.4 * len(panels) + 0.7) as drawing:
        stack = drawing.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        for axes, rows, (name, gammas, names) in zip(stack, shown, panels, strict=True):
            extent = (0, seconds, len(rows) - 0.5, -0.5)
            image = axes.imshow(gammas[:, rows].T, "Blues", aspect="auto", extent=extent, interpolation="nearest")
            image.set_clim(0, 1)
            axes.set_yticks(range(len(rows)), [names[row] for row in rows], fontsize=7)
            axes.set_title(name, loc="left")
        stack[-1].set_xlabel("seconds")
        drawing.colorbar(image, ax=stack, label="gamma", aspect=40)
        drawing.suptitle(title, wrap=True)


def draw_confidences(path: Path, judged: Sequence[tuple[str, Judged]]) -> None:
    with figure(path, 9, 4.8) as drawing:
        roc = drawing.add_subplot(121, title="ROC", xlabel="wrong words accepted", ylabel="right words accepted")
        calibration = drawing.add_subplot(122, title="Calibration", xlabel="confidence", ylabel="words right")
        lines = []
        for axes in (roc, calibration):
            axes.plot((0, 1), (0, 1), ":", color="0.6")
        for _, each in judged:
            lines += roc.plot(*each.roc())
            counts, stated, right = each.calibration()
            calibration.plot(stated, right, color=lines[-1].get_color())
            calibration.scatter(stated, right, 8 + 300 * counts / counts.sum(), color=lines[-1].get_color())
        names = [f"{name}: area {each.area_under_roc:.3f}" for name, each in judged]
        drawing.legend(lines, names, loc="outside lower center")
