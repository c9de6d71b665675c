"""Draw one utterance's phone gammas and, where there are any, its word gammas, under each gamma model.

The figure is a .png, .svg or .pdf file.

Example: fenone plot-posteriorgram --utterance cen1-fcaw-b gammas.png data/test exp/gamma
"""

import dataclasses
from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError
from fenone.methods.gamma.options import TransformDir


def run(
    image: Path,
    data_dir: Path,
    *gamma_dirs: Path,
    utterance: Annotated[str, "Its id; by default the first"] = "",
    transform_dir: TransformDir = None,
) -> None:
    import numpy as np

    from fenone.corpus.datadir import read_data_dir
    from fenone.io.text import normalize
    from fenone.methods.gamma.reader import layer_of, load_gamma_model, shards_for, utterances
    from fenone.report.gamma import Panel, draw_posteriorgrams

    panels, utterance = list[Panel](), normalize(utterance)
    for directory in gamma_dirs:
        model, name = load_gamma_model(directory), directory.resolve().name
        [shard] = shards_for(model, data_dir, transform_dir, 1)
        utterance, layer = utterance or next(iter(shard.data.utt2spk)), layer_of(model, shard)
        if utterance not in shard.data.utt2spk:
            raise FenoneError(f"it has no features of '{utterance}'", data_dir, remedy="Give an id of feats.scp")
        [(_, features)] = utterances(dataclasses.replace(shard, data=shard.data.subset([utterance])), model)
        has_words = layer.graph.places is not None
        sets, words = layer.sets_and_words(features) if has_words else (layer.gammas(features, "sets"), None)
        panels.append((f"{name}: phones", sets, layer.graph.set_names))
        if words is not None:
            heard = np.union1d(0, words.indices)
            panels.append((f"{name}: words", words[:, heard].toarray(), [layer.graph.words[word] for word in heard]))
    text = read_data_dir(data_dir, only=["text"]).tables.get("text", {}).get(utterance, "")
    seconds = len(features) * model.pipeline.frame_shift(data_dir)
    draw_posteriorgrams(image, f"{utterance}  {text[:200]}", panels, seconds)
