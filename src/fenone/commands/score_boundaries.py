"""Score phone boundaries against a reference: Acc, Cor, precision, recall, F1 and R-value.

Each argument is CTM, a table of fenone segment, a TextGrid or .phn file, a folder of those two, a folder of
alignments, or a scored decode. There is a row for each that is <found>. It is model-labelled if the reference is
alignments or a decode.

Example: fenone score-boundaries --data data/test corpus/phones.ctm found.tsv exp/mono_phones/decode_test
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.base.log import log
from fenone.methods.boundary_options import MarkOptions, ToleranceOptions


def run(
    reference: Path,
    *found: Path,
    data: Annotated[Path | None, "Score this data directory's utterances; by default the reference's"] = None,
    hits: ToleranceOptions = ToleranceOptions(),
    marks: MarkOptions = MarkOptions(),
) -> None:
    import numpy as np

    from fenone.corpus.datadir import read_data_dir
    from fenone.methods.boundary_marks import Marks, is_model_labelled, read_marks
    from fenone.scoring.boundaries import Agreement

    if not found:
        raise UsageError("there is nothing to score", remedy="Give the boundaries that were found")
    subset = read_data_dir(data, only=["wav.scp"]) if data else None
    truth, rows = read_marks(reference, marks, subset), []
    if subset and (unknown := [key for key in subset.utt2spk if key not in truth]):
        log.warning(f"{len(unknown)} utterances are not in {reference} and are not scored: {examples(unknown)}")
    for path in found:
        own = read_marks(path, marks, subset)
        if len(own) == len(truth) == 1 and all(
            each.suffix.lower() in (".textgrid", ".phn") for each in (path, reference)
        ):
            own = dict(zip(truth, own.values(), strict=True))  # two files of one utterance need not share a name
        if len(absent := [key for key in truth if key not in own]) == len(truth):
            raise FenoneError(f"it shares no utterance with {reference}", path, remedy="Match the ids, or see --data")
        if absent:
            log.warning(f"{path} lacks {len(absent)} utterances, whose boundaries count as missed: {examples(absent)}")
        total = Agreement.total(truth[key].agreement(own.get(key, Marks(np.zeros(0))), hits.tolerance) for key in truth)
        labels = "model-labelled" if is_model_labelled(reference) else "given"
        measures = {name: f"{value:.2f}" for name, value in total.measures().items()}
        rows.append({"boundaries": path, **measures, **total.counts(), "reference": labels})
    for row in (rows[0], *(each.values() for each in rows)):
        print(*row, sep="\t")
