"""A trained system as a package, with new words or another grammar if they are asked for."""

import dataclasses
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.corpus.datadir import read_data_dir
from fenone.corpus.normalizer import find_rules
from fenone.features.frontend import compute_features
from fenone.features.stored import read_stored, with_features
from fenone.features.transforms import cmvn_stats
from fenone.fst.arrays import Fst
from fenone.io.text import read_lines
from fenone.lang.arpa import read_arpa
from fenone.lang.g2p import is_noise, lang_lexicon, learn_pronouncer
from fenone.lang.grammar import grammar_fst
from fenone.lang.langdir import Lang
from fenone.lang.symbols import RESERVED_WORDS
from fenone.recognizer.grammars import graph_of, ngram_grammar, phrase_grammar, with_words
from fenone.recognizer.means import Conditions
from fenone.recognizer.options import Changes
from fenone.recognizer.package import Package, Settings, is_package
from fenone.recognizer.recognizer import Recognizer
from fenone.recognizer.vocabulary import Lexicon, Spelling, Vocabulary, lexicon_of
from fenone.system.acoustic import Acoustic
from fenone.system.gamma import GammaLayer
from fenone.system.model import Model

_SPEAKERS, _UTTERANCES = 200, 2000  # enough to judge the training conditions by
_MUTED_SHARE = 0.005


