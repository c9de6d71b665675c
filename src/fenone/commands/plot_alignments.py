"""Draw the alignments of one utterance over its features, which are a spectrogram if they are filterbanks.

Silence and blanks are not marked. The figure is a .png, .svg or .pdf file, with a panel for each folder.

Example: fenone plot-alignments alignments.png data/dev_fbank exp/ctc_ali_dev exp/hmm_map_ali_dev
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, UsageError


def run(
    image: Path,
    data_dir: Path,
    *ali_dirs: Path,
    utterance: Annotated[str, "Its id; by default the first that all folders align"] = "",
    reference: Annotated[Path | None, "Draw the phone times of this CTM too"] = None,
) -> None:
    from fenone.features.stored import read_stored
    from fenone.io.phone_times import read_phone_times
    from fenone.methods.boundary_marks import Clock
    from fenone.methods.hmm_map.phone_times import spoken_phones
    from fenone.report.alignments import draw_alignments
    from fenone.system.archives import read_alignments
    from fenone.system.model import load_model
    from fenone.system.shards import read_shards

    if not ali_dirs:
        raise UsageError("there is nothing to draw", remedy="Give one or more folders of alignments")
    data, models = read_shards(data_dir, 1, "text")[0].data, [load_model(each) for each in ali_dirs]
    shared, found = data.utt2spk.keys() & {utterance} if utterance else set(data.utt2spk), []
    if not shared:
        raise FenoneError(f"it lacks the utterance '{utterance}'", data_dir, remedy="Name another with --utterance")
    for directory, model in zip(ali_dirs, models, strict=True):
        found.append(read_alignments(directory, model, shared))
        if not (shared := shared & found[-1].keys()):
            remedy = "Give the data that was aligned, or another --utterance"
            raise FenoneError(f"it does not align {utterance or 'the utterances to draw'}", directory, remedy=remedy)
    [(name, features)] = read_stored(data, "feats.scp", [min(shared)])
    clock, panels = Clock.of(models[0].pipeline, data_dir), []
    if reference:
        if name not in (truth := read_phone_times(reference)):
            raise FenoneError(f"it lacks the utterance '{name}'", reference, remedy="Name another with --utterance")
        panels.append((reference.name, truth[name]))
    for directory, model, alignments in zip(ali_dirs, models, found, strict=True):
        spans = spoken_phones(model, alignments[name], Clock.of(model.pipeline, data_dir), only_heard=True)
        panels.append((directory.resolve().name, spans))
    draw_alignments(image, f"{name}: {data.tables['text'][name]}", features, clock, panels)
