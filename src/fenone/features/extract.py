"""Features of the utterances that a wav.scp, and perhaps a segments file, describe."""

from collections.abc import Iterator, Sequence

import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.log import advance, warn_once
from fenone.corpus.datadir import DataDir
from fenone.corpus.segments import Segment, parse_segment
from fenone.features.frontend import compute_features
from fenone.features.options import AudioOptions, Frontend
from fenone.io.audio import Audio, UnusableAudioError, read_audio, resample
from fenone.io.streams import Name
from fenone.io.text import line_of


class Extractor:
    """Computes features, and notes in `skipped` why an utterance gave none."""

    def __init__(self, options: Frontend, audio: AudioOptions, wav_scp: Name, permissive: bool = False) -> None:
        self._options, self._audio, self._wav_scp, self._permissive = options, audio, wav_scp, permissive
        self.skipped: dict[str, str] = {}
        self.seconds: dict[str, float] = {}

    def _load(self, entry: str) -> Audio:
        if not entry:
            raise FenoneError("no file or command follows the id", remedy="Add one")
        audio, framing = read_audio(entry, self._audio.channel), self._options.framing
        rate = round(framing.sample_frequency)
        if audio.rate != rate:
            upsampling = audio.rate < rate
            if not (framing.allow_upsample if upsampling else framing.allow_downsample):
                cause = f"its rate is {audio.rate} Hz, not {rate} Hz"
                raise FenoneError(cause, entry, remedy="Set --sample-frequency, or allow resampling")
            missing = f"; the band above {audio.rate // 2} Hz is missing from it" if upsampling else ""
            warn_once(f"audio at {audio.rate} Hz is resampled to {rate} Hz{missing}")
        return resample(audio, rate)

    def _features(self, utterance: str, audio: Audio, segment: Segment | None) -> np.ndarray:
        if segment is not None:
            if not segment.fits(audio.seconds):
                raise UnusableAudioError(f"its segment lies past the recording's {audio.seconds:.2f} s")
            first, last = (round(min(time, audio.seconds) * audio.rate) for time in (segment.start, segment.end))
            audio = Audio(audio.samples[first:last], audio.rate)
        features = compute_features(audio.samples, self._options, utterance)
        if not len(features) or audio.seconds < self._audio.min_duration:
            raise UnusableAudioError(f"too short ({audio.seconds:.3f} s)")
        self.seconds[utterance] = audio.seconds
        return features

    def recording(
        self, key: str, entry: str, utterances: Sequence[tuple[str, Segment | None]]
    ) -> Iterator[tuple[str, np.ndarray]]:
        """Read one recording, and yield the features of its utterances."""
        try:
            audio = self._load(entry)
        except FenoneError as error:
            cause = (f"{error.file}: " if error.file else "") + error.cause
            if not (self._permissive or isinstance(error, UnusableAudioError)):
                line = line_of(key, self._wav_scp)
                raise FenoneError(f"'{key}': {cause}", self._wav_scp, line, remedy=error.remedy) from error
            self.skipped |= {utterance: cause for utterance, _ in utterances}
            advance("utterances", len(utterances))
            return
        for utterance, segment in utterances:
            try:
                yield utterance, self._features(utterance, audio, segment)
            except UnusableAudioError as error:
                self.skipped[utterance] = error.cause
            advance("utterances")

    def data_dir(self, data: DataDir) -> Iterator[tuple[str, np.ndarray]]:
        recordings: dict[str, list[tuple[str, Segment | None]]] = {}
        for utterance in data.utt2spk:
            try:
                segment = parse_segment(data.tables["segments"][utterance]) if "segments" in data.tables else None
            except ValueError as error:
                path = data.path / "segments"
                raise FenoneError(f"the line {error}", path, line_of(utterance, path), remedy="Correct it") from None
            recordings.setdefault(data.recording_of(utterance), []).append((utterance, segment))
        for name in ("utt2warp", "spk2warp"):
            if (data.path / name).exists():
                warn_once(f"{data.path / name} is not used: --vtln-warp applies to every utterance")
        for key, utterances in recordings.items():
            yield from self.recording(key, data.tables["wav.scp"][key], utterances)
