"""Print the dimension of the first matrix in a table.

Example: fenone feat-to-dim scp:data/train/feats.scp -
"""

from fenone.base.errors import FenoneError


def run(feats_rspecifier: str, output: str = "-") -> None:
    from fenone.io.objects import read_matrix
    from fenone.io.streams import open_output
    from fenone.io.tables import read_objects

    first = next(read_objects(feats_rspecifier, read_matrix), None)
    if first is None:
        raise FenoneError("the table is empty", feats_rspecifier, remedy="Check what makes it")
    with open_output(output) as file:
        file.write(f"{first[1].shape[1]}\n".encode())
