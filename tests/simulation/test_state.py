import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry.errors import OverLimit, Refused
from registry.simulation import State
from tests import oracle
from tests.circuits import random_unitary
from tests.simulation.schedules import GATES, rotation

X = GATES["X"].matrix


@given(st.permutations(range(4)), st.integers(0, 1), st.integers(0, 99))
def test_controlled_gate(order, value, seed):
    state, start, matrix = State(4), random_unitary(4, seed), random_unitary(2, seed)
    state.apply(start, range(4))
    state.apply(matrix, order[1:3], {order[0]: value})
    whole = np.eye(8, dtype=complex)
    whole[4 * value : 4 * value + 4, 4 * value : 4 * value + 4] = matrix
    expected = oracle.apply(whole, order[:3], start[:, 0].reshape([2] * 4))
    assert np.allclose(state.vector(), expected.ravel())


def test_measuring_and_releasing():
    state = State()
    first, second = state.allocate(), state.allocate()
    state.apply(rotation(0.36), [first])
    state.apply(X, [second], {first: 1})
    twin = state.copy()
    assert state.probability_of_one(second) == pytest.approx(0.36)
    with pytest.raises(Refused, match="superposition"):
        state.release(first)
    state.collapse(first, 1)
    state.release(first)
    assert (state.probability_of_one(second), state.allocate(), state.qubits) == (1, 2, (1, 2))
    assert np.allclose(state.vector(), [0, 0, 1, 0])
    assert np.allclose(twin.vector(), [0.8, 0, 0, 0.6])
    for qubit in state.qubits:
        state.release(qubit)
    assert np.allclose(state.vector(), [1])


def test_refusals(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_DENSE_QUBITS", "2")
    state = State(2)
    with pytest.raises(OverLimit, match="QISREG_MAX_DENSE_QUBITS"):
        state.allocate()
    with pytest.raises(Refused, match="twice"):
        state.apply(X, [0], {0: 1})
    with pytest.raises(Refused, match="does not fit"):
        state.apply(X, [0, 1])
    with pytest.raises(Refused, match="not allocated"):
        state.apply(X, [2])
    with pytest.raises(Refused, match="cannot be measured as 1"):
        state.collapse(0, 1)
