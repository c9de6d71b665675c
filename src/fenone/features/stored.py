"""A data directory's stored features and CMVN statistics: feats.scp, cmvn.scp and their archives."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError, examples
from fenone.base.log import Progress, log
from fenone.base.records import record
from fenone.corpus.datadir import DataDir, read_data_dir, write_keyed
from fenone.corpus.loss import check_loss
from fenone.corpus.place import note_place, settle, split_entry
from fenone.corpus.survey import check_before_reading
from fenone.features.options import AudioOptions, Frontend
from fenone.features.pipeline import frontend_name, write_frontend
from fenone.features.transforms import cmvn_stats
from fenone.io.atomic import set_aside, staged_directory, write_lines
from fenone.io.objects import read_matrix
from fenone.io.tables import EntryReader, write_table
from fenone.jobs.pool import Pool


def read_stored(data: DataDir, table: str, keys: Iterable[str]) -> Iterator[tuple[str, np.ndarray]]:
    """The matrices that feats.scp or cmvn.scp holds for `keys`."""
    with EntryReader(read_matrix) as reader:
        for key in keys:
            try:
                matrix = reader.read(data.tables[table][key])
                if not np.isfinite(matrix).all():
                    raise FenoneError("it holds NaN or infinity", data.tables[table][key])
            except FenoneError as error:
                cause = f"'{key}': {error.file}: {error.cause}"
                raise FenoneError(
                    cause,
                    data.path / table,
                    remedy="Compute the features and their CMVN again; for a subset or a copy, make that again",
                ) from error
            yield key, matrix


def _archive_stem(data_dir: Path, archive_dir: Path) -> str:
    """The data directory's name; in a folder that others share, also a mark of its place."""
    home = data_dir.resolve()
    if archive_dir.is_relative_to(home):
        return home.name
    return f"{home.name}_{hashlib.blake2b(bytes(home), digest_size=3).hexdigest()}"


def _name_by_content(path: Path) -> str:
    """Rename x.ark to x.<digest>.ark. A subset that points into an older archive must never read a newer one."""
    with path.open("rb") as file:
        return path.replace(path.with_suffix(f".{hashlib.file_digest(file, 'sha256').hexdigest()[:8]}.ark")).name


def _remove_superseded(archive_dir: Path, stem: str, entries: Iterable[str]) -> None:
    used, ours = {split_entry(entry)[0] for entry in entries}, re.escape(stem) + r"(\.\d+)?\.[0-9a-f]{8}\.ark"
    for path in archive_dir.iterdir():
        if re.fullmatch(ours, path.name) and str(path) not in used:
            path.unlink()


class ShardArchives:
    """The archives of a data directory's features, one for each shard."""

    def __init__(self, data_dir: Path, archive_dir: Path, kind: str) -> None:
        self._directory = archive_dir.resolve()
        self._stem = f"raw_{kind}_{_archive_stem(data_dir, self._directory)}"

    @contextmanager
    def staged(self, count: int) -> Iterator[list[Path]]:
        """Yield the paths to write to. Call `entries` before the block ends."""
        with staged_directory(self._directory) as staging:
            yield [staging / f"{self._stem}.{number}.ark" for number in range(1, count + 1)]

    def entries(self, paths: list[Path], offsets: list[dict[str, int]]) -> dict[str, str]:
        """Give the archives their final names, and return the table of feats.scp."""
        final = [self._directory / _name_by_content(path) for path in paths]
        return {key: f"{path}:{at}" for path, each in zip(final, offsets, strict=True) for key, at in each.items()}

    def remove_superseded(self, entries: Iterable[str]) -> None:
        _remove_superseded(self._directory, self._stem, entries)


@record
class Extracted:
    offsets: dict[str, int]
    frames: dict[str, int]
    seconds: dict[str, float]
    skipped: dict[str, str]


def _extract_shard(shard: tuple[DataDir, Path], options: Frontend, audio: AudioOptions, compress: bool) -> Extracted:
    from fenone.features.extract import Extractor  # SciPy is slow to import, and only this needs it

    data, archive = shard
    extractor = Extractor(options, audio, data.path / "wav.scp")
    offsets, frames = {}, {}
    with write_table(archive, compression="auto" if compress else "") as write:
        for utterance, features in extractor.data_dir(data):
            offsets[utterance] = write(utterance, features)
            frames[utterance] = len(features)
    return Extracted(offsets, frames, extractor.seconds, extractor.skipped)


