"""Turn alignments into phones: a sequence, one for each frame, with lengths, or as CTM.

Example: fenone ali-to-phones --ctm-output exp/tri/final.mdl ark:exp/tri/ali.1.gz -
"""

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError


def _encode_pairs(pairs: Sequence[tuple[int, int]], binary: bool) -> bytes:
    if binary:
        return b"\0B" + b"".join(
            struct.pack("<bi", 4, value) for value in (len(pairs), *(n for pair in pairs for n in pair))
        )
    return ("; ".join(f"{phone} {length} " for phone, length in pairs) + "\n").encode()


def run(
    model: Path,
    alignments_rspecifier: str,
    output: str,
    *,
    per_frame: Annotated[bool, "Write a phone for each frame"] = False,
    write_lengths: Annotated[bool, "Write each phone with its number of frames"] = False,
    ctm_output: Annotated[bool, "Write CTM to a file instead of a table"] = False,
    frame_shift: Annotated[float, "Seconds between frames in CTM; 0 takes it from the model"] = 0.0,
) -> None:
    from fenone.io.objects import encode_array, read_integers
    from fenone.io.streams import open_output
    from fenone.io.tables import read_objects, write_objects
    from fenone.system.model import load_model

    if per_frame + write_lengths + ctm_output > 1:
        raise UsageError("--per-frame, --write-lengths and --ctm-output exclude each other", remedy="Give one")
    if frame_shift < 0:
        raise UsageError(f"--frame-shift is {frame_shift}", remedy="Give at least 0")
    loaded = load_model(model)
    checked = (
        (key, *loaded.hmms.phones(loaded.hmms.check_labels(labels, alignments_rspecifier)))
        for key, labels in read_objects(alignments_rspecifier, read_integers)
    )
    if ctm_output:
        shift = frame_shift or loaded.pipeline.frame_shift()
        with open_output(output) as file:
            for key, phones, lengths in checked:
                for phone, stop, length in zip(phones, lengths.cumsum(), lengths, strict=True):
                    file.write(f"{key} 1 {(stop - length) * shift:.3f} {length * shift:.3f} {phone}\n".encode())
        return
    with write_objects(output, _encode_pairs if write_lengths else encode_array) as write:
        for key, phones, lengths in checked:
            write(
                key,
                list(zip(phones, lengths, strict=True))
                if write_lengths
                else phones.repeat(lengths if per_frame else 1),
            )
