"""What the commands that turn one table of matrices into another share."""

from collections.abc import Callable

import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.log import log
from fenone.io.objects import encode_array, read_matrix
from fenone.io.specifiers import is_specifier
from fenone.io.streams import open_output
from fenone.io.tables import read_object, read_objects, read_text_table, write_table


def map_features(
    source: str,
    target: str,
    change: Callable[[str, np.ndarray], np.ndarray],
    compression: str = "",
    binary: bool = True,
) -> None:
    """Stream a table through `change`, or a single matrix if neither name is a specifier."""
    if not (is_specifier(source) or is_specifier(target)):
        matrix = change(source, read_object(source, read_matrix).astype(np.float32))
        with open_output(target) as file:
            file.write(encode_array(matrix, binary, compression))
        return
    count = 0
    with write_table(target, compression=compression) as write:
        for count, (key, matrix) in enumerate(read_objects(source, read_matrix), 1):  # noqa: B007
            write(key, change(key, matrix.astype(np.float32, copy=False)))
        if not count:
            raise FenoneError("the table is empty", source, remedy="Check what makes it")
    log.info(f"{count} matrices")


def matrix_for(source: str, utt2spk: str | None) -> Callable[[str], np.ndarray]:
    """Look up an utterance's matrix: its own, its speaker's, or the one matrix in a plain file."""
    if not is_specifier(source):
        only = read_object(source, read_matrix)
        return lambda _: only
    matrices, speakers = (dict(read_objects(source, read_matrix)), read_text_table(utt2spk) if utt2spk else None)

    def find(utterance: str) -> np.ndarray:
        if speakers is not None and utterance not in speakers:
            raise FenoneError(f"there is no speaker for '{utterance}'", utt2spk, remedy="Add a line for it")
        key = utterance if speakers is None else speakers[utterance]
        if key not in matrices:
            remedy = "Give --utt2spk if the table is by speaker" if speakers is None else "Compute it for every speaker"
            raise FenoneError(f"there is no matrix for '{key}'", source, remedy=remedy)
        return matrices[key]

    return find
