"""Sort a data directory, drop utterances that some table lacks, and make spk2utt.

The files that change are first copied to a new numbered folder under .backup, where dropped.txt gives
the reason for each utterance that is dropped.

Example: utils/fix_data_dir.sh data/train
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.corpus.datadir import TABLES, write_keyed
from fenone.corpus.edit import complete_utterances
from fenone.corpus.survey import Survey, survey_data_dir
from fenone.io.atomic import copy_file, new_backup_folder


def _reason(survey: Survey, utterance: str, name: str) -> str:
    key = survey.data.recording_of(utterance) if name == "wav.scp" else utterance
    return survey.malformed.get(name, {}).get(key, f"it has no line in {name}")


def run(
    data_dir: Path, *, check_audio: Annotated[bool, "Also read every recording, and drop what is unusable"] = False
) -> None:
    survey = survey_data_dir(data_dir)
    survey.conflicts.raise_any()
    if check_audio:
        from fenone.corpus.listen import survey_audio

        survey_audio(survey)
    fixed, dropped = complete_utterances(survey.data)
    for fault in survey.faults:
        log.info(f"found {fault.file}" + (f":{fault.line}" if fault.line else "") + f": {fault.cause}")
    if not fixed.utt2spk:
        cause = "no utterance would be left" + (
            f": {examples(sorted(set(dropped.values())))} has no valid line for them" if dropped else ""
        )
        raise FenoneError(cause, data_dir, remedy="Correct the faults above; nothing was changed")
    if fixed.is_written_in(data_dir):
        log.info(f"{data_dir}: kept all {len(fixed.utt2spk)} utterances")
        return
    backup = new_backup_folder(data_dir)
    for name in (*TABLES, "spk2utt"):
        if (data_dir / name).exists():
            copy_file(data_dir / name, backup / name)
    reasons = survey.malformed.get("utt2spk", {}) | {key: _reason(survey, key, name) for key, name in dropped.items()}
    if reasons:
        write_keyed(backup / "dropped.txt", reasons)
    fixed.write(data_dir)
    for name in sorted(set(dropped.values())):
        keys = [key for key, table in dropped.items() if table == name]
        log.warning(f"dropped {len(keys)} utterances that have no valid line in {name}: {examples(keys)}")
    for name in sorted(survey.data.tables.keys() - fixed.tables.keys()):
        log.warning(f"set {name} aside, because it is incomplete")
    kept, listed = len(fixed.utt2spk), ", with dropped.txt," if reasons else ""
    log.info(f"{data_dir}: kept {kept} of {kept + len(reasons)} utterances; the old files{listed} are in {backup}")
