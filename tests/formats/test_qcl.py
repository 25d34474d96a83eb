import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from registry import formats, simulation
from registry.errors import OverLimit, Refused
from registry.formats.source import Source
from registry.gates import builtin
from registry.linking.assembly import load
from registry.model.circuits import (
    BitRegister,
    Circuit,
    Condition,
    Measurement,
    Operation,
    on,
    pack_steps,
)
from registry.model.expansion import expand
from registry.model.gates import Cell, Gate, Number, Parameter, Symbolic
from registry.model.identity import Identification, Reference, builtin_gate
from registry.model.linked import Selection
from registry.model.matrices import gate_matrix, gate_of, under_controls
from registry.model.programs import (
    Execute,
    Measure,
    Memory,
    Prepare,
    Program,
    Qubits,
    QubitSet,
    Register,
)
from tests import oracle
from tests.circuits import circuit, circuits, linked, random_unitary
from tests.corpus import corpus_source

# QCL's own scanner: no underscore in a name, no exponent, and no space before a call's bracket.
TOKEN = re.compile(
    r'//.*|"[a-z]*"|[A-Za-z][A-Za-z0-9]*|\d+(\.\d+)?(?![eE\d])|[-\s()\[\]{},;&!=.*/+^]'
)


def read(text):
    return load(Source("p.qcl", text.encode())).main()


def written(item):
    text = formats.write(Selection.of(item), "qcl")
    assert TOKEN.sub("", text) == ""
    declared = re.findall(r"^(?:operator|qureg|int) (\w+)", text, re.MULTILINE)
    assert len(set(declared)) == len(declared)
    return text


def test_simon():
    item = load(corpus_source("papers/simon.qcl")).main()
    found = {int(bits[::-1], 2): p for bits, p in oracle.distribution(item).items()}
    assert found == pytest.approx(dict.fromkeys([0, 1, 6, 7], 0.25))
    assert (item.id, item.item.bit_registers) == ("simon", (BitRegister("m", 3),))
    assert Reference("circuit", "B") in item.targets
    assert [label.name for label in item.item.inputs][2:4] == ["x[2]", "y[0]"]


@given(circuits(custom=True))
def test_circuits_go_out_and_come_back(item):
    assert oracle.same_up_to_phase(oracle.unitary(read(written(item))), oracle.unitary(item))


@pytest.mark.parametrize("name", builtin.gates())
@pytest.mark.parametrize("reverse", [False, True])
def test_every_built_in_gate(name, reverse):
    gate = builtin.gates()[name]
    arguments = ("0.3", "-1e-7", "2.5", "4")[: len(gate.parameters)]
    call = Operation(builtin_gate(name), on(range(gate.size, 0, -1)), reverse, arguments)
    item = linked(Circuit(gate.size, pack_steps([call]), Identification("main")))
    assert oracle.same_up_to_phase(oracle.unitary(read(written(item))), oracle.unitary(item))


def test_a_condition_on_a_wide_register_comes_back():
    bits = tuple(range(1, 301))
    operations = [
        *circuit("X 300").operations(),
        Operation(Measurement(bits), on(bits)),
        Operation(builtin_gate("X"), on([1]), conditions=(Condition(bits, 1 << 299, True),)),
        Operation(builtin_gate("X"), on([2]), conditions=(Condition(bits, 1 << 299),)),
        Operation(Measurement((1, 2)), on([1, 2])),
    ]
    registers = (BitRegister("c", 300),)
    main = Circuit(300, pack_steps(operations), Identification("wide"), bit_registers=registers)
    item = read(written(linked(main)))
    assert item.item.bit_registers == registers
    assert simulation.run(expand(item)).outcomes == {"01" + "0" * 297 + "1": 1}


@given(circuits(dynamic=True, custom=True, max_qubits=3))
def test_dynamic_circuits_keep_their_outcomes(item):
    found = oracle.distribution(read(written(item)))
    assert oracle.same_distribution(found, oracle.distribution(item))


def applied(text, name, arguments, size):
    """The matrix of an exported operator, called as its comment says."""
    reals = "".join(f"{argument}, " for argument in arguments)
    return oracle.unitary(read(f"{text}qureg q[{size}]; {name}({reals}q);"))


@pytest.mark.parametrize("name", builtin.gates())
def test_every_built_in_gate_exports_by_itself(name):
    item = builtin.items()[name]
    text, arguments = written(item), (0.3, -1.25, 2.5, 4)[: len(item.item.parameters)]
    if "qureg q[" in text.replace("parameter: qureg", ""):
        found, arguments = oracle.unitary(read(text)), ()
    else:
        operator = re.search(r"^operator (\w+)\(real ", text, re.MULTILINE)[1]
        found = applied(text, operator, arguments, item.item.size)
    assert oracle.same_up_to_phase(found, gate_matrix(item.item, arguments))


