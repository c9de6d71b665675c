"""Audio from files and pipes, as one channel of float32 on Kaldi's 16-bit scale."""

import io
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import soundfile

from fenone.base import limits
from fenone.base.errors import FenoneError
from fenone.base.log import log, warn_once
from fenone.io.audio_headers import UNKNOWN_SIZE, Container, examine
from fenone.io.foreign import foreign_kind
from fenone.io.streams import CHECK_ENTRY, Name, is_input_pipe, open_file, read_pipe

_BLOCK_SAMPLES = 1 << 20
_UNKNOWN_FRAMES = 1 << 60
_MP3_BITRATE_RANGE = 64  # above the highest bit rate over the lowest
_LOWEST_RATE, _HIGHEST_RATE = 100, 1_000_000  # resampling from beyond these would exhaust memory
_LOUDEST = 1e6  # times full scale: room for floats on the 16-bit scale, and power spectra still fit float32
_AGAIN = "Record or copy it again"
_FAINT = 0.01  # of the loudest channel's peak
# Of these formats, libsndfile tells only its log that the header promises more bytes than there are.
_LOGGED_ONLY = ("AIFF", "AU", "RF64", "W64")
_SHOULD_BE = re.compile(r"(\d+) \(should be (\d+)\)")


class UnusableAudioError(FenoneError):
    """The file is there but holds no usable sound. Corpus-wide work skips and lists such files."""


@dataclass(frozen=True)
class Audio:
    samples: np.ndarray
    rate: int

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


class _Sequential(soundfile.SoundFile):
    """soundfile seeks after each read, which fails in a FLAC of unknown length and drops a few frames of an MP3."""

    def seekable(self) -> bool:
        return False


