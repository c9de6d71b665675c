"""The tables and figures that the papers' experiments have left in exp/<method>_paper."""

import itertools
from pathlib import Path

from fenone.io.text import read_lines
from fenone.report.page.media import data_url
from fenone.report.page.notes import Document, Notes
from fenone.report.page.scores import find_scored, score_rows

_IMAGES = {".png": "image/png", ".svg": "image/svg+xml"}
_MOST_ROWS = 60  # a longer table is data, such as a list of boundaries


def papers(exp_dir: Path, budget: float, notes: Notes) -> list[Document]:
    """Figures are left out once they have taken `budget` bytes."""
    found = []
    for folder in sorted(each for each in exp_dir.glob("[!.]*_paper") if each.is_dir()):
        figures, tables = [], []
        for path in sorted(each for each in folder.glob("[!.]*") if each.is_file()):
            with notes.sparing(path):
                if path.suffix in _IMAGES and path.stat().st_size * 4 / 3 > budget:
                    notes.leave_out(path, "the page is full; see --size-mb")
                elif path.suffix in _IMAGES:
                    figures.append((path.name, data_url(_IMAGES[path.suffix], path.read_bytes())))
                    budget -= len(figures[-1][1])
                elif path.suffix == ".tsv" and path.name != "results.tsv":
                    lines = [line for _, line in itertools.islice(read_lines(path), _MOST_ROWS + 1)]
                    if 1 < len(lines) <= _MOST_ROWS:
                        tables.append((path.name, [list(map(notes.short, line.split("\t"))) for line in lines]))
        scores = score_rows(find_scored(folder, notes), "", notes)
        if scores or figures or tables:
            found.append({"name": folder.name, "scores": scores, "figures": figures, "tables": tables})
    return found
