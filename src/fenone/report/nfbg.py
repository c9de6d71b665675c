"""Pictures of grown baseforms, and of how a network's outputs keep its pdfs apart."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch

from fenone.hmm.topology import Hmm, Topology
from fenone.methods.nfbg import Grown
from fenone.report.figure import figure

_RADIUS, _COLUMNS = 0.3, 4


def _colour(number: int) -> tuple[float, ...]:
    """Light, and far in hue from the numbers next to it."""
    return tuple(matplotlib.colors.hsv_to_rgb((number * 0.618034 % 1, (0.3, 0.5, 0.7)[number % 3], 0.97)))


def _draw_hmm(axes: Axes, hmm: Hmm, colours: dict[int, tuple[float, ...]]) -> None:
    count = len(hmm.classes)
    for state, (name, shared) in enumerate(zip(hmm.classes, hmm.shared, strict=True)):
        fill = colours.get(name, "white") if shared else "0.88"
        axes.add_patch(Circle((state, 0), _RADIUS, facecolor=fill, edgecolor="0.2", linewidth=0.8, zorder=3))
        axes.text(state, 0, str(name) if shared else "", ha="center", va="center", fontsize=6.5, zorder=4)
    for source, target in zip(*np.nonzero(hmm.transitions), strict=True):
        if source == target:
            ends, bend = ((source - 0.15, 0.26), (source + 0.15, 0.26)), -1.5
        elif target == source + 1:
            ends, bend = ((source + _RADIUS, 0), (target - _RADIUS, 0)), 0
        else:
            side = -_RADIUS if target > source else _RADIUS
            ends, bend = ((source, side), (target - _RADIUS * (target == count), side)), 0.7 / abs(target - source)
        style = f"arc3,rad={bend}"
        arrow = FancyArrowPatch(*ends, arrowstyle="-|>", connectionstyle=style, mutation_scale=5, shrinkA=0, shrinkB=0)
        arrow.set(color="0.35", linewidth=0.6)
        axes.add_patch(arrow)


def draw_hmms(path: Path, found: Sequence[Grown], topology: Topology) -> None:
    """A fenone of several phones has a colour, that of one phone is white, and a state that is not grown is grey."""
    hmms = [topology.hmm(each.phones[0]) for each in found]
    users = Counter(name for hmm in hmms for name, shared in set(zip(hmm.classes, hmm.shared, strict=True)) if shared)
    colours = {name: _colour(number) for number, name in enumerate(sorted(n for n in users if users[n] > 1))}
    rows, width = -(-len(found) // _COLUMNS), max(len(hmm.classes) for hmm in hmms) + 1.5
    with figure(path, 0.42 * width * _COLUMNS, 0.62 * rows + 0.2) as drawing:
        for number, (each, hmm) in enumerate(zip(found, hmms, strict=True), 1):
            axes = drawing.add_subplot(rows, _COLUMNS, number, xlim=(-1.5, width - 1.5), ylim=(-0.7, 0.7), aspect=1)
            axes.set_axis_off()
            axes.text(-0.5, 0, each.name, ha="right", va="center")
            _draw_hmm(axes, hmm, colours)


def draw_durations(path: Path, found: Sequence[Grown]) -> None:
    """Each phone's segments by length, with those that were kept in colour."""
    seen, columns = [each for each in found if any(each.histogram)], 6
    rows = -(-len(seen) // columns)
    with figure(path, 11, 1.2 * rows + 0.5) as drawing:
        for number, each in enumerate(seen, 1):
            axes, counts = drawing.add_subplot(rows, columns, number, title=each.name), np.array(each.histogram)
            axes.stairs(counts, np.arange(len(counts) + 1) - 0.5, fill=True, color="0.75")
            if each.kept:
                low, high = each.kept
                axes.stairs(counts[low : high + 1], np.arange(low, high + 2) - 0.5, fill=True)
            axes.set_xlim(0, np.searchsorted(np.cumsum(counts), 0.99 * counts.sum()) + 2)
        drawing.supxlabel("frames")
        drawing.supylabel("segments")


def draw_tsne(path: Path, panels: Sequence[tuple[str, np.ndarray, np.ndarray]]) -> None:
    """A panel is a title, [frames, outputs] of a network, and each frame's pdf."""
    from sklearn.manifold import TSNE

    with figure(path, 4.5 * len(panels), 4.5) as drawing:
        for number, (title, outputs, pdfs) in enumerate(panels, 1):
            points = TSNE(perplexity=min(30, (len(outputs) - 1) / 3), random_state=0).fit_transform(outputs)
            axes = drawing.add_subplot(1, len(panels), number, title=title, xticks=[], yticks=[])
            colours = [_colour(pdf) for pdf in pdfs.tolist()]
            axes.scatter(points[:, 0], points[:, 1], s=9, c=colours, edgecolors="0.4", linewidths=0.2)