def make_features(
    data_dir: Path, archive_dir: Path, options: Frontend, audio: AudioOptions, compress: bool, pool: Pool
) -> None:
    """Write feats.scp, utt2num_frames, utt2dur and frame_shift, and list what was skipped."""
    data = read_data_dir(data_dir, "wav.scp", only=())
    data.require(*data.tables)
    check_before_reading(data)
    archives = ShardArchives(data_dir, archive_dir, frontend_name(options))
    parts = data.split(pool.options.nj, by_speaker=False)
    with archives.staged(len(parts)) as paths, Progress(data_dir.name, len(data.utt2spk), "utterances"):
        results = pool.map(_extract_shard, list(zip(parts, paths, strict=True)), options, audio, compress)
        skipped = {key: reason for result in results for key, reason in result.skipped.items()}
        write_keyed(pool.log_dir / "skipped.txt", skipped)
        if len(skipped) == len(data.utt2spk):
            cause = f"no utterance has usable audio ({examples(skipped.values(), 1)})"
            raise FenoneError(cause, data_dir / "wav.scp", remedy=f"See {pool.log_dir / 'skipped.txt'}")
        remedy = "Mend the audio or its segments"
        check_loss(skipped, len(data.utt2spk), data_dir / "wav.scp", remedy, pool.log_dir / "skipped.txt")
        entries = archives.entries(paths, [result.offsets for result in results])
    seconds = {key: value for result in results for key, value in result.seconds.items()}
    settle(data_dir)
    with staged_directory(data_dir) as staging:
        note_place(data_dir, staging)
        write_keyed(staging / "feats.scp", entries)
        if (old := data_dir / "feats.scp").exists() and old.read_bytes() != (staging / "feats.scp").read_bytes():
            set_aside(data_dir, ["cmvn.scp"])  # it describes the old features
        write_keyed(staging / "utt2num_frames", {key: str(n) for each in results for key, n in each.frames.items()})
        write_keyed(staging / "utt2dur", {key: f"{value:.6g}" for key, value in seconds.items()})
        write_lines(staging / "frame_shift", [f"{options.framing.window_shift / options.framing.sample_frequency:g}"])
        write_frontend(staging, options)
    archives.remove_superseded(entries.values())
    log.info(f"{data_dir}: {len(seconds)} utterances, {sum(seconds.values()) / 60:.1f} minutes")
    if skipped:
        first = examples((f"{key} ({reason})" for key, reason in skipped.items()), 2)
        log.warning(f"skipped {len(skipped)} utterances: {first}. All are in {pool.log_dir / 'skipped.txt'}")


def with_features(data: DataDir) -> DataDir:
    """Leave out the utterances that feature extraction skipped."""
    if "feats.scp" not in data.tables:
        data.require("feats.scp")
    missing = [utterance for utterance in data.utt2spk if utterance not in data.tables["feats.scp"]]
    if len(missing) == len(data.utt2spk):
        raise FenoneError("no utterance has features", data.path / "feats.scp", remedy="Run steps/make_mfcc.sh")
    if missing:
        remedy = "Run steps/make_mfcc.sh again, or drop them with utils/fix_data_dir.sh"
        check_loss(dict.fromkeys(missing, "no features"), len(data.utt2spk), data.path / "feats.scp", remedy)
        log.warning(f"{data.path}: {len(missing)} utterances have no features and are left out: {examples(missing)}")
    return data.subset(data.utt2spk.keys() - set(missing)) if missing else data


def make_cmvn(data_dir: Path, archive_dir: Path, fake: bool) -> None:
    """Write cmvn.scp, with statistics by speaker. `fake` ones leave the features unchanged."""
    data = with_features(read_data_dir(data_dir, only=["feats.scp"]))
    archive_dir, offsets = archive_dir.resolve(), {}
    stem = f"cmvn_{_archive_stem(data_dir, archive_dir)}"
    with staged_directory(archive_dir) as staging:
        with write_table(staging / f"{stem}.ark") as write:
            for speaker, utterances in data.speakers().items():
                each = [cmvn_stats(features) for _, features in read_stored(data, "feats.scp", utterances)]
                if len({stats.shape for stats in each}) > 1:
                    cause = f"the features of speaker '{speaker}' differ in dimension"
                    raise FenoneError(cause, data_dir / "feats.scp", remedy="Make them all with the same options")
                total = np.sum(each, axis=0)
                if fake:
                    total[0, :-1], total[0, -1], total[1, :-1] = 0, 1, 1
                offsets[speaker] = write(speaker, total)
        archive = archive_dir / _name_by_content(staging / f"{stem}.ark")
    entries = {speaker: f"{archive}:{offset}" for speaker, offset in offsets.items()}
    settle(data_dir)
    note_place(data_dir)
    write_keyed(data_dir / "cmvn.scp", entries)
    _remove_superseded(archive_dir, stem, entries.values())
    log.info(f"{data_dir}: statistics of {len(entries)} speakers")
