"""New data directories from old: repair, choose, rename and combine."""

from collections.abc import Sequence

from fenone.base.errors import FenoneError
from fenone.base.log import log
from fenone.corpus.datadir import BY_RECORDING, BY_SPEAKER, DataDir, Table

_ESSENTIAL = ("text", "segments", "wav.scp", "feats.scp", "cmvn.scp", "vad.scp")


def complete_utterances(data: DataDir) -> tuple[DataDir, dict[str, str]]:
    """The utterances that every essential table covers, and for each other one the table that lacks it."""
    dropped: dict[str, str] = {}
    for name in (name for name in _ESSENTIAL if name in data.tables):
        for utterance, speaker in data.utt2spk.items():
            if utterance not in dropped:
                key = speaker if name in BY_SPEAKER else utterance
                if (data.recording_of(utterance) if name in BY_RECORDING else key) not in data.tables[name]:
                    dropped[utterance] = name
    kept = data.subset(data.utt2spk.keys() - dropped.keys())
    # A side table with gaps is not worth losing speech for.
    whole = {name: table for name, table in kept.tables.items() if table.keys() == kept.keys_for(name)}
    return DataDir(data.path, whole), dropped


def evenly(items: Sequence[str], count: int) -> list[str]:
    """`count` items, or all of them, spread evenly."""
    count = min(count, len(items))
    return [items[(2 * index + 1) * len(items) // (2 * count)] for index in range(count)]


def renamed(data: DataDir, utterance: tuple[str, str], speaker: tuple[str, str]) -> DataDir:
    """Put a (prefix, suffix) around every utterance id and speaker id."""
    tables: dict[str, Table] = {}
    for name, table in data.tables.items():
        keeps_ids = name in BY_RECORDING and "segments" in data.tables
        before, after = ("", "") if keeps_ids else speaker if name in BY_SPEAKER else utterance
        tables[name] = {before + key + after: value for key, value in table.items()}
    tables["utt2spk"] = {key: speaker[0] + value + speaker[1] for key, value in tables["utt2spk"].items()}
    return DataDir(data.path, tables)


def _with_segments(data: DataDir) -> DataDir:
    whole = {utterance: f"{utterance} 0 -1" for utterance in data.utt2spk}
    return DataDir(data.path, {"segments": whole} | data.tables)


def combined(parts: Sequence[DataDir]) -> DataDir:
    """The union. A table that some part lacks is left out."""
    if any("segments" in part.tables for part in parts):
        parts = [_with_segments(part) for part in parts]
    tables: dict[str, Table] = {}
    for name in dict.fromkeys(name for part in parts for name in part.tables):
        if lacking := [part.path for part in parts if name not in part.tables]:
            log.warning(f"{name} is left out, because {lacking[0]} has none")
            continue
        merged: Table = {}
        clashes = [
            (part, key)
            for part in parts
            for key, value in part.tables[name].items()
            if merged.setdefault(key, value) != value
        ]
        if not clashes:
            tables[name] = dict(sorted(merged.items()))
        elif name == "cmvn.scp":
            log.warning("cmvn.scp is left out, because a speaker is in several parts: run compute_cmvn_stats.sh")
        else:
            part, key = clashes[0]
            remedy = "Give one directory other ids with utils/copy_data_dir.sh --utt-prefix"
            raise FenoneError(f"an earlier directory has another line for '{key}'", part.path / name, remedy=remedy)
    return DataDir(parts[0].path, tables)
