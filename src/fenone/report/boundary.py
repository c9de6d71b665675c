"""A picture of the detector at work on one utterance."""

from pathlib import Path

import numpy as np

from fenone.methods.boundary_marks import Clock, Marks
from fenone.report.figure import figure
from fenone.scoring.boundaries import peaks, targets
from fenone.system.boundaries import BoundaryPenalty, Detector


def plot_detection(
    image: Path,
    title: str,
    features: np.ndarray,
    detector: Detector,
    penalty: BoundaryPenalty | None,
    clock: Clock,
    reference: Marks | None,
) -> None:
    """The probability of a boundary with its target and, if there is a penalty, that below it."""
    curve, count = detector.probabilities(features), len(features)
    times, found = clock.marks(np.arange(count), count).times, peaks(curve, detector.threshold)
    with figure(image, 10.0, 5.0 if penalty else 3.0) as drawing:
        panels = drawing.subplots(2 if penalty else 1, sharex=True, squeeze=False)[:, 0]
        top, bottom = panels[0], panels[-1]
        if reference is not None:
            top.plot(times, targets(clock.frames(reference, count), count), "--", c="0.55", lw=0.8, label="target")
        top.plot(times, curve, c="C0", label="detector")
        top.plot(times[found], curve[found], "v", c="C1", ms=4, label="boundary found")
        top.axhline(detector.threshold, c="C1", lw=0.8, ls=":", label="threshold")
        top.set(ylabel="P(boundary)", ylim=(0, 1.05), xlim=(0, times[-1] + clock.shift))
        top.set_title(title, loc="left")
        top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False)
        if penalty:
            gains = penalty.gains(detector.log_odds(features))[1:]
            bottom.plot(times[1:], gains[:, 1] - gains[:, 0], c="C0")
            bottom.axhline(penalty.bias, c="0.55", lw=0.8, ls="--")
            bottom.set_ylabel("log gain for leaving a phone")
            bottom.set_title(f"{penalty} (dashed)", loc="left")
        bottom.set_xlabel("seconds")
