"""Pairs of the kinds that tolerances on cells, on nodes or on single inputs get wrong."""

import math
from dataclasses import replace

import pytest

from registry.model.gates import Number, Parameter
from registry.verification import compare, matches
from registry.verification.equivalence import check_claim
from tests.formats.qiskit_judge import read
from tests.verification.equivalence.judge import witnessed_distance


def qasm(size, body, name="main"):
    return read(f"OPENQASM 3; qubit[{size}] q; {body}", f"{name}.qasm")


def diffuser(size):
    """A reflection about |+...+> on the odd qubits and the ends, borrowing the others."""
    data = [0, *range(1, size - 1, 2), size - 1]
    layer = [f"h q[{n}]; x q[{n}];" for n in data]
    unlayer = [f"x q[{n}]; h q[{n}];" for n in data]
    rungs = [f"ccx q[{n - 1}], q[{n - 2}], q[{n}];" for n in range(size - 1, 0, -2)]
    ladder = [*rungs, *rungs[-2::-1], *rungs[1:], *rungs[-2:0:-1]]
    turn = f"h q[{size - 1}];"
    return qasm(size, "".join([*layer, turn, *ladder, turn, *unlayer]))


def fourier(size, controlled_phase, without=None):
    gates = [
        controlled_phase(f"pi/{2 ** (n - m)}", f"q[{m}]", f"q[{n}]") if m < n else f"h q[{n}];"
        for n in reversed(range(size))
        for m in range(n, -1, -1)
        if (m, n) != without
    ]
    return qasm(size, "".join(gates))


def whole(angle, a, b):
    return f"cp({angle}) {a}, {b};"


def in_parts(angle, a, b):
    return f"p({angle}/2) {a}; cx {a}, {b}; p(-{angle}/2) {b}; cx {a}, {b}; p({angle}/2) {b};"


@pytest.mark.parametrize("size", [13, 27, 53])
def test_a_diffuser_is_no_identity(size):
    left, right = diffuser(size), qasm(size, "")
    check = compare(left, right)
    assert check.verdict == matches(left, right).verdict == "failed"
    assert check == compare(left, right)
    if size == 13:
        assert witnessed_distance(check, left, right) >= check.data["distance"] > 0.05


@pytest.mark.parametrize(
    ("size", "left", "right", "distance"),
    [
        (100, "rz(pi/16384) q; h q;", "s q; sx q; s q;", 100 * math.pi / 16384 / 2),
        (16, "p(pi/2**19) q;", "", 16 * math.pi / 2**19 / 2),
        (60, "rx(pi/2**21) q;", "", 60 * math.pi / 2**21 / 2),
    ],
)
def test_tiny_angles_on_every_qubit_add_up(size, left, right, distance):
    check = compare(qasm(size, left), qasm(size, right))
    assert (check.verdict, check.data["distance"]) == ("failed", pytest.approx(distance, rel=1e-3))


def test_a_pass_gives_the_distance_that_it_allowed():
    check = compare(qasm(30, "p(pi/2**23) q;"), qasm(30, ""))
    assert check.verdict == "passed"
    assert check.data["bound"] == pytest.approx(30 * math.pi / 2**24, rel=0.01)
    assert compare(qasm(30, "h q;"), qasm(30, "s q; sx q; s q;")).data["bound"] == 0


@pytest.mark.parametrize("angle", ["pi/25", "pi/1000", "0.04*pi", "2*pi/125", "0.1", "1/8"])
def test_an_exact_angle_gets_no_allowance(angle):
    turns = f"for int i in [1:100] {{ rz({angle}) q; }}"
    check = compare(qasm(1, turns), qasm(1, f"rz(100*{angle}) q; rz(pi/2**16) q;"))
    assert check.verdict == "failed"


def test_rounding_that_both_have_excuses_no_difference():
    turns = "for int i in [1:100] { rz(1.23457) q; }"
    assert compare(qasm(1, turns), qasm(1, turns + "rz(pi/2**16) q;")).verdict == "failed"


def test_a_fourier_transform_against_its_parts():
    assert compare(fourier(26, whole), fourier(26, in_parts)).verdict == "passed"
    for gate in ((3, 4), (2, 14)):
        assert compare(fourier(26, whole), fourier(26, in_parts, gate)).verdict == "failed"
    left, right = fourier(12, whole), fourier(12, in_parts, (5, 8))
    assert witnessed_distance(compare(left, right), left, right) > 0.1


def test_parameters_pair_by_name_when_the_names_agree():
    def family(declared, used):
        inputs = "".join(f"input float {name};" for name in declared)
        return qasm(1, f"{inputs} rx({used[0]}) q; rz({used[1]}) q;")

    check = compare(family("ab", "ab"), family("ba", "ab"))
    assert (check.verdict, check.is_tested) == ("passed", True)
    assert compare(family("ab", "ab"), family("ba", "ba")).verdict == "failed"
    assert compare(family("ab", "ab"), family("xy", "xy")).verdict == "passed"


def test_a_claim_covers_the_arguments_that_only_the_claimant_takes():
    turn = qasm(1, "input float t; rx(t) q;")
    turn = replace(
        turn, item=replace(turn.item, parameters=(Parameter("t", default=Number.of(0)),))
    )
    assert compare(turn, qasm(1, "")).assurance == "tested"
    assert check_claim(turn, qasm(1, "")).assurance == "refuted"
    assert (
        check_claim(qasm(1, "input float t; rx(t) q; rx(-t) q;"), qasm(1, "")).assurance == "tested"
    )
