import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3
from scipy.linalg import block_diag

from registry import formats
from registry.errors import OverLimit, Refused, RegistryError
from registry.formats.source import Source
from registry.gates import multi_control
from registry.linking.assembly import load
from registry.model import formulas, symbolic
from registry.model.circuits import BitRegister
from registry.model.printer import argument_text
from tests import oracle
from tests.formats.qiskit_judge import matrix, outcomes, read

V2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
V3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


def document(text):
    return formats.read(Source("main.qasm", text.encode()))


def calls(item):
    return [
        (op.action.id + "'" * op.reverse, *op.arguments, *op.qubits)
        for op in item.item.operations()
    ]


@pytest.mark.parametrize(
    "gate", [g for g in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if g.name != "delay"], ids=lambda g: g.name
)
def test_legacy_gates_are_qiskits(gate):
    arguments = ",".join(["2", "-0.4", "pi/7", "1.3"][: gate.num_params])
    qubits = ",".join(f"q[{n}]" for n in reversed(range(gate.num_qubits)))
    text = f"{V2}qreg q[{gate.num_qubits}]; {gate.name}({arguments}) {qubits};"
    assert np.allclose(oracle.unitary(read(text)), matrix(QuantumCircuit.from_qasm_str(text)))


@pytest.mark.parametrize(
    "statements",
    [
        "phase(1) q[0]; cphase(2) q[1], q[0]; CX q[2], q[0]; U(1, 2, 3) q[1]; id q; gphase(0.3);",
        "inv @ sx q[0]; inv @ inv @ t q[1]; inv @ u2(1, 2) q[2]; inv @ sdg q[3];",
        "ctrl @ h q[1], q[0]; ctrl(2) @ h q[3], q[1], q[2]; ctrl @ cx q[2], q[0], q[1];",
        "negctrl @ ctrl @ ry(0.4) q[2], q[0], q[1]; negctrl(2) @ x q[0], q[1], q[3];",
        "ctrl @ u2(1, 2) q[1], q[0]; ctrl @ inv @ sx q[0], q[2]; ctrl @ U(1, 2, 3) q[3], q[0];",
        "ctrl @ gphase(0.7) q[2]; negctrl @ ctrl @ gphase(-1) q[0], q[3];",
        "pow(3) @ t q[0]; pow(-2) @ rx(0.3) q[1]; pow(0) @ x q[2]; pow(2) @ inv @ sx q[3];",
        "pow(0.5) @ x q[0]; pow(0.25) @ swap q[1], q[2]; pow(0.5) @ inv @ s q[3];",
        "gate g(t) a { rz(t) a; gphase(t/2); h a; } ctrl @ g(1) q[1], q[0]; inv @ g(2) q[2];",
        "gate g a { s a; h a; } gate k a, b { ctrl @ g b, a; } ctrl @ pow(2) @ k q[3], q[0], q[1];",
        "let odd = q[{3, 1}]; let all = odd ++ q[0:2:2]; h all[0]; cx odd, all[2:3]; t q[-1];",
        "h q[0]; cx q[0], q[1:3]; ry(0.2) q[2:]; rz(τ/3) q[:1]; rx(1/2) q[0];",
    ],
)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_version_3_has_qiskits_matrix_phase_included(statements):
    text = f"{V3}qubit[4] q; {statements}"
    assert np.allclose(oracle.unitary(read(text)), matrix(qasm3.loads(text)))


@pytest.mark.parametrize(
    ("text", "loads"),
    [
        (f"{V2}qreg a[2]; qreg b[2]; creg c[2]; creg d[2]; h a; cx a[0], b; barrier a, b[0];"
         "measure a -> c; reset b[1]; if (c == 1) x b; if (c == 7) h b; measure b -> d;",
         qasm2.loads),
        (f"{V3}qubit[3] q; bit[2] c; h q; c = measure q[0:1]; bit d = measure q[2];"
         "if (c == 2) { x q[0]; if (!d) h q[1]; } else if (d) { reset q; } else ry(1) q[0];"
         "measure q[0] -> c[1]; if (c[0]) { x q[1]; c[0] = measure q[1]; }",
         qasm3.loads),
        (f"{V3}bit[2] c; h $2; cx $2, $0; c[1] = measure $0; c[0] = measure $1;", qasm3.loads),
    ],
)  # fmt: skip
def test_measurements_and_conditions_agree_with_qiskit(text, loads):
    assert oracle.same_distribution(oracle.distribution(read(text)), outcomes(loads(text)))


