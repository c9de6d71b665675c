"""Run the parts of the benchmark that are named, or all of them."""

import sys
from pathlib import Path

import alignment
import best
import boundary
import end_to_end
import frontend
import gamma
import large_graph
import networks
import own_corpus
import recipes
import recognizer
import search
import validation
from measure import Bench

PARTS = {
    "features": frontend.mfcc,
    "an4": recipes.an4,
    "ladder": recipes.ladder,
    "search": search.compare,
    "recognizer": recognizer.compare,
    "best": best.beside_sat,
    "whisper": best.beside_whisper,
    "word-starts": alignment.word_starts,
    "swapped": alignment.swapped,
    "hour": alignment.hour,
    "trainer": networks.trainer,
    "hmm-map": end_to_end.step,
    "gamma": gamma.compare,
    "boundary": boundary.penalty,
    "large-graph": large_graph.build_and_decode,
    "validation": validation.linear,
    "plain-folder": own_corpus.plain_folder,
    "g2p": own_corpus.guessed_pronunciations,
    "scaling": recipes.scaling,
    "costs": recipes.costs,
}

if __name__ == "__main__":
    corpora, work, *names = sys.argv[1:]
    if unknown := set(names) - PARTS.keys():
        sys.exit(f"there is no part '{min(unknown)}'. Choose from: {' '.join(PARTS)}.")
    bench = Bench(Path(corpora).resolve(), Path(work).resolve())
    bench.warm_up()
    for name in names or PARTS:
        print(f"\n== {name}", flush=True)
        PARTS[name](bench)
