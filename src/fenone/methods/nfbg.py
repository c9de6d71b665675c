"""Neural fenonic baseform growing: each phone's HMM from what a quantiser hears in its segments."""

import dataclasses
import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fenone.base.arrays import add_up, offsets_of
from fenone.base.errors import FenoneError, examples
from fenone.base.log import Progress, advance, log
from fenone.hmm.topo_file import topology_lines
from fenone.hmm.topology import Hmm, Topology
from fenone.hmm.tree import assign_roots
from fenone.io.atomic import copy_file, staged_directory, write_lines
from fenone.io.formats import read_manifest, write_manifest
from fenone.jobs.pool import Pool
from fenone.lang.langdir import Lang
from fenone.methods.baseforms import compact, fenonic_hmm, kept_lengths, split_fenones, stretch
from fenone.methods.nfbg_options import GrowOptions
from fenone.methods.quantizer import Quantizer
from fenone.system.archives import read_alignments
from fenone.system.model import Model, load_model
from fenone.system.retiming import fitted
from fenone.system.shards import Shard, blocks, read_shards
from fenone.training.material import read_material

Kept = dict[int, tuple[int, int]]  # by line of phones/sets.txt: the shortest and the longest segment that count


@dataclasses.dataclass(frozen=True)
class Grown:
    """What was learnt of one line of phones/sets.txt. baseforms.json lists these."""

    name: str
    phones: list[int]
    histogram: list[int]  # segments by length
    kept: tuple[int, int] | None
    fenones: list[int]  # by position
    baseform: list[int]  # empty if the phone keeps its HMM
    note: str


def read_grown(lang_dir: Path) -> list[Grown]:
    try:
        return [Grown(**each) for each in read_manifest(lang_dir, "baseforms", "steps/grow_baseforms.sh")["phones"]]
    except (KeyError, TypeError) as error:
        raise FenoneError("baseforms.json is damaged", lang_dir, remedy="Run steps/grow_baseforms.sh again") from error


def _histograms(alignments: Iterable[np.ndarray], model: Model, lang: Lang) -> list[np.ndarray]:
    counts = Counter[tuple[int, int]]()
    for labels in alignments:
        phones, lengths = model.hmms.phones(labels)
        counts.update(zip(lang.set_of_phone[phones].tolist(), lengths.tolist(), strict=True))
    histograms = [np.zeros(1, np.int64) for _ in lang.phone_sets("sets")]
    for (line, length), count in sorted(counts.items(), reverse=True):
        histograms[line] = np.pad(histograms[line], (0, max(0, length + 1 - len(histograms[line]))))
        histograms[line][length] = count
    return histograms


def _position_sums(
    shard: Shard, model: Model, ali_dir: Path, quantizer: Quantizer, set_of: np.ndarray, kept: Kept, how: str
) -> np.ndarray:
    """A row for each position of every phone in `kept`, summed over the stretched segments.

    It has the prototypes' log posteriors, and then the count, sums and sums of squares of the frames.
    """
    alignments = read_alignments(ali_dir, model, shard.data.utt2spk, shard.number)
    offsets = offsets_of([longest for _, longest in kept.values()])
    sums = np.zeros((offsets[-1], quantizer.network.num_outputs + 1 + 2 * quantizer.network.dimension))
    sums_of = dict(zip(kept, np.split(sums, offsets[1:-1]), strict=True))
    for block in blocks(shard, quantizer.pipeline, keep=False):
        for utterance, span in block.spans():
            advance("utterances")
            if (labels := alignments.get(utterance)) is None:
                continue
            labels = fitted(utterance, labels, span.stop - span.start, model.pipeline, quantizer.pipeline, ali_dir)
            features, (phones, lengths) = block.features[span], model.hmms.phones(labels)
            rows = np.hstack((quantizer.log_posteriors(features), np.ones((len(features), 1)), features, features**2))
            for line, start, length in zip(set_of[phones].tolist(), offsets_of(lengths), lengths, strict=False):
                if line in kept and kept[line][0] <= length <= kept[line][1]:
                    sums_of[line] += rows[start + stretch(length, kept[line][1], how)]
    return sums


def _why_not_grown(phones: tuple[int, ...], segments: int, lang: Lang, options: GrowOptions) -> str:
    if phones[0] in lang.phone_list("silence") and not options.grow_silence:
        return "silence"
    return "" if segments >= options.min_segments else "rare" if segments else "unseen"


def _name(phones: tuple[int, ...], lang: Lang) -> str:
    names = [lang.phone_names[phone] for phone in phones]
    return os.path.commonprefix(names).removesuffix("_") or names[0]  # noqa: RUF071


def _hmm(grown: Grown, phone: int, lang: Lang, options: GrowOptions) -> Hmm:
    if grown.kept is not None:
        return fenonic_hmm(grown.baseform, options.arcs, grown.kept[0] if options.fit_shortest else None)
    hmm = lang.topology.hmm(phone)
    count = len(hmm.classes)  # fenones of another quantiser would be taken for this one's
    return dataclasses.replace(hmm, classes=range(count), shared=[False] * count) if any(hmm.shared) else hmm


