"""From transcripts and a label lang to a model."""

import dataclasses
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import log
from fenone.features.pipeline import Pipeline
from fenone.hmm.hmms import Hmms
from fenone.hmm.topology import Topology
from fenone.io.atomic import copy_file, staged_directory
from fenone.lang.labels import BLANK
from fenone.lang.langdir import Lang
from fenone.methods.dev_options import DevOptions
from fenone.methods.dev_wer import DevWer
from fenone.methods.hmm_map.bigram import WordCounts
from fenone.methods.hmm_map.objectives import SCORE_SCALE, Ctc, HmmMap
from fenone.methods.hmm_map.options import EndToEndOptions
from fenone.methods.hmm_map.transcripts import Transcripts
from fenone.nnet.launch import Launcher, Rank
from fenone.nnet.modules import load_arrays
from fenone.nnet.network import Network, NetworkScores
from fenone.system.aligner import check_inputs
from fenone.system.model import Model, load_model
from fenone.system.shards import Shard
from fenone.training.lesson import Lesson, Settings
from fenone.training.material import read_material
from fenone.training.trees import monophone_hmms


def label_hmms(lang: Lang) -> Hmms:
    """With a pdf for each label."""
    topology = lang.topology
    if BLANK not in lang.phone_names or not (topology.no_repeat or topology.sizes.max() == 1):
        remedy = "Make one from it with utils/prepare_label_lang.sh"
        raise FenoneError("it is no lang of labels with a blank", lang.path, remedy=remedy)
    return monophone_hmms(lang)


def labels_of_phones(hmms: Hmms) -> np.ndarray:
    """By phone, the network's output for its first state."""
    return hmms.tree.root_of[hmms.topology.first_state[:-1]]


def _fit_end_to_end(
    rank: Rank,
    lesson: Lesson,
    transcripts: Transcripts,
    by_label: np.ndarray,
    dev_lang: Path | None,
    dev_options: DevOptions,
) -> tuple[NetworkScores, Topology]:
    """`by_label` is CTC's log priors, or HMM-MAP's first self-loops."""
    objective = (Ctc if transcripts.q is None else HmmMap)(lesson, transcripts, by_label)
    if dev_lang and lesson.dev:
        objective.go_by(DevWer(lesson.dev, dev_lang, transcripts.hmms, dev_options, end_to_end=True))
    trained = lesson.fit(rank, transcripts.hmms.tree.num_pdfs, objective)
    load_arrays(objective, trained.objective)
    log_priors, topology = objective.for_decoding()
    return NetworkScores(trained.network, log_priors, SCORE_SCALE, subsampled=True), topology


def _hidden_layers_of(source: Path, outputs: int, stride: int) -> tuple[Network, Pipeline]:
    """Another system's network, with new outputs that are all equally likely."""
    model = load_model(source)
    if not isinstance(model.acoustic, NetworkScores):
        raise FenoneError("its model is no network", source, remedy="Give a hybrid, HMM-MAP or CTC system")
    old = model.acoustic.network
    matrix = np.zeros((outputs, old.weights["output.weight"].shape[1]), np.float32)
    output = {"output.weight": matrix, "output.bias": np.zeros(outputs, np.float32)}
    return Network(dataclasses.replace(old.options, stride=stride), old.weights | output), model.pipeline


def _check_dev(lang: Lang, dev_data: Path | None, dev_lang: Path | None, settings: Settings) -> None:
    if dev_data is None and (dev_lang or settings.fit.schedule == "halving"):
        cause = f"{'--dev-lang' if dev_lang else '--schedule halving'} needs dev data"
        raise UsageError(cause, remedy="Give --dev-data")
    if dev_lang:
        other = Lang(dev_lang)
        if other.phone_names != lang.phone_names or other.topology.no_repeat != lang.topology.no_repeat:
            remedy = "Make both with the same options of utils/prepare_label_lang.sh"
            raise FenoneError(f"its labels are not those of {lang.path}", dev_lang, remedy=remedy)


def train_end_to_end(
    data_dir: Path,
    lang_dir: Path,
    dev_data: Path | None,
    dev_lang: Path | None,
    extra_text: Path | None,
    settings: Settings,
    options: EndToEndOptions,
    dev_options: DevOptions,
    launcher: Launcher,
    start_from: Path | None = None,
) -> None:
    lang = Lang(lang_dir)
    hmms, pipeline = label_hmms(lang), settings.pipeline(data_dir)
    start = None
    if start_from:
        start, pipeline = _hidden_layers_of(start_from, hmms.tree.num_pdfs, settings.network.stride)
    _check_dev(lang, dev_data, dev_lang, settings)
    train = read_material(data_dir, pipeline, "text")
    dev = read_material(dev_data, pipeline, "text") if dev_data else None
    check_inputs([Shard(0, train.data)], lang)

    words = WordCounts(lang, (train.data.tables["text"][name] for name in train.names))
    label_of = labels_of_phones(hmms)
    blank, q = int(label_of[lang.phones.ids[BLANK]]), None
    if hmms.topology.no_repeat:
        by_label = (options.prior_scale * np.log(words.ctc_priors(label_of, blank))).astype(np.float32)
        if extra_text:
            log.warning(f"CTC has no model of labels, so {extra_text} is not used")
    else:
        if extra_text:
            words.add_text(extra_text)
        q = words.q(label_of, blank, options.label_lm, options.smoothing)
        by_label = np.where(np.arange(len(q) - 1) == blank, options.initial_blank_loop, options.initial_loop)

    transcripts = Transcripts(lang_dir, hmms, q)
    lesson = Lesson(transcripts.long_enough(train, settings.network.stride), dev, settings, start)
    acoustic, topology = launcher.run(_fit_end_to_end, lesson, transcripts, by_label, dev_lang, dev_options)
    model = Model(lang.phone_names, tuple(lang.phone_list("silence")), Hmms(topology, hmms.tree), pipeline, acoustic)
    with staged_directory(launcher.directory) as staging:
        copy_file(lang_dir / "phones.txt", staging / "phones.txt")
        model.save(staging)
    loss = "CTC" if q is None else "HMM-MAP"
    log.info(f"{launcher.directory}: {loss}, {acoustic.num_pdfs} labels, {acoustic.num_parameters} parameters")
