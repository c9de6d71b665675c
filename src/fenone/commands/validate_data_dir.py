"""Check a data directory, and report every fault at once.

Example: utils/validate_data_dir.sh --no-feats data/train
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError
from fenone.base.log import log
from fenone.corpus.survey import survey_data_dir

_MOST_SHOWN = 20


def run(
    data_dir: Path,
    *,
    no_feats: Annotated[bool, "Do not require feats.scp"] = False,
    no_text: Annotated[bool, "Do not require text"] = False,
    no_wav: Annotated[bool, "Do not require wav.scp"] = False,
    no_spk_sort: Annotated[bool, "Kept for Kaldi's scripts: speakers may always be in any order"] = False,
    non_print: Annotated[bool, "Kept for Kaldi's scripts: any character may always be in text"] = False,
) -> None:
    needed = [name for name, waived in (("feats.scp", no_feats), ("text", no_text), ("wav.scp", no_wav)) if not waived]
    survey = survey_data_dir(data_dir, needed)
    for note in survey.notes:
        log.warning(note)
    if len(survey.faults) == 1:
        raise survey.faults[0]
    if survey.faults:
        for fault in survey.faults[:_MOST_SHOWN]:
            log.error(str(fault))
        raise FenoneError(f"{len(survey.faults)} faults", data_dir)
    log.info(f"{data_dir} is valid: {len(survey.data.utt2spk)} utterances, {len(survey.data.speakers())} speakers")
