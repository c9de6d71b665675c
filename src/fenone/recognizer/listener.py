"""From frames to scores, for a speaker whom the model has never heard."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenone.base.arrays import add_up, offsets_of
from fenone.features.transforms import transform, widened
from fenone.gmm.gmm import Gmm
from fenone.gmm.transforms import Posteriors, TransformStats, estimate_transform, fmllr_stats
from fenone.recognizer.means import Conditions, speaker_stats
from fenone.recognizer.pauses import Pauses
from fenone.recognizer.sound import Frames
from fenone.search.boundaries import split_scores
from fenone.system.adaptation import Evidence
from fenone.system.gamma import GammaLayer
from fenone.system.model import Model

BATCH = 90.0  # seconds of a speaker's pieces that share a transform
_PRIOR_FRAMES = 100.0  # of the training speakers, which steady a transform from little speech
_SILENCE_WEIGHT = 0.01
_SWEEPS = 40


@dataclass(frozen=True)
class Heard:
    """A piece as a model takes it."""

    features: np.ndarray
    gains: np.ndarray | None  # of a boundary penalty


@dataclass
class Voice:
    """What is known of a speaker from earlier pieces."""

    cmvn: np.ndarray | float = 0.0
    fmllr: TransformStats | None = None
    matrix: np.ndarray | None = None


def without_gammas(model: Model) -> Model:
    """The model under all gamma layers. They know only the words of their graph, so it aligns and adapts for them."""
    while isinstance(layer := model.acoustic, GammaLayer):
        twin = model.unadapted.below if isinstance(model.unadapted, GammaLayer) else None
        model = dataclasses.replace(model, hmms=layer.graph.hmms, acoustic=layer.below, unadapted=twin, boundaries=None)
    return model


def scaled(stats: TransformStats, count: float) -> TransformStats:
    share = count / stats.count
    return TransformStats(count, share * stats.linear, share * stats.quadratic)


class Listener:
    def __init__(self, model: Model, conditions: Conditions | None) -> None:
        self.model, self.conditions = model, conditions
        self.pauses = Pauses(model.pipeline.frame_shift(), not (conditions and conditions.has_muted))

    def batches(self, pieces: Sequence[Frames]) -> list[slice]:
        """Runs of neighbours, of about equal length."""
        edges = offsets_of(list(map(len, pieces)))
        count = math.ceil(edges[-1] / self.pauses.count(BATCH))
        cuts = {*edges.searchsorted(np.linspace(0, edges[-1], count + 1)).tolist()}
        return list(itertools.starmap(slice, itertools.pairwise(sorted(cuts))))

    def prepare(self, features: np.ndarray, stats: np.ndarray) -> Heard:
        model, penalty = self.model, self.model.boundaries
        if penalty is None:
            return Heard(model.pipeline.apply(features, stats), None)
        odds = np.zeros(len(features), np.float32)
        if penalty.detector and penalty.scale:
            odds = penalty.detector.log_odds(penalty.detector.pipeline.apply(features, stats))
        return Heard(model.pipeline.apply(features, stats), penalty.gains(odds, model.acoustic.subsampling))

    def hear(self, pieces: Sequence[Frames], voice: Voice) -> list[Heard]:
        stats = speaker_stats(self.conditions, [piece.features for piece in pieces], voice.cmvn)
        return [self.prepare(piece.features, own) for piece, own in zip(pieces, stats, strict=True)]

    def scores(self, heard: Heard, matrix: np.ndarray | None, pdfs: np.ndarray | None = None) -> np.ndarray:
        """For the search: with a boundary penalty, each pdf has two columns."""
        model = self.model
        if matrix is None:
            scores = model.speaker_independent.scores(heard.features, pdfs)
        else:
            scores = model.acoustic.scores(transform(heard.features, matrix), pdfs)
        return split_scores(scores, heard.gains) if model.boundaries and heard.gains is not None else scores

    @functools.cached_property
    def _label_weights(self) -> np.ndarray:
        return np.where(np.isin(self.model.hmms.phone_of, self.model.silence), _SILENCE_WEIGHT, 1.0)

    @functools.cached_property
    def _plain(self) -> Gmm:
        return self.model.unadapted if isinstance(self.model.unadapted, Gmm) else self.model.gmm

    @functools.cached_property
    def _prior(self) -> TransformStats:
        """The statistics that frames drawn from the unadapted Gaussians would give."""
        gmm, plain, pdf_weights = self.model.gmm, self._plain, np.zeros(self.model.gmm.num_pdfs)
        pdf_weights[self.model.hmms.pdf_of[1:]] = self._label_weights[1:]
        shares = (gmm.weights * pdf_weights[gmm.pdf] * np.diff(gmm.offsets)[gmm.pdf]).astype(np.float32)
        precisions, size = shares[:, None] / gmm.variances, gmm.dimension
        means = np.column_stack((plain.means, np.ones(len(shares), np.float32)))
        quadratic = np.stack([(means.T * precisions[:, d]) @ means for d in range(size)]).astype(float)
        quadratic[:, range(size), range(size)] += precisions.T @ plain.variances
        linear = ((precisions * gmm.means).T @ means).astype(float)
        return scaled(TransformStats(float(shares.sum()), linear, quadratic), _PRIOR_FRAMES)

    def adapted(self, evidence: Sequence[tuple[Heard, Evidence]], voice: Voice, matrix: np.ndarray | None) -> Voice:
        """The voice with a new fMLLR transform. The one so far, if any, helps to judge the frames."""
        gmm, parts = self.model.gmm, [voice.fmllr] if voice.fmllr else []
        for heard, (frames, labels, weights) in evidence:
            posteriors = Posteriors(frames, self.model.hmms.pdf_of[labels], weights * self._label_weights[labels])
            judge, judged = (
                (self._plain, heard.features) if matrix is None else (gmm, transform(heard.features, matrix))
            )
            parts.append(fmllr_stats(gmm, gmm.own_columns(heard.features), posteriors, judge, gmm.own_columns(judged)))
        if not evidence:
            return voice
        stats = add_up(parts)
        found = estimate_transform(stats + self._prior, _SWEEPS)
        return Voice(voice.cmvn, stats, matrix if found is None else widened(found, evidence[0][0].features.shape[1]))
