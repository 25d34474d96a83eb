"""Every form of every built-in gate, against plain matrices, Qiskit's classes and each other."""

import cmath
import math

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.circuit import library
from qiskit.quantum_info import Operator

from registry.formats.openqasm.vocabulary import INCLUDED
from registry.formats.source import Source
from registry.gates import builtin
from registry.gates.records import RECORDS, controlled_form, meanings, uncontrolled, usual_names
from registry.linking.assembly import load
from registry.model.matrices import gate_matrix
from tests import oracle

ANGLES = (0.7, -1.9, 2.3, 0.4)
NOTATIONS = ("qasm", "qiskit", "qcl", "qqcs", "qpl", "sqram", "quect")
NOTATIONS += ("qc", "real", "quipper")
# The gates that Qiskit has no class for, at the first of ANGLES.
COSINE, SINE = math.cos(0.7), math.sin(0.7)
PLAIN = {
    "SHIFT": np.diag([1, cmath.exp(2j * math.pi * 0.7)]),
    "C-T": np.diag([1, 1, 1, cmath.exp(0.25j * math.pi)]),
    "DEUTSCH": np.block(
        [
            [np.eye(6), np.zeros((6, 2))],
            [np.zeros((2, 6)), np.array([[COSINE, 1j * SINE], [1j * SINE, COSINE]])],
        ]
    ),
}


def matrix(gate_id, arguments, reverse=False):
    forward = gate_matrix(builtin.gates()[gate_id], arguments)
    return forward.conj().T if reverse else forward


def names(notation, gate_id):
    return [(n, reverse) for n, (i, reverse) in meanings(notation).items() if i == gate_id]


def under_controls(inner, count):
    whole = np.eye(len(inner) << count, dtype=complex)
    whole[-len(inner) :, -len(inner) :] = inner
    return whole


def product(parts, size):
    total = Operator(np.eye(1 << size))
    for part in parts:
        factor = Operator(matrix(part.id, part.arguments, part.reverse)).reverse_qargs()
        total = total.compose(factor, list(part.qubits))
    return total.reverse_qargs().data


def program(notation, name, arguments, size):
    """A file that applies the gate of this name to its qubits in order."""
    listed = f"({','.join(map(str, arguments))})" if arguments else ""
    qubits = [f"q[{n}]" for n in range(size)]
    if notation == "qasm":
        return f"OPENQASM 3.0; qubit[{size}] q; {name}{listed} {', '.join(qubits)};"
    if notation == "qcl":
        return f"qureg q[{size}]; {name}({', '.join([*map(str, arguments), *qubits])});"
    if notation == "qqcs":
        half_turns = ",".join(f"{angle / math.pi:.15f}" for angle in arguments)
        return f":{name}({half_turns})" if arguments else f":{name}"
    if notation == "qpl":
        return f"new qbit q := 0; q *= {name};"
    if notation == "sqram":
        return f"AQBIT\n{name} 0x00{' 0' if name == 'CNOT' else ''}\n"
    lines = " ".join(qubits)
    if notation == "qc":
        return f".v {lines}\nBEGIN\n{name}{listed} {lines}\nEND"
    if notation == "real":
        divisor = f":{math.pi / arguments[0]}" if arguments else ""
        return f".variables {lines}\n.begin\n{name}{divisor} {lines}\n.end"
    if notation == "quipper":
        wires = ",".join(f"{n}:Qbit" for n in range(size))
        return f'Inputs: {wires}\nQGate["{name}"]({wires.replace(":Qbit", "")})\nOutputs: {wires}'
    return f"--[{name}{listed}]--\n"


def test_every_built_in_gate_has_a_record():
    assert RECORDS.keys() == builtin.gates().keys()


@pytest.mark.parametrize("notation", NOTATIONS)
def test_no_name_means_two_gates(notation):
    listed = [name for record in RECORDS.values() for name in getattr(record, notation).split()]
    assert len(listed) == len(meanings(notation))
    assert all(meanings(notation)[name] == key for key, name in usual_names(notation).items())


def test_the_names_that_qelib1_defines_mean_what_qiskit_reads():
    for name in INCLUDED[2]:
        gate_id, reverse = meanings("qasm")[name]
        gate = builtin.gates()[gate_id]
        arguments = ANGLES[: len(gate.parameters)]
        text = program("qasm", name, arguments, gate.size).split("q;")[1]
        theirs = qasm2.loads(f'OPENQASM 2.0; include "qelib1.inc"; qreg q[{gate.size}]; {text}')
        expected = Operator(theirs).reverse_qargs().data
        assert np.allclose(matrix(gate_id, arguments, reverse), expected, 0, 1e-12), name


@pytest.mark.parametrize("gate_id", builtin.gates())
def test_all_forms_of_a_gate_agree(gate_id):
    record, size = RECORDS[gate_id], builtin.gates()[gate_id].size
    arguments = ANGLES[: len(record.parameters)]
    forward, backward = matrix(gate_id, arguments), matrix(gate_id, arguments, True)

    def same(left, right):
        return np.allclose(left, right, 0, 1e-12)

    assert record.qiskit or same(forward, PLAIN[gate_id])
    for name, reverse in names("qiskit", gate_id):
        theirs = Operator(getattr(library, f"{name}Gate")(*arguments)).reverse_qargs().data
        if gate_id == "GPHASE":
            theirs = theirs * np.eye(2)
        assert same(theirs, backward if reverse else forward), name

    if record.inverse is None:
        assert not arguments
    else:
        assert same(matrix(gate_id, record.inverse_arguments(arguments)), backward)
    doubled = len(arguments) == 1 and same(matrix(gate_id, [2 * arguments[0]]), forward @ forward)
    assert record.is_rotation == doubled

    base, controls = uncontrolled(gate_id)
    assert same(under_controls(matrix(base, arguments), controls), forward)
    assert controlled_form(base, controls) == gate_id
    if larger := controlled_form(gate_id, 1):
        assert same(matrix(larger, arguments), under_controls(forward, 1))

    for reverse in (False, True) if record.parts else ():
        parts = record.decomposition(arguments, reverse)
        assert len(parts) == record.parts.count(";") + 1
        assert oracle.same_up_to_phase(
            product(parts, size), backward if reverse else forward, 1e-12
        )

    for notation in sorted(set(NOTATIONS) - {"qiskit"}):
        for name, reverse in names(notation, gate_id):
            text = program(notation, name, arguments, size)
            read = oracle.unitary(load(Source(f"gate.{notation}", text.encode())).main())
            assert oracle.same_up_to_phase(read, backward if reverse else forward, 1e-12), text
