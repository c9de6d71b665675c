"""The rungs of the GMM ladder: how each starts, and what it adds to the training loop."""

import dataclasses
from collections.abc import Collection
from pathlib import Path

import numpy as np

from fenone.base.arrays import add_up
from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.features.options import CmvnOptions, DeltaOptions, SpliceOptions
from fenone.features.pipeline import Pipeline
from fenone.gmm.estimation import single_gaussians
from fenone.gmm.transforms import estimate_lda, estimate_transform
from fenone.hmm.hmms import Hmms
from fenone.hmm.tree import Tree
from fenone.hmm.tree_builder import merge_leaves, pdf_stats, split_tree
from fenone.hmm.tree_stats import TreeStats
from fenone.system.model import Model, load_model
from fenone.system.options import FmllrOptions
from fenone.system.shards import Shard, plain_pipeline
from fenone.training import passes
from fenone.training.options import LdaOptions, TreeOptions
from fenone.training.trainer import Trainer, TrainingState
from fenone.training.trees import monophone_hmms, phone_questions

_FIRST, _IMPORTED = "first", "imported"
_MLLT_SWEEPS = 200


@dataclasses.dataclass(frozen=True)
class Triphones:
    """What every rung above the monophones is given."""

    num_leaves: int
    num_gaussians: int
    ali_dir: Path
    tree: TreeOptions


def _tree_stats(trainer: Trainer, shards: list[Shard], hmms: Hmms, pipeline: Pipeline, name: str) -> TreeStats:
    context_free = tuple(trainer.lang.phone_list("context_indep"))
    return TreeStats.total(
        trainer.pool.map(passes.tree_stats, shards, hmms, pipeline, trainer.scratch / name, context_free)
    )


def _first_model(trainer: Trainer, hmms: Hmms, pipeline: Pipeline, stats: TreeStats) -> Model:
    rows, lang = pdf_stats(hmms.tree, hmms.topology, stats), trainer.lang
    gmm = single_gaussians(rows[:, 0], *np.hsplit(rows[:, 1:], 2))
    return Model(lang.phone_names, tuple(lang.phone_list("silence")), hmms, pipeline, gmm)


def train_mono(trainer: Trainer, num_gaussians: int, cmvn: CmvnOptions, deltas: DeltaOptions) -> None:
    def start() -> TrainingState:
        lang, hmms = trainer.lang, monophone_hmms(trainer.lang)
        pipeline = dataclasses.replace(plain_pipeline(trainer.data_dir, cmvn), deltas=deltas)
        outcomes = trainer.pool.map(
            passes.align_evenly, trainer.shards, hmms, pipeline, lang.path, trainer.scratch / _FIRST
        )
        outcome, stats = trainer.total(outcomes), _tree_stats(trainer, trainer.shards, hmms, pipeline, _FIRST)
        seen = {*hmms.topology.phone[stats.contexts[:, 0]].tolist(), *lang.phone_list("silence")}
        if unseen := [lang.phone_names[each[0]] for each in lang.phone_sets("sets") if not seen.intersection(each)]:
            log.warning(f"{len(unseen)} phones never occur in training: {examples(unseen)}")
        return TrainingState(0, _first_model(trainer, hmms, pipeline, stats), _FIRST, outcome)

    trainer.train(start, num_gaussians)


def _import(trainer: Trainer, ali_dir: Path, source: Model, pipeline: Pipeline) -> TrainingState:
    """The state of the model that made the alignments."""
    source.check_phones(trainer.lang)
    outcomes = trainer.pool.map(
        passes.import_alignments, trainer.shards, source, pipeline, ali_dir, trainer.scratch / _IMPORTED
    )
    return TrainingState(0, source, _IMPORTED, trainer.total(outcomes))


def _grow_tree(trainer: Trainer, stats: TreeStats, plan: Triphones) -> Tree:
    lang, topology, options = trainer.lang, trainer.lang.topology, plan.tree
    asked = phone_questions(lang, stats, options.questions)
    tree, least_gain = split_tree(
        stats, topology, lang.roots("roots"), asked, plan.num_leaves, options.thresh, options.min_count
    )
    merged = merge_leaves(tree, topology, stats, least_gain if options.cluster_thresh < 0 else options.cluster_thresh)
    log.info(f"the tree has {tree.num_pdfs} leaves, merged into {merged.num_pdfs} pdfs")
    return merged


