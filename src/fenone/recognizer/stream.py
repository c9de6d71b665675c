"""Recognition of audio as it arrives.

The utterance under way is searched as its frames come, for a partial result. When a pause ends it, it is recognised
again as a recording would be, with its whole mean and with adaptation, and those words are final.
"""

import dataclasses

import numpy as np

from fenone.base.errors import FenoneError
from fenone.features.options import EncoderOptions
from fenone.features.pipeline import Pipeline
from fenone.features.transforms import cmvn_stats
from fenone.nnet.network import Network, NetworkScores
from fenone.recognizer.listener import BATCH, Heard, Voice, scaled
from fenone.recognizer.means import speaker_stats
from fenone.recognizer.pauses import LONGEST, MARGIN, REACH
from fenone.recognizer.results import Transcript, Word
from fenone.recognizer.sound import Ear, Frames, Samples, as_samples
from fenone.recognizer.transcriber import Transcriber
from fenone.scoring.ctm import time_words
from fenone.search.decoder import Decoder
from fenone.system.acoustic import labels_by_frame
from fenone.system.ensemble import Ensemble
from fenone.system.gamma import GammaLayer
from fenone.system.model import Model

_STEP = 0.1  # seconds between looks for the end of an utterance
_REMEDY = "Use transcribe, or export a GMM, an MLP or a TDNN"


def _reach(pipeline: Pipeline, network: Network | None) -> int:
    """How many frames on either side a frame's score can depend on."""
    if isinstance(pipeline.frontend, EncoderOptions):
        raise FenoneError("a pretrained encoder needs whole utterances, so it cannot stream", remedy=_REMEDY)
    deltas, splice = pipeline.deltas, pipeline.splice
    reach = max((_reach(part, None) for _, part in pipeline.parts or ()), default=0)
    reach += deltas.delta_order * deltas.delta_window if deltas else 0
    reach += max(splice.left_context, splice.right_context) if splice else 0
    if network is None:
        return reach
    shape = network.options
    if shape.network not in ("mlp", "tdnn"):
        raise FenoneError(f"a {shape.network} needs whole utterances, so it cannot stream", remedy=_REMEDY)
    steps = 1 + (sum(shape.layer_dilations) if shape.network == "tdnn" else 0)
    return reach + max(shape.left_context, shape.right_context) + shape.stride * steps