def tilt(entry, *parameters):
    cells = (Cell(1, 1, Number(1.0)), Cell(2, 2, Number(symbolic=(Symbolic(entry),))))
    return Gate(1, cells, None, Identification("tilt"), "Tilt", parameters=parameters)


@pytest.mark.parametrize(
    ("entry", "value"),
    [
        ("e^(i a)", np.exp(-0.6j)),
        ("(-1)^(a/2)", np.exp(-0.3j * np.pi)),
        ("a + sqrt(a^2 - 1)", -0.6 + 0.8j),
        ("exp(i asin(a)) exp(i acos(a)) exp(-i atan(a))", 1j * np.exp(-1j * np.arctan(-0.6))),
        ("exp(ln(a) - ln(abs(a)))", -1),
    ],
)
def test_a_gate_with_a_parameter_is_an_operator_with_a_real(entry, value):
    text = written(linked(tilt(entry, Parameter("a"))))
    assert "operator tilt(real a, qureg q)" in text
    assert np.allclose(applied(text, "tilt", [-0.6], 1), np.diag([1, value]))


def test_a_gate_is_called_with_its_defaults():
    text = written(linked(tilt("e^(i θ)", Parameter("θ", default=Number(0.5)))))
    assert "operator tilt(real theta, qureg q)" in text
    assert np.allclose(oracle.unitary(read(text)), np.diag([1, np.exp(0.5j)]))


FREE = """OPENQASM 3; include "stdgates.inc"; input float a; input float b; qubit[2] q;
    gate g(t) x, y { rx(t * t) x; cp(-t / 2) x, y; }
    h q; g(a - b) q[1], q[0]; inv @ g(2) q[0], q[1]; ry(b) q[0];"""


def test_a_circuit_s_free_parameters_are_reals():
    item = load(Source("free.qasm", FREE.encode())).main()
    found = applied(written(item), "free", [0.3, -1.1], 2)
    assert oracle.same_up_to_phase(found, simulation.unitary(expand(item, [0.3, -1.1])))


def test_a_circuit_that_measures_asks_for_its_parameters():
    item = load(Source("free.qasm", f"{FREE} bit[2] c = measure q;".encode())).main()
    text = written(item).replace("input a;", "a = 0.3;").replace("input b;", "b = -1.1;")
    expected = simulation.run(expand(item, [0.3, -1.1])).outcomes
    assert simulation.run(expand(read(text))).outcomes == pytest.approx(expected)


@pytest.mark.parametrize(
    ("qubits", "bits"), [(33, 64), (64, 64), (96, 128), (127, 128), (433, 448)]
)
def test_the_advice_on_qubits_is_in_whole_words(qubits, bits):
    assert f"--bits={bits} " in written(linked(circuit(f"X {qubits}")))


def test_a_toffoli_with_hundreds_of_controls_is_one_statement_each_way():
    item = read("qureg c[300]; qureg t[1]; Not(c); CNot(t, c);")
    text = written(item)
    assert text.count("CNot(") == 1 and "CNot(q[300], q[0..299]);" in text
    assert simulation.run(expand(read(text))).outcomes == {"1" * 301: 1}


@pytest.mark.parametrize(
    "base", [random_unitary(1, 1), random_unitary(2, 2), np.diag([1j, -1]), np.eye(4)[[0, 2, 1, 3]]]
)
def test_any_gate_under_many_controls_exports_without_its_whole_matrix(base):
    gate = gate_of(base + 0j, "wide").with_controls(12)
    text, targets = written(linked(gate)), gate.size - 12
    # With all but one of the controls set, what is left is the gate under that one.
    prepared = text.replace("\ndump", "\nNot(q[1..11]); dump").replace(
        f"qureg q[{gate.size}];",
        f"qureg free[{targets + 1}]; qureg ones[11]; Not(ones);"
        f"qureg q = free[0] & ones & free[1..{targets}];",
    )
    schedule = expand(read(prepared))
    start = np.zeros((2 << targets, 1 << schedule.width - targets - 1), complex)
    start[:, 0] = state = random_unitary(targets + 1, 3)[0]
    found = simulation.evolve(schedule, start.ravel()).reshape(start.shape)[:, 0]
    assert np.allclose(found, under_controls(base, 1) @ state)


