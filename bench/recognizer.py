"""Exported models beside pocketsphinx on AN4's test set, with the same lexicon and language model, on one thread."""

import functools
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pocketsphinx
import soundfile
from measure import Bench, execute, fastest, show

from fenone import Recognizer
from fenone.corpus.datadir import read_data_dir
from fenone.scoring.wer import count_errors

Engine = Callable[[np.ndarray], str]

_RATE = 16000
_LM_WEIGHTS = {"lw": 6.5, "fwdflatlw": 8.5, "bestpathlw": 9.5}  # pocketsphinx's defaults
_FACTORS = (0.7, 1.0, 1.5)
_PEER_COMMAND = """
import sys, pocketsphinx, soundfile
decoder = pocketsphinx.Decoder(dict=sys.argv[1], lm=sys.argv[2], loglevel="FATAL")
decoder.start_utt()
decoder.process_raw(soundfile.read(sys.argv[3], dtype="int16")[0].tobytes(), full_utt=True)
decoder.end_utt()
print(decoder.hyp().hypstr)
"""


class _Set:
    """Recordings in memory. Each is recognised alone, with nothing known of its speaker."""

    def __init__(self, directory: Path) -> None:
        tables = read_data_dir(directory).tables
        self.files, self._texts = list(tables["wav.scp"].values()), [tables["text"][key] for key in tables["wav.scp"]]
        self._audio = [soundfile.read(file, dtype="int16")[0] for file in self.files]
        self.seconds = sum(map(len, self._audio)) / _RATE
        self.words = sum(len(text.split()) for text in self._texts)

    def errors(self, engine: Engine) -> int:
        pairs = zip(self._texts, map(engine, self._audio), strict=True)
        return sum(count_errors(said.split(), heard.split()).total for said, heard in pairs)


def _peer(lexicon: Path, lm: Path, factor: float) -> Engine:
    """With the US English model of its wheel."""
    weights = {name: factor * weight for name, weight in _LM_WEIGHTS.items()}
    decoder = pocketsphinx.Decoder(dict=str(lexicon), lm=str(lm), loglevel="FATAL", **weights)

    def recognise(samples: np.ndarray) -> str:
        decoder.start_utt()
        decoder.process_raw(samples.tobytes(), full_utt=True)
        decoder.end_utt()
        return found.hypstr if (found := decoder.hyp()) else ""

    return recognise


def _ours(model: Path) -> Engine:
    recognizer = Recognizer.load(model)
    return lambda samples: recognizer.transcribe(samples, _RATE).text


def _first_results(commands: dict[str, list[object]]) -> None:
    for name, command in commands.items():
        show(f"first result: {name}", f"{min(execute(*command).seconds for _ in range(3)):.2f} s")


def compare(bench: Bench) -> None:
    work, etc = bench.an4, bench.corpora / "an4/etc"
    dev, test, files = _Set(work / "data/dev"), _Set(work / "data/test"), (etc / "an4.dic", etc / "an4.lm")
    factor = min(_FACTORS, key=lambda each: dev.errors(_peer(*files, each)))
    show("pocketsphinx's LM weights, chosen on dev", f"{factor:g} times its defaults")
    engines = {"pocketsphinx": _peer(*files, factor)}
    commands = {"pocketsphinx": [sys.executable, "-c", _PEER_COMMAND, *files, test.files[0]]}
    with bench.scratch() as name:
        for system in ("tri", "sat"):
            execute("fenone", "export", work / "exp" / system, model := Path(name) / system)
            engines[system], commands[system] = _ours(model), ["fenone", "transcribe", model, test.files[0]]
        errors: dict[str, int] = {}

        def score(system: str) -> None:
            errors[system] = test.errors(engines[system])

        times = fastest(*(functools.partial(score, system) for system in engines))
        for system, seconds in zip(engines, times, strict=True):
            wer = f"{errors[system]} errors in {test.words} words ({100 * errors[system] / test.words:.1f}%)"
            show(f"{system} on {test.seconds:.0f} s of speech", f"{wer}; {seconds:.2f} s, {times[0] / seconds:.1f}x")
        _first_results(commands)
