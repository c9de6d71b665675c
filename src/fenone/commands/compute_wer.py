"""Compare hypotheses with references, and print the word and sentence error rates.

Example: fenone compute-wer --text --mode=present ark:data/test/text ark:hyp.txt
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.base.records import Options, option, record
from fenone.scoring.options import Accuracy, Fold


@record
class WerOptions(Options):
    mode: str = option(
        "strict",
        "A missing hypothesis is an error (strict), is empty (all), or is left out (present)",
        choices=("strict", "all", "present"),
    )
    text: bool = option(True, "Kept for Kaldi's scripts: transcripts are always text")


def run(
    ref_rspecifier: str,
    hyp_rspecifier: str,
    *,
    options: WerOptions = WerOptions(),
    details: Annotated[Path | None, "Folder for errors by utterance, speaker and word"] = None,
    utt2spk: Annotated[str | None, "Table of speakers, for --details"] = None,
    fold: Fold = None,
    accuracy: Accuracy = False,
) -> None:
    from fenone.io.tables import read_text_table
    from fenone.scoring.details import write_details
    from fenone.scoring.folding import read_folding
    from fenone.scoring.wer import Errors, count_errors, sum_errors, warn_of_case, words_of

    folding = read_folding(fold)
    references, hypotheses = (words_of(read_text_table(each), folding) for each in (ref_rspecifier, hyp_rspecifier))
    missing = [utterance for utterance in references if utterance not in hypotheses]
    if missing and options.mode == "strict":
        cause = f"{len(missing)} utterances have no hypothesis ({examples(missing)})"
        raise FenoneError(cause, hyp_rspecifier, remedy="Decode them, or give --mode=all or --mode=present")
    left_out = len(missing) if options.mode == "present" else 0
    references = {key: words for key, words in references.items() if key in hypotheses or not left_out}
    if not references:
        raise FenoneError("there is no utterance to score", ref_rspecifier, remedy="Check that the ids match")
    if extra := [utterance for utterance in hypotheses if utterance not in references]:
        log.warning(f"{len(extra)} hypotheses have no reference and are not scored ({examples(extra)})")
    warn_of_case(references.values(), hypotheses.values())
    errors = sum_errors(count_errors(words, hypotheses.get(key)) for key, words in references.items())
    if details is not None:
        write_details(details, references, hypotheses, read_text_table(utt2spk) if utt2spk else {})
    print("\n".join((errors + Errors(absent=left_out)).lines()))
    if accuracy:
        print(errors.accuracy_line())
