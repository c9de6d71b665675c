"""How often each pronunciation and the optional silence are used, counted in alignments."""

import math
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from fenone.base.arrays import offsets_of
from fenone.base.errors import FenoneError
from fenone.base.log import log
from fenone.corpus.datadir import read_data_dir
from fenone.fst.files import write_fst
from fenone.io.atomic import copy_file, staged_directory
from fenone.lang.labels import BLANK, weighted_pronunciations
from fenone.lang.langdir import Lang
from fenone.lang.lexicon_fst import Entry, disambiguation_numbers, lexicon_fst, with_symbols
from fenone.lang.symbols import BACKOFF
from fenone.scoring.ctm import time_words
from fenone.system.archives import alignments_in
from fenone.system.model import load_model

Counts = Counter[tuple[int, tuple[int, ...]]]  # by word and phones; word 0 is the optional silence


def count_pronunciations(data_dir: Path, lang: Lang, ali_dir: Path) -> tuple[Counts, int]:
    """And the number of places where silence could be: before the first word, and after each."""
    texts, model = read_data_dir(data_dir, "text", only=()).tables["text"], load_model(ali_dir)
    model.check_phones(lang)
    counts, places = Counts(), 0
    for utterance, labels in alignments_in(ali_dir, model):
        if utterance in texts:
            (phones, lengths), words = model.hmms.phones(labels), lang.encode(texts[utterance])
            edges, places = offsets_of(lengths), places + 1 + len(words)
            for each in time_words(words, labels, model.hmms, lang.pronunciations):
                first, stop = edges.searchsorted((each.start, each.stop))
                counts[each.word, tuple(phones[first:stop].tolist())] += not each.guessed
    if not places:
        raise FenoneError(f"it aligns no utterance of {data_dir}", ali_dir, remedy="Give the data that was aligned")
    return counts, places


def _entries(lang: Lang, counts: Counts) -> list[Entry]:
    """A pronunciation's count plus one, beside that of the word's commonest. An unheard word stays as it was."""
    most = {word: max(counts[word, phones] for phones in variants) for word, variants in lang.pronunciations.items()}
    return [
        (word, -math.log((counts[word, phones] + 1) / (most[word] + 1) if most[word] else before), phones)
        for word, phones, before in weighted_pronunciations(lang)
    ]


def write_learnt_lang(lang: Lang, counts: Counts, places: int, files: Iterable[Path], directory: Path) -> None:
    """A copy of the lang's `files`, with new L.fst and L_disambig.fst."""
    if BLANK in lang.phone_names:
        raise FenoneError("it is a lang of labels", lang.path, remedy="Give the one that it was made from")
    [silence], entries, ids = lang.phone_list("optional_silence"), _entries(lang, counts), lang.phones.ids
    sil_prob = (counts[0, (silence,)] + 1) / (places + 2)
    numbers = disambiguation_numbers([phones for _, _, phones in entries])
    if (last := f"#{max(numbers) + 1}") not in ids or BACKOFF not in lang.words.ids:
        raise FenoneError(f"it lacks {last} or {BACKOFF}", lang.path, remedy="Make it with utils/prepare_lang.sh")
    distinct, backoff = with_symbols(entries, numbers, ids), (ids[BACKOFF], lang.words.ids[BACKOFF])
    with staged_directory(directory) as staging:
        for path in filter(Path.is_file, files):
            copy_file(path, staging / path.relative_to(lang.path))
        write_fst(staging / "L.fst", lexicon_fst(entries, (silence,), sil_prob))
        write_fst(staging / "L_disambig.fst", lexicon_fst(distinct, (silence, ids[last]), sil_prob, backoff))
    rarer = sum(cost > 1e-6 for _, cost, _ in entries)
    log.info(f"{directory}: {rarer} pronunciations are not their word's likeliest; silence has {sil_prob:.3f}")
