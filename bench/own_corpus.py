"""Accuracy with what a user has: a plain folder without a lexicon, and a lexicon that lacks words."""

import csv
import random
from pathlib import Path

from kaldialign import edit_distance
from measure import ROOT, Bench, execute, show

from fenone.lang.g2p import learn_pronouncer
from fenone.lang.lexicon import read_lexicon

_DIGITS = "Zero One Two Three Four Five Six Seven Eight Nine"


def plain_folder(bench: Bench) -> None:
    with bench.scratch() as name:
        corpus, work = Path(name) / "corpus", Path(name) / "work"
        for path in (bench.corpora / "fsdd/recordings").iterdir():
            digit, speaker, _ = path.stem.split("_")
            (corpus / speaker).mkdir(parents=True, exist_ok=True)
            (link := corpus / speaker / path.name).symlink_to(path)
            link.with_suffix(".txt").write_text(f"{_DIGITS.split()[int(digit)]}.\n")
        execute(ROOT / "egs/custom/run.sh", "--corpus", corpus, "--work", work, "--nj", 1, "--stop-stage", "tri")
        for row in csv.DictReader((work / "exp/results.tsv").read_text().splitlines(), delimiter="\t"):
            show(f"FSDD as a folder, {row['system']} on {row['set']}", f"{row['wer']}% of {row['words']} digits wrong")


def guessed_pronunciations(bench: Bench) -> None:
    """Each tenth of the words is guessed from the rest, and compared with its nearest pronunciation without stress."""
    lexicon = read_lexicon(bench.corpora / "speechocean762/resource/lexicon.txt")
    truth: dict[str, list[list[str]]] = {}
    for entry in lexicon:
        truth.setdefault(entry.word, []).append([phone.rstrip("012") for phone in entry.phones])
    words, scores = random.Random(0).sample(sorted(truth), len(truth)), []
    for held_out in (set(words[fold::10]) for fold in range(10)):
        pronouncer = learn_pronouncer(entry for entry in lexicon if entry.word not in held_out)
        for word in held_out:
            guess = [phone.rstrip("012") for phone in pronouncer.pronounce(word)]
            scores.append(min((edit_distance(each, guess)["total"], len(each)) for each in truth[word]))
    errors, lengths = zip(*scores, strict=True)
    figure = f"{sum(errors) / sum(lengths):.1%} of phones and {sum(map(bool, errors)) / len(errors):.1%} of words wrong"
    show(f"guesses of {len(words)} words", figure)
