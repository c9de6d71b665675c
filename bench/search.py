"""The search on speechocean762's triphone graph, on one thread: beside FasterDecoder, and with lattices."""

import dataclasses
from collections.abc import Callable

import kaldi_decoder
import kaldifst
import numpy as np
from measure import Bench, fastest, show

from fenone.fst.files import read_fst
from fenone.fst.openfst import to_native
from fenone.lang.langdir import Lang
from fenone.lattice.lattice import Lattice
from fenone.lattice.oracle import oracle_path
from fenone.scoring.wer import count_errors, sum_errors
from fenone.search.decoder import Decoder
from fenone.system.graphdir import load_graph
from fenone.system.model import load_model
from fenone.system.options import DecodeOptions
from fenone.system.shards import blocks, read_shards

_EVERY = 4  # of dev's utterances: about four minutes of speech


def compare(bench: Bench) -> None:
    work, options = bench.speechocean, DecodeOptions()
    model, lang = load_model(work / "exp/tri"), Lang(work / "data/lang")
    [shard] = read_shards(work / "data/dev", 1, "text")
    spoken = [(key, block.features[span]) for block in blocks(shard, model.pipeline) for key, span in block.spans()]
    keys, features = zip(*spoken[::_EVERY], strict=True)
    references = [shard.data.tables["text"][key].split() for key in keys]
    scores = [options.acwt * model.acoustic.scores(each) for each in features]
    decoder = Decoder(load_graph(work / "exp/tri/graph", model))

    fst = read_fst(work / "exp/tri/graph/HCLG.fst")
    show("speech and graph", f"{sum(map(len, scores)) / 100:.0f} s; {fst.num_states} states, {len(fst.arcs)} arcs")
    arcs = fst.arcs.copy()
    arcs["ilabel"] = model.hmms.pdf_of[arcs["ilabel"]] + 1  # the peer reads column label - 1
    peer_graph = kaldifst.StdConstFst(to_native(dataclasses.replace(fst, arcs=arcs)))
    pruning = kaldi_decoder.FasterDecoderOptions(options.beam, options.max_active, options.min_active)
    peer = kaldi_decoder.FasterDecoder(peer_graph, pruning)

    def theirs(matrix: np.ndarray) -> list[int]:
        peer.decode(kaldi_decoder.DecodableCtc(matrix))
        return kaldifst.get_linear_symbol_sequence(peer.get_best_path()[1])[2]

    def ours(matrix: np.ndarray, scale: float = 1.0) -> list[int]:
        decoder.search(matrix, scale, options)
        return decoder.best_path().words.tolist()

    def lattice(frames: np.ndarray) -> Lattice:
        decoder.search(model.acoustic.scores(frames), options.acwt, options)
        return decoder.lattice(options.lattice_beam)

    def wer(hypotheses: list[list[int]]) -> str:
        spelled = ([lang.words.names[word] for word in words] for words in hypotheses)
        return f"WER {sum_errors(map(count_errors, references, spelled)).wer:.1f}"

    def on_all(function: Callable[[np.ndarray], object], inputs: list[np.ndarray]) -> Callable[[], object]:
        return lambda: list(map(function, inputs))

    mine, peers = fastest(on_all(ours, scores), on_all(theirs, scores))
    show("one-best search", f"{mine:.2f} s, {wer(list(map(ours, scores)))}; {peers / mine:.1f}x")
    show("  FasterDecoder", f"{peers:.2f} s, {wer(list(map(theirs, scores)))}")
    one_best = on_all(lambda frames: ours(model.acoustic.scores(frames), options.acwt), list(features))
    plain, full = fastest(one_best, on_all(lattice, list(features)))
    lattices = list(map(lattice, features))
    oracle = [
        oracle_path(each, lang.encode(" ".join(words)))[0].tolist()
        for each, words in zip(lattices, references, strict=True)
    ]
    show("one-best with GMM scoring", f"{plain:.2f} s")
    show("lattices with GMM scoring", f"{full:.2f} s; {full / plain:.2f}x the time")
    show("  their best paths", wer([each.best_path(options.acwt).words.tolist() for each in lattices]))
    show("  their oracle paths", wer(oracle))
