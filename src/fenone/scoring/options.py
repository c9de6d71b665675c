"""Options of scoring, with Kaldi's names and defaults."""

import math
from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.base.records import Options, option, record

Fold = Annotated[Path | None, "Score each symbol as this file folds it, such as conf/phones/timit_39.map"]
Accuracy = Annotated[bool, "Also print Cor and Acc, as is usual for phones"]


@record
class GridOptions(Options):
    min_lmwt: int = option(7, "Lowest LM weight to try: the inverse of the acoustic scale", least=1)
    max_lmwt: int = option(17, "Highest LM weight to try", least=1)
    word_ins_penalty: tuple[float, ...] = option((0.0, 0.5, 1.0), "Costs of a word to try")
    decode_mbr: bool = option(False, "Take the words with the fewest expected errors, not the best path's")
    beam: float = option(6.0, "With --decode-mbr, weigh the paths this close to the best", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_lmwt > self.max_lmwt or not self.word_ins_penalty:
            raise UsageError("the grid is empty", remedy="Check --min-lmwt, --max-lmwt and --word-ins-penalty")
        if not all(map(math.isfinite, self.word_ins_penalty)):
            raise UsageError("--word-ins-penalty is not finite", remedy="Give numbers, such as 0.0,0.5,1.0")


@record
class CtmOptions(Options):
    use_segments: bool = option(True, "Give times within recordings, if the data has a segments file")
    frame_shift: float = option(0.0, "Seconds between frames; 0 takes it from the features", least=0)
    print_silence: bool = option(False, "Give optional silence lines of its own, as <eps>")


@record
class ConfidenceOptions(Options):
    decode_mbr: bool = option(True, "Take the words with the fewest expected errors, not the best path's")
    beam: float = option(6.0, "Weigh the paths this close to the best", least=0)
