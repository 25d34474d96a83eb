"""Declared garbage, against truth tables that plain matrices give."""

import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from registry import formats
from registry.formats.source import Source
from registry.linking.assembly import load
from registry.model.circuits import Ancilla, Layout
from registry.model.claims import claim_problems, parse_claim
from registry.verification import compare
from registry.verification.equivalence import dense
from tests import oracle
from tests.circuits import circuit, select
from tests.verification.items import adder_text, made, toffoli, tried


def declared(text, size, ancillas=None, garbage=(), **fields):
    starts = tuple(Ancilla(qubit, bool(value)) for qubit, value in sorted((ancillas or {}).items()))
    return made(text, size, ancillas=starts, garbage=tuple(sorted(garbage)), **fields)


def truth_table(linked):
    item, matrix = linked.item, oracle.unitary(linked)
    fixed = {ancilla.qubit: str(int(ancilla.value)) for ancilla in item.ancillas}
    qubits, rows = range(1, item.size + 1), {}
    for given in product("01", repeat=item.size - len(fixed)):
        free = iter(given)
        start = int("".join(fixed.get(qubit) or next(free) for qubit in qubits), 2)
        ends = (f"{end:0{item.size}b}" for end in np.flatnonzero(np.abs(matrix[:, start]) > 1e-9))
        kept = {"".join(end[q - 1] for q in qubits if q not in item.garbage) for end in ends}
        (rows["".join(given)],) = kept
    return rows


def random_function(rng, inputs, outputs, quantum):
    size = max(inputs, outputs + 1) + rng.randrange(2)
    qubits = range(1, size + 1)
    gates = []
    for _ in range(rng.randrange(1, 4)):
        chosen = rng.sample(qubits, rng.randint(1, min(3, size)))
        name = ("X", "C-NOT", "TOFFOLI")[len(chosen) - 1]
        is_expanded = quantum and len(chosen) == 3
        gates.append(toffoli(*chosen) if is_expanded else " ".join([name, *map(str, chosen)]))
    garbage = rng.sample(qubits, size - outputs)
    gates += [f"H {garbage[0]}", f"T {rng.choice(qubits)}"] if quantum else []
    ancillas = {qubit: rng.randrange(2) for qubit in rng.sample(qubits, size - inputs)}
    return declared(";".join(gates), size, ancillas, garbage)


@pytest.mark.parametrize("kind", ["bits", "dense", "side by side"])
def test_verdicts_are_those_of_the_truth_tables(kind, monkeypatch):
    if kind == "side by side":
        monkeypatch.setattr(dense, "MAX_CELL_BITS", 0)
    rng, seen = random.Random(kind), set()
    for _ in range(120):
        inputs, outputs = rng.randint(1, 3), rng.randint(1, 2)
        left, right = (random_function(rng, inputs, outputs, kind != "bits") for _ in range(2))
        check, tables = compare(left, right), [truth_table(left), truth_table(right)]
        assert check.assurance == ("proved" if tables[0] == tables[1] else "refuted")
        seen.add(check.verdict)
        if witness := check.data.get("counterexample"):
            given = witness["input"]
            if len(given) > inputs:
                fixed = {ancilla.qubit for ancilla in left.item.ancillas}
                given = "".join(bit for n, bit in enumerate(given, 1) if n not in fixed)
            assert [witness["actual"], witness["expected"]] == [table[given] for table in tables]
    assert seen == {"passed", "failed"}


def test_widths_and_constants_may_differ():
    conjunction = declared("TOFFOLI 1 2 3", 3, {3: 0}, [1, 2])
    wider = declared("TOFFOLI 3 4 1; X 1; C-NOT 1 2", 4, {1: 1, 2: 0}, [1, 3, 4])
    check = compare(conjunction, wider)
    assert check.assurance == "proved"
    assert "as Boolean functions from 2 inputs to 1 kept output" in check.detail


def test_one_circuits_declarations_hold_for_another_of_its_width():
    messy = declared("TOFFOLI 1 2 3; C-NOT 3 1", 3, {3: 0}, [1])
    assert compare(messy, made("TOFFOLI 1 2 3")).assurance == "proved"
    assert compare(made("TOFFOLI 1 2 3; C-NOT 3 2"), messy).verdict == "failed"


def test_functions_of_other_shapes_differ():
    one, other = declared("C-NOT 1 2", 3, garbage=[1]), declared("C-NOT 1 2", 3, garbage=[1, 3])
    assert "has 3 inputs and 2 kept outputs but" in compare(one, other).detail
    assert compare(one, other).verdict == "failed"


