"""A synthetic 20,000-word lexicon with a trigram of two million n-grams, on speechocean762's triphones."""

from pathlib import Path

import numpy as np
from measure import Bench, Usage, execute, show

from fenone.io.text import read_keyed
from fenone.lang.arpa import write_arpa
from fenone.lang.dictionary import Dictionary, read_dictionary
from fenone.lang.kneser_ney import train_kneser_ney
from fenone.lang.lexicon import Pronunciation

_WORDS, _TOKENS, _SENTENCE = 20_000, 1_420_000, 12


def _write_inputs(work: Path, folder: Path) -> None:
    """The corpus's own words and text, with made-up words and a Zipf-distributed text of them all."""
    random, real = np.random.default_rng(0), read_dictionary(work / "data/local/dict")
    words = sorted({entry.word for entry in real.lexicon})
    spellings = [entry.phones for entry in real.lexicon[1:]]
    lexicon = list(real.lexicon)
    while len(words) < _WORDS:
        first, second = (spellings[index] for index in random.integers(len(spellings), size=2))
        words.append(f"MADE{len(words)}")
        lexicon.append(Pronunciation(words[-1], first[:4] + second[-3:]))
    Dictionary.around(lexicon).write(folder / "dict")
    weights = 1 / np.arange(1, _WORDS + 1)
    drawn = random.choice(random.permutation(_WORDS), (_TOKENS // _SENTENCE, _SENTENCE), p=weights / weights.sum())
    text = [[words[index] for index in row] for row in drawn.tolist()]
    text += [line.split() for line in read_keyed(work / "data/train/text").values()]
    model = train_kneser_ney(text, 3, words)
    write_arpa(folder / "lm.arpa", model)
    show("words and n-grams", f"{len(words)}; {sum(len(each.words) for each in model.orders)}")


def _show(name: str, usage: Usage) -> None:
    show(name, f"{usage.seconds:.0f} s, {usage.peak_mb:.0f} MB")


def build_and_decode(bench: Bench) -> None:
    work = bench.speechocean
    with bench.scratch() as name:
        folder = Path(name)
        lang, graph, decode = folder / "lang", folder / "graph", folder / "decode"
        _write_inputs(work, folder)
        _show("prepare_lang.sh", execute("prepare_lang.sh", folder / "dict", "<UNK>", folder / "tmp", lang))
        _show("format_lm.sh", execute("format_lm.sh", lang, folder / "lm.arpa", lang))
        _show("mkgraph.sh", execute("mkgraph.sh", lang, work / "exp/tri", graph))
        show("HCLG.fst", f"{(graph / 'HCLG.fst').stat().st_size / 2**20:.0f} MB")
        _show(
            "decode.sh of dev",
            execute("decode.sh", "--nj", 2, "--model", work / "exp/tri", graph, work / "data/dev", decode),
        )
        show("its result", (decode / "scoring_kaldi/best_wer").read_text().partition(" [")[0])
