"""Draw a detector's probability of a boundary along one utterance. The figure is a .png, .svg or .pdf file.

<exp-dir> holds a detector, or a model with a boundary penalty, which is then drawn too.

Example: fenone plot-boundaries --labels corpus/phones.ctm boundaries.png exp/boundary data/test
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError
from fenone.methods.boundary_options import MarkOptions


def run(
    image: Path,
    exp_dir: Path,
    data_dir: Path,
    *,
    utterance: Annotated[str, "Its id; by default the first"] = "",
    labels: Annotated[Path | None, "Draw the targets of these phone times, as for train_detector.sh"] = None,
    marks: MarkOptions = MarkOptions(),
) -> None:
    from fenone.corpus.datadir import read_data_dir
    from fenone.methods.boundary_marks import Clock, is_model_labelled, read_marks
    from fenone.report.boundary import plot_detection
    from fenone.system.boundaries import load_detector
    from fenone.system.model import MODEL_FILE, load_model
    from fenone.system.shards import load_block, read_shards

    penalty = load_model(exp_dir).boundaries if (exp_dir / MODEL_FILE).exists() else None
    detector = penalty.detector if penalty and penalty.detector else load_detector(exp_dir)
    detector.check_frontend(data_dir)
    data = read_shards(data_dir, 1)[0].data
    utterance = utterance or min(data.utt2spk)
    known = read_marks(labels, marks, read_data_dir(data_dir, only=["wav.scp"])) if labels else {}
    if utterance not in data.utt2spk or (labels and utterance not in known):
        lacking = labels if utterance in data.utt2spk else data_dir
        raise FenoneError(f"it lacks the utterance '{utterance}'", lacking, remedy="Name another with --utterance")
    title = utterance + " (model-labelled target)" * bool(labels and is_model_labelled(labels))
    features, clock = load_block(data, [utterance], detector.pipeline).features, Clock.of(detector.pipeline, data_dir)
    plot_detection(image, title, features, detector, penalty, clock, known.get(utterance))
