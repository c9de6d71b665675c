"""CTM files from a decode folder or an alignment folder."""

import dataclasses
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError, Source, examples
from fenone.base.log import log
from fenone.corpus.datadir import DataDir, read_data_dir
from fenone.io.atomic import staged_directory, write_lines
from fenone.io.formats import manifest_path
from fenone.lang.langdir import Lang, read_pronunciations
from fenone.lang.symbols import read_symbols
from fenone.lattice.lattice import Lattice
from fenone.lattice.mbr import consensus
from fenone.scoring.ctm import CtmFormat, LatticeTimer, TimedWord, time_words
from fenone.scoring.grid import Weights
from fenone.scoring.options import ConfidenceOptions, CtmOptions
from fenone.system.archives import lattices_in, read_alignments
from fenone.system.model import Model, load_model
from fenone.system.score import check_decoded, chosen_mbr_beam, chosen_weights, spellable


class WordTimes:
    """A model and a lexicon, and the utterances whose words did not fit them."""

    def __init__(self, model: Model, lang_dir: Path) -> None:
        if read_symbols(lang_dir / "phones.txt").names[: len(model.phones)] != model.phones:
            remedy = "Give the lang or the graph that goes with the model"
            raise FenoneError("its phones are not the model's", lang_dir / "phones.txt", remedy=remedy)
        self._hmms, self._lexicon, self._lang_dir = model.hmms, read_pronunciations(lang_dir), lang_dir
        self._guessed: set[str] = set()

    def timer(self, lattice: Lattice, source: Source) -> LatticeTimer:
        if len(lattice.labels) and not 0 < lattice.labels.min() <= lattice.labels.max() < self._hmms.num_labels:
            raise FenoneError("the lattices are not of this model", source, remedy="Give the model that made them")
        return LatticeTimer(lattice, self._hmms, self._lexicon)

    def of_alignment(self, words: list[int], labels: np.ndarray) -> list[TimedWord]:
        return time_words(words, labels, self._hmms, self._lexicon)

    def noted(self, utterance: str, words: list[TimedWord]) -> list[TimedWord]:
        if any(each.guessed for each in words):
            self._guessed.add(utterance)
        return words

    def report(self) -> None:
        if self._guessed:
            names = examples(sorted(self._guessed))
            log.warning(
                f"{len(self._guessed)} utterances have words whose times are estimates ({names}): "
                f"the speech ends inside a word, or its phones are not those that {self._lang_dir} gives the words"
            )


def ctm_format(data: DataDir, names: Sequence[str], model: Model, options: CtmOptions) -> CtmFormat:
    shift = options.frame_shift or model.pipeline.frame_shift(data.path)
    return CtmFormat(data, names, shift, options.use_segments, options.print_silence)


def write_ctm(path: Path, lines: Iterable[tuple[str, float, str]]) -> None:
    write_lines(path, (line for _, _, line in sorted(lines, key=lambda entry: entry[:2])))


def _as_scored(directory: Path, confidence: ConfidenceOptions | None) -> ConfidenceOptions | None:
    """The options that give the words of hyp.txt."""
    if (beam := chosen_mbr_beam(directory)) is not None:
        return ConfidenceOptions(decode_mbr=True, beam=beam)
    return confidence and dataclasses.replace(confidence, decode_mbr=False)


def write_decode_ctm(
    data_dir: Path,
    lang_dir: Path,
    directory: Path,
    lm_weights: Iterable[int],
    options: CtmOptions,
    confidence: ConfidenceOptions | None = None,
) -> None:
    """Write score_<weight>/<set>.ctm for each weight and, if the decode is scored, `ctm` with the words of hyp.txt."""
    data, model = (read_data_dir(data_dir, only=["reco2file_and_channel"]), load_model(directory.absolute().parent))
    words, times = read_symbols(lang_dir / "words.txt"), WordTimes(model, lang_dir)
    files = {f"score_{each}/{data_dir.resolve().name}.ctm": (Weights(each, 0.0), confidence) for each in lm_weights}
    if manifest_path(directory, "weights").exists():
        files["ctm"] = chosen_weights(directory), _as_scored(directory, confidence)
    if not files:
        raise FenoneError("there is no LM weight to use", directory, remedy="Check --min-lmwt and --max-lmwt")
    spell, lines = (
        ctm_format(data, words.names, model, options),
        {name: list[tuple[str, float, str]]() for name in files},
    )
    decoded = []
    for utterance, lattice in spellable(lattices_in(directory, model), words, lang_dir):
        timer = times.timer(lattice, directory)
        decoded.append(utterance)
        for name, (weights, how) in files.items():
            costs = weights.arc_costs(lattice)
            if how is None:
                timed = timer.path(lattice.best_arcs(costs))
            else:
                timed = timer.consensus(consensus(lattice, costs, beam=how.beam, improve=how.decode_mbr), costs)
                timed = timed if confidence else [dataclasses.replace(each, confidence=None) for each in timed]
            lines[name] += spell.lines(utterance, times.noted(utterance, timed))
    check_decoded(decoded, data)
    with staged_directory(directory) as staging:
        for name in files:
            write_ctm(staging / name, lines[name])
    times.report()


def write_alignment_ctm(data_dir: Path, lang: Lang, ali_dir: Path, path: Path, options: CtmOptions) -> None:
    data, model = read_data_dir(data_dir, "text", only=["reco2file_and_channel"]), load_model(ali_dir)
    model.check_phones(lang)
    spell, lines = ctm_format(data, lang.words.names, model, options), list[tuple[str, float, str]]()
    times, alignments = WordTimes(model, lang.path), read_alignments(ali_dir, model, data.utt2spk)
    if not alignments:
        raise FenoneError(f"it aligns no utterance of {data_dir}", ali_dir, remedy="Give the data that was aligned")
    for utterance, labels in alignments.items():
        timed = times.of_alignment(lang.encode(data.tables["text"][utterance]), labels)
        lines += spell.lines(utterance, times.noted(utterance, timed))
    write_ctm(path, lines)
    if missing := [utterance for utterance in data.utt2spk if utterance not in alignments]:
        log.warning(f"{len(missing)} utterances have no alignment and are left out: {examples(missing)}")
    times.report()
