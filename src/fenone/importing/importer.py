"""From a corpus as it is found to all that the later stages of a recipe read, with a survey of it."""

import dataclasses
import functools
import hashlib
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from fenone.base.errors import FenoneError, examples, visible
from fenone.corpus.folder import as_text
from fenone.corpus.loss import check_loss
from fenone.corpus.normalizer import TextRules, write_rules
from fenone.corpus.sets import Utterance, write_sets
from fenone.importing.corpus import Corpus, Suspect
from fenone.importing.listening import common_rate, listen
from fenone.importing.options import ImportOptions
from fenone.importing.settings import sizes_for, write_settings
from fenone.importing.sources import read_corpus
from fenone.importing.split import Sets, split
from fenone.importing.vocabulary import Spelled, Vocabulary
from fenone.io.atomic import copy_file, set_aside, write_lines
from fenone.io.streams import scp_entry
from fenone.lang.arpa import write_arpa

_LM_ORDER = 3
_MANY_LETTERS = 300


def _printable(text: str) -> str:
    """One line of UTF-8, whatever a file's name holds."""
    return visible(as_text(text), 5000)


def _suspect_line(each: Suspect) -> str:
    detail = f" ({each.detail})" if each.detail else ""
    return _printable(f"{'left out' if each.left_out else 'kept'}: {each.place}: {each.reason}{detail}")


def _suspect_summary(suspects: Iterable[Suspect]) -> Iterator[str]:
    kinds: dict[tuple[bool, str], list[str]] = {}
    for each in suspects:
        kinds.setdefault((not each.left_out, each.reason), []).append(each.place.rpartition("/")[2])
    for (kept, reason), places in sorted(kinds.items()):
        yield _printable(f"{len(places)} {'kept' if kept else 'left out'}: {reason} ({examples(places, 3)})")


def _check_loss(corpus: Corpus, source: Path, listing: Path) -> None:
    lost = [each for each in corpus.suspects if each.left_out and each.transcribed]
    reasons = {_printable(each.place): f"{each.reason}; {each.detail}".removesuffix("; ") for each in lost}
    try:
        check_loss(reasons, len(lost) + len(corpus.utterances), source, f"Mend what {listing} lists")
    except FenoneError:
        write_lines(listing, map(_suspect_line, corpus.suspects))
        raise


def _with_listable_audio(sets: Sets, folder: Path) -> Sets:
    """A file whose name cannot stand in a wav.scp, or would be run there, is copied to a plain one."""

    @functools.cache
    def listable(audio: Path | str) -> Path | str:
        if isinstance(audio, Path):
            try:
                scp_entry(audio)
            except FenoneError:
                copy_file(audio, copy := folder.absolute() / hashlib.sha256(bytes(audio)).hexdigest()[:16])
                return copy
        return audio

    return {name: [dataclasses.replace(x, audio=listable(x.audio)) for x in each] for name, each in sets.items()}


def _word_counts(utterances: Iterable[Utterance]) -> Counter[str]:
    return Counter(word for each in utterances for word in each.text.split())


def _set_lines(sets: Sets, how: dict[str, str], seconds: dict[str, float]) -> Iterator[str]:
    yield f"{'':10}{'hours':>7}{'utterances':>12}{'speakers':>10}{'words':>10}"
    for name, members in (*sets.items(), ("all", [*itertools.chain(*sets.values())])):
        hours, speakers = sum(seconds[each.id] for each in members) / 3600, len({each.speaker for each in members})
        numbers = f"{hours:7.2f}{len(members):12}{speakers:10}{_word_counts(members).total():10}"
        yield f"{name:10}{numbers}  {how.get(name, '')}".rstrip()


def _word_rows(
    spelled: Spelled, has_lexicon: bool, every: Counter[str], tested: Counter[str], local: Path
) -> Iterator[tuple[str, str]]:
    def listed(words: list[str]) -> str:
        return f"{len(words)} ({sum(every[word] for word in words) / every.total():.1%} of the text)"

    units = sum(map(len, spelled.dictionary.nonsilence))
    yield "words", f"{len(every)} different ones, spelled in {units} {'phones' if has_lexicon else 'letters'}"
    if not has_lexicon and units > _MANY_LETTERS:
        yield "", "so many letters cannot be learned from a few hours: give a --lexicon"
    if has_lexicon:
        unknown = [entry.word for entry in spelled.guessed if entry.word in every]
        where = f": {examples(unknown)}. Their guessed phones are in {local / 'new_words.txt'}" if unknown else ""
        yield "unknown", f"{listed(unknown)} are not in the lexicon{where}"
    if lacking := spelled.unpronounced:
        yield "unknown", f"{listed(lacking)} cannot be pronounced, and count as noise: {examples(lacking)}"
    if numbers := [word for word, _ in every.most_common() if word[0].isdecimal()]:
        yield "digits", f"{listed(numbers)} are numbers, which are better written out: {examples(numbers)}"
    if unseen := sum(tested[word] for word in spelled.held_out):
        yield "unseen", f"{unseen / tested.total():.1%} of test's words occur only in dev and test, and will be errors"


