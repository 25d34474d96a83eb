import json
import random
import re
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harvesters.genadder import adder
from registry.model.circuits import (
    BitRegister,
    Equivalence,
    Map,
    Measurement,
    Operation,
    Reset,
    on,
)
from registry.model.gates import Parameter
from registry.model.identity import Reference
from registry.model.matrices import gate_of
from registry.verification import compare, matches, run_checks
from registry.verification.equivalence.dense import by_random_states
from tests import oracle
from tests.circuits import CLIFFORD, CORE, REVERSIBLE, circuit, circuits, linked
from tests.verification.equivalence.judge import pair_of
from tests.verification.equivalence.test_soundness import METHODS
from tests.verification.items import adder_text, call, core, made, of, toffoli


def verdict(left, right):
    there, back = compare(left, right), compare(right, left)
    json.dumps(asdict(there), allow_nan=False)
    assert there.verdict == back.verdict
    assert "fault in the verifier" not in there.detail
    return there.verdict


def scrambler(size, length, gates=("H", "T", "C-NOT")):
    rng = random.Random(size)
    names = rng.choices(gates, k=length)
    wires = [rng.sample(range(1, size + 1), core(name).item.size) for name in names]
    return ";".join(" ".join((name, *map(str, at))) for name, at in zip(names, wires, strict=True))


def rewritten(text):
    """The same circuit with few gates in common."""
    rules = {"C-NOT": "H {1}; C-Z {0} {1}; H {1}", "T": "S {0}; T' {0}", "H": "H {0}; Z {0}; Z {0}"}
    steps = [step.split() for step in text.split(";")]
    return ";".join(
        rules[name].format(*at) if name in rules else " ".join((name, *at)) for name, *at in steps
    )


@pytest.mark.parametrize("gates", [REVERSIBLE, CLIFFORD, CORE])
@settings(max_examples=15)
@given(data=st.data())
def test_every_method_agrees_with_plain_matrices(gates, data):
    left = data.draw(circuits(gates, max_qubits=3, custom=gates is CORE))
    size, matrix = left.item.size, oracle.unitary(left)
    ending = data.draw(st.sampled_from(["I 1", "Z 1", "X 1", f"T {size}", f"S {size}"]))
    changed = oracle.unitary(made(ending, size)) @ matrix
    right = linked(gate_of(1j * changed, "G"))
    expected = "passed" if ending == "I 1" else "failed"
    assert verdict(left, right) == expected
    for method in METHODS.values():
        check = method(pair_of(left, right))
        assert check is None or check.verdict in (expected, "unverified"), method


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("C-NOT 1 2; C-NOT 2 1; C-NOT 1 2", "SWAP", "passed"),
        ("C-NOT 2 1", "C-NOT", "failed"),
        ("X 1; Z 1", "Y", "passed"),
        ("X 1", "Y", "failed"),
        ("X 1", "C-NOT", "failed"),
        (toffoli(), "TOFFOLI", "passed"),
        (toffoli().replace("T 1", "T' 1"), "TOFFOLI", "failed"),
    ],
)
def test_small_circuits(text, name, expected):
    assert verdict(made(text), core(name)) == expected


def test_a_relative_phase_is_shown_on_a_superposition():
    assert compare(core("Z"), core("I")).data["counterexample"] == {
        "input": "|0> + |1>",
        "expected": "0.707107|0> + 0.707107|1>",
        "actual": "0.707107|0> - 0.707107|1>",
    }


def test_copies_of_a_hard_circuit_cancel():
    text = scrambler(60, 600, ("TOFFOLI", "C-NOT", "X"))
    check = compare(made(f"{text}; X 1; X 1; {text}", 60), made(f"{text}; {text}", 60))
    assert (check.verdict, check.method) == ("passed", "cancellation")


def test_wide_reversible_circuits():
    text = adder_text(200)
    same = compare(made(re.sub(r"C-NOT (\d+) (\d+)", r"X \1; \g<0>; X \1; X \2", text)), made(text))
    assert (same.verdict, same.method) == ("passed", "decision diagram")
    witness = compare(made(f"{text}; TOFFOLI 1 4 9"), made(text)).data["counterexample"]
    assert witness["input"][0] == witness["input"][3] == "1"
    assert witness["expected"][8] != witness["actual"][8]


def test_a_wide_adder_against_its_clifford_t_form():
    text = adder_text(20, clifford_t=True)
    assert verdict(made(text), linked(adder(20))) == "passed"
    assert verdict(made(text.replace("T 1;", "T' 1;", 1)), linked(adder(20))) == "failed"


def test_wide_clifford_circuits():
    text = scrambler(100, 600, ("H", "S", "C-NOT", "SQRT-NOT"))
    same = compare(made(text, 100), made(rewritten(text), 100))
    assert (same.verdict, same.method) == ("passed", "tableau")
    witness = compare(made("H 1; C-NOT 1 99"), made("H 1; Z 1; C-NOT 1 99")).data["counterexample"]
    zeros, ends = f"|{'0' * 99}>", f"|1{'0' * 97}1>"
    assert list(witness.values()) == [
        zeros,
        f"0.707107{zeros} - 0.707107{ends}",
        f"0.707107{zeros} + 0.707107{ends}",
    ]


def test_wide_quantum_circuits():
    text = scrambler(40, 120)
    same = compare(made(text, 40), made(rewritten(text), 40))
    assert (same.verdict, same.method) == ("passed", "window")
    assert verdict(made(f"T 7; {text}", 40), made(rewritten(text), 40)) == "failed"
    edited = compare(made(f"{text}; T 7; {text}", 40), made(f"{text}; {text}", 40))
    assert (edited.verdict, edited.data["qubits"]) == ("failed", [7])


