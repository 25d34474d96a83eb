"""Reading .qc, .tfc and .real, against matrices written out by hand."""

from itertools import product as combinations

import numpy as np
import pytest

from registry.errors import OverLimit
from registry.model.circuits import Ancilla
from registry.verification import compare
from registry.verification.metrics import metrics_of
from tests import oracle
from tests.formats.plain_gates import (
    SWAP,
    H,
    S,
    T,
    V,
    X,
    Y,
    Z,
    comments,
    document,
    faults,
    labels,
    phase,
    product,
    turn,
    warnings,
)
from tests.formats.qiskit_judge import read

FORMS = {
    "qc": ".v a b c d\n{}\nBEGIN\n{}\nEND\n",
    "tfc": ".v a,b,c,d\n{}\nBEGIN\n{}\nEND\n",
    "real": ".variables a b c d\n{}\n.begin\n{}\n.end\n",
}
MAJORITY = """# d ends as 1 unless most of a, b and c are 1.
.v a,b,c,d
.i a,b,c
.o d
.ol minority
.c 1
BEGIN
T3 a,b,d
t3 a,c,d
t4 a',b,c,d
t4 a,b,c,d
END
"""
PERES = [(X, 1, 2, 3), (X, 1, 2)]


def file(form, gates="", header=""):
    """Its header starts on line 2, and with one row of that, its gates on line 4."""
    return FORMS[form].format(header, gates), f"main.{form}"


@pytest.mark.parametrize(
    ("form", "rows", "gates"),
    [
        (
            "qc",
            "tof a\nTof a b\ncnot b c\nTOF d a b c",
            [(X, 1), (X, 1, 2), (X, 2, 3), (X, 4, 1, 2, 3)],
        ),
        ("qc", "h a; Y b ;not c;", [(H, 1), (Y, 2), (X, 3)]),
        (
            "qc",
            "Z a b c\nZd d a b\ncz a d\nCCZ b c d",
            [(Z, 1, 2, 3), (Z, 4, 1, 2), (Z, 1, 4), (Z, 2, 3, 4)],
        ),
        (
            "qc",
            "S a\nP* b\nT c\nTd d\nSd a b",
            [(S, 1), (S.conj(), 2), (T, 3), (T.conj(), 4), (S.conj(), 1, 2)],
        ),
        ("qc", "V a b\nV* c d\nH a' c", [(V, 1, 2), (V.conj(), 3, 4), (H, -1, 3)]),
        (
            "qc",
            "swap a c\nF b a d\nt3 a,b,c\nf2 c d",
            [(SWAP, 1, 3), (SWAP, 2, 1, 4), (X, 1, 2, 3), (SWAP, 3, 4)],
        ),
        ("qc", "Rz(3pi/2^3) a\nRZ(1 pi/4) c b", [(phase(3 * np.pi / 8), 1), (T, 3, 2)]),
        ("qc", "Rx(-3.2e-2) a\nRy((1+1)/4)^3 b", [(turn(X, -0.032), 1), (turn(Y, 1.5), 2)]),
        ("qc", "T^3 a\nH^0 b\nS^2 c' d", [(T @ S, 1), (Z, -3, 4)]),
        ("tfc", "t1 a\nT3 a, b' ,d\nf3 c',a,b", [(X, 1), (X, 1, -2, 4), (SWAP, -3, 1, 2)]),
        (
            "real",
            "t a b\nT3 -a b c\nf2 a d\nf -d a b",
            [(X, 1, 2), (X, -1, 2, 3), (SWAP, 1, 4), (SWAP, -4, 1, 2)],
        ),
        ("tfc", "H1 a\ns2 a,b\nv+ c,d", [(H, 1), (S, 1, 2), (V.conj(), 3, 4)]),
        ("real", "p a b c", PERES),
        ("real", "pi3 a b c", PERES[::-1]),
        ("real", "p+ -d a b c", [(X, -4, 1, 2), (X, -4, 1, 2, 3)]),
        ("real", "v a b\nv+ c d\nv3 a b c", [(V, 1, 2), (V.conj(), 3, 4), (V, 1, 2, 3)]),
        (
            "real",
            "h1 a\nq2:2 b a\nq1:-4 c\nq1:1.5 d",
            [(H, 1), (S, 2, 1), (T.conj(), 3), (phase(np.pi / 1.5), 4)],
        ),
        (
            "real",
            "rx1:2 a\nry1:3 b\nrz2:4 c d",
            [(turn(X, np.pi / 2), 1), (turn(Y, np.pi / 3), 2), (turn(Z, np.pi / 4), 3, 4)],
        ),
        (
            "real",
            "y1 a\nz3 a b c\ns+1 d\nc a b\n01 a",
            [(Y, 1), (Z, 1, 2, 3), (S.conj(), 4), (X, 1, 2)],
        ),
        ("real", "", []),
    ],
)
def test_gates(form, rows, gates):
    assert np.allclose(oracle.unitary(read(*file(form, rows))), product(4, *gates), 0, 1e-12)


