"""Circuits as compilers leave them: laid out, routed, widened and with ancillas."""

import random
from dataclasses import replace

import pytest

from registry.model.circuits import Ancilla, Layout
from registry.verification import compare
from tests.verification.equivalence.test_equivalence import verdict
from tests.verification.equivalence.test_known_faults import qasm


def declaring(linked, **declarations):
    return replace(linked, item=replace(linked.item, **declarations))


def test_final_measurements_say_where_the_qubits_ended():
    logical = qasm(3, "bit[3] c; h q[0]; cx q[0], q[2]; c = measure q;")
    routed = "bit[3] c; h q[0]; swap q[0], q[1]; cx q[1], q[2];"
    moved = "c[0] = measure q[1]; c[1] = measure q[0]; c[2] = measure q[2];"
    assert "where the qubits end" in compare(logical, qasm(3, routed + moved)).detail
    assert verdict(logical, qasm(3, routed + moved)) == "passed"
    assert verdict(logical, qasm(5, routed + "t q[0];" + moved)) == "passed"
    assert verdict(logical, qasm(3, routed + "c = measure q;")) == "failed"
    assert verdict(qasm(3, "h q[0]; cx q[0], q[2];"), qasm(3, routed + moved)) == "passed"
    assert verdict(qasm(3, "h q[0]; cx q[0], q[2];"), qasm(3, routed + "t q;" + moved)) == "failed"


def test_a_qubit_that_is_not_measured_is_followed_through_swaps():
    logical = qasm(3, "bit c; h q[1]; cx q[0], q[2]; c = measure q[0];")
    routed = "bit c; h q[1]; swap q[0], q[1]; cx q[1], q[2]; swap q[0], q[2];"
    assert verdict(logical, qasm(3, routed + "c = measure q[1];")) == "passed"
    assert verdict(logical, qasm(3, routed + "t q[0]; c = measure q[1];")) == "failed"


def test_a_logical_qubit_may_end_among_a_wider_devices_others():
    logical = qasm(3, "bit[2] c; h q; cx q[0], q[1]; cx q[1], q[2]; c = measure q[0:1];")
    routed = "bit[2] c; h q[0:2]; cx q[0], q[1]; swap q[1], q[4]; swap q[2], q[3]; cx q[4], q[3];"
    measured = "c[0] = measure q[0]; c[1] = measure q[4];"
    assert verdict(logical, qasm(5, routed + measured)) == "passed"
    assert verdict(logical, qasm(5, routed + "t q[3];" + measured)) == "failed"


def routed_by_swaps(steps, qubits, device, rng):
    """The steps with swaps between them, and then a measurement of a first qubit that has moved."""
    places, lines = list(range(device)), ["bit c;"]

    def swap(a, b):
        lines.append(f"swap q[{places[a]}], q[{places[b]}];")
        places[a], places[b] = places[b], places[a]

    for gate, targets in steps:
        if rng.random() < 0.5:
            swap(rng.randrange(qubits - 1), rng.randrange(qubits - 1, device))
        lines.append(f"{gate} {', '.join(f'q[{places[n]}]' for n in targets)};")
    if places[0] == 0:
        swap(0, device - 1)
    return qasm(device, " ".join([*lines, f"c = measure q[{places[0]}];"]))


@pytest.mark.parametrize("seed", range(24))
def test_a_qubit_that_is_reset_is_still_followed_through_swaps(seed):
    rng = random.Random(seed)
    steps = [(f"ry({n + 1})", [n]) for n in range(3)] + [("cx", [0, 1]), ("cx", [1, 2])]
    steps += [("reset", [n]) for n in rng.sample([1, 2], rng.choice([1, 2]))] + [("x", [1])]
    body = " ".join(f"{gate} {', '.join(f'q[{n}]' for n in on)};" for gate, on in steps)
    logical, device = qasm(3, f"bit c; {body} c = measure q[0];"), rng.choice([3, 4, 5])
    assert verdict(logical, routed_by_swaps(steps, 3, device, rng)) == "passed"
    wrong = [*steps, ("x", [rng.choice([1, 2])])]
    assert verdict(logical, routed_by_swaps(wrong, 3, device, rng)) == "failed"


@pytest.mark.parametrize(
    ("narrow", "wide", "expected"),
    [
        ("", "reset q[2]; cx q[0], q[2]; c = measure q[2];", "passed"),
        ("", "reset q[2]; cx q[0], q[2]; c = measure q[2]; h q[0];", "failed"),
        ("", "reset q[2]; cx q[0], q[2]; c = measure q[2]; h q[1];", "failed"),
        ("", "reset q[0]; swap q[0], q[1]; c = measure q[0];", "passed"),
        ("h q[1]; reset q[1];", "reset q[0]; h q[2]; reset q[2]; c = measure q[1];", "passed"),
        (
            "h q[1]; reset q[1];",
            "reset q[0]; h q[2]; reset q[2]; x q[2]; swap q[0], q[1]; c = measure q[0];",
            "failed",
        ),
        ("reset q[1];", "reset q[1:2]; x q[2]; c = measure q[0];", "passed"),
        ("reset q[1]; x q[1]; c = measure q[1];", "reset q[1:2]; c = measure q[0];", "failed"),
    ],
)
def test_no_ancilla_stands_in_for_a_qubit_that_is_not_measured(narrow, wide, expected):
    logical = qasm(2, f"bit c; {narrow} c = measure q[0];")
    assert verdict(logical, qasm(3, f"bit c; {wide}")) == expected