def context_of(model: Model) -> int:
    """The same for a whole model, in rows of scores."""
    if isinstance(acoustic := model.acoustic, GammaLayer):
        raise FenoneError("a gamma layer needs whole utterances, so it cannot stream", remedy=_REMEDY)
    parts = [each.acoustic for each in acoustic.members] if isinstance(acoustic, Ensemble) else [acoustic]
    reach = max(_reach(model.pipeline, each.network if isinstance(each, NetworkScores) else None) for each in parts)
    if model.boundaries and model.boundaries.scale and (detector := model.boundaries.detector):
        reach = max(reach, _reach(detector.pipeline, detector.network) + acoustic.subsampling)
    return -(-reach // acoustic.subsampling)


class _Partial:
    """The search of the utterance under way."""

    def __init__(self, transcriber: Transcriber) -> None:
        self._transcriber, self._listener, self._decoder = transcriber, transcriber.listener, Decoder(transcriber.graph)
        self._context, self._stride = context_of(self._listener.model), self._listener.model.acoustic.subsampling
        self._scores, self._stats = np.zeros((0, 0), np.float32), np.zeros(0)
        self._searched, self._begun = (
            np.zeros((0, 2)),
            0,
        )  # the spans of the frames so far, and their count at the start

    def _rows(self, speech: Frames, voice: Voice, first: int, stop: int) -> np.ndarray:
        start = max(first - self._context, 0)
        heard = self._listener.prepare(speech.features[start * self._stride :], self._stats)
        rows = slice(first - start, stop - start)
        if isinstance(self._listener.model.acoustic, NetworkScores | Ensemble):
            return self._listener.scores(heard, voice.matrix)[rows]
        return self._listener.scores(
            Heard(heard.features[rows], None if heard.gains is None else heard.gains[rows]), voice.matrix
        )

    def words(self, speech: Frames, voice: Voice) -> list[Word]:
        package, decoder, stride = self._transcriber.package, self._decoder, self._stride
        options, done, ready = (
            package.settings.decode,
            len(self._searched) // stride,
            len(speech) // stride - self._context,
        )
        if ready <= 0:
            return []
        # Each time that the speech has doubled, its mean is better known, and it is worth starting again.
        if (
            len(speech) > 2 * self._begun
            or ready < done
            or not np.array_equal(speech.spans[: done * stride], self._searched)
        ):
            done, self._begun = 0, len(speech)
            [self._stats] = speaker_stats(package.conditions, [speech.features], voice.cmvn)
        if ready > done:
            rows = self._rows(speech, voice, done, ready)
            if ready > len(self._scores):
                self._scores = np.resize(self._scores, (2 * ready, rows.shape[1]))
            self._scores[done:ready], self._searched = rows, speech.spans[: ready * stride]
            scores = self._scores[:ready]
            if not (decoder.extend(scores, options) if done else decoder.search(scores, options.acwt, options)):
                self._begun = 0
                return []
        path = decoder.best_path(ended=False)
        labels = labels_by_frame(path.labels, stride)
        timed = time_words(path.words.tolist(), labels, package.model.hmms, package.vocabulary.pronunciations)
        return self._transcriber.spelled(timed, speech)


class Stream:
    """One speaker's audio, for one thread at a time. The final words do not depend on the sizes of the chunks."""

    def __init__(self, transcriber: Transcriber, rate: float, pause: float) -> None:
        if not pause > 0:
            raise FenoneError(f"the pause is {pause}", remedy="Give seconds above 0")
        self._transcriber, self._partial, self._pauses = transcriber, _Partial(transcriber), transcriber.listener.pauses
        self._ear, self._pause, self._voice = Ear(transcriber.package.frontend, rate), min(pause, LONGEST), Voice()
        self._pending, self._looked = self._ear.feed(np.zeros(0, np.float32)), 0
        self._final: list[Word] = []
        self._finished = False

    def _commit(self, frames: Frames) -> None:
        if not (pieces := self._pauses.pieces(self._pauses.speech(frames))):
            return
        found, voice = self._transcriber.batch(pieces, self._voice)
        self._final += [word for words in found for word in words]
        # Only so much of the past counts, so that the voice can change.
        most, cmvn = self._pauses.count(BATCH), voice.cmvn + sum(cmvn_stats(piece.features) for piece in pieces)
        fmllr = voice.fmllr and scaled(voice.fmllr, min(voice.fmllr.count, most))
        self._voice = dataclasses.replace(voice, cmvn=cmvn * min(1, most / np.asarray(cmvn)[0, -1]), fmllr=fmllr)

    def _end_of_utterance(self, frames: Frames) -> int:
        """How many of these frames are done with."""
        pauses, audible = self._pauses, self._pauses.audible(frames)
        if not len(loud := audible.spans[pauses.active(audible), 1]):
            return max(len(frames) - pauses.count(REACH), 0)
        if frames.spans[-1, 1] - loud[-1] >= self._pause:
            return len(frames) - pauses.count(min(MARGIN, self._pause / 2))  # the next word may have begun softly
        longest = pauses.count(LONGEST)
        return pauses.quietest(frames, longest // 2, len(frames)) if len(frames) >= longest else 0

    def _take(self, pending: Frames) -> None:
        step = self._pauses.count(_STEP)
        while self._looked + step <= len(pending):
            self._looked += step
            if done := self._end_of_utterance(pending[: self._looked]):
                self._commit(pending[:done])
                pending, self._looked = pending[done:], self._looked - done
        self._pending = pending

    @property
    def final(self) -> Transcript:
        """The words that will not change."""
        return Transcript(tuple(self._final), self._ear.duration)

    def feed(self, samples: Samples) -> Transcript:
        """Returns all the words so far. Those without a confidence may still change."""
        if self._finished:
            raise FenoneError("the stream is finished", remedy="Open another")
        self._take(Frames.joined([self._pending, self._ear.feed(as_samples(samples))]))
        partial = self._partial.words(self._pauses.speech(self._pending), self._voice)
        return Transcript((*self._final, *partial), self._ear.duration)

    def finish(self) -> Transcript:
        """End the audio, and return all its words."""
        if not self._finished:
            self._finished = True
            self._commit(self._ear.finish([self._pending]))
        return self.final
