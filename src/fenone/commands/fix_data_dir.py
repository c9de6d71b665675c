"""Sort a data directory, drop utterances that some table lacks, and make spk2utt.

The files that change are first copied to a new numbered folder under .backup.

Example: utils/fix_data_dir.sh data/train
"""

from pathlib import Path

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.corpus.datadir import TABLES
from fenone.corpus.edit import complete_utterances
from fenone.corpus.survey import survey_data_dir
from fenone.io.atomic import copy_file, new_backup_folder


def run(data_dir: Path) -> None:
    survey = survey_data_dir(data_dir)
    if survey.conflicts:
        raise survey.conflicts[0]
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
    fixed.write(data_dir)
    for name in sorted(set(dropped.values())):
        keys = [key for key, table in dropped.items() if table == name]
        log.warning(f"dropped {len(keys)} utterances that have no valid line in {name}: {examples(keys)}")
    for name in sorted(survey.data.tables.keys() - fixed.tables.keys()):
        log.warning(f"set {name} aside, because it is incomplete")
    log.info(
        f"{data_dir}: kept {len(fixed.utt2spk)} of {len(survey.data.utt2spk)} utterances; the old files are in {backup}"
    )