def test_a_gate_with_a_parameter_under_many_controls():
    text = written(linked(tilt("e^(i a)", Parameter("a")).with_controls(20)))
    program = f"{text}qureg q[21]; Not(q[0..19]); H(q[20]); tilt(pi, q); H(q[20]); measure q[20];"
    assert simulation.run(expand(read(program))).outcomes == pytest.approx({"1": 1})


@pytest.mark.parametrize(
    "matrix",
    [
        random_unitary(4, 0),
        np.eye(16, dtype=complex)[np.roll(range(16), 3)],
        np.diag([1, 1j, 1, 1]),
        np.kron(np.diag([1, 0, 0, 0]), random_unitary(2, 0) - np.eye(4)) + np.eye(16),
        random_unitary(2, 0).round(6),
    ],
    ids=["dense", "permutation", "control on 0", "controlled", "six digits"],
)
def test_any_matrix(matrix):
    found = oracle.unitary(read(written(linked(gate_of(matrix, "g")))))
    assert oracle.same_up_to_phase(found, matrix, 1e-5)
    assert np.allclose(found @ found.conj().T, np.eye(len(found)), 0, 1e-10)


def test_each_circuit_is_an_operator_and_reverse_is_inversion():
    inner = circuit("H 1; T' 2; TOFFOLI 1 3 2", circuit_id="in-ner")
    call = Operation(Reference("circuit", "in-ner"), on([3, 1, 2]), reverse=True)
    text = written(linked(inner, Circuit(3, pack_steps([call]), Identification("outer"))))
    assert (
        "operator inNer(qureg q) {\n  H(q[0]);\n  !T(q[1]);\n  CNot(q[1], q[0] & q[2]);\n}" in text
    )
    assert "operator outer(qureg q) {\n  !inNer(q[2] & q[0..1]);\n}" in text


def test_a_circuit_with_parameters_has_an_operator_for_each_use():
    turn = Operation(builtin_gate("RY"), on([1]), arguments=("2 t",))
    inner = Circuit(1, pack_steps([turn]), Identification("turn"), parameters=(Parameter("t"),))
    calls = [Operation(Reference("circuit", "turn"), on([1]), arguments=(t,)) for t in "121"]
    item = linked(inner, Circuit(1, pack_steps(calls), Identification("main")))
    assert written(item).count("operator turn") == 2
    assert np.allclose(oracle.unitary(read(written(item))), oracle.unitary(item))


def test_a_program_keeps_its_registers_preparation_and_private_bits():
    operations = [
        Operation(Measurement((1,)), on([1])),
        Operation(builtin_gate("H"), on([2]), conditions=(Condition((1,), 1),)),
    ]
    steer = Circuit(2, pack_steps(operations), bit_registers=(BitRegister("c", 1),))
    prepare = Prepare((QubitSet((Qubits(1),), Number(0.6)), QubitSet((Qubits(2),), Number(1.0))))
    pair = Register(2, (Qubits(3), Qubits(1)), Identification("pair"), prepare=prepare)
    by_name = Reference("register", "pair")
    statements = (
        Execute(steer, by_name),
        Execute(circuit("C-NOT 1 2", 3, "copy")),
        Measure(Register(2, (Qubits(2, 3),))),
        Execute(circuit("H 1", 2, "mix"), replace(pair, identification=Identification())),
        Measure(by_name),
    )
    item = linked(Program(Memory(3), statements, (pair,), Identification("p")))
    text = written(item)
    assert "qureg pair = memory[2] & memory[0];" in text and "mix(pair);" in text
    assert oracle.same_distribution(oracle.distribution(read(text)), oracle.distribution(item))


@pytest.mark.parametrize("name", ["H", "measure", "q", "pi", "set", "_1.é-x", "量子", "sin"])
def test_names_and_descriptions_stay_names_and_comments(name):
    item = linked(circuit("H 1; S 1", None, name, name="a\nX(q);", description="*/\rX(q);\u2028X"))
    text = written(item)
    assert f"operator {name}(" not in text
    assert np.allclose(oracle.unitary(read(text)), oracle.unitary(item))


def test_a_gate_that_is_not_unitary_is_refused():
    with pytest.raises(Refused, match="gate bad is not unitary"):
        written(linked(gate_of(np.diag([1, 2 + 0j]), "bad")))


