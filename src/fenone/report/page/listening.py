"""A few good and bad utterances of one decode, to look at and listen to."""

import dataclasses
import functools
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.corpus.datadir import DataDir, read_data_dir
from fenone.corpus.segments import Segment, parse_segment
from fenone.features.pipeline import Pipeline
from fenone.io.audio import Audio, audio_blocks, resample
from fenone.io.formats import PRIVATE
from fenone.io.text import is_positive_number, read_keyed
from fenone.lang.langdir import Lang
from fenone.lang.symbols import read_symbols
from fenone.methods.boundary_marks import Clock
from fenone.methods.gamma.reader import layer_of, load_gamma_model
from fenone.methods.hmm_map.phone_times import spoken_phones
from fenone.report.gamma import shown_columns
from fenone.report.page import media
from fenone.report.page.mistakes import compact, details_of, errors_in
from fenone.report.page.notes import Document, Notes
from fenone.report.page.scores import Scored
from fenone.report.page.work import data_dirs
from fenone.scoring.details import Aligned
from fenone.system.aligner import Aligner
from fenone.system.archives import lattices_in, read_transforms
from fenone.system.boundaries import DETECTOR_FILE, load_detector
from fenone.system.model import MODEL_FILE, Model, load_model
from fenone.system.options import AlignOptions
from fenone.system.score import chosen_weights, spellable
from fenone.system.shards import Block, Shard, load_block, read_shards
from fenone.system.time_marks import WordTimes

_MOST_SECONDS, _HIGHEST_RATE = 15.0, 16000
_ALIGNING = AlignOptions(beam=40, retry_beam=400)  # the worst utterances are the hardest to align


