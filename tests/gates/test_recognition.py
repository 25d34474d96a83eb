import cmath
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.circuit import library
from qiskit.quantum_info import Operator

from registry.gates import builtin
from registry.gates.recognition import BuiltinMatch, recognise
from registry.linking.assembly import load
from registry.model.matrices import TOLERANCE, gate_matrix
from registry.model.names import Urn
from tests.circuits import random_unitary
from tests.oracle import same_up_to_phase

QASM = Urn("qisreg", "qasm", "1.0.0")
GATES = builtin.gates()
QISKIT_NAMES = {"P": "Phase", "C-P": "CPhase", "ISWAP": "iSwap"}
UNSOLVED = ("R", "DEUTSCH")
angles = st.floats(-7, 7) | st.sampled_from([0, 1e-9, math.pi, -math.pi, math.pi / 2, math.tau])


def matrix_of(standard):
    matrix = gate_matrix(GATES[standard.id], standard.arguments)
    return matrix.conj().T if standard.reverse else matrix


@pytest.mark.parametrize("gate_id", builtin.linked(QASM))
def test_each_matrix_is_qiskits(gate_id):
    arguments = (0.7, -1.9, 2.3, 0.4)[: len(GATES[gate_id].parameters)]
    if gate_id == "GPHASE":
        expected = cmath.exp(0.7j) * np.eye(2)
    else:
        name = QISKIT_NAMES.get(gate_id, gate_id.replace("-", ""))
        expected = Operator(getattr(library, f"{name}Gate")(*arguments)).reverse_qargs().data
    assert np.allclose(gate_matrix(GATES[gate_id], arguments), expected, 0, 1e-14)


def test_the_library_is_valid_and_shares_no_id_with_core():
    assert len(load(builtin.source(QASM)).items) == 30
    assert not builtin.linked(QASM).keys() & builtin.linked(Urn("qisreg", "core", "1.0.0")).keys()


@pytest.mark.parametrize("gate_id", [name for name, gate in GATES.items() if not gate.parameters])
def test_a_fixed_gate_is_itself(gate_id):
    matrix = gate_matrix(GATES[gate_id])
    assert recognise(matrix) == BuiltinMatch(gate_id)
    assert recognise(matrix * cmath.exp(2j), up_to_phase=True) == BuiltinMatch(gate_id)


@pytest.mark.parametrize("gate_id", [name for name in GATES if name not in UNSOLVED])
@given(st.tuples(angles, angles, angles, angles), st.booleans(), angles)
def test_what_is_recognised_has_the_same_matrix(gate_id, arguments, reverse, phase):
    matrix = matrix_of(BuiltinMatch(gate_id, arguments[: len(GATES[gate_id].parameters)], reverse))
    assert np.allclose(matrix_of(recognise(matrix)), matrix, 0, 1e-11)
    turned = matrix * cmath.exp(1j * phase)
    assert same_up_to_phase(matrix_of(recognise(turned, up_to_phase=True)), matrix, 1e-11)


@pytest.mark.parametrize("gate_id", ["P", "RX", "RZ", "C-P", "C-RY", "C-RZ", "RZZ", "RZX"])
@pytest.mark.parametrize("up_to_phase", [False, True])
def test_a_rotation_gives_its_angle(gate_id, up_to_phase):
    found = recognise(gate_matrix(GATES[gate_id], [-0.3]), up_to_phase)
    assert found == BuiltinMatch(gate_id, (pytest.approx(-0.3),))


def test_tolerance_decides_about_six_digits():
    rounded = gate_matrix(GATES["T"]).conj().round(6)
    assert recognise(rounded) is None
    assert recognise(rounded, tolerance=TOLERANCE) == BuiltinMatch("T", (), True)


@pytest.mark.parametrize(
    "matrix",
    [
        random_unitary(2, 1),
        np.eye(4)[[0, 3, 2, 1]],
        np.zeros((2, 2)),
        np.full((2, 2), np.nan),
        np.eye(2) * 1e300,
        np.eye(64),
    ],
)
def test_other_matrices_have_no_name(matrix):
    assert recognise(matrix, up_to_phase=True) is None
