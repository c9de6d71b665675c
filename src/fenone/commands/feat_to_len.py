"""Write each utterance's number of frames or, without a second argument, print their sum.

Example: fenone feat-to-len scp:data/train/feats.scp ark,t:utt2num_frames
"""

import struct


def _encode(value: int, binary: bool) -> bytes:
    return b"\0B" + struct.pack("<bi", 4, value) if binary else f"{value} \n".encode()


def run(feats_rspecifier: str, wspecifier: str | None = None) -> None:
    from fenone.io.objects import read_matrix
    from fenone.io.tables import read_objects, write_objects

    lengths = ((key, len(matrix)) for key, matrix in read_objects(feats_rspecifier, read_matrix))
    if wspecifier is None:
        print(sum(length for _, length in lengths))
        return
    with write_objects(wspecifier, _encode) as write:
        for key, length in lengths:
            write(key, length)
