"""What must survive between Qiskit and the registry: order, expressions, timing and controls."""

import operator
import random
from itertools import product

import numpy as np
import pytest
from qiskit import qasm3, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    Annotation,
    ClassicalRegister,
    ControlledGate,
    ControlModifier,
    Duration,
    InverseModifier,
    Parameter,
    ParameterVector,
    PowerModifier,
    QuantumCircuit,
    QuantumRegister,
    library,
)
from qiskit.circuit.classical import expr
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector

from registry.errors import Refused
from registry.formats.qiskit_circuits import from_qiskit, to_qiskit
from registry.formats.qisxml.export import write_document
from registry.model.expansion import expand
from registry.model.libraries import Document
from registry.model.matrices import gate_of
from registry.model.schedule import Apply
from tests import oracle
from tests.circuits import circuit, linked, random_unitary
from tests.formats.qiskit_judge import matrix, read, write

A, B = Parameter("a"), Parameter("b")


def stored(theirs):
    """Through QIS-XML, as when it is published."""
    return read(write_document(Document((from_qiskit(theirs, "main"),))), "main.xml")


def rotations(parameters):
    theirs = QuantumCircuit(2)
    for number, parameter in enumerate(parameters):
        (theirs.rx, theirs.ry, theirs.rz)[number % 3](parameter, number % 2)
        theirs.cx(number % 2, 1 - number % 2)
    return theirs


def assert_binds_alike(theirs, ours):
    values = np.linspace(0.2, 0.9, theirs.num_parameters)
    found, expected = (matrix(each.assign_parameters(values)) for each in (ours, theirs))
    assert oracle.same_up_to_phase(found, expected)


@pytest.mark.parametrize(
    "parameters",
    [
        ParameterVector("w", 11),
        ParameterVector("θ", 23),
        ParameterVector("w", 30)[::4],
        [*ParameterVector("x", 2), *ParameterVector("θ", 12)],
        [*ParameterVector("w", 12), *map(Parameter, ["w0", "wA", "w", "a10", "a2", "w_3"])],
        [Parameter(f"w_{n}") for n in range(12)],
        list(map(Parameter, ["pi", "pi2", "_z", "1st", "a b", "a-a", "x", "x1", "φ", "θ"])),
    ],
)
def test_a_list_of_values_binds_the_same_parameters_after_each_export(parameters):
    theirs = rotations(parameters)
    item = stored(theirs)
    text = write(item, "qasm3")
    for ours in (to_qiskit(item), qasm3.loads(text), to_qiskit(read(text))):
        assert_binds_alike(theirs, ours)


def test_a_long_vector_comes_back_as_one_also_from_qiskits_own_openqasm():
    theirs = rotations(ParameterVector("w", 12))
    assert [p.name for p in to_qiskit(stored(theirs)).parameters] == [f"w[{n}]" for n in range(12)]
    item = read(qasm3.dumps(theirs))
    assert_binds_alike(theirs, to_qiskit(item))
    assert_binds_alike(theirs, qasm3.loads(write(item, "qasm3")))


def test_qiskit_gives_a_defined_gate_its_arguments_in_our_order():
    theirs = QuantumCircuit(2)
    theirs.append(rotations(ParameterVector("w", 12)).to_gate(), [1, 0])
    assert_binds_alike(theirs, qasm3.loads(write(stored(theirs), "qasm3")))
    item = read("OPENQASM 3; gate g(theta, phi) a { rx(theta) a; rz(phi) a; } qubit q; g(1, 2) q;")
    assert oracle.same_up_to_phase(matrix(qasm3.loads(write(item, "qasm3"))), oracle.unitary(item))


def test_random_names_keep_their_order():
    chance = random.Random(1)
    for _ in range(20):
        stems = {"".join(chance.choices("aZθ_01.", k=chance.randint(1, 3))) for _ in range(4)}
        groups = (ParameterVector(s, chance.choice([2, 11])) for s in sorted(stems))
        theirs = rotations([p for g in groups for p in chance.choice([g, [Parameter(g.name)]])])
        assert_binds_alike(theirs, to_qiskit(stored(theirs)))


@pytest.mark.parametrize(
    "angle",
    [
        A * B,
        2 * (np.pi - A) * (np.pi - B),
        A**B - 2**A / (1 + B),
        -(A**2) + (-B) ** 2,
        (A - B).abs().log() + A.exp().sin() * B.cos() - A.tan(),
        A.arcsin() + B.arccos() / A.arctan().conjugate(),
    ],
    ids=str,
)
def test_any_angle_expression_is_kept(angle):
    theirs = rotations([angle, A, B])
    item = stored(theirs)
    assert_binds_alike(theirs, to_qiskit(item))
    assert_binds_alike(theirs, to_qiskit(read(write(item, "qasm3"))))


