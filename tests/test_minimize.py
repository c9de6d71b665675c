import kaldifst
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fenone.fst.arrays import FstBuilder, final_costs
from fenone.fst.minimize import minimize
from fenone.fst.openfst import from_native, to_native


def cost_of(fst, labels):
    state, total = fst.start, 0.0
    for label in labels:
        [arc] = [arc for arc in fst.arcs[fst.offsets[state] : fst.offsets[state + 1]] if arc["ilabel"] == label]
        state, total = arc["target"], total + arc["weight"]
    return total + fst.final[state]


@given(st.integers(0, 2**32), st.integers(1, 30))
def test_it_finds_as_few_states_as_openfst_and_keeps_every_cost(seed, size):
    random = np.random.default_rng(seed)
    states, builder = np.arange(3 * size), FstBuilder()  # three interwoven copies of one automaton
    for label in (1, 2):
        moves = random.integers(size, size=size) if label == 1 else (np.arange(size) + 1) % size
        costs = 1 + (random.random(size) < 0.1)
        builder.add(
            states, np.tile(moves, 3) + size * random.integers(3, size=3 * size), label, label, np.tile(costs, 3)
        )
    native = to_native(builder.build(0, final_costs(3 * size, states[::size])))
    kaldifst.connect(native)
    fst = from_native(native)
    kaldifst.minimize_encoded(native)
    small = minimize(fst)
    assert small.num_states == np.unique(from_native(native).source).size <= size
    for length in range(40):
        labels = random.integers(1, 3, length)
        assert cost_of(small, labels) == cost_of(fst, labels)
