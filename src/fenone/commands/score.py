"""Score a decode's lattices over a grid of LM weights and word penalties.

Writes wer_<weight>_<penalty> for each point and, for the best, hyp.txt and scoring_kaldi/wer_details.
For a test set give --weights-from, so that nothing is tuned on it.

Example: steps/score_kaldi.sh --weights-from exp/tri/decode_dev data/test exp/tri/graph exp/tri/decode_test
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import LATTICES, REFERENCES, WEIGHTS, WORDS
from fenone.scoring.options import Accuracy, Fold, GridOptions

NOTED = ("stage", "stats")


@step("decode_dir", data_dir=REFERENCES, lang_or_graph_dir=WORDS, decode_dir=LATTICES, weights_from=WEIGHTS)
def run(
    data_dir: Path,
    lang_or_graph_dir: Path,
    decode_dir: Path,
    *,
    grid: GridOptions = GridOptions(),
    weights_from: Annotated[Path | None, "Use the weights chosen on this scored decode, such as dev's"] = None,
    fold: Fold = None,
    accuracy: Accuracy = False,
    cmd: Annotated[str, "Kept for Kaldi's scripts: scoring is quick, and runs here"] = "run.pl",
) -> None:
    from fenone.system.score import score_decode

    score_decode(data_dir, lang_or_graph_dir, decode_dir, grid, weights_from, fold, accuracy)
