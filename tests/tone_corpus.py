"""A synthetic corpus with a tone for each word, which goes from audio to a word error rate in under a second."""

from pathlib import Path

import numpy as np
import test_audio
from inprocess import call, put

SENTENCES = [[0], [1], [0, 1], [1, 0], [1, 1, 0], []] * 2
PITCHES = (400, 2500)
ARPA = "\\data\\\nngram 1=4\nngram 2=1\n\n\\1-grams:\n-99 <s> -0.1\n-0.5 </s>\n-0.5 {0}\n-0.5 {1}\n\n\\2-grams:\n-0.4 <s> {0}\n\n\\end\\\n"  # noqa: E501


def speak(words, rng):
    """A tone for each word's number, with faint noise around it."""
    pause, time = np.zeros(2400), np.arange(4000) / 16000
    parts = [part for word in words for part in (0.3 * np.sin(2 * np.pi * PITCHES[word] * time), pause)]
    signal = np.concatenate([pause, *parts])
    return signal + rng.normal(0, 0.003, len(signal))


def write_corpus(folder, words=("LÓ", "HÍ"), speakers=("zoé", "Åke"), phones=("ẽ", "t͡ʃʼ"), audio="audió"):
    """Write the audio. Returns the text files by name, which are not written yet."""
    rng, rows = np.random.default_rng(0), []
    for number, sentence in enumerate(SENTENCES):
        speaker = speakers[number % 2]
        path = put(folder / audio / f"{number} {speaker}.wav", test_audio.encoded(speak(sentence, rng)))
        rows.append((f"{speaker}-{number}", speaker, " ".join(words[word] for word in sentence), path))
    rows.sort()
    return {
        "data/utt2spk": "".join(f"{key} {speaker}\n" for key, speaker, _, _ in rows),
        "data/text": "".join(f"{key} {text}".strip() + "\n" for key, _, text, _ in rows),
        "data/segments": "".join(f"{key} r{key} 0.01 -1\n" for key, *_ in rows),
        "data/wav.scp": "".join(f"r{key} {path}\n" for key, _, _, path in rows),
        "dict/lexicon.txt": f"<UNK> SPN\n{words[0]} {phones[0]}\n{words[1]} {phones[1]}\n",
        "dict/nonsilence_phones.txt": f"{phones[0]}\n{phones[1]}\n",
        "dict/silence_phones.txt": "SIL\nSPN\n",
        "dict/optional_silence.txt": "SIL\n",
        "lm.arpa": ARPA.format(*words),
        "mfcc.conf": "# no energy, é\n--use-energy=false\n--num-ceps=8 # few\n",
    }


def steps(folder, *jobs):
    """Every call from the corpus to its scores."""
    data, lang, mono = folder / "data", folder / "lang", folder / "mono"
    jobs = jobs or ("--nj=1",)
    return [
        ("make-mfcc", *jobs, "--config", folder / "mfcc.conf", data),
        ("make-cmvn", data),
        ("prepare-lang", folder / "dict", "<UNK>", "unused", lang),
        ("format-lm", lang, folder / "lm.arpa", lang),
        ("train-mono", "--nj=1", "--totgauss=30", "--num-iters=6", data, lang, mono),
        ("mkgraph", lang, mono, mono / "graph"),
        ("decode", *jobs, mono / "graph", data, mono / "decode"),
        ("score", "--max-lmwt=8", data, mono / "graph", mono / "decode"),
    ]


def recognize(folder, files=None, *jobs):
    """Write these files, train and decode. Returns hyp.txt."""
    for name, content in (files or {}).items():
        put(Path(folder) / name, content)
    for words in steps(Path(folder), *jobs):
        call(*words)
    return (Path(folder) / "mono/decode/hyp.txt").read_text(encoding="utf-8")
