"""Decoding through a gamma layer on speechocean762's triphones: beside one-best decoding, and on ten minutes."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from measure import ROOT, Bench, execute, fastest, show

from fenone.corpus.datadir import DataDir, read_data_dir
from fenone.features.stored import make_cmvn, read_stored
from fenone.io.tables import write_table
from fenone.methods.gamma.reader import utterances
from fenone.search.decoder import Decoder
from fenone.system.graphdir import load_graph
from fenone.system.model import load_model
from fenone.system.options import DecodeOptions
from fenone.system.shards import read_shards

_EVERY, _LONG_FRAMES, _CHOSEN_ON_DEV = 8, 60_000, 15


def _one_best(system: Path, dev: Path, options: DecodeOptions) -> Callable[[], None]:
    model, [shard] = load_model(system), read_shards(dev, 1)
    spoken, decoder = list(utterances(shard, model))[::_EVERY], Decoder(load_graph(system / "graph", model))

    def decode() -> None:
        for _, features in spoken:
            decoder.search(model.acoustic.scores(features), options.acwt, options)
            decoder.best_path()

    return decode


def _join(dev: Path, directory: Path) -> None:
    """A data directory whose one utterance is dev's first ten minutes."""
    data = read_data_dir(dev)
    DataDir(directory, {"utt2spk": {"long": "long"}}).write(directory)
    with write_table(f"ark,scp:{directory}/feats.ark,{directory}/feats.scp") as write:
        write("long", np.concatenate([each for _, each in read_stored(data, "feats.scp", data.utt2spk)])[:_LONG_FRAMES])
    make_cmvn(directory, directory, fake=False)


def compare(bench: Bench) -> None:
    work = bench.speechocean
    tri, lang, dev = work / "exp/tri", work / "data/lang", work / "data/dev"
    with bench.scratch() as name:
        gamma, long = Path(name) / "gamma", Path(name) / "long"
        execute(ROOT / "steps/make_gamma.sh", "--inverse-scales", _CHOSEN_ON_DEV, lang, tri, tri, gamma)
        execute(ROOT / "utils/mkgraph.sh", lang, gamma, gamma / "graph")
        second = DecodeOptions(acwt=0.25, beam=12.0)
        plain, layered = fastest(_one_best(tri, dev, DecodeOptions()), _one_best(gamma, dev, second), rounds=2)
        show("one-best with GMM scoring", f"{plain:.2f} s")
        show("the same through a gamma layer", f"{layered:.2f} s; {layered / plain:.2f}x the time")

        _join(dev, long)
        settings = "--nj", 1, "--config", ROOT / "conf/gamma.decode.conf", "--skip-scoring", "true"
        usage = execute(ROOT / "steps/decode.sh", *settings, gamma / "graph", long, gamma / "decode_long")
        show("decode.sh on a recording of ten minutes", f"{usage.seconds:.0f} s, {usage.peak_mb:.0f} MB")
