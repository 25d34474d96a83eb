"""Every shortcut is exact, or is within the error that the run reports."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

from registry.model.schedule import MeasureQubit, SetQubit
from registry.simulation import State, evolve, run, unitary
from tests import oracle
from tests.simulation.schedules import GATES, expected, gate, rotation, schedule, total_variation

# The rounding of probabilities to 12 digits.
DIGITS = 5e-12


def ry(angle):
    return expm(np.array([[0, -0.5], [0.5, 0]]) * angle)


def ghz(width):
    return [gate("C-NOT", qubit, qubit + 1) for qubit in range(width - 1)]


def drifting(width):
    """Clifford but for 90 tiny rotations. The last qubit is 1 with chance (1 + sin 0.0009) / 2."""
    steps = [gate("H", 0), *[gate(ry(1e-5), 0)] * 90]
    for q in range(1, width):
        steps += [gate("H", q), gate("C-Z", q - 1, q), gate("H", q)]
    return schedule(width, *steps, MeasureQubit(width - 1, 0), bits=1)


def test_an_exact_engine_is_preferred_to_one_that_drops_small_rotations():
    result = run(drifting(40))
    assert (result.engine, result.exact, result.warnings) == ("mps", True, ())
    assert result.outcomes["1"] == pytest.approx((1 + math.sin(0.0009)) / 2, abs=1e-11)


def test_dropped_rotations_are_reported(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_MPS_WORK", "0")
    result = run(drifting(40))
    assert (result.engine, result.exact, result.shots) == ("stim", False, None)
    assert result.outcomes["1"] == 0.5
    assert math.sin(0.0009) / 2 <= result.error <= 0.00046
    assert "up to 0.0004" in result.warnings[0] and "stim" in result.warnings[0]
    assert run(drifting(40), shots=10).error == result.error


def test_of_two_approximations_the_closer_is_given(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_MPS_BOND", "1")
    monkeypatch.setenv("QISREG_MAX_MPS_ERROR", "1")
    assert run(drifting(40)).engine == "stim"


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("engine", "names"),
    [
        ("bits", ["X", "C-NOT", "TOFFOLI", "T"]),
        ("ensemble", ["X", "C-NOT", "TOFFOLI", "T"]),
        ("stim", ["H", "S", "C-NOT"]),
    ],
)
def test_nearly_suitable_gates_stay_within_the_bound(engine, names, seed):
    rng, size = np.random.default_rng(seed), 10.0 ** -(6 + seed)
    steps = [gate(rotation(0.3), qubit) for qubit in range(4)] if engine == "ensemble" else []
    for name in rng.choice(names, 30):
        matrix = GATES[name].matrix
        nudge = rng.normal(size=matrix.shape) + 1j * rng.normal(size=matrix.shape)
        nudged = expm(0.3j * size * (nudge + nudge.conj().T)) @ matrix
        steps.append(gate(nudged, *rng.permutation(4)[: len(matrix).bit_length() - 1].tolist()))
    item = schedule(4, *steps)
    result = run(item, engine=engine)
    assert total_variation(result.outcomes, expected(item)) <= result.error + DIGITS
    assert (result.exact, len(result.warnings)) == (False, 1)


def test_a_gate_near_the_identity_in_every_cell_counts_by_its_norm():
    plus = np.full(128, 128**-0.5)
    spread = np.outer(plus, plus * np.tile([1, -1], 64))
    wide = gate(expm(5e-4 * (spread - spread.T)), *range(7))
    assert np.abs(wide.gate.matrix - np.eye(128)).max() < 1e-5
    steps = [gate("H", qubit) for qubit in range(7)]
    item = schedule(7, *steps, wide, MeasureQubit(6, 0), bits=1)
    for engine in ("stim", "ensemble"):
        result = run(item, engine=engine)
        assert 4e-4 < total_variation(result.outcomes, expected(item)) <= result.error


def test_rotations_below_any_tolerance_add_up():
    item = schedule(1, gate("H", 0), *[gate(ry(1e-12), 0)] * 10_000)
    assert run(item, engine="stim").error == pytest.approx(5e-9)
    assert run(item).outcomes["1"] == pytest.approx(0.5 + 5e-9, abs=1e-11)


@pytest.mark.parametrize("engine", ["qulacs", "mps"])
def test_unlikely_results_that_are_not_followed_add_up(engine):
    steps = [gate(rotation(9e-13), 0), MeasureQubit(0, 1)] * 2000
    result = run(schedule(1, *steps, MeasureQubit(0, 0), bits=2), engine=engine)
    assert (result.outcomes, result.exact) == ({"00": 1}, False)
    assert result.error == pytest.approx(2000 * 9e-13, rel=1e-3)


def test_a_state_counts_the_results_that_it_calls_impossible():
    state = State(1)
    for _ in range(3):
        state.apply(np.array(rotation(9e-13)), [0])
        state.collapse(0, int(state.probability_of_one(0)))
    assert state.neglected == pytest.approx(27e-13, rel=1e-6, abs=0)


def test_qubits_that_are_all_but_certain_add_up():
    nudge = rotation(9e-13)
    result = run(schedule(2000, *(gate(nudge, qubit) for qubit in range(2000))))
    assert (result.outcomes, result.exact) == ({"0" * 2000: 1}, False)
    assert result.error == pytest.approx(2000 * 9e-13, rel=1e-3)


@pytest.mark.parametrize("engine", ["qulacs", "ensemble", "mps"])
def test_small_probabilities_are_kept_when_they_add_up(engine):
    result = run(schedule(15, *(gate(rotation(0.01), q) for q in range(15))), engine=engine)
    listed = sum(0.01 ** bits.count("1") * 0.99 ** bits.count("0") for bits in result.outcomes)
    assert result.exact and 1 - listed <= result.error + 1e-12


def test_small_probabilities_without_room_are_reported(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_OUTCOMES", "5000")
    result = run(schedule(15, *(gate(rotation(0.01), q) for q in range(15))))
    listed = sum(0.01 ** bits.count("1") * 0.99 ** bits.count("0") for bits in result.outcomes)
    assert (result.exact, result.shots) == (False, None)
    assert result.error == pytest.approx(1 - listed, rel=1e-3)


def test_a_matrix_that_had_to_be_made_unitary_is_reported():
    item = schedule(1, gate("H", 0), *[gate(np.diag([1, 0.9996]), 0)] * 100)
    result, weight = run(item), 0.9996**200
    assert not result.exact and "rounded matrices" in result.warnings[0]
    assert 0.01 < abs(result.outcomes["1"] - weight / (1 + weight)) <= result.error < 0.03


@pytest.mark.parametrize("digits", [6, 7, 13])
def test_a_factor_on_a_whole_matrix_is_no_error(digits):
    hadamard = gate(GATES["H"].matrix.round(digits), 0)
    result = run(schedule(30, *[hadamard] * 1001, *ghz(30), SetQubit(0)))
    assert (result.engine, result.exact, result.error) == ("stim", True, 0)


@pytest.mark.parametrize("angle", [4e-15, 1e-13, 1e-11, 1e-8, 1e-5])
@pytest.mark.parametrize("beside", ["I", "X", "H", "SWAP", "C-NOT"])
def test_evolve_and_unitary_keep_tiny_rotations(angle, beside):
    """The gate is nearly one that has a kernel of its own, and is too large to be fused."""
    turn = np.kron(ry(angle), np.eye(len(GATES[beside].matrix) // 2)) @ GATES[beside].matrix
    large = np.eye(32, dtype=complex)
    large[-len(turn) :, -len(turn) :] = turn
    for matrix in (turn, large):
        qubits = range(len(matrix).bit_length() - 1)
        truth = oracle.apply(matrix, qubits, np.eye(128).reshape([2] * 7 + [128])).reshape(128, 128)
        assert np.abs(unitary(schedule(7, gate(matrix, *qubits))) - truth).max() < 5e-16
        state = evolve(schedule(14, gate(matrix, *qubits)), np.eye(128)).reshape(128, 128)
        assert np.abs(state - truth).max() < 5e-16


def test_tiny_rotations_between_other_gates_add_up_in_evolve():
    wide = np.diag([1] * 31 + [-1])
    steps = [gate(ry(1e-14), 0), gate(wide, *range(5))] * 300
    assert evolve(schedule(13, *steps))[1 << 12] == pytest.approx(1.5e-12, rel=1e-6, abs=0)
