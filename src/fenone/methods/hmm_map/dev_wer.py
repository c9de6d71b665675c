"""The WER on dev of a network in training, from the one decoder."""

from pathlib import Path

import numpy as np

from fenone.fst.files import read_fst
from fenone.graph.compiler import decoding_graph
from fenone.hmm.hmms import Hmms, enters_phone
from fenone.hmm.topology import Topology
from fenone.lang.langdir import Lang
from fenone.methods.hmm_map.options import DevOptions
from fenone.nnet.modules import Net
from fenone.scoring.wer import Errors, count_errors
from fenone.search.decoder import Decoder
from fenone.search.graph import SearchGraph
from fenone.search.options import Pruning
from fenone.system.options import GraphOptions
from fenone.training.material import Material


class DevWer:
    """The graph is compiled once, without transitions. Each label has a column of the scores, which takes them in."""

    def __init__(self, dev: Material, lang_dir: Path, hmms: Hmms, options: DevOptions) -> None:
        lang = Lang(lang_dir)
        lexicon, grammar = read_fst(lang_dir / "L_disambig.fst"), read_fst(lang_dir / "G.fst")
        lang.check_grammar(grammar)
        fst = decoding_graph(lexicon, grammar, lang.phone_list("disambig"), hmms, hmms.topology.costs(0.0, 0.0))
        self._decoder = Decoder(SearchGraph.of(fst, fst.arcs["ilabel"] - 1))
        self._dev, self._words, self._hmms, self._options = dev, lang.words.names, hmms, options

    def __call__(self, net: Net, log_priors: np.ndarray, topology: Topology) -> float:
        """Of the best paths. `topology` has one state a phone, or transitions that cost nothing."""
        hmms, options, errors = self._hmms, self._options, Errors()
        costs, states = topology.costs(GraphOptions.transition_scale, GraphOptions.self_loop_scale), hmms.state_of[1:]
        moves = np.where(enters_phone(np.arange(1, hmms.num_labels)), costs.leave[states], costs.loop[states])
        pruning = Pruning(options.dev_beam, options.dev_max_active)
        for index in range(len(self._dev.names)):
            [example] = self._dev.load(np.array([index]))
            scores = net.infer(example.features, "log_posteriors", subsampled=True) - log_priors
            found = self._decoder.search(options.dev_acwt * scores[:, hmms.pdf_of[1:]] - moves, 1.0, pruning)
            words = [self._words[word] for word in self._decoder.best_path().words] if found else None
            errors += count_errors(self._dev.data.tables["text"][example.name].split(), words)
        return errors.wer
