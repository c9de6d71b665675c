"""Every phone's HMM, in flat arrays. States are numbered through all phones; a state emits as it is entered."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fenone.base.arrays import offsets_of, owners
from fenone.base.records import addition, record

EXIT = -1  # the column of `Topology.transitions` that leaves the phone


@dataclass(frozen=True)
class Hmm:
    """One phone's n emitting states.

    States with equal classes have one pdf. A class belongs to its phone, unless it is `shared`:
    then it is the same pdf in every phone that uses it.
    """

    classes: Sequence[int]
    shared: Sequence[bool]
    entry: np.ndarray  # [n] probability of starting in each state
    transitions: np.ndarray  # [n, n + 1] probabilities; the last column leaves the phone


def left_to_right(count: int, loop: float = 0.75) -> Hmm:
    transitions = loop * np.eye(count, count + 1) + (1 - loop) * np.eye(count, count + 1, 1)
    return Hmm(range(count), [False] * count, np.eye(count)[0], transitions)


def silence_hmm(count: int) -> Hmm:
    """Kaldi's silence: a first and a last state around fully connected ones."""
    hmm = left_to_right(count)
    if count > 2:
        hmm.transitions[:-1] = 0
        hmm.transitions[0, : count - 1] = hmm.transitions[1:-1, 1:count] = 1 / (count - 1)
    return hmm


@dataclass(frozen=True)
class TransitionCosts:
    """Costs by state. Staying in a state costs `loop` a frame, and `leave` once."""

    entry: np.ndarray
    loop: np.ndarray
    leave: np.ndarray
    branch: np.ndarray  # laid out as `Topology.transitions`: which way out is taken


@record
class Topology:
    first_state: np.ndarray  # [highest phone + 2] offsets; phone 0 and unused ids have no states
    classes: np.ndarray
    shared: np.ndarray
    entry: np.ndarray
    transitions: np.ndarray  # [states, most states in a phone + 1]: to each state of the phone, then EXIT
    no_repeat: bool = False  # CTC's rule: a phone may not begin with the pdf that the last one ended with
    # Factors on the two scales of `costs`, by which Kaldi's defaults suit a model that was trained with other scales.
    scale_factors: tuple[float, float] | None = addition()

    @classmethod
    def of(cls, hmms: Mapping[int, Hmm], no_repeat: bool = False) -> "Topology":
        sizes = [len(hmms[phone].classes) if phone in hmms else 0 for phone in range(max(hmms) + 1)]
        first = offsets_of(sizes)
        transitions = np.zeros((first[-1], max(sizes) + 1))
        for phone, hmm in hmms.items():
            rows = transitions[first[phone] : first[phone + 1]]
            rows[:, : sizes[phone]], rows[:, EXIT] = hmm.transitions[:, :-1], hmm.transitions[:, -1]
        ordered = [hmms[phone] for phone in sorted(hmms)]
        classes, shared, entry = (
            np.concatenate([getattr(hmm, name) for hmm in ordered]) for name in ("classes", "shared", "entry")
        )
        return cls(first, classes.astype(np.int64), shared.astype(bool), entry.astype(float), transitions, no_repeat)

    @property
    def num_phones(self) -> int:
        """One more than the highest phone."""
        return len(self.first_state) - 1

    @functools.cached_property
    def sizes(self) -> np.ndarray:
        return np.diff(self.first_state)

    @functools.cached_property
    def phone(self) -> np.ndarray:
        """The phone of each state."""
        return owners(self.first_state)

    @functools.cached_property
    def position(self) -> np.ndarray:
        """Each state's number within its phone."""
        return np.arange(len(self.phone)) - self.first_state[self.phone]

    @functools.cached_property
    def class_id(self) -> np.ndarray:
        """Each state's class, renumbered from 0 with shared classes apart from private ones."""
        return np.unique(self.classes + self.shared * (self.classes.max() + 1), return_inverse=True)[1]

    @functools.cached_property
    def loop(self) -> np.ndarray:
        return self.transitions[np.arange(len(self.phone)), self.position]

    def hmm(self, phone: int) -> Hmm:
        states = slice(self.first_state[phone], self.first_state[phone + 1])
        transitions = self.transitions[states][:, [*range(self.sizes[phone]), EXIT]]
        return Hmm(self.classes[states].tolist(), self.shared[states].tolist(), self.entry[states], transitions)

    def costs(self, transition_scale: float, self_loop_scale: float) -> TransitionCosts:
        """Kaldi's split: one scale for staying or leaving, and one for the choice among ways out."""

        def cost(probabilities: np.ndarray, scale: float) -> np.ndarray:
            possible = probabilities > 0
            return np.where(possible, -scale * np.log(np.where(possible, probabilities, 1)), np.inf)

        if self.scale_factors:
            transition_scale *= self.scale_factors[0]
            self_loop_scale *= self.scale_factors[1]
        ways_out = self.transitions.copy()
        ways_out[np.arange(len(self.phone)), self.position] = 0
        leave = ways_out.sum(axis=1)
        return TransitionCosts(
            cost(self.entry, transition_scale),
            cost(self.loop, self_loop_scale),
            cost(leave, self_loop_scale),
            cost(ways_out / leave[:, None], transition_scale),
        )

    def count(self, states: np.ndarray, enters: np.ndarray) -> np.ndarray:
        """Counts of the arcs that aligned frames take: `transitions`' columns, then one for `entry`."""
        width = self.transitions.shape[1] + 1
        column = np.where(np.append(enters[1:], True), width - 2, np.roll(self.position[states], -1))
        taken = np.concatenate((states * width + column, states[enters] * width + width - 1))
        return np.bincount(taken, minlength=len(self.phone) * width).reshape(-1, width).astype(float)

    def trained(self, counts: np.ndarray, prior: float = 5.0, floor: float = 0.01) -> "Topology":
        """Probabilities from `count`'s counts, with `prior` counts of the present ones. No arc appears or goes."""

        def estimate(old: np.ndarray, seen: np.ndarray, groups: np.ndarray) -> np.ndarray:
            def normalized(values: np.ndarray) -> np.ndarray:
                return values / np.bincount(groups, values)[groups]

            return normalized(np.maximum(normalized(seen * (old > 0) + prior * old), floor * (old > 0)))

        rows = np.repeat(np.arange(len(self.phone)), self.transitions.shape[1])
        transitions = estimate(self.transitions.ravel(), counts[:, :-1].ravel(), rows).reshape(len(counts), -1)
        return dataclasses.replace(self, transitions=transitions, entry=estimate(self.entry, counts[:, -1], self.phone))
