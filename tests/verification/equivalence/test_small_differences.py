"""Allowances for rounding must neither hide a real difference nor invent one."""

import numpy as np
import pytest
from hypothesis import given

from registry.verification import compare
from registry.verification.equivalence.sparse import by_sparse_states
from tests import oracle
from tests.circuits import CORE, circuits
from tests.formats.qiskit_judge import read
from tests.verification.equivalence.judge import pair_of
from tests.verification.items import adder_text, made, tried


def fourier(size, reach, angle=lambda gap: f"pi/{2**gap}"):
    return read(
        f"qreg q[{size}];"
        + "".join(
            f"cp({angle(n - m)}) q[{n}], q[{m}];" if n > m else f"h q[{m}];"
            for m in range(size)
            for n in range(m, min(size, m + reach + 1))
        )
    )


@pytest.mark.parametrize("angle", [lambda gap: f"pi/{2**gap}", lambda gap: f"{np.pi / 2**gap:.6g}"])
def test_a_fourier_transform_needs_its_smallest_rotation(angle):
    check = compare(fourier(16, 15, angle), fourier(16, 14, angle))
    assert check.verdict == "failed"
    if witness := check.data.get("counterexample"):
        assert witness["actual"] != witness["expected"]


@pytest.mark.parametrize("half_turn", ["3.14159", "3.141593", "6.28319/2"])
def test_angles_of_six_digits_may_all_err_the_same_way(half_turn):
    turns = read("qreg q[1];" + f"p({half_turn}) q;" * 60)
    assert compare(turns, made("I 1")).verdict == "passed"


def test_one_wrong_t_in_a_wide_adder_has_a_witness():
    gates = adder_text(20, clifford_t=True).split(";")
    right = made(adder_text(20))
    for place in [n for n, gate in enumerate(gates) if gate.split()[0] == "T"][100:104]:
        wrong = [*gates[:place], gates[place].replace("T", "T'"), *gates[place + 1 :]]
        check = compare(made(";".join(wrong)), right)
        assert (check.verdict, check.method) == ("failed", "sampled states")
        assert check.data["counterexample"]["actual"] != check.data["counterexample"]["expected"]


@given(circuits(CORE))
def test_sparse_states_refute_just_what_matrices_do(item):
    matrix = oracle.unitary(item)
    is_identity = np.isclose(abs(np.trace(matrix)), len(matrix))
    check = by_sparse_states(pair_of(item, made("I 1", item.item.size)))
    assert (check is None) == is_identity


def test_a_distribution_of_many_unlikely_outcomes_can_fail():
    spread = made(";".join(f"H {n}" for n in range(1, 15)), 15)
    for last, verdict in ("0", "passed"), ("1", "failed"):
        claim = ",".join(f"{n:014b}{last}: 0.000061" for n in range(1 << 14))
        assert tried(spread, claim).verdict == verdict
