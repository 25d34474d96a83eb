"""Path sums and ZX rewriting against plain norms, and on wide pairs that nothing else proves."""

import math
import random
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import stim

from registry.model.matrices import TOLERANCE, gate_matrix
from registry.model.schedule import Apply, BoundGate
from registry.verification.equivalence import zx
from registry.verification.equivalence.channels import Channel, inverted
from registry.verification.equivalence.dyadic import TURN, DyadicGate, as_dyadic
from registry.verification.equivalence.pairs import Pair
from registry.verification.equivalence.zx import PATH_SUMS, QCEC_SECONDS, ZX, by_path_sums, by_zx
from registry.verification.equivalence.zx_checker import reduces_to_identity
from tests import oracle
from tests.verification.equivalence.judge import operator_distance, pair_of
from tests.verification.items import core, made, toffoli

PI = math.pi
NAMES = ("H", "H", "T", "S", "X", "SQRT-NOT", "C-NOT", "C-NOT", "C-Z", "C-T", "SWAP", "TOFFOLI")
IDENTITIES = {
    "X": "H 0; S 0; S 0; H 0",
    "SQRT-NOT": "H 0; S 0; H 0",
    "C-NOT": "H 1; C-Z 0 1; H 1",
    "SWAP": "C-NOT 0 1; C-NOT 1 0; C-NOT 0 1",
    "TOFFOLI": toffoli(0, 1, 2),
}


@cache
def bound(name, *angles):
    return BoundGate(gate_matrix(core(name).item, angles))


def gate(name, *wires, angles=()):
    return Apply(bound(name, *angles), wires)


def gates_of(text, wires=range(99)):
    steps = []
    for name, *places in map(str.split, text.split(";")):
        step = gate(name.rstrip("'"), *(wires[int(place)] for place in places))
        steps += inverted([step]) if name.endswith("'") else [step]
    return steps


def pair_from(width, left, right, inputs=None, size=None, measured=()):
    inputs = inputs or [range(width)] * 2
    sides = (
        Channel("side", size or width, width, tuple(starts), tuple(steps))
        for starts, steps in zip(inputs, (left, right), strict=True)
    )
    return Pair(*sides, TOLERANCE, "?" * len(inputs[0]), frozenset(measured))


def isometry(channel):
    count = len(channel.inputs)
    tensor = np.zeros([2] * channel.width + [2**count], complex)
    for column in range(2**count):
        bits = dict(zip(channel.inputs, map(int, f"{column:0{count}b}"), strict=True))
        tensor[(*(bits.get(wire, 0) for wire in range(channel.width)), column)] = 1
    for step in channel.gates:
        tensor = oracle.apply(step.gate.matrix, step.qubits, tensor)
    return tensor.reshape(2**channel.size, -1, 2**count)


def least_distance(pair):
    """The distance of unitaries. Else half that of the Choi states, cell by cell: never more."""
    left, right = map(isometry, pair.sides)
    if pair.is_unitary and not pair.measured:
        return operator_distance(left[:, 0], right[:, 0])
    first, second = (np.einsum("oei,pek->oipk", side, side.conj()) for side in (left, right))
    seen = np.arange(len(left)) & sum(1 << pair.left.size - 1 - wire for wire in pair.measured)
    difference = (first - second) * (seen[:, None] == seen)[:, None, :, None] / left.shape[2]
    return np.linalg.norm(difference) / 2


def near_miss(rng, width):
    tiny = rng.choice([PI / 2**30, PI / 2**27, PI / 2**20, 3 * PI / 2**18, 1e-7, 4e-6, 9e-6])
    wires = rng.sample(range(width), width)
    return rng.choice(
        [
            [gate(rng.choice(["RZ", "RX"]), wire, angles=[tiny]) for wire in wires],
            [gate("RZ", wires[0], angles=[PI / 2 + tiny]), *gates_of("S' 0", wires)],
            [gate("C-P", *wires[:2], angles=[tiny])],
            gates_of(rng.choice(["CCZ 0 1 2", "T 0", "H 0", "SWAP 0 1", "C-NOT 0 1"]), wires),
        ]
    )


