"""Kaldi's lossy matrix formats: CM (a byte, by column percentiles), CM2 (two bytes) and CM3 (a byte)."""

import struct

import numpy as np

HEADER = struct.Struct("<ffii")  # least value, range, rows, columns
_BYTE_KNOTS = (0, 64, 192, 255)  # CM's codes for a column's 0th, 25th, 75th and 100th percentile
_COLUMNS_AT_ONCE = 4096  # each needs a table of 256 values, however few its rows
_F = np.float32
LARGEST = np.finfo(_F).max / 4  # of a value, so that the range is a finite float32


def payload_size(token: str, rows: int, columns: int) -> int:
    return {"CM": columns * (8 + rows), "CM2": 2 * rows * columns, "CM3": rows * columns}[token]


def _percentiles(codes: np.ndarray, least: float, span: float) -> np.ndarray:
    return _F(least) + _F(span) * _F(1 / 65535) * codes.astype(_F)


# For each byte: the segment that it lies in, its distance from that segment's knot, and the step size.
_SEGMENT = np.searchsorted(_BYTE_KNOTS[1:3], np.arange(256))
_STEPS = (np.arange(256) - np.take(_BYTE_KNOTS, _SEGMENT)).astype(_F)
_STEP_SIZE = 1.0 / np.diff(_BYTE_KNOTS)[_SEGMENT]


def decompress(token: str, least: float, span: float, rows: int, columns: int, data: bytes) -> np.ndarray:
    """The matrix, rounded as Kaldi rounds it."""
    if token != "CM":
        codes = np.frombuffer(data, "<u2" if token == "CM2" else "u1").reshape(rows, columns)
        return _F(least) + codes.astype(_F) * _F(span * (1.0 / np.iinfo(codes.dtype).max))
    knots = _percentiles(np.frombuffer(data, "<u2", 4 * columns).reshape(columns, 4), least, span)
    codes = np.frombuffer(data, "u1", offset=8 * columns).reshape(columns, rows)
    matrix = np.empty((rows, columns), _F)
    for first in range(0, columns if rows else 0, _COLUMNS_AT_ONCE):
        own = slice(first, first + _COLUMNS_AT_ONCE)
        values = (knots[own, _SEGMENT] + np.diff(knots[own])[:, _SEGMENT] * _STEPS * _STEP_SIZE).astype(_F)
        matrix[:, own] = values[np.arange(len(values)), codes[own].T]
    return matrix


def _by_percentiles(matrix: np.ndarray, least: float, span: float) -> bytes:
    rows = len(matrix)
    ranks = [0, rows // 4, 3 * (rows // 4), rows - 1] if rows >= 5 else np.minimum(np.arange(4), rows - 1)
    columns = np.ascontiguousarray(matrix.T)
    codes = ((np.sort(columns)[:, ranks] - least) / span * 65535 + 0.499).astype(np.int64)
    order = np.arange(4)  # the four knots must differ, or a segment would have no width
    codes = np.maximum.accumulate(np.minimum(codes - order, 65532), axis=1) + order
    knots = _percentiles(codes, least, span)
    widths = np.maximum(np.diff(knots), np.finfo(_F).tiny)
    packed = np.full(columns.shape, 0.5, _F)
    for segment, size in enumerate(np.diff(_BYTE_KNOTS).tolist()):
        width = widths[:, segment, None]
        packed += np.clip(columns - knots[:, segment, None], 0, width) / width * size
    return codes.astype("<u2").tobytes() + packed.astype("u1").tobytes()


def compress(matrix: np.ndarray, token: str) -> bytes:
    """The token, header and payload of a matrix that is not empty and has no value beyond LARGEST."""
    least = float(_F(matrix.min()))
    span = float(_F(matrix.max() - least)) or 1.0 + abs(least)
    if token == "CM":
        payload = _by_percentiles(matrix.astype(_F, copy=False), least, span)
    else:
        kind = np.dtype("<u2" if token == "CM2" else "u1")
        share = np.clip((matrix.astype(np.float64) - least) / span, 0, 1)
        payload = (share * np.iinfo(kind).max + 0.499).astype(kind).tobytes()
    return token.encode() + b" " + HEADER.pack(least, span, *matrix.shape) + payload
