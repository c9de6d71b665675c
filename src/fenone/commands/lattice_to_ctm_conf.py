"""Write CTM with confidences: UTTERANCE 1 START DURATION WORD-ID CONFIDENCE.

--model and --lang are needed: they give the word times, for which Kaldi runs lattice-align-words first.
With three arguments, the second is a table of word ids to start from, in place of the best paths.

Example: fenone lattice-to-ctm-conf --acoustic-scale=0.083 --model=exp/tri/final.mdl --lang=data/lang ark:lat.1.gz -
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, UsageError
from fenone.base.records import Options, option, record
from fenone.lattice.options import LatticeScales


@record
class CtmConfOptions(Options):
    decode_mbr: bool = option(True, "Take the words with the fewest expected errors, not the best path's")
    frame_shift: float = option(0.0, "Seconds between frames; 0 takes it from the model", least=0)
    confidence_digits: int = option(2, "Decimals of a confidence", least=1)


def run(
    lattice_rspecifier: str,
    one_best_rspecifier_or_ctm: str,
    ctm: str = "",
    *,
    model: Annotated[Path | None, "The model that made the lattices"] = None,
    lang: Annotated[Path | None, "Their lang or graph directory"] = None,
    scales: LatticeScales = LatticeScales(),
    options: CtmConfOptions = CtmConfOptions(),
) -> None:
    if model is None or lang is None:
        raise UsageError("word times need the model and the lexicon", remedy="Give --model and --lang")

    from fenone.commands._lattices import each_lattice, read_word_ids, scaled_costs
    from fenone.io.streams import open_output
    from fenone.lattice.mbr import consensus
    from fenone.scoring.ctm import ctm_line
    from fenone.system.model import load_model
    from fenone.system.time_marks import WordTimes

    loaded, given = load_model(model), read_word_ids(one_best_rspecifier_or_ctm) if ctm else None
    times, shift = WordTimes(loaded, lang), options.frame_shift or loaded.pipeline.frame_shift()
    with open_output(ctm or one_best_rspecifier_or_ctm) as file:
        for key, lattice in each_lattice(lattice_rspecifier):
            if given is not None and key not in given:
                raise FenoneError(f"there are no words for '{key}'", one_best_rspecifier_or_ctm, remedy="Add them")
            costs, words = scaled_costs(lattice, scales), None if given is None else given[key]
            result = consensus(lattice, costs, words=words, improve=options.decode_mbr)
            for each in times.noted(key, times.timer(lattice, lattice_rspecifier).consensus(result, costs)):
                if each.word:
                    file.write(
                        f"{ctm_line(f'{key} 1', 0, shift, each, each.word, options.confidence_digits)}\n".encode()
                    )
    times.report()
