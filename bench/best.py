"""Exported `best` on test speakers, beside an exported `sat` and beside Whisper. Each recording is heard alone."""

import functools
import json
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measure import Bench, execute, fastest, show

from fenone import Recognizer
from fenone.corpus.datadir import read_data_dir
from fenone.io.audio import read_audio, resample
from fenone.scoring.comparison import bootstrap_interval
from fenone.scoring.wer import count_errors

Engine = Callable[[np.ndarray], str]

_RATE = 16000
_WHISPER = "openai/whisper-small"
# Whisper pads each recording to 30 s, so speechocean762's whole test set would take two hours. It gets a sample.
_EVERY = {"an4": 2, "speechocean762": 15}
_TIMED = 6  # recordings


class TestSet:
    def __init__(self, work: Path, every: int = 1) -> None:
        tables = read_data_dir(work / "data/test").tables
        keys = list(tables["wav.scp"])[::every]
        self.texts, self._speakers = ([tables[name][key] for key in keys] for name in ("text", "utt2spk"))
        self.audio = [resample(read_audio(tables["wav.scp"][key]), _RATE).samples / 32768 for key in keys]

    def counts(self, heard: list[str], words_of: Callable[[str], list[str]] = str.split) -> np.ndarray:
        """[2, speakers]: errors and words."""
        pairs = [(words_of(said), words_of(found)) for said, found in zip(self.texts, heard, strict=True)]
        speaker = np.unique(self._speakers, return_inverse=True)[1]
        rows = [count_errors(*pair).total for pair in pairs], [len(said) for said, _ in pairs]
        return np.array([np.bincount(speaker, row) for row in rows])


def exported(work: Path, system: str, scratch: Path) -> Engine:
    execute("fenone", "export", work / "exp" / system, scratch / system)
    recognizer = Recognizer.load(scratch / system)
    return lambda samples: recognizer.transcribe(samples, _RATE).text


def whisper() -> Engine:
    """Greedy, in float32 on one thread, and told that the speech is English."""
    import torch
    import transformers

    torch.set_num_threads(1)
    processor = transformers.WhisperProcessor.from_pretrained(_WHISPER)
    model = transformers.WhisperForConditionalGeneration.from_pretrained(_WHISPER, use_safetensors=True).float()

    def recognise(samples: np.ndarray) -> str:
        heard = processor(samples, sampling_rate=_RATE, return_tensors="pt", return_attention_mask=True)
        tokens = model.generate(**heard, language="en", task="transcribe", max_length=64)
        return str(processor.batch_decode(tokens, skip_special_tokens=True)[0])

    return recognise


def normaliser() -> Callable[[str], list[str]]:
    """Whisper's own, for references too. Then each digit is a word, since "one two" and "12" are written alike."""
    from transformers.models.whisper.english_normalizer import EnglishTextNormalizer
    from transformers.utils import cached_file

    normalise = EnglishTextNormalizer(json.loads(Path(str(cached_file(_WHISPER, "normalizer.json"))).read_bytes()))
    return lambda text: re.findall(r"\d|[^\W\d]+", normalise(re.sub(r"(?<=\w)[-.,](?=\w)", " ", text)))


def spelled_out(text: str) -> str:
    """Whisper often writes spelled letters as one word of capitals, where AN4 has a word for each."""
    return re.sub(r"[A-Z]{2,}", lambda run: f" {' '.join(run[0])} ", text)


def show_errors(counts: dict[str, np.ndarray]) -> None:
    """Each beside the first."""
    first = next(iter(counts.values()))[0]
    for number, (name, (errors, words)) in enumerate(counts.items()):
        wer = f"{errors.sum():.0f} errors in {words.sum():.0f} words ({100 * errors.sum() / words.sum():.1f}%)"
        low, high = bootstrap_interval(errors - first, words)
        show(name, f"{wer}; {errors.sum() / first.sum():.2f}x, {low:+.1f} to {high:+.1f} points" if number else wer)


def show_speeds(test: TestSet, engines: dict[str, Engine]) -> None:
    audio = test.audio[:: len(test.audio) // _TIMED][:_TIMED]
    runs = (functools.partial(lambda engine: list(map(engine, audio)), each) for each in engines.values())
    for name, seconds in zip(engines, fastest(*runs, rounds=2), strict=True):
        show(f"{name}: real-time factor", f"{seconds * _RATE / sum(map(len, audio)):.3f}")


def _trained(bench: Bench, corpus: str) -> Path:
    print(f"-- {corpus}", flush=True)
    bench.recipe(corpus, work := bench.work / corpus, "--stop-stage", "sat")
    bench.recipe(corpus, work, "--stage", "best", "--stop-stage", "best")
    return work


def beside_sat(bench: Bench) -> None:
    for corpus in _EVERY:
        test = TestSet(work := _trained(bench, corpus))
        with bench.scratch() as name:
            engines = {system: exported(work, system, Path(name)) for system in ("sat", "best")}
        show_errors({system: test.counts(list(map(engine, test.audio))) for system, engine in engines.items()})


def beside_whisper(bench: Bench) -> None:
    peer, words_of = whisper(), normaliser()
    for corpus, every in _EVERY.items():
        test = TestSet(work := _trained(bench, corpus), every)
        with bench.scratch() as name:
            engines = {_WHISPER: peer, "best": exported(work, "best", Path(name))}
        heard = {name: list(map(engine, test.audio)) for name, engine in engines.items()}
        if corpus == "an4":
            heard[_WHISPER] = list(map(spelled_out, heard[_WHISPER]))
        show_errors({name: test.counts(texts, words_of) for name, texts in heard.items()})
        show_speeds(test, engines)