@pytest.mark.parametrize(
    "angle",
    [(A + 2) / -(B / A), (2 - A.sin()) / -(2**A / B), ((A - 0.9) ** 2).log() / -(B / A)],
    ids=str,
)
def test_an_angle_that_qiskit_misprints_is_read_rightly(angle):
    theirs = rotations([angle, A, B])
    assert_binds_alike(theirs, to_qiskit(stored(theirs)))


def test_a_misprint_is_mended_though_the_angle_is_real_only_for_some_values():
    theirs = rotations([(A - 5).log() / -(B / A), A, B])
    ours = to_qiskit(stored(theirs))
    assert np.allclose(*(matrix(each.assign_parameters([7, 3])) for each in (theirs, ours)))


@pytest.mark.parametrize(
    ("theirs", "plain"),
    [
        (expr.less, operator.lt), (expr.less_equal, operator.le), (expr.greater, operator.gt),
        (expr.greater_equal, operator.ge), (expr.equal, operator.eq), (expr.not_equal, operator.ne),
    ],
)  # fmt: skip
def test_bits_are_compared_with_numbers_and_with_bits(theirs, plain):
    a, b, result = ClassicalRegister(3), ClassicalRegister(2), ClassicalRegister(1)
    for left, right in [(a, 5), (2, a), (b, 0), (b, 3), (a, b), (b, a)]:
        circuit = QuantumCircuit(QuantumRegister(6), a, b, result)
        circuit.h(range(5))
        circuit.measure(range(5), range(5))
        with circuit.if_test(theirs(left, right)) as otherwise:
            circuit.x(5)
        with otherwise:
            circuit.z(5)
        circuit.measure(5, 5)
        expected = {}
        for x, y in product(range(8), range(4)):
            holds = plain(*({a: x, b: y}.get(side, side) for side in (left, right)))
            expected[f"{holds:b}{y:02b}{x:03b}"[::-1]] = 1 / 32
        assert oracle.same_distribution(oracle.distribution(stored(circuit)), expected)


def timeline(theirs):
    return [
        (
            step.name,
            [theirs.find_bit(qubit).index for qubit in step.qubits],
            getattr(step.operation, "duration", None),
            getattr(step.operation, "unit", None),
            timeline(step.operation.body) if step.name == "box" else None,
        )
        for step in theirs.data
    ]


def test_delays_and_boxes_survive_and_change_no_outcome():
    theirs = QuantumCircuit(3, 1)
    theirs.delay(160, 0)
    with theirs.box(duration=2.5, unit="us"):
        theirs.x(0)
        theirs.noop(1)
        with theirs.box():
            theirs.delay(30.0, 0, "ns")
        theirs.measure(0, 0)
    theirs.delay(0.5, 2, "s")
    item = stored(theirs)
    assert oracle.distribution(item) == {"1": 1}
    assert timeline(to_qiskit(item)) == timeline(theirs)


def test_stretches_survive():
    theirs = QuantumCircuit(1)
    gap = theirs.add_stretch("gap")
    theirs.delay(gap, 0)
    theirs.delay(expr.sub(expr.div(expr.mul(3, gap), 2), Duration.ps(500)), 0)
    item = stored(theirs)
    durations = [op.action.timing.duration for op in item.item.operations()]
    assert [[(s.amount, s.unit) for s in each] for each in durations] == [
        [(1, "gap")],
        [(1.5, "gap"), (-0.5, "ns")],
    ]
    assert stored(to_qiskit(item)).item == item.item


class Twirl(Annotation):
    namespace = "twirl"


def test_what_is_passed_over_is_warned_of():
    boxed, tested, evolved = (QuantumCircuit(1, 1) for _ in range(3))
    with boxed.box([Twirl()]):
        boxed.x(0)
    with tested.if_test((0, 1)):
        tested.delay(5, 0)
    evolved.append(library.PauliEvolutionGate(SparsePauliOp(["X", "Z"])), [0])
    for theirs, word in ((boxed, "twirl"), (tested, "condition"), (evolved, "product formula")):
        with pytest.warns(UserWarning, match=word):
            from_qiskit(theirs)
    inner, outer = QuantumCircuit(1, name="wait"), QuantumCircuit(1)
    inner.delay(5, 0)
    outer.append(inner.to_instruction(), [0])
    with pytest.warns(UserWarning, match="delays and boxes of wait"):
        to_qiskit(stored(outer))


def test_a_switch_takes_one_case():
    theirs = QuantumCircuit(4, 2)
    theirs.h([0, 1])
    theirs.measure([0, 1], [0, 1])
    with theirs.switch(theirs.cregs[0]) as case:
        with case(0, 3):
            theirs.x(2)
        with case(1):
            theirs.x(3)
        with case(case.DEFAULT):
            theirs.x([2, 3])
    theirs.measure_all()
    expected = dict.fromkeys(["000010", "111110", "101001", "010111"], 0.25)
    assert oracle.same_distribution(oracle.distribution(stored(theirs)), expected)


