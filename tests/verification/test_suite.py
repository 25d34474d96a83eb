from dataclasses import replace

import pytest

from harvesters.genadder import adder
from registry.model.circuits import BitRegister, Claim, Measurement, Operation, on
from registry.model.claims import parse_claim
from registry.model.identity import Identification, Reference
from registry.model.programs import Execute, Memory, Program
from registry.verification import check_names, compare, run_checks, suite
from tests.circuits import circuit, linked
from tests.verification.items import call, core, made, of, tried, verdict_of


def program(text, size=None, **fields):
    body = circuit(text, size, circuit_id="body", **fields)
    statements = (Execute(Reference("circuit", "body")),)
    return linked(body, Program(Memory(body.size), statements, (), Identification("p")))


def hadamards(count):
    return ";".join(f"H {qubit}" for qubit in range(1, count + 1))


def test_a_circuit_without_claims_says_so():
    (check,) = run_checks(made("H 1"))
    assert check.verdict == "passed" and "nothing is claimed" in check.detail


def test_checks_have_distinct_names_and_come_as_planned():
    texts = ("X", "1: 1", "[1] ^= 1", "[1] = 1", "0 -> 1")
    item, extra = made("X 1", claims=tuple(map(parse_claim, texts))), [parse_claim("[1] = 0")]
    found = list(run_checks(item, extra))
    names = [
        "gates",
        "table",
        "function",
        "function 2",
        "function 3",
        "distribution",
        "equivalence",
    ]
    assert [check.name for check in found] == check_names(item, extra) == names
    assert [check.name for check in found if check.verdict != "passed"] == ["function 3"]


def test_an_extra_equivalence_claim_uses_the_target_given():
    claim, item = Claim("equivalence", "Z"), made("S 1; S 1")
    assert verdict_of(run_checks(item, [claim])) == "unverified"
    item = replace(item, targets={**item.targets, claim.reference: core("Z")})
    assert verdict_of(run_checks(item, [claim])) == "passed"


def test_outcomes_are_recorded_up_to_a_cap():
    _, bell = run_checks(program("H 1; C-NOT 1 2"))
    assert bell.data == {"outcomes": pytest.approx({"00": 0.5, "11": 0.5}), "exact": True}
    _, wide = run_checks(program(hadamards(10)))
    assert (len(wide.data["outcomes"]), wide.data["omitted"]) == (256, 768)
    _, sampled = run_checks(program(hadamards(40)))
    assert sampled.method == "stim, sampled" and not sampled.data["exact"]


def test_a_circuit_with_classical_bits_is_run():
    measure = Operation(Measurement((1,)), on([2]))
    _, check = run_checks(
        linked(of(2, call("X", 2), measure, bit_registers=(BitRegister("c", 1),)))
    )
    assert check.data["outcomes"] == {"1": 1}


def test_too_large_is_unverified_and_names_the_limit(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_MPS_WORK", "0")
    chain = ";".join(f"C-T {qubit} {qubit + 1}" for qubit in range(1, 40))
    found = list(run_checks(program(f"{hadamards(40)}; {chain}; {hadamards(40)}")))
    assert verdict_of(found) == "unverified"
    assert "QISREG_MAX_DENSE_QUBITS" in found[-1].detail


def test_a_false_claim_does_not_fail_the_circuits_users():
    assert verdict_of(run_checks(program("X 1", claims=(parse_claim("[1] = 0"),)))) == "passed"


def test_a_fault_of_the_verifier_is_unverified(monkeypatch):
    monkeypatch.setattr(suite, "check_function", lambda *_: 1 / 0)
    assert [check.verdict for check in run_checks(linked(adder(2)))] == ["passed", "unverified"]


@pytest.mark.parametrize(
    ("text", "claim", "verdict"),
    [
        ("H 1; C-NOT 1 2", "00: 1/2, 11: 1/2", "passed"),
        ("H 1; C-NOT 1 2", "00: 0.49, 11: 0.51", "failed"),
        ("H 1; C-NOT 1 2", "00: 0.49, 11: 0.51, within 0.02", "passed"),
        ("H 1; T 1; H 1", "0: cos(pi/8)^2, 1: 0.146447", "passed"),
        ("H 1", "00: 1", "failed"),
        (hadamards(40), "0" * 40 + ": 1", "failed"),
        (hadamards(40), "0" * 40 + ": 0, within 0.001", "unverified"),
    ],
    ids=lambda value: value[:30],
)
def test_distribution_claims(text, claim, verdict):
    assert tried(program(text), claim).verdict == verdict


def test_programs_compare_by_their_outcomes():
    assert compare(program("H 1"), program("H 1; S 1")).verdict == "passed"
    assert compare(program("H 1"), program("X 1")).verdict == "failed"
    assert compare(program("H 1"), core("H")).verdict == "unverified"
