"""Fusion and qulacs's kernels only come in on larger states, so here they are made to."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from registry.errors import OverLimit, Refused
from registry.model.schedule import MeasureQubit
from registry.simulation import evolve, run, unitary
from registry.simulation.fusion import Factor, passes
from tests import oracle
from tests.circuits import random_unitary
from tests.simulation.schedules import GATES, gate, schedule


def controlled(matrix, value):
    blocks = [np.eye(len(matrix)), matrix][:: 1 if value else -1]
    return np.kron(np.diag([1, 0]), blocks[0]) + np.kron(np.diag([0, 1]), blocks[1])


UNITARIES = [
    *(GATES[name].matrix for name in ("H", "X", "T", "C-NOT", "C-S", "SWAP", "TOFFOLI", "FREDKIN")),
    *(random_unitary(size, size) for size in (1, 2, 2, 3, 5)),
    *(controlled(m, v) for m in (random_unitary(2, 7), GATES["H"].matrix) for v in (0, 1)),
    controlled(controlled(GATES["X"].matrix, 0), 1),
    controlled(GATES["SWAP"].matrix, 0),
    np.diag(np.exp(1j * np.arange(8))),
    np.diag(np.exp(1j * np.arange(4))),
]
OTHERS = [np.array([[1, 2], [0, 1]]), np.diag([1, 0.5]), np.eye(4) + np.eye(4, k=-3)]


def random_schedule(seed, width, matrices):
    """Gates come in clusters, so that groups of every size get fused."""
    rng, steps = np.random.default_rng(seed), []
    for _ in range(8):
        cluster = rng.permutation(width)[: rng.integers(2, 7)]
        for index in rng.integers(len(matrices), size=rng.integers(1, 14)):
            size = len(matrices[index]).bit_length() - 1
            if size <= len(cluster):
                steps.append(gate(matrices[index], *rng.permutation(cluster)[:size].tolist()))
    return schedule(width, *steps)


def product(item, start):
    tensor = start.reshape([2] * item.width + [-1])
    for step in item.instructions:
        tensor = oracle.apply(step.gate.matrix, step.qubits, tensor)
    return tensor.reshape(start.shape)


@settings(max_examples=20)
@given(st.integers(0, 2**32))
def test_evolve(seed):
    item = random_schedule(seed, 13, UNITARIES + OTHERS)
    state = np.random.default_rng(seed).normal(size=2**13) * (1 + 1j)
    assert np.allclose(evolve(item, state), product(item, state))
    assert np.allclose(evolve(item), product(item, np.eye(1, 2**13)[0]))


@pytest.mark.parametrize("seed", range(4))
def test_unitary(seed):
    item = random_schedule(seed, 7, UNITARIES + OTHERS)
    assert np.allclose(unitary(item), product(item, np.eye(128)))


@pytest.mark.parametrize("seed", range(4))
def test_marginal_of_a_fused_run(seed):
    item = random_schedule(seed, 16, UNITARIES)
    item = schedule(16, *(gate(random_unitary(1, q), q) for q in range(16)), *item.instructions)
    weights = np.abs(product(item, np.eye(1, 2**16)[0]).reshape([2] * 16)) ** 2
    order = np.random.default_rng(seed).permutation(16)[:10].tolist()
    marginal = np.einsum(weights, range(16), order).ravel()
    measurements = (MeasureQubit(qubit, bit) for bit, qubit in enumerate(order))
    result = run(schedule(16, *item.instructions, *measurements, bits=10))
    expected = {f"{value:010b}": weight for value, weight in enumerate(marginal)}
    assert oracle.same_distribution(result.outcomes, expected, 1e-11)


def test_phases_between_c_nots_become_one_pass():
    t, c_not = GATES["T"].matrix, GATES["C-NOT"].matrix
    factors = [
        Factor(matrix, qubits)
        for low in range(1, 9)
        for matrix, qubits in ((c_not, (0, low)), (t, (low,)), (c_not, (0, low)))
    ]
    assert len(passes(factors, 20)) == 1


def test_tiny_cells_are_not_noise_in_a_tiny_matrix():
    state = evolve(schedule(13, gate(np.full((2, 2), 1e-20), 12)))
    assert state[:2].tolist() == [1e-20, 1e-20]


def test_evolve_leaves_its_argument_alone():
    state = np.array([1, 2j])
    evolve(schedule(1), state)[0] = 5
    assert state.tolist() == [1, 2j]


def test_refusals():
    with pytest.raises(Refused, match="has no matrix"):
        unitary(schedule(1, MeasureQubit(0, 0), bits=1))
    with pytest.raises(Refused, match="3 amplitudes"):
        evolve(schedule(2), np.ones(3))
    with pytest.raises(OverLimit, match="QISREG_MAX_MATRIX_QUBITS"):
        unitary(schedule(13))
    with pytest.raises(OverLimit, match="QISREG_MAX_DENSE_QUBITS"):
        evolve(schedule(5000))