def test_rounding_does_not_fail_a_wide_circuit():
    text = scrambler(30, 60)
    steps = list(circuit(rewritten(text)).operations())
    for angle, possible in (("0.785398", {"passed"}), ("0.78", {"failed"})):
        rounded = linked(of(30, call("H", 1), call("P", 1, arguments=(angle,)), *steps))
        assert verdict(made(f"H 1; T 1; {text}", 30), rounded) in possible


def test_tiny_rotations_add_up():
    turns = linked(of(30, *[call("P", 1, arguments=("9e-6",))] * 1000))
    assert verdict(turns, made("I 30")) == "failed"


def test_random_states_refute_but_never_prove():
    text = scrambler(11, 40)
    left, right = made(text, 11), made(rewritten(text), 11)
    assert by_random_states(pair_of(left, made(f"C-T 1 2; {text}", 11))).verdict == "failed"
    agreed = by_random_states(pair_of(left, right))
    assert (agreed.verdict, agreed.is_tested) == ("unverified", True)
    assert compare(left, right).verdict == matches(left, right).verdict == "passed"


@pytest.mark.parametrize("size", [2, 40])
@pytest.mark.parametrize(
    ("operations", "text", "expected"),
    [
        ([call("TOFFOLI", True, 1, 2)], "C-NOT 1 2", "passed"),
        ([call("TOFFOLI", False, 1, 2)], "C-NOT 1 2", "failed"),
        ([call("C-NOT", 1, False)], "I 1", "failed"),
        ([call("C-NOT", True, 1), call("C-NOT", True, 2)], "X 1; X 2", "passed"),
        ([call("H", 1), call("C-T", False, 2), call("C-NOT", False, 1)], "H 1", "passed"),
        ([call("X", (1, False))], "X 1", "failed"),
    ],
)
def test_ancillas_and_fixed_inputs(size, operations, text, expected):
    assert verdict(linked(of(size, *operations)), made(text, size)) == expected


def test_channels_that_forget_alike_are_equivalent():
    reset = linked(of(1, call("H", 1), Operation(Reset(), on([1]))))
    assert verdict(reset, linked(of(1, call("SWAP", 1, False)))) == "passed"
    assert verdict(reset, linked(of(1, call("X", (1, True))))) == "passed"
    assert verdict(reset, linked(of(1, call("X", (1, False))))) == "failed"
    assert verdict(linked(of(1, call("H", False), call("S", 1))), core("S")) == "passed"


@pytest.mark.parametrize(
    ("text", "maps", "expected"),
    [
        ("C-NOT 2 1", (Map(1, 2), Map(2, 1)), "passed"),
        ("C-NOT 2 1", (), "failed"),
        ("TOFFOLI 1 2 3", (Map(2, 2, True),), "passed"),
        ("TOFFOLI 1 2 3", (Map(2, 2, False),), "failed"),
        ("C-NOT 1 2; C-NOT 2 3", (Map(2, 2, False),), "failed"),
        ("C-NOT 1 2; C-NOT 2 3; C-NOT 1 2", (Map(2, 2, False),), "passed"),
    ],
)
def test_an_equivalence_goes_through_its_maps(text, maps, expected):
    _, check = run_checks(linked(Equivalence(Reference("gate", "C-NOT"), circuit(text), maps)))
    assert check.verdict == expected


def test_parameterised_items_are_compared_at_many_arguments():
    def family(expression):
        return linked(of(1, call("RZ", 1, arguments=(expression,)), parameters=(Parameter("a"),)))

    assert compare(family("a"), core("P")).method == "matrix, sampled arguments"
    assert verdict(family("a"), core("P")) == "passed"
    assert verdict(family("abs(a)"), core("P")) == "failed"
    assert verdict(family("a"), core("T")) == "unverified"


def test_measurements():
    def measured(*qubits, then=()):
        steps = [Operation(Measurement((bit,)), on([q])) for bit, q in enumerate(qubits, 1)]
        return linked(of(2, call("H", 1), *steps, *then, bit_registers=(BitRegister("c", 2),)))

    assert verdict(measured(1, 2), made("H 1", 2)) == "passed"
    assert verdict(measured(1, 2), measured(2, 1)) == "failed"
    assert matches(measured(2), made("H 1", 2)).verdict == "passed"
    dynamic = measured(1, then=[call("H", 1)])
    assert verdict(dynamic, measured(1)) == "failed"
    assert verdict(dynamic, replace(dynamic)) == "passed"


def test_a_matrix_that_is_not_unitary_is_equivalent_to_no_gate():
    assert verdict(linked(gate_of(2 * np.eye(2), "G")), core("I")) == "failed"


@pytest.mark.parametrize(("uncomputed", "possible"), [(1, "passed"), (0, "failed")])
def test_a_wide_quantum_circuit_that_borrows_an_ancilla(uncomputed, possible):
    steps = ["TOFFOLI 1 2 3", "T 3", "TOFFOLI 1 2 3"][: 2 + uncomputed]
    inner = circuit(";".join(steps), circuit_id="inner")
    borrowing = linked(inner, of(30, call("H", 1), call("inner", 1, 2, False)))
    assert verdict(borrowing, made("H 1; C-T 1 2", 30)) == possible


def test_a_circuit_that_measures_stands_for_no_gate():
    body = of(1, call("H", 1), Operation(Measurement((1,)), on([1])))
    body = replace(body, bit_registers=(BitRegister("c", 1),))
    assert "only one of them ends by measuring" in compare(linked(body), core("H")).detail
    claimed = linked(Equivalence(gate=Reference("gate", "H"), circuit=body))
    assert compare(claimed, core("H")).verdict == "failed"
