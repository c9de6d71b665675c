"""Measure how far the phones of alignments are from their true times, which <reference> gives as CTM.

There is a row for each folder of alignments: the phones that could be paired by edit distance, the mean error of their
starts, of their ends and of both, and the per cent of both that are within 20 ms. Silence and blanks are left out.

Example: fenone alignment-error corpus/phones.ctm exp/ctc_ali_test exp/hmm_map_ali_test
"""

from pathlib import Path

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.base.log import log


def run(reference: Path, *ali_dirs: Path) -> None:
    import numpy as np

    from fenone.io.phone_times import read_phone_times
    from fenone.methods.boundary_marks import Clock
    from fenone.methods.hmm_map.phone_times import spoken_phones, time_errors
    from fenone.system.archives import alignments_in
    from fenone.system.model import load_model

    if not ali_dirs:
        raise UsageError("there is nothing to measure", remedy="Give one or more folders of alignments")
    truth = read_phone_times(reference)
    rows = [["alignments", "utterances", "phones", "start_ms", "end_ms", "mean_ms", "within_20_ms"]]
    for directory in ali_dirs:
        model = load_model(directory)
        clock, parts, unknown = Clock.of(model.pipeline), [], []
        for utterance, labels in alignments_in(directory, model):
            if utterance in truth:
                parts.append(time_errors(truth[utterance], spoken_phones(model, labels, clock)))
            else:
                unknown.append(utterance)
        if not sum(map(len, parts)):
            raise FenoneError(f"it shares no phone with {reference}", directory, remedy="Match the utterance ids")
        if unknown:
            log.warning(f"{len(unknown)} utterances are not in {reference} and are left out: {examples(unknown)}")
        errors = 1000 * np.abs(np.concatenate(parts))
        figures = *errors.mean(axis=0), errors.mean(), 100 * (errors.round(6) <= 20).mean()
        rows.append([str(directory), str(len(parts)), str(len(errors)), *(f"{each:.1f}" for each in figures)])
    for row in rows:
        print(*row, sep="\t")
