"""OpenQASM's variables, control flow and subroutines."""

import math
import random

import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.classical import expr
from qiskit_aer import AerSimulator

from registry.errors import OverLimit, Refused
from registry.model.symbolic import evaluate
from tests import oracle
from tests.formats import classical_programs
from tests.formats.qiskit_judge import outcomes, read, write
from tests.formats.test_openqasm_reader import V2, V3, document


def distribution(text):
    return pytest.approx(oracle.distribution(read(text)))


@pytest.mark.parametrize(
    ("statements", "expression", "expected"),
    [
        ("int a = -7;", "a / 2 + 10 * (a % 2)", -13),
        ("uint[4] a = 15; a += 2;", "a", 1),
        ("uint[4] a = 15;", "a + a", 30),
        ("uint[8] k = 3;", "-k * pi / 4", -3 * math.pi / 4),
        ("uint[64] a = 0;", "(a - 1) >> 60", 15),
        ("int[4] a = int[4](uint[4](13));", "a", -3),
        ("uint[6] b = 37;", "rotl(b, 3) + 100 * popcount(b)", 344),
        ('const bit[8] a = "1000_1111";', "uint[8](a << 1) + uint[8](~a)", 30 + 112),
        ('int[32] n = 15; n[4:7] = "1010";', "n", 0xAF),
        ("const uint[2] k = 1;", "2 * int(k[0]) + int(k[-1])", 2),
        ("angle[4] a = 7 * (pi / 8); angle[4] b = pi / 8;", "b - a", 5 * math.pi / 4),
        ("angle[4] a = 7 * (pi / 8); uint[4] two = 2;", "a / two", 3 * math.pi / 8),
        ("angle[4] a = 9 * (pi / 8); a <<= 2;", "a", math.pi / 2),
        ("angle[4] a = 5 * (pi / 4); angle[4] b = pi / 8;", "a / b", 10),
        ("angle[2] a = 1.0;", "a", math.pi / 2),
        ("float[32] f = 0.1;", "f * 1e9", 100000001.49011612),
        ("complex[float[64]] z = (10 + 5im) * (-2 - 7 im);", "real(z) + imag(z)", -65),
        ("duration t = 1us + 500ns;", "t / 1ns", 1500),
        ("array[int, 2, 3] m = {{1, 2, 3}, {4, 5, 6}}; m[0, 1:2] = m[1, 0:1];", "m[0][-1]", 5),
        ("array[int, 2] a = {1, 2}; array[int, 4] b = a ++ a;", "b[2] + sizeof(b)", 5),
        ("array[float, 2] a = {0.5, 1}; float t = 0; for float x in a t += x;", "t", 1.5),
        ("float t = 0; for x in {0.5, 1.5} t += x;", "t", 2),
        ("int i = 0; int t = 0; while (true) { i += 1; if (i == 2) continue; if (i > 4) break;"
         "t += i; }", "t", 8),
        ("int t = 0; switch (3) { case 1, 3 { t = 7; } default { t = 9; } }", "t", 7),
        ("def f(int n) -> int { if (n < 2) return 1; return n * f(n - 1); }", "f(5)", 120),
        ("def f(int n) -> int { return n; } int t = 0;"
         "for int i in [1:3] { const int k = f(i); t += k; }", "t", 6),
        ("def twice(mutable array[int, #dim = 1] a) { for int i in [0:sizeof(a) - 1] a[i] *= 2; }"
         "array[int, 3] v = {1, 2, 3}; twice(v[1:2]);", "v[0] + v[1] + v[2]", 11),
        ("array[int, 1] v = {4}; int i = 1; bool b = i < 1 && v[i] > 0;", "b", 0),
        ("float t = 1; rz(t) q; t = 2;", "t", 2),
    ],
)  # fmt: skip
def test_values_follow_the_specification(statements, expression, expected):
    *_, last = read(f"qubit q; {statements} rz({expression}) q;").item.operations()
    assert evaluate(last.arguments[0]) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("x q[0]; c[0] = measure q[0]; if (c < 2) x q[1]; c[1] = measure q[1];", {"11": 1}),
        ("x q; c = measure q; switch (int[2](c)) { case -1 { x q; } } c = measure q;", {"00": 1}),
        ("x q; c = measure q; switch (int[2](c)) { case 3 { x q; } } c = measure q;", {"00": 1}),
        ("h q[0]; c[0] = measure q[0]; if (c[0]) { x q[0]; c[0] = measure q[0]; x q[1]; }"
         "c[1] = measure q[1];", {"00": 0.5, "01": 0.5}),
        ("h q[0]; c[0] = measure q[0]; if (c[0]) { x q[0]; c[0] = measure q[0]; } else x q[1];"
         "c[1] = measure q[1];", {"00": 0.5, "01": 0.5}),
        ("for int i in [0:2] { reset q; h q; c[0] = measure q[0]; if (c[0]) break; }",
         {"00": 0.125, "10": 0.875}),
        ("h q[0]; c[0] = measure q[0]; if (c[0]) end; x q[1]; c[1] = measure q[1];",
         {"10": 0.5, "01": 0.5}),
        ('c = "10"; h q[0]; bit d = measure q[0]; c[0] = !d;', {"110": 0.5, "011": 0.5}),
        ("def m(qubit a) -> bit { h a; return measure a; } if (m(q[0])) x q[1]; c = measure q;",
         {"00": 0.5, "11": 0.5}),
    ],
)  # fmt: skip
def test_what_depends_on_measurements_runs_and_is_exported(statements, expected):
    text = f"{V3}qubit[2] q; bit[2] c; {statements}"
    assert expected == distribution(text)
    assert expected == distribution(write(read(text), "qasm3"))
    assert expected == pytest.approx(
        oracle.distribution(read(write(read(text), "qis-xml"), "a.xml"))
    )
    marginal = dict.fromkeys(expected, 0)
    for bits, chance in outcomes(qasm3.loads(write(read(text), "qasm3"))).items():
        marginal[bits[: len(next(iter(expected)))]] += chance
    assert marginal == pytest.approx(expected)


