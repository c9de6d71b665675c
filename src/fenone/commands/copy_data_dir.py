"""Copy a data directory, perhaps with new ids. The copy points to the same audio and features.

Example: utils/copy_data_dir.sh --spk-prefix b- --utt-prefix b- data/train data/train_b
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.base.log import log
from fenone.corpus.datadir import check_apart, read_data_dir
from fenone.corpus.edit import renamed

NOTED = ("validate_opts",)


def run(
    source: Path,
    target: Path,
    *,
    utt_prefix: Annotated[str, "Put this before each utterance id"] = "",
    utt_suffix: Annotated[str, "Put this after each utterance id"] = "",
    spk_prefix: Annotated[str, "Put this before each speaker id"] = "",
    spk_suffix: Annotated[str, "Put this after each speaker id"] = "",
) -> None:
    if any(character.isspace() for character in utt_prefix + utt_suffix + spk_prefix + spk_suffix):
        raise UsageError("an id cannot hold a space", remedy="Change the prefix or suffix")
    data = read_data_dir(source)
    check_apart(source, target)
    renamed(data, (utt_prefix, utt_suffix), (spk_prefix, spk_suffix)).write(target, back_up=True)
    log.info(f"{target}: {len(data.utt2spk)} utterances")
