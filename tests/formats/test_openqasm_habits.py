"""What real programs write, and files with several faults."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm2, qasm3
from qiskit.circuit.library import efficient_su2

from registry import formats
from registry.builder.budget import Budget
from registry.errors import Refused, RegistryError
from registry.formats.openqasm.evaluation import Evaluator
from registry.formats.openqasm.parser import parse
from registry.formats.openqasm.quick_angles import quick_angle
from registry.formats.source import Source
from registry.model.expansion import expand
from registry.model.linked import Selection
from registry.simulation import run, unitary
from registry.verification import compare
from tests.formats.qiskit_judge import matrix, outcomes, read


def test_inputs_are_parameters_in_and_out():
    ansatz = efficient_su2(2, reps=1)
    item = read(qasm3.dumps(ansatz))
    angles = tuple(0.3 * n + 0.1 for n in range(ansatz.num_parameters))
    assert unitary(expand(item, angles)) == pytest.approx(matrix(ansatz.assign_parameters(angles)))
    assert compare(read(formats.write(Selection.of(item), "qasm3")), item).verdict == "passed"


def test_a_register_measured_under_its_own_test_is_as_in_qiskit():
    text = (
        'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[2];'
        "x q[0]; measure q[0] -> c[0]; h q; if (c == 1) measure q -> c;"
    )
    assert run(expand(read(text))).outcomes == pytest.approx(outcomes(qasm2.loads(text)))
    (warning,) = formats.read(Source("a.qasm", text.encode())).warnings
    assert "tested anew" in warning.message


def test_all_faults_are_listed_and_an_unknown_name_once():
    lines = [
        "qubit[2] q; bit c;",
        "x q[2];",
        "gate g a { rz a; }",
        "g q[0]; h w;",
        "h w; g q;",
        "for i in [0:5] x q[i];",
        "if (c) { cx q[0]; }",
        "qubit[-1] v;",
        "x v;",
    ]
    with pytest.raises(Refused) as refusal:
        read("\n".join(lines))
    assert [problem.line for problem in refusal.value.problems] == [2, 3, 4, 6, 7, 8]


def test_the_list_of_faults_is_bounded():
    with pytest.raises(Refused, match="50 problems"):
        read("qubit q;" + "\nrz q;" * 5000)


PIECES = [*"+-*/() ", "pi", "1", "2", "07", "0", "0.5", "3.", ".1", "1e-3", "1e999", "e", "..."]


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from(PIECES), max_size=8).map("".join)
    | st.recursive(
        st.sampled_from(["pi", "2", "0", "-3", "0.25"]),
        lambda part: st.builds("({}{}{})".format, part, st.sampled_from("+-*/"), part),
    ),
    st.sampled_from([2, 3]),
)
def test_a_quick_angle_is_what_the_grammar_gives(text, version):
    try:
        (node,) = parse(text, version, "arguments").children
        expected = Evaluator(version, None, Budget(), print).real(node)
    except (RegistryError, ValueError):
        expected = None
    assert quick_angle(text, version) in (None, pytest.approx(expected))


def test_brackets_take_the_quick_way():
    assert quick_angle("-(0.5 + 1e-1)*(pi/2)", 3) == pytest.approx(-0.3 * math.pi)
    assert (quick_angle("(1/2)", 2), quick_angle("(1/2)", 3)) == (0.5, None)
