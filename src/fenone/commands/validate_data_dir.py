"""Check a data directory, and report every fault at once.

Example: utils/validate_data_dir.sh --no-feats data/train
"""

from pathlib import Path
from typing import Annotated

from fenone.base.log import log
from fenone.corpus.survey import note_missing_files, survey_data_dir


def run(
    data_dir: Path,
    *,
    no_feats: Annotated[bool, "Do not require feats.scp"] = False,
    no_text: Annotated[bool, "Do not require text"] = False,
    no_wav: Annotated[bool, "Do not require wav.scp"] = False,
    check_audio: Annotated[bool, "Also read every recording, running the pipes of wav.scp"] = False,
    lang: Annotated[Path | None, "Also look up the transcripts' words in this lang directory"] = None,
    no_spk_sort: Annotated[bool, "Kept for Kaldi's scripts: speakers may always be in any order"] = False,
    non_print: Annotated[bool, "Kept for Kaldi's scripts: any character may always be in text"] = False,
) -> None:
    needed = [name for name, waived in (("feats.scp", no_feats), ("text", no_text), ("wav.scp", no_wav)) if not waived]
    survey = survey_data_dir(data_dir, needed)
    if check_audio:
        from fenone.corpus.listen import survey_audio

        survey_audio(survey)
    note_missing_files(survey)
    if lang is not None and "text" in survey.data.tables:
        from fenone.lang.langdir import Lang

        with survey.faults.caught():
            Lang(lang).check_transcripts(survey.data.tables["text"].values(), data_dir / "text")
    for note in survey.notes:
        log.warning(note)
    survey.faults.raise_any()
    log.info(f"{data_dir} is valid: {len(survey.data.utt2spk)} utterances, {len(survey.data.speakers())} speakers")
