"""Viterbi training of a GMM: the one loop under every rung of the ladder."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from fenone.base.arrays import add_up
from fenone.base.errors import FenoneError
from fenone.base.log import Progress, advance, log
from fenone.base.records import record
from fenone.corpus.loss import check_loss
from fenone.gmm.estimation import allot_gaussians, mix_up, reestimate
from fenone.gmm.gmm import Gmm
from fenone.hmm.hmms import Hmms
from fenone.io import store
from fenone.io.atomic import copy_file, remove, temporary_name
from fenone.jobs.pool import Pool
from fenone.lang.langdir import Lang
from fenone.system.adaptation import report_adaptation
from fenone.system.aligner import Outcome, check_inputs
from fenone.system.archives import archive_folder, report
from fenone.system.model import Model
from fenone.system.options import AlignOptions
from fenone.system.shards import Shard, read_shards
from fenone.training import passes
from fenone.training.options import TrainOptions


@record
class TrainingState:
    """All that one iteration hands to the next."""

    iteration: int  # the number finished
    model: Model
    alignment: str  # a folder under `Trainer.scratch`
    outcome: Outcome  # of that alignment
    transforms: tuple[dict[str, np.ndarray], ...] | None = None  # by shard


Adjust = Callable[[TrainingState], TrainingState]


class Trainer:
    """Training resumes from a checkpoint in `scratch`, so that folder must be for these inputs and options alone."""

    def __init__(
        self,
        data_dir: Path,
        lang_dir: Path,
        directory: Path,
        options: TrainOptions,
        align: AlignOptions,
        pool: Pool,
        scratch: Path | None = None,
    ) -> None:
        self.data_dir, self.lang, self.pool = data_dir, Lang(lang_dir), pool
        self.scratch = scratch or directory / temporary_name()
        self._checkpoint = self.scratch / "checkpoint.h5"
        # Alignments are kept by shard, so a resumed run keeps the number that it began with.
        count, self._resumed = self._read_checkpoint()
        self.shards = read_shards(data_dir, count, "text")
        check_inputs(self.shards, self.lang)
        self._directory, self._options, self._align = directory, options, align

    def _read_checkpoint(self) -> tuple[int, TrainingState | None]:
        fresh = self.pool.options.nj, None
        try:
            count, state = store.load(self._checkpoint, "checkpoint")
        except FenoneError:
            return fresh
        return (count, state) if len(list((self.scratch / state.alignment).glob("[0-9]*"))) == count else fresh

    def _keep(self, state: TrainingState) -> TrainingState:
        """Write a checkpoint, and then drop the alignments that only the last one needed."""
        store.save(self._checkpoint, "checkpoint", (len(self.shards), state))
        for path in self.scratch.iterdir():
            if path.name not in (self._checkpoint.name, state.alignment):
                remove(path)
        return state

    def adapted_shards(self, state: TrainingState) -> list[Shard]:
        if state.transforms is None:
            return self.shards
        return [
            dataclasses.replace(shard, transforms=each)
            for shard, each in zip(self.shards, state.transforms, strict=True)
        ]

    def total(self, outcomes: Sequence[Outcome], *, may_recover: bool = False) -> Outcome:
        """`may_recover` is for alignments on the way: what a young model cannot align, a later one often can."""
        outcome = sum(outcomes, Outcome())
        if not outcome.done:
            utterance, reason = outcome.failed[0]
            cause = f"no utterance is aligned ({utterance}: {reason})"
            raise FenoneError(
                cause, self.data_dir, remedy="Check that the transcripts, audio and lexicon belong together"
            )
        if not may_recover:
            remedy, listing = "Check that the inputs belong together", self._directory / "log/unaligned.txt"
            check_loss(dict(outcome.failed), outcome.done + len(outcome.failed), self.data_dir, remedy, listing)
        return outcome

    def _realign(self, state: TrainingState) -> TrainingState:
        name = f"iteration{state.iteration + 1}"
        shards, folder = self.adapted_shards(state), self.scratch / name
        outcomes = self.pool.map(passes.realign, shards, state.model, self.lang.path, self._align, folder)
        outcome = self.total(outcomes, may_recover=True)
        log.debug(
            f"aligned {outcome.done} utterances, {outcome.doubtful} with the wider beam; {len(outcome.failed)} failed"
        )
        return dataclasses.replace(state, alignment=name, outcome=outcome)

    def _count(self, state: TrainingState, plain: bool = False) -> passes.Counts:
        shards, alignment = self.adapted_shards(state), self.scratch / state.alignment
        return add_up(self.pool.map(passes.count, shards, state.model, alignment, plain))

    def _reestimate(self, gmm: Gmm, counts: passes.Counts, min_count: float) -> Gmm:
        return reestimate(gmm, counts.gaussians, min_count, self._options.variance_floor, self._options.variance_prior)

    def _update(self, state: TrainingState, num_gaussians: int) -> TrainingState:
        model, options, iteration = state.model, self._options, state.iteration + 1
        counts, old = self._count(state), model.gmm
        occupancy = np.bincount(old.pdf, counts.gaussians[:, -1])
        likelihood = counts.log_likelihood / occupancy.sum()
        log.debug(f"iteration {iteration}: {len(old.weights)} Gaussians, log-likelihood {likelihood:.3f} a frame")
        gmm = self._reestimate(old, counts, options.min_gaussian_occupancy)
        if iteration < options.num_iters:  # Gaussians split now would never be trained apart
            size = round(old.num_pdfs + (num_gaussians - old.num_pdfs) * min(iteration / options.max_iter_inc, 1))
            gmm = mix_up(gmm, allot_gaussians(occupancy, size, options.power), size, seed=iteration)
        hmms = Hmms(self.lang.topology.trained(counts.transitions), model.hmms.tree)
        outcome = dataclasses.replace(state.outcome, log_likelihood=likelihood * state.outcome.frames)
        model = dataclasses.replace(model, hmms=hmms, acoustic=gmm)
        return dataclasses.replace(state, iteration=iteration, model=model, outcome=outcome)

    def _finish(self, state: TrainingState) -> None:
        model, shards = state.model, self.adapted_shards(state)
        if state.transforms is not None:
            model = dataclasses.replace(model, unadapted=self._reestimate(model.gmm, self._count(state, plain=True), 0))
            report_adaptation(shards, (speaker for each in state.transforms for speaker in each))
        with archive_folder(self._directory, "alignments", model, len(shards)) as staging:
            self.pool.map(passes.export, shards, model.pipeline, self.scratch / state.alignment, staging)
            report(state.outcome, "alignments", self._directory, staging)
            copy_file(self.lang.path / "phones.txt", staging / "phones.txt")
            model.save(staging)
        log.info(f"{self._directory}: {model.acoustic.num_pdfs} pdfs, {len(model.gmm.weights)} Gaussians")

    def train(self, start: Callable[[], TrainingState], num_gaussians: int, adjust: Adjust | None = None) -> None:
        """Train from what `start` makes. In each iteration `adjust` may change the state before the E step."""
        total = self._options.num_iters
        try:
            state = self._resumed or self._keep(start())
            if self._resumed:
                log.info(f"{self._directory}: going on after iteration {state.iteration} of {total}")
            with Progress("training", total, "iterations"):
                advance("iterations", state.iteration)
                while state.iteration < total:
                    if state.iteration in self._options.realign_iters:
                        state = self._realign(state)
                    state = self._keep(self._update(adjust(state) if adjust else state, num_gaussians))
                    advance("iterations")
            self._finish(state)
        except BaseException:
            if not self._checkpoint.exists():
                remove(self.scratch)
            raise
        remove(self.scratch)
