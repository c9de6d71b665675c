"""Audio from files and pipes, as one channel of float32 on Kaldi's 16-bit scale."""

import io
import math
import os
import re
import struct
from dataclasses import dataclass
from typing import IO

import numpy as np
import soundfile

from fenone.base.errors import FenoneError
from fenone.base.log import log, warn_once
from fenone.io.streams import Name, is_input_pipe, open_file, read_pipe

_UNKNOWN_SIZE = 0x7FFF0000  # tools that stream a WAV write zero, or a size at least this large
_BLOCK_FRAMES = 1 << 20
_LOWEST_RATE, _HIGHEST_RATE = 100, 1_000_000  # resampling from beyond these would exhaust memory
_LOUDEST = 1e6  # times full scale: room for floats on the 16-bit scale, and power spectra still fit float32
_CHECK_ENTRY = "Check the path, which counts from the current folder and takes no quotes or ~; end a command with |"
_SPHERE_COUNT = re.compile(rb"sample_count -i (\d+)")


class UnusableAudioError(FenoneError):
    """The file is there but holds no usable sound. Corpus-wide work skips and lists such files."""


@dataclass(frozen=True)
class Audio:
    samples: np.ndarray
    rate: int

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


def _warn_cut_off(name: Name, promised: float, found: float) -> None:
    log.warning(f"{name} is cut off: its header promises {promised:.3f} s and it holds {found:.3f} s")


def _mend_wav(file: IO[bytes], name: Name) -> IO[bytes]:
    """Give a streamed WAV its true length, and warn if a WAV is shorter than its header says."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    head, bytes_per_second = file.read(12), 0
    while head[:4] == b"RIFF" and head[8:] == b"WAVE" and len(chunk := file.read(8)) == 8:
        promised, start = struct.unpack("<I", chunk[4:])[0], file.tell()
        if chunk[:4] == b"fmt " and len(body := file.read(12)) == 12:
            bytes_per_second = struct.unpack("<I", body[8:])[0]
        elif chunk[:4] == b"data":
            found = size - start
            if promised == 0 and 0 < found < 1 << 32:
                file.seek(0)
                data = file.read()
                return io.BytesIO(data[: start - 4] + struct.pack("<I", found) + data[start:])
            if found < promised < _UNKNOWN_SIZE and bytes_per_second:
                _warn_cut_off(name, promised / bytes_per_second, found / bytes_per_second)
            break
        file.seek(start + promised + promised % 2)
    file.seek(0)
    return file


def _decode(file: IO[bytes], name: Name) -> tuple[np.ndarray, int]:
    head = file.read(1024)
    sphere = head if head.startswith(b"NIST_1A") else b""
    if b"shorten" in sphere:
        remedy = "Read it through a pipe: sph2pipe -f wav FILE |"
        raise UnusableAudioError("SPHERE compressed with shorten, which needs sph2pipe", name, remedy=remedy)
    mended = _mend_wav(file, name)
    if str(name).lower().endswith(".raw"):  # soundfile would go by this name, and ask for a rate
        mended = io.BytesIO(mended.read())
    by_name = not isinstance(mended, io.BytesIO)  # then libsndfile reads without calling back into Python
    try:
        with soundfile.SoundFile(os.fsencode(file.name) if by_name else mended) as sound:
            blocks = [sound.read(_BLOCK_FRAMES, "float32", always_2d=True)]
            while len(blocks[-1]) == _BLOCK_FRAMES:
                blocks.append(sound.read(_BLOCK_FRAMES, "float32", always_2d=True))
            samples, rate = np.concatenate(blocks), sound.samplerate
    except soundfile.SoundFileError as error:
        cause = f"not readable audio ({getattr(error, 'error_string', str(error)).rstrip('.')})"
        raise UnusableAudioError(cause, name, remedy="Convert it to WAV or FLAC") from error
    if not _LOWEST_RATE <= rate <= _HIGHEST_RATE:
        raise UnusableAudioError(f"a damaged header, with a rate of {rate} Hz", name, remedy="Record or copy it again")
    if (count := _SPHERE_COUNT.search(sphere)) and int(count[1]) > len(samples):
        _warn_cut_off(name, int(count[1]) / rate, len(samples) / rate)
    return samples, rate


def read_audio(name: Name, channel: int = -1) -> Audio:
    """Read a file, or a `str` that ends in `|`. Channel -1 is the only one, or else the first."""
    with io.BytesIO(read_pipe(str(name))) if is_input_pipe(name) else open_file(name, _CHECK_ENTRY) as file:
        samples, rate = _decode(file if file.seekable() else io.BytesIO(file.read()), name)
    if not len(samples):
        raise UnusableAudioError("no samples", name, remedy="Record or copy it again")
    if channel >= samples.shape[1]:
        cause = f"there is no channel {channel} among its {samples.shape[1]}"
        raise FenoneError(cause, name, remedy="Count --channel from 0")
    if channel < 0 and samples.shape[1] > 1:
        warn_once("some audio has several channels; the first is used (see --channel)")
    chosen = samples[:, max(channel, 0)]
    if not -_LOUDEST < chosen.min() <= chosen.max() < _LOUDEST:
        cause = "samples that are not numbers, or far beyond full scale"
        raise UnusableAudioError(cause, name, remedy="Record or copy it again")
    return Audio(chosen * np.float32(32768), rate)


def resample(audio: Audio, rate: int) -> Audio:
    if audio.rate == rate:
        return audio
    from scipy.signal import resample_poly  # a second to import, so only when needed

    common = math.gcd(rate, audio.rate)
    return Audio(resample_poly(audio.samples, rate // common, audio.rate // common).astype(np.float32), rate)