def test_a_subroutine_measures_straight_into_the_bits_that_get_its_result():
    call = "def f(qubit[2] a) -> bit[2] { bit[2] b; h a; measure a -> b; return b; } c = f(q);"
    items = [
        read(f"qubit[2] q; bit[2] c; {text} if (c == 1) x q;").item
        for text in (call, "h q; c = measure q;")
    ]
    assert items[0] == items[1]


def test_qiskits_switch_and_ordering_agree_with_aer():
    for start in range(4):
        circuit = QuantumCircuit(4, 4)
        for qubit in (0, 1):
            circuit.rx(math.pi * (start >> qubit & 1), qubit)
        circuit.measure([0, 1], [0, 1])
        with circuit.switch(circuit.cregs[0]) as case:
            with case(0, 3):
                circuit.x(2)
            with case(case.DEFAULT):
                circuit.x(0)
        with circuit.if_test(expr.greater(circuit.cregs[0], 1)):
            circuit.x(3)
        circuit.measure(range(4), range(4))
        (bits,) = AerSimulator().run(circuit, shots=1).result().get_counts()
        assert {bits[::-1]: 1} == distribution(qasm3.dumps(circuit))


def test_version_2_as_pytket_extends_it():
    text = (
        f"{V2}qreg q[2]; creg a[2]; creg b[2]; x q[0]; measure q -> a; b[1] = a[0] ^ a[1] & a[1];"
        "a = a - 2; if (a >= 3) x q[1]; measure q[1] -> b[0];"
    )
    assert distribution(text) == {"1111": 1}