@pytest.mark.parametrize(
    ("statements", "gates"),
    [
        ("H(q); !S(q[1]); Not(q[0..1]);", "H 1; H 2; H 3; S' 2; X 1; X 2"),
        (r"X(q[1::2]); Y(q[0\1]); Z(q[2:2]); H(q[1::0]);", "X 2; X 3; Y 1; Z 3"),
        (
            "CNot(q[0] & q[2], q[1]); CCNot(q[2], q[0], q[1]);",
            "C-NOT 2 1; C-NOT 2 3; TOFFOLI 3 1 2",
        ),
        ("V(pi/2, q[0..1]); !CPhase(pi/2^2, q[2]); Phase(1);", "C-S 1 2; T' 3"),
        ("q[0] <-> q[2]; q[0] -> q[1]; Swap(q[1], q[2]);", "SWAP 1 3; C-NOT 1 2; SWAP 2 3"),
        ("RotZ(pi/2, q[0]); RotX(pi/2, q[1]); Rot(pi/2, q[2]);", "S 1; SQRT-NOT 2; H 3; Z 3"),
        ("Matrix4x4(1,0,0,0, 0,1,0,0, 0,0,0,1, 0,0,1,0, q[0..1]);", "C-NOT 2 1"),
        ("const u = matrix(1,(0,-1),1,I)/sqrt(2); Matrix(u, q[0]);", "S' 1; H 1"),
        ("Perm(vector(1,2,3,0), q[0..1]); set(4, q);", "C-NOT 1 2; X 1; X 3"),
        ("int i; for i = #q-1 to 0 step -2 { H(q[i]); }", "H 3; H 1"),
        ("X(q[-7/4 + 1]); Y(q[7 mod 3*2]); Z(q[-1^2 + 3]);", "X 1; Y 2; Z 3"),
        ("int i; while true { if i > 1 { break; } H(q[i]); i = i+1; }", "H 1; H 2"),
        (
            "qufunct f(quconst a, quvoid b) { CNot(b, a); Not(b); } !f(q[2], q[0]);",
            "X 1; C-NOT 3 1",
        ),
        ("operator r(qureg a) { if #a > 0 { T(a); r(a[1..#a-1]); } } r(q);", "T 1; S 2; S 3; T 3"),
        ("procedure p(int n) { reset; H(q[n]); print n; dump; } set log 1; p(1);", "H 2"),
    ],
)
def test_statements(statements, gates):
    found = oracle.unitary(read(f"qureg q[3]; /* then */ {statements}"))
    assert oracle.same_up_to_phase(found, oracle.unitary(linked(circuit(gates, 3))))


def test_the_fourier_transform_has_qubit_0_least_significant():
    item = read("""
        operator fourier(qureg r) {
          int high; int low;
          for high = #r-1 to 0 step -1 {
            H(r[high]);
            for low = 0 to high-1 { CPhase(pi/2^(high-low), r[high] & r[low]); }
          }
          for low = 0 to #r/2-1 { Swap(r[low], r[#r-1-low]); }
        }
        qureg q[3]; fourier(q[2] & q[1] & q[0]);""")
    assert np.allclose(oracle.unitary(item), np.fft.ifft(np.eye(8), norm="ortho"))


