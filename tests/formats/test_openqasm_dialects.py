"""OpenQASM as Braket, pytket and PennyLane write it, against plain matrices."""

from cmath import exp
from math import cos, pi, sin

import numpy as np
import pytest
from scipy.linalg import expm

from registry import formats
from registry.errors import OverLimit, Refused
from registry.formats.openqasm.dialects import BRAKET, HQSLIB
from registry.formats.source import Source
from registry.gates.powers import principal_power
from registry.model.matrices import under_controls
from registry.model.timing import TimeSpan, Timing
from tests import oracle
from tests.circuits import random_unitary
from tests.formats import qiskit_judge
from tests.formats.qiskit_judge import read, write

V3 = "OPENQASM 3.0;\n"
HQS = 'OPENQASM 2.0;\ninclude "hqslib1.inc";\n'
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
XX, YY, ZZ = (np.kron(pauli, pauli) for pauli in (X, Y, Z))
V = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
A, B, C = 0.7, -1.9, 2.3


def turn(generator, angle):
    return expm(-0.5j * angle * generator)


def axis(angle):
    return cos(angle) * X + sin(angle) * Y


BRAKET_MATRICES = {
    "i": np.eye(2),
    "si": np.diag([1, -1j]),
    "ti": np.diag([1, exp(-0.25j * pi)]),
    "v": V,
    "vi": V.conj(),
    f"phaseshift({A})": np.diag([1, exp(1j * A)]),
    f"prx({A}, {B})": turn(axis(B), A),
    f"gpi({A})": axis(A),
    f"gpi2({A})": turn(axis(A), pi / 2),
    "cnot": under_controls(X, 1),
    "cv": under_controls(V, 1),
    "ccnot": under_controls(X, 2),
    f"cphaseshift({A})": np.diag([1, 1, 1, exp(1j * A)]),
    f"cphaseshift00({A})": np.diag([exp(1j * A), 1, 1, 1]),
    f"cphaseshift01({A})": np.diag([1, exp(1j * A), 1, 1]),
    f"cphaseshift10({A})": np.diag([1, 1, exp(1j * A), 1]),
    f"pswap({A})": np.diag([1, exp(1j * A), exp(1j * A), 1])[[0, 2, 1, 3]],
    f"xx({A})": turn(XX, A),
    f"yy({A})": turn(YY, A),
    f"zz({A})": turn(ZZ, A),
    f"xy({A})": turn(XX + YY, -A / 2),
    f"ms({A}, {B}, {C})": turn(np.kron(axis(A), axis(B)), C),
    f"ms({A}, {B})": turn(np.kron(axis(A), axis(B)), pi / 2),
}
HQSLIB_MATRICES = {
    f"Rz({A})": turn(Z, A),
    f"U1q({A}, {B})": turn(axis(B), A),
    f"RZZ({A})": turn(ZZ, A),
    "ZZ": turn(ZZ, pi / 2),
    "ZZ()": turn(ZZ, pi / 2),
    f"Rxxyyzz({A}, {B}, {C})": turn(A * XX + B * YY + C * ZZ, 1),
    "c3sqrtx": under_controls(V.conj(), 3),
}


def applied(header, call, size):
    return f"{header}qreg q[{size}];\n{call} {', '.join(f'q[{n}]' for n in range(size))};"


def unitary(text):
    return oracle.unitary(read(text))


def warnings_of(text):
    document = formats.read(Source("main.qasm", text.encode()))
    return [(problem.line, problem.message) for problem in document.warnings]


def test_every_vendors_gate_has_a_matrix_here():
    for dialect, matrices in ((BRAKET, BRAKET_MATRICES), (HQSLIB, HQSLIB_MATRICES)):
        assert dialect.keys() == {call.partition("(")[0] for call in matrices}


@pytest.mark.parametrize(("call", "matrix"), BRAKET_MATRICES.items(), ids=list(BRAKET_MATRICES))
def test_brakets_gates_have_their_phase_also_under_modifiers(call, matrix):
    size = len(matrix).bit_length() - 1
    text = applied(V3, call, size)
    assert np.allclose(unitary(text), matrix, 0, 1e-12)
    assert not warnings_of(text)
    expected = under_controls(np.linalg.matrix_power(matrix, -2), 1)
    assert np.allclose(unitary(applied(V3, f"inv @ pow(2) @ ctrl @ {call}", size + 1)), expected)
    root = unitary(applied(V3, f"pow(0.5) @ {call}", size))
    assert np.allclose(root @ root, matrix, 0, 1e-12)
    written = qiskit_judge.LOADERS["qasm2"][0](write(read(text), "qasm2"))
    assert oracle.same_up_to_phase(qiskit_judge.matrix(written), matrix)


@pytest.mark.parametrize(("call", "matrix"), HQSLIB_MATRICES.items(), ids=list(HQSLIB_MATRICES))
def test_quantinuums_gates(call, matrix):
    assert np.allclose(unitary(applied(HQS, call, len(matrix).bit_length() - 1)), matrix, 0, 1e-12)


