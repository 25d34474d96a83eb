import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry.errors import OverLimit, Refused
from registry.gates import builtin
from registry.gates.synthesis import ControlledNot, OneQubit, decompose, euler_angles
from registry.model.matrices import gate_matrix
from tests import oracle
from tests.circuits import circuits, random_unitary

seeds = st.integers(0, 10_000)


def core(name):
    return gate_matrix(builtin.gates()[name])


def product(gates, qubits):
    side = 2**qubits
    tensor = np.eye(side, dtype=complex).reshape([2] * qubits + [side])
    for gate in gates:
        if isinstance(gate, OneQubit):
            tensor = oracle.apply(gate.matrix, [gate.target], tensor)
            continue
        where = [slice(None)] * qubits
        for qubit, value in gate.controls:
            where[qubit] = slice(value, value + 1)
        tensor[tuple(where)] = np.flip(tensor[tuple(where)], gate.target).copy()
    return tensor.reshape(side, side)


def assert_decomposes(matrix, tolerance=1e-10):
    found = product(decompose(matrix), len(matrix).bit_length() - 1)
    assert oracle.same_up_to_phase(found, matrix, tolerance)


@given(st.integers(1, 4), seeds)
def test_random_unitaries(qubits, seed):
    assert_decomposes(random_unitary(qubits, seed))


@given(st.integers(1, 2), st.integers(1, 2), seeds, st.data())
def test_unitaries_under_controls_of_either_value(qubits, controls, seed, data):
    matrix, side = np.eye(2 ** (qubits + controls), dtype=complex), 2**qubits
    at = side * data.draw(st.integers(0, 2**controls - 1))
    matrix[at : at + side, at : at + side] = random_unitary(qubits, seed)
    assert_decomposes(matrix)


@given(circuits())
def test_sparse_and_degenerate_matrices(linked):
    assert_decomposes(oracle.unitary(linked))


@given(st.permutations(range(8)))
def test_a_permutation_needs_only_nots(order):
    matrix = np.eye(8, dtype=complex)[order]
    assert all(isinstance(gate, ControlledNot) for gate in decompose(matrix))
    assert_decomposes(matrix)


@pytest.mark.parametrize("name", ["I", "X", "Y", "Z", "H", "S"])
@pytest.mark.parametrize("factor", [1, -1, 1j, -1j, np.exp(1e-7j)])
def test_a_phase_counts_under_a_control(name, factor):
    matrix = np.eye(8, dtype=complex)
    matrix[6:, 6:] = factor * core(name)
    assert_decomposes(matrix)


def test_short_cuts():
    assert decompose(core("I")) == []
    assert decompose(core("TOFFOLI")) == [ControlledNot(2, ((0, 1), (1, 1)))]
    assert [len(decompose(core(name))) for name in ("H", "C-Z", "SWAP", "FREDKIN")] == [1, 3, 3, 3]


@given(st.one_of(seeds, st.sampled_from([*"IXYZHST", "SQRT-NOT"])))
def test_euler_angles(which):
    matrix = core(which) if isinstance(which, str) else random_unitary(1, which)
    theta, phi, lam, phase = euler_angles(matrix)
    cos, sin = np.cos(theta / 2), np.sin(theta / 2)
    left, right = (np.diag(np.exp([-0.5j * angle, 0.5j * angle])) for angle in (phi, lam))
    assert np.allclose(np.exp(1j * phase) * left @ [[cos, -sin], [sin, cos]] @ right, matrix)


def test_a_six_digit_matrix_gives_exact_gates():
    matrix = random_unitary(2, 1).round(6)
    found = product(decompose(matrix), 2)
    assert np.allclose(found @ found.conj().T, np.eye(4), 0, 1e-12)
    assert_decomposes(matrix, 1e-5)


@pytest.mark.parametrize("entry", [0, 2, np.nan, np.inf])
def test_other_matrices_are_refused(entry):
    with pytest.raises(Refused, match="BAD is not unitary"):
        decompose(np.diag([1, entry, 1, 1]).astype(complex), "BAD")


def test_the_limit_leaves_out_controls(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_SYNTHESIS_QUBITS", "2")
    assert_decomposes(core("FREDKIN"))
    with pytest.raises(OverLimit, match="QISREG_MAX_SYNTHESIS_QUBITS"):
        decompose(random_unitary(3, 0))