def test_fractions_of_pi_stay_expressions():
    for form, row, angle in (
        ("real", "q2:-1024 a b", "-pi/1024"),
        ("qc", "Rz(3pi/2^9) a", "3*pi/2^9"),
    ):
        (operation,) = read(*file(form, row)).item.operations()
        assert operation.arguments == (angle,)


def test_a_constant_is_a_precondition_and_the_rest_is_garbage(qisreg, tmp_path):
    linked = read(MAJORITY, "majority.tfc")
    item, matrix = linked.item, oracle.unitary(linked)
    assert (item.ancillas, item.garbage) == ((Ancilla(4, True),), (1, 2, 3))
    assert (labels(item.inputs), labels(item.outputs)) == (
        dict(enumerate("abcd", 1)),
        {4: "minority"},
    )
    assert item.description == "d ends as 1 unless most of a, b and c are 1."
    for bits in combinations((0, 1), repeat=3):
        start = int("".join(map(str, bits)), 2) * 2
        assert matrix[start + (sum(bits) < 2), start + 1] == 1
    (tmp_path / "majority.tfc").write_text(MAJORITY)
    assert "0001" in qisreg("run", tmp_path / "majority.tfc").text


@pytest.mark.parametrize(
    ("form", "header", "ancillas", "garbage"),
    [
        ("qc", "", {}, ()),
        ("qc", ".i\n.o a", dict.fromkeys((1, 2, 3, 4), 0), ()),
        ("qc", ".c 1 0\n.i a c", {2: 1, 4: 0}, ()),
        ("qc", ".i a b\n.c", {3: 0, 4: 0}, ()),
        ("tfc", ".i a\n.c 0,02,03\n.o b,d", {2: 0, 3: 0, 4: 0}, (1, 3)),
        ("tfc", ".i a\n.c 011\n.o", {2: 0, 3: 1, 4: 1}, ()),
        ("real", ".constants 1-0-\n.garbage -11-", {1: 1, 3: 0}, (2, 3)),
    ],
)
def test_constants_and_garbage(form, header, ancillas, garbage):
    item = read(*file(form, header=header)).item
    assert ({a.qubit: a.value for a in item.ancillas}, item.garbage) == (ancillas, garbage)
    assert not warnings(*file(form, header=header))


def test_names_labels_and_comments_are_kept():
    header = '# Author: me\n.inputs a "carry in" 0 d\n.outputs g g sum d'
    text, name = file("real", "t1 a\n# carry\n## twice\nt1 b\nt2 a b # sum\n# done", header)
    item = read(text + "# cost 3", name).item
    assert [(label.name, label.description) for label in item.inputs[:2]] == [
        ("a", None),
        ("b", "carry in"),
    ]
    assert labels(item.outputs) == {1: "g", 2: "g", 3: "sum", 4: "d"}
    assert item.description == "Author: me\ncost 3"
    assert comments(item) == ["carry\ntwice", "sum\ndone"]


def test_qc_subcircuits_take_parameters_borrow_lines_repeat_and_invert():
    text = """.v 1 2 3
        BEGIN spread
        H 3; T 1
        END spread
        BEGIN
        round^2 2
        round* 2
        spread 1 3
        END
        BEGIN round (1)
        S 1
        spread
        tof 1 3
        END round"""
    spread = [(H, 3), (T, 1)]
    once = product(3, (S, 2), *spread, (X, 2, 3))
    assert np.allclose(oracle.unitary(read(text, "main.qc")), product(3, *spread) @ once)


def test_real_modules_and_definitions():
    header = """.module half
        .numvars 2
        .variables x y
        .begin
        t2 x y
        h1 x
        .end
        .define both 3 x y z
        .cost 4
        half z x
        t1 y
        .enddefine"""
    expected = product(4, (X, 4, 2), (H, 4), (X, 3, 1), (H, 3), (X, 2))
    assert np.allclose(
        oracle.unitary(read(*file("real", "half d b\nboth a b c", header))), expected
    )


def test_a_toffoli_with_hundreds_of_controls_is_one_operation():
    names = [f"x{n}" for n in range(300)]

    def toffoli(order):
        return read(f".v {','.join(names)}\nBEGIN\nt300 {','.join(order)}\nEND", "wide.tfc")

    wide = toffoli(names)
    assert len(list(wide.item.operations())) == 1 and metrics_of(wide)["gates"] == {"C299-X": 1}
    assert compare(wide, toffoli([*names[1:], names[0]])).verdict != "passed"


