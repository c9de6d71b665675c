"""What an audio file's container says of its length, which libsndfile passes over or takes on trust."""

import io
import re
import struct
from dataclasses import dataclass
from typing import IO

UNKNOWN_SIZE = 0x7FFF0000  # tools that stream a file write zero, or a size at least this large
_SPHERE_COUNT = re.compile(rb"sample_count -i (\d{1,18})\s")
_SPHERE_RATE = re.compile(rb"sample_rate -i ([1-9]\d{0,8})\s")
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_TAGS = (b"ID3", b"TAG", b"APETAGEX")
_LEAST_SURPLUS = 1024  # bytes; fewer after a WAV's data are padding


@dataclass
class Container:
    file: IO[bytes]  # to decode: the original, or a mended copy
    promised: float = 0.0  # seconds, if the header gives more than is there
    doubt: str = ""
    endless: bool = False  # an MP3 that does not state its length


def _is_more_audio(file: IO[bytes], position: int, size: int) -> bool:
    """Whether what follows a WAV's data is neither another chunk, nor a tag, nor padding."""
    file.seek(position)
    rest = file.read(1 << 16).lstrip(b"\0")
    is_chunk = len(rest) >= 8 and _CHUNK_NAME.match(rest) and struct.unpack("<I", rest[4:8])[0] <= size - position
    return bool(rest) and not rest.startswith(_TAGS) and (not is_chunk or rest.startswith(b"RIFF"))


def _wav(file: IO[bytes], size: int) -> Container:
    bytes_per_second = 0
    file.seek(4)
    whole = struct.unpack("<I4x", file.read(8))[0] + 8 == size
    while len(chunk := file.read(8)) == 8 and _CHUNK_NAME.match(chunk):
        promised, start = struct.unpack("<I", chunk[4:])[0], file.tell()
        if chunk[:4] == b"fmt " and len(body := file.read(12)) == 12:
            bytes_per_second = struct.unpack("<I", body[8:])[0]
        elif chunk[:4] == b"data":
            found = size - start
            if promised == 0 and 0 < found < 1 << 32 and (not whole or _is_more_audio(file, start, size)):
                file.seek(0)
                data = file.read()
                return Container(io.BytesIO(data[: start - 4] + struct.pack("<I", found) + data[start:]))
            if found < promised < UNKNOWN_SIZE and bytes_per_second:
                return Container(file, promised / bytes_per_second)
            if found - promised >= _LEAST_SURPLUS and _is_more_audio(file, start + promised, size):
                cause = "the header is wrong, or files were joined with cat"
                return Container(file, doubt=f"has {found - promised} bytes after its audio: {cause}")
            break
        file.seek(start + promised + promised % 2)
    return Container(file)


def _ogg(file: IO[bytes], size: int) -> Container:
    """Ogg states no length, but marks its last page."""
    position, ended = 0, False
    while file.seek(position) < size and len(page := file.read(27)) == 27 and page.startswith(b"OggS"):
        if ended and page[5] & 2:
            return Container(file, doubt="is several Ogg streams end to end, and only the first is used")
        position += 27 + page[26] + sum(file.read(page[26]))
        ended = bool(page[5] & 4) and position <= size
    return Container(file, doubt="" if ended else "may be cut off: its last Ogg page is missing")


def _mp3(file: IO[bytes], head: bytes) -> Container:
    tag = 10 + sum(byte << 7 * (3 - n) for n, byte in enumerate(head[6:10])) if head.startswith(b"ID3") else 0
    file.seek(tag)
    frame = file.read(64)
    return Container(file, endless=frame.startswith(b"\xff") and not re.search(rb"Xing|Info", frame))


def examine(file: IO[bytes], head: bytes) -> Container:
    """`head` is the file's first 1,024 bytes."""
    size = file.seek(0, io.SEEK_END)
    if head[:4] == b"RIFF" and head[8:12] == b"WAVE":
        container = _wav(file, size)
    elif head.startswith(b"OggS"):
        container = _ogg(file, size)
    elif head.startswith((b"ID3", b"\xff")):
        container = _mp3(file, head)
    elif head.startswith(b"NIST_1A") and (count := _SPHERE_COUNT.search(head)) and (rate := _SPHERE_RATE.search(head)):
        container = Container(file, int(count[1]) / int(rate[1]))
    else:
        container = Container(file)
    container.file.seek(0)
    return container
