"""Each method against plain operator norms, on near misses above all."""

import random
from dataclasses import replace

import numpy as np
import pytest

from registry.model.circuits import (
    BitRegister,
    Condition,
    Measurement,
    Operation,
    Reset,
    on,
)
from registry.model.matrices import gate_of
from registry.verification import compare
from registry.verification.equivalence import dense, reduction
from registry.verification.equivalence.cancellation import by_cancellation, peeled, without_shared
from registry.verification.equivalence.clifford import by_tableaus
from registry.verification.equivalence.methods import decide
from registry.verification.equivalence.reversible import by_bits
from registry.verification.equivalence.sparse import by_sparse_states
from registry.verification.equivalence.trajectories import by_trajectories
from registry.verification.equivalence.zx import by_zx
from tests import oracle
from tests.circuits import CLIFFORD, REVERSIBLE, linked
from tests.verification.equivalence.judge import operator_distance, pair_of, witnessed_distance
from tests.verification.items import call, core, of

FAMILIES = {
    "reversible": REVERSIBLE,
    "clifford": CLIFFORD,
    "any": ("H", "T", "C-NOT", "SWAP", "TOFFOLI", "C-T", "RX", "RZ"),
}
IDENTITIES = {
    "C-NOT": [("H", 1), ("C-Z", 0, 1), ("H", 1)],
    "SWAP": [("C-NOT", 0, 1), ("C-NOT", 1, 0), ("C-NOT", 0, 1)],
    "FREDKIN": [("C-NOT", 2, 1), ("TOFFOLI", 0, 1, 2), ("C-NOT", 2, 1)],
    "Z": [("S", 0), ("S", 0)],
}


def by_window(limit, then=lambda rest: None):
    def method(pair):
        proof, rest = reduction.by_window(reduction.merged(pair), limit)
        return proof or then(rest.trimmed())

    return method


METHODS = {
    "all": decide,
    "matrix": dense.by_matrix,
    "columns": dense.by_columns,
    "random states": dense.by_random_states,
    "bits": by_bits,
    "tableau": by_tableaus,
    "cancellation": by_cancellation,
    "core": lambda pair: dense.by_matrix(without_shared(pair).trimmed()),
    "sparse": by_sparse_states,
    "dyadic": by_zx,
    "runs": by_trajectories,
    "peeled": lambda pair: by_sparse_states(peeled(pair.miter()).trimmed()),
    "window": by_window(12, lambda rest: by_sparse_states(reduction.in_eigenbasis(rest.miter()))),
    "stuck window": by_window(4, dense.by_matrix),
}


def random_gates(rng, names, size, count):
    for name in rng.choices([n for n in names if core(n).item.size <= size], k=count):
        qubits = rng.sample(range(1, size + 1), core(name).item.size)
        yield call(name, *qubits, arguments=(repr(rng.uniform(-3, 3)),) * name.startswith("R"))


def rewritten(rng, operations, keeps_bits=False):
    for operation in operations:
        name = getattr(operation.action, "id", None)
        if name in IDENTITIES and rng.random() < 0.7 and not (keeps_bits and name == "C-NOT"):
            for part, *places in IDENTITIES[name]:
                qubits = [operation.qubits[place] for place in places]
                yield replace(call(part, *qubits), conditions=operation.conditions)
        else:
            yield operation


def near_miss(rng, size):
    """Gates, and the items that they need, at about the allowance from the identity or far off."""
    angle = rng.choice([0, 1e-7, 2e-6, 6e-6, 1.5e-5, 3e-5, 1e-4, 0.3]) * rng.uniform(1, 1.5)
    kind = rng.choice(["RZ", "RX", "phase", "amplitude", "gate", "gate"])
    if kind in ("RZ", "RX"):
        return [call(kind, q, arguments=(repr(angle),)) for q in range(1, size + 1)], []
    if kind == "gate":
        return list(random_gates(rng, CLIFFORD, size, 1)), []
    matrix, (a, b) = np.eye(2**size, dtype=complex), rng.sample(range(2**size), 2)
    if kind == "phase":
        matrix[a, a] = np.exp(1j * angle)
    else:
        matrix[[a, a, b, b], [a, b, a, b]] = (
            np.cos(angle),
            -np.sin(angle),
            np.sin(angle),
            np.cos(angle),
        )
    return [call("MISS", *range(1, size + 1))], [gate_of(matrix, "MISS")]


def measuring(item):
    size = item.item.size
    final = of(size, *(Operation(Measurement((q,)), on([q])) for q in range(1, size + 1)))
    steps, bits = item.item.steps + final.steps, (BitRegister("c", size),)
    return replace(item, item=replace(item.item, steps=steps, bit_registers=bits))


def near_pairs(family, count):
    rng = random.Random(family)
    for _ in range(count):
        size = rng.randint(2, 4)
        gates = list(random_gates(rng, FAMILIES[family], size, rng.randint(1, 12)))
        others = list(rewritten(rng, gates, family == "reversible"))
        miss, items = near_miss(rng, size)
        place = rng.randint(0, len(others))
        others[place:place] = miss
        yield linked(of(size, *gates)), linked(*items, of(size, *others))