@pytest.mark.parametrize(
    ("narrow", "wide", "expected"),
    [
        ("c = measure q[0];", "reset q[1:2]; swap q[0], q[1]; c = measure q[1];", "passed"),
        ("c = measure q[0];", "reset q[1:2]; x q[1]; swap q[0], q[1]; c = measure q[1];", "failed"),
        ("c = measure q[1];", "reset q[1:2]; h q[0]; reset q[0]; c = measure q[0];", "failed"),
        ("c = measure q[1];", "reset q[1:2]; swap q[0], q[1]; c = measure q[0];", "passed"),
        ("c = measure q[1];", "reset q[0:2:2]; h q[1]; reset q[1]; c = measure q[1];", "failed"),
        ("c = measure q[1];", "reset q[0:2:2]; c = measure q[2];", "passed"),
        ("c = measure q[1];", "reset q[0:2:2]; swap q[1], q[2]; c = measure q[1];", "unverified"),
        (
            "c = measure q[0];",
            "reset q[0:2:2]; x q[2]; swap q[1], q[2]; c = measure q[2];",
            "unverified",
        ),
    ],
)
def test_circuits_of_two_widths_may_both_have_ancillas(narrow, wide, expected):
    assert verdict(qasm(2, f"bit c; reset q[1]; {narrow}"), qasm(3, f"bit c; {wide}")) == expected


def test_a_measured_ancilla_does_not_excuse_the_qubit_that_it_looked_at():
    looked = "bit c; reset q[1]; cx q[0], q[1]; c = measure q[1];"
    assert verdict(qasm(2, looked), qasm(3, "reset q[2];" + looked)) == "passed"
    assert verdict(qasm(2, looked + "h q[0];"), qasm(3, "reset q[2];" + looked)) == "failed"


def test_a_qubit_changed_after_its_measurement_is_not_known_by_its_bit():
    measured = "bit c; c = measure q[0];"
    assert verdict(qasm(1, measured), qasm(2, measured + "x q[0];")) == "failed"
    both = "bit[2] c; reset q[1]; cx q[0], q[1]; c = measure q;"
    assert verdict(qasm(2, both + "x q[0];"), qasm(2, both + "x q[1];")) == "failed"


def test_a_layout_says_where_the_qubits_start_and_end():
    logical, routed = qasm(2, "cx q[0], q[1];"), qasm(4, "swap q[3], q[2]; cx q[2], q[1];")
    check = compare(logical, declaring(routed, layout=Layout((4, 2), (3, 2))))
    assert (check.verdict, "layout" in check.detail) == ("passed", True)
    assert verdict(logical, declaring(routed, layout=Layout((4, 2), (4, 2)))) == "failed"
    assert verdict(logical, declaring(routed, layout=Layout((2, 4), (2, 3)))) == "failed"


def test_qubits_outside_a_layout_do_not_stand_for_the_others_inputs():
    placed = declaring(qasm(3, "cx q[2], q[0];"), layout=Layout((1, 2), (1, 2)))
    assert "1 qubit outside it at 0" in compare(placed, qasm(2, "")).detail
    assert verdict(placed, qasm(3, "")) == "unverified"


@pytest.mark.parametrize(
    ("narrow", "wide", "expected"),
    [
        ("reset q; x q[0];", "reset q;", "failed"),
        ("reset q; h q[0]; cx q[0], q[1];", "reset q;", "failed"),
        ("reset q; h q[0]; cx q[0], q[1];", "reset q; h q[1]; cx q[1], q[0];", "passed"),
        ("reset q[1]; x q[1];", "reset q[1:2];", "failed"),
        ("reset q[1]; cx q[0], q[1];", "reset q[1:2]; cx q[0], q[1]; x q[1];", "failed"),
        ("reset q[0]; x q[0];", "reset q[0:1];", "failed"),
        ("reset q[0]; h q[1];", "reset q[0:1]; h q[2];", "passed"),
    ],
)
def test_a_qubit_that_takes_no_input_may_still_hold_the_result(narrow, wide, expected):
    assert verdict(qasm(2, narrow), qasm(3, wide)) == expected


def test_a_layouts_extra_qubits_must_be_given_back():
    def routed(body):
        return declaring(qasm(3, f"swap q[0], q[1]; {body}"), layout=Layout((1, 2, 3), (2, 1, 3)))

    assert verdict(qasm(2, ""), routed("")) == "passed"
    assert verdict(qasm(2, ""), routed("h q[2];")) == "failed"


def test_undeclared_extra_qubits_must_be_left_alone():
    assert verdict(qasm(1, "h q[0];"), qasm(3, "h q[0];")) == "passed"
    assert verdict(qasm(1, ""), qasm(2, "cz q[0], q[1];")) == "failed"


@pytest.mark.parametrize("ancilla", [0, 3])
@pytest.mark.parametrize(("undone", "expected"), [(True, "passed"), (False, "failed")])
def test_a_declared_ancilla_may_stand_anywhere(ancilla, undone, expected):
    a, b, c = (f"q[{n}]" for n in range(4) if n != ancilla)
    product = f"ccx {a}, {b}, q[{ancilla}];"
    body = f"{product} ch q[{ancilla}], {c}; {product if undone else ''}"
    borrowing = declaring(qasm(4, body), ancillas=(Ancilla(ancilla + 1),))
    assert verdict(borrowing, qasm(3, "ctrl(2) @ h q[0], q[1], q[2];")) == expected


@pytest.mark.parametrize(("value", "other"), [(False, ""), (True, "x q[1];")])
def test_a_declared_ancilla_is_a_precondition_for_both(value, other):
    controlled = qasm(2, "cx q[0], q[1];")
    declared = declaring(controlled, ancillas=(Ancilla(1, value),))
    assert verdict(controlled, qasm(2, other)) == "failed"
    assert verdict(declared, qasm(2, other)) == "passed"
    check = compare(declared, qasm(2, other + "x q[0];"))
    assert (check.verdict, check.data["counterexample"]["input"][0]) == ("failed", str(int(value)))