@pytest.mark.parametrize(
    ("form", "rows", "header", "line", "cause"),
    [
        ("qc", "T a b c", "", 4, "mean a Toffoli"),
        ("qc", "Rz(pi/4) a b\nRz(pi/4) a c", "", 4, "phase on 1"),
        ("qc", "RX(0.5) a", "", 4, "radians"),
        ("qc", "", ".ov 0 1", 2, "'.ov' is passed over"),
        ("qc", "", ".ol x y", 2, ".ol is passed over"),
        ("tfc", "", ".o d,c", 2, "order of .o"),
        ("tfc", "", ".i a\n.c 0", 3, "1 constant(s), but 3"),
        ("real", "", ".numvars 2", 2, "4 are named"),
        ("real", "", ".inputbus x a b\n.inputbus y c d", 2, "'.inputbus' is passed over"),
        ("real", "", ".state s a 0", 2, "one cycle"),
        ("real", "", ".inputs a b c d\n.outputs b a c d", 3, "moves no qubit"),
        ("real", "", ".define odd x\nwhat x\n.enddefine", 2, "nothing uses it"),
        ("real", "m a", ".module m\n.variables x\n.constants 0\n.begin\n.end", 2, "constants"),
    ],
)
def test_what_is_passed_over_or_doubtful_is_named(form, rows, header, line, cause):
    ((at, message),) = warnings(*file(form, rows, header))
    assert at == line and cause in message


@pytest.mark.parametrize(
    ("form", "rows", "header", "line", "cause"),
    [
        ("qc", "oracle a", "", 4, "'oracle' is unknown"),
        ("qc", "tof a a", "", 4, "'a' twice"),
        ("qc", "tof a b'", "", 4, "not a control"),
        ("qc", "H", "", 4, "at least 1"),
        ("qc", "Rz a", "", 4, "needs an angle"),
        ("qc", "H(1) a", "", 4, "takes no angle"),
        ("qc", "Rz(i) a", "", 4, "not a real number"),
        ("qc", "T^-1 a", "", 4, "not declared"),
        ("qc", "f a", "BEGIN f(x)\nf x\nEND", 3, "uses itself"),
        ("qc", "f a b", "BEGIN f(x)\nH x\nEND", 6, "takes 1 line(s), not 2"),
        ("qc", "f a", "BEGIN f(x)\ntof x a\nEND", 6, "also uses by name"),
        ("qc", "END\nBEGIN", "", 5, "already a main circuit"),
        ("qc", ".i a", "", 4, "must come before BEGIN"),
        ("tfc", "t3 a,b", "", 4, "takes 3 line(s), not 2"),
        ("tfc", "p3 a,b,c", "", 4, "'p3' is unknown"),
        ("tfc", "", ".i a,z", 2, "'z', which is not among"),
        ("tfc", "", ".i a\n.c 1", 3, "1 constant(s), but 3"),
        ("tfc", "", ".i a,b,c\n.c x", 3, "0 or 1"),
        ("tfc", "", ".v e", 2, "already given on line 1"),
        ("tfc", "", "t1 a", 2, "before BEGIN"),
        ("real", "q1:0 a", "", 4, "not a number to divide"),
        ("real", "q1 a", "", 4, "needs a divisor"),
        ("real", "p a b", "", 4, "at least 3"),
        ("real", "p a -b c", "", 4, "not a control"),
        ("real", "", ".constants 01", 2, "2 character(s) for 4"),
        ("real", "", ".garbage -x--", 2, "'x'"),
        ("real", "", ".module m m.real", 2, "'m.real'"),
    ],
)
def test_faults(form, rows, header, line, cause):
    ((at, message),) = faults(*file(form, rows, header))
    assert at == line and cause in message


def test_all_the_faults_of_a_file_are_listed():
    found = faults(".v a b\n.i c\nBEGIN\nH a\nQ a\nH z\nH z\ntof a a\nH b", "main.qc")
    assert [line for line, _ in found] == [2, 5, 6, 8, 9] and "cut short" in found[-1][1]


def test_a_short_file_cannot_ask_for_endless_work():
    doubling = "".join(f"BEGIN f{n + 1}\nf{n}; f{n}\nEND\n" for n in range(40))
    for rows, header in (("H^999999999999 a", ""), ("f40", f"BEGIN f0\nH a\nEND\n{doubling}")):
        with pytest.raises(OverLimit, match=r"main\.qc:\d+"):
            document(*file("qc", rows, header))


def test_the_lines_listed_for_a_subcircuit_without_parameters_are_its_callers():
    text = """.v a b
        BEGIN mix
        H a; T b
        END mix
        BEGIN round (a, b)
        mix a b
        END round
        BEGIN
        round a b
        round b a
        END"""
    expected = product(2, (H, 1), (T, 2), (H, 2), (T, 1))
    assert np.allclose(oracle.unitary(read(text, "main.qc")), expected)


def test_qc_measures_and_resets():
    text = FORMS["qc"].format("", "H a\nMEASURE a\nH a\nX b\ncnot b c\nreset b")
    found = oracle.distribution(read(text, "main.qc"))
    assert oracle.same_distribution(found, {"0010": 0.5, "1010": 0.5})
    ((_, message),) = faults(FORMS["qc"].format("", "measure a b"), "main.qc")
    assert "takes one line" in message