@pytest.mark.parametrize(
    ("statements", "outcomes"),
    [
        ("X(q[1]); for k = 0 to 2 { measure q[k], m; print k, m; }", ["010"]),
        ("H(q[0]); measure q[0], m; if m != 1 { X(q[0]); } measure q, m;", ["100"]),
        ("H(q[0]); measure q[0], m; if m == 1 { X(q[0]); } print m;", ["0", "1"]),
        ("H(q); reset; X(q[2]); measure q;", ["001"]),
        ('X(q[0]); measure q[0], m; measure q[1], k; print "outcome", k, m;', ["01"]),
        (
            "H(q[0..1]); measure q[0..1], m; if m == 0 or bit(m, 1) { X(q[2]); } measure q[2];",
            ["001", "100", "011", "111"],
        ),
        (
            "H(q[0]); measure q[0], m; if not m == 1 { X(q[1]); } else { X(q[2]); } measure q;",
            ["0010", "1101"],
        ),
        (
            "operator o(qureg a) { qureg t[1]; X(t); CNot(a, t); X(t); } o(q[1]); !o(q[2]);",
            ["0110"],
        ),
    ],
)
def test_outcomes(statements, outcomes):
    found = simulation.run(expand(read(f"qureg q[3]; int m; int k; {statements}"))).outcomes
    assert found == pytest.approx(dict.fromkeys(outcomes, 1 / len(outcomes)))


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ('include "dft";', "cannot include dft.qcl"),
        ('input "n", m;', "input has nobody to ask"),
        ('load "state";', "load, which takes a state"),
        ("set test 1;", "the option test"),
        ("extern operator Foo(qureg a);", "extern routine Foo"),
        ("int f(int n) { } m = f(1);", "ends without a return"),
        ("int f(int n) { return m; } m = f(1);", "function cannot use the global m"),
        ("int f(quconst a) { H(a); return 1; } m = f(q);", "not allowed in a function"),
        ("operator o(qureg a) { RotX(random(), a); } o(q[0]);", "not allowed in an operator"),
        ("return 1;", "outside any function"),
        ("quscratch s[1];", "start of a qufunct"),
        ("qufunct f(qureg a) { quscratch s[1]; } f(q);", "cannot take a qureg"),
        ("RotX(random(), q[0]);", "random"),
        ("if q[0] { Not(q); }", "overlap with the quantum condition"),
        ("if q[0] { measure q[1]; }", "not allowed under a quantum condition"),
        ("if q[0] { m = 1; }", "only in an operator"),
        ("int vector v[2]; v[2] = 1;", "index 2 is not in v"),
        ("int vector v[2]; v[0] = 0.5;", "type int is needed"),
        ("const v = vector(2^62, 1) * 2;", "64 bits"),
        ("const v = vector(1, 2) + vector(1, 2, 3);", "dimensions 2 and 3"),
        ("m = and(1, 0.5);", "not defined for int, real"),
        ("{ H(q); measure q, m; } until m != 0;", "until depends on a measurement"),
        ("measure q, m; while m == 0 { H(q); }", "while depends on a measurement"),
        ("measure q, m; RotX(m * pi, q[0]);", "measured value"),
        ("int k; measure q, m; if m == 1 { k = 1; }", "assignment that depends"),
        ("measure q, m; if m == 1 { measure q, m; H(q); }", "since been measured into"),
        ("measure q, m; if " + " xor ".join(["m == 1"] * 40) + " { H(q); }", "CONDITION_TERMS"),
        ('exit "no";', "reaches exit: 'no'"),
        ("dft(q);", "dft is neither defined"),
        ("Not(q[0], q[1]);", "Not takes 1 argument"),
        ("H(m);", "type qureg is needed"),
        ("H(q[2]);", "index 2 is not in q, which has 0 to 1"),
        ("H(q[1..2]);", "not in q"),
        ("CNot(q[0], q);", "overlap"),
        ("RotX(1, q);", "one qubit"),
        ("Matrix2x2(1, 1, 0, 1, q[0]);", "not unitary"),
        ("Perm(vector(0, 0), q[0]);", "permutation"),
        ("operator o(qureg a) { measure a; } o(q);", "not allowed in an operator"),
        ("operator o(qureg a) { H(q); } o(q);", "global q"),
        ("m = 2^99;", "64 bits"),
        ("m = 1/0;", "not a finite"),
        ("qureg q[1];", "already declared"),
        ("H(q)", "unexpected end of file"),
    ],
)
def test_anything_else_is_refused_by_name_and_line(statement, message):
    with pytest.raises(Refused, match=rf"p\.qcl:2:\d+: .*{message}"):
        read(f"qureg q[2]; int m;\n{statement}")


@pytest.mark.parametrize(
    ("statement", "limit"),
    [
        ("for m = 0 to 10^12 { H(q); }", "QCL_STEPS"),
        ("while true { }", "QCL_STEPS"),
        ("procedure p(int n) { if n > 0 { p(n-1); p(n-1); } } p(50);", "QCL_STEPS"),
        ("operator o(qureg a) { o(a); } o(q);", "NESTING"),
        ("operator o(qureg a) {" + "{" * 60 + "o(a);" + "}" * 60 + "} o(q);", "NESTING"),
        ("m = " + "(" * 999 + "1" + ")" * 999 + ";", "NESTING"),
        ("qureg r[10^12];", "QUBITS"),
        ("int f(int n) { return f(n + 1); } m = f(0);", "NESTING"),
        ("procedure p() { p(); } p();", "QCL_DEPTH"),
        ("real tensor9 t[99];", "QCL_STEPS"),
        ('string s = "ab"; while true { s = s & s; }', "QCL_STEPS"),
        ("qureg a[12]; qureg b[12]; if a == b { Not(q); }", "QUCOND_NODES"),
    ],
    ids=range(12),
)
def test_limits(statement, limit, monkeypatch):
    monkeypatch.setenv("QISREG_MAX_QCL_STEPS", "20000")
    with pytest.raises(OverLimit, match=rf"p\.qcl:2:.*QISREG_MAX_{limit}"):
        read(f"qureg q[2]; int m;\n{statement}")