def choose(details: dict[str, Aligned], data: DataDir, count: int) -> list[str]:
    """The best, then the worst. Long ones say more, if they fit; and a new speaker comes before a second by one."""
    seconds, chosen = data.tables.get("utt2dur", {}), list[str]()
    long = {name for name, text in seconds.items() if is_positive_number(text) and float(text) > _MOST_SECONDS}
    left = [name for name in details if name in data.utt2spk]
    left = [name for name in left if name not in long] or left
    errors = {name: errors_in(details[name]) for name in left}
    # Two words more in the divisor keep one wrong word alone from being the worst.
    rates = {name: errors[name] / (len(details[name]) + 2) for name in left}
    for sign, wanted in ((-1, count - count // 2), (1, count)):
        heard = set[str]()
        while len(chosen) < wanted and (pool := [each for each in left if sign > 0 or errors[each]]):
            best = min(pool, key=lambda each: (data.utt2spk[each] in heard, sign * rates[each], -len(details[each])))
            chosen.append(best)
            heard.add(data.utt2spk[best])
            left.remove(best)
    return sorted(chosen, key=rates.__getitem__)


def _channel(data_dir: Path) -> int:
    """The one that the features were made from."""
    for path in sorted((data_dir / PRIVATE).glob("make_*.step.json")):
        with suppress(ValueError, KeyError, TypeError):
            return int(json.loads(path.read_bytes())["options"]["--channel"])
    return -1


def _audio(data: DataDir, name: str) -> Audio:
    """The utterance's first seconds. A long recording is never held whole."""
    try:
        entry, segments = data.tables["wav.scp"][data.recording_of(name)], data.tables.get("segments")
        segment = parse_segment(segments[name]) if segments else Segment(name, 0, np.inf)
    except (KeyError, ValueError):
        raise FenoneError("it has no audio for it", data.path, remedy="Run utils/validate_data_dir.sh") from None
    parts, done = [], 0
    for block in audio_blocks(entry, _channel(data.path)):
        times = segment.start, min(segment.end, segment.start + _MOST_SECONDS)
        first, last = (max(round(time * block.rate) - done, 0) for time in times)
        parts.append(block.samples[first:last].copy())
        if last <= len(block.samples):
            break
        done += len(block.samples)
    if not len(samples := np.concatenate(parts)):
        raise FenoneError("its segment lies past the end of the recording", data.path / "segments", remedy="Correct it")
    return resample(Audio(samples, block.rate), min(block.rate, _HIGHEST_RATE))


def _spans(spans: Iterable[tuple[float, float, str]]) -> list[tuple[float, float, str]]:
    return [(round(start, 3), round(end, 3), text) for start, end, text in spans if start < _MOST_SECONDS]


def _tiers(
    model: Model, times: WordTimes, names: Sequence[str], words: list[int], labels: np.ndarray, clock: Clock
) -> Document:
    timed = [each for each in times.of_alignment(words, labels) if each.word]
    edges = clock.marks(np.arange(len(labels) + 1), len(labels)).times.tolist()
    return {
        "words": _spans((edges[each.start], edges[each.stop], names[each.word]) for each in timed),
        "phones": _spans((each.start, each.end, each.text) for each in spoken_phones(model, labels, clock)),
    }


class Examples:
    """Each `add_` method gives every example one more layer, or raises."""

    def __init__(self, work: Path, decode: Scored, count: int) -> None:
        self._work, self._decode, self._folders = work, decode, data_dirs(work, decode.set)
        if not self._folders:
            raise FenoneError(f"it has no data directory {decode.set}", work / "data")
        self.data, details = read_data_dir(self._folders[0], only=("wav.scp", "utt2dur")), details_of(decode)
        self.items: dict[str, Document] = {
            name: {"name": name, "speaker": self.data.utt2spk[name], "result": compact(details[name])}
            for name in choose(details, self.data, count)
        }

    def _block(self, pipeline: Pipeline) -> tuple[Shard, Block, Clock]:
        """The examples that have features, from the first of the set's folders whose features suit the pipeline."""
        refusals = []
        for folder in self._folders:
            try:
                pipeline.check_frontend(folder)
                [shard] = read_shards(folder, 1, "text")
                data = shard.data.subset(self.items.keys() & shard.data.utt2spk.keys())
                if names := [name for group in data.speakers().values() for name in group]:
                    return Shard(1, data), load_block(data, names, pipeline), Clock.of(pipeline, folder)
            except FenoneError as error:
                refusals.append(error)
        raise refusals[0] if refusals else FenoneError("the examples have no features", self._folders[0])

    def add_sound(self, name: str) -> None:
        audio = _audio(self.data, name)
        fields = {"seconds": audio.seconds, "hertz": audio.rate / 2, "cut": audio.seconds >= _MOST_SECONDS}
        self.items[name] |= fields | {"audio": media.sound(audio), "spectrogram": media.spectrogram(audio)}

    @functools.cached_property
    def _model(self) -> Model:
        return load_model(self._decode.path.parent)

    def add_hypotheses(self) -> None:
        path, model = self._decode.path, self._model
        graphs = (each.parent for each in sorted(path.parent.glob("graph*/words.txt")))
        graph, clock = next(graphs, path.parent / "graph"), Clock.of(model.pipeline, self._folders[0])
        times, words, weights = WordTimes(model, graph), read_symbols(graph / "words.txt"), chosen_weights(path)
        left = set(self.items)
        for name, lattice in spellable(lattices_in(path, model), words, graph):
            if name in left:
                best = lattice.hypothesis(lattice.best_arcs(weights.arc_costs(lattice)))
                if len(labels := model.hmms.check_labels(best.labels, path)):
                    self.items[name]["heard"] = _tiers(model, times, words.names, best.words.tolist(), labels, clock)
                if not (left := left - {name}):
                    return
        if left - read_keyed(path / "undecoded.txt").keys():
            raise FenoneError("some of its lattices are missing", path, remedy="Run steps/decode.sh again")

    def add_references(self) -> None:
        """Aligned by the decode's own model or, if its phones are not those of data/lang, by a GMM's."""
        lang, exp = Lang(self._work / "data/lang"), self._decode.path.parents[1]
        folder, model = self._decode.path.parent, self._model
        for name in ("tri", "mono"):
            if model.phones != lang.phone_names and (exp / name / MODEL_FILE).is_file():
                folder, model = exp / name, load_model(exp / name)
        model.check_phones(lang)
        shard, block, clock = self._block(model.pipeline)
        if (folder / self._decode.path.name / "trans.1").is_file():
            shard = dataclasses.replace(shard, transforms=read_transforms(folder / self._decode.path.name))
        labels, times = Aligner(shard, model, lang.path, _ALIGNING).labels(block), WordTimes(model, lang.path)
        for name, span in block.spans():
            if labels[span.start]:
                words = lang.encode(shard.data.tables["text"][name])
                self.items[name]["said"] = _tiers(model, times, lang.words.names, words, labels[span], clock)

    def add_gammas(self, folder: Path) -> None:
        model = load_gamma_model(folder)
        (_, block, clock), layer = self._block(model.pipeline), layer_of(model)
        for name, span in block.spans():
            step = clock.shift * layer.subsampling
            gammas = layer.gammas(block.features[span], "sets")[: round(_MOST_SECONDS / step)]
            rows = shown_columns(gammas)
            self.items[name]["gammas"] = {
                "names": [layer.graph.set_names[row] for row in rows],
                "image": media.shades(gammas[:, rows].T, "Blues"),
                "span": (clock.offset, clock.offset + step * len(gammas)),
            }

    def add_boundaries(self, folder: Path) -> None:
        detector = load_detector(folder)
        _, block, clock = self._block(detector.pipeline)
        for name, span in block.spans():
            curve = detector.probabilities(block.features[span])[: round(_MOST_SECONDS / clock.shift)]
            values = curve.astype(float).round(2).tolist()
            self.items[name]["boundaries"] = vars(clock) | {"values": values, "threshold": float(detector.threshold)}


def listening(work: Path, decode: Scored, count: int, notes: Notes) -> Document:
    examples, gamma, detector = Examples(work, decode, count), work / "exp/gamma", work / "exp/detector"
    for name in examples.items:
        with notes.sparing(f"the audio of {name}"):
            examples.add_sound(name)
    with notes.sparing("the examples' tier of recognised words"):
        examples.add_hypotheses()
    with notes.sparing("the examples' tier of reference words"):
        examples.add_references()
    if (gamma / MODEL_FILE).is_file():
        with notes.sparing("the picture of the examples' gammas"):
            examples.add_gammas(gamma)
    if (detector / DETECTOR_FILE).is_file():
        with notes.sparing("the examples' boundary curve"):
            examples.add_boundaries(detector)
    return {"system": decode.system, "set": decode.set, "items": list(examples.items.values())}