@pytest.mark.parametrize(
    ("test", "truth"),
    [
        ("c[0] && !c[1]", lambda a, b: a and not b),
        ("c[0] || c[1]", lambda a, b: a or b),
        ("c[0] == c[1]", lambda a, b: a == b),
        ('c != "10"', lambda a, b: (a, b) != (0, 1)),
        ("uint[2](c) == 1", lambda a, b: (a, b) == (1, 0)),
        ("c", lambda a, b: a or b),
        ("~c[1] & (2 > 1)", lambda a, b: not b),
    ],
)
def test_compound_conditions(test, truth):
    item = read(
        "qubit[2] q; qubit[2] w; bit[2] c; h q; c = measure q;"
        f"if ({test}) x w[0]; else x w[1]; bit[2] d = measure w;"
    )
    expected = {f"{a}{b}{'10' if truth(a, b) else '01'}": 0.25 for a in (0, 1) for b in (0, 1)}
    assert oracle.same_distribution(oracle.distribution(item), expected)


def test_constants_and_loops_are_worked_out():
    item = read(
        "const int n = 3; const float step = pi / 2 ** n; qubit[n] q;"
        "for int i in [0:n - 2] { for j in [i + 1:n - 1] cp(step * j) q[i], q[j]; }"
        "for uint i in [2:-2:0] { if (i % 4 == 2) x q[i]; else z q[i]; }"
        "for float a in {0.5, 1} rx(a) q[0]; h q[1];"
    )
    assert calls(item) == [
        ("C-P", "pi/8", 1, 2), ("C-P", "pi/4", 1, 3), ("C-P", "pi/4", 2, 3), ("X", 3), ("Z", 1),
        ("RX", "0.5", 1), ("RX", "1", 1), ("H", 2),
    ]  # fmt: skip


def test_what_survives_of_a_file():
    item = read(
        f"// An adder\n// of sorts\n{V2}qreg in[2];\nqreg ctrl[1]; creg output[2];\n"
        "gate main(theta, i) a, b { rz(-theta^2/(2 + i)) a;\n cx a, b; }\n"
        "sdg in[1];\n\nmain(pi*3/4, 1e-3)\n in[0], ctrl;\nccx in[0], in[1], ctrl[0];"
    )
    main = item.item
    assert (item.id, main.description) == ("main", "An adder\nof sorts")
    assert [label.name for label in main.inputs] == ["in[0]", "in[1]", "ctrl[0]"]
    assert main.bit_registers == (BitRegister("output", 2),)
    assert calls(item) == [("S'", 2), ("main-2", "3*pi/4", "0.001", 1, 3), ("TOFFOLI", 1, 2, 3)]
    assert [operation.line for operation in main.operations()] == [9, 11, 13]
    inner = item.targets[list(main.operations())[1].action]
    assert calls(inner) == [("RZ", "-theta^2/(2.0 + i)", 1), ("C-NOT", 1, 2)]
    assert [operation.line for operation in inner.item.operations()] == [7, 8]


def test_a_repeated_statement_has_each_of_its_lines():
    item = read("qubit q; bit c;\n" + "c = measure q;\nif (c) x q;\n\n" * 2 + "else h q;")
    assert [operation.line for operation in item.item.operations()] == [2, 3, 5, 6, 8]


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("cx q[0], q[1], ;", [("C-NOT", 1, 2)]),
        ("rz(1 /* one */ + (2)) q[1]; // x q[0];", [("RZ", "3", 2)]),
        ("/* a */ x q[0]; /* b */ y q[0]; /* z q[0]; */", [("X", 1), ("Y", 1)]),
        ("x q[0];" + "// y q[0];\n" * 2500 + "z q[1];", [("X", 1), ("Z", 2)]),
        ("x" + " " * (1 << 20) + "q[0];" + " " * (1 << 20) + "z q[1];", [("X", 1), ("Z", 2)]),
    ],
    ids=["last comma", "in an argument", "between calls", "many comments", "long spaces"],
)
def test_commas_comments_and_spaces_are_no_part_of_a_call(statements, expected):
    assert calls(read(f"{V3}qubit[2] q; {statements}")) == expected


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("cx q[0], ;", "3: cx acts on 2 qubit"),
        ("x q; /* y q;", "3: this comment is never closed"),
        ("x q; /", "expected a statement, not '/'"),
        # A pattern that backtracked would not come to the end of these.
        ("x" + " " * 500_000 + "?", "not '\\?'"),
        ("rz(" + "1/" * 5000 + "?", "not '\\?'"),
        ("rz(" + "(1)" * 50_000 + "?", "not '\\('"),
        ("/**/ " * 50_000 + "?", "not '\\?'"),
    ],
    ids=["last comma", "open comment", "slash", "spaces", "divisions", "brackets", "comments"],
)
def test_an_unfinished_call_or_comment_is_refused(statements, message):
    with pytest.raises(Refused, match=message):
        document(f"{V3}qubit[2] q; {statements}")


