"""Synthetic Hindi, as a user would bring it: a folder a speaker, punctuation, 22 kHz, and no lexicon.

Usage: python tests/synthetic_corpus.py FOLDER SENTENCES

FOLDER/corpus has twelve voices, and FOLDER/new two others. FOLDER/starts.json has the true word starts in new/.
"""

import json
import random
import sys
from pathlib import Path

import numpy as np
import soundfile

from fenone.corpus.espeak import Synthesizer

VOICES = {"corpus": "m1 m2 m3 m5 m6 f1 f2 f4 adam Andy Annie linda", "new": "m7 f3"}
SLOTS = (
    "राम सीता मोहन गीता लड़का लड़की राजा रानी",
    "आज कल अभी फिर सुबह शाम",
    "लाल नीला बड़ा छोटा नया पुराना अच्छा काला",
    "घर पानी फल कपड़ा दरवाज़ा कमरा पत्र खाना",
    "देखेगा लाएगा बनाएगा माँगेगा बेचेगा रखेगा",
)
PUNCTUATED = ("{} {} {} {} {}।", "{}, {} {} {} {}?", "“{} {} {} {} {}!”")


def main(folder, sentences):
    synthesizer, chance, noise, starts = Synthesizer(), random.Random(0), np.random.default_rng(0), {}
    for part, voices in VOICES.items():
        for voice in voices.split():
            (folder / part / voice).mkdir(parents=True)
            for number in range(sentences):
                words, path = (
                    [chance.choice(slot.split()) for slot in SLOTS],
                    folder / part / voice / f"वाक्य {number}.wav",
                )
                audio, phones = synthesizer.speak(" ".join(words), f"hi+{voice}", chance.randint(140, 180), 50)
                speech = np.pad(audio.samples, audio.rate // 5)
                speech += noise.normal(0, speech.std() / 20, len(speech))
                soundfile.write(path, 0.5 * speech / np.abs(speech).max(), audio.rate)
                path.with_suffix(".txt").write_text(chance.choice(PUNCTUATED).format(*words), encoding="utf-8")
                if part == "new":
                    first = [min(each.start for each in phones if each.word == n) + 0.2 for n in range(len(words))]
                    starts[f"{voice}/{path.stem}"] = list(zip(words, first, strict=True))
    (folder / "starts.json").write_text(json.dumps(starts))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
