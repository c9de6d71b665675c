"""Confidences of a decode's words and phones: a word's highest gamma on its frames, and a phone's mean."""

import dataclasses
from pathlib import Path

import numpy as np

from fenone.base.arrays import offsets_of
from fenone.base.errors import FenoneError
from fenone.base.log import Progress, log
from fenone.corpus.datadir import read_data_dir
from fenone.io.atomic import staged_directory
from fenone.jobs.pool import Pool
from fenone.lang.symbols import read_symbols
from fenone.methods.gamma.reader import layer_of, row_of_frames, shards_for, utterances
from fenone.scoring.ctm import TimedWord
from fenone.scoring.options import CtmOptions
from fenone.system.archives import lattices_in
from fenone.system.model import Model, load_model
from fenone.system.score import check_decoded, chosen_weights, spellable
from fenone.system.shards import Shard
from fenone.system.time_marks import WordTimes, ctm_format, write_ctm

WORDS_FILE, PHONES_FILE = "gamma.ctm", "gamma_phones.ctm"

Spans = np.ndarray  # [count, 3]: a symbol, its first frame, and the frame after its last


def _means(values: np.ndarray, spans: Spans) -> np.ndarray:
    sums = np.append(0, np.cumsum(values, dtype=float))
    return (sums[spans[:, 2]] - sums[spans[:, 1]]) / np.maximum(spans[:, 2] - spans[:, 1], 1)


def _peaks(values: np.ndarray, spans: Spans) -> np.ndarray:
    """Unlike the mean, the peak does not count doubt about a word's edges against the word."""
    return np.array([values[start:stop].max(initial=0) for _, start, stop in spans.tolist()])


def _by_frame(spans: Spans) -> np.ndarray:
    return spans[:, 0].repeat(spans[:, 2] - spans[:, 1])


def _judge_shard(
    work: tuple[Shard, dict[str, tuple[Spans, Spans]]], model: Model, by_word: bool
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The confidences of each utterance's words and phones. Without `by_word`, a word has those of its phones."""
    shard, found = work
    layer, judged = layer_of(model, shard), {}
    for utterance, features in utterances(shard, model):
        if utterance not in found:
            continue
        (words, phones), rows = found[utterance], row_of_frames(layer, features)
        if phones[-1, 2] != len(features):
            cause = f"'{utterance}' has {len(features)} frames here and {phones[-1, 2]} in the decode"
            raise FenoneError(cause, shard.data.path, remedy="Give features with the decode's frames")
        sets, spoken = layer.sets_and_words(features) if by_word else (layer.gammas(features, "sets"), None)
        of_phone = sets[rows, layer.graph.set_of_phone[_by_frame(phones)]]
        of_words = _means(of_phone, words) if spoken is None else _peaks(spoken[rows, _by_frame(words)], words)
        judged[utterance] = of_words, _means(of_phone, phones)
    return judged


def write_gamma_ctm(
    data_dir: Path,
    lang_dir: Path,
    directory: Path,
    model: Model,
    transform_dir: Path | None,
    options: CtmOptions,
    pool: Pool,
) -> None:
    """Judge the best paths of any scored decode by the gammas of `model`."""
    weights, decoder = chosen_weights(directory), load_model(directory.absolute().parent)
    if decoder.phones != model.phones:
        raise FenoneError("its phones are not the gamma model's", directory, remedy="Give models of one lang")
    data, words = read_data_dir(data_dir, only=["reco2file_and_channel"]), read_symbols(lang_dir / "words.txt")
    times, found = WordTimes(decoder, lang_dir), {}
    for utterance, lattice in spellable(lattices_in(directory, decoder), words, lang_dir):
        if not lattice.is_empty:
            arcs = lattice.best_arcs(weights.arc_costs(lattice))
            timed = times.noted(utterance, times.timer(lattice, directory).path(arcs))
            phones, lengths = decoder.hmms.phones(lattice.hypothesis(arcs).labels)
            edges = offsets_of(lengths)
            spans = [dataclasses.astuple(each)[:3] for each in timed]
            if (end := spans[-1][2] if spans else 0) < edges[-1]:  # the speech ends in a word that is not yet written
                spans.append((0, end, edges[-1]))
            found[utterance] = np.array(spans, np.int64), np.column_stack((phones, edges[:-1], edges[1:]))
    check_decoded(found, data)
    graph, shards = layer_of(model).graph, shards_for(model, data_dir, transform_dir, pool.options.nj)
    if not (by_word := graph.places is not None and graph.words == words.names):
        log.warning("the gamma layer has no gammas of these words, so a word gets the confidence of its phones")
    work = [(shard, {key: found[key] for key in shard.data.utt2spk if key in found}) for shard in shards]
    with Progress("confidences", sum(len(shard.data.utt2spk) for shard in shards), "utterances"):
        judged = {key: pair for part in pool.map(_judge_shard, work, model, by_word) for key, pair in part.items()}
    if missing := found.keys() - judged.keys():
        cause = f"{len(missing)} decoded utterances have no features"
        raise FenoneError(cause, data_dir, remedy="Give the data that was decoded")
    with staged_directory(directory) as staging:
        for kind, (name, symbols) in enumerate(((WORDS_FILE, words.names), (PHONES_FILE, model.phones))):
            spell, lines = ctm_format(data, symbols, decoder, options), list[tuple[str, float, str]]()
            for utterance, spans_of in found.items():
                pairs = zip(spans_of[kind].tolist(), judged[utterance][kind].clip(0, 1).tolist(), strict=True)
                lines += spell.lines(
                    utterance, [TimedWord(each, start, stop, sure) for (each, start, stop), sure in pairs]
                )
            write_ctm(staging / name, lines)
    times.report()
