"""Sum features for normalisation: by utterance, by speaker or, into a plain file, all together.

Example: fenone compute-cmvn-stats --spk2utt=ark:spk2utt scp:feats.scp ark,scp:cmvn.ark,cmvn.scp
"""

from typing import Annotated

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log


def run(
    feats_rspecifier: str,
    stats_wspecifier: str,
    *,
    spk2utt: Annotated[str | None, "Table of each speaker's utterances"] = None,
    binary: Annotated[bool, "Write binary, when writing a plain file"] = True,
) -> None:
    import numpy as np

    from fenone.features.transforms import cmvn_stats
    from fenone.io.objects import encode_array, read_matrix
    from fenone.io.specifiers import is_specifier
    from fenone.io.streams import open_output
    from fenone.io.tables import read_objects, read_text_table, write_table

    speakers = read_text_table(spk2utt) if spk2utt else {}
    waiting = {utterance: speaker for speaker, utterances in speakers.items() for utterance in utterances.split()}
    totals: dict[str, np.ndarray] = {}
    for utterance, features in read_objects(feats_rspecifier, read_matrix):
        if not features.size or (spk2utt and utterance not in waiting):
            continue
        key, stats = waiting.pop(utterance, utterance), cmvn_stats(features)
        key = key if is_specifier(stats_wspecifier) else ""
        if totals.setdefault(key, np.zeros_like(stats)).shape != stats.shape:
            raise FenoneError(f"'{utterance}' differs in dimension", feats_rspecifier, remedy="Make all features alike")
        totals[key] += stats
    if not totals:
        raise FenoneError("there are no features to sum", feats_rspecifier, remedy="Check the table and --spk2utt")
    if waiting:
        log.warning(f"{len(waiting)} utterances of {spk2utt} have no features: {examples(waiting)}")
    if not is_specifier(stats_wspecifier):
        with open_output(stats_wspecifier) as file:
            file.write(encode_array(totals[""], binary))
        return
    with write_table(stats_wspecifier) as write:
        for key in (key for key in speakers or totals if key in totals):
            write(key, totals[key])