@pytest.mark.parametrize("controls", [5, 9, 10, 300])
@pytest.mark.parametrize("base", [library.XGate(), library.PhaseGate(0.3), library.SwapGate()])
def test_a_gate_under_controls_is_one_operation_both_ways(base, controls):
    theirs = QuantumCircuit(controls + base.num_qubits)
    theirs.append(base.control(controls, annotated=False), theirs.qubits[::-1])
    item = stored(theirs)
    assert len(list(item.item.operations())) == 1
    ours = to_qiskit(item)
    (step,) = ours.data
    assert isinstance(step.operation, ControlledGate)
    assert (step.operation.base_gate, step.operation.num_ctrl_qubits) == (base, controls)
    assert list(step.qubits) == ours.qubits[::-1]


def evolved(item, state):
    """Our answer in Qiskit's order. Work qubits start and end at 0."""
    schedule = expand(item)
    tensor = np.zeros((len(state.data), 2 ** (schedule.width - schedule.size)), complex)
    tensor[:, 0] = state.reverse_qargs().data
    tensor = tensor.reshape([2] * schedule.width)
    for step in schedule.instructions:
        assert isinstance(step, Apply)
        tensor = oracle.apply(step.gate.matrix, step.qubits, tensor)
    return Statevector(tensor.reshape(len(state.data), -1)[:, 0]).reverse_qargs()


def test_a_wide_annotated_operation_is_read_by_its_modifiers():
    base, state = library.UnitaryGate(random_unitary(1, 2)), random_statevector(2**11, seed=1)
    modifiers = [ControlModifier(2, 1), InverseModifier(), ControlModifier(8, 6), PowerModifier(2)]
    theirs = QuantumCircuit(11)
    theirs.append(AnnotatedOperation(base, modifiers), range(11))
    expected, chosen = state.data.copy(), [6 | 1 << 8, 6 | 1 << 8 | 1 << 10]
    expected[chosen] = np.linalg.matrix_power(base.to_matrix(), -2) @ expected[chosen]
    item = stored(theirs)
    assert np.allclose(evolved(item, state).data, expected)
    assert all(step.name == "x" or step.is_controlled_gate() for step in to_qiskit(item).data)


@pytest.mark.parametrize(
    ("gate", "more"), [("ry(a)", ""), ("U(a, 1, a*a)", ""), ("rzz(a)", "q[4]")]
)
def test_a_controlled_gate_keeps_its_parameter(gate, more):
    item = read(
        f"OPENQASM 3; input float a; qubit[5] q; ctrl(2) @ {gate} q[3], q[0], q[1], {more};"
    )
    assert np.allclose(
        matrix(to_qiskit(item).assign_parameters([0.7])), oracle.unitary(item, [0.7])
    )


@pytest.mark.parametrize("call", ["ctrl(2) @ ry(a*a)", "inv @ ctrl @ cp(a)", "ctrl @ crz(2*a)"])
def test_a_rotation_under_controls_keeps_its_parameter_in_openqasm(call):
    item = read(f"OPENQASM 3; input float a; qubit[3] q; {call} q[2], q[0], q[1];")
    again = read(write(item, "qasm3"))
    assert np.allclose(oracle.unitary(again, [0.7]), oracle.unitary(item, [0.7]))


@pytest.mark.parametrize("inner", [random_unitary(1, 1), random_unitary(2, 1), 1j * np.eye(2)])
def test_controls_are_found_in_a_matrix_wherever_they_are(inner):
    size = len(inner).bit_length() + 1
    whole = np.eye(2**size, dtype=complex)
    whole[len(inner) : 2 * len(inner), len(inner) : 2 * len(inner)] = inner
    whole = oracle.apply(np.eye(4)[[0, 2, 1, 3]], [1, 2], whole.reshape([2] * 2 * size))
    whole = oracle.apply(np.eye(4)[[0, 2, 1, 3]], [size + 1, size + 2], whole).reshape(2**size, -1)
    ours = to_qiskit(linked(gate_of(whole, "g")))
    assert ours.data[0].is_controlled_gate()
    assert np.allclose(matrix(ours), whole)


def test_garbage_is_kept_and_follows_its_qubit_through_the_transpiler():
    theirs = to_qiskit(linked(circuit("C-NOT 1 2; C-NOT 2 3", garbage=(1,))))
    assert stored(theirs).item.garbage == (1,)
    moved = transpile(theirs, coupling_map=[[2, 1], [1, 0]], initial_layout=[2, 1, 0])
    assert stored(moved).item.garbage == (3,)
    assert stored(to_qiskit(stored(moved))).item.garbage == (3,)
    theirs.metadata["qisreg_garbage"] = [3]
    with pytest.raises(Refused, match="from 0 to 2"):
        from_qiskit(theirs)
