"""Write a decode's words with their times and confidences.

Writes score_<weight>/<set>.ctm for each LM weight and, once the decode is scored, <decode-dir>/ctm
with the words of hyp.txt. These replace the files of steps/get_ctm.sh.

Example: steps/get_ctm_conf.sh data/test exp/tri/graph exp/tri/decode_test
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import LATTICES, MODEL_ABOVE, SPELLINGS, TIMES, WEIGHTS
from fenone.scoring.options import ConfidenceOptions, CtmOptions

NOTED = ("stage", "cmd")


@step("decode_dir", data_dir=TIMES, lang_or_graph_dir=SPELLINGS, decode_dir=LATTICES + WEIGHTS + MODEL_ABOVE)
def run(
    data_dir: Path,
    lang_or_graph_dir: Path,
    decode_dir: Path,
    *,
    options: CtmOptions = CtmOptions(),
    confidence: ConfidenceOptions = ConfidenceOptions(),
    min_lmwt: Annotated[int, "Lowest LM weight"] = 5,
    max_lmwt: Annotated[int, "Highest LM weight"] = 20,
) -> None:
    from fenone.system.time_marks import write_decode_ctm

    weights = range(max(min_lmwt, 1), max_lmwt + 1)
    write_decode_ctm(data_dir, lang_or_graph_dir, decode_dir, weights, options, confidence)
