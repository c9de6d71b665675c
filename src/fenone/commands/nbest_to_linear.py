"""Split lattices of one path each into alignments, words, graph costs and acoustic costs.

An empty specifier leaves its table out.

Example: fenone nbest-to-linear ark:nbest.ark "" ark,t:words.int ark,t:lm_costs ark,t:ac_costs
"""

from fenone.base.errors import FenoneError


def run(
    nbest_rspecifier: str,
    alignments_wspecifier: str,
    transcriptions_wspecifier: str = "",
    lm_cost_wspecifier: str = "",
    ac_cost_wspecifier: str = "",
) -> None:
    import numpy as np

    from fenone.commands._lattices import each_lattice, encode_number, optional_table

    with (
        optional_table(alignments_wspecifier) as write_labels,
        optional_table(transcriptions_wspecifier) as write_words,
        optional_table(lm_cost_wspecifier, encode_number) as write_graph_cost,
        optional_table(ac_cost_wspecifier, encode_number) as write_acoustic_cost,
    ):
        for key, lattice in each_lattice(nbest_rspecifier):
            if len(lattice.word) >= lattice.num_states:
                remedy = "Pass it through lattice-1best or lattice-to-nbest"
                raise FenoneError(f"the lattice '{key}' has more than one path", nbest_rspecifier, remedy=remedy)
            path = lattice.hypothesis(np.arange(len(lattice.word)))
            write_labels(key, path.labels)
            write_words(key, path.words)
            write_graph_cost(key, path.graph_cost)
            write_acoustic_cost(key, path.acoustic_cost)