@pytest.mark.parametrize("seed", [*range(12), 603])
def test_a_random_program_does_what_its_twin_in_python_does(seed):
    text, python = classical_programs.Programs(random.Random(seed)).program()
    assert oracle.same_distribution(
        oracle.distribution(read(text)), classical_programs.outcomes(python)
    )


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("while (!c[0]) c[0] = measure q[0];", "`while` goes on until a measurement"),
        ("extern f(int) -> bit; c[0] = f(1);", "the `extern` f"),
        ("int n; rz(n) q;", "n is used before it is given a value"),
        ("const int n = 1; n = 2;", "n is constant"),
        ("c = measure q; qubit[int(c)] w;", "depends on measured bits"),
        ("c = measure q; int n = int(c); gate g a { rz(n) a; }", "gate cannot depend"),
        ("int n = 1; gate g a { rz(n) a; } n = 2;", "a gate uses this variable"),
        ("input float t; float u = t; gate g(t) a { rz(u) a; }", "depends on an `input`"),
        ("def f(qubit a, qubit b) { } f(q[0], q[0]);", "same qubit twice"),
        ("def f(qubit[3] a) { } f(q);", "takes 3 qubit"),
        ("def f() -> int { } rz(f()) q;", "the result of f is used before"),
        ("def f(readonly array[int, 1] a) { a[0] = 1; } array[int, 1] v; f(v);", "before it is"),
        ("array[int, 2] v = {1, 2, 3};", "3 element.s. are given, where the array has 2"),
        ('c = "101";', "another width"),
        ("def f(qubit a) { } f q[0];", "f is a subroutine"),
        ("c = measure q; if (c == -1) x q;", "never negative"),
        ("break;", "outside any loop"),
        ("return;", "outside any subroutine"),
        ("switch (1) { case 1 { } case 1 { } }", "two `case`s"),
        ("delay[5] q;", "a duration such as"),
    ],
)
def test_what_cannot_be_worked_out_is_refused_by_name(statement, message):
    with pytest.raises(Refused, match=f"main.qasm:2: .*{message}"):
        read(f"qubit[2] q; bit[2] c;\n{statement}")


@pytest.mark.parametrize(
    ("statement", "limit"),
    [
        ("def f() { f(); } f();", "NESTING"),
        ("while (true) { }", "UNROLLED_OPERATIONS"),
        ("array[int, 9999, 9999] a;", "UNROLLED_OPERATIONS"),
        ("bit[9] c = measure q; rz(int(c)) q[0];", "CONDITION_CASES"),
    ],
)
def test_endless_work_meets_a_limit(statement, limit, monkeypatch):
    monkeypatch.setenv("QISREG_MAX_UNROLLED_OPERATIONS", "5000")
    with pytest.raises(OverLimit, match=f"QISREG_MAX_{limit}"):
        read(f"qubit[9] q; {statement}")


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("bit c; x q;", "no bit is ever measured"),
        ("#pragma compiler fast", "the pragma `compiler fast`"),
        ("{ }\n@reversible\nx q;", "the annotation `@reversible`"),
        ("for int x in {0.5} rx(x) q;", "loses its fraction"),
        ("float t = 1 / 2;", "drops the remainder"),
        ("int[2] n = 2;", "overflows"),
        ("angle a = -1;", "wraps round"),
        ("angle a = pi; rz(-a) q;", "wraps round"),
        ("angle a = pi; rz(a + a) q;", "wraps round"),
        ("angle a = 1; rz(a - 2) q;", "wraps round"),
        ("angle a = pi; rz(3 * a) q;", "wraps round"),
        ("for uint[64] i in [1:2] rz(-i * pi) q;", "never negative"),
        ("uint n = -1;", "stays negative"),
        ("uint[2] n; n[0] = 1;", "others start at 0"),
        ("angle a = 2; rz(int(a)) q;", "whole radians"),
        ("# a remark", "the directive `# a remark`"),
        ("bit[2] c; c[1] = measure q; if (int[2](c) == 2) x q;", "compared as uint"),
        ("let w = q; { let w = q; }", "only until the end of its block"),
        ("output int n;", "not reported"),
        ("opaque h a;", "taken for the standard gate"),
        ("bit c = measure q; if (c) delay[1dt] q;", "timing of a `delay`"),
    ],
)
def test_what_is_passed_over_or_doubtful_is_named(statement, message):
    (warning,) = document(f"qubit q;\n{statement}").warnings
    assert message in warning.message
    assert warning.line > 1


