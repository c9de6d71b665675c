"""Folders of numbered archives with a manifest: alignments (ali.N.gz) and lattices (lat.N.gz)."""

import filecmp
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.corpus.datadir import write_keyed
from fenone.corpus.loss import check_loss
from fenone.io.atomic import set_aside, staged_directory, write_lines
from fenone.io.formats import manifest_path, read_manifest, write_manifest
from fenone.io.objects import read_integers, read_matrix
from fenone.io.tables import read_objects, write_table
from fenone.io.text import read_keyed
from fenone.lattice.archive import read_lattices
from fenone.lattice.lattice import Lattice
from fenone.system.aligner import Outcome
from fenone.system.model import Model
from fenone.system.shards import Block, Shard, Transforms

_ARCHIVE = {"alignments": "ali.{}.gz", "lattices": "lat.{}.gz"}
_MADE_BY = {"alignments": "steps/align_si.sh", "lattices": "steps/decode.sh"}
_FAILURES = {"alignments": "unaligned.txt", "lattices": "undecoded.txt"}
_CURE = {
    "alignments": "Check that transcripts and audio belong together, widen --retry-beam",
    "lattices": "Check that the grammar is for this data",
}
_SCORE_FILE = re.compile(r"wer_[\d.]+(_[-\d.e]+)?")


def archive_path(directory: Path, kind: str, number: int) -> Path:
    return directory / _ARCHIVE[kind].format(number)


def archive_paths(directory: Path, kind: str, model: Model | None = None) -> list[Path]:
    """The archives of a finished folder. With a `model`, check that their labels are its own."""
    manifest = read_manifest(directory, kind, _MADE_BY[kind])
    if model is not None and manifest["hmms"] != model.hmms.fingerprint():
        raise FenoneError(
            f"the {kind} are of another tree than the model's", directory, remedy=f"Run {_MADE_BY[kind]} again"
        )
    return [archive_path(directory, kind, number) for number in range(1, manifest["jobs"] + 1)]


def forget_scores(directory: Path) -> None:
    """Remove the last scoring's wer_* files, which new lattices or a different grid would leave behind."""
    if manifest_path(directory, "weights").exists():
        for point in read_manifest(directory, "weights", "steps/score_kaldi.sh")["grid"]:
            (directory / f"wer_{Path(str(point)).name}").unlink(missing_ok=True)
        manifest_path(directory, "weights").unlink()


@contextmanager
def archive_folder(directory: Path, kind: str, model: Model, jobs: int, **fields: object) -> Iterator[Path]:
    """Yield a place for a folder's new files. They replace the old ones together, the manifest last."""
    with staged_directory(directory) as staging:
        yield staging
        write_lines(staging / "num_jobs", [str(jobs)])
        old = archive_paths(directory, kind) if manifest_path(directory, kind).exists() else []
        old += [directory / f"trans.{number}" for number in range(1, len(old) + 1)]
        surplus = [path for path in old if not (staging / path.name).exists()]
        names = [archive_path(staging, kind, number).name for number in range(1, jobs + 1)]
        if old and filecmp.cmpfiles(staging, directory, names, shallow=False)[0] != names:
            forget_scores(directory)
            scores = [path.name for path in directory.iterdir() if _SCORE_FILE.fullmatch(path.name)]
            set_aside(directory, ["hyp.txt", "ctm", *scores])
        manifest_path(directory, kind).unlink(missing_ok=True)
    for path in surplus:  # they would be found by ali.*.gz or trans.*
        path.unlink(missing_ok=True)
    write_manifest(directory, kind, jobs=jobs, hmms=model.hmms.fingerprint(), **fields)


def report(outcome: Outcome, kind: str, directory: Path, staging: Path) -> None:
    """Count the utterances of a finished search, and list those that failed."""
    total, verb = outcome.done + len(outcome.failed), "aligned" if kind == "alignments" else "decoded"
    if not outcome.done:
        utterance, reason = outcome.failed[0]
        raise FenoneError(
            f"no utterance could be {verb} ({utterance}: {reason})", directory, remedy="Check the data and the lang"
        )
    check_loss(dict(outcome.failed), total, directory, _CURE[kind], directory / "log" / _FAILURES[kind])
    write_keyed(staging / _FAILURES[kind], dict(outcome.failed))
    doubt = "needed the wider beam" if kind == "alignments" else "ended in no final state"
    log.info(
        f"{verb} {outcome.done} of {total} utterances"
        + (f" ({outcome.doubtful} {doubt})" if outcome.doubtful else "")
        + f"; log-likelihood {outcome.log_likelihood / outcome.frames:.2f} a frame"
    )
    if outcome.failed:
        names = examples((utterance for utterance, _ in outcome.failed), 3)
        log.warning(f"{len(outcome.failed)} not {verb} ({names}); {directory / _FAILURES[kind]} says why")


def write_alignments(directory: Path, shard: Shard, aligned: Iterable[tuple[Block, np.ndarray]]) -> None:
    with write_table(archive_path(directory, "alignments", shard.number)) as write:
        for block, labels in aligned:
            for utterance, span in block.spans():
                if labels[span.start]:
                    write(utterance, labels[span])


def read_alignments(directory: Path, model: Model, wanted: Iterable[str], hint: int = 1) -> dict[str, np.ndarray]:
    """Those of the wanted alignments that exist. Archive `hint` is read first, and others only if needed."""
    paths = archive_paths(directory, "alignments", model)
    missing, found = set(wanted) - read_keyed(directory / _FAILURES["alignments"]).keys(), {}
    for path in paths[hint - 1 :] + paths[: hint - 1]:
        for utterance, labels in read_objects(path, read_integers) if missing else ():
            if utterance in missing:
                model.hmms.check_labels(labels, path)
                found[utterance] = labels
                missing.remove(utterance)
    return found


def alignments_in(directory: Path, model: Model) -> Iterator[tuple[str, np.ndarray]]:
    for path in archive_paths(directory, "alignments", model):
        for utterance, labels in read_objects(path, read_integers):
            yield utterance, model.hmms.check_labels(labels, path)


def lattices_in(directory: Path, model: Model | None = None) -> Iterator[tuple[str, Lattice]]:
    for path in archive_paths(directory, "lattices", model):
        yield from read_lattices(path)


def write_transforms(directory: Path, shard: Shard) -> None:
    """Write trans.N if the shard is adapted, with the identity for a speaker who is not."""
    if shard.transforms:
        identity = np.eye(*next(iter(shard.transforms.values())).shape, dtype=np.float32)
        with write_table(directory / f"trans.{shard.number}") as write:
            for speaker in shard.data.speakers():
                write(speaker, shard.transforms.get(speaker, identity))


def read_transforms(directory: Path) -> Transforms:
    paths = [path for path in sorted(directory.glob("trans.*")) if path.suffix[1:].isdecimal()]
    if not paths:
        raise FenoneError("there are no transforms (trans.1)", directory, remedy="Run steps/decode_fmllr.sh")
    return {speaker: matrix for path in paths for speaker, matrix in read_objects(path, read_matrix)}
