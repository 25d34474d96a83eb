"""Adders and multipliers at useful widths: proved, and refuted with a gate deleted."""

import math
import random

import pytest
from qiskit import qasm2, transpile
from qiskit.synthesis import adder_qft_d00

from registry.formats.source import Source
from registry.linking.assembly import load
from registry.verification import run_checks
from tests.verification.arithmetic import (
    AND,
    MODULUS,
    PRODUCTS,
    draper,
    gidney,
    in_fourier_basis,
    multiplier,
    product_claim,
    read,
    sum_claim,
)
from tests.verification.items import tried


def without(steps, start, which=0):
    at = [n for n, step in enumerate(steps) if step.strip().startswith(start)][which]
    return steps[:at] + steps[at + 1 :]


def assert_proved(check, fate="kept", bound=1e-9):
    assert (check.verdict, check.is_tested) == ("passed", False), check.detail
    assert check.data["superpositions"] == fate and check.data["bound"] <= bound


def assert_adds_wrongly(check, n):
    assert check.verdict == "failed", check.detail
    given, expected, actual = check.data["counterexample"].values()
    a, b, total = (
        int(bits[::-1], 2) for bits in (given[:n], given[n : 2 * n], expected[n : 2 * n])
    )
    assert total == (a + b) % 2**n and actual != expected


def test_a_64_bit_draper_adder():
    steps = draper(64)
    assert_proved(tried(read(steps, 128), sum_claim(64)))
    assert_adds_wrongly(tried(read(without(steps, "cp(pi/2**5)", 70), 128), sum_claim(64)), 64)


def test_a_deleted_rotation_is_refuted_or_bounded_by_its_size():
    steps = draper(17)
    assert_adds_wrongly(tried(read(without(steps, "cp(pi/2**13)"), 34), sum_claim(17)), 17)
    check = tried(read(without(steps, "cp(pi/2**16)"), 34), sum_claim(17))
    assert_proved(check, bound=3e-5)
    assert check.data["bound"] >= math.sin(math.pi / 2**17) and "chance of error" in check.detail


@pytest.mark.parametrize("digits", [".6f", ".6g", ".17g"])
def test_angles_as_decimals(digits):
    check = tried(read(draper(14, lambda k: format(math.pi / 2**k, digits)), 28), sum_claim(14))
    assert_proved(check, bound=1e-4)


@pytest.mark.parametrize(
    ("kind", "basis", "level"),
    [
        ("half", "p h cx", 0),
        ("fixed", "rz sx cx", 1),
        ("half", "rz sx cx", 2),
        ("half", "rz sx cz", 1),
    ],
)
def test_qiskits_adder_transpiled(kind, basis, level):
    adder = transpile(adder_qft_d00(9, kind), basis_gates=basis.split(), optimization_level=level)
    item = load(Source("adder.qasm", qasm2.dumps(adder).encode())).main()
    total = "[b, 19]" if kind == "half" else "b"
    assert_proved(tried(item, f"input a = [1..9], b = [10..18]; {total} = a + b"))


@pytest.mark.parametrize("control", ["", "q[20],"])
def test_a_constant_adder_in_the_fourier_basis(control):
    gate = "cp" if control else "p"
    shifts = [f"{gate}({0x9E377 % 2 ** (j + 1)}*pi/2**{j}) {control}q[{j}]" for j in range(20)]
    item, factor = read(in_fourier_basis(0, 20, shifts), 21), "[21] *" if control else ""
    assert_proved(tried(item, f"[1..20] += {factor} 0x9E377"))
    assert tried(item, f"[1..20] += {factor} 0x9E376").verdict == "failed"


def test_a_fourier_adder_that_is_wrong_for_one_input_in_a_billion():
    """What the samples suggest of an angle is proved, and not believed."""
    steps, wanted = draper(15), random.Random(1).choices((0, 1), k=30)
    flips = [f"x q[{qubit}]" for qubit, bit in enumerate(wanted) if not bit]
    rungs = [0, *range(30, 59)]
    ladder = [f"ccx q[{rungs[n]}],q[{n + 1}],q[{rungs[n + 1]}]" for n in range(29)]
    tilt = ["h q[59]", "cp(0.01) q[58],q[59]", "h q[59]"]
    check = tried(read([*flips, *ladder, *tilt, *ladder[::-1], *flips, *steps], 60), sum_claim(15))
    assert check.data["counterexample"]["input"][:30] == "".join(map(str, wanted))


@pytest.mark.parametrize("temporary_and", [PRODUCTS["toffoli"], AND], ids=["toffoli", "clifford+t"])
def test_a_32_bit_gidney_adder(temporary_and):
    steps = gidney(32, temporary_and)
    assert_proved(tried(read(steps, 95, 1), sum_claim(32)))
    assert_adds_wrongly(tried(read(without(steps, "cx", 60), 95, 1), sum_claim(32)), 32)
    assert_proved(tried(read(without(steps, "if", 7), 95, 1), sum_claim(32)), "spoilt")


def test_a_measured_adder_runs_with_all_its_branches_at_once():
    inputs = [f"x q[{qubit}]" for qubit in (0, 1, 3, 8, 9, 10)]
    steps = [*inputs, "h q[15]", *gidney(8, AND), "m = measure q[8:15]"]
    # 11 + 7 is 18, and the highest bit is random.
    check = tried(read(steps, 23, 8), "01001000: 1/2, 01001001: 1/2")
    assert (check.verdict, check.method) == ("passed", "path sum, exact")
    *_, sampled = run_checks(read(gidney(32), 95, 1))
    assert sampled.data["outcomes"] == pytest.approx({"0": 0.5, "1": 0.5}, abs=0.03)


def test_a_temporary_and_without_its_s_gate_leaves_phases():
    check = tried(read(without(gidney(8, AND), "s ", 3), 23, 1), sum_claim(8))
    assert_proved(check, "phases")


@pytest.mark.parametrize(
    ("form", "n", "modulus"),
    [("toffoli", 32, MODULUS), ("ccz", 32, MODULUS), ("clifford+t", 8, 283)],
)
def test_a_field_multiplier(form, n, modulus):
    steps, claim = multiplier(n, modulus, form), product_claim(n, modulus)
    assert_proved(tried(read(steps, 3 * n), claim))
    assert tried(read(without(steps, "c", 50), 3 * n), claim).verdict == "failed"


def test_a_product_written_bit_by_bit():
    pairs = [(i, j) for i in range(24) for j in range(24)]
    steps = [f"ccx q[{i}],q[{24 + j}],q[{48 + i + j}]" for i, j in pairs]
    sums = (" ^ ".join(f"a[{i}] & b[{j}]" for i, j in pairs if i + j == k) for k in range(47))
    head, item = "input a = [1..24], b = [25..48]\n", read(steps, 95)
    written = "\n".join(f"[{49 + k}] = {terms}" for k, terms in enumerate(sums))
    for claim in (written, "[49..95] = clmul(a, b)"):
        check = tried(item, head + claim)
        assert (check.verdict, check.method) == ("passed", "XOR polynomials")
