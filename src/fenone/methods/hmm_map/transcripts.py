"""Each utterance's sequences of labels as a graph, and the utterances that are too short for theirs."""

import dataclasses
import functools
import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fenone.base.arrays import digest
from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.base.records import record
from fenone.fst.files import read_fst
from fenone.graph.training import pdf_acceptors, training_graphs
from fenone.hmm.hmms import Hmms
from fenone.jobs.cache import cache
from fenone.lang.langdir import Lang
from fenone.methods.hmm_map.graphs import ctc_graph, fewest_frames, hmm_graph
from fenone.search.graph import SearchGraph
from fenone.training.material import Material

_AT_ONCE = 500


@record
class Transcripts:
    lang_dir: Path
    hmms: Hmms
    q: np.ndarray | None  # None for CTC

    def graphs(self, texts: Sequence[str]) -> dict[str, SearchGraph]:
        """By text, with every pronunciation of each word."""
        made_from = self.hmms.fingerprint(), None if self.q is None else digest(self.q)
        weigh = ctc_graph if self.q is None else functools.partial(hmm_graph, q=self.q)
        found = {text: cache.find(("labels", self.lang_dir, text), made_from) for text in texts}
        if missing := [text for text, graph in found.items() if graph is None]:
            lang, lexicon = Lang(self.lang_dir), read_fst(self.lang_dir / "L.fst")
            for start in range(0, len(missing), _AT_ONCE):
                some = missing[start : start + _AT_ONCE]
                compiled = training_graphs(lexicon, [lang.encode(text) for text in some], self.hmms)
                for text, fst in zip(some, pdf_acceptors(compiled, self.hmms), strict=True):
                    make = functools.partial(weigh, fst)
                    found[text] = cache.get(("labels", self.lang_dir, text), made_from, make)
        return found

    def long_enough(self, material: Material, stride: int) -> Material:
        """Without the utterances that have more labels than the network has steps."""
        texts, needed = [material.data.tables["text"][name] for name in material.names], list[float]()
        for start in range(0, len(texts), 20 * _AT_ONCE):
            some = texts[start : start + 20 * _AT_ONCE]
            fewest = {text: fewest_frames(graph) for text, graph in self.graphs(some).items()}
            needed += (fewest[text] for text in some)
        fits, source = np.array(needed) <= -(-material.lengths // stride), material.data.path / "text"
        if not fits.any():
            cause = f"every utterance has more labels than frames at a stride of {stride}"
            raise FenoneError(cause, source, remedy="Lower --stride, or check the transcripts")
        if short := list(itertools.compress(material.names, ~fits)):
            log.warning(
                f"{source}: {len(short)} of {len(fits)} utterances have more labels than frames at a stride of "
                f"{stride}, and are skipped: {examples(short)}"
            )
        names = tuple(itertools.compress(material.names, fits))
        return dataclasses.replace(material, names=names, lengths=material.lengths[fits])
