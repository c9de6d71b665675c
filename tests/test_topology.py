import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_graphs import TOPOLOGIES

from fenone.base.errors import FenoneError
from fenone.hmm.topo_file import read_topology, topology_lines
from fenone.hmm.topology import Topology, left_to_right


def topo_file(folder, *states):
    lines = ["<Topology>", "<TopologyEntry>", "<ForPhones> 1 </ForPhones>"]
    lines += [f"<State> {number} {state} </State>" for number, state in enumerate(states)]
    (folder / "topo").write_text("\n".join([*lines, "</TopologyEntry>", "</Topology>", ""]))
    return folder / "topo"


@pytest.mark.parametrize("name", TOPOLOGIES)
def test_every_kind_survives_its_file(name, tmp_path):
    (tmp_path / "topo").write_text("\n".join(topology_lines(TOPOLOGIES[name])))
    read = read_topology(tmp_path / "topo")
    for field in Topology.__dataclass_fields__:
        found, wanted = getattr(read, field), getattr(TOPOLOGIES[name], field)
        assert found is wanted is None or np.allclose(found, wanted), field


def test_states_without_a_class_become_arcs(tmp_path):
    states = (
        "<Transition> 1 0.6 <Transition> 3 0.4",
        "<PdfClass> 0 <Transition> 1 0.5 <Transition> 2 0.5",
        "<Transition> 3 0.2 <Transition> 4 0.8",
        "<PdfClass> 1 <Transition> 4 1",
        "",
    )
    hmm = read_topology(topo_file(tmp_path, *states)).hmm(1)
    assert hmm.entry == pytest.approx([0.6, 0.4])
    assert np.allclose(hmm.transitions, [[0.5, 0.1, 0.4], [0, 0, 1]])


@pytest.mark.parametrize(
    ("states", "message"),
    [
        (["<PdfClass> 0 <Transition> 5 1", ""], "state 5, which does not exist"),
        (["<PdfClass> 0 <Transition> 0 1", ""], "no path"),
        (["<PdfClass> 0 <Transition> 1 1.5", ""], "topo:4: 1.5 is not a probability"),
        (["<PdfClass> x <Transition> 1 1", ""], "topo:4: a class number is expected, not 'x'"),
        (["<PdfClass> 0 <Transition> 1 1", "<PdfClass> 1"], "last state"),
        (["<Transition> 1 0.5 <Transition> 2 0.5", "<PdfClass> 0 <Transition> 2 1", ""], "without a frame"),
        (["<ForwardPdfClass> 0 <SelfLoopPdfClass> 1 <Transition> 1 1", ""], "two states"),
    ],
)
def test_faults_are_named(states, message, tmp_path):
    with pytest.raises(FenoneError, match=message):
        read_topology(topo_file(tmp_path, *states))


@given(st.data())
def test_a_file_with_a_token_changed_or_cut_off_gives_a_topology_or_our_error(tmp_path_factory, data):
    tokens = " ".join(topology_lines(TOPOLOGIES["vintsyuk"])).split()
    place = data.draw(st.integers(0, len(tokens) - 1))
    path = tmp_path_factory.mktemp("topo") / "topo"
    path.write_text(" ".join(tokens[:place]))
    with pytest.raises(FenoneError):
        read_topology(path)
    tokens[place] = data.draw(st.sampled_from([*sorted(set(tokens)), "-1", "nan", "1e999", "99999999999"]))
    path.write_text(" ".join(tokens))
    try:
        topology = read_topology(path)
    except FenoneError:
        return
    assert np.allclose(topology.transitions.sum(axis=1), 1)


def test_transitions_are_trained_from_an_alignment():
    topology = Topology.of({1: left_to_right(1), 2: left_to_right(2)})
    # Phone 1 for three frames and again for one, then phone 2 for two and three.
    states, enters = np.array([0, 0, 0, 0, 1, 1, 2, 2, 2]), np.array([1, 0, 0, 1, 1, 0, 0, 0, 0], bool)
    trained = topology.trained(topology.count(states, enters), prior=1e-9)
    assert trained.loop == pytest.approx([2 / 4, 1 / 2, 2 / 3])
    unseen = topology.trained(topology.count(states[:4], enters[:4]))
    assert np.allclose(unseen.hmm(2).transitions, topology.hmm(2).transitions)
    never_loops = topology.trained(1000 * topology.count(states[3:4], enters[3:4]))
    assert never_loops.loop[0] == pytest.approx(0.01, rel=0.02)
