"""An exported model, for programs."""

import dataclasses
import os
from collections.abc import Iterable
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.features.encoder import load_encoder
from fenone.features.options import EncoderOptions
from fenone.recognizer.forced import ForcedAligner
from fenone.recognizer.options import Overrides
from fenone.recognizer.package import load_package
from fenone.recognizer.results import Alignment, Transcript
from fenone.recognizer.sound import Source, hear
from fenone.recognizer.stream import Stream
from fenone.recognizer.transcriber import Transcriber, load_transcriber


class Recognizer:
    """Load it once, and use it from any number of threads.

    `audio` is a file's path, or samples at `rate`: floats within ±1, int16, int32, or bytes of 16-bit PCM.
    """

    def __init__(self, transcriber: Transcriber) -> None:
        self._transcriber, self._frontend = transcriber, transcriber.package.frontend
        self._aligner = ForcedAligner(transcriber.package, adapt=True)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        lm_weight: float | None = None,
        word_penalty: float | None = None,
        beam: float | None = None,
        adapt: bool | None = None,
    ) -> "Recognizer":
        """Read the folder that `fenone export` wrote. The keywords are options of `fenone transcribe`."""
        package = load_package(Path(path))
        _ = package.vocabulary.pronouncer  # so that the folder is never needed again
        if isinstance(package.frontend, EncoderOptions):
            load_encoder(package.frontend)
        settings = package.settings.overridden(Overrides(lm_weight, word_penalty, beam))
        return cls(load_transcriber(dataclasses.replace(package, settings=settings), Path(path), adapt))

    @property
    def rate(self) -> int:
        """The model's own sample rate. Any other is resampled."""
        return round(self._frontend.framing.sample_frequency)

    def transcribe(self, audio: Source, rate: float | None = None, *, channel: int = -1) -> Transcript:
        """The words of one recording, of any length."""
        return self.transcribe_speaker([audio], rate, channel=channel)[0]

    def transcribe_speaker(
        self, recordings: Iterable[Source], rate: float | None = None, *, channel: int = -1
    ) -> list[Transcript]:
        """Recordings of one speaker, which are recognised better together than each alone."""
        if isinstance(recordings, str | bytes | os.PathLike):
            raise FenoneError("this is one recording, not several", remedy="Give a list, or use transcribe")
        return self._transcriber.transcribe([hear(each, self._frontend, rate, channel) for each in recordings])

    def align(self, audio: Source, text: str, rate: float | None = None, *, channel: int = -1) -> Alignment:
        """`text` is the transcript itself, as people write it. If none of it can be aligned, that is an error."""
        if not isinstance(text, str):
            raise FenoneError(f"the transcript is a {type(text).__name__}", remedy="Give its text as a str")
        [alignment] = self._aligner.align([(hear(audio, self._frontend, rate, channel), text)])
        if failed := alignment.failure:
            source = audio if isinstance(audio, str | os.PathLike) else None
            raise FenoneError(failed, source, remedy="Check the audio and its transcript")
        return alignment

    def stream(self, rate: float, *, pause: float = 0.8) -> Stream:
        """For audio that comes in chunks. Words become final after `pause` seconds of quiet."""
        return Stream(self._transcriber, rate, pause)
