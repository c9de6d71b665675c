"""Sound and pictures as data: URLs."""

import base64
import io

import numpy as np
import soundfile
from matplotlib.image import imsave
from numpy.lib.stride_tricks import sliding_window_view

from fenone.io.audio import Audio

_WINDOW, _FFT_SIZE, _MOST_COLUMNS, _DECIBELS = 0.008, 256, 1200, 55


def data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def sound(audio: Audio) -> str:
    """With its peak a little under full scale. FLAC would be smaller, but Chromium cannot seek in a short one."""
    buffer, peak = io.BytesIO(), max(float(np.abs(audio.samples).max()), 1.0)
    soundfile.write(buffer, audio.samples * (0.9 / peak), audio.rate, "PCM_16", format="WAV")
    return data_url("audio/wav", buffer.getvalue())


def shades(values: np.ndarray, colours: str, kind: str = "png") -> str:
    """A pixel for each of [rows, columns] values from 0 to 1."""
    buffer = io.BytesIO()
    imsave(buffer, values, 0, 1, colours, kind)
    return data_url(f"image/{kind}", buffer.getvalue())


def spectrogram(audio: Audio) -> str:
    """A wide-band one, of audio at no more than 16 kHz."""
    size = max(round(_WINDOW * audio.rate), 4)
    emphasised = np.pad(np.diff(audio.samples, prepend=audio.samples[0]), size // 2)
    frames = sliding_window_view(emphasised, size)
    frames = frames[np.linspace(0, len(frames) - 1, min(len(frames), _MOST_COLUMNS)).astype(int)]
    level = 20 * np.log10(np.abs(np.fft.rfft(frames * np.hanning(size), _FFT_SIZE)) + 1e-3)
    top = max(np.quantile(level, 0.999), 0)
    return shades(1 + (level.T[::-1] - top) / _DECIBELS, "Greys", "jpeg")
