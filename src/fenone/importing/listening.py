"""Read every recording once: its length and rate, and whether it can be what its transcript says."""

import dataclasses
import hashlib
import math
import statistics
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.log import Progress, advance
from fenone.corpus.sets import Utterance
from fenone.importing.corpus import Corpus, Suspect
from fenone.io.audio import audio_blocks

_SHORTEST = 0.1  # seconds
_FULL_SCALE, _MOST_CLIPPED = 32700, 0.01
_FASTEST = 50  # letters a second; three-state phones cannot go above 33
_ODD_PACE = 3.0  # times the corpus's usual letters a second, or as far below
_SLACK = 3.0  # seconds of silence that any utterance may have


@dataclass(frozen=True)
class Sound:
    seconds: float
    rate: int
    silent: bool
    clipped: float  # share of the samples
    digest: bytes


def _listen(audio: Path | str) -> Sound | FenoneError:
    count, clipped, silent, digest = 0, 0, True, hashlib.blake2b(digest_size=16)
    try:
        for block in audio_blocks(audio):
            count += len(block.samples)
            clipped += int(np.count_nonzero(np.abs(block.samples) > _FULL_SCALE))
            silent &= bool(block.samples.min() == block.samples.max())
            digest.update(block.samples.tobytes())
    except FenoneError as error:
        return error
    finally:
        advance("recordings")
    return Sound(count / block.rate, block.rate, silent, clipped / count, digest.digest())


def _seconds(utterance: Utterance, sound: Sound) -> float:
    return min(utterance.span.end, sound.seconds) - utterance.span.start if utterance.span else sound.seconds


def _letters(utterance: Utterance) -> int:
    return sum(len(word) for word in utterance.text.split() if word[0] not in "<[{")


def _why_unusable(utterance: Utterance, sound: Sound, longest: float) -> tuple[str, str] | None:
    span, seconds = utterance.span, _seconds(utterance, sound)
    if span and not span.fits(sound.seconds):
        return "it lies past the end of its recording", f"which has {sound.seconds:.2f} s; times are in seconds"
    if seconds < _SHORTEST:
        return "too short", f"{seconds:.3f} s"
    if seconds > longest:
        return f"longer than --max-seconds {longest:g}: cut it with a TextGrid", f"{seconds:.0f} s"
    if sound.silent and utterance.text:
        return "words, but the recording is silent", ""
    if _letters(utterance) > _FASTEST * seconds + 10:
        return "far too much text for its length", f"{_letters(utterance)} letters in {seconds:.2f} s"
    return None


def _doubts(utterance: Utterance, sound: Sound, pace: float) -> list[tuple[str, str]]:
    letters, seconds = _letters(utterance), _seconds(utterance, sound)
    detail = f"{letters} letters in {seconds:.2f} s"
    checks = (
        (not utterance.text, "no words, so it counts as silence", ""),
        (letters > _ODD_PACE * pace * seconds + 10, "much text for its length", detail),
        (0 < letters * _ODD_PACE < pace * (seconds - _SLACK), "little text for its length", detail),
        (sound.clipped > _MOST_CLIPPED, "clipped", f"{sound.clipped:.0%} of the samples"),
    )
    return [(reason, said) for found, reason, said in checks if found]


def listen(corpus: Corpus, longest: float, threads: int) -> tuple[dict[str, float], dict[str, int]]:
    """Leave out what is unusable, and note what is odd. Returns each utterance's seconds and its rate."""
    files = list(dict.fromkeys(each.audio for each in corpus.utterances))
    with Progress("reading audio", len(files), "recordings"), ThreadPoolExecutor(threads) as pool:
        sounds = dict(zip(files, pool.map(_listen, files), strict=True))
    kept: list[tuple[Utterance, Sound]] = []
    for utterance in corpus.utterances:
        place, sound = corpus.places[utterance.id], sounds[utterance.audio]
        if isinstance(sound, FenoneError):
            corpus.suspects.append(Suspect(place, "unusable audio", f"{sound.cause}. {sound.remedy}", left_out=True))
        elif why := _why_unusable(utterance, sound, longest):
            corpus.suspects.append(Suspect(place, *why, left_out=True))
        else:
            if utterance.span and utterance.span.end > sound.seconds:
                utterance = dataclasses.replace(utterance, span=dataclasses.replace(utterance.span, end=math.inf))
            kept.append((utterance, sound))
    pace = statistics.median([_letters(each) / _seconds(each, sound) for each, sound in kept if each.text] or [0])
    originals: dict[bytes, Utterance] = {}
    for utterance, sound in kept:
        doubts, first = _doubts(utterance, sound, pace), originals.setdefault(sound.digest, utterance)
        doubts += [("the same audio as another", corpus.places[first.id])] if first.audio != utterance.audio else []
        corpus.suspects += [Suspect(corpus.places[utterance.id], *doubt) for doubt in doubts]
    corpus.utterances = [utterance for utterance, _ in kept]
    return {each.id: _seconds(each, sound) for each, sound in kept}, {each.id: sound.rate for each, sound in kept}


def common_rate(seconds: dict[str, float], rates: dict[str, int]) -> int:
    """The highest rate that nine tenths of the speech reaches, from 4 to 16 kHz. Whole kHz keep frames exact."""
    amounts: Counter[int] = Counter()
    for key, rate in rates.items():
        amounts[rate] += round(1000 * seconds[key])
    rate = next(
        each for each in sorted(amounts) if sum(amounts[r] for r in amounts if r <= each) > amounts.total() / 10
    )
    return min(max(rate // 1000 * 1000, 4000), 16000)
