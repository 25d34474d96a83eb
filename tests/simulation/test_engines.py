import math

import numpy as np
import pytest

from registry.errors import OverLimit, Refused
from registry.linking.assembly import load
from registry.model.circuits import Condition
from registry.model.expansion import expand
from registry.model.matrices import gate_of
from registry.model.schedule import MeasureQubit, SetQubit
from registry.simulation import Distribution, run
from tests import oracle
from tests.circuits import circuit, linked
from tests.corpus import corpus_source
from tests.simulation.schedules import GATES, expected, gate, rotation, schedule


def chain(width):
    return [gate("C-NOT", qubit, qubit + 1) for qubit in range(width - 1)]


def coin_flips(count, first):
    steps = [s for bit in range(count) for s in (gate(first, 0), MeasureQubit(0, bit), SetQubit(0))]
    return schedule(1, *steps, bits=count)


@pytest.mark.parametrize(
    ("text", "engine", "outcomes"),
    [
        ("X 1; Y 2; T 2; TOFFOLI 1 2 4", "bits", {"1101": 1.0}),
        ("H 1; C-NOT 1 3", "stim", {"000": 0.5, "101": 0.5}),
        ("H 1; H 2; TOFFOLI 1 2 3", "qulacs", dict.fromkeys(["000", "010", "100", "111"], 0.25)),
        ("H 1; T 1; T 1; T 1; T 1; H 1", "qulacs", {"1": 1.0}),
    ],
)
def test_engine_is_chosen_and_noise_is_cleaned(text, engine, outcomes):
    assert run(expand(linked(circuit(text)))) == Distribution(outcomes, True, engine)


def test_the_matrix_decides_and_not_the_name():
    impostor = gate_of(GATES["H"].matrix, "X")
    assert run(expand(linked(impostor, circuit("X 1")))).outcomes == {"0": 0.5, "1": 0.5}


@pytest.mark.parametrize("engine", ["bits", "stim", "qulacs", "ensemble", "mps"])
def test_nothing_to_do(engine):
    assert run(schedule(2), engine=engine).outcomes == {"00": 1}
    assert run(schedule(2, bits=3), shots=5, engine=engine).outcomes == {"000": 1}


def test_widest_reversible_circuit():
    assert run(schedule(16_384, gate("X", 0), *chain(16_384))).outcomes == {"1" * 16_384: 1}


def test_wide_ghz():
    result = run(schedule(1000, gate("H", 0), *chain(1000)))
    assert result == Distribution({"0" * 1000: 0.5, "1" * 1000: 0.5}, True, "stim")


def test_long_teleportation_needs_no_branches():
    steps = [gate("X", 0), gate("H", 0)]
    for a in range(0, 200, 2):
        steps += [gate("H", a + 1), gate("C-NOT", a + 1, a + 2), gate("C-NOT", a, a + 1)]
        steps += [gate("H", a), MeasureQubit(a, 0), MeasureQubit(a + 1, 1)]
        steps.append(gate("X", a + 2, when=(Condition((1,), 1),)))
        steps.append(gate("Z", a + 2, when=(Condition((0,), 1),)))
    steps += [gate("H", 200), MeasureQubit(200, 0), MeasureQubit(200, 1)]
    assert run(schedule(201, *steps, bits=2)) == Distribution({"11": 1}, True, "stim")


def test_wide_reversible_circuit_on_a_superposition():
    steps = gate(rotation(0.2), 0), gate("X", 100), *chain(100), gate("TOFFOLI", 99, 100, 101)
    outcomes = {"0" * 100 + "10": 0.8, "1" * 102: 0.2}
    assert run(schedule(102, *steps)) == Distribution(outcomes, True, "ensemble")


def test_qubits_that_cannot_matter_take_no_memory():
    unmeasured = [gate(name, qubit) for qubit in range(1, 500) for name in ("H", "T", "H")]
    steps = gate(rotation(0.25), 0), *unmeasured, *chain(500), MeasureQubit(0, 0)
    result = run(schedule(900, *steps[:-400], steps[-1], bits=1))
    assert result == Distribution({"0": 0.75, "1": 0.25}, True, "qulacs")