COIN = "def coin(qubit a) -> bit { h a; return measure a; } qubit[2] q; bit c;"
FLIP = "def flip(qubit a) -> int { x a; return 1; } qubit[2] q; bit[2] c;"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{COIN} rx(pi * coin(q[0])) q[1]; c = measure q[1];", {"0": 0.5, "1": 0.5}),
        (f"{FLIP} h q[1]; c[1] = measure q[1]; rz(c[1] * flip(q[0])) q[1]; c[0] = measure q[0];",
         {"10": 0.5, "11": 0.5}),
        ("qubit[2] q; bit[2] c; h q[0]; c[0] = measure q[0];"
         "for b in c[0:0] { rx(pi * b) q[1]; } c[1] = measure q[1];", {"00": 0.5, "11": 0.5}),
        (f"{V2}qreg q[3]; creg c[1]; creg d[2]; h q[0]; measure q[0] -> c[0]; x q[1]; rz(c) q[0];"
         "x q[2]; measure q[1] -> d[0]; measure q[2] -> d[1];", {"011": 0.5, "111": 0.5}),
        (f"{V2}qreg q[1]; creg c[1]; rx(pi * c) q; c = 1; rx(pi * c) q; measure q -> c;", {"1": 1}),
    ],
)  # fmt: skip
def test_a_call_whose_argument_depends_on_bits_acts_once_in_each_case(text, expected):
    assert distribution(text) == expected


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("qubit case; bit default; x case; default = measure case;", "1"),
        ("gate readonly(mutable) case { rx(mutable) case; } qubit q; readonly(pi) q;", "1"),
        ("gate case a { x a; } qubit default; int mutable = 1;"
         "switch (mutable) { case 0 { } default { switch (2) { case 2 { case default; } } } }"
         "{ } case default; { case default; }", "1"),
        ("qubit[3] q; bit[3] c; x q; c = measure q; if (int[2](c) == 7) reset q; c = measure q;",
         "000"),
        ("qubit[2] q; bit[2] c; x q; measure q[1:0] -> c[1:0]; bit d = 0.0;", "000"),
        ("qubit q; bit c; x q; uint[2] n; n[0] = measure q; n[1] = measure q;"
         "if (n == 3) c = measure q;", "1"),
        ("qubit[2] q; bit[2] c; x q; c = measure q; int n = int[2](c);"
         "if (n == 3) x q[0]; if (n == -1) x q[1]; c = measure q;", "10"),
        ("qubit[2] q; bit[2] c; x q; c = measure q; int n = int(c);"
         "if (n != -1) x q[0]; c = measure q;", "01"),
        ("qubit q; /*\nbit[1] c; // qisreg scratch\n*/ bit[1] c; bit d; x q; c = measure q;", "10"),
    ],
)  # fmt: skip
def test_unusual_names_casts_and_slices_are_read(statements, expected):
    assert distribution(statements) == {expected: 1}


@pytest.mark.parametrize(
    ("expression", "expected"),
    [("a << 1", 6), ("(a << 2) >> 1", 6), ("((a + 2) / 2) * 2", 4), ("(7 / 2) * 2", 6)],
)
def test_pytkets_registers_are_whole_numbers_until_they_are_assigned(expression, expected):
    text = f"{V2}qreg q[2]; creg a[2]; creg b[3]; x q; measure q -> a; b = {expression};"
    assert distribution(text) == {f"{expected:03b}11"[::-1]: 1}