def _topology(found: list[Grown], lang: Lang, options: GrowOptions) -> Topology:
    return Topology.of({phone: _hmm(each, phone, lang, options) for each in found for phone in each.phones})


def _monophone_pdfs(topology: Topology, lang: Lang) -> int:
    return len(assign_roots(topology, lang.roots("sets"))[1])


def _with_split_fenones(found: list[Grown], stats: np.ndarray, more: int, spare: int) -> list[Grown]:
    """With `more` fenones, as far as phones share any. `stats` has a row for each position."""
    rows = dict[tuple[int, int], np.ndarray]()
    parts = np.split(stats, offsets_of([len(each.fenones) for each in found])[1:-1])
    for line, (each, part) in enumerate(zip(found, parts, strict=True)):
        if each.kept is not None:
            low, high = each.kept
            stretched = high / np.average(np.arange(low, high + 1), weights=each.histogram[low : high + 1])
            for fenone in dict.fromkeys(each.baseform):
                rows[line, fenone] = part[np.equal(each.fenones, fenone)].sum(axis=0) / stretched
    users = np.array([fenone for _, fenone in rows])
    split = split_fenones(users, np.array(list(rows.values())), len(set(users)) + more, spare)
    names = dict(zip(rows, split.tolist(), strict=True))
    return [
        dataclasses.replace(each, baseform=[names[line, fenone] for fenone in each.baseform])
        for line, each in enumerate(found)
    ]


def _table(found: list[Grown]) -> list[str]:
    rows = [["phone", "segments", "lengths", "baseform"]]
    for each in found:
        lengths = "{}-{}".format(*each.kept) if each.kept else "-"
        baseform = " ".join(map(str, each.baseform)) or f"({each.note}: it keeps its HMM)"
        rows.append([each.name, str(sum(each.histogram)), lengths, baseform])
    width = max(len(row[0]) for row in rows)
    return [f"{name:{width}}  {segments:>8}  {lengths:>7}  {baseform}" for name, segments, lengths, baseform in rows]


def grow(
    data_dir: Path, lang: Lang, ali_dir: Path, quantizer: Quantizer, options: GrowOptions, pool: Pool
) -> list[Grown]:
    model, shards, sets = load_model(ali_dir), read_shards(data_dir, pool.options.nj), lang.phone_sets("sets")
    model.check_phones(lang)
    material = read_material(data_dir, quantizer.pipeline)
    histograms = _histograms((labels for _, labels in material.alignments(ali_dir, model)), model, lang)
    notes = [
        _why_not_grown(phones, int(each.sum()), lang, options) for phones, each in zip(sets, histograms, strict=True)
    ]
    kept = {line: kept_lengths(histograms[line], options.keep_share) for line, note in enumerate(notes) if not note}
    if not kept:
        cause = f"no phone has {options.min_segments} segments in {data_dir}"
        raise FenoneError(cause, ali_dir, remedy="Give the data that was aligned, or lower --min-segments")
    with Progress("growing", len(material.names), "utterances"):
        parts = pool.map(_position_sums, shards, model, ali_dir, quantizer, lang.set_of_phone, kept, options.stretch)
    scores, stats = np.hsplit(add_up(parts), [quantizer.network.num_outputs])
    best = iter(scores.argmax(axis=1).tolist())
    found = []
    for line, phones in enumerate(sets):
        fenones = [next(best) for _ in range(kept[line][1])] if line in kept else []
        baseform = compact(fenones, options.min_run) if fenones else []
        histogram = histograms[line].tolist()
        found.append(
            Grown(_name(phones, lang), list(phones), histogram, kept.get(line), fenones, baseform, notes[line])
        )
    before, after = (_monophone_pdfs(each, lang) for each in (lang.topology, _topology(found, lang, options)))
    more = round(options.least_pdfs * before) - after
    return _with_split_fenones(found, stats, more, scores.shape[1]) if more > 0 else found


def write_fenonic_lang(
    found: list[Grown], lang: Lang, files: Iterable[Path], directory: Path, options: GrowOptions
) -> None:
    """A copy of the lang's `files`, with the grown topology."""
    topology = _topology(found, lang, options)
    with staged_directory(directory) as staging:
        for path in filter(Path.is_file, files):
            copy_file(path, staging / path.relative_to(lang.path))
        write_lines(staging / "topo", topology_lines(topology))
        write_lines(staging / "baseforms.txt", _table(found))
        write_manifest(staging, "baseforms", phones=[vars(each) for each in found])
    if few := [each.name for each in found if each.note in ("rare", "unseen")]:
        log.warning(
            f"{len(few)} phones have under {options.min_segments} segments and keep their HMMs: {examples(few)}"
        )
    grown = [each.baseform for each in found if each.baseform]
    before, after = (_monophone_pdfs(each, lang) for each in (lang.topology, topology))
    log.info(
        f"{directory}: {len(grown)} baseforms of {np.mean([len(each) for each in grown]):.2f} states on average, from "
        f"{len({fenone for each in grown for fenone in each})} fenones; monophones have {after} pdfs, and had {before}"
    )
