"""Hybrid systems: a network learns the pdfs of an alignment, and its posteriors over priors are the scores."""

import dataclasses
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.log import log
from fenone.io.atomic import copy_file, staged_directory
from fenone.lang.langdir import Lang
from fenone.methods.hybrid_options import HybridOptions
from fenone.methods.realign import Realigning, log_priors
from fenone.nnet.launch import Launcher, Rank
from fenone.nnet.network import Network, NetworkScores
from fenone.nnet.trainer import Trained
from fenone.system.aligner import check_inputs
from fenone.system.ensemble import Ensemble, Member
from fenone.system.model import Model, load_model
from fenone.system.options import AlignOptions
from fenone.system.shards import Shard
from fenone.training.lesson import Lesson, Settings, aligned_lesson


def _fit_hybrid(
    rank: Rank, lesson: Lesson, model: Model, lang_dir: Path, options: HybridOptions, align: AlignOptions
) -> Trained:
    hmms = model.hmms
    counts = np.bincount(hmms.pdf_of[1:], lesson.train.counts(hmms.num_labels)[1:], hmms.tree.num_pdfs)
    return lesson.fit(rank, len(counts), Realigning(model, lesson.train, lang_dir, counts, options, align))


def _network_of(model: Model, ali_dir: Path) -> Network:
    if not isinstance(model.acoustic, NetworkScores) or model.acoustic.subsampled:
        raise FenoneError("its model is no hybrid network", ali_dir, remedy="Align with one, or drop --warm-start")
    return model.acoustic.network


def train_hybrid(
    train: tuple[Path, Path],
    dev: tuple[Path, Path] | None,
    lang_dir: Path,
    settings: Settings,
    options: HybridOptions,
    align: AlignOptions,
    launcher: Launcher,
    transform_dir: Path | None = None,
) -> None:
    """`train` and `dev` are each a data directory and its alignments."""
    lang, source = Lang(lang_dir), load_model(train[1])
    source.check_phones(lang)
    start = _network_of(source, train[1]) if options.warm_start else None
    needed = ("text",) if options.realign_after >= 0 else ()
    gmm = source.gmm if transform_dir else None
    lesson = aligned_lesson(train, dev, source, settings, launcher.scratch, start, needed, transform_dir)
    if needed:
        check_inputs([Shard(0, lesson.train.data)], lang)
    trained = launcher.run(_fit_hybrid, lesson, source, lang_dir, options, align)
    acoustic = NetworkScores(trained.network, log_priors(trained.objective["counts"], options.prior_scale))
    model = dataclasses.replace(source, pipeline=lesson.train.pipeline, acoustic=acoustic, unadapted=None)
    if gmm:
        ensemble = Ensemble(gmm, 0.0, (Member(acoustic, 1.0, 0),))
        model = dataclasses.replace(source, acoustic=ensemble, unadapted=source.unadapted or gmm)
    with staged_directory(launcher.directory) as staging:
        copy_file(lang_dir / "phones.txt", staging / "phones.txt")
        model.save(staging)
    log.info(f"{launcher.directory}: {acoustic.num_pdfs} pdfs, {acoustic.num_parameters} parameters")
