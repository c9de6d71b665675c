"""Draw each phone's HMM in a grown lang, with a fenone that phones share in one colour, or its segments' lengths.

The figure is a .png, .svg or .pdf file.

Example: fenone plot-baseforms hmms.png exp/nfbg_lang
"""

from pathlib import Path
from typing import Annotated


def run(image: Path, lang_dir: Path, *, durations: Annotated[bool, "Draw the histograms of lengths"] = False) -> None:
    from fenone.lang.langdir import Lang
    from fenone.methods.nfbg import read_grown
    from fenone.report.nfbg import draw_durations, draw_hmms

    found = read_grown(lang_dir)
    if durations:
        draw_durations(image, found)
    else:
        draw_hmms(image, found, Lang(lang_dir).topology)