def near_pair(rng, kind):
    width = rng.randint(3, 4)
    size = width - rng.randint(1, 2) if "environment" in kind else width
    count = width - rng.randint(1, 2) if "zeros" in kind else width
    measured = rng.sample(range(size), rng.randint(1, size)) if "measured" in kind else []
    order = rng.sample(range(width), width)
    left, right = [], []
    for name in rng.choices(NAMES, k=rng.randint(1, 10)):
        among = range(size) if size > 2 and rng.random() < 0.7 else range(width)
        left.append(step := gate(name, *rng.sample(among, core(name).item.size)))
        right += gates_of(IDENTITIES[name], step.qubits) if name in IDENTITIES else [step]
    # What follows is no difference, for a pair of this kind.
    right[:0] = [gate("C-NOT", wire, order[0]) for wire in order[count:] if rng.random() < 0.5]
    right += [gate("T", wire) for wire in measured if rng.random() < 0.5]
    right += [gate("H", wire) for wire in range(size, width) if rng.random() < 0.5]
    swapped = order.copy()
    for _ in range(rng.randint(0, 2)):
        a, b = rng.sample(range(width), 2)
        right.insert(0, gate("SWAP", swapped[a], swapped[b]))
        swapped[a], swapped[b] = swapped[b], swapped[a]
    if rng.random() < 0.6:
        place = rng.randint(0, len(right))
        right[place:place] = near_miss(rng, width)
    return pair_from(width, left, right, (order[:count], swapped[:count]), size, measured)


KINDS = ["", "measured", "zeros", "environment", "zeros environment", "zeros environment measured"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", [PATH_SUMS, ZX])
def test_no_pair_is_passed_past_its_bound(kind, method, monkeypatch, capfd):
    if method == ZX:
        monkeypatch.setattr(zx, "_by_overlaps", lambda *_: None)
    rng, seen = random.Random(kind), Counter()
    for _ in range(50):
        pair = near_pair(rng, kind)
        check, distance = (by_zx if method == ZX else by_path_sums)(pair), least_distance(pair)
        if check:
            assert (check.verdict, check.method) == ("passed", method)
            assert distance - 1e-12 <= check.data["bound"] <= pair.allowance
        seen[bool(check), distance < 1e-12] += 1
    assert seen[False, False] >= 5
    assert seen[True, True] > (3 * seen[False, True] if method == PATH_SUMS or not kind else 0)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "name",
    [
        "Y",
        "RX",
        "RY",
        "U2",
        "U",
        "C-H",
        "C-RY",
        "C-P",
        "RZZ",
        "ECR",
        "RXX",
        "RZX",
        "ISWAP",
        "RCCX",
        "FREDKIN",
        "C3SX",
        "C4X",
    ],
)
def test_gates_are_known_by_their_matrices(name):
    item, rng = core(name).item, random.Random(name)
    for _ in range(8 if item.parameters else 1):
        angles = [rng.randint(-8, 8) * PI / 4 for _ in item.parameters]
        step = gate(name, *range(item.size), angles=angles)
        turned = Apply(BoundGate(step.gate.matrix * np.exp(0.3j * (item.size == 1))), step.qubits)
        assert as_dyadic([turned]).error == 0
        assert by_path_sums(pair_from(item.size, [step], [turned])).data["bound"] == 0


def test_other_angles_are_left_to_other_methods():
    steps = [gate("RZ", 0, angles=[0.3])]
    assert by_zx(pair_from(1, steps, steps)) is None


def test_what_it_takes_to_make_angles_exact_is_summed():
    def pair(count):
        rounded = [gate("P", wire, angles=[0.785398]) for wire in range(count)]
        return pair_from(count, rounded, [gate("T", wire) for wire in range(count)])

    assert by_zx(pair(100)).data["bound"] == pytest.approx(100 * (PI / 4 - 0.785398) / 2, 1e-3)
    assert by_zx(pair(200)) is None


