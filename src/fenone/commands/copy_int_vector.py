"""Copy a table of integer vectors, such as alignments.

Example: fenone copy-int-vector ark:exp/tri/ali.1.gz ark,t:-
"""


def run(rspecifier: str, wspecifier: str) -> None:
    from fenone.io.objects import read_integers
    from fenone.io.tables import read_objects, write_table

    with write_table(wspecifier) as write:
        for key, vector in read_objects(rspecifier, read_integers):
            write(key, vector)
