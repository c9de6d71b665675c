"""What training does to one shard. Between passes, a shard's alignment is one flat array in a file."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from fenone.base.arrays import add_up, ranges
from fenone.base.records import record
from fenone.features.pipeline import Pipeline
from fenone.gmm.transforms import LdaStats, TransformStats, mllt_stats
from fenone.hmm.hmms import Hmms, enters_phone
from fenone.hmm.tree_stats import TreeStats
from fenone.io.atomic import atomic_path
from fenone.lang.langdir import Lang
from fenone.system.adaptation import alignment_evidence, estimate_transforms
from fenone.system.aligner import Aligner, Outcome
from fenone.system.archives import read_alignments, write_alignments, write_transforms
from fenone.system.model import Model
from fenone.system.options import AlignOptions, FmllrOptions
from fenone.system.retiming import fitted
from fenone.system.shards import Block, Shard, Transforms, blocks


def _file(alignment: Path, shard: Shard) -> Path:
    return alignment / f"{shard.number}.npy"


def _save(alignment: Path, shard: Shard, parts: Iterable[np.ndarray]) -> None:
    labels = np.concatenate(list(parts)).astype(np.int32)
    with atomic_path(_file(alignment, shard)) as temporary, temporary.open("wb") as file:
        np.save(file, labels)


def _aligned(shard: Shard, pipeline: Pipeline, alignment: Path) -> Iterator[tuple[Block, np.ndarray]]:
    """Each block with its labels, which are zero for an utterance that has no alignment."""
    labels, start = np.load(_file(alignment, shard)), 0
    for block in blocks(shard, pipeline):
        yield block, labels[start : (start := start + len(block.features))]


def _without_gaps(block: Block, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The aligned frames, and the offsets of their utterances among them."""
    frames = np.flatnonzero(labels)
    return frames, np.searchsorted(frames, block.offsets)


def _speech_pdfs(model: Model, labels: np.ndarray) -> np.ndarray:
    return np.where(np.isin(model.hmms.phone_of, model.silence), -1, model.hmms.pdf_of)[labels]


def even_labels(lang: Lang, hmms: Hmms, silence: list[int], utterance: str, text: str, frames: int) -> np.ndarray:
    """Every state of the transcript, between two silences, gets an equal share of the frames. Zeros if too few."""
    topology, seed = hmms.topology, zlib.crc32(utterance.encode())
    choices = [lang.pronunciations.get(word, [()]) for word in lang.encode(text)]
    spoken = [phone for n, each in enumerate(choices) for phone in each[(seed + n) % len(each)]]
    for phones in (np.array([*silence, *spoken, *silence]), np.array(spoken or silence)):
        states = ranges(topology.first_state[phones], topology.sizes[phones])
        if len(states) <= frames:
            index = np.arange(frames) * len(states) // frames
            begins = (np.diff(index, prepend=-1) > 0) & (topology.position[states[index]] == 0)
            return hmms.labels(states, 0, 0)[index] + ~begins
    return np.zeros(frames, np.int32)


def align_evenly(shard: Shard, hmms: Hmms, pipeline: Pipeline, lang_dir: Path, alignment: Path) -> Outcome:
    lang, outcome, parts = Lang(lang_dir), Outcome(), []
    silence = lang.phone_list("optional_silence")
    for block in blocks(shard, pipeline):
        for utterance, span in block.spans():
            frames = span.stop - span.start
            parts.append(even_labels(lang, hmms, silence, utterance, shard.data.tables["text"][utterance], frames))
            failure = (utterance, f"its {frames} frames are too few for its transcript")
            outcome += Outcome(1, 0, frames) if parts[-1][0] else Outcome(failed=(failure,))
    _save(alignment, shard, parts)
    return outcome


def import_alignments(shard: Shard, model: Model, pipeline: Pipeline, ali_dir: Path, alignment: Path) -> Outcome:
    found = read_alignments(ali_dir, model, shard.data.utt2spk, shard.number)
    parts, failed = [], []
    for block in blocks(shard, pipeline):
        for utterance, span in block.spans():
            frames = span.stop - span.start
            if utterance in found:
                found[utterance] = fitted(utterance, found[utterance], frames, model.pipeline, pipeline, ali_dir)
            else:
                failed.append((utterance, f"it has no alignment in {ali_dir}"))
            parts.append(found.get(utterance, np.zeros(frames, np.int32)))
    _save(alignment, shard, parts)
    return Outcome(len(found), 0, sum(map(len, found.values())), failed=tuple(failed))