def test_nothing_but_garbage_proves_nothing():
    one, other = (declared(text, 2, garbage=[1, 2]) for text in ("X 1", "C-NOT 1 2"))
    assert compare(one, other).assurance == "undecided"


@pytest.mark.parametrize("size", [2, 30])
def test_equal_chances_do_not_make_circuits_equal_that_are_no_functions(size):
    plain, turned, messy = (
        declared(text, size, garbage=[2]) for text in ("H 1", "H 1; Z 1", "H 1; H 2; T 2")
    )
    assert compare(plain, turned).verdict == "failed"
    assert "as quantum operations" in compare(plain, turned).detail
    assert compare(plain, messy).verdict != "failed"


def test_wide_clifford_t_adders_with_other_garbage():
    width = 12
    garbage, ancillas = range(1, 3 * width, 3), dict.fromkeys(range(3, 3 * width + 1, 3), 0)
    plain = declared(adder_text(width), 3 * width, ancillas, garbage)
    text = f"{adder_text(width, clifford_t=True)}; H 1; C-NOT 2 4"
    assert compare(plain, declared(text, 3 * width, ancillas, garbage)).assurance == "proved"
    broken = declared(f"TOFFOLI 7 10 5; {text}", 3 * width, ancillas, garbage)
    assert compare(plain, broken).verdict == "failed"


def test_garbage_is_where_a_qubit_ends():
    routed = declared("C-NOT 1 2; SWAP 1 2; X 2", 2, garbage=[2], layout=Layout((1, 2), (2, 1)))
    assert compare(routed, declared("C-NOT 1 2", 2, garbage=[1])).assurance == "proved"
    assert tried(routed, "[2] ^= [1]").assurance == "proved"


def test_a_claim_need_not_mention_garbage_but_may():
    item = declared("TOFFOLI 1 2 3; X 1", 3, {3: 0}, [1])
    assert tried(item, "[3] = [1] & [2]").assurance == "proved"
    assert tried(item, "[1, 2] -> [3]: 11 -> 1, 10 -> 0").assurance == "proved"
    assert tried(item, "[3] = [1] & [2]; [1] = [1] ^ 1").assurance == "proved"
    assert tried(item, "[3] = [1] & [2]; [1] = [1]").assurance == "refuted"
    assert tried(item, "110 -> 111").assurance == "refuted"
    nothing = replace(item.item, garbage=(1, 2, 3))
    assert "says nothing" in claim_problems(parse_claim("input a = [1]"), nothing)[0]


@pytest.mark.parametrize("name", ["qis-xml", "qis-xml-1.0", "qasm2", "qasm3"])
def test_garbage_survives_an_export(name):
    chosen = select(circuit("TOFFOLI 1 2 3", garbage=(1, 3), ancillas=(Ancilla(3),)))
    again = load(Source("again", formats.write(chosen, name).encode())).main().item
    assert (again.garbage, again.ancillas) == ((1, 3), (Ancilla(3),))


def test_an_export_that_loses_garbage_says_so():
    chosen = select(circuit("TOFFOLI 1 2 3", garbage=(1, 3)))
    (warning,) = formats.export_warnings(chosen, "qqcs")
    assert "garbage: qubit(s) 1 3" in warning


def qasm(size, body, *declarations):
    comments = "".join(f"// {each}\n" for each in declarations)
    text = f'OPENQASM 3; include "stdgates.inc";\n{comments}qubit[{size}] q; {body}'
    return load(Source("main.qasm", text.encode())).main()


@pytest.mark.parametrize(("body", "expected"), [("", "passed"), ("x q[0];", "failed")])
def test_a_reset_clears_an_ancilla_at_one_that_is_outside_the_layout(body, expected):
    routed = qasm(2, "reset q[1]; cx q[1], q[0];", "i 0 1", "o 0", "qisreg ancillas 1=1")
    assert compare(routed, qasm(1, body)).verdict == expected


def test_wide_circuits_need_no_input():
    size = 24
    ancillas = dict.fromkeys(range(1, size + 1), 0)
    one = declared("H 1; X 2", size, ancillas, [1])
    same, other = (declared(text, size, {**ancillas, 2: 1}, [1]) for text in ("H 1", "H 1; X 3"))
    assert compare(one, same).assurance == "proved"
    assert compare(one, other).data["counterexample"]["input"] == "0" * size


def test_bits_in_another_order_than_the_qubits_are_not_left_aside():
    item = declared("X 1", 3, garbage=[3])
    straight, crossed = (
        qasm(3, f"bit[2] c; x q[0]; c[{first}] = measure q[0]; c[{1 - first}] = measure q[1];")
        for first in (0, 1)
    )
    assert compare(item, straight).assurance == "proved"
    assert compare(item, crossed).assurance == "undecided"
