"""Circuits that measure in mid-circuit, reset and branch."""

import pytest

from registry.verification import compare, matches
from tests.verification.equivalence.test_equivalence import verdict
from tests.verification.equivalence.test_known_faults import qasm


def teleport(hops, corrections="xz"):
    """Sends qubit 0 there and back `hops` times, through qubits 1 and 2."""
    body = f"bit[{2 * hops}] m; reset q[1:2];"
    for hop in range(hops):
        body += "h q[1]; cx q[1], q[2]; cx q[0], q[1]; h q[0];"
        body += f"m[{2 * hop}] = measure q[0]; m[{2 * hop + 1}] = measure q[1];"
        body += f"if (m[{2 * hop + 1}]) x q[2];" if "x" in corrections else ""
        body += f"if (m[{2 * hop}]) z q[2];" if "z" in corrections else ""
        body += "swap q[0], q[2]; reset q[1:2];"
    return qasm(3, body, "teleport")


@pytest.mark.parametrize("hops", [1, 20])
def test_teleportation_leaves_a_qubit_where_it_was(hops):
    stay = qasm(3, "reset q[1:2];", "stay")
    assert verdict(teleport(hops), stay) == "passed"
    assert "only steer teleport" in compare(teleport(hops), stay).detail
    assert verdict(teleport(hops, "x"), stay) == verdict(teleport(hops, "z"), stay) == "failed"


@pytest.mark.parametrize("count", [1, 6])
@pytest.mark.parametrize(("fixup", "expected"), [("cz", "passed"), ("cx", "failed")])
def test_measured_uncomputation(count, fixup, expected):
    measured, unitary = f"bit[{count}] m; reset q[0];", "reset q[0];"
    for n in range(count):
        pair = f"q[{n + 1}], q[{n + 2}]"
        used = f"ccx {pair}, q[0]; t q[0]; h q[{n + 3}]; cx q[0], q[{n + 3}];"
        unitary += f"{used} ccx {pair}, q[0];"
        measured += f"{used} h q[0]; m[{n}] = measure q[0]; if (m[{n}]) {fixup} {pair}; reset q[0];"
    assert verdict(qasm(count + 3, measured), qasm(count + 3, unitary)) == expected


def iterative_estimation(bits, phase):
    """Qubit 0 is the target. Bit 0 is the least significant."""
    body = f"bit[{bits}] c;"
    for bit in range(bits):
        body += f"reset q[1]; h q[1]; cp({phase} * {2 ** (bits - 1 - bit)}) q[1], q[0];"
        body += "".join(f"if (c[{k}]) p(-pi/{2 ** (bit - k)}) q[1];" for k in range(bit))
        body += f"h q[1]; c[{bit}] = measure q[1];"
    return qasm(2, body, "iterative")


def estimation(bits, phase):
    body = f"bit[{bits}] c; reset q[1:{bits}]; h q[1:{bits}];"
    body += "".join(f"cp({phase} * {2 ** (bits - n)}) q[{n}], q[0];" for n in range(1, bits + 1))
    for n in range(1, bits + 1):
        body += "".join(f"cp(-pi/{2 ** (n - k)}) q[{k}], q[{n}];" for k in range(1, n))
        body += f"h q[{n}];"
    return qasm(bits + 1, body + f"c = measure q[1:{bits}];", "standard")


@pytest.mark.parametrize("bits", [3, 10, 24])
def test_iterative_phase_estimation_is_phase_estimation(bits):
    standard = estimation(bits, "3*pi/7")
    assert verdict(iterative_estimation(bits, "3*pi/7"), standard) == "passed"
    assert verdict(iterative_estimation(bits, "2*pi/7"), standard) == "failed"


def test_bits_that_steer_are_still_the_result_when_both_report_them():
    def coin(start):
        return qasm(2, f"bit c; reset q; {start} c = measure q[0]; if (c) x q[0];")

    assert verdict(coin("x q[0];"), coin("")) == "failed"


@pytest.mark.parametrize("start", ["", "reset q;"])
def test_an_unused_bit_changes_nothing(start):
    def coin(bits, turn=""):
        return qasm(1, f"{bits} {start} {turn} c[0] = measure q[0]; if (c[0]) x q;")

    assert verdict(coin("bit[1] c;"), coin("bit[1] c; bit unused;")) == "passed"
    assert verdict(coin("bit[2] c;"), coin("bit[3] c;")) == "passed"
    assert verdict(coin("bit[1] c;", "x q;"), coin("bit[1] c; bit unused;")) == "failed"


def test_a_measurement_dephases_even_if_no_bit_keeps_it():
    overwritten = "bit c; c = measure q[0]; reset q[1]; c = measure q[1]; reset q[1];"
    assert verdict(qasm(2, overwritten), qasm(2, "reset q[1];")) == "failed"
    assert verdict(qasm(2, overwritten), qasm(1, "")) == "failed"
    assert verdict(qasm(2, "measure q[0];"), qasm(2, "measure q[1];")) == "failed"
    assert verdict(qasm(2, "measure q;"), qasm(2, "t q; measure q;")) == "passed"
    feedback = qasm(2, "bit c; c = measure q[0]; if (c) x q[1];")
    assert matches(feedback, qasm(2, "cx q[0], q[1];")).verdict == "failed"


def test_conditions_that_contradict_each_other_never_hold():
    never = "bit[2] c; c = measure q; if (c == 1) { if (c != 1) { x q[0]; } } h q;"
    assert verdict(qasm(2, never), qasm(2, "bit[2] c; c = measure q; h q;")) == "passed"


def test_a_steering_bit_that_tells_of_the_input_is_a_result():
    active = qasm(1, "bit c; c = measure q[0]; if (c) x q[0];")
    assert verdict(active, qasm(1, "reset q;")) == "failed"
    assert verdict(active, qasm(1, "bit c; c = measure q[0]; reset q;")) == "passed"


def test_a_bit_that_is_set_differs_from_one_that_is_declared_and_left_alone():
    unset = qasm(1, "bit c; x q;")
    assert verdict(qasm(1, "bit c = 1; x q;"), unset) == "failed"
    assert verdict(unset, qasm(1, "bit c = 1; x q;")) == "failed"
    cleared = qasm(1, "bit c; reset q; c = measure q[0]; x q;")
    assert verdict(cleared, qasm(1, "bit c; reset q; x q;")) == "passed"


def test_a_condition_on_many_bits():
    def parity(hadamard):
        body = "bit[30] c;" + "".join(
            f"{hadamard.format(n)}c[{n}] = measure q[{n}];" for n in range(30)
        )
        return qasm(31, body + f"if (c == 0) {{ {hadamard.format(30)} }} x q[30];")

    assert verdict(parity("h q[{0}];"), parity("s q[{0}]; sx q[{0}]; s q[{0}];")) == "passed"