def test_a_vendors_gate_takes_an_unbound_parameter():
    item = read(V3 + "input float theta; qubit[2] q; xy(2*theta) q[0], q[1]; xy(1) q[1], q[0];")
    assert np.allclose(oracle.unitary(item, [0.3]), turn(XX + YY, -0.8))
    assert len(item.targets) == 1


def test_a_files_own_gate_wins_from_there_on_and_a_register_may_have_a_gates_name():
    text = V3 + "qubit v; qubit i; v v; gate v a { y a; } v v; gate gpi a { z a; } gpi i;"
    assert np.allclose(unitary(text), np.kron(Y @ V, Z))
    assert np.allclose(unitary(HQS + "gate ZZ a { x a; } qreg q[1]; ZZ q[0];"), X)


def test_names_that_the_includes_lack_or_disagree_on_are_warned_of():
    ((line, message),) = warnings_of(applied(V3 + 'include "stdgates.inc";\n', "gpi(1)", 1))
    assert (line, "Amazon Braket" in message) == (4, True)
    assert not warnings_of(applied(V3 + 'include "braket_gates.inc";\n', "gpi(1)", 1))
    for call, size in (("cu3(1, 2, 3)", 2), ("c3sqrtx", 4)):
        assert "qelib1.inc" in warnings_of(applied(HQS, call, size))[0][1]
        assert not warnings_of(applied("OPENQASM 2.0;", call, size))


def test_quantinuums_sleep_is_a_delay_and_its_orders_are_barriers():
    text = HQS.replace("1.inc", "1_dev.inc") + "qreg q[2]; sleep(0.5) q[1]; order2 q[0],q[1];"
    timings = [operation.action.timing for operation in read(text).item.operations()]
    assert timings == [Timing("delay", (TimeSpan(0.5, "s"),)), None]
    assert "barrier" in warnings_of(text)[0][1]


def braket_matrix(matrix):
    def entry(value):
        return f"{value.real} {'-' if value.imag < 0 else '+'} {abs(value.imag)}im"

    return "[" + ", ".join(f"[{', '.join(map(entry, row))}]" for row in matrix.tolist()) + "]"


@pytest.mark.parametrize(
    ("declaration", "operands", "qubits"),
    [
        ("qubit[3] q;", "q[2], q[0]", [2, 0]),
        ("", "$2, $1", [2, 1]),
        ("qubit a; qubit[2] q;", "q; // both", [1, 2]),
    ],
)
def test_the_unitary_pragma_applies_its_matrix(declaration, operands, qubits):
    matrix = random_unitary(2, 1)
    text = f"{V3}{declaration}\n#pragma braket unitary({braket_matrix(matrix)}) {operands}\n"
    expected = oracle.apply(matrix, qubits, np.eye(8).reshape(2, 2, 2, 8)).reshape(8, 8)
    assert np.allclose(unitary(text), expected, 0, 1e-15)


@pytest.mark.parametrize(
    "rows", ["[0, -1.0im], [1im, 0]", "[0,0+-1 im],[\t0 - -1e0im, -0.]", "[0, -.1E1im], [+1im, 0]"]
)
def test_the_spellings_of_a_complex_number(rows):
    assert np.allclose(unitary(f"{V3}qubit q;\npragma braket unitary ([{rows}]) q"), Y)


def test_the_unitary_pragma_obeys_its_condition():
    flip = "#pragma braket unitary([[0, 1.0], [1.0, 0]]) q[1]\n"
    text = f"{V3}qubit[2] q; bit[2] b; h q[0]; b[0] = measure q[0];\nif (b[0]) {{\n{flip}}}\n"
    found = oracle.distribution(read(text + "b[1] = measure q[1];"))
    assert oracle.same_distribution(found, {"00": 0.5, "11": 0.5})


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("#pragma braket noise bit_flip(0.25) q[0]", "noise `bit_flip`"),
        ("#pragma braket noise kraus([[1, 0], [0, 1]]) q[0]", "noise `kraus`"),
        ("#pragma braket unitary([[1, 1], [0, 1]]) q[0]", "not unitary"),
        ("#pragma braket unitary([[1e999, 0], [0, 1]]) q[0]", "not unitary"),
        ("#pragma braket unitary([[1, 0], [0]]) q[0]", "must be square"),
        ("#pragma braket unitary([[1, 0], [0, one]]) q[0]", "'one'"),
        ("#pragma braket unitary([[1, 0], [0, 1]]) q", "acts on 1 qubit"),
        ("#pragma braket unitary([[1, 0], [0, 1]])", "acts on 1 qubit"),
        ("#pragma braket unitary([[1, 0], [0, 1]]) r[0]", "r "),
        ("#pragma braket unitary q[0]", "needs a matrix"),
        ("cc_prx(1, 2, 0) q[0];", "`cc_prx`"),
        ("xy q[0], q[1];", "takes 1 argument"),
        ("U1q(1, 2) q[0];", "hqslib1.inc"),
        ("opaque ms(a) b, c; ms(1) q[0], q[1];", "opaque"),
        ("input float t; pow(0.5) @ xy(t) q[0], q[1];", "constant arguments"),
    ],
)
def test_refusals_name_the_line_and_the_cause(statement, message):
    with pytest.raises(Refused, match=f"main.qasm:3.*{message}"):
        read(f"{V3}qubit[2] q;\n{statement}\nx q[0];")


