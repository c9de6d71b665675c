"""A gamma model from any other: the first layer's graph, and the second layer's HMMs."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fenone.base.errors import FenoneError, examples
from fenone.base.log import warn_once
from fenone.fst.arrays import Fst, FstBuilder
from fenone.hmm.hmms import Hmms
from fenone.hmm.topology import EXIT, Topology, left_to_right
from fenone.hmm.tree import CLASS, LEAF, PHONE, Tree
from fenone.io.text import read_lines
from fenone.lang.langdir import Lang
from fenone.lang.phone_lang import phone_words
from fenone.lang.symbols import EPSILON
from fenone.methods.gamma.options import GammaOptions
from fenone.search.options import Pruning
from fenone.system.archives import alignments_in
from fenone.system.gamma import BEGINS_WORD, BETWEEN_WORDS, IN_WORD, GammaLayer, LayerGraph
from fenone.system.graphdir import compile_graph
from fenone.system.model import Model, load_model
from fenone.system.options import GraphOptions

_PLACES = {
    "nonword": BETWEEN_WORDS,
    "begin": BEGINS_WORD,
    "singleton": BEGINS_WORD,
    "internal": IN_WORD,
    "end": IN_WORD,
}
_UNSEEN = 1e-3  # frames that a tied state is taken to have spent in each triphone of its phone


class Trial(NamedTuple):
    """The scales of a first layer."""

    self_loop_scale: float
    sharpness: float
    inverse_scale: float


def _ergodic(hmms: Hmms) -> Fst:
    """One state, at which every pdf is as likely as any other. The HMM states that share a pdf divide it."""
    labels, builder = np.arange(1, hmms.num_labels, 2), FstBuilder()
    pdfs = hmms.pdf_of[labels]
    builder.add(0, 0, labels, 0, np.log(np.bincount(pdfs)[pdfs] * hmms.tree.num_pdfs))
    return builder.build(0, np.zeros(1))


def _places(lang: Lang) -> np.ndarray | None:
    path = lang.path / "phones/word_boundary.txt"
    if not path.is_file():
        return None
    places = np.full(lang.topology.num_phones, BETWEEN_WORDS)
    for number, line in read_lines(path):
        name, *kind = line.split()
        if name not in lang.phone_names or len(kind) != 1 or kind[0] not in _PLACES:
            cause = f"the line is not a phone and one of {', '.join(_PLACES)}"
            raise FenoneError(cause, path, number, remedy="Run prepare_lang.sh again")
        places[lang.phones.ids[name]] = _PLACES[kind[0]]
    return places


def first_layer(lang: Lang, model: Model, ergodic: bool, self_loop_scale: float, sharpness: float) -> LayerGraph:
    """`sharpness` multiplies the costs of the lexicon and the grammar, and leaves the HMMs' as they are."""
    model.check_phones(lang)
    spoken = phone_words(lang, keep_stress=False)
    names = tuple(spoken.get(phones[0], lang.phones.names[phones[0]]) for phones in lang.phone_sets("sets"))
    if ergodic:
        fst, words, places = _ergodic(model.hmms), tuple[str, ...]([EPSILON]), None
    else:
        fst = compile_graph(lang, model, GraphOptions(1 / sharpness, self_loop_scale / sharpness))
        fst = dataclasses.replace(fst, final=fst.final * np.float32(sharpness))
        fst.arcs["weight"] *= sharpness
        words, places = lang.words.names, _places(lang)
    arrays = fst.final, fst.offsets, fst.arcs
    return LayerGraph(model.hmms, int(fst.start), *arrays, lang.set_of_phone, names, words, places)


@dataclass(frozen=True)
class SecondLayer:
    """Its HMMs, and how their pdfs get their gammas; see `GammaLayer`."""

    hmms: Hmms
    group_of: np.ndarray
    shares: np.ndarray | None = None


def _triphone_tree(hmms: Hmms, phones: np.ndarray, set_of_phone: np.ndarray) -> Tree:
    """For one state a phone: the contexts that the phone's middle state tells apart. No two sets share a pdf."""
    topology, tree = hmms.topology, hmms.tree
    nodes, pdfs = list[tuple[int, ...]](), dict[tuple[int, int], int]()

    def copy(node: int, known: dict[int, int]) -> int:
        while (key := tree.key[node]) in known:
            node = tree.children[node, int(tree.questions[tree.question[node], known[key]])]
        if key == LEAF:
            nodes.append((key, 0, 0, 0, pdfs.setdefault((set_of_phone[known[PHONE]], tree.pdf[node]), len(pdfs))))
        else:
            nodes.append((key, tree.question[node], *[copy(child, known) for child in tree.children[node]], 0))
        return len(nodes) - 1

    middles = topology.first_state[phones] + topology.sizes[phones] // 2
    roots = [copy(tree.root_of[s], {PHONE: topology.phone[s], CLASS: topology.class_id[s]}) for s in middles]
    table = np.array(nodes, np.int64)
    key, question, children, pdf = (table[:, columns].copy() for columns in (0, 1, slice(2, 4), 4))
    return Tree(np.array(roots), key, question, children, pdf, tree.questions)


