"""The matrix-product-state engine, against plain matrices and against closed forms."""

import math

import numpy as np
import pytest

from registry.errors import OverLimit
from registry.model.circuits import Condition
from registry.model.schedule import MeasureQubit, SetQubit
from registry.simulation import run
from registry.simulation.routing import depth_first, gather, next_partners, starting_order
from tests import oracle
from tests.circuits import random_unitary
from tests.simulation.schedules import expected, gate, rotation, schedule, total_variation


def zz(angle):
    return np.diag(np.exp(0.5j * angle * np.array([-1, 1, 1, -1])))


def rx(angle):
    return math.cos(angle / 2) * np.eye(2) - 1j * math.sin(angle / 2) * np.eye(2)[::-1]


def ising(width, layers, angle=0.6):
    steps = [gate(rotation(0.1), qubit) for qubit in range(width)]
    for _ in range(layers):
        steps += [gate(zz(angle), q, q + 1) for odd in (0, 1) for q in range(odd, width - 1, 2)]
        steps += [gate(rx(0.5), qubit) for qubit in range(width)]
    return steps


def scattered(seed, width, dynamic):
    """Gates of up to five qubits anywhere, and a random choice of the qubits measured."""
    rng, steps = np.random.default_rng(seed), []
    for _ in range(30):
        qubits, roll = rng.permutation(width).tolist(), rng.random()
        when = (Condition((int(rng.integers(3)),), 1),) if dynamic and rng.random() < 0.2 else ()
        if dynamic and roll < 0.1:
            steps.append(MeasureQubit(qubits[0], int(rng.integers(3)), when))
        elif dynamic and roll < 0.15:
            steps.append(SetQubit(qubits[0], rng.random() < 0.5, when))
        elif roll < 0.4:
            steps.append(gate("TOFFOLI", *qubits[:3], when=when))
        else:
            size = int(rng.choice([1, 1, 2, 2, 3, 5]))
            matrix = random_unitary(size, int(rng.integers(1000)))
            steps.append(gate(matrix, *qubits[:size], when=when))
    read = rng.permutation(width)[: rng.integers(1, 5)].tolist()
    steps += [MeasureQubit(qubit, 3 + place) for place, qubit in enumerate(read)]
    return schedule(width, *steps, bits=3 + len(read))


@pytest.mark.parametrize("dynamic", [False, True])
@pytest.mark.parametrize("seed", range(1, 4))
def test_distant_and_large_gates(seed, dynamic):
    item = scattered(seed, 9, dynamic)
    result, truth = run(item, engine="mps"), expected(item)
    assert (result.exact, result.warnings) == (True, ())
    assert total_variation(result.outcomes, truth) < 1e-10


@pytest.mark.parametrize("seed", range(1, 3))
def test_samples_of_some_of_the_qubits(seed):
    item = scattered(seed, 8, dynamic=seed == 2)
    result = run(item, 20_000, seed=1, engine="mps")
    assert oracle.same_distribution(result.outcomes, expected(item), 0.015)


def test_w_state_of_300_qubits():
    steps = [gate("X", 0)]
    for qubit in range(299):
        share = np.eye(4)
        share[2:, 2:] = rotation(1 - 1 / (300 - qubit))
        steps += [gate(share, qubit, qubit + 1), gate("C-NOT", qubit + 1, qubit)]
    result = run(schedule(300, *steps))
    assert (result.engine, result.exact, result.warnings) == ("mps", True, ())
    ones = ("0" * place + "1" + "0" * (299 - place) for place in range(300))
    assert result.outcomes == pytest.approx(dict.fromkeys(ones, 1 / 300), abs=1e-12)


def test_ising_chain_of_100_qubits_ends_as_a_short_one_does():
    item = schedule(100, *ising(100, 2))
    result = run(item)
    assert (result.engine, result.shots, result.warnings) == ("mps", 4096, ())
    first = dict.fromkeys((f"{value:03b}" for value in range(8)), 0)
    for bits, share in result.outcomes.items():
        first[bits[:3]] += share
    short = schedule(7, *ising(7, 2), *(MeasureQubit(q, q) for q in range(3)), bits=3)
    assert oracle.same_distribution(first, expected(short), 0.03)


def test_a_seed_gives_the_same_samples():
    item = schedule(30, *ising(30, 1))
    assert run(item) == run(item) != run(item, seed=1)


