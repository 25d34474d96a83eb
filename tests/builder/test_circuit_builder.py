import pytest

import registry.builder
from registry.builder.budget import Budget
from registry.builder.callees import Invocation, builtin_callee
from registry.builder.circuits import CircuitBuilder
from registry.builder.conditions import Guard, equal
from registry.builder.faults import Faults, StopReading, UnknownName, located
from registry.builder.libraries import LibraryBuilder
from registry.errors import OverLimit, Refused
from registry.linking.assembly import link
from registry.model.circuits import BitRegister, Condition
from registry.model.expansion import expand
from registry.simulation import run

X, H, CNOT = (Invocation(builtin_callee(name)) for name in ("X", "H", "C-NOT"))


def outcomes(document):
    return run(expand(link(document).main())).outcomes


def outcomes_of(circuit):
    return outcomes(LibraryBuilder("main").document(circuit.build("main"), None))


def steps(circuit):
    built = circuit.build("main")
    return [[(op.action.id, *op.qubits) for op in step.operations] for step in built.steps]


def test_the_packages_example_makes_a_bell_pair():
    names = dict(globals())
    exec(registry.builder.__doc__.partition("\n\n")[2], names)
    assert outcomes(names["document"]) == pytest.approx({"00": 0.5, "11": 0.5})


def test_wires_are_numbered_on_from_one():
    circuit = CircuitBuilder()
    assert (circuit.add_qubits(2), circuit.add_qubits(1)) == (range(1, 3), range(3, 4))
    bits = [list(circuit.add_bits(name, count)) for name, count in (("a", 2), ("b", 0), ("c", 1))]
    assert bits == [[1, 2], [], [3]]
    assert circuit.build("main").bit_registers == (BitRegister("a", 2), BitRegister("c", 1))


def test_neighbours_share_a_step_unless_it_is_ended():
    circuit = CircuitBuilder(3)
    assert steps(circuit) == [[("I", 1)]]
    circuit.apply(H, [1])
    circuit.apply(X, [2])
    circuit.end_step()
    assert steps(circuit) == [[("H", 1), ("X", 2)]]
    circuit.apply(X, [3])
    circuit.apply(CNOT, [3, 1])
    assert steps(circuit) == [[("H", 1), ("X", 2)], [("X", 3)], [("C-NOT", 3, 1)]]


@pytest.mark.parametrize(
    ("control", "times", "outcome"), [(False, 1, "01"), (True, 1, "10"), (False, 2, "00")]
)
def test_a_negated_control_waits_for_zero_and_is_left_as_it_was(control, times, outcome):
    circuit = CircuitBuilder(2)
    circuit.reset(1, to_one=control)
    circuit.apply(CNOT, [1, 2], negated=[1], times=times)
    assert outcomes_of(circuit) == pytest.approx({outcome: 1})


def test_a_branch_takes_one_side_in_each_case():
    circuit = CircuitBuilder(4)
    bits = circuit.add_bits("c", 4)
    for qubit in (1, 2):
        circuit.apply(H, [qubit])
    circuit.measure([1, 2], bits[:2])
    either = Guard.equal([1], 1) | Guard.equal([2], 1)
    circuit.branch(either, lambda: circuit.apply(X, [3]), lambda: circuit.apply(X, [4]))
    circuit.measure([3, 4], bits[2:])
    assert outcomes_of(circuit) == pytest.approx(
        dict.fromkeys(["0001", "0110", "1010", "1110"], 0.25)
    )


def test_conditions_nest_and_end_with_their_blocks():
    circuit = CircuitBuilder(1)
    with circuit.when(equal([1], 1)):
        with circuit.when(equal([2], 0)):
            circuit.apply(X, [1])
            circuit.barrier([1])
        circuit.reset(1)
    circuit.apply(X, [1])
    outer, inner = Condition((1,), 1), Condition((2,), 0)
    assert [op.conditions for op in circuit.operations] == [(outer, inner), (), (outer,), ()]


def test_nothing_follows_a_measurement_into_a_tested_bit_within_its_block():
    circuit = CircuitBuilder(1)
    with circuit.when(equal([1], 1)):
        circuit.measure([1], [2])
        circuit.measure([1], [1])
        with pytest.raises(Refused, match="its own `if` tests"):
            circuit.apply(X, [1])
    with circuit.when(equal([1], 1)):
        circuit.apply(X, [1])
    assert len(circuit.operations) == 3


def test_a_failed_block_leaves_nothing_behind(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_OPERATIONS", "3")
    circuit = CircuitBuilder(1)
    circuit.apply(H, [1])
    with pytest.raises(OverLimit, match="4 operations"), circuit.all_or_nothing():
        circuit.apply(X, [1], times=5)
    assert [reference.id for reference in circuit.targets] == ["H"]
    circuit.apply(H, [1], times=2)
    assert steps(circuit) == [[("H", 1)]] * 3


def test_the_limit_on_operations_can_be_left_to_linking(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_OPERATIONS", "3")
    circuit = CircuitBuilder(1, limited=False)
    circuit.apply(X, [1], times=4)
    with pytest.raises(Refused, match="it expands to 4 operations"):
        outcomes_of(circuit)


def doubling(levels):
    library, gate = LibraryBuilder(), X
    for _ in range(levels):
        circuit = CircuitBuilder(1)
        circuit.apply(gate, [1], times=2)
        gate = Invocation(library.subcircuit("twice", circuit))


@pytest.mark.parametrize(
    ("limit", "value", "build"),
    [
        ("QUBITS", 4, lambda n: CircuitBuilder(1).add_qubits(n - 1)),
        ("QUBITS", 4, lambda n: CircuitBuilder().add_bits("c", n)),
        ("OPERATIONS", 4, lambda n: CircuitBuilder(1).apply(X, [1], times=n)),
        ("OPERATIONS", 8, lambda n: doubling(n - 5)),
        ("NESTING", 4, doubling),
        ("UNROLLED_OPERATIONS", 4, lambda n: CircuitBuilder(budget=Budget()).barrier(range(8 * n))),
    ],
)
def test_a_limit_can_be_reached_but_not_passed(monkeypatch, limit, value, build):
    monkeypatch.setenv(f"QISREG_MAX_{limit}", str(value))
    build(value)
    with pytest.raises(OverLimit, match=f"QISREG_MAX_{limit}"):
        build(value + 1)


def test_an_error_keeps_its_kind_and_the_innermost_place():
    with pytest.raises(OverLimit, match=r"^2:5: too much$"), located(1, 1), located(2, 5):
        raise OverLimit("too much")


def test_faults_are_listed_by_line_until_a_limit_is_met():
    faults = Faults()
    for error, line in ((Refused("b"), 4), (UnknownName("a"), 2), (UnknownName("a"), 3)):
        faults.add(error, line)
    with pytest.raises(StopReading):
        faults.add(OverLimit("c"), 5)
    with pytest.raises(OverLimit) as raised:
        faults.raise_any()
    assert [str(problem) for problem in raised.value.problems] == ["2: a", "4: b", "5: c"]