def _aligned(ali_dir: Path, model: Model) -> Iterator[tuple[np.ndarray, Hmms]]:
    source = load_model(ali_dir)
    if source.phones != model.phones:
        raise FenoneError("its phones are not the model's", ali_dir, remedy="Give alignments made with the same lang")
    return ((labels, source.hmms) for _, labels in alignments_in(ali_dir, source))


def _one_state_topology(model: Model, ali_dir: Path) -> Topology:
    """With the self-loop probabilities of the alignments' phones, in rows of scores."""
    topology = Topology.of(dict.fromkeys(model.hmms.topology.phone.tolist(), left_to_right(1)))
    counts = np.zeros((len(topology.phone), 3))  # as `Topology.count` has them: staying, leaving, entering
    for labels, hmms in _aligned(ali_dir, model):
        phones, lengths = hmms.phones(labels)
        np.add.at(counts[:, 0], topology.first_state[phones], np.maximum(lengths / model.acoustic.subsampling - 1, 0))
        np.add.at(counts[:, EXIT - 1 :], topology.first_state[phones], 1)
    return topology.trained(counts)


def second_layer(model: Model, lang: Lang, ali_dir: Path, units: str) -> SecondLayer:
    below = model.hmms
    if units == "states":
        return SecondLayer(below, below.pdf_of)
    topology = _one_state_topology(model, ali_dir)
    if units != "triphones":
        output_of = topology.first_state[:-1] if units == "phones" else lang.set_of_phone
        return SecondLayer(Hmms(topology, Tree.unsplit(output_of[topology.phone])), output_of[below.phone_of])

    # A tied state is in several triphones. It gives each the share that the alignments show: equation 5 of the paper.
    sets = lang.set_of_phone
    hmms = Hmms(topology, _triphone_tree(below, topology.phone, sets))
    keys, groups = np.unique(sets[below.phone_of[1:]] * below.tree.num_pdfs + below.pdf_of[1:], return_inverse=True)
    group_of, set_of_output = np.append(0, groups), np.zeros(hmms.tree.num_pdfs, np.int64)
    set_of_output[hmms.pdf_of[1:]] = sets[hmms.phone_of[1:]]
    counts = _UNSEEN * (keys[:, None] // below.tree.num_pdfs == set_of_output)
    for labels, source in _aligned(ali_dir, model):
        ours, theirs = (each.convert(labels, np.zeros(1, np.int64), source) for each in (below, hmms))
        np.add.at(counts, (group_of[ours], hmms.pdf_of[theirs]), 1)
    return SecondLayer(hmms, group_of, (counts / counts.sum(axis=1, keepdims=True)).astype(np.float32))


def warn_of_unheard_phones(first: LayerGraph, lang: Lang) -> None:
    """A phone loop has one variant of each phone, so the second layer would find no gamma for the others."""
    heard = set(first.hmms.phone_of[np.unique(first.arcs["ilabel"])].tolist())
    needed = {phone for variants in lang.pronunciations.values() for phones in variants for phone in phones}
    if missing := [lang.phones.names[phone] for phone in lang.phone_list("nonsilence") if phone in needed - heard]:
        warn_once(f"the first layer lacks phones of the lexicon ({examples(missing)}); --units sets does better")


def gamma_model(
    below: Model, first: LayerGraph, second: SecondLayer, options: GammaOptions, trial: Trial, floor: float
) -> Model:
    pruning = None
    if options.gamma_beam < math.inf and not options.ergodic:
        pruning = Pruning(options.gamma_beam * trial.sharpness, options.gamma_max_active)
    scale = trial.sharpness / trial.inverse_scale
    layer = GammaLayer(below.acoustic, first, second.group_of, second.shares, scale, floor, pruning)
    unadapted = below.unadapted and dataclasses.replace(layer, below=below.unadapted)
    return Model(below.phones, below.silence, second.hmms, below.pipeline, layer, unadapted)
