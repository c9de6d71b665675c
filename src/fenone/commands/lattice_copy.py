"""Copy a table of lattices, such as from binary to text.

Example: fenone lattice-copy ark:exp/tri/decode_dev/lat.1.gz ark,t:-
"""


def run(lattice_rspecifier: str, lattice_wspecifier: str) -> None:
    from fenone.commands._lattices import map_lattices

    map_lattices(lattice_rspecifier, lattice_wspecifier, lambda lattice: lattice)
