import numpy as np
import pytest
from scipy.linalg import block_diag

from registry.builder.budget import Budget
from registry.builder.callees import Callee, Invocation, builtin_callee
from registry.builder.circuits import CircuitBuilder
from registry.builder.libraries import LibraryBuilder
from registry.builder.modifiers import Modifiers
from registry.errors import Refused
from registry.linking.assembly import link
from registry.model.identity import Reference
from tests import oracle

X = np.array([[0, 1], [1, 0]], complex)
H = np.array([[1, 1], [1, -1]], complex) / np.sqrt(2)
CYCLE = np.eye(4, dtype=complex)[[1, 2, 3, 0]]


def unitary(library, gate, times=1):
    circuit = CircuitBuilder()
    circuit.apply(gate, circuit.add_qubits(gate.callee.size), times=times)
    return oracle.unitary(link(library.document(circuit.build("main"), None)).choose("main").main())


def under_controls(matrix, count):
    return block_diag(np.eye((len(matrix) << count) - len(matrix)), matrix)


def test_ids_are_valid_and_never_repeat():
    ids = LibraryBuilder("main").ids
    texts = ["main", "a-2", "a", "a", "2 b"]
    assert [ids.new(text) for text in texts] == ["main-2", "a-2", "a", "a-3", "_2_b"]


def test_a_matrix_is_a_built_in_gate_or_is_defined_once():
    library = LibraryBuilder("main")
    phase = library.matrix("phase", np.diag([1, np.exp(1j * np.pi / 8)]))
    assert phase == Invocation(builtin_callee("P"), ("pi/8",))
    cycle = library.matrix("cycle", CYCLE)
    assert library.matrix("again", CYCLE.copy()) == cycle
    assert [reference.id for reference in library.callees] == ["cycle"]
    assert np.allclose(unitary(library, cycle), CYCLE)


@pytest.mark.parametrize(
    ("matrix", "count", "gate_id"),
    [(X, 0, "X"), (X, 2, "TOFFOLI"), (H, 2, "C-C-matrix"), (CYCLE, 1, "C-matrix")],
)
def test_a_matrix_under_controls(matrix, count, gate_id):
    library = LibraryBuilder("main")
    gate = library.controlled_matrix(matrix, count, 1)
    assert gate.callee.reference.id == gate_id
    assert np.allclose(unitary(library, gate), under_controls(matrix, count))


def test_a_matrix_under_too_many_controls_keeps_only_its_own_cells():
    gate = LibraryBuilder().controlled_matrix(X, 300, 1).callee.linked.item
    assert (gate.size, gate.controls, len(gate.cells)) == (301, 300, 2)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_a_controlled_subcircuit_keeps_its_phase(count):
    library, inner = LibraryBuilder("main"), CircuitBuilder(1)
    inner.apply(Invocation(builtin_callee("H")), [1])
    inner.apply(Invocation(builtin_callee("GPHASE"), ("0.3",)), [1])
    gate = Invocation(library.subcircuit("inner", inner), reverse=True)
    gate = Modifiers(library, Budget()).controlled(gate, count)
    assert np.allclose(unitary(library, gate), under_controls(H * np.exp(-0.3j), count))


@pytest.mark.parametrize(
    ("gate_id", "arguments", "exponents", "angle"),
    [("T", (), [-3], -0.75 * np.pi), ("P", ("0.2",), [2, 3], 1.2), ("Z", (), [0.25], np.pi / 4)],
)
def test_powers_of_a_phase(gate_id, arguments, exponents, angle):
    library, gate = LibraryBuilder("main"), Invocation(builtin_callee(gate_id), arguments)
    gate, times = Modifiers(library, Budget()).power(gate, exponents, 1)
    assert np.allclose(unitary(library, gate, times), np.diag([1, np.exp(1j * angle)]))


def test_an_item_of_a_registry_cannot_be_controlled():
    elsewhere = Invocation(Callee(Reference("gate", "theirs")))
    with pytest.raises(Refused, match="theirs is not defined here"):
        Modifiers(LibraryBuilder(), Budget()).controlled(elsewhere, 1)
