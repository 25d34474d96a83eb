import numpy as np
import pytest
from hypothesis import given, settings
from qiskit.circuit import (
    ClassicalRegister,
    Clbit,
    Gate,
    Parameter,
    ParameterVector,
    QuantumCircuit,
    QuantumRegister,
    library,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import random_clifford

from registry.errors import OverLimit, Refused
from registry.formats.qiskit_circuits import from_qiskit, to_qiskit
from registry.gates import builtin
from registry.linking.assembly import link
from registry.model.circuits import BitRegister
from registry.model.libraries import Document
from registry.model.matrices import gate_matrix, gate_of
from tests import oracle
from tests.circuits import circuit, circuits, linked, random_unitary
from tests.formats.qiskit_judge import matrix, outcomes, read


def imported(quantum_circuit):
    return link(Document((from_qiskit(quantum_circuit, "main"),)), "main").main()


def assert_imports_exactly(quantum_circuit):
    item = imported(quantum_circuit)
    assert np.allclose(oracle.unitary(item), matrix(quantum_circuit))
    return item


def test_qubit_1_is_qiskits_qubit_0():
    ours = linked(circuit("X 1; C-NOT 1 3"))
    theirs = QuantumCircuit(3)
    theirs.x(0)
    theirs.cx(0, 2)
    assert to_qiskit(ours) == theirs
    assert [op.qubits for op in imported(theirs).item.operations()] == [(1,), (1, 3)]


def test_a_matrix_changes_its_order_of_bits():
    increment = np.roll(np.eye(4, dtype=complex), 1, axis=0)
    theirs = QuantumCircuit(2)
    theirs.unitary(increment, [0, 1])
    assert oracle.distribution(imported(theirs)) == {"10": 1}
    assert outcomes(to_qiskit(linked(gate_of(increment, "increment")))) == {"01": 1}


@pytest.mark.parametrize("gate_id", builtin.gates())
def test_every_builtin_gate_goes_there_and_back(gate_id):
    gate = builtin.gates()[gate_id]
    values = {p.name: v for p, v in zip(gate.parameters, (0.7, -1.9, 2.3, 0.4), strict=False)}
    theirs = to_qiskit(builtin.items()[gate_id]).assign_parameters(values)
    assert np.allclose(matrix(theirs), gate_matrix(gate, list(values.values())))
    assert_imports_exactly(theirs)


@given(circuits(custom=True))
def test_random_circuits_keep_their_matrix_and_phase(item):
    theirs = to_qiskit(item)
    assert np.allclose(matrix(theirs), oracle.unitary(item))
    assert_imports_exactly(theirs)


@settings(max_examples=15)
@given(circuits(max_qubits=3, dynamic=True))
def test_random_circuits_keep_their_outcomes(item):
    theirs, expected = to_qiskit(item), oracle.distribution(item)
    assert oracle.same_distribution(outcomes(theirs), expected)
    assert oracle.same_distribution(oracle.distribution(imported(theirs)), expected)


def test_a_negated_condition_on_some_bits():
    item = read(
        "qubit[4] q; bit[3] c; h q[0:2]; c = measure q[0:2];"
        "if (c[0:1] != 1) x q[3]; bit d = measure q[3];"
    )
    assert oracle.same_distribution(outcomes(to_qiskit(item)), oracle.distribution(item))


@pytest.mark.parametrize("seed", range(6))
def test_qiskits_random_circuits(seed):
    assert_imports_exactly(random_circuit(4, 8, seed=seed))


def custom(name="custom", angle=0.3):
    inner = QuantumCircuit(2, name=name, global_phase=0.2)
    inner.ry(angle, 0)
    inner.cx(0, 1)
    return inner.to_gate()


@pytest.mark.parametrize(
    "make",
    [
        lambda: custom("cx"),
        lambda: custom().control(2, ctrl_state=1, annotated=False),
        lambda: custom().control(1, annotated=True),
        lambda: library.CUGate(1, 2, 3, 0.4, ctrl_state=0),
        lambda: library.CUGate(1, 2, 3, 0.4).control(1, annotated=False),
        lambda: library.CXGate(ctrl_state=0),
        lambda: library.MCXGate(5, ctrl_state=6),
        lambda: library.MCPhaseGate(0.3, 3),
        lambda: library.SdgGate().control(2, annotated=False),
        lambda: library.UnitaryGate(random_unitary(3, 1)),
        lambda: library.UnitaryGate(random_unitary(2, 1)).control(1, annotated=False),
        lambda: library.MCMTGate(library.HGate(), 1, 2),
        lambda: library.XXPlusYYGate(0.3, 0.4),
        lambda: library.QFTGate(3),
        lambda: library.PermutationGate([1, 2, 0]),
        lambda: library.GlobalPhaseGate(0.5),
        lambda: random_clifford(2, seed=1),
    ],
)
def test_qiskits_other_gates(make):
    gate = make()
    theirs = QuantumCircuit(max(gate.num_qubits, 1))
    theirs.append(gate, [*range(1, gate.num_qubits), 0][: gate.num_qubits])
    assert_imports_exactly(theirs)


def test_custom_gates_are_shared_by_content_and_not_by_name():
    theirs = QuantumCircuit(2)
    for angle in (0.3, 0.3, 0.5):
        theirs.append(custom(angle=angle), [1, 0])
    item = assert_imports_exactly(theirs)
    assert [op.action.id for op in item.item.operations()] == ["custom", "custom", "custom-2"]


def test_parameters_stay_parameters():
    vector, named_pi = ParameterVector("θ", 2), Parameter("pi")
    theirs = QuantumCircuit(3, global_phase=named_pi / 2)
    theirs.rx(2 * vector[0] - np.pi * named_pi, 0)
    theirs.append(custom(angle=vector[1].sin() * vector[0] ** 2), [2, 0])
    theirs.append(library.RYGate(vector[1]).control(2, annotated=False), [0, 2, 1])
    item = imported(theirs)
    values = {"pi_": 0.3, "θ_0": -1.1, "θ_1": 2.2}
    assert [parameter.name for parameter in item.item.parameters] == list(values)
    expected = matrix(theirs.assign_parameters(list(values.values())))
    assert np.allclose(oracle.unitary(item, list(values.values())), expected)
    assert np.allclose(matrix(to_qiskit(item).assign_parameters(values)), expected)


def test_registers_blocks_and_loops():
    data, first, second = QuantumRegister(3, "data"), *(ClassicalRegister(2, n) for n in "ab")
    theirs = QuantumCircuit(data, first, second, name="my test", metadata={"description": "Hi"})
    theirs.initialize([0.6, 0.8], 0)
    with theirs.for_loop(range(1, 3)) as turn:
        theirs.ry(turn / 2, 1)
    theirs.measure([0, 1], first)
    with theirs.if_test(expr.logic_or(expr.equal(first, 2), expr.logic_not(first[1]))) as otherwise:
        theirs.x(2)
    with otherwise:
        theirs.measure(0, second[1])
    theirs.measure(2, second[0])
    (*_, main) = from_qiskit(theirs).items
    assert (main.identification.id, main.description) == ("my_test", "Hi")
    assert main.bit_registers == (BitRegister("a", 2), BitRegister("b", 2))
    assert main.inputs[2].name == "data[2]"
    one = np.sin(0.75) ** 2
    expected = {"0010": 0.36 * (1 - one), "1010": 0.64 * (1 - one), "0110": 0.36 * one}
    expected["1101"] = 0.64 * one
    assert oracle.same_distribution(oracle.distribution(imported(theirs)), expected)


def test_loose_bits_keep_their_order():
    theirs = QuantumCircuit([Clbit()], ClassicalRegister(1), QuantumRegister(1))
    theirs.x(0)
    theirs.measure(0, 1)
    assert oracle.distribution(imported(theirs)) == {"01": 1}


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda c: c.delay(Parameter("t"), 0), "`delay` cannot be a parameter"),
        (lambda c: c.rz(Parameter("t").sign(), 0), r"the angle sign\(t\)"),
        (lambda c: c.append(Gate("magic", 1, []), [0]), "`magic` has neither"),
        (lambda c: c.while_loop((c.clbits[0], 1), QuantumCircuit(1), [0], []), "`while_loop`"),
    ],
)
def test_refusals(add, message):
    theirs = QuantumCircuit(1, 1)
    add(theirs)
    with pytest.raises(Refused, match=message):
        from_qiskit(theirs)


def test_a_gate_that_is_its_own_definition_is_refused():
    gate, theirs = Gate("loop", 1, []), QuantumCircuit(1)
    theirs.append(gate, [0], copy=False)
    gate.definition = theirs
    with pytest.raises(OverLimit, match="QISREG_MAX_NESTING"):
        from_qiskit(theirs)


def test_a_matrix_that_is_not_unitary_is_refused():
    with pytest.raises(Refused, match="not unitary"):
        to_qiskit(linked(gate_of(np.diag([1, 0.5 + 0j]), "leaky")))