def test_a_files_own_gate_wins_over_the_standard_one():
    item = read("qreg q[1]; x q; gate x a { h a; } x q;")
    assert np.allclose(oracle.unitary(item), np.array([[1, 1], [-1, 1]]) / math.sqrt(2))


def test_a_file_of_definitions_alone_is_a_library():
    selection = load(Source("parts.qasm", b"gate a q { h q; } gate b q { } opaque c(t) q;"))
    assert [entry.id for entry in selection.items] == ["a", "b"]


def test_division_depends_on_the_version():
    assert calls(read("qreg q[1]; rz(3/2) q;")) == [("RZ", "1.5", 1)]
    assert calls(read("qubit q; rz(3/2) q;")) == [("RZ", "1", 1)]
    (warning,) = document("qubit q;\nrz(3/2) q;").warnings
    assert (warning.line, "drops the remainder" in warning.message) == (2, True)


SAMPLE = (
    'OPENQASM 3.0 ; include "stdgates.inc" ; qubit [ 3 ] q ; bit [ 3 ] c ; gate g ( t ) a , b '
    "{ rz ( t / 2 ) a ; cx a , b ; } h q [ 0 ] ; g ( - 3 * pi / 4 ) q [ 0 ] , q [ 2 ] ; "
    "u2 ( 0.25 , pi * 0.1 ) q [ 1 ] ; for int i in { 0 , 1 } x q [ i ] ; y q [ 2 ] ; "
    "c = measure q ; if ( c == 1 ) x q [ 1 ] ; z q [ 1 ] ;"
)


@given(st.randoms(use_true_random=False), st.booleans())
def test_spacing_and_comments_change_nothing(random, tight):
    gaps = [" ", "\t", "\u00a0", "\r\n", " /* ; */ ", " // x q;\n"]
    words = SAMPLE.split()
    text = words[0] + " "
    for word, after in zip(words[1:], [*words[2:], ";"], strict=True):
        joinable = not (word[-1].isalnum() and after[0].isalnum())
        text += word + ("" if tight and joinable else " " if tight else random.choice(gaps))
    expected, found = (document(t).libraries[0].items for t in (SAMPLE, text))
    assert [item.steps for item in found] == [item.steps for item in expected]


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 200), st.integers(0, 200)), min_size=1, max_size=3))
def test_a_damaged_file_is_read_or_refused_with_a_line(changes):
    words = SAMPLE.split()
    spare = [*words, "", "ctrl @", "pow(", "$1", "1e999", "0x", ":", "**", "%", "~", "else", "let"]
    for place, choice in changes:
        words[place % len(words)] = spare[choice % len(spare)]
    try:
        assert load(Source("main.qasm", " ".join(words).encode())).items
    except RegistryError as error:
        assert error.problems[0].line == 1


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("while (c == 1) { x q; }", "`while` goes on until a measurement ends it"),
        ("input int n;", "`input int`"),
        ("input float t; gate g a { rz(t) a; }", "t is not declared"),
        ("defcal x $0 { ? }", "`defcal`"),
        ("opaque magic a; magic q;", "the `opaque` gate magic"),
        ('include "mine.inc";', "cannot include mine.inc"),
        ("cnott q[0], q[1];", "gate cnott is not defined"),
        ("H q;", "did you mean h?"),
        ("gate g a { g a; }", "gate g is not defined before"),
        ("gate g a { x q; }", "q is not declared"),
        ("gate g a { reset a; }", "a gate cannot reset"),
        ("gate g a { } gate g a { }", "defined twice"),
        ("bit q;", "q is declared twice"),
        ("x q[2];", r"q\[2\] is out of range; q has 2"),
        ("x q[-3:0];", "before the first of 2"),
        ("if (q == 1) x q;", "where a bit is needed"),
        ("x c[0];", "c is a bit, where a qubit is needed"),
        ("cx q[0], q[0];", "same qubit twice"),
        ("cx q[0];", "cx acts on 2 qubit"),
        ("rz q[0];", "rz takes 1 argument"),
        ("qubit[3] w; cx q, w;", "one size, not 2 and 3"),
        ("c[0] = measure q;", "2 qubit.s. into 1 bit"),
        ("rz(1.0/0) q;", "no finite value"),
        ("rz(sqrt(-1)) q;", "no real value"),
        ("rz(pi^2) q;", r"a power is written \*\*"),
        ("rz(1 +) q;", "expected a value"),
        ("rz(9**9**9) q;", "too large"),
        ("if (c[0]) { qubit w; }", "top level"),
        ("x q[0]\nx q[1];", "a ';' is missing after ']'"),
        ("gate g a { x a;", "end of the file"),
        ("/* x q;", "never closed"),
        ("x $0;", "physical qubit"),
    ],
)
def test_refusals_name_the_construct_and_line(statement, message):
    with pytest.raises(Refused, match=message) as refusal:
        read(f"{V3}qubit[2] q; bit[2] c;\nh q[0];\n{statement}")
    assert (refusal.value.problems[0].file, refusal.value.problems[0].line) == ("main.qasm", 5)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("while (c == 0) x q;", "`while` is OpenQASM 3"),
        ("qubit[2] w;", "`qubit` is OpenQASM 3"),
        ("cx q[0] q[1];", "expected ',' or ';', not 'q'"),
    ],
)
def test_refusals_in_version_2(statement, message):
    with pytest.raises(Refused, match=f"main.qasm:4:.*{message}"):
        read(f"{V2}qreg q[2]; creg c[1];\n{statement}")


