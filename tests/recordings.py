"""The demo's synthetic recordings, as a user of an exported model would bring them."""

import shutil

import numpy as np
import soundfile
from inprocess import put

from fenone.io.text import read_keyed
from fenone.scoring.wer import count_errors

RATE = 16000


def said(demo, name):
    """Each utterance's audio file and transcript."""
    text = read_keyed(demo / f"data/{name}/text")
    return {key: (demo / "corpus" / key.split("-")[0] / f"{key}.wav", words) for key, words in text.items()}


def as_folder(utterances, folder):
    """A folder a speaker, with transcripts as people type them."""
    for audio, words in utterances.values():
        shutil.copy(audio, put(folder / audio.parent.name / f"{audio.stem}.txt", f"{words.capitalize()}.\n").parent)
    return folder


def joined(utterances, gap=0.0):
    """One recording with digital silence between the utterances, and where each begins."""
    parts = [np.append(soundfile.read(audio)[0], np.zeros(round(gap * RATE))) for audio, _ in utterances.values()]
    return np.concatenate(parts), dict(zip(utterances, np.cumsum([0, *map(len, parts)]) / RATE, strict=False))


def errors(references, hypotheses):
    """In per cent."""
    pairs = [(left.split(), right.split()) for left, right in zip(references, hypotheses, strict=True)]
    return 100 * sum(count_errors(*pair).total for pair in pairs) / sum(len(left) for left, _ in pairs)