def test_swap_test_of_distant_registers_needs_a_bond_of_two(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_MPS_BOND", "2")
    steps = [gate(rotation(0.3 if q <= 20 else 0.4), q) for q in range(1, 41)]
    steps += [gate("H", 0), *(gate("FREDKIN", 0, q, q + 20) for q in range(1, 21)), gate("H", 0)]
    result = run(schedule(41, *steps, MeasureQubit(0, 0), bits=1))
    overlap = (math.sqrt(0.3 * 0.4) + math.sqrt(0.7 * 0.6)) ** 20
    assert result.exact and result.outcomes["0"] == pytest.approx((1 + overlap**2) / 2, abs=1e-11)


@pytest.mark.parametrize("bond", [1, 2, 3, 4])
def test_truncation_is_reported_and_bounded(monkeypatch, bond):
    monkeypatch.setenv("QISREG_MAX_MPS_BOND", str(bond))
    monkeypatch.setenv("QISREG_MAX_MPS_ERROR", "1")
    item = schedule(8, *ising(8, 4, angle=0.03 * bond**2))
    result = run(item, engine="mps")
    assert not result.exact and result.shots is None
    assert 1e-9 < total_variation(result.outcomes, expected(item)) <= result.error < 0.5
    assert "truncated" in result.warnings[0] and "QISREG_MAX_MPS_BOND" in result.warnings[0]
    assert run(item, 10, engine="mps").warnings == result.warnings


def test_a_highly_entangled_circuit_is_refused_by_name(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_MPS_BOND", "8")
    pair = random_unitary(2, 1)
    steps = [gate(pair, q, q + 1) for layer in range(20) for q in range(layer % 2, 39, 2)]
    with pytest.raises(OverLimit, match=r"DENSE_QUBITS.*MPS_BOND.*MPS_ERROR"):
        run(schedule(40, *steps))


def test_truncation_after_a_random_measurement_is_refused(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_MPS_BOND", "2")
    steps, coin = ising(6, 3, angle=0.02), (gate("H", 0), MeasureQubit(0, 0), gate("H", 0))
    ending = [MeasureQubit(qubit, 1 + qubit) for qubit in range(6)]
    early = schedule(6, *steps, *coin, *ending, bits=7)
    result = run(early, engine="mps")
    assert 0 < total_variation(result.outcomes, expected(early)) <= result.error
    with pytest.raises(OverLimit, match=r"branches.*QISREG_MAX_MPS_BOND"):
        run(schedule(6, *coin, *steps, *ending, bits=7), engine="mps")


@pytest.mark.parametrize("setting", ["QISREG_MAX_MPS_WORK", "QISREG_MAX_RUN_SECONDS"])
def test_work_and_time_are_limited(monkeypatch, setting):
    monkeypatch.setenv(setting, "0.05" if "WORK" in setting else "0")
    with pytest.raises(OverLimit, match=setting):
        run(schedule(30, *ising(30, 1)))


def test_a_large_bond_can_vanish_at_once():
    wide = random_unitary(7, 3)
    steps = [gate("H", q) for q in range(7)] + [gate("C-NOT", q, q + 7) for q in range(7)]
    steps += [gate(wide, *range(7)), gate(wide.conj(), *range(7, 14))]
    steps += [gate("C-NOT", q, q + 7) for q in range(7)] + [gate("H", q) for q in range(7)]
    assert run(schedule(14, *steps), engine="mps").outcomes == {"0" * 14: 1}


def test_one_corner_of_a_wide_circuit_reaches_full_depth_first():
    gates = [(q, q + 1) for layer in range(10) for q in range(layer % 2, 199, 2)]
    order = list(depth_first(gates))
    assert sorted(order) == list(range(len(gates)))
    assert order.index(len(gates) - 99) < 60


def test_a_shuffled_line_is_straightened():
    rng = np.random.default_rng(0)
    line = rng.permutation(50).tolist()
    gates = [(line[place], line[place + 1]) for place in rng.permutation(49)]
    assert starting_order(50, gates) in (line, line[::-1])


def test_a_qubit_that_visits_all_the_others_walks_the_line_once():
    gates, order = [(0, qubit) for qubit in range(1, 50)], list(range(50))
    moves = [
        move
        for qubits, partners in zip(gates, next_partners(gates), strict=True)
        for move in gather(order, qubits, partners)
    ]
    assert sum(abs(end - start) for start, end in moves) == 48