@pytest.mark.parametrize("angle", [1, 3, -1, TURN // 4 + 1, TURN // 2 - 1])
def test_the_checker_rounds_no_angle(angle):
    def phases(*angles):
        return [DyadicGate("phase", (0,), each) for each in angles]

    assert not reduces_to_identity(phases(angle), QCEC_SECONDS)
    assert not reduces_to_identity(phases(angle, 1 - angle), QCEC_SECONDS)
    assert reduces_to_identity(phases(angle, angle, -2 * angle), QCEC_SECONDS)


@pytest.mark.parametrize("text", ["H 1", "X 1", "H 1; T 1; H 1", "C-NOT 0 1", "SWAP 0 1"])
def test_an_ancilla_that_is_not_returned_is_not_postselected(text):
    assert by_zx(pair_from(2, gates_of(text), [], ([0], [0]))) is None
    discarded = by_zx(pair_from(2, gates_of(text), [], ([0], [0]), size=1))
    assert bool(discarded) == ("0" not in text)


def test_bits_that_steer_may_not_depend_on_the_input():
    def steering(text, right, measured=()):
        pair = pair_from(2, gates_of(text), [], ([0], [0]), 1, measured)
        return replace(pair, left=replace(pair.left, steering=1), right=right)

    plain = Channel("plain", 1, 1, (0,), ())
    assert by_zx(steering("H 1", plain))
    assert by_zx(steering("C-NOT 0 1", plain, measured=[0])) is None
    assert by_zx(steering("C-NOT 0 1", Channel("same", 1, 2, (0,), (gate("C-NOT", 0, 1),)))) is None


def made_anew(size, count):
    """A random circuit, and the same as rotations about Paulis and then one Clifford circuit."""
    rng, clifford, first, second = random.Random(size), stim.Tableau(size), [], []
    for name in rng.choices(["H", "S", "T", "C-NOT", "C-NOT"], k=count):
        wires = rng.sample(range(size), core(name).item.size)
        first.append(" ".join([name, *(str(wire + 1) for wire in wires)]))
        if name != "T":
            clifford.append(stim.Tableau.from_named_gate(name.replace("-", "")), wires)
            continue
        pauli = clifford.inverse().z_output(wires[0])
        *others, last = (wire + 1 for wire in pauli.pauli_indices())
        into = [f"S' {wire + 1}" for wire in pauli.pauli_indices("Y")]
        into += [f"H {wire + 1}" for wire in pauli.pauli_indices("XY")]
        into += [f"C-NOT {wire} {last}" for wire in others]
        turn = f"T {last}" if pauli.sign == 1 else f"T' {last}"
        second += [*into, turn, *(step.replace("'", "") for step in reversed(into))]
    for step in clifford.to_circuit():
        name = {"CX": "C-NOT"}.get(step.name, step.name)
        for group in step.target_groups():
            second.append(" ".join([name, *(str(target.value + 1) for target in group)]))
    return made(";".join(first), size), made(";".join(second), size)


def test_a_wide_circuit_that_was_made_anew_is_proved_by_rewriting():
    check = by_zx(pair_of(*made_anew(30, 400)))
    assert (check.verdict, check.method, check.data["bound"]) == ("passed", ZX, 0)


def test_a_limit_is_named_as_one(monkeypatch):
    pair = pair_from(3, gates_of("TOFFOLI 0 1 2"), [])
    assert by_zx(pair) is None
    monkeypatch.setenv(QCEC_SECONDS.name, "1e-9")
    doubt = by_zx(pair)
    assert doubt.verdict == "unverified"
    assert "out of time" in doubt.detail
    assert QCEC_SECONDS.name in doubt.detail
    monkeypatch.setenv(QCEC_SECONDS.name, "0")
    assert by_zx(pair_from(1, [], [])) is None


def products(size):
    """Adds each of `size` products of a sum of bits and another bit to a sum of targets."""
    rng, plain, folded = random.Random(size), [], []
    for _ in range(size):
        *sources, factor = rng.sample(range(1, size // 2 + 1), 5)
        targets = rng.sample(range(size // 2 + 1, size + 1), 3)
        plain += [f"TOFFOLI {a} {factor} {c}" for a in sources for c in targets]
        sums = [f"C-NOT {a} {sources[0]}" for a in sources[1:]]
        sums += [f"C-NOT {targets[0]} {c}" for c in targets[1:]]
        folded += [*sums, toffoli(sources[0], factor, targets[0]), *sums]
    rng.shuffle(plain)
    return plain, folded


def test_wide_arithmetic_with_fewer_t_gates_is_proved_by_path_sums():
    plain, folded = products(40)
    left, right = (made(";".join(side), 40) for side in (plain, folded))
    check = by_zx(pair_of(left, right))
    assert (check.verdict, check.method, check.data["bound"]) == ("passed", PATH_SUMS, 0)
    assert by_path_sums(pair_of(made(";".join(plain[1:]), 40), right)) is None


def test_wide_pairs_may_rely_on_zeros_and_on_measurement():
    plain, folded = (gates_of(";".join(side)) for side in products(40))
    # Wire 0 starts at 0, so it can hold a product for a while.
    through_ancilla = gates_of("TOFFOLI 1 2 0; S 0; TOFFOLI 1 2 0")
    inputs = [range(1, 41)] * 2
    left, right = plain + gates_of("C-S 1 2"), folded + through_ancilla
    assert by_path_sums(pair_from(41, left, right, inputs))
    assert not by_path_sums(pair_from(41, left, right))
    assert not by_path_sums(pair_from(41, left, right[:-1], inputs))
    assert by_path_sums(pair_from(41, plain, right, inputs, measured=[1, 2]))
    assert not by_path_sums(pair_from(41, plain, right, inputs, measured=[1]))
