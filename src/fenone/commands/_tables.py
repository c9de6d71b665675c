"""What the commands that turn one table of matrices into another share."""

from collections.abc import Callable

import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.log import log
from fenone.io.objects import encode_array, encode_integer, read_matrix
from fenone.io.specifiers import is_specifier
from fenone.io.streams import open_output
from fenone.io.tables import read_object, read_objects, read_text_table, write_objects, write_table


def map_features(
    source: str,
    target: str,
    change: Callable[[str, np.ndarray], np.ndarray],
    compression: str = "",
    binary: bool = True,
) -> None:
    """Stream a table through `change`, or a single matrix if neither name is a specifier."""

    def changed(key: str, matrix: np.ndarray) -> np.ndarray:
        features = matrix.astype(np.float32, copy=False)
        try:
            return change(key, features) if features.size else features
        except FenoneError as error:
            if error.file is not None:
                raise
            raise FenoneError(f"'{key}': {error.cause}", source, remedy=error.remedy) from error

    if not (is_specifier(source) or is_specifier(target)):
        matrix = changed(source, read_object(source, read_matrix))
        with open_output(target) as file:
            file.write(encode_array(matrix, binary, compression))
        return
    count = 0
    with write_table(target, compression=compression) as write:
        for count, (key, matrix) in enumerate(read_objects(source, read_matrix), 1):  # noqa: B007
            write(key, changed(key, matrix))
        if not count:
            raise FenoneError("the table is empty", source, remedy="Check what makes it")
    log.info(f"{count} matrices")


def write_sizes(source: str, target: str, axis: int) -> None:
    """Write a table of each matrix's number of rows (axis 0) or columns (axis 1)."""
    with write_objects(target, encode_integer) as write:
        for key, matrix in read_objects(source, read_matrix):
            write(key, matrix.shape[axis])


def matrix_for(source: str, utt2spk: str | None) -> Callable[[str], np.ndarray]:
    """Look up an utterance's matrix: its own, its speaker's, or the one matrix in a plain file."""
    if not is_specifier(source):
        only = read_object(source, read_matrix)
        return lambda _: only
    speakers = read_text_table(utt2spk) if utt2spk else None
    matrices: dict[str, np.ndarray] = {}
    for key, matrix in read_objects(source, read_matrix):
        if matrices.setdefault(key, matrix) is not matrix:
            raise FenoneError(f"the key '{key}' is there twice", source, remedy="Keep one of the two matrices")

    def find(utterance: str) -> np.ndarray:
        if speakers is not None and utterance not in speakers:
            raise FenoneError(f"there is no speaker for '{utterance}'", utt2spk, remedy="Add a line for it")
        key = utterance if speakers is None else speakers[utterance]
        if key not in matrices:
            remedy = "Give --utt2spk if the table is by speaker" if speakers is None else "Compute it for every speaker"
            raise FenoneError(f"there is no matrix for '{key}'", source, remedy=remedy)
        return matrices[key]

    return find