class _Endless(io.BytesIO):
    """Claims to be far longer than it is. libsndfile stops at the length that it guesses from an MP3's first frame."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._claimed = _MP3_BITRATE_RANGE * len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return super().seek(self._claimed + offset) if whence == io.SEEK_END else super().seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        if self.tell() + len(buffer) == self._claimed:  # the decoder looks for a tag at the end
            buffer[:] = bytes(len(buffer))
            return len(buffer)
        return super().readinto(buffer)


def _source(container: Container, name: Name) -> IO[bytes] | bytes:
    file = container.file
    if container.endless:
        return _Endless(file.read())
    if str(name).lower().endswith(".raw"):  # soundfile would go by this name, and ask for a rate
        return io.BytesIO(file.read())
    # By name, libsndfile reads without calling back into Python.
    return file if isinstance(file, io.BytesIO) else os.fsencode(file.name)


def _blocks(sound: soundfile.SoundFile, name: Name) -> Iterator[np.ndarray]:
    """[frames, channels] arrays, up to the end or to the first damage."""
    done, size = 0, max(1, min(_BLOCK_SAMPLES // sound.channels, sound.frames + 1))
    while True:
        block = np.empty((size, sound.channels), np.float32)
        try:
            count = len(sound.read(out=block))
        except soundfile.SoundFileError:
            if not (count := min(sound.tell() - done, size)) and not done:
                raise
            yield block[: max(count, 0)]
            if sound.frames >= _UNKNOWN_FRAMES:  # no promise of a length will show it
                log.warning(f"{name} is cut off or damaged after {(done + count) / sound.samplerate:.3f} s")
            return
        limits.RECORDING.check(done := done + count, "its length", name)
        yield block[:count]
        if count < size:
            return


def _promised(sound: soundfile.SoundFile, container: Container, found: int) -> float:
    """The samples that the header promises; 0 if it cannot tell."""
    if container.promised:
        return round(container.promised * sound.samplerate)
    if sound.format in _LOGGED_ONLY and (sizes := _SHOULD_BE.search(sound.extra_info)):
        return found * int(sizes[1]) / max(int(sizes[2]), 1) if int(sizes[1]) < UNKNOWN_SIZE else 0
    return 0 if container.endless or sound.frames >= _UNKNOWN_FRAMES else sound.frames


def _check_header(sound: soundfile.SoundFile, container: Container, name: Name, channel: int) -> None:
    if not _LOWEST_RATE <= sound.samplerate <= _HIGHEST_RATE:
        raise UnusableAudioError(f"a damaged header, with a rate of {sound.samplerate} Hz", name, remedy=_AGAIN)
    if channel >= sound.channels:
        cause = f"there is no channel {channel} among its {sound.channels}"
        raise FenoneError(cause, name, remedy="Count --channel from 0")
    if not container.endless and sound.frames < _UNKNOWN_FRAMES:
        limits.RECORDING.check(sound.frames, "its length", name)


def _channel(sound: soundfile.SoundFile, container: Container, name: Name, channel: int) -> Iterator[Audio]:
    _check_header(sound, container, name, channel)
    rate, found, peak, peak_of_all = sound.samplerate, 0, 0.0, 0.0
    is_guess = channel < 0 and sound.channels > 1
    for block in filter(len, _blocks(sound, name)):
        chosen = block[:, max(channel, 0)]
        if not -_LOUDEST < chosen.min() <= (top := chosen.max()) < _LOUDEST:
            raise UnusableAudioError("samples that are not numbers, or far beyond full scale", name, remedy=_AGAIN)
        if is_guess:
            warn_once("some audio has several channels; the first is used (see --channel)")
            peak, peak_of_all = max(peak, top), max(peak_of_all, block.max())
        found += len(chosen)
        yield Audio(chosen * np.float32(32768), rate)
    if not found:
        raise UnusableAudioError("no samples", name, remedy=_AGAIN)
    if (promised := _promised(sound, container, found)) > found:
        log.warning(f"{name} is cut off: its header promises {promised / rate:.3f} s and it holds {found / rate:.3f} s")
    elif container.doubt:
        log.warning(f"{name} {container.doubt} ({found / rate:.3f} s are read)")
    if peak < _FAINT * peak_of_all:
        log.warning(f"{name}: its first channel is nearly silent, and another is not (see --channel)")


def _unshortened(packed: bytes, name: Name) -> Container:
    from fenone.io.shorten import ShortenError, plain_sphere  # this imports numba

    try:
        plain, fails_checksum = plain_sphere(packed, name)
    except ShortenError as error:
        raise UnusableAudioError(error.cause, name, remedy=error.remedy) from None
    container = examine(io.BytesIO(plain), plain[:1024])
    container.doubt = "may be damaged: its samples do not add up to its header's checksum" if fails_checksum else ""
    return container


def _decode(file: IO[bytes], name: Name, channel: int) -> Iterator[Audio]:
    head = file.read(1024)
    is_shortened = head.startswith(b"NIST_1A") and b"embedded-shorten" in head
    container = _unshortened(head + file.read(), name) if is_shortened else examine(file, head)
    try:
        with _Sequential(_source(container, name)) as sound:
            yield from _channel(sound, container, name, channel)
    except soundfile.SoundFileError as error:
        cause = f"not readable audio ({getattr(error, 'error_string', str(error)).rstrip('.')})"
        cause += f"; it {container.doubt}" if container.doubt else ""
        unknown = UnusableAudioError(cause, name, remedy="Convert it to WAV or FLAC")
        raise foreign_kind(head, name, UnusableAudioError) or unknown from error


def audio_blocks(name: Name, channel: int = -1) -> Iterator[Audio]:
    """What `read_audio` gives, in blocks of at most 2^20 samples. There is at least one, and none is empty."""
    with io.BytesIO(read_pipe(str(name))) if is_input_pipe(name) else open_file(name, CHECK_ENTRY) as file:
        yield from _decode(file if file.seekable() else io.BytesIO(file.read()), name, channel)


def read_audio(name: Name, channel: int = -1) -> Audio:
    """Read a file, or a `str` that ends in `|`. Channel -1 is the only one, or else the first."""
    first, *rest = audio_blocks(name, channel)
    return Audio(np.concatenate([each.samples for each in (first, *rest)]), first.rate) if rest else first


def resample(audio: Audio, rate: int) -> Audio:
    if audio.rate == rate:
        return audio
    limits.RECORDING.check(round(audio.seconds * rate), f"its length at {rate} Hz")
    from scipy.signal import resample_poly  # a second to import, so only when needed

    common = math.gcd(rate, audio.rate)
    return Audio(resample_poly(audio.samples, rate // common, audio.rate // common).astype(np.float32), rate)