def _with_new_tree(trainer: Trainer, state: TrainingState, pipeline: Pipeline, plan: Triphones) -> TrainingState:
    """Build a tree on `pipeline`'s features, and carry the alignments over to it."""

    def relabel(old: Hmms, new: Hmms, source: str, target: str) -> None:
        trainer.pool.map(
            passes.relabel, trainer.shards, old, new, pipeline, trainer.scratch / source, trainer.scratch / target
        )

    # By way of monophones, because the lang's topology may differ from that of the alignments.
    plain = monophone_hmms(trainer.lang)
    relabel(state.model.hmms, plain, state.alignment, "monophones")
    stats = _tree_stats(trainer, trainer.adapted_shards(state), plain, pipeline, "monophones")
    hmms = Hmms(plain.topology, _grow_tree(trainer, stats, plan))
    relabel(plain, hmms, "monophones", _FIRST)
    return dataclasses.replace(state, model=_first_model(trainer, hmms, pipeline, stats), alignment=_FIRST)


def train_deltas(trainer: Trainer, plan: Triphones, cmvn: CmvnOptions, deltas: DeltaOptions) -> None:
    def start() -> TrainingState:
        pipeline = dataclasses.replace(plain_pipeline(trainer.data_dir, cmvn), deltas=deltas)
        return _with_new_tree(
            trainer, _import(trainer, plan.ali_dir, load_model(plan.ali_dir), pipeline), pipeline, plan
        )

    trainer.train(start, plan.num_gaussians)


def train_lda_mllt(
    trainer: Trainer, plan: Triphones, cmvn: CmvnOptions, splice: SpliceOptions, options: LdaOptions
) -> None:
    def start() -> TrainingState:
        spliced = dataclasses.replace(plain_pipeline(trainer.data_dir, cmvn), splice=splice)
        width = spliced.input_dimension * (splice.left_context + 1 + splice.right_context)
        if options.dim > width:
            raise FenoneError(
                f"--dim is {options.dim}, and spliced frames have {width} columns", remedy="Lower it, or splice more"
            )
        state = _import(trainer, plan.ali_dir, load_model(plan.ali_dir), spliced)
        alignment = trainer.scratch / state.alignment
        stats = add_up(trainer.pool.map(passes.lda, trainer.shards, state.model, spliced, alignment))
        if stats.counts.sum() <= width:
            raise FenoneError(
                "there is too little speech for LDA", plan.ali_dir, remedy="Use more data, or train_deltas.sh"
            )
        pipeline = dataclasses.replace(spliced, matrix=estimate_lda(stats, options.dim).astype(np.float32))
        return _with_new_tree(trainer, state, pipeline, plan)

    def rotate(state: TrainingState) -> TrainingState:
        if state.iteration + 1 not in options.mllt_iters:
            return state
        model = state.model
        stats = add_up(trainer.pool.map(passes.mllt, trainer.shards, model, trainer.scratch / state.alignment))
        if (matrix := estimate_transform(stats, _MLLT_SWEEPS)) is None:
            log.warning("MLLT is skipped: the features do not vary in every direction")
            return state
        log.debug(f"MLLT gains {stats.objective(matrix) - stats.objective(np.eye(len(matrix))):.3f} a frame")
        pipeline = dataclasses.replace(model.pipeline, matrix=(matrix @ model.pipeline.matrix).astype(np.float32))
        gmm = dataclasses.replace(model.gmm, means=(model.gmm.means @ matrix.T).astype(np.float32))
        return dataclasses.replace(state, model=dataclasses.replace(model, pipeline=pipeline, acoustic=gmm))

    trainer.train(start, plan.num_gaussians, rotate)


def train_sat(trainer: Trainer, plan: Triphones, options: FmllrOptions, fmllr_iters: Collection[int]) -> None:
    def adapt(state: TrainingState) -> TrainingState:
        shards, alignment = trainer.adapted_shards(state), trainer.scratch / state.alignment
        return dataclasses.replace(
            state, transforms=tuple(trainer.pool.map(passes.fmllr, shards, state.model, alignment, options))
        )

    def start() -> TrainingState:
        source = load_model(plan.ali_dir)
        source.pipeline.check_frontend(trainer.data_dir)
        return _with_new_tree(
            trainer, adapt(_import(trainer, plan.ali_dir, source, source.pipeline)), source.pipeline, plan
        )

    trainer.train(
        start, plan.num_gaussians, lambda state: adapt(state) if state.iteration + 1 in fmllr_iters else state
    )
