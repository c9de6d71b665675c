"""Several alignments of one utterance, each over its features."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fenone.io.textgrid import Interval
from fenone.methods.boundary_marks import Clock
from fenone.report.figure import figure


def draw_alignments(
    image: Path, text: str, features: np.ndarray, clock: Clock, panels: Sequence[tuple[str, Sequence[Interval]]]
) -> None:
    """A panel is a title and the stretches to mark."""
    extent = clock.offset, clock.offset + len(features) * clock.shift, 0, features.shape[1]
    with figure(image, 11.0, 0.4 + 1.9 * len(panels)) as drawing:
        drawing.suptitle(text)
        rows = drawing.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for axes, (title, spans) in zip(rows, panels, strict=True):
            axes.imshow(features.T, "Greys", origin="lower", aspect="auto", extent=extent)
            for number, span in enumerate(spans):
                axes.axvspan(span.start, span.end, color=f"C{number % 2}", alpha=0.3, linewidth=0)
                axes.text((span.start + span.end) / 2, 1.02 * extent[3], span.text, ha="center", va="bottom", size=7)
            axes.set(ylabel=title, yticks=[], xlim=extent[:2])
        rows[-1].set_xlabel("seconds")
