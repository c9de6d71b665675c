"""An encoder of shorten, which packs the WSJ miniature and tries every command of the format."""

import itertools

import numpy as np

DIFF0, DIFF1, DIFF2, DIFF3, QUIT, BLOCK_SIZE, BIT_SHIFT, LPC, ZERO, VERBATIM = range(10)


def _rice(value, width):
    return "0" * (value >> width) + bin(1 << width | value & (1 << width) - 1)[2:]


def _signed(value, width):
    return _rice(~value << 1 | 1 if value < 0 else value << 1, width + 1)


def _long(value):
    return _rice(value.bit_length(), 2) + _rice(value, value.bit_length())


def _mean(values, version):
    return int((sum(values) + (len(values) // 2 if version > 1 else 0)) / len(values))


def _coded(command, past, block, mean, version):
    if not block.any():
        return _rice(ZERO, 2)
    row, weights = np.concatenate([past, block]), ""
    if command == LPC:
        row, weights = row - mean, _rice(2, 2) + _signed(50, 5) + _signed(-21, 5)
        errors = row[3:] - (50 * row[2:-1] - 21 * row[1:-2] + (32 if version > 1 else 0) >> 5)
    else:
        errors = np.diff(row, command)[3 - command :] if command else block - mean
    width = int(np.abs(errors).mean()).bit_length()
    return _rice(command, 2) + _rice(width, 3) + weights + "".join(_signed(each, width) for each in errors.tolist())


def stream(samples, commands=(DIFF2,), version=2, size=256, means=4, shift=0, kind=5, verbatim=b""):
    """`samples` is [frames, channels]. Blocks take the `commands` in turn."""
    channels, commands = samples.shape[1], itertools.cycle(commands)
    bits = [*map(_long, (kind, channels, size, 2, means, 0)), _rice(BIT_SHIFT, 2), _rice(shift, 2)]
    if verbatim:
        bits[6:6] = _rice(VERBATIM, 2), _rice(len(verbatim), 5), *(_rice(byte, 8) for byte in verbatim)
    rows, recent = np.pad(samples.astype(np.int64).T >> shift, ((0, 0), (3, 0))), [[0] * means] * channels
    scale = shift if version > 1 else 0
    for start in range(0, len(samples), size):
        if len(samples) - start < size:
            bits += _rice(BLOCK_SIZE, 2), _long(len(samples) - start)
        for channel, row in enumerate(rows):
            block, mean = row[start + 3 : start + 3 + size], _mean(recent[channel], version) >> scale if means else 0
            bits.append(_coded(next(commands), row[start : start + 3], block, mean, version))
            recent[channel] = [*recent[channel], _mean(block.tolist(), version) << scale][1:]
    text = "".join(bits) + _rice(QUIT, 2)
    text += "0" * (-len(text) % 32)
    return b"ajkg" + bytes([version]) + int(text, 2).to_bytes(len(text) // 8)


def sphere(samples, **options):
    samples = samples.reshape(len(samples), -1)
    header = (
        f"NIST_1A\n   1024\nchannel_count -i {samples.shape[1]}\nsample_count -i {len(samples)}\nsample_rate -i 16000\n"
        "sample_n_bytes -i 2\nsample_byte_format -s2 01\nsample_coding -s26 pcm,embedded-shorten-v2.00\n"
        f"sample_checksum -i {samples.sum(dtype=np.int64) % 65536}\nend_head\n"
    )
    return header.encode().ljust(1024) + stream(samples, **options)
