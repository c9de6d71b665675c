"""Print the dimension of the first matrix in a table, or write a table of every matrix's.

Example: fenone feat-to-dim scp:data/train/feats.scp -
"""

from fenone.base.errors import FenoneError


def run(feats_rspecifier: str, output: str = "-") -> None:
    from fenone.commands._tables import write_sizes
    from fenone.io.objects import read_matrix
    from fenone.io.specifiers import is_specifier
    from fenone.io.streams import open_output
    from fenone.io.tables import read_objects

    if is_specifier(output):
        write_sizes(feats_rspecifier, output, axis=1)
        return
    first = next(read_objects(feats_rspecifier, read_matrix), None)
    if first is None:
        raise FenoneError("the table is empty", feats_rspecifier, remedy="Check what makes it")
    with open_output(output) as file:
        file.write(f"{first[1].shape[1]}\n".encode())