def import_corpus(
    source: Path,
    data: Path,
    lexicon: Path | None,
    lm: Path | None,
    options: ImportOptions,
    rules: TextRules,
    threads: int,
) -> list[str]:
    """Write the sets, and under local/ the dict directory, the settings and the lists. Returns the survey."""
    if any(source.resolve() in (data.resolve(), (data / name).resolve()) for name in ("train", "dev", "test")):
        raise FenoneError(f"the sets in {data} would replace this corpus", source, remedy="Give another --work")
    corpus, local = read_corpus(source, options), data / "local"
    vocabulary = Vocabulary(rules, [each.text for each in corpus.utterances], lexicon, lm)
    words = vocabulary.normalizer.words
    corpus.utterances = [dataclasses.replace(each, text=" ".join(words(each.text))) for each in corpus.utterances]
    seconds, rates = listen(corpus, options.max_seconds, threads)
    _check_loss(corpus, source, local / "suspects.txt")
    try:
        sets, how = split(corpus.utterances, corpus.sets, seconds, options.held_out)
    except FenoneError as error:
        lost = [each for each in corpus.suspects if each.left_out]
        why = f"; {'; '.join(_suspect_summary(lost))}. The first is {_suspect_line(lost[0])}" if lost else ""
        raise FenoneError(error.cause + why, source, remedy="Mend these" if lost else error.remedy) from None
    trained, every = _word_counts(sets["train"]), _word_counts(corpus.utterances)
    spelled = vocabulary.spell(trained, every)
    model = vocabulary.language_model((each.text for each in sets["train"]), spelled, _LM_ORDER)
    rate, hours = options.sample_rate or common_rate(seconds, rates), sum(seconds[x.id] for x in sets["train"]) / 3600
    corpus.suspects += [
        Suspect(corpus.places[key], f"a rate below {rate} Hz", f"{own} Hz") for key, own in rates.items() if own < rate
    ]
    sizes = sizes_for(hours, len(spelled.dictionary.nonsilence))

    write_sets(data, _with_listable_audio(sets, local / "audio"))
    write_rules(data, vocabulary.rules)
    spelled.dictionary.write(local / "dict")
    write_settings(local / "conf", rate, sizes, hours, len({entry.word for entry in spelled.dictionary.lexicon}))
    write_lines(local / "new_words.txt", (" ".join((entry.word, *entry.phones)) for entry in spelled.guessed))
    write_lines(local / "unpronounced_words.txt", spelled.unpronounced)
    write_lines(local / "held_out_words.txt", spelled.held_out)
    write_lines(local / "suspects.txt", map(_suspect_line, corpus.suspects))
    if model:
        write_arpa(local / "given.arpa.gz", model)
    else:
        set_aside(local, ["given.arpa.gz"])

    found = examples(f"{count} at {own} Hz" for own, count in Counter(rates.values()).most_common())
    rows = [
        ("audio", f"{found}; features at {rate} Hz"),
        *_word_rows(spelled, lexicon is not None, every, _word_counts(sets["test"]), local),
        ("sizes", f"{sizes.leaves} leaves and {sizes.gaussians} Gaussians at most; {sizes.mono_gaussians} for mono"),
        ("suspect", f"{len(corpus.suspects)}, listed in {local / 'suspects.txt'}" if corpus.suspects else "no file"),
        *(("", line) for line in _suspect_summary(corpus.suspects)),
    ]
    survey = [f"Survey of {source}: {corpus.description}", *_set_lines(sets, how, seconds)]
    survey = [_printable(line) for line in (*survey, *(f"{name:10}{text}" for name, text in rows))]
    write_lines(local / "survey.txt", survey)
    return survey
