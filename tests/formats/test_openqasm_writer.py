import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm2, qasm3

from registry.errors import Refused
from registry.formats.openqasm.vocabulary import RESERVED
from registry.gates import builtin
from registry.model.circuits import BitRegister, Circuit, Operation, on, pack_steps
from registry.model.gates import Cell, Gate, Label, Number, Parameter, Symbolic
from registry.model.identity import Identification, Reference, builtin_gate
from registry.model.matrices import gate_matrix, gate_of
from registry.model.programs import (
    Execute,
    Measure,
    Memory,
    Prepare,
    Program,
    Qubits,
    QubitSet,
    Register,
)
from tests import oracle
from tests.circuits import circuit, circuits, linked, random_unitary
from tests.formats.qiskit_judge import LOADERS, matrix, outcomes, read, write

ARGUMENTS = ("0.7", "-1.9", "2.3", "0.4")
both = pytest.mark.parametrize("version", LOADERS)


def assert_same_matrix(item, version, tolerance=1e-9):
    text, expected = write(item, version), oracle.unitary(item)
    for loads in LOADERS[version]:
        assert oracle.same_up_to_phase(matrix(loads(text)), expected, tolerance), text
    assert oracle.same_up_to_phase(oracle.unitary(read(text)), expected, tolerance), text
    return text


def assert_same_outcomes(item, version):
    text, expected = write(item, version), oracle.distribution(item)
    assert oracle.same_distribution(outcomes(LOADERS[version][0](text)), expected), text
    assert oracle.same_distribution(oracle.distribution(read(text)), expected), text
    return text


def calling(reference, size, *arguments, reverse=False):
    call = Operation(reference, on(range(1, size + 1)), reverse, arguments)
    return Circuit(size, pack_steps([call]), Identification("main"))


@both
@pytest.mark.parametrize("gate_id", builtin.gates())
def test_every_builtin_gate_and_its_reverse(gate_id, version):
    gate = builtin.gates()[gate_id]
    arguments = ARGUMENTS[: len(gate.parameters)]
    for reverse in (False, True):
        main = calling(builtin_gate(gate_id), gate.size, *arguments, reverse=reverse)
        assert_same_matrix(linked(main), version)


@both
@settings(max_examples=15)
@given(circuits())
def test_random_circuits_keep_their_matrix(version, item):
    assert_same_matrix(item, version)


@both
@settings(max_examples=10)
@given(circuits(max_qubits=2, custom=True))
def test_random_circuits_of_unnamed_matrices(version, item):
    assert_same_matrix(item, version)


@both
@settings(max_examples=15)
@given(circuits(max_qubits=3, dynamic=True))
def test_random_circuits_keep_their_outcomes(version, item):
    assert_same_outcomes(item, version)


@pytest.mark.parametrize(
    "unitary", [random_unitary(3, 1), np.eye(64)[[*range(62), 63, 62]], np.eye(16)[::-1] * 1j]
)
def test_a_bare_matrix_is_decomposed(unitary):
    assert_same_matrix(linked(gate_of(unitary.astype(complex), "mine")), "qasm2")


@both
def test_the_matrix_decides_the_name(version):
    misnamed = gate_of(gate_matrix(builtin.gates()["H"]).round(6), "X")
    assert assert_same_matrix(linked(misnamed), version, 1e-5).endswith("\nh q[0];\n")


@both
def test_a_matrix_that_is_not_unitary_is_refused(version):
    with pytest.raises(Refused, match="gate leaky is not unitary"):
        write(linked(gate_of(np.diag([1, 0.5 + 0j]), "leaky")), version)
    with pytest.raises(Refused, match="gate RX is not unitary"):
        write(linked(calling(builtin_gate("RX"), 1, "i")), version)


@both
def test_definitions_and_registers_survive(version):
    item = read(
        "// Two turns\nqubit[2] data; qubit flag; bit[2] result;"
        "gate turn(theta) a, b { rz(theta/2 + 1) a; cx a, b; ry(-2*theta) b; }"
        "h data; turn(pi/4) data[0], flag; inv @ turn(0.3) flag, data[1]; result = measure data;"
    )
    text = assert_same_outcomes(item, version)
    assert "gate turn(theta) a, b {\n  rz(theta/2 + 1.0) a;" in text
    assert "turn(pi/4) data[0], flag[0];" in text
    again = read(text).item
    assert [label.name for label in again.inputs] == ["data[0]", "data[1]", "flag[0]"]
    assert (again.bit_registers, again.description) == (item.item.bit_registers, "Two turns")


@both
def test_a_body_that_is_not_linear_is_defined_for_each_value(version):
    item = read(
        "gate inner(t) a { rx(sin(t)) a; } gate outer(t) a { inner(t*t) a; h a; }"
        "qubit q; outer(1) q; outer(2) q; inv @ outer(1) q;"
    )
    assert "sin" not in assert_same_matrix(item, version)


