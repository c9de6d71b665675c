"""The WER on dev of a network in training, from the one decoder."""

from pathlib import Path

import numpy as np

from fenone.fst.files import read_fst
from fenone.graph.compiler import decoding_graph
from fenone.hmm.hmms import Hmms, enters_phone
from fenone.hmm.topology import Topology
from fenone.lang.langdir import Lang
from fenone.methods.dev_options import DevOptions
from fenone.nnet.modules import Net
from fenone.scoring.wer import Errors, count_errors
from fenone.search.decoder import Decoder
from fenone.search.graph import SearchGraph
from fenone.search.options import Pruning
from fenone.system.options import GraphOptions
from fenone.training.material import Material

_SCALES = GraphOptions.transition_scale, GraphOptions.self_loop_scale


class DevWer:
    """The graph is compiled once. An `end_to_end` network is subsampled and learns its transitions, so then the
    graph has none, and each label's column of the scores takes them in."""

    def __init__(self, dev: Material, lang_dir: Path, hmms: Hmms, options: DevOptions, end_to_end: bool) -> None:
        lang, costs = Lang(lang_dir), hmms.topology.costs(*((0.0, 0.0) if end_to_end else _SCALES))
        lexicon, grammar = read_fst(lang_dir / "L_disambig.fst"), read_fst(lang_dir / "G.fst")
        lang.check_grammar(grammar)
        fst = decoding_graph(lexicon, grammar, lang.phone_list("disambig"), hmms, costs)
        self._decoder = Decoder(SearchGraph.of(fst, fst.arcs["ilabel"] - 1))
        self._dev = dev.thinned(options.dev_utterances) if options.dev_utterances else dev
        self._words, self._hmms, self._options, self._end_to_end = lang.words.names, hmms, options, end_to_end

    def __call__(self, net: Net, log_priors: np.ndarray, topology: Topology | None = None) -> float:
        """Of the best paths. An end-to-end `topology` has one state a phone, or transitions that cost nothing."""
        hmms, options, errors = self._hmms, self._options, Errors()
        costs, states = topology.costs(*_SCALES) if topology else hmms.topology.costs(0.0, 0.0), hmms.state_of[1:]
        moves = np.where(enters_phone(np.arange(1, hmms.num_labels)), costs.leave[states], costs.loop[states])
        pruning = Pruning(options.dev_beam, options.dev_max_active)
        for index in range(len(self._dev.names)):
            [example] = self._dev.load(np.array([index]))
            scores = net.infer(example.features, "log_posteriors", self._end_to_end) - log_priors
            found = self._decoder.search(options.dev_acwt * scores[:, hmms.pdf_of[1:]] - moves, 1.0, pruning)
            words = [self._words[word] for word in self._decoder.best_path().words] if found else None
            errors += count_errors(self._dev.data.tables["text"][example.name].split(), words)
        return errors.wer
