"""fenone align on voices that training never heard: its word starts, wrong transcripts, and a recording of an hour."""

import csv
import itertools
import random
import shutil
from pathlib import Path

import numpy as np
import soundfile
from measure import Bench, execute, show
from scipy.signal import resample_poly

from fenone.corpus.datadir import read_data_dir
from fenone.io.phone_times import read_phone_times
from fenone.scoring.wer import count_errors

Utterances = dict[str, tuple[Path, str]]  # the audio and its transcript

_SWAPPED, _DRAWS = 20, 3
_HOUR, _RATE = 3600, 44100


def _utterances(work: Path, *sets: str) -> Utterances:
    """By the id that they will have in a folder a speaker."""
    found = {}
    for data in (read_data_dir(work / "data" / name) for name in sets):
        for key, speaker in data.utt2spk.items():
            found[f"{speaker}-{key}"] = Path(data.tables["wav.scp"][key]), data.tables["text"][key]
    return found


def _export(work: Path, scratch: Path, *options: str) -> Path:
    execute("fenone", "export", *options, work / "exp/tri", scratch / "model")
    return scratch / "model"


def _align(model: Path, utterances: Utterances, *options: str) -> Path:
    folder, out = model.with_name("in"), model.with_name("out")
    for key, (audio, text) in utterances.items():
        stem = folder.joinpath(*key.split("-", 1))
        stem.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(audio, f"{stem}{audio.suffix}")
        Path(f"{stem}.txt").write_text(text, encoding="utf-8")
    execute("fenone", "align", "--nj=1", *options, model, folder, out)
    return out


def _flagged(out: Path) -> list[str]:
    with (out / "report.tsv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return [row["id"] for row in rows if row["status"] != "ok"]


def word_starts(bench: Bench) -> None:
    work = bench.demo
    truth, test = read_phone_times(work / "corpus/words.ctm"), _utterances(work, "test")
    for name, calibrate, refine in (
        ("with the training voices' true times", "true", "true"),
        ("without them", "false", "true"),
        ("the HMMs' own boundaries", "false", "false"),
    ):
        with bench.scratch() as scratch:
            out = _align(_export(work, Path(scratch), f"--calibrate={calibrate}"), test, f"--refine={refine}")
            found = read_phone_times(out / "words.ctm")
        pairs = (pair for key in test for pair in zip(found[key], truth[key.split("-", 1)[1]], strict=True))
        errors = np.array([1000 * abs(ours.start - true.start) for ours, true in pairs])
        show(name, f"{100 * np.mean(errors <= 20):.1f}% of {len(errors)} within 20 ms; mean {errors.mean():.1f} ms")


def swapped(bench: Bench) -> None:
    """Each wrong transcript is that of another utterance of the same sets."""
    for name, work in (("demo", bench.demo), ("AN4", bench.an4)):
        utterances, chance = _utterances(work, "dev", "test"), random.Random(0)
        count, caught, false = len(utterances) // _SWAPPED, 0, 0
        with bench.scratch() as scratch:
            model = _export(work, Path(scratch), "--calibrate=false")
            for _ in range(_DRAWS):
                wrong = {}
                for key in chance.sample(list(utterances), count):
                    audio, own = utterances[key]
                    wrong[key] = audio, chance.choice([text for _, text in utterances.values() if text != own])
                flagged = set(_flagged(_align(model, utterances | wrong)))
                caught, false = caught + len(flagged & wrong.keys()), false + len(flagged - wrong.keys())
        right = _DRAWS * (len(utterances) - count)
        show(f"flagged in {name}", f"{caught} of {_DRAWS * count} wrong transcripts, and {false} of {right} right ones")


def _write_hour(utterances: Utterances, path: Path) -> list[tuple[str, float, float]]:
    """Returns each word, with the start and the end of its utterance."""
    words, start = [], 0.0
    with soundfile.SoundFile(path, "w", _RATE, 1) as file:
        for audio, text in itertools.cycle(utterances.values()):
            samples, rate = soundfile.read(audio)
            file.write(resample_poly(samples, _RATE, rate).clip(-1, 1))
            words += [(word, start, file.frames / _RATE) for word in text.split()]
            if (start := file.frames / _RATE) >= _HOUR:
                break
    path.with_suffix(".txt").write_text(" ".join(word for word, _, _ in words), encoding="utf-8")
    return words


def hour(bench: Bench) -> None:
    """AN4's dev and test sets over and over, as one file with one transcript."""
    with bench.scratch() as name:
        model = _export(bench.an4, Path(name))
        audio, heard, out = (Path(name, each) for each in ("in/hour.wav", "heard.txt", "out"))
        audio.parent.mkdir()
        words = _write_hour(_utterances(bench.an4, "dev", "test"), audio)
        usage = execute("fenone", "transcribe", "--output", heard, model, audio)
        wer = 100 * count_errors([word for word, _, _ in words], heard.read_text().split()).total / len(words)
        show("transcribe an hour", f"{usage.cpu_seconds:.0f} CPU-s, {usage.peak_mb:.0f} MB; WER {wer:.1f}")
        usage = execute("fenone", "align", model, audio.parent, out)
        found = read_phone_times(out / "words.ctm")["hour"]
        inside = sum(a < (each.start + each.end) / 2 < b for each, (_, a, b) in zip(found, words, strict=False))
        placed = f"{len(found)} of {len(words)} words, {inside} in their own utterance"
        show("align it", f"{usage.cpu_seconds:.0f} CPU-s, {usage.peak_mb:.0f} MB; {placed}")
