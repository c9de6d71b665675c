"""Print Cor and Acc of scored decodes of one set, with their counts and the gain in Acc over the first.

The last column is the gain's standard error, from the differences utterance by utterance.

Example: fenone compare-accuracy exp/mono_phones/decode_test exp/boundary_phones/decode_test
"""

import math
import statistics
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.io.formats import read_manifest
from fenone.io.text import read_keyed


def run(baseline: Path, *decode_dirs: Path) -> None:
    from fenone.scoring.wer import count_errors, sum_errors

    references, counted = {}, {}
    for path in (baseline, *decode_dirs):
        read_manifest(path, "weights", "steps/score_kaldi.sh on it")
        references[path], found = read_keyed(path / "scoring_kaldi/test_filt.txt"), read_keyed(path / "hyp.txt")
        if references[path] != references[baseline]:
            raise FenoneError(f"its references are not those of {baseline}", path, remedy="Give decodes of one set")
        said = sorted(references[path].items())
        counted[path] = [count_errors(text.split(), found.get(key, "").split()) for key, text in said]
    print("decode", "Cor", "Acc", "H", "D", "S", "I", "N", "gain", "standard_error", sep="\t")
    for path, own in counted.items():
        errors, fewer = sum_errors(own), [a.total - b.total for a, b in zip(counted[baseline], own, strict=True)]
        counts = errors.hits, errors.deletions, errors.substitutions, errors.insertions, errors.words
        spread = statistics.pstdev(fewer) * math.sqrt(len(fewer))
        gain = f"{100 * sum(fewer) / max(errors.words, 1):+.2f}", f"{100 * spread / max(errors.words, 1):.2f}"
        print(path, f"{errors.correct:.2f}", f"{100 - errors.wer:.2f}", *counts, *gain, sep="\t")