def measure_conditions(data_dir: Path, model: Model) -> Conditions:
    frontend = model.pipeline.frontend
    assert frontend is not None
    model.check_frontend(data_dir)
    data = with_features(read_data_dir(data_dir, only=("feats.scp", "cmvn.scp")))
    data.require("cmvn.scp")
    groups = list(data.speakers().items())
    groups = groups[:: len(groups) // _SPEAKERS + 1]
    muted = compute_features(np.zeros(round(frontend.framing.sample_frequency), np.float32), frontend)
    radius = 2 * muted.var(axis=0).sum() + 1e-3
    speakers, frames, near = [], 0, 0
    for (_, utterances), (_, whole) in zip(groups, read_stored(data, "cmvn.scp", dict(groups)), strict=True):
        own = []
        for _, features in read_stored(
            data, "feats.scp", utterances[:: len(utterances) * len(groups) // _UTTERANCES + 1]
        ):
            own.append(cmvn_stats(features))
            frames += len(features)
            near += int(np.count_nonzero(((features - muted.mean(axis=0)) ** 2).sum(axis=1) < radius))
        speakers.append((whole, own))
    return Conditions.of(speakers, bool(near > _MUTED_SHARE * frames))


def package_of(model: Model, lang: Lang, data_dir: Path | None, settings: Settings) -> Package:
    model.check_phones(lang)
    lexicon = lexicon_of(lang)
    rules, spelling = find_rules(lang.path, lexicon), Spelling.of(lang)
    vocabulary = Vocabulary(
        lang.words, lexicon, model.phones, spelling, rules, lambda: learn_pronouncer(lang_lexicon(lang))
    )
    return Package(model, vocabulary, measure_conditions(data_dir, model) if data_dir else None, settings)


def _guesses(vocabulary: Vocabulary, words: Iterable[str], source: Path, needed: bool) -> Lexicon:
    """Pronunciations for those of the words that have none. Unless they are `needed`, some may stay without."""
    guesses = {word: vocabulary.guess(word) for word in dict.fromkeys(words) if word not in vocabulary.lexicon}
    if (failed := [word for word in guesses if not guesses[word]]) and needed:
        remedy = "Spell numbers out, or give the words with their phones in --add-words"
        raise FenoneError(f"the model cannot pronounce {examples(failed)}", source, remedy=remedy)
    if failed:
        log.warning(f"{source}: {len(failed)} words cannot be pronounced and are left out: {examples(failed)}")
    if found := {word: {phones: 1.0} for word, phones in guesses.items() if phones}:
        shown = examples(f"{word} ({' '.join(vocabulary.plain(guesses[word]))})" for word in found)
        log.info(f"{source}: guessed {len(found)} pronunciations, which end lexicon.txt: {shown}")
    return found


def _from_arpa(vocabulary: Vocabulary, path: Path) -> tuple[Vocabulary, Fst]:
    arpa = read_arpa(path)
    listed = set(arpa.vocabulary)
    # A word takes the lexicon's letter case, unless the model has it in both.
    cased = (word if is_noise(word) else vocabulary.as_word(word) for word in arpa.vocabulary)
    words = [old if new in listed else new for old, new in zip(arpa.vocabulary, cased, strict=True)]
    spoken = (word for word in words if word not in RESERVED_WORDS and not is_noise(word))
    vocabulary = vocabulary.extended(_guesses(vocabulary, spoken, path, needed=False))
    return vocabulary, grammar_fst(dataclasses.replace(arpa, vocabulary=words), vocabulary.words, path)[0]


def _from_text(vocabulary: Vocabulary, path: Path, closed: bool) -> tuple[Vocabulary, Fst]:
    lines = [words for _, line in read_lines(path) if (words := vocabulary.normalizer.words(line))]
    vocabulary = vocabulary.extended(_guesses(vocabulary, (word for words in lines for word in words), path, closed))
    if not (lines := [kept for words in lines if (kept := [word for word in words if word in vocabulary.lexicon])]):
        raise FenoneError(
            "there are no words", path, remedy=f"Write a {'phrase' if closed else 'sentence'} on each line"
        )
    return vocabulary, phrase_grammar(lines, vocabulary.words) if closed else ngram_grammar(lines, 3, vocabulary.words)


def _relayered(package: Package, vocabulary: Vocabulary, grammar: Fst) -> Model:
    """A gamma layer that sums over the old words must sum over the new."""
    model, options = package.model, package.settings.gamma

    def rebuilt(layer: Acoustic) -> Acoustic:
        if not isinstance(layer, GammaLayer):
            return layer
        graph = layer.graph
        if graph.words == package.vocabulary.words.names:
            fst, sharpness = (
                graph_of(vocabulary, grammar, graph.hmms, options),
                np.float32(1 / options.transition_scale),
            )
            fst.arcs["weight"] *= sharpness
            arrays = {"final": fst.final * sharpness, "offsets": fst.offsets, "arcs": fst.arcs}
            graph = dataclasses.replace(graph, start=int(fst.start), words=vocabulary.words.names, **arrays)
        return dataclasses.replace(layer, below=rebuilt(layer.below), graph=graph)

    return dataclasses.replace(
        model, acoustic=rebuilt(model.acoustic), unadapted=model.unadapted and rebuilt(model.unadapted)
    )


def changed(package: Package, grammar: Fst | None, changes: Changes) -> tuple[Package, Fst]:
    """`grammar` may be missing if the changes bring one."""
    vocabulary, closed, added = package.vocabulary, package.closed, {}
    if changes.add_words:
        if not (added := vocabulary.read_additions(changes.add_words)):
            raise FenoneError("there are no words", changes.add_words, remedy="Write a word on each line")
        vocabulary = vocabulary.extended({word: variants for word, variants in added.items() if variants})
        vocabulary = vocabulary.extended(_guesses(vocabulary, added, changes.add_words, needed=True))
    if changes.lm:
        (vocabulary, grammar), closed = _from_arpa(vocabulary, changes.lm), False
    elif text := changes.phrases or changes.sentences:
        closed = changes.phrases is not None
        vocabulary, grammar = _from_text(vocabulary, text, closed)
    assert grammar is not None
    if added and not closed:
        grammar = with_words(grammar, [vocabulary.words.ids[word] for word in added], vocabulary.words)
    model = _relayered(package, vocabulary, grammar)
    return dataclasses.replace(package, model=model, vocabulary=vocabulary, closed=closed), grammar


def check_target(directory: Path) -> None:
    others = directory.is_dir() and any(not each.name.startswith(".") for each in directory.iterdir())
    if directory.is_file() or (others and not is_package(directory)):
        raise FenoneError("it exists, and is no exported model", directory, remedy="Name a new folder")


def export(package: Package, grammar: Fst, graph: Fst | None, directory: Path) -> None:
    graph = graph or graph_of(package.vocabulary, grammar, package.model.hmms, package.settings.graph)
    package.save(directory, grammar, graph)
    words, weights = len(package.vocabulary.lexicon), package.settings.weights
    # A trial shows that the folder works, and compiles the kernels that training did not need.
    recognizer = Recognizer.load(directory)
    ramp = np.sin(np.linspace(0, np.pi, recognizer.rate)) ** 4
    sound = 0.1 * ramp * np.random.default_rng(0).standard_normal(recognizer.rate)
    recognizer.transcribe(sound, recognizer.rate)
    recognizer.align(sound, "", recognizer.rate)
    log.info(f"{directory}: {words} words, LM weight {weights.lm_weight:g}, penalty {weights.word_penalty:g}")
