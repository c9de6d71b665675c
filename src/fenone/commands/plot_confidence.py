"""Draw the ROC curve and the calibration of the word confidences in CTM files, and print their measures.

A CTM's times must be within utterances: with a segments file, make it with --use-segments false.
The figure is a .png, .svg or .pdf file.

Example: fenone plot-confidence confidence.png data/test exp/gamma/decode_test/gamma.ctm exp/tri/decode_test/ctm
"""

from pathlib import Path


def run(image: Path, data_dir: Path, *ctms: Path) -> None:
    from fenone.corpus.datadir import read_data_dir
    from fenone.report.gamma import draw_confidences
    from fenone.scoring.confidence import judge_ctm
    from fenone.scoring.wer import words_of

    references = words_of(read_data_dir(data_dir, "text", only=()).tables["text"])
    judged = [("/".join(path.parts[-3:]), judge_ctm(path, references)) for path in ctms]
    draw_confidences(image, judged)
    for name, each in judged:
        print(
            f"{name}: {len(each.right)} words, {each.right.mean():.3f} right, "
            f"mean confidence {each.confidence.mean():.3f}, area under ROC {each.area_under_roc:.3f}, "
            f"calibration error {each.calibration_error:.3f}, NCE {each.normalised_cross_entropy:.3f}"
        )
