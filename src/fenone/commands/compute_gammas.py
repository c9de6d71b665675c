"""Write a gamma model's posteriors for a data directory, as a table of matrices or of Kaldi's Posteriors.

There is a row for each frame. The columns, by --level:
  phones   the numbers of phones.txt
  sets     the lines of phones/sets.txt, from 0: a phone with all its stresses and places
  words    the numbers of words.txt; 0 is the silence between words
  pdfs     the pdfs of the model below
  outputs  what the second layer scores, such as triphones

Example: fenone compute-gammas --level words --posteriors true exp/gamma data/dev ark,t:-
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import log
from fenone.methods.gamma.options import TransformDir

_LEVELS = ("phones", "sets", "words", "pdfs", "outputs")


def run(
    gamma_dir: Path,
    data_dir: Path,
    wspecifier: str,
    *,
    level: Annotated[str, "phones, sets, words, pdfs or outputs"] = "phones",
    posteriors: Annotated[bool, "Write (number, gamma) pairs for each frame, and not matrices"] = False,
    min_post: Annotated[float, "Leave smaller gammas out of those pairs"] = 1e-4,
    transform_dir: TransformDir = None,
) -> None:
    from fenone.io.objects import encode_array, encode_posteriors
    from fenone.io.tables import write_objects
    from fenone.methods.gamma.reader import layer_of, load_gamma_model, row_of_frames, shards_for, utterances

    if level not in _LEVELS:
        raise UsageError(f"--level is '{level}'", remedy=f"Give one of {', '.join(_LEVELS)}")
    model = load_gamma_model(gamma_dir)
    if level == "words" and layer_of(model).graph.places is None:
        cause = "word gammas need a first layer with a lexicon whose phones are marked with their place in a word"
        raise FenoneError(cause, gamma_dir, remedy="Make it from a lang with position-dependent phones")
    [shard] = shards_for(model, data_dir, transform_dir, 1)
    layer = layer_of(model, shard)
    with write_objects(wspecifier, encode_posteriors if posteriors else encode_array) as write:
        for utterance, features in utterances(shard, model):
            gammas = layer.sets_and_words(features)[1] if level == "words" else layer.gammas(features, level)
            gammas = gammas[row_of_frames(layer, features)]
            if posteriors:
                frames, numbers = (gammas >= max(min_post, 1e-30)).nonzero()
                write(utterance, (len(features), frames, numbers, gammas[frames, numbers] if len(frames) else frames))
            else:
                write(utterance, gammas.toarray() if level == "words" else gammas)
    log.info(f"{len(shard.data.utt2spk)} utterances")
