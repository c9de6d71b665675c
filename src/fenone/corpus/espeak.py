"""Synthetic speech from eSpeak NG, with the times of its words and phones."""

import ctypes
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fenone.base.errors import FenoneError
from fenone.io.audio import Audio

# From speak_lib.h.
_SYNCHRONOUS, _PHONEME_EVENTS, _UTF8 = 2, 1, 1
_RATE, _PITCH = 1, 3
_END_OF_LIST, _WORD, _PHONEME = 0, 1, 7


class _Event(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int) for name in ("type", "message", "text_position", "length", "milliseconds", "sample")),
        ("user_data", ctypes.c_void_p),
        ("name", ctypes.c_char * 8),
    )


_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.POINTER(_Event))


@dataclass(frozen=True)
class Phone:
    name: str
    word: int  # its number in the text, from 0
    start: float  # seconds
    end: float


class Synthesizer:
    """eSpeak NG keeps global state, so make one of these in a process and use it from one thread."""

    def __init__(self) -> None:
        try:
            import espeakng_loader
        except ImportError as error:
            remedy = f"Run {sys.executable} -m pip install espeakng-loader"
            raise FenoneError("eSpeak NG is not installed", remedy=remedy) from error
        self._library = ctypes.CDLL(espeakng_loader.get_library_path())
        self._rate = self._initialize(espeakng_loader.get_data_path())
        self._library.espeak_ng_SetRandSeed(ctypes.c_long(1))  # breathy voices are otherwise seeded by the clock
        self._chunks: list[np.ndarray] = []
        self._events: list[tuple[int, int, int, str]] = []
        self._callback = _Callback(self._receive)
        self._library.espeak_SetSynthCallback(self._callback)

    def _initialize(self, data_path: str) -> int:
        # The library has room for a short path only, so it gets a link.
        self._link_home = tempfile.TemporaryDirectory(prefix="fenone-")
        (link := Path(self._link_home.name) / "espeak-ng-data").symlink_to(data_path)
        return self._library.espeak_Initialize(_SYNCHRONOUS, 0, bytes(link), _PHONEME_EVENTS)

    def _receive(self, samples: Any, count: int, events: Any) -> int:
        if count > 0:
            self._chunks.append(np.ctypeslib.as_array(samples, (count,)).astype(np.float32))
        index = 0
        while (event := events[index]).type != _END_OF_LIST:
            name = event.name.decode() if event.type == _PHONEME else ""
            self._events.append((event.type, event.text_position, event.sample, name))
            index += 1
        return 0

    def speak(self, text: str, voice: str, words_per_minute: int, pitch: int) -> tuple[Audio, list[Phone]]:
        """The speech, and its phones without the pauses. `pitch` is from 0 to 100."""
        library, encoded = self._library, text.encode() + b"\0"
        if library.espeak_SetVoiceByName(voice.encode()):
            raise FenoneError(f"eSpeak NG has no voice '{voice}'", remedy="Choose another")
        library.espeak_SetParameter(_RATE, words_per_minute, 0)
        library.espeak_SetParameter(_PITCH, pitch, 0)
        self._chunks, self._events = [], []
        library.espeak_Synth(encoded, ctypes.c_size_t(len(encoded)), 0, 1, 0, _UTF8, None, None)
        audio = Audio(np.concatenate(self._chunks), self._rate)
        starts, word = [], 0
        for kind, position, sample, name in self._events:
            if kind == _WORD:
                word = len(text[:position].split()) - 1
            elif kind == _PHONEME:
                starts.append((name, word, sample / self._rate))
        ends = [start for _, _, start in starts[1:]] + [audio.seconds]
        return audio, [Phone(*each, end) for each, end in zip(starts, ends, strict=True) if not each[0].startswith("_")]
