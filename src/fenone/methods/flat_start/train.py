"""The flat start: a network of context-independent states aligns its own data, from random weights."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import log
from fenone.hmm.hmms import Hmms, enters_phone
from fenone.io.atomic import copy_file, staged_directory
from fenone.lang.langdir import Lang
from fenone.methods.dev_options import DevOptions
from fenone.methods.dev_wer import DevWer
from fenone.methods.flat_start.options import FlatStartOptions
from fenone.methods.hybrid_options import HybridOptions
from fenone.methods.realign import Realigning, joined_labels, log_priors
from fenone.nnet.batches import Example
from fenone.nnet.launch import Launcher, Rank
from fenone.nnet.modules import Net
from fenone.nnet.network import Network, NetworkScores
from fenone.nnet.trainer import Trained
from fenone.system.aligner import check_inputs
from fenone.system.model import Model
from fenone.system.options import AlignOptions
from fenone.system.shards import Shard
from fenone.training.lesson import Lesson, Settings
from fenone.training.material import Material, read_material
from fenone.training.passes import even_labels
from fenone.training.trees import monophone_hmms

_FIRST_FRAMES = 10_000  # the uniform priors weigh as much as one aligned batch
_HELP = "Check that audio and transcripts belong together; then try --even-epochs 1, or a lower --learning-rate"


class FlatStart(Realigning):
    """A network agrees with its own alignment however bad both are, so silence and dev are watched instead."""

    measure = "wer"
    arcs: torch.Tensor  # this epoch's counts of transitions
    last_arcs: torch.Tensor
    watch: torch.Tensor  # the last epoch's share of silence, and the lowest dev WER

    def __init__(
        self,
        model: Model,
        lesson: Lesson,
        lang_dir: Path,
        options: FlatStartOptions,
        align: AlignOptions,
        dev_wer: DevWer | None,
    ) -> None:
        pdfs, topology = model.hmms.tree.num_pdfs, model.hmms.topology
        counts = np.full(pdfs, max(_FIRST_FRAMES / pdfs, 1))
        super().__init__(model, lesson.train, lang_dir, counts, HybridOptions(prior_decay=options.prior_decay), align)
        self._start, self._dev_wer, self._epochs = options, dev_wer, lesson.settings.fit.epochs
        self._lang = Lang(lang_dir)
        self._pause = self._lang.phone_list("optional_silence")
        for name in ("arcs", "last_arcs"):
            self.register_buffer(name, torch.zeros(len(topology.phone), topology.transitions.shape[1] + 1))
        self.register_buffer("watch", torch.tensor([0.0, math.inf]))

    def ordered(self, shuffled: np.ndarray, lengths: np.ndarray, epoch: int) -> np.ndarray:
        return (
            shuffled[lengths[shuffled].argsort(kind="stable")] if epoch < self._start.short_first_epochs else shuffled
        )

    def _even(self, example: Example) -> Example:
        text, frames = self._train.data.tables["text"][example.name], len(example.features)
        labels = even_labels(self._lang, self._model.hmms, self._pause, example.name, text, frames)
        return dataclasses.replace(example, labels=labels if labels[0] else None)

    def prepare(self, examples: Sequence[Example], net: Net, epoch: int) -> Sequence[Example]:
        if epoch < self._start.even_epochs:
            examples = [each for each in map(self._even, examples) if each.labels is not None]
        else:
            examples = self.realigned(examples, net)
        if len(labels := joined_labels(examples)):
            hmms = self._model.hmms
            self.count(labels)
            self.arcs += torch.from_numpy(hmms.topology.count(hmms.state_of[labels], enters_phone(labels))).to(
                self.arcs
            )
        return examples

    def judge(self, net: Net, epoch: int) -> dict[str, float]:
        self.last_arcs.copy_(self.arcs)
        self.arcs.zero_()
        frames, options = self.last_arcs[:, :-1].sum(1).cpu().numpy(), self._start
        silence = float(frames[np.isin(self._model.hmms.topology.phone, self._model.silence)].sum() / frames.sum())
        figures = {"silence": silence, "unaligned": float(1 - frames.sum() / self._train.lengths.sum())}
        (earlier, lowest), is_last = self.watch.tolist(), epoch + 1 == self._epochs
        if silence > options.max_silence and (earlier > options.max_silence or is_last):
            cause = f"the flat start has collapsed: {silence:.0%} of epoch {epoch + 1}'s frames are aligned to silence"
            remedy = f"{_HELP}. If the recordings are indeed mostly silent, raise --max-silence"
            raise FenoneError(cause, self._train.data.path, remedy=remedy)
        if self._dev_wer:
            figures["dev_wer"] = self._dev_wer(net, log_priors(self.counts.cpu().numpy()))
            lowest = min(lowest, figures["dev_wer"])
            if lowest > options.max_dev_wer and 2 * (epoch + 1) > self._epochs:
                cause = f"the flat start has collapsed: after {epoch + 1} epochs the best dev WER is {lowest:.1f}"
                raise FenoneError(cause, self._train.data.path, remedy=f"{_HELP}. To go on anyway, raise --max-dev-wer")
        self.watch.copy_(torch.tensor([silence, lowest]))
        return figures


def _fit_flat_start(
    rank: Rank,
    lesson: Lesson,
    model: Model,
    lang_dir: Path,
    dev: tuple[Material, Path, DevOptions] | None,
    options: FlatStartOptions,
    align: AlignOptions,
) -> Trained:
    dev_wer = DevWer(dev[0], dev[1], model.hmms, dev[2], end_to_end=False) if dev else None
    return lesson.fit(rank, model.hmms.tree.num_pdfs, FlatStart(model, lesson, lang_dir, options, align, dev_wer))


def untrained_model(lang: Lang, lesson: Lesson) -> Model:
    """Monophones, whose network is yet to come."""
    hmms = monophone_hmms(lang)
    flat = np.zeros(hmms.tree.num_pdfs, np.float32)
    acoustic = NetworkScores(Network(lesson.settings.network, {"output.bias": flat}), flat)
    return Model(lang.phone_names, tuple(lang.phone_list("silence")), hmms, lesson.train.pipeline, acoustic)


def train_flat_start(
    data_dir: Path,
    lang_dir: Path,
    dev: tuple[Path, Path] | None,
    settings: Settings,
    options: FlatStartOptions,
    dev_options: DevOptions,
    align: AlignOptions,
    launcher: Launcher,
) -> None:
    """`dev` is a data directory and the lang to decode it with."""
    if dev is None and settings.fit.schedule == "halving":
        raise UsageError("--schedule halving needs dev data", remedy="Give --dev-data and --dev-lang")
    lang, pipeline = Lang(lang_dir), settings.pipeline(data_dir)
    lesson = Lesson(read_material(data_dir, pipeline, "text"), None, settings)
    check_inputs([Shard(0, lesson.train.data)], lang)
    model = untrained_model(lang, lesson)
    if dev:
        model.check_phones(Lang(dev[1]))
    watched = (read_material(dev[0], pipeline, "text"), dev[1], dev_options) if dev else None
    trained = launcher.run(_fit_flat_start, lesson, model, lang_dir, watched, options, align)
    hmms = Hmms(lang.topology.trained(trained.objective["last_arcs"].astype(float)), model.hmms.tree)
    acoustic = NetworkScores(trained.network, log_priors(trained.objective["counts"]))
    with staged_directory(launcher.directory) as staging:
        copy_file(lang_dir / "phones.txt", staging / "phones.txt")
        dataclasses.replace(model, hmms=hmms, acoustic=acoustic).save(staging)
    last = trained.curves[trained.epoch - 1]
    shares = f"{last['silence']:.0%} of the frames are silence, and {last['unaligned']:.1%} could not be aligned"
    log.info(f"{launcher.directory}: {acoustic.num_pdfs} pdfs, {acoustic.num_parameters} parameters; {shares}")
