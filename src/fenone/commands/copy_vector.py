"""Copy a table of float vectors, or of any arrays, keeping their precision.

Example: fenone copy-vector scp:vad.scp ark,t:-
"""


def run(rspecifier: str, wspecifier: str) -> None:
    from fenone.io.tables import read_table, write_table

    with write_table(wspecifier) as write:
        for key, array in read_table(rspecifier):
            write(key, array)
