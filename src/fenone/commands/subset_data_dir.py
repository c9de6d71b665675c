"""Make a data directory of some of another's utterances; by default, spread evenly.

Examples: utils/subset_data_dir.sh --shortest data/train 500 data/train_short
          utils/subset_data_dir.sh --spk-list speakers.txt data/train data/dev
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.base.log import log
from fenone.corpus.datadir import DataDir, check_apart, read_data_dir
from fenone.corpus.edit import evenly
from fenone.io.text import is_positive_number, read_lines, split_key


def _listed(path: str, known: dict[str, list[str]]) -> list[str]:
    keys = [split_key(line)[0] for _, line in read_lines(path)]
    if unknown := [key for key in keys if key not in known]:
        log.warning(f"{path}: {len(unknown)} ids are not in the data: {examples(unknown)}")
    return [utterance for key in keys for utterance in known.get(key, ())]


def _by_length(data: DataDir) -> list[str]:
    name = next((name for name in ("utt2num_frames", "utt2dur") if name in data.tables), None)
    if name is None:
        from fenone.features.stored import read_stored

        data.require("feats.scp")
        lengths = {key: float(len(matrix)) for key, matrix in read_stored(data, "feats.scp", data.utt2spk)}
    else:
        if odd := [key for key, value in data.tables[name].items() if not is_positive_number(value)]:
            cause = f"the length of {examples(odd)} is not a number above 0"
            raise FenoneError(cause, data.path / name, remedy="Correct it")
        lengths = {key: float(data.tables[name].get(key, "inf")) for key in data.utt2spk}
    return sorted(lengths, key=lengths.__getitem__)


def _whole_speakers(data: DataDir, count: int) -> list[str]:
    speakers = data.speakers()
    for size in range(max(1, count * len(speakers) // len(data.utt2spk)), len(speakers) + 1):
        chosen = [utterance for speaker in evenly(list(speakers), size) for utterance in speakers[speaker]]
        if len(chosen) >= count:
            break
    return chosen


def run(
    source: Path,
    count_or_target: str,
    target: Path | None = None,
    *,
    first: Annotated[bool, "Take the first utterances"] = False,
    last: Annotated[bool, "Take the last utterances"] = False,
    shortest: Annotated[bool, "Take the shortest utterances"] = False,
    speakers: Annotated[bool, "Take whole speakers, until there are enough utterances"] = False,
    per_spk: Annotated[bool, "Take that many utterances of each speaker"] = False,
    utt_list: Annotated[str | None, "Take the utterances in this file, and no count"] = None,
    spk_list: Annotated[str | None, "Take the speakers in this file, and no count"] = None,
) -> None:
    by_list = bool(utt_list or spk_list)
    if sum(map(bool, (first, last, shortest, speakers, per_spk, utt_list, spk_list))) > 1:
        raise UsageError("more than one way to choose is given", remedy="Give one")
    if by_list != (target is None) or not (by_list or count_or_target.isdecimal()):
        raise UsageError("wrong arguments", remedy="Give SOURCE COUNT TARGET, or a list and SOURCE TARGET")
    target, count = target or Path(count_or_target), 0 if by_list else int(count_or_target)
    data = read_data_dir(source)
    check_apart(source, target)
    utterances = list(data.utt2spk)
    if count > len(utterances) and not per_spk:
        raise FenoneError(f"it has {len(utterances)} utterances, not {count}", source, remedy="Ask for fewer")
    if utt_list or spk_list:
        chosen = _listed(utt_list or str(spk_list), {key: [key] for key in utterances} if utt_list else data.speakers())
    elif per_spk:
        chosen = [utterance for own in data.speakers().values() for utterance in evenly(own, count)]
    elif first or last or shortest:
        chosen = (_by_length(data) if shortest else utterances[::-1] if last else utterances)[:count]
    else:
        chosen = _whole_speakers(data, count) if speakers else evenly(utterances, count)
    if not chosen:
        raise FenoneError("no utterance is chosen", source, remedy="Check the list or the count")
    data.subset(chosen).write(target, back_up=True)
    log.info(f"{target}: {len(set(chosen))} of {len(utterances)} utterances")
