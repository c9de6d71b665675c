"""The networks and the papers' models that releases stored: tiny ones, trained on a stored work folder.

outputs.npz has what each gave when it was stored, on every twentieth frame.
"""

from pathlib import Path

import numpy as np
import pytest
from inprocess import call
from test_stored import stored  # noqa: F401

from fenone.features.pipeline import read_frontend
from fenone.methods.quantizer import load_quantizer
from fenone.nnet.curves import read_curves
from fenone.system.boundaries import load_detector
from fenone.system.model import load_model
from fenone.system.shards import load_block, read_shards

pytestmark = pytest.mark.usefixtures("stored")
METHODS = Path("methods")
MODELS = ["hybrid", "hmm_map", "ctc", "flat_start_ci", "gamma", "boundary"]


def features(pipeline, folder="data/dev"):
    data = read_shards(Path(folder), 1)[0].data
    return load_block(data, sorted(data.utt2spk)[:1], pipeline).features


def output(name):
    if name == "dnnvq":
        quantizer = load_quantizer(METHODS / name)
        return quantizer.log_posteriors(features(quantizer.pipeline))
    if name == "detector":
        detector = load_detector(METHODS / name)
        return detector.log_odds(features(detector.pipeline))
    model = load_model(METHODS / name)
    if penalty := model.boundaries:
        return penalty.gains(penalty.detector.log_odds(features(penalty.detector.pipeline)))
    return model.acoustic.scores(features(model.pipeline))


@pytest.mark.parametrize("name", [*MODELS, "dnnvq", "detector"])
def test_a_model_gives_what_it_gave(name):
    np.testing.assert_allclose(output(name)[::20], np.load(METHODS / "outputs.npz")[name], atol=0.02)


def test_an_ensemble_on_joined_features_gives_what_it_gave():
    call("append-feats", "--compress=false", "data/dev", "data/dev", "joined")
    model = load_model(METHODS / "ensemble")
    assert model.pipeline.frontend == read_frontend(METHODS / "ensemble") == read_frontend(Path("joined"))
    found = model.acoustic.scores(features(model.pipeline, "joined"))
    np.testing.assert_allclose(found[::20], np.load(METHODS / "ensemble/outputs.npy"), atol=0.02)


def test_its_curves_and_boundaries_are_read():
    assert read_curves(METHODS / "hybrid")["epoch"] == [1, 2]
    call("segment", "methods/detector", "data/dev", "again.tsv")
    scores = call("score-boundaries", "methods/boundaries.tsv", "again.tsv").stdout.splitlines()
    assert float(dict(zip(*(line.split("\t") for line in scores), strict=True))["F1"]) > 95


def test_its_full_tree_is_cut_and_its_grown_lang_trains():
    call("cut-tree", "--num-leaves", 180, "methods/tree", "cut")
    assert load_model(Path("cut")).acoustic.num_pdfs == 180
    assert "aligned 4 of 4" in call("train-mono", "--num-iters", 2, "data/dev", "methods/grown", "mono").stderr
    call("plot-baseforms", "hmms.png", "methods/grown")
    assert Path("hmms.png").stat().st_size