def realign(shard: Shard, model: Model, lang_dir: Path, options: AlignOptions, alignment: Path) -> Outcome:
    aligner = Aligner(shard, model, lang_dir, options)
    _save(alignment, shard, (labels for _, labels in aligner.align()))
    return aligner.outcome


def relabel(shard: Shard, old: Hmms, new: Hmms, pipeline: Pipeline, source: Path, target: Path) -> None:
    parts = []
    for block, labels in _aligned(shard, pipeline, source):
        frames, offsets = _without_gaps(block, labels)
        labels[frames] = new.convert(labels[frames], offsets, old)
        parts.append(labels)
    _save(target, shard, parts)


def export(shard: Shard, pipeline: Pipeline, alignment: Path, directory: Path) -> None:
    write_alignments(directory, shard, _aligned(shard, pipeline, alignment))
    write_transforms(directory, shard)


def tree_stats(
    shard: Shard,
    hmms: Hmms,
    pipeline: Pipeline,
    alignment: Path,
    context_free: tuple[int, ...],
    stream: Callable[[np.ndarray], np.ndarray] | None = None,
) -> TreeStats:
    """Of the features, or of what `stream` makes of each utterance's."""
    parts: list[TreeStats] = []
    for block, labels in _aligned(shard, pipeline, alignment):
        frames, offsets = _without_gaps(block, labels)
        features = block.adapted(shard.transforms)
        if stream is not None:
            features = np.concatenate([stream(features[span]) for _, span in block.spans()])
        labels, features = labels[frames], features[frames]
        left, right = (side * ~np.isin(hmms.phone_of, context_free)[labels] for side in hmms.contexts(labels, offsets))
        parts = [TreeStats.total([*parts, TreeStats.of_frames(hmms.state_of[labels], left, right, features)])]
    return parts[0]


@record
class Counts:
    gaussians: np.ndarray
    transitions: np.ndarray
    log_likelihood: float

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.gaussians + other.gaussians,
            self.transitions + other.transitions,
            self.log_likelihood + other.log_likelihood,
        )


def count(shard: Shard, model: Model, alignment: Path, plain: bool = False) -> Counts:
    """The E step. With `plain`, sum the unadapted features by the posteriors of the adapted ones."""
    gmm, hmms = model.gmm, model.hmms
    stats, total, transitions = gmm.new_stats(), 0.0, []
    for block, labels in _aligned(shard, model.pipeline, alignment):
        observed = block.features if plain else None
        total += gmm.accumulate(stats, block.adapted(shard.transforms), hmms.pdf_of[labels], observed)
        labels = labels[labels > 0]
        transitions.append(hmms.topology.count(hmms.state_of[labels], enters_phone(labels)))
    return Counts(stats, np.sum(transitions, axis=0), total)


def lda(shard: Shard, model: Model, pipeline: Pipeline, alignment: Path) -> LdaStats:
    """Statistics of `pipeline`'s features, with the pdfs of speech as classes."""
    parts = (
        LdaStats.of_frames(block.features, _speech_pdfs(model, labels), model.acoustic.num_pdfs)
        for block, labels in _aligned(shard, pipeline, alignment)
    )
    return add_up(parts)


def mllt(shard: Shard, model: Model, alignment: Path) -> TransformStats:
    parts = (
        mllt_stats(model.gmm, block.features, _speech_pdfs(model, labels))
        for block, labels in _aligned(shard, model.pipeline, alignment)
    )
    return add_up(parts)


def fmllr(shard: Shard, model: Model, alignment: Path, options: FmllrOptions) -> Transforms:
    evidence = ((block, alignment_evidence(labels)) for block, labels in _aligned(shard, model.pipeline, alignment))
    return estimate_transforms(shard, model, evidence, options)