@pytest.mark.parametrize("gate_id", ["SHIFT", "DEUTSCH", "C-U", "RX"])
def test_parameters_without_values_stay_parameters(gate_id):
    gate = builtin.gates()[gate_id]
    item = linked(replace(gate, identification=Identification("mine")))
    values = {p.name: float(a) for p, a in zip(gate.parameters, ARGUMENTS, strict=False)}
    expected = gate_matrix(gate, list(values.values()))
    bound = qasm3.loads(write(item, "qasm3")).assign_parameters(values)
    assert oracle.same_up_to_phase(matrix(bound), expected)
    qubits = ",".join(f"w[{n}]" for n in range(gate.size))
    use = f"qreg w[{gate.size}]; mine({','.join(map(str, values.values()))}) {qubits};"
    assert oracle.same_up_to_phase(matrix(qasm2.loads(write(item, "qasm2") + use)), expected)


@both
def test_an_unknown_formula_needs_a_value(version):
    cells = (Cell(1, 1, Number.of(1)), Cell(2, 2, Number(symbolic=(Symbolic("e^(i t^2)"),))))
    gate = Gate(1, cells, None, Identification("odd"), parameters=(Parameter("t"),))
    with pytest.raises(Refused, match="without values for its parameters"):
        write(linked(gate), version)
    with_default = replace(gate, parameters=(Parameter("t", default=Number.of(0.9)),))
    assert_same_matrix(linked(with_default), version)


@both
def test_a_program_reports_its_measurements_in_the_order_made(version):
    prepare = Prepare(
        (QubitSet((Qubits(1),), Number.of(1)), QubitSet((Qubits(3),), Number.of(0.6)))
    )
    statements = (
        Execute(Reference("circuit", "step"), Register(2, (Qubits(3), Qubits(2)))),
        Measure(Register(2, (Qubits(3), Qubits(1)))),
        Execute(Reference("circuit", "step"), Register(2, (Qubits(1), Qubits(2)))),
        Measure(Register(1, (Qubits(2),))),
    )
    program = Program(Memory(3, prepare=prepare), statements, (), Identification("main"))
    item = linked(circuit("C-NOT 1 2", circuit_id="step"), program)
    assert oracle.same_distribution(oracle.distribution(item), {"011": 0.64, "110": 0.36})
    assert "reset" not in assert_same_outcomes(item, version)


@both
def test_an_equivalence_is_written_as_its_circuit(version):
    assert_same_matrix(builtin.items()["fredkin-from-toffoli"], version)


@both
@pytest.mark.parametrize(
    "test",
    ["c[1]", "c != 2", "c[0] && !d", "c[0] || d", "c[1:2] != 1", "c[{2, 0}] == 1", "c[0] ^ c[2]"],
)
def test_conditions_on_some_bits(test, version):
    item = read(
        "qubit[5] q; bit[3] c; bit d; bit out; h q[0:3]; c = measure q[0:2]; d = measure q[3];"
        f"if ({test}) x q[4]; else ry(1) q[4]; out = measure q[4];"
    )
    assert_same_outcomes(item, version)


@pytest.mark.parametrize(
    "statement", ["bit[20] c; if (c != 1) x q;", "bit[2] c; if (c != 1) c[0] = measure q;"]
)
def test_version_2_refuses_what_it_cannot_test(statement):
    item = read(f"qubit q; h q; {statement}")
    with pytest.raises(Refused, match="write OpenQASM 3"):
        write(item, "qasm2")
    assert_same_outcomes(item, "qasm3")


hostile = st.text(max_size=12) | st.sampled_from(
    [*sorted(RESERVED[3] | RESERVED[2]), "a; x q", "*/ x q;", "\nx q[0];", "\rreset q;", "θ", "q0"]
)


@both
@settings(max_examples=25)
@given(st.tuples(hostile, hostile, hostile), st.sampled_from(["x", "swap", "A.b-c", "é", "ecr"]))
def test_no_text_escapes_an_identifier_or_a_comment(version, texts, inner_id):
    labels = tuple(Label(qubit, text) for qubit, text in enumerate(texts[:2], 1))
    inner = circuit("H 1; C-NOT 1 2", 2, inner_id, inputs=labels, description=texts[2])
    main = replace(
        calling(Reference("circuit", inner_id), 2),
        inputs=labels,
        description=texts[2],
        bit_registers=(BitRegister(texts[0], 1),),
    )
    item = linked(inner, main)
    for loads in LOADERS[version]:
        loaded = loads(write(item, version))
        assert len(loaded.data) == 1
        assert oracle.same_up_to_phase(matrix(loaded), oracle.unitary(item))


def test_the_manuals_example():
    page = (Path(__file__).parents[2] / "docs/formats/openqasm.md").read_text(encoding="utf-8")
    source, expected = re.findall(r"```qasm\n(.*?)```", page, re.DOTALL)
    assert assert_same_outcomes(read(source), "qasm2") == expected
