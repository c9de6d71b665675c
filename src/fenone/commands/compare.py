"""Print how each decode's WER differs from the baseline's, with a 95% interval from a paired bootstrap.

Each is a scored decode folder of one set. A system's folder stands for its decode_test.
A negative difference means fewer errors, and an interval that holds zero means that it may be chance.

Example: fenone compare exp/tri exp/sat exp/hybrid
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError


def run(
    baseline: Path,
    *decode_dirs: Path,
    over: Annotated[str, "What is drawn: speakers, utterances, or auto: speakers if there are ten"] = "auto",
) -> None:
    from fenone.scoring.comparison import compare_decodes

    if over not in ("auto", "speakers", "utterances"):
        raise UsageError(f"--over is '{over}'", remedy="Give auto, speakers or utterances")
    first, *others = (
        each / "decode_test" if (each / "decode_test").is_dir() else each for each in (baseline, *decode_dirs)
    )
    found = [compare_decodes(first, each, over) for each in others]
    print("decode", "baseline_wer", "wer", "difference", "low", "high", "over", "verdict", sep="\t")
    for path, each in zip(others, found, strict=True):
        verdict = "better" if each.high < 0 else "worse" if each.low > 0 else "no clear difference"
        figures = (
            *(f"{wer:.2f}" for wer in each.wers),
            *(f"{value:+.2f}" for value in (each.value, each.low, each.high)),
        )
        print(path, *figures, f"{each.count} {each.units}", verdict, sep="\t")