def test_too_wide_is_refused_by_name(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_MPS_WORK", "0")
    steps = gate("H", 0), *chain(60), gate("T", 59), gate("H", 59)
    with pytest.raises(OverLimit, match=r"60 qubits.*QISREG_MAX_DENSE_QUBITS"):
        run(schedule(60, *steps))
    with pytest.raises(OverLimit, match=r"60 qubits.*QISREG_MAX_DENSE_QUBITS"):
        run(schedule(60, *steps), engine="qulacs")


@pytest.mark.parametrize("cells", [[[1, 1], [0, 1]], [[1, 0], [0, 1.1]], [[0, 0], [0, 0]]])
def test_a_matrix_that_is_not_unitary_is_refused(cells):
    with pytest.raises(Refused, match="gate odd is not unitary"):
        run(expand(linked(gate_of(np.array(cells, complex) + 1e-9, "odd"), circuit("odd 1"))))


@pytest.mark.parametrize("cell", [math.nan, math.inf, 1e200])
def test_a_matrix_out_of_range_is_refused(cell):
    for cells in ([[cell, 0], [0, 1]], [[cell, 1], [1, 1]]):
        with pytest.raises(Refused, match="not unitary"):
            run(schedule(1, gate(cells, 0)))


def test_six_digit_matrices():
    h, t = (np.round(GATES[name].matrix, 6) for name in "HT")
    assert run(schedule(50, gate(h, 0), *chain(50))).outcomes == {"0" * 50: 0.5, "1" * 50: 0.5}
    assert run(schedule(1, gate(t, 0), gate([[0, 0.999999], [1, 0]], 0))).engine == "bits"
    hadamard = gate(h, 0)
    many = schedule(1, gate(t, 0), *[hadamard] * 10_001)
    assert run(many) == Distribution({"0": 0.5, "1": 0.5}, True, "qulacs")


@pytest.mark.parametrize(("work", "engine"), [("60", "mps"), ("0", "stim")])
def test_six_digit_angles_are_clifford_only_as_a_last_resort(monkeypatch, work, engine):
    monkeypatch.setenv("QISREG_MAX_MPS_WORK", work)
    s = gate(np.diag([1, np.exp(1.570796j)]), 0)
    result = run(schedule(50, gate("H", 0), s, s, gate("H", 0), *chain(50), gate("H", 49)))
    assert (result.outcomes, result.engine) == ({"1" * 49 + "0": 0.5, "1" * 50: 0.5}, engine)
    assert result.exact == (engine == "mps")


def test_small_rotations_add_up():
    result = run(schedule(1, *[gate(rotation(math.sin(5e-6) ** 2), 0)] * 20_000))
    assert result.outcomes["1"] == pytest.approx(math.sin(0.1) ** 2)


@pytest.mark.parametrize("cells", [np.diag([1, 1, 1, 1j]), np.diag([1] * 7 + [-1])])
def test_gates_that_only_look_clifford(cells):
    qubits = range(len(cells).bit_length() - 1)
    layer = [gate("H", qubit) for qubit in qubits]
    item = schedule(len(qubits), *layer, gate(cells, *qubits), *layer)
    assert oracle.same_distribution(run(item).outcomes, expected(item))


def test_too_many_outcomes_are_sampled():
    item = schedule(200, *(gate("H", qubit) for qubit in range(200)))
    result = run(item, seed=5)
    assert (result.exact, result.shots, len(result.outcomes)) == (False, 4096, 4096)
    assert sum(bits.count("1") for bits in result.outcomes) / 4096 == pytest.approx(100, abs=1)
    assert result == run(item, seed=5) != run(item, seed=-5)
    assert run(item) == run(item)
    assert run(item, shots=3) != run(item, shots=3)


@pytest.mark.parametrize(
    ("setting", "value"),
    [("BRANCHES", 3), ("BRANCHES", 6), ("OUTCOMES", 5), ("OUTCOMES", 15), ("RESULT_BITS", 64)],
)
def test_turning_to_samples_midway_keeps_the_distribution(monkeypatch, setting, value):
    item = coin_flips(4, rotation(0.4))
    monkeypatch.setenv(f"QISREG_MAX_{setting}", str(value))
    monkeypatch.setenv("QISREG_DEFAULT_SHOTS", "100000")
    result = run(item, seed=3, engine="qulacs")
    assert result.exact == (setting == "RESULT_BITS")
    assert sum(result.outcomes.values()) == pytest.approx(1, abs=1e-9)
    assert oracle.same_distribution(result.outcomes, expected(item), 0.006)


def test_branches_are_run_again_when_there_is_no_room_for_copies(monkeypatch):
    item = coin_flips(5, rotation(0.4))
    monkeypatch.setenv("QISREG_MAX_DENSE_QUBITS", "1")
    assert oracle.same_distribution(run(item).outcomes, expected(item))


def test_a_thousand_random_measurements(monkeypatch):
    monkeypatch.setenv("QISREG_DEFAULT_SHOTS", "10")
    result = run(coin_flips(1200, rotation(0.25)), seed=1)
    assert (result.exact, list(result.outcomes.values())) == (False, [0.1] * 10)
    assert sum(bits.count("1") for bits in result.outcomes) / 10 == pytest.approx(300, abs=25)


def test_bad_requests(monkeypatch):
    item = schedule(40, *(gate("H", qubit) for qubit in range(40)))
    with pytest.raises(Refused, match="1 or more"):
        run(item, shots=0)
    with pytest.raises(OverLimit, match="QISREG_MAX_SHOTS"):
        run(item, shots=10**12)
    with pytest.raises(Refused, match="cannot run"):
        run(item, engine="bits")
    with pytest.raises(Refused, match="no engine"):
        run(item, engine="abacus")
    monkeypatch.setenv("QISREG_MAX_RESULT_BITS", "400")
    with pytest.raises(OverLimit, match="QISREG_MAX_RESULT_BITS"):
        run(item, shots=11, seed=1)


def test_the_thesis_instance_with_its_wrong_toffoli():
    program = load(corpus_source("qis-xml/qis.instance1.xml")).choose("two_plus_one").main()
    assert run(expand(program)).outcomes == {"010101": 1}


def test_a_run_that_is_out_of_time_names_its_limit(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_RUN_SECONDS", "0")
    with pytest.raises(OverLimit, match="QISREG_MAX_RUN_SECONDS"):
        run(expand(linked(circuit("H 1; T 1; H 1"))))
