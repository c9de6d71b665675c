"""SPHERE files whose 16-bit samples are compressed with shorten, as WSJ's are.

The stream is a row of commands. Most hold a block of one channel, as Rice codes of what a predictor got wrong.
"""

import re

import numpy as np

from fenone.base import limits
from fenone.base.errors import FenoneError, Source
from fenone.base.kernel import kernel

_DIFF0, _DIFF1, _DIFF2, _DIFF3, _QUIT, _BLOCK_SIZE, _BIT_SHIFT, _LPC, _ZERO, _VERBATIM = range(10)
_SIGNED_16_BITS = (3, 5)  # big-endian and little-endian, which is all one once the samples are numbers
_LPC_POINT = 5  # bits after the point of a coefficient
_LARGEST_BLOCK, _LONGEST_MEMORY, _MOST_CHANNELS = 65535, 1024, 64
_NUMBER = re.compile(r"^(\w+) -i (\d{1,18})\s*$", re.MULTILINE)


class ShortenError(FenoneError):
    """The file cannot be unpacked."""


@kernel
def _rice(data: np.ndarray, at: int, width: int) -> tuple[int, int]:
    """Zeros that count the high part, a one, and `width` low bits. Returns the value and the next bit's place.

    That place is past the end if the data is cut off.
    """
    value, end = 0, 8 * len(data)
    while at < end and not (data[at >> 3] >> (7 - (at & 7))) & 1:
        value, at = value + 1, at + 1
    if at + 1 + width > end or not 0 <= width <= 32 or value >> 24:
        return 0, end + 1
    for place in range(at + 1, at + 1 + width):
        value = (value << 1) | ((data[place >> 3] >> (7 - (place & 7))) & 1)
    return value, at + 1 + width


@kernel
def _signed(data: np.ndarray, at: int, width: int) -> tuple[int, int]:
    value, at = _rice(data, at, width + 1)
    return ~(value >> 1) if value & 1 else value >> 1, at


@kernel
def _long(data: np.ndarray, at: int) -> tuple[int, int]:
    width, at = _rice(data, at, 2)
    return _rice(data, at, width)


@kernel
def _mean(values: np.ndarray, version: int) -> int:
    """Rounded as C divides: toward zero."""
    total = values.sum() + (len(values) // 2 if version > 1 else 0)
    return total // len(values) if total >= 0 else -(-total // len(values))


@kernel
def _block(data: np.ndarray, at: int, command: int, version: int, mean: int, row: np.ndarray, first: int) -> int:
    """Fill `row` from `first` on; before that it holds the channel's last samples. Returns the next bit's place."""
    if command == _ZERO:
        row[first:] = 0
        return at
    width, at = _rice(data, at, 3)
    order = 0
    if command == _LPC:
        order, at = _rice(data, at, 2)
        if order > first:
            return 8 * len(data) + 1
    weights = np.zeros(order, np.int64)
    for lag in range(order):
        weights[lag], at = _signed(data, at, _LPC_POINT)
        row[first - 1 - lag] -= mean
    for n in range(first, len(row)):
        if command == _DIFF0:
            guess = mean
        elif command == _DIFF1:
            guess = row[n - 1]
        elif command == _DIFF2:
            guess = 2 * row[n - 1] - row[n - 2]
        elif command == _DIFF3:
            guess = 3 * (row[n - 1] - row[n - 2]) + row[n - 3]
        else:
            guess = 1 << _LPC_POINT if version > 1 else 0
            for lag in range(order):
                guess += weights[lag] * row[n - 1 - lag]
            guess >>= _LPC_POINT
        error, at = _signed(data, at, width)
        row[n] = guess + error
    if command == _LPC:
        row[first:] += mean
    return at


@kernel
def _unpack(data: np.ndarray, at: int, version: int, size: int, memory: int, means: int, out: np.ndarray) -> int:
    """Fill `out`, [frames, channels], up to the end or to the first damage. Returns the number of frames."""
    channels, end = out.shape[1], 8 * len(data)
    rows, recent = np.zeros((channels, memory + size), np.int64), np.zeros((channels, means), np.int64)
    largest, done, channel, shift = size, 0, 0, 0
    while done < len(out):
        command, at = _rice(data, at, 2)
        if at > end or command == _QUIT or command > _VERBATIM:
            break
        if command == _BLOCK_SIZE:
            size, at = _long(data, at)
            if not 0 < size <= largest or channel:
                break
        elif command == _BIT_SHIFT:
            shift, at = _rice(data, at, 2)
            if shift > 32:
                break
        elif command == _VERBATIM:
            count, at = _rice(data, at, 5)
            while count and at <= end:
                count, at = count - 1, _rice(data, at, 8)[1]
        else:
            row, scale = rows[channel, : memory + size], shift if version > 1 else 0
            mean = _mean(recent[channel], version) >> scale if means else 0
            at = _block(data, at, command, version, mean, row, memory)
            if at > end:
                break
            for n in range(means):
                recent[channel, n] = recent[channel, n + 1] if n + 1 < means else _mean(row[memory:], version) << scale
            for n in range(min(size, len(out) - done)):
                out[done + n, channel] = row[memory + n] << shift
            for n in range(memory):
                row[n] = row[size + n]
            channel = (channel + 1) % channels
            done += 0 if channel else size
    return min(done, len(out))


def _samples(stream: bytes, frames: int, name: Source) -> np.ndarray:
    damaged = ShortenError("its shorten data is damaged", name, remedy="Copy it again")
    if len(stream) < 5 or not stream.startswith(b"ajkg"):
        raise damaged
    data, version, at, fields = np.frombuffer(stream, np.uint8), stream[4], 40, []
    for _ in range(6):
        value, at = _long(data, at)
        fields.append(value)
    kind, channels, size, order, means, skipped = fields
    if at > 8 * len(data):
        raise damaged
    if version not in (1, 2) or kind not in _SIGNED_16_BITS or skipped:
        cause = "SPHERE compressed with a kind of shorten other than that of 16-bit samples, such as mu-law"
        raise ShortenError(cause, name, remedy="Read it through a pipe: sph2pipe -f wav FILE |")
    if not (0 < channels <= _MOST_CHANNELS and 0 < size <= _LARGEST_BLOCK and max(order, means) <= _LONGEST_MEMORY):
        raise damaged
    limits.RECORDING.check(frames * channels, "its length", name)
    out = np.empty((frames, channels), np.int16)
    return out[: _unpack(data, at, version, size, max(order, 3), means, out)]


def plain_sphere(packed: bytes, name: Source) -> tuple[bytes, bool]:
    """The same recording uncompressed, and whether it fails its checksum. One that is cut off keeps its promise."""
    head, _, rest = packed.partition(b"end_head")
    fields = {key: int(value) for key, value in _NUMBER.findall(head.decode("latin-1"))}
    size = re.match(rb"NIST_1A\s+(\d{1,9})\s", head)
    if not (rest and size and fields.keys() >= {"sample_count", "sample_rate"}):
        raise ShortenError("a damaged SPHERE header, without its size, count or rate", name, remedy="Copy it again")
    samples = _samples(packed[int(size[1]) :], fields["sample_count"], name)
    total = int(samples.sum(dtype=np.int64)) % 65536
    header = (
        f"NIST_1A\n   1024\nchannel_count -i {samples.shape[1]}\nsample_count -i {fields['sample_count']}\n"
        f"sample_rate -i {fields['sample_rate']}\nsample_n_bytes -i 2\nsample_byte_format -s2 01\nend_head\n"
    )
    return header.encode().ljust(1024) + samples.astype("<i2").tobytes(), fields.get("sample_checksum", total) != total
