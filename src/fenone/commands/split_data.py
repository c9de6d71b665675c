"""Cut a data directory into split<count>/1, 2 and so on, keeping speakers whole.

fenone's own steps do not need this.

Example: utils/split_data.sh data/train 8
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError
from fenone.corpus.datadir import read_data_dir


def run(
    data_dir: Path, count: int, *, per_utt: Annotated[bool, "Cut between any utterances, into split<count>utt"] = False
) -> None:
    data = read_data_dir(data_dir)
    most = len(data.utt2spk if per_utt else data.speakers())
    if not 1 <= count <= most:
        cause = f"its {most} {'utterances' if per_utt else 'speakers'} cannot fill {count} parts"
        raise FenoneError(cause, data_dir, remedy=f"Ask for 1 to {most}" + ("" if per_utt else ", or give --per-utt"))
    for number, part in enumerate(data.split(count, by_speaker=not per_utt), 1):
        part.write(data_dir / f"split{count}{'utt' * per_utt}" / str(number))
