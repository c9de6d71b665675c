"""DNNVQ: a network whose outputs are prototypes, trained so that they tell the most about the frames' labels."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from fenone.base.log import log
from fenone.hmm.hmms import Hmms
from fenone.hmm.tree import assign_roots
from fenone.io.formats import write_manifest
from fenone.lang.langdir import Lang
from fenone.methods.nfbg_options import QuantizerOptions
from fenone.methods.quantizer import Quantizer, compare_with_k_means
from fenone.nnet.batches import NO_LABEL, Batch
from fenone.nnet.launch import Launcher, Rank
from fenone.nnet.objective import CrossEntropy, Sums, frame_errors
from fenone.nnet.ranks import total
from fenone.nnet.trainer import Trained
from fenone.system.model import load_model
from fenone.training.lesson import Lesson, Settings, aligned_lesson

_MEMORY = 0.9  # of the running counts, from one batch to the next


class MutualInformation(CrossEntropy):
    """With m = softmax(logits), and counts[k, j] the sum of m[j] over the batch's frames of label k:

        P(k | j) = (epsilon + counts[k, j]) / (epsilon * labels + sum over k of counts[k, j])
        loss = -log of the sum over j of P(label | j) * m[j]

    Dev is judged with running counts from training, since its own would hold the answers.
    """

    counts: Tensor

    def __init__(self, class_of: np.ndarray, options: QuantizerOptions) -> None:
        super().__init__(class_of)
        self._epsilon = options.epsilon
        self.register_buffer("counts", torch.zeros(int(class_of.max()) + 1, options.prototypes))

    def forward(self, logits: Tensor, batch: Batch) -> Sums:
        targets = self.targets(batch, logits.device)
        real = targets != NO_LABEL
        outputs, targets, counts = logits.flatten(0, 1)[real].softmax(1), targets[real], self.counts
        if self.training:
            counts = total(outputs.new_zeros(counts.shape).index_add(0, targets, outputs))
            self.counts.mul_(_MEMORY).add_(counts.detach().nan_to_num())
        given = (self._epsilon + counts) / (self._epsilon * len(counts) + counts.sum(0))
        loss = -(given.index_select(0, targets) * outputs).sum(1).log().sum()
        return {"loss": loss, "frame_error": frame_errors(outputs.detach() @ given.detach().T, targets)}


def _fit_quantizer(rank: Rank, lesson: Lesson, class_of: np.ndarray, options: QuantizerOptions) -> Trained:
    return lesson.fit(rank, options.prototypes, MutualInformation(class_of, options))


def _classes(hmms: Hmms, lang: Lang, labels: str) -> np.ndarray:
    """By label. Variants of a phone, by stress or by its place in a word, count as one."""
    if labels == "pdf":
        return hmms.pdf_of
    if labels == "phone":
        return lang.set_of_phone[hmms.phone_of]
    return np.append(NO_LABEL, assign_roots(hmms.topology, lang.roots("sets"))[0][hmms.state_of[1:]])


def train_quantizer(
    train: tuple[Path, Path],
    dev: tuple[Path, Path] | None,
    lang: Lang,
    settings: Settings,
    options: QuantizerOptions,
    launcher: Launcher,
) -> None:
    """`train` and `dev` are each a data directory and its alignments."""
    source = load_model(train[1])
    source.check_phones(lang)
    lesson = aligned_lesson(train, dev, source, settings, launcher.scratch)
    class_of = _classes(source.hmms, lang, options.labels)
    quantizer = Quantizer(lesson.train.pipeline, launcher.run(_fit_quantizer, lesson, class_of, options).network)
    figures = compare_with_k_means(quantizer, lesson.train, lesson.dev or lesson.train, class_of)
    quantizer.save(launcher.directory)
    measured_on = "dev" if dev else "train"
    write_manifest(launcher.directory, "quantizer", prototypes=options.prototypes, measured_on=measured_on, **figures)
    log.info(f"on {measured_on}, the labels have an entropy of {figures['label_entropy']:.2f} bits")
    for name, key in (("DNNVQ", "dnnvq"), ("k-means", "k_means")):
        bits, used = figures[f"{key}_information"], figures[f"{key}_in_use"]
        print(f"{name}: mutual information {bits:.2f} bits, {used} of {options.prototypes} prototypes in use")