@pytest.mark.parametrize("family", FAMILIES)
def test_no_method_passes_past_its_bound_or_fails_without_a_true_witness(family):
    seen = set()
    for left, right in near_pairs(family, 40):
        distance = operator_distance(oracle.unitary(left), oracle.unitary(right))
        for name, method in METHODS.items():
            pair = pair_of(left, right)
            check = method(pair)
            verdict = check.verdict if check else "unverified"
            seen.add((name, verdict))
            if verdict == "passed":
                assert distance - 1e-12 <= check.data["bound"] <= pair.allowance, name
            elif verdict == "failed":
                assert distance > pair.allowance, name
                if name in ("all", "tableau", "window") or distance < 1e-3:
                    assert witnessed_distance(check, left, right) > pair.allowance, name
            else:
                assert name not in ("all", "matrix"), distance
    expected = {"matrix", "columns", "window", "stuck window", "core"}
    expected |= {"reversible": {"bits"}, "clifford": {"tableau"}, "any": set()}[family]
    assert {(name, v) for name in expected for v in ("passed", "failed")} <= seen


@pytest.mark.parametrize("family", FAMILIES)
def test_a_final_measurement_hides_phases_and_nothing_else(family):
    verdicts = set()
    for left, right in near_pairs(family, 15):
        product = oracle.unitary(left) @ oracle.unitary(right).conj().T
        leak = product - np.diag(np.diag(product))
        least, most = np.linalg.norm(leak, axis=0).max(), np.linalg.norm(leak, 2)
        for name, method in METHODS.items():
            pair = pair_of(measuring(left), measuring(right))
            check = method(pair)
            verdicts.add(check and check.verdict)
            if check and check.verdict == "passed":
                assert least - 1e-12 <= check.data["bound"] <= pair.allowance, name
            elif check and check.verdict == "failed":
                assert most > pair.allowance / 2, name
                assert witnessed_distance(check, left, right, measured=True) > pair.allowance, name
    assert {"passed", "failed"} <= verdicts


def dynamic_operations(rng, size, bits, count):
    for gate in random_gates(rng, FAMILIES["any"], size, count):
        qubit, tested = rng.randint(1, size), rng.sample(range(1, bits + 1), rng.randint(1, bits))
        condition = Condition(tuple(tested), rng.getrandbits(len(tested)), rng.random() < 0.3)
        measure = Operation(Measurement((rng.randint(1, bits),)), on([qubit]))
        operation = rng.choice(
            [gate, gate, gate, measure, measure, Operation(Reset(), on([qubit]))]
        )
        yield replace(operation, conditions=(condition,)) if rng.random() < 0.35 else operation


def test_circuits_that_measure_reset_and_branch_agree_with_their_choi_matrices():
    rng, verdicts = random.Random(1), []
    for _ in range(120):
        size, bits = rng.randint(1, 3), rng.randint(1, 3)
        first = [call("H", 1), Operation(Measurement((1,)), on([1]))]
        gates = first + list(dynamic_operations(rng, size, bits, rng.randint(1, 7)))
        others = list(rewritten(rng, gates))
        if rng.random() < 0.7:
            others.insert(rng.randint(0, len(others)), *dynamic_operations(rng, size, bits, 1))
        # No qubit ends measured, so each is compared in its own place.
        last = [call("RX", q, arguments=("1",)) for q in range(1, size + 1)]
        left, right = (
            linked(of(size, *each, *last, bit_registers=(BitRegister("c", bits),)))
            for each in (gates, others)
        )
        one, other = oracle.instrument(left), oracle.instrument(right)
        gap = max(np.abs(one.get(key, 0) - other.get(key, 0)).max() for key in {*one, *other})
        expected = "passed" if gap < 1e-9 else "failed"
        verdicts.append(expected)
        assert compare(left, right).verdict == expected
        for name, method in METHODS.items():
            check = method(pair_of(left, right))
            assert check is None or check.verdict in (expected, "unverified"), name
    assert min(verdicts.count("passed"), verdicts.count("failed")) > 30


@pytest.mark.parametrize("seed", range(8))
def test_wide_pairs_that_differ_by_construction_are_refuted(seed):
    rng, size = random.Random(seed), 40
    gates = list(random_gates(rng, FAMILIES["any"], size, 300))
    others = list(rewritten(rng, gates))
    assert compare(linked(of(size, *gates)), linked(of(size, *others))).verdict == "passed"
    # Each of these is within the allowance. Together they are eight times past it.
    tiny = [call(("RZ", "RX")[seed % 2], q, arguments=("pi/2**19",)) for q in range(1, size + 1)]
    place = (0, len(others))[seed // 2 % 2] if seed < 4 else rng.randrange(len(others))
    others[place:place] = tiny if seed < 4 else [call("C-T", *rng.sample(range(1, size + 1), 2))]
    assert compare(linked(of(size, *gates)), linked(of(size, *others))).verdict == "failed"
