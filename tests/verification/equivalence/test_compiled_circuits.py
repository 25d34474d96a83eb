"""Circuits as compilers leave them: laid out, routed, widened and with ancillas."""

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