@pytest.mark.parametrize("text", ["", "// nothing", V2, "OPENQASM 4.0; qubit q;", "gphase(1);"])
def test_a_file_without_a_circuit_is_refused(text):
    with pytest.raises(Refused, match=r"no qubits|unknown"):
        read(text)


def doubling(levels, calls_each):
    body = "gate g{0} a {{ " + "g{1} a; " * calls_each + "}}"
    return "gate g0 a { x a; }" + "".join(body.format(n + 1, n) for n in range(levels))


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("qreg q[99999999999999];", "QUBITS"),
        ("creg c[20000];", "QUBITS"),
        ("x $999999999;", "QUBITS"),
        (doubling(60, 2), "OPERATIONS"),
        (doubling(2000, 1), "NESTING"),
        ("qubit q; rz(" + "(" * 5000 + "1" + ")" * 5000 + ") q;", "NESTING"),
        ("qubit q; bit c;" + "if (c) " * 2000 + "x q;", "NESTING"),
        ("qubit q; for i in [0:1000000000000] x q;", "UNROLLED_OPERATIONS"),
        ("qubit q; for i in [0:9999] for j in [0:9999] { }", "UNROLLED_OPERATIONS"),
        ("qubit q; pow(1000000000) @ h q;", "UNROLLED_OPERATIONS"),
    ],
    ids=lambda value: value[:24],
)
def test_limits_are_named(text, limit):
    with pytest.raises(OverLimit, match=rf"main.qasm:1: .*\(QISREG_MAX_{limit}\)"):
        read(text)


@pytest.mark.parametrize("expression", ["-" * 3000 + "1", "1+" * 3000 + "1", "9" * 9000])
def test_an_endless_expression_is_refused(expression):
    with pytest.raises(Refused, match=r"more than 200 parts|too large"):
        read(f"qubit q; rz({expression}) q;")


@pytest.mark.parametrize("size", range(2, 9))
def test_phase_under_many_controls_is_exact(size):
    gates = {"X": "x", "C-NOT": "cx", "TOFFOLI": "ccx", "C-P": "cp"}
    pieces = list(multi_control.controlled_phase(0.9, range(size)))
    assert len(pieces) <= multi_control.size_bound(size)
    text = f"qubit[{size}] q;" + "".join(
        f"{gates[name]}({''.join(map(repr, angle))}) {','.join(f'q[{n}]' for n in qubits)};"
        for name, angle, qubits in pieces
    )
    expected = block_diag(np.eye(2**size - 1), cmath.exp(0.9j))
    assert np.allclose(oracle.unitary(read(text)), expected)


@pytest.mark.parametrize(
    ("flipped", "outcome"), [("q[0:10]", "1" * 12), ("q[1:10]", "0" + "1" * 10 + "0")]
)
def test_a_not_too_wide_for_a_matrix(flipped, outcome):
    qubits = ",".join(f"q[{n}]" for n in range(12))
    item = read(f"qubit[12] q; x {flipped}; ctrl(11) @ x {qubits};")
    assert oracle.distribution(item)[outcome] == pytest.approx(1)


operands = st.floats(-9, 9).filter(lambda v: abs(v) > 0.1) | st.sampled_from([math.pi / 3, -2.0])


@settings(max_examples=200)
@given(
    st.recursive(
        operands.map(symbolic.Literal) | st.just(symbolic.Variable("t")),
        lambda inner: (
            st.builds(symbolic.Call, st.sampled_from("+-*/^"), st.tuples(inner, inner))
            | st.builds(symbolic.Call, st.sampled_from(["neg", "sin"]), st.tuples(inner))
        ),
        max_leaves=5,
    )
)
def test_a_formulas_text_has_its_value(expression):
    try:
        formula = formulas.substitute(expression, {"t": symbolic.Variable("t")})
        expected = formulas.substitute(expression, {"t": 0.7})
    except Refused:
        return
    if not isinstance(expected, complex):
        assert symbolic.evaluate(argument_text(formula), {"t": 0.7}) == pytest.approx(expected)
