import numpy as np
import pytest

from registry.errors import OverLimit, Refused
from registry.formats.qpl.compiler import assembly
from registry.formats.source import Source
from registry.linking.assembly import load
from tests import oracle
from tests.circuits import circuit, linked

AB = "new qbit a := 0; new qbit b := 0; new bit c := 0;\n"
ID = "proc f : x:qbit -> x:qbit { skip } in "


def read(text):
    return load(Source("p.qpl", text.encode())).main()


def test_the_paper_s_template_for_measurement():
    text = assembly(Source("p.qpl", b"new qbit q := 0; measure q then q *= H else q *= S"))
    assert text.splitlines()[1:] == [
        "AQBIT", "MSRE 0x00", "JUMPZ L1", "HDMD 0x00", "LOADL 0", "JUMPZ L2",
        "L1:", "PHASE 0x00", "L2:",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("statement", "gates"),
    [
        ("b, a *= CNOT", "C-NOT 2 1"),
        ("a, b *= C-NOT", "C-NOT 1 2"),
        ("a, b *= Nc; b *= not", "C-NOT 1 2; X 2"),
        ("a, b *= Sc'", "C-S' 1 2"),
        ("b *= P(pi/2 - pi/(2*2))", "T 2"),
        ("b *= [[1, 0], [0, exp(i*pi/2)]]", "S 2"),
        ("b *= [[0.707, 0.707], [0.707, -0.707]] // typed", "H 2"),
        ("a,b*=[[1,0,0,0],[0,0,1,0],[0,1,0,0],[0,0,0,1]]", "SWAP 1 2"),
        ("proc f : (x:qbit) → (x:qbit) { x *= H } in b = f(b); /* x */ a = f(a);", "H 2; H 1"),
        ("c := 1; while c do (b *= Y; c := 0); if c then b *= H else a *= Z", "Y 2; Z 1"),
    ],
)
def test_straight_line_programs_read_as_circuits(statement, gates):
    expected = oracle.unitary(linked(circuit(gates)))
    assert oracle.same_up_to_phase(oracle.unitary(read(AB + statement)), expected)


def test_measuring_into_bits_is_straight_line():
    item = read(f"// A pair.\n{AB} a *= H; a, b *= CNOT; measure b then c := 1 else c := 0;"
                "if c then c := 0 else c := 1; b *= X; measure b then skip else skip")  # fmt: skip
    assert (item.id, item.item.description) == ("p", "A pair.")
    assert oracle.distribution(item) == pytest.approx({"01": 0.5, "10": 0.5})


@pytest.mark.parametrize(
    ("statement", "column", "message"),
    [
        ("a, a *= CNOT", 4, "no cloning"),
        ("a := b", 6, "no cloning"),
        ("c := a", 6, "no cloning"),
        (ID + "d = f(a); a *= H", 49, "passed to f on line 2.*no cloning"),
        ("proc g : x:qbit, y:qbit -> { skip } in g(a, a)", 45, "no cloning"),
        ("proc g : x:qbit -> x:qbit, x:qbit { skip } in skip", 28, "listed twice"),
        ("proc g : -> { a *= H } in skip", 15, "a is not declared"),
        ("proc g : x:qbit -> y:qbit { skip } in skip", 20, "y is not declared"),
        ("{ " + ID + "skip }; a = f(a)", 53, "no procedure f"),
        (ID + "b = f(a)", 39, "already a qbit b"),
        (ID + "a = f(c)", 45, "needs a qbit"),
        (ID + "f(a)", 39, "gives 1 result"),
        (ID + "a = f(a, b)", 43, "takes 1 argument"),
        ("discard a; a *= H", 12, "discarded on line 2"),
        ("new qbit a := 0", 10, "already a qbit"),
        ("a := 1", 1, "needs a bit"),
        ("c *= H", 1, "needs a qbit"),
        ("if a then skip else skip", 4, "needs a bit"),
        ("measure c then skip else skip", 9, "needs a qbit"),
        ("if c then discard a else skip", 4, "only one branch"),
        ("if c then new qbit d else skip; d *= H", 33, "both branches"),
        ("while c do discard a", 7, "loses qbit a"),
        ("c := 2", 6, "0 or 1"),
        ("a *= CNOT", 6, "acts on 2"),
        ("a *= Q", 6, "no gate Q"),
        ("a *= RZ", 6, "needs an argument"),
        ("a *= RZ(1/0)", 6, "no finite value"),
        ("a *= [[1, 1], [0, 1]]", 8, "not unitary"),
        ("a *= [[1]]", 8, "2 rows"),
        ("if c then skip", 15, "unexpected end of file; expected 'else'"),
        ("a *= H $", 8, "character"),
        ("proc r : -> { new qbit k; r(); k *= H } in r()", 32, "kept across a recursive call"),
        ("measure a then b *= X else skip", 9, "branches on .* not straight-line"),
        ("c := 1; while c do measure a then c := 0 else skip", 28, "loops on .* straight-line"),
    ],
)
def test_errors_give_the_place_and_cause(statement, column, message):
    with pytest.raises(Refused, match=message) as caught:
        read(AB + statement)
    (problem,) = caught.value.problems
    assert (problem.line, problem.column) == (2, column)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("(" * 3000 + "skip" + ")" * 3000, "NESTING"),
        ("proc f0 : -> {} in " + "".join(f"proc f{n + 1} : -> {{f{n}()}} in " for n in range(99))
         + "f99()", "NESTING"),
        ("proc f0 : -> {} in "
         + "".join(f"proc f{n + 1} : -> {{f{n}(); f{n}()}} in " for n in range(40))
         + "f40()", "STEPS"),
    ],
    ids=["brackets", "calls", "doubling"],
)  # fmt: skip
def test_limits(text, limit, monkeypatch):
    monkeypatch.setenv("QISREG_MAX_STEPS", "2000")
    with pytest.raises(OverLimit, match=f"QISREG_MAX_{limit}"):
        read(text)


def test_a_three_qubit_gate_is_decomposed():
    item = read(AB + "new qbit d; a, b, d *= DEUTSCH(0.3)")
    found = oracle.unitary(item)
    assert np.allclose(found[:6, :6], found[0, 0] * np.eye(6))
    assert abs(found[6, 7]) == pytest.approx(np.sin(0.3))
