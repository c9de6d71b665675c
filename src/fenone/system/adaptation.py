"""Each speaker's fMLLR transform, from alignments or lattices."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from fenone.base.arrays import add_up, ranges
from fenone.base.errors import examples
from fenone.base.log import log
from fenone.features.transforms import widened
from fenone.gmm.gmm import Gmm
from fenone.gmm.transforms import Posteriors, TransformStats, estimate_transform, fmllr_stats
from fenone.lattice.lattice import Lattice
from fenone.system.model import Model
from fenone.system.options import FmllrOptions
from fenone.system.shards import Block, Shard, Transforms

Evidence = tuple[np.ndarray, np.ndarray, np.ndarray]  # frames in order, their labels, and weights

_SWEEPS = 40
_LEAST_POSTERIOR = 0.01


def alignment_evidence(labels: np.ndarray) -> Evidence:
    frames = np.flatnonzero(labels)
    return frames, labels[frames], np.ones(len(frames))


def lattice_evidence(lattice: Lattice, acoustic_scale: float, first_frame: int) -> Evidence:
    """The posterior of each label on each frame."""
    posteriors, lengths = (lattice.arc_posteriors(lattice.arc_costs(acoustic_scale)), np.diff(lattice.label_offsets))
    frames, span = ranges(lattice.state_frames()[lattice.source], lengths), int(lattice.labels.max()) + 1
    keys, groups = np.unique(frames * span + lattice.labels, return_inverse=True)
    weights = np.bincount(groups, posteriors.repeat(lengths))
    keys, weights = keys[weights > _LEAST_POSTERIOR], weights[weights > _LEAST_POSTERIOR]
    return first_frame + keys // span, keys % span, weights


def estimate_transforms(
    shard: Shard, model: Model, evidence: Iterable[tuple[Block, Evidence]], options: FmllrOptions
) -> Transforms:
    """New transforms of the plain features. The shard's present ones, if any, help to judge the frames."""
    gmm, hmms = model.gmm, model.hmms
    judge = model.unadapted if isinstance(model.unadapted, Gmm) and shard.transforms is None else gmm
    label_weights = np.where(np.isin(hmms.phone_of, model.silence), options.silence_weight, 1.0)
    width = gmm.dimension

    def parts() -> Iterator[tuple[str, TransformStats]]:
        nonlocal width
        for block, (frames, labels, weights) in evidence:
            width, weights = block.features.shape[1], weights * label_weights[labels]
            plain, judged = (gmm.own_columns(each) for each in (block.features, block.adapted(shard.transforms)))
            for speaker, span in block.speaker_spans():
                mine = (span.start <= frames) & (frames < span.stop) & (weights > 0)
                posteriors = Posteriors(frames[mine] - span.start, hmms.pdf_of[labels[mine]], weights[mine])
                yield speaker, fmllr_stats(gmm, plain[span], posteriors, judge, judged[span])

    transforms = {}
    for speaker, group in itertools.groupby(parts(), key=lambda part: part[0]):
        stats = add_up(each for _, each in group)
        enough = stats.count >= max(options.fmllr_min_count, 1)
        if enough and (matrix := estimate_transform(stats, _SWEEPS)) is not None:
            transforms[speaker] = widened(matrix, width)
    return transforms


def report_adaptation(shards: Iterable[Shard], adapted: Iterable[str]) -> None:
    speakers = {speaker for shard in shards for speaker in shard.data.utt2spk.values()}
    if left := sorted(speakers - set(adapted)):
        log.warning(
            f"{len(left)} of {len(speakers)} speakers have too little speech and are not adapted: {examples(left)}"
        )
    else:
        log.info(f"adapted to all {len(speakers)} speakers")
