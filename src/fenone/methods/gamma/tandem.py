"""Tandem features: log gammas of the phone sets, decorrelated, as a data directory that the GMM steps read."""

import dataclasses
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError, examples
from fenone.base.log import Progress, log
from fenone.corpus.datadir import DataDir, check_apart, read_data_dir
from fenone.features.stored import ShardArchives, make_cmvn, read_stored
from fenone.features.transforms import transform
from fenone.io.atomic import atomic_path, set_aside, write_lines
from fenone.io.objects import encode_array, read_matrix
from fenone.io.streams import open_file
from fenone.io.tables import read_object, write_table
from fenone.jobs.pool import Pool
from fenone.methods.gamma.options import TandemOptions
from fenone.methods.gamma.reader import layer_of, row_of_frames, shards_for, utterances
from fenone.system.model import Model
from fenone.system.shards import Shard

PCA_FILE = "pca.mat"


def _log_gammas(shard: Shard, model: Model, features: np.ndarray, floor: float) -> np.ndarray:
    layer = layer_of(model, shard)
    return np.log(layer.gammas(features, "sets") + np.float32(floor))[row_of_frames(layer, features)]


def _moments(shard: Shard, model: Model, floor: float) -> np.ndarray:
    """The sum of [x, 1] times its transpose."""
    total = np.zeros((len(layer_of(model).graph.set_names) + 1,) * 2)
    for _, features in utterances(shard, model):
        extended = np.column_stack((_log_gammas(shard, model, features, floor), np.ones(len(features))))
        total += extended.T @ extended
    return total


def principal_components(moments: np.ndarray, most: int) -> np.ndarray:
    """The affine map to components with no mean and unit variance. Directions that never vary are left out."""
    mean = moments[-1, :-1] / moments[-1, -1]
    variances, axes = np.linalg.eigh(moments[:-1, :-1] / moments[-1, -1] - np.outer(mean, mean))
    kept = np.flatnonzero(variances > 1e-6)[::-1][:most]
    if not len(kept):
        raise FenoneError("the gammas are the same on every frame", remedy="Give more speech, or a lower --floor")
    rows = axes.T[kept] / np.sqrt(variances[kept, None])
    rows *= np.sign(rows[np.arange(len(rows)), np.abs(rows).argmax(axis=1)])[:, None]  # LAPACKs differ in sign
    return np.column_stack((rows, -rows @ mean)).astype(np.float32)


def _estimate(shards: list[Shard], model: Model, options: TandemOptions, pool: Pool) -> np.ndarray:
    keys = sorted(key for shard in shards for key in shard.data.utt2spk)
    chosen = set(keys[:: -(-len(keys) // options.pca_utterances)])
    parts = [dataclasses.replace(shard, data=shard.data.subset(chosen & shard.data.utt2spk.keys())) for shard in shards]
    with Progress("principal components", len(chosen), "utterances"):
        moments = pool.map(_moments, [part for part in parts if part.data.utt2spk], model, options.floor)
    return principal_components(np.sum(moments, axis=0), options.dimension)


def _read_pca(directory: Path, model: Model) -> np.ndarray:
    open_file(directory / PCA_FILE).close()  # a path is a file, whatever Kaldi would make of its name
    pca = read_object(f"{directory.absolute() / PCA_FILE}:0", read_matrix)
    if pca.shape[1] != len(layer_of(model).graph.set_names) + 1:
        raise FenoneError("it is of other phones", directory / PCA_FILE, remedy="Give features of this gamma model")
    return pca


def _write_shard(
    work: tuple[Shard, Path, DataDir | None], model: Model, pca: np.ndarray, floor: float
) -> dict[str, tuple[int, int]]:
    """Each utterance's offset in the archive, and its frames."""
    (shard, path, base), written = work, {}
    with write_table(path) as write:
        for utterance, features in utterances(shard, model):
            tandem = transform(_log_gammas(shard, model, features, floor), pca)
            if base is not None:
                [(_, stored)] = read_stored(base, "feats.scp", [utterance])
                if len(stored) != len(tandem):
                    cause = f"'{utterance}' has {len(stored)} frames here and {len(tandem)} in {shard.data.path}"
                    raise FenoneError(cause, base.path, remedy="Make both with the same frame length and shift")
                tandem = np.hstack((stored, tandem), dtype=np.float32)
            written[utterance] = write(utterance, tandem), len(tandem)
    return written


def make_tandem(
    model: Model,
    data_dir: Path,
    directory: Path,
    append_to: Path | None,
    pca_from: Path | None,
    transform_dir: Path | None,
    options: TandemOptions,
    pool: Pool,
) -> None:
    for source in filter(None, (data_dir, append_to, pca_from)):
        check_apart(source, directory)
    shards = shards_for(model, data_dir, transform_dir, pool.options.nj)
    data = read_data_dir(data_dir).subset(key for shard in shards for key in shard.data.utt2spk)
    base = read_data_dir(append_to, only=["feats.scp"]) if append_to else None
    if base and (missing := sorted(data.utt2spk.keys() - base.tables.get("feats.scp", {}).keys())):
        raise FenoneError(f"it has no features of {examples(missing)}", base.path, remedy="Give the same utterances")
    pca = _read_pca(pca_from, model) if pca_from else _estimate(shards, model, options, pool)

    archives = ShardArchives(directory, directory / "data", "tandem")
    with archives.staged(len(shards)) as paths, Progress(directory.name, len(data.utt2spk), "utterances"):
        bases = [base.subset(shard.data.utt2spk) if base else None for shard in shards]
        results = pool.map(_write_shard, list(zip(shards, paths, bases, strict=True)), model, pca, options.floor)
        entries = archives.entries(paths, [{key: pair[0] for key, pair in each.items()} for each in results])
    frames = {key: str(pair[1]) for each in results for key, pair in each.items()}
    tables = {name: table for name, table in data.tables.items() if name != "cmvn.scp"}
    set_aside(directory, ["frontend.json"])  # no front end makes these features
    DataDir(directory, tables | {"feats.scp": entries, "utt2num_frames": frames}).write(directory)
    write_lines(directory / "frame_shift", [f"{model.pipeline.frame_shift(data_dir):g}"])
    with atomic_path(directory / PCA_FILE) as temporary:
        temporary.write_bytes(encode_array(pca, binary=True))
    archives.remove_superseded(entries.values())
    make_cmvn(directory, directory / "data", fake=False)
    log.info(f"{directory}: {len(pca)} components of the log gammas" + (f", after {append_to}'s" if base else ""))
