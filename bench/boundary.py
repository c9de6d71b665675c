"""The search on speechocean762's triphone graph, on one thread: with a boundary penalty and without."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from measure import Bench, execute, fastest, show

from fenone.search.boundaries import split_scores
from fenone.search.decoder import Decoder
from fenone.system.boundaries import BoundaryPenalty, load_detector
from fenone.system.graphdir import load_graph
from fenone.system.model import load_model
from fenone.system.options import DecodeOptions, PenaltyOptions
from fenone.system.shards import load_block, read_shards

_EVERY = 8  # of dev's utterances: about two minutes of speech
_TRAINING_UTTERANCES, _EPOCHS = 400, 3
_SCALE, _BIAS = 12.0, 18.0  # what stage boundary chooses


def penalty(bench: Bench) -> None:
    work, options = bench.speechocean, DecodeOptions()
    torch.set_num_threads(1)
    with bench.scratch() as folder:
        some, trained = Path(folder, "data"), Path(folder, "detector")
        execute("fenone", "subset-data-dir", work / "data/train", _TRAINING_UTTERANCES, some)
        execute("train_detector.sh", "--nj", 1, "--epochs", _EPOCHS, some, work / "exp/tri", trained)
        detector = load_detector(trained)
    model, data = load_model(work / "exp/tri"), read_shards(work / "data/dev", 1)[0].data
    heard, seen = (
        [load_block(data, [key], pipeline).features for key in sorted(data.utt2spk)[::_EVERY]]
        for pipeline in (model.pipeline, detector.pipeline)
    )
    scores, odds = list(map(model.acoustic.scores, heard)), list(map(detector.log_odds, seen))

    def search(boundaries: BoundaryPenalty | None) -> Callable[[], None]:
        decoder = Decoder(load_graph(work / "exp/tri/graph", dataclasses.replace(model, boundaries=boundaries)))

        def one(matrix: np.ndarray, log_odds: np.ndarray) -> None:
            matrix = split_scores(matrix, boundaries.gains(log_odds)) if boundaries else matrix
            decoder.search(matrix, options.acwt, options)
            decoder.best_path()

        return lambda: list(map(one, scores, odds)).clear()

    idle, usual = (BoundaryPenalty(PenaltyOptions(), *each, detector) for each in ((0.0, 0.0), (_SCALE, _BIAS)))
    plain, *others = fastest(search(None), search(idle), search(usual), rounds=5)
    show("one-best search without a penalty", f"{plain:.2f} s for {sum(map(len, scores)) / 100:.0f} s of speech")
    for name, seconds in zip(("scale 0, on the same paths", str(usual)), others, strict=True):
        show(f"  {name}", f"{seconds:.2f} s; {seconds / plain - 1:+.1%}")
    network, gmm = fastest(lambda: list(map(detector.log_odds, seen)), lambda: list(map(model.acoustic.scores, heard)))
    show("the detector", f"{network:.2f} s, beside {gmm:.2f} s for the GMM's scores")
