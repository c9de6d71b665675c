"""Cut dev and test from a corpus. The order comes from hashes of names, so it is the same everywhere."""

import hashlib
from collections.abc import Mapping, Sequence

from fenone.base.errors import FenoneError
from fenone.corpus.sets import Utterance

Sets = dict[str, list[Utterance]]

_FEWEST_SPEAKERS = 10  # with fewer, one voice would be a whole set, and would be missed in training
_MOST_SECONDS = 3600.0


def _rank(name: str) -> bytes:
    return hashlib.sha256(name.encode()).digest()


def _by_speaker(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    groups: dict[str, list[Utterance]] = {}
    for each in sorted(utterances, key=lambda each: _rank(each.id)):
        groups.setdefault(each.speaker, []).append(each)
    return [groups[speaker] for speaker in sorted(groups, key=_rank)]


def _whole_speakers(pool: Sequence[Utterance], seconds: Mapping[str, float], wanted: float) -> list[Utterance]:
    """Speakers who have about the wanted seconds together, or nobody if there are no such."""
    taken: list[Utterance] = []
    total = 0.0
    for group in _by_speaker(pool):
        own = sum(seconds[each.id] for each in group)
        if total + own / 2 <= wanted and len(taken) + len(group) < len(pool) - 1:
            taken, total = taken + group, total + own
    return taken if total >= wanted / 2 and any(each.text for each in taken) else []


def _from_everyone(
    pool: Sequence[Utterance], seconds: Mapping[str, float], wanted: float, spare: int
) -> list[Utterance]:
    """An equal share of each speaker's utterances, leaving at least `spare` that have words."""
    groups = _by_speaker([each for each in pool if each.text])
    places = {each.id: (number + 0.5) / len(group) for group in groups for number, each in enumerate(group)}
    order = sorted((each for group in groups for each in group), key=lambda each: places[each.id])
    if len(order) <= spare:
        cause = "there are too few utterances with words: train, dev and test each need one"
        raise FenoneError(cause, remedy="Add recordings, or cut a long one into utterances with a TextGrid")
    taken: list[Utterance] = []
    total = 0.0
    for each in order[:-spare]:
        if taken and total + seconds[each.id] / 2 > wanted:
            break
        taken.append(each)
        total += seconds[each.id]
    return taken


def split(
    utterances: Sequence[Utterance], given: Mapping[str, str], seconds: Mapping[str, float], share: float
) -> tuple[Sets, dict[str, str]]:
    """The three sets, and in words how dev and test were made. Those that the corpus has are kept."""
    sets = {
        name: [each for each in utterances if given.get(each.id, "train") == name] for name in ("train", "dev", "test")
    }
    missing = [name for name in ("test", "dev") if not sets[name]]
    how = dict.fromkeys(("dev", "test"), "the corpus's own")
    wanted = min(share * sum(seconds[each.id] for each in sets["train"]), _MOST_SECONDS)
    enough = len({each.speaker for each in sets["train"]}) >= _FEWEST_SPEAKERS
    for done, name in enumerate(missing):
        whole = _whole_speakers(sets["train"], seconds, wanted) if enough else []
        sets[name] = whole or _from_everyone(sets["train"], seconds, wanted, len(missing) - done)
        how[name] = "speakers who are not in train" if whole else "other utterances of train's speakers"
        taken = {each.id for each in sets[name]}
        sets["train"] = [each for each in sets["train"] if each.id not in taken]
    if not any(each.text for each in sets["train"]):
        raise FenoneError("no utterance with words is left for training", remedy="Check the transcripts and the sets")
    return sets, how
