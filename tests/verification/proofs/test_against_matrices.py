"""Each method of proof against plain matrices, on small random circuits with near misses."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from registry.model.circuits import Condition
from registry.model.claims.functions import read_function
from registry.model.claims.tables import read_table
from registry.model.schedule import Apply, BoundGate, MeasureQubit, Schedule, SetQubit
from registry.verification.checks.functions import STRAY, check_function, check_table
from registry.verification.proofs import boolean, path_runs
from registry.verification.proofs.superpositions import MAX_ERROR
from tests import oracle
from tests.circuits import circuit

WIDTH = 4
H = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
X = np.array([[0, 1], [1, 0]])


def shift(angle):
    return np.diag([1, np.exp(1j * angle)])


def tilt(angle):
    return H @ shift(angle) @ H


def controlled(matrix):
    whole = np.eye(2 * len(matrix), dtype=complex)
    whole[len(matrix) :, len(matrix) :] = matrix
    return whole


PERMUTATIONS = [X, controlled(X), controlled(controlled(X)), np.eye(4)[[0, 2, 1, 3]]]
PHASES = [shift(np.pi / 4), shift(np.pi / 2), controlled(shift(np.pi)), controlled(shift(0.3))]
MIXERS = [H, H, H, H, tilt(np.pi / 2), tilt(0.7), controlled(H)]


def gate(matrix, *qubits, when=()):
    return Apply(BoundGate(np.array(matrix, complex)), qubits, when)


def anywhere(rng, matrix):
    return gate(matrix, *rng.sample(range(WIDTH), len(matrix).bit_length() - 1))


def block(rng):
    """Steps that mostly take basis states to basis states."""
    a, b, c, _ = rng.sample(range(WIDTH), WIDTH)
    kind, measured = rng.randrange(8), (Condition((0,), 1),)
    if kind < 2:
        return [anywhere(rng, rng.choice(PERMUTATIONS + PHASES[:kind]))]
    if kind < 5:
        there = [anywhere(rng, rng.choice(MIXERS + PERMUTATIONS[:2] + PHASES)) for _ in range(6)]
        back = [gate(step.gate.matrix.conj().T, *step.qubits) for step in reversed(there)]
        return there + [anywhere(rng, rng.choice([X, shift(np.pi)]))] * (kind == 2) + back
    if kind == 5:
        there = [gate(H, a), gate(controlled(shift(np.pi / 2)), b, a), gate(H, b)]
        back = [gate(H, b), gate(controlled(shift(-np.pi / 2)), b, a), gate(H, a)]
        middle = [gate(controlled(shift(np.pi / 2)), c, a), gate(controlled(shift(np.pi)), c, b)]
        return there + middle + back
    a, b = rng.sample(range(WIDTH - 1), 2)
    spare = WIDTH - 1
    if kind == 6:
        return [
            gate(PERMUTATIONS[2], a, b, spare),
            gate(H, spare),
            MeasureQubit(spare, 0),
            gate(PHASES[2], a, b, when=measured),
            rng.choice([SetQubit(spare), gate(X, spare, when=measured)]),
        ]
    teleported = [gate(H, spare), gate(controlled(X), spare, a), MeasureQubit(a, 0)]
    return [
        *teleported,
        gate(X, spare, when=measured),
        SetQubit(a),
        gate(PERMUTATIONS[3], a, spare),
    ]


def near_miss(rng, steps):
    at, tiny = rng.randrange(len(steps)), 10 ** rng.uniform(-7, -2.5)
    extra = rng.choice(
        [
            [],
            [],
            [gate(tilt(tiny), qubit) for qubit in range(WIDTH)],
            [gate(tilt(tiny / 20), 0)] * 20,
            [anywhere(rng, controlled(controlled(tilt(tiny))))],
            [anywhere(rng, controlled(controlled(shift(tiny))))],
            [anywhere(rng, rng.choice(PHASES))],
            [MeasureQubit(rng.randrange(WIDTH), 1)],
            None,
        ]
    )
    return steps[:at] + (steps[at + 1 :] if extra is None else extra + steps[at:])


def kraus_operators(schedule):
    """For each branch, the amplitudes by output and by input. The last qubit starts at 0."""
    start = np.eye(2**WIDTH, dtype=complex)[:, ::2].reshape([2] * WIDTH + [-1])
    branches = [(start, (0, 0))]
    for step in schedule.instructions:
        branches = [after for branch in branches for after in oracle._step(step, *branch)]
    return np.array([state.reshape(2**WIDTH, -1) for state, _ in branches])


def assert_right(check, operators, images, has_garbage):
    """`images` has the claimed output for each input, without the last qubit if it is garbage."""
    count = len(images)
    ends = operators.reshape(len(operators), -1, 2 if has_garbage else 1, count)
    rests = np.array([ends[:, image, :, index].ravel() for index, image in enumerate(images)])
    wrong = ends.copy()
    wrong[:, images, :, range(count)] = 0
    strays = np.sqrt((np.abs(wrong) ** 2).sum((0, 1, 2)))
    if check.verdict == "failed":
        given, _, actual = check.data["counterexample"].values()
        assert strays[int(given[:-1], 2)] > STRAY / 2 ** (len(operators) > 1)
        assert np.abs(operators[:, int(actual, 2), int(given[:-1], 2)]).max() > 0
        return
    assert check.verdict == "passed"
    assert strays.max() <= check.data["bound"] + 1e-11 <= STRAY + 1e-11
    overlaps = rests.conj() @ rests.T
    fate = check.data["superpositions"]
    if fate in ("kept", "phases"):
        phases = np.exp(1j * np.angle(overlaps[0])) if fate == "phases" else np.ones(count)
        for index, image in enumerate(images):
            wrong[:, image, :, index] = (rests[index] - phases[index] * rests[0]).reshape(
                len(operators), -1
            )
        assert np.linalg.norm(wrong.reshape(-1, count), 2) <= 2 * MAX_ERROR
    if fate in ("phases", "spoilt"):
        overlap = overlaps[tuple(int(state[:-1], 2) for state in check.data["superposition"])]
        assert abs(np.angle(overlap)) > 1e-4 if fate == "phases" else abs(overlap) < 1 - 1e-9


def trial(seed):
    rng = random.Random(seed)
    steps = near_miss(rng, [step for _ in range(rng.randint(1, 3)) for step in block(rng)])
    schedule, has_garbage = Schedule(WIDTH, WIDTH, 2, tuple(steps)), rng.random() < 0.3
    operators, outputs = kraus_operators(schedule), WIDTH - has_garbage
    chances = (np.abs(operators) ** 2).sum(0).reshape(2**outputs, -1, 2 ** (WIDTH - 1)).sum(1)
    images, item = chances.argmax(0), circuit("X 1", WIDTH)
    if rng.random() < 0.1:
        images[rng.randrange(len(images))] ^= 1
    head = f"garbage [{WIDTH}]; " if has_garbage else ""
    if seed % 3:
        cases = " : ".join(f"[3..1] == {index} ? {image}" for index, image in enumerate(images))
        function = read_function(f"{head}[{outputs}..1] = {cases} : 0", item)
        check = check_function(function, schedule)
    else:
        rows = ", ".join(f"{n:03b} -> {image:0{outputs}b}" for n, image in enumerate(images))
        check = check_table(read_table(f"{head}[1..3] -> [1..{outputs}]: {rows}", item), schedule)
    assert_right(check, operators, images, has_garbage)
    return check


@pytest.mark.parametrize("algebra", [boolean.DIAGRAMS, boolean.EXHAUSTIVE, boolean.POLYNOMIALS])
def test_every_verdict_agrees_with_the_matrices(algebra, monkeypatch):
    first = 0
    if algebra != boolean.DIAGRAMS:
        first = 1000
        monkeypatch.setenv("QISREG_MAX_DIAGRAM_NODES", "0")
    if algebra == boolean.POLYNOMIALS:
        first = 2000
        monkeypatch.setenv("QISREG_MAX_EXHAUSTIVE_WORK", "0")
    checks = [trial(seed) for seed in range(first, first + 120)]
    proofs = Counter(check.method for check in checks if check.verdict == "passed")
    assert proofs[algebra] and proofs[f"path sum, {algebra}"] > 10
    fates = {check.data.get("superpositions") for check in checks}
    assert fates >= {"kept", "phases", "spoilt", None}


def test_a_run_by_paths_agrees_with_the_matrices(monkeypatch):
    monkeypatch.setattr(path_runs, "_NARROW", 0)
    monkeypatch.setattr(path_runs, "_FEW_MEASUREMENTS", -1)
    runs = 0
    for rng in map(random.Random, range(60)):
        steps = [anywhere(rng, rng.choice([H, X])) for _ in range(3)] + block(rng) + block(rng)
        schedule = Schedule(WIDTH, WIDTH, 2, tuple(near_miss(rng, steps)))
        if result := path_runs.run_by_paths(schedule):
            chances = (np.abs(kraus_operators(schedule)[:, :, 0]) ** 2).sum(0)
            wanted = {f"{index:04b}": chance for index, chance in enumerate(chances)}
            assert result.exact and oracle.same_distribution(result.outcomes, wanted)
            runs += 1
    assert runs > 10


def test_small_tilts_add_up():
    claim = read_function("[1] = [1]", circuit("X 1"))
    once = Schedule(1, 1, 0, (gate(tilt(1e-5), 0),))
    assert check_function(claim, once).data["bound"] >= 4.99e-6
    assert (
        check_function(claim, replace(once, instructions=once.instructions * 50)).verdict
        == "failed"
    )
