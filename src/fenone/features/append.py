"""The features of two data directories side by side, as those of a third."""

from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError, examples
from fenone.base.log import Progress, advance, log
from fenone.corpus.datadir import DataDir, check_apart, read_data_dir
from fenone.corpus.loss import check_loss
from fenone.features.options import Frontend, FrontendOptions, JoinedOptions
from fenone.features.pipeline import read_frontend, write_frontend
from fenone.features.stored import ShardArchives, make_cmvn, read_stored, with_features
from fenone.io.atomic import copy_file, set_aside
from fenone.io.tables import write_table
from fenone.jobs.pool import Pool


def _joined(first: Frontend | None, second: Frontend | None, source: Path) -> JoinedOptions | None:
    parts = [part for each in (first, second) for part in (each.parts if isinstance(each, JoinedOptions) else [each])]
    if len(spectral := [each for each in parts if isinstance(each, FrontendOptions)]) < len(parts):
        return None
    try:
        return JoinedOptions(tuple(spectral))
    except FenoneError as error:
        raise FenoneError(error.cause, source, remedy=error.remedy) from None


def _write_shard(shard: tuple[DataDir, DataDir, Path], compress: bool) -> dict[str, tuple[int, int]]:
    """Each utterance's offset and frames."""
    first, second, archive = shard
    written = {}
    with write_table(archive, compression="auto" if compress else "") as write:
        streams = (read_stored(each, "feats.scp", first.utt2spk) for each in (first, second))
        for (name, left), (_, right) in zip(*streams, strict=True):
            if len(left) != len(right):
                cause = f"'{name}' has {len(right)} frames here, and {len(left)} in {first.path}"
                raise FenoneError(cause, second.path, remedy="Use features of the same audio and frame shift")
            written[name] = write(name, np.hstack((left, right))), len(left)
            advance("utterances")
    return written


def append_features(first: Path, second: Path, directory: Path, archive_dir: Path, compress: bool, pool: Pool) -> None:
    """The other tables are those of `first`."""
    for source in (first, second):
        check_apart(source, directory)
    data, other = with_features(read_data_dir(first)), with_features(read_data_dir(second, only=["feats.scp"]))
    frontend = _joined(read_frontend(first), read_frontend(second), second)
    if missing := sorted(data.utt2spk.keys() - other.utt2spk.keys()):
        check_loss(dict.fromkeys(missing, "no features"), len(data.utt2spk), second, "Give the same utterances")
        log.warning(f"{len(missing)} utterances are not in {second} and are left out: {examples(missing)}")
        data = data.subset(data.utt2spk.keys() - set(missing))
    parts, archives = data.split(pool.options.nj, by_speaker=False), ShardArchives(directory, archive_dir, "joined")
    with archives.staged(len(parts)) as paths, Progress(directory.name, len(data.utt2spk), "utterances"):
        shards = [(part, other.subset(part.utt2spk), path) for part, path in zip(parts, paths, strict=True)]
        results = pool.map(_write_shard, shards, compress)
        entries = archives.entries(paths, [{name: pair[0] for name, pair in each.items()} for each in results])
    frames = {name: str(pair[1]) for each in results for name, pair in each.items()}
    tables = {name: table for name, table in data.tables.items() if name != "cmvn.scp"}
    DataDir(directory, tables | {"feats.scp": entries, "utt2num_frames": frames}).write(directory)
    if (first / "frame_shift").is_file():
        copy_file(first / "frame_shift", directory / "frame_shift")
    if frontend:
        write_frontend(directory, frontend)
    else:
        set_aside(directory, ["frontend.json"])
    archives.remove_superseded(entries.values())
    make_cmvn(directory, archive_dir, fake=False)