def test_brakets_names_are_not_guessed_in_version_2():
    with pytest.raises(Refused, match="Braket's ms needs OPENQASM 3"):
        read("OPENQASM 2.0; qreg q[2]; ms(1, 2) q[0], q[1];")


def test_a_verbatim_box_is_read_with_no_warning():
    text = f"{V3}bit b;\n#pragma braket verbatim\nbox{{\ngpi(0.3) $1;\n}}\nb = measure $1;"
    assert oracle.same_distribution(oracle.distribution(read(text)), {"1": 1})
    assert not warnings_of(text)


def test_a_result_pragma_is_warned_of():
    ((line, message),) = warnings_of(f"{V3}qubit q; h q;\n#pragma braket result expectation x(q)")
    assert (line, "result expectation" in message) == (3, True)


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("gphase(0.5) q[0], q[1];", exp(0.5j) * np.eye(4)),
        ("inv @ gphase(0.5) q[1], q[0];", exp(-0.5j) * np.eye(4)),
        ("pow(0.5) @ gphase(0.5);", exp(0.25j) * np.eye(4)),
        ("ctrl @ gphase(0.5) q[0], q[1];", np.diag([1, 1, exp(0.5j), exp(0.5j)])),
        ("negctrl @ gphase(0.5) q[1], q[0];", np.diag([exp(0.5j), 1, exp(0.5j), 1])),
        ("id q[0], q[1];", np.eye(4)),
    ],
)
def test_a_phase_and_an_identity_take_any_number_of_qubits(statement, expected):
    assert np.allclose(unitary(f"{V3}qubit[2] q; {statement}"), expected)


@pytest.mark.parametrize(
    ("definition", "call", "expected"),
    [
        ("g a { U(0, 0, pi) a; }", "pow(0.5) @ g", np.diag([1, 1j])),
        ("g a { h a; z a; h a; }", "inv @ pow(0.5) @ g", V.conj()),
        ("g a { x a; }", "pow(0.5) @ inv @ g", V),
        ("g(t) a { rz(t) a; gphase(t) ; }", "pow(0.25) @ g(1)", exp(0.25j) * turn(Z, 0.25)),
        ("g a { s a; }", "pow(0.5) @ pow(3) @ g", np.diag([1, exp(-0.25j * pi)])),
        (
            "f a { x a; } gate g a, b { ctrl @ f a, b; }",
            "ctrl @ pow(0.5) @ g",
            under_controls(V, 2),
        ),
    ],
)
def test_roots_of_a_files_own_gates(definition, call, expected):
    text = applied(f"{V3}gate {definition}", call, len(expected).bit_length() - 1)
    assert np.allclose(unitary(text), expected, 0, 1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_a_root_is_principal_and_unitary_where_eigenvalues_repeat(seed):
    basis = random_unitary(6, seed)
    angles = np.random.default_rng(seed).choice([0, pi, -1.0, pi / 2], 64)
    whole, root = (basis * np.exp(1j * a) @ basis.conj().T for a in (angles, angles / 3))
    assert np.allclose(principal_power(whole, 1, 1 / 3), root, 0, 1e-13)


def test_the_root_of_a_wide_gate_is_over_a_limit():
    names = ", ".join(f"a{n}" for n in range(30))
    with pytest.raises(OverLimit, match="QISREG_MAX_MATRIX_QUBITS"):
        read(applied(f"{V3}gate g {names} {{ x a0; }}", "pow(0.5) @ g", 30))


@pytest.mark.parametrize(
    ("statement", "is_warned"),
    [
        ("ctrl @ U(pi, 0, pi) q[0], q[1];", True),
        ("negctrl @ outer q[0], q[1];", True),
        ("pow(0.5) @ flip q[0];", True),
        ("ctrl @ u3(0, 1, 2) q[0], q[1];", True),
        ("ctrl @ u2(1, 2) q[0], q[1];", True),
        ("ctrl @ U(0, 0, 1) q[0], q[1];", False),
        ("inv @ pow(2) @ outer q[0]; ctrl @ x q[0], q[1];", False),
    ],
)
def test_u_is_warned_of_just_where_its_phase_matters(statement, is_warned):
    gates = "gate flip a { U(pi, 0, pi) a; gphase(-pi/2); } gate outer a { flip a; }"
    found = warnings_of(f"{V3}{gates} qubit[2] q;\n{statement}")
    assert [(line, "phase of U" in message) for line, message in found] == [(3, True)] * is_warned


def test_a_controlled_u_has_qiskits_phase():
    text = applied(V3 + "gate flip a { U(pi, 0, pi) a; gphase(-pi/2); }", "ctrl @ flip", 2)
    assert np.allclose(unitary(text), under_controls(-1j * X, 1))
