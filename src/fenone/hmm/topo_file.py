"""Kaldi's `topo` file, with two additions: `<SharedClass>` for a state and `<NoRepeat>` for the whole."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np

from fenone.base import limits
from fenone.base.errors import FenoneError
from fenone.hmm.topology import Hmm, Topology
from fenone.io.text import read_lines

T = TypeVar("T")

_HIGHEST_PHONE = 1 << 20
_State = tuple[tuple[int, bool] | None, list[tuple[int, float]]]  # (class, shared) if it emits, and its arcs


class _Tokens:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._rest = [(number, token) for number, line in read_lines(path) for token in line.split()][::-1]
        self._line = 1

    def fail(self, cause: str, remedy: str = "See docs/topologies.md for the format") -> FenoneError:
        return FenoneError(cause, self._path, self._line, remedy=remedy)

    def accept(self, token: str) -> bool:
        found = bool(self._rest) and self._rest[-1][1] == token
        if found:
            self._line = self._rest.pop()[0]
        return found

    def take(self, wanted: str, convert: Callable[[str], T]) -> T:
        if not self._rest:
            raise self.fail(f"the file ends where {wanted} is expected")
        self._line, token = self._rest.pop()
        try:
            return convert(token)
        except ValueError:
            raise self.fail(f"{wanted} is expected, not '{token}'") from None

    def expect(self, token: str) -> None:
        self.take(token, [token].index)


def _index(token: str) -> int:
    if not 0 <= int(token) < _HIGHEST_PHONE:
        raise ValueError
    return int(token)


def _read_state(tokens: _Tokens, number: int) -> _State:
    tokens.expect(str(number))
    emits = None
    if tokens.accept("<ForwardPdfClass>"):
        raise tokens.fail("<ForwardPdfClass> is not supported", "Write the first frame and the loop as two states")
    if (shared := tokens.accept("<SharedClass>")) or tokens.accept("<PdfClass>"):
        emits = tokens.take("a class number", _index), shared
    arcs = []
    while tokens.accept("<Transition>"):
        arcs.append((tokens.take("a state number", _index), tokens.take("a probability", float)))
        if not 0 < arcs[-1][1] <= 1:
            raise tokens.fail(f"{arcs[-1][1]} is not a probability above 0")
    tokens.expect("</State>")
    return emits, arcs


def _to_hmm(tokens: _Tokens, states: list[_State]) -> Hmm:
    count = len(states)
    if count < 2 or states[-1] != (None, []):
        raise tokens.fail("the last state must be the exit, with no class and no transition")
    matrix = np.zeros((count, count))
    for source, (_, arcs) in enumerate(states):
        for target, probability in arcs:
            if target >= count:
                raise tokens.fail(f"state {source} leads to state {target}, which does not exist")
            matrix[source, target] += probability
    reach = (matrix > 0) | np.eye(count, dtype=bool)
    for _ in range(count.bit_length()):
        reach = reach @ reach
    if len(stranded := np.flatnonzero(~(reach[0] & reach[:, -1]))):
        raise tokens.fail(f"state {stranded[0]} is on no path from state 0 to the exit")
    matrix[:-1] /= matrix[:-1].sum(axis=1, keepdims=True)
    # A state with no class takes no frame, so each path through such states becomes one arc.
    silent = np.array([emits is None for emits, _ in states[:-1]] + [False])
    try:
        through = np.linalg.inv(np.eye(count) - matrix * silent[:, None])
    except np.linalg.LinAlgError:
        raise tokens.fail("a loop of states without a class is as good as never left") from None
    through[through < 1e-12] = 0
    if through[0, -1]:
        raise tokens.fail("the phone can be passed without a frame", "Make it optional in the lexicon instead")
    classes, shared = zip(*(emits for emits, _ in states if emits is not None), strict=True)
    return Hmm(classes, shared, through[0, ~silent][:-1], (matrix @ through)[~silent][:-1, ~silent])


def read_topology(path: Path) -> Topology:
    tokens = _Tokens(path)
    tokens.expect("<Topology>")
    no_repeat = tokens.accept("<NoRepeat>")
    hmms: dict[int, Hmm] = {}
    while not (hmms and tokens.accept("</Topology>")):
        tokens.expect("<TopologyEntry>")
        tokens.expect("<ForPhones>")
        phones: list[int] = []
        while not (phones and tokens.accept("</ForPhones>")):
            phones.append(tokens.take("a phone number", _index))
            if phones[-1] == 0 or phones[-1] in hmms:
                raise tokens.fail(f"phone {phones[-1]} is epsilon or already has an HMM")
        states: list[_State] = []
        while tokens.accept("<State>"):
            states.append(_read_state(tokens, len(states)))
        tokens.expect("</TopologyEntry>")
        limits.HMM_STATES.check(len(states), f"the HMM of phone {phones[0]}", path)
        hmms |= dict.fromkeys(phones, _to_hmm(tokens, states))
    return Topology.of(hmms, no_repeat)


def _state_lines(hmm: Hmm) -> Iterator[str]:
    lead = int(hmm.entry[0] != 1)  # several first states need a silent state before them

    def arcs(row: np.ndarray) -> str:
        return "".join(f" <Transition> {target + lead} {row[target]:.9g}" for target in np.flatnonzero(row))

    if lead:
        yield f"<State> 0{arcs(hmm.entry)} </State>"
    for state, row in enumerate(hmm.transitions):
        kind = "<SharedClass>" if hmm.shared[state] else "<PdfClass>"
        yield f"<State> {state + lead} {kind} {hmm.classes[state]}{arcs(row)} </State>"
    yield f"<State> {len(hmm.classes) + lead} </State>"


def topology_lines(topology: Topology) -> Iterator[str]:
    entries: dict[tuple[str, ...], list[int]] = {}
    for phone in np.flatnonzero(topology.sizes).tolist():
        entries.setdefault(tuple(_state_lines(topology.hmm(phone))), []).append(phone)
    yield "<Topology>"
    if topology.no_repeat:
        yield "<NoRepeat>"
    for states, phones in sorted(entries.items(), key=lambda entry: -entry[1][-1]):
        yield from ("<TopologyEntry>", "<ForPhones>", " ".join(map(str, phones)), "</ForPhones>")
        yield from (*states, "</TopologyEntry>")
    yield "</Topology>"
