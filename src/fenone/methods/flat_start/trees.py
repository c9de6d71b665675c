"""One full tree on an alignment, and the nested inventories of states that merging it back gives."""

import dataclasses
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.log import log
from fenone.base.records import record
from fenone.features.options import CmvnOptions, DeltaOptions
from fenone.features.pipeline import Pipeline, frontend_name
from fenone.hmm.hmms import Hmms
from fenone.hmm.tree import LEAF, Root, Tree
from fenone.hmm.tree_builder import merge_back, pdf_stats, split_tree, without_splits
from fenone.hmm.tree_stats import TreeStats
from fenone.io import store
from fenone.jobs.pool import Pool
from fenone.lang.langdir import Lang
from fenone.methods.flat_start.options import FullTreeOptions
from fenone.nnet.network import Network, NetworkScores
from fenone.system.aligner import Outcome
from fenone.system.model import Model, load_model
from fenone.system.shards import plain_pipeline, read_shards
from fenone.training import passes
from fenone.training.trees import monophone_hmms, phone_questions

FULL_TREE_FILE = "full_tree.h5"


@record
class FullTree:
    model: Model  # the context-independent network, whose pdfs are the tree's roots
    stream: str
    tree: Tree
    frames: np.ndarray  # by pdf
    merges: np.ndarray  # nodes, in the order in which their splits are undone
    losses: np.ndarray  # of log-likelihood, by merge

    def cut(self, leaves: int) -> Model:
        """With so many pdfs, as far as there are. Each output is its root's, with its share of that root's prior,
        so the scores are those of the context-independent network."""
        undone = self.merges[: max(self.tree.num_pdfs - leaves, 0)]
        tree, frames = without_splits(self.tree, undone), np.where(self.tree.key == LEAF, self.frames[self.tree.pdf], 0)
        for node in undone:
            frames[node] = frames[self.tree.children[node]].sum()
        frames = np.delete(frames, self.tree.children[undone].ravel())[tree.key == LEAF] + 1.0
        states, pdfs = tree.possible(self.model.hmms.topology)
        root = np.zeros(tree.num_pdfs, np.int64)
        root[pdfs] = self.model.hmms.tree.root_of[states]
        share, old = np.log(frames / np.bincount(root, frames)[root]).astype(np.float32), _scores_of(self.model)
        weights = old.network.weights
        output = {"output.weight": weights["output.weight"][root], "output.bias": weights["output.bias"][root] + share}
        acoustic = NetworkScores(Network(old.network.options, weights | output), old.log_priors[root] + share)
        return dataclasses.replace(self.model, hmms=Hmms(self.model.hmms.topology, tree), acoustic=acoustic)


@record
class NetworkStream:
    network: Network
    hidden: bool

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return self.network.module.infer(features, "hidden" if self.hidden else "log_posteriors")


def _scores_of(model: Model, source: Path | None = None) -> NetworkScores:
    if not isinstance(model.acoustic, NetworkScores) or model.acoustic.subsampled or model.hmms.tree.has_context:
        remedy = "Give a folder of steps/train_flat_start.sh, or a hybrid network on monophones"
        raise FenoneError("its model is no network of context-independent states", source, remedy=remedy)
    return model.acoustic


def _stream(name: str, model: Model, data_dir: Path) -> tuple[Pipeline, NetworkStream | None]:
    if name.startswith("ci"):
        model.check_frontend(data_dir)
        return model.pipeline, NetworkStream(_scores_of(model).network, name == "ciact")
    pipeline, wanted = plain_pipeline(data_dir, CmvnOptions()), "plp" if name == "plpda" else "fbank"
    if pipeline.frontend is not None and (found := frontend_name(pipeline.frontend)) != wanted:
        cause = f"it has {found} features, and --stream {name} needs {wanted}"
        raise FenoneError(cause, data_dir, remedy=f"Run steps/make_{wanted}.sh on a copy of it, and give that")
    return dataclasses.replace(pipeline, deltas=DeltaOptions() if name.endswith("da") else None), None


def grow_full_tree(
    data_dir: Path, lang: Lang, model_dir: Path, ali_dir: Path, options: FullTreeOptions, pool: Pool, scratch: Path
) -> FullTree:
    model, source, plain = load_model(model_dir), load_model(ali_dir), monophone_hmms(lang)
    _scores_of(model, model_dir)
    model.check_phones(lang)
    source.check_phones(lang)
    if plain.fingerprint() != model.hmms.fingerprint():
        raise FenoneError(
            f"its states are not those of {lang.path}", model_dir, remedy="Give the lang it was trained on"
        )
    (pipeline, stream), shards = _stream(options.stream, model, data_dir), read_shards(data_dir, pool.options.nj)
    theirs, ours = scratch / "imported", scratch / "monophones"
    if not sum(pool.map(passes.import_alignments, shards, source, pipeline, ali_dir, theirs), Outcome()).done:
        raise FenoneError(f"it aligns no utterance of {data_dir}", ali_dir, remedy="Give the data it is of")
    pool.map(passes.relabel, shards, source.hmms, plain, pipeline, theirs, ours)
    context_free = tuple(lang.phone_list("context_indep"))
    stats = TreeStats.total(pool.map(passes.tree_stats, shards, plain, pipeline, ours, context_free, stream))

    whole = {phone for root in lang.roots("roots") if not root.splits for phone in root.phones}
    roots = [Root(root.phones, splits=whole.isdisjoint(root.phones)) for root in lang.roots("sets")]
    asked = phone_questions(lang, stats, options.questions)
    tree = split_tree(stats, plain.topology, roots, asked, 1 << 62, 0.0, options.min_count)[0]
    frames = pdf_stats(tree, plain.topology, stats)[:, 0]
    log.info(f"{plain.tree.num_pdfs} states split into {tree.num_pdfs} leaves, on {len(stats.variance())} dimensions")
    return FullTree(model, options.stream, tree, frames, *merge_back(tree, plain.topology, stats))


def load_full_tree(directory: Path) -> FullTree:
    path = directory / FULL_TREE_FILE
    if not path.is_file():
        raise FenoneError(f"{FULL_TREE_FILE} is missing", directory, remedy="Run steps/grow_tree.sh")
    full = store.load(path, "full_tree")
    if not isinstance(full, FullTree):
        raise FenoneError("the file is damaged", path, remedy="Run steps/grow_tree.sh again")
    return full
