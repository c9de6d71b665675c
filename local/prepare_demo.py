#!/usr/bin/env python3
"""Synthesise a small corpus with eSpeak NG, and write its sets and dict directory.

Each set has voices of its own. The synthesiser's own times go to words.ctm and phones.ctm in <corpus-dir>.

Example: local/prepare_demo.py corpus data
"""

import io
import random
import zlib
from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.base.log import Progress, advance
from fenone.cli.main import run_script
from fenone.cli.step import step
from fenone.cli.uses import Writes
from fenone.corpus.sets import Utterance, write_sets
from fenone.io.atomic import atomic_path, write_lines

# eSpeak NG's voice variants.
_VOICES = {
    "train": "m1 m2 m3 m5 m6 m8 f1 f2 f4 klatt klatt2 klatt4 adam Alex Andy Annie belinda benjamin david edward "
    "Gene iven john linda max Michael Mike paul quincy rob steph travis",
    "dev": "m4 f5 caleb Denis steph2 robert",
    "test": "m7 f3 klatt3 Andrea Lee victor",
}
# Many of these differ in one sound, so that the grammar alone cannot get them right.
_WORDS = {
    "name": "anna ben bill dan dawn jane jean jim joan john june kim sam sue tim tom",
    "verb": "brings buys finds gets gives has holds keeps leaves likes moves needs sees sells takes wants",
    "number": "two three four five six seven eight nine ten twelve thirteen thirty fifteen fifty sixteen sixty",
    "quality": "big black blue bright brown cheap clean cold gray green new old red small thin white",
    "thing": "bags beds bells boats books boots caps cats coats cups hats maps pans pens pins ships shoes toys",
    "time": "again early here later now often outside there today tomorrow tonight usually",
}
_PATTERNS = ("name verb number quality thing time", "name verb number thing", "time name verb quality thing")
_RATE = 16000


def _sentence(chance: random.Random) -> list[str]:
    return [chance.choice(_WORDS[slot].split()) for slot in chance.choice(_PATTERNS).split()]


@step("data_dir", editable="[!.]*", corpus_dir=Writes("*"))
def run(corpus_dir: Path, data_dir: Path, *, sentences: Annotated[int, "Sentences for each voice"] = 25) -> None:
    import numpy as np
    import soundfile

    from fenone.corpus.espeak import Synthesizer
    from fenone.io.audio import resample
    from fenone.lang.dictionary import Dictionary
    from fenone.lang.lexicon import Pronunciation

    if sentences < 1:
        raise UsageError(f"--sentences is {sentences}", remedy="Give at least 1")
    synthesizer = Synthesizer()
    voices = [(name, voice) for name, listed in _VOICES.items() for voice in listed.split()]
    sets: dict[str, list[Utterance]] = {name: [] for name in _VOICES}
    marks: dict[str, list[str]] = {"words": [], "phones": []}
    with Progress("synthesising", len(voices) * sentences, "utterances"):
        for name, voice in voices:
            chance, noise = random.Random(voice), np.random.default_rng(zlib.crc32(voice.encode()))
            speed, pitch = chance.randint(150, 190), chance.randint(35, 65)
            for number in range(sentences):
                key, words, lead = (f"{voice.lower()}-{number:03d}", _sentence(chance), chance.randint(10, 30) / 100)
                audio, phones = synthesizer.speak(
                    " ".join(words), f"en-us+{voice}", speed + chance.randint(-10, 10), pitch
                )
                speech = np.pad(resample(audio, _RATE).samples, (round(lead * _RATE), _RATE // 5))
                speech += noise.standard_normal(len(speech)) * speech.std() * 10 ** (-chance.uniform(15, 30) / 20)
                path = corpus_dir.resolve() / voice.lower() / f"{key}.wav"
                image = io.BytesIO()  # libsndfile does not say when the disk is full
                soundfile.write(image, 0.5 * speech / np.abs(speech).max(), _RATE, "PCM_16", format="WAV")
                with atomic_path(path) as temporary:
                    temporary.write_bytes(image.getbuffer())
                sets[name].append(Utterance(key, voice.lower(), path, " ".join(words).upper()))
                spans = [[phone for phone in phones if phone.word == index] for index in range(len(words))]
                timed = [(word.upper(), own[0].start, own[-1].end) for word, own in zip(words, spans, strict=True)]
                for tier, items in (
                    ("words", timed),
                    ("phones", [(each.name, each.start, each.end) for each in phones]),
                ):
                    marks[tier] += [
                        f"{key} 1 {lead + start:.4f} {end - start:.4f} {label}" for label, start, end in items
                    ]
                advance("utterances")
    for tier, lines in marks.items():
        write_lines(corpus_dir / f"{tier}.ctm", lines)
    write_sets(data_dir, sets)
    vocabulary = sorted(word for listed in _WORDS.values() for word in listed.split())
    spoken = {word: synthesizer.speak(word, "en-us", 170, 50)[1] for word in vocabulary}
    lexicon = [Pronunciation(word.upper(), tuple(phone.name for phone in phones)) for word, phones in spoken.items()]
    Dictionary.around(lexicon).write(data_dir / "local/dict")


if __name__ == "__main__":
    run_script()
