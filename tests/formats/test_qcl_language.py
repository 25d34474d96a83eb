"""Quantum conditions, scratch space, includes and files of definitions, as QCL has them."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry import formats, simulation
from registry.errors import Refused
from registry.formats.source import Source
from registry.linking.assembly import load
from registry.model.expansion import expand
from tests import oracle
from tests.circuits import circuit, linked


def selection(text, **includes):
    files = {f"{name}.qcl": content.encode() for name, content in includes.items()}
    return load(Source("p.qcl", text.encode(), includes=files))


def unitary(text, **includes):
    return oracle.unitary(selection(text, **includes).main())


def warnings(text):
    return [str(w) for w in formats.read(Source("p.qcl", text.encode())).warnings]


def permutation(size, function):
    """The matrix that takes each list of bits to the function's."""
    states = list(itertools.product((0, 1), repeat=size))
    matrix = np.zeros((len(states),) * 2)
    for column, bits in enumerate(states):
        matrix[states.index(tuple(map(int, function(*bits)))), column] = 1
    return matrix


LEAVES = {
    **{f"q[{n}]": lambda q, n=n: q[n] == 1 for n in range(4)},
    "q[1..2]": lambda q: q[1] == q[2] == 1,
    "q == 5": lambda q: q == (1, 0, 1, 0),
    "q[0..1] != 2": lambda q: q[:2] != (0, 1),
    "q[0..1] == q[3] & q[2]": lambda q: q[:2] == (q[3], q[2]),
    "q[0] == 2": lambda q: False,
    "true": lambda q: True,
}
LOGIC = {"and": bool.__and__, "or": bool.__or__, "xor": bool.__xor__}


def joined(left, symbol, right):
    return f"({left[0]}) {symbol} ({right[0]})", lambda q: LOGIC[symbol](left[1](q), right[1](q))


CONDITIONS = st.recursive(
    st.sampled_from(list(LEAVES.items())),
    lambda inner: (
        st.builds(joined, inner, st.sampled_from(list(LOGIC)), inner)
        | inner.map(lambda each: (f"not ({each[0]})", lambda q: not each[1](q)))
    ),
    max_leaves=5,
)


@given(CONDITIONS, CONDITIONS)
def test_a_quantum_if_acts_just_where_its_condition_holds(outer, inner):
    found = unitary(f"""qureg q[4]; qureg t[2];
        if {outer[0]} {{ Not(t[0]); }} else {{ if {inner[0]} {{ Not(t[1]); }} }}""")

    def flipped(*bits):
        q, (first, second) = bits[:4], bits[4:]
        return *q, first ^ outer[1](q), second ^ (not outer[1](q) and inner[1](q))

    assert np.allclose(found, permutation(6, flipped))


@pytest.mark.parametrize(
    ("statements", "gates"),
    [
        ("if q[0] { Phase(pi/2); } else { Phase(pi); }", "Z 1; X 1; Z 1; X 1; S' 1"),
        ("if q[2] { Swap(q[0], q[1]); }", "FREDKIN 3 1 2"),
        ("qucond c = q[0]; c = c and q[1]; if c { Z(q[2]); }", "H 3; TOFFOLI 1 2 3; H 3"),
        ("cond operator p(real a) { Phase(a); } if q[1] { !p(pi/4); } p(1);", "T' 2"),
        (
            "cond qufunct up(qureg x) { CNot(x[1], x[0]); Not(x[0]); } if q[2] { up(q[0..1]); }",
            "TOFFOLI 3 1 2; C-NOT 3 1",
        ),
        (
            "cond qufunct f(qureg a, qureg b) { quconst e = cond; Not(a); CNot(b, e); }"
            "if q[0] { f(q[1], q[2]); }",
            "X 2; C-NOT 1 3",
        ),
        (
            "qucond differ(quconst a, quconst b) { return a xor b; }"
            "if differ(q[0], q[1]) { Not(q[2]); }",
            "C-NOT 1 3; C-NOT 2 3",
        ),
        ("qucond c = q[0] or q[1]; int i; for i = 0 to #c-1 { CNot(q[2], c[i]); }",
         "C-NOT 1 3; C-NOT 2 3; TOFFOLI 1 2 3"),
        ("int matrix m[2]; m[0,1] = 1; m[1,0] = 1; Matrix(m * matrix(1,0,0,-1), q[0]);",
         "Z 1; X 1"),
        ("extern operator H(qureg q); H(q[0]); exit; H(q[1]);", "H 1"),
        ("operator o(qureg a) { H(a); break; X(a); } o(q[0]); T(q[1]);", "H 1; T 2"),
    ],
)  # fmt: skip
def test_statements(statements, gates):
    expected = oracle.unitary(linked(circuit(gates, 3)))
    assert oracle.same_up_to_phase(unitary(f"qureg q[3]; {statements}"), expected)


def test_an_assignment_under_a_quantum_if_forks_the_operator():
    found = unitary("""
        qufunct pick(quconst address, qureg lines) {
          int vector weight = vector(1, 2); int vector n[1]; int place;
          for place = 0 to 1 { if address[place] { n[0] = n[0] + weight[place]; } }
          Not(lines[n[0]]);
        }
        qureg a[2]; qureg l[4]; pick(a, l);""")

    def picked(low, high, *lines):
        return low, high, *(bit ^ (n == low + 2 * high) for n, bit in enumerate(lines))

    assert np.allclose(found, permutation(6, picked))


def test_a_break_under_a_quantum_if_ends_the_loop_for_those_states_alone():
    found = unitary("""
        operator leading(quconst x) { int n; for n = 0 to 2 { if x[n] { break; } Phase(0.5); } }
        qureg q[3]; leading(q);""")
    zeros = [3 - state.bit_length() for state in range(8)]
    assert np.allclose(found, np.diag(np.exp(0.5j * np.array(zeros))))


@pytest.mark.parametrize("call", ["if e { both(x, y); }", "if e { !both(x, y); }"])
def test_scratch_space_is_left_empty(call):
    found = unitary(f"""
        cond qufunct both(quconst x, quvoid y) {{
          quscratch junk[1];
          CNot(junk, x[0]); CNot(y, junk & x[1]);
        }}
        qureg e[1]; qureg x[2]; qureg y[1]; {call}""")
    expected = permutation(4, lambda e, a, b, y: (e, a, b, y ^ (e & a & b)))
    assert np.allclose(found[::4, ::4], expected)


def test_the_modular_power_of_the_default_library():
    item = selection("qureg a[2]; qureg b[4]; H(a); ModExp(15, 7, a, b);").main()
    found = simulation.run(expand(item)).outcomes
    pairs = {(int(bits[1::-1], 2), int(bits[:1:-1], 2)) for bits in found}
    assert pairs == {(0, 1), (1, 7), (2, 4), (3, 13)}


@pytest.mark.parametrize("symbol", ["<", "<=", ">", ">="])
def test_an_ordering_test_of_a_measurement_is_a_condition(symbol):
    for bound in range(-1, 10):
        text = f"""qureg q[3]; qureg t[2]; int m; H(q); measure q, m;
            if m {symbol} {bound} {{ Not(t[0]); }}
            if {bound} {symbol} m {{ Not(t[1]); }} measure t;"""
        found = simulation.run(expand(selection(text).main())).outcomes
        tests = [(m, f"{m}{symbol}{bound}", f"{bound}{symbol}{m}") for m in range(8)]
        assert set(found) == {f"{eval(b):d}{eval(a):d}{m:03b}"[::-1] for m, a, b in tests}


def test_includes_are_read_once_however_they_are_named():
    found = unitary(
        'include "turn"; include "half.qcl";\n<<half\nqureg q[1]; turn(q);',
        turn='include "half"; include "p"; operator turn(qureg a) { RotY(half(pi), a); }',
        half="real half(real x) { return x / 2; }",
    )
    assert np.allclose(found, np.array([[1, -1], [1, 1]]) / np.sqrt(2))


def test_a_library_s_second_definitions_are_passed_over():
    library = "set library 1; const n = 1; operator o(qureg a) { X(a); } set library 0;"
    text = 'const n = 0; operator o(qureg a) { H(a); } include "lib"; qureg q[1]; o(q[n]);'
    assert np.allclose(unitary(text, lib=library), oracle.unitary(linked(circuit("H 1"))))
    with pytest.raises(Refused, match=r"lib\.qcl:1:\d+: o is already defined"):
        unitary(text, lib="operator o(qureg a) { X(a); }")


@pytest.mark.parametrize(
    ("library", "message"),
    [
        ("\n\noperator o(qureg a) { H(a) }", r"lib\.qcl:3:\d+: unexpected '}'"),
        ("operator o(qureg a) {\n H(a[5]); }", r"lib\.qcl:2:2: index 5"),
        ('\ninclude "more";', r"lib\.qcl:2:1: cannot include more\.qcl"),
    ],
)
def test_a_fault_names_the_included_file_and_its_line(library, message):
    with pytest.raises(Refused, match=message):
        selection('include "lib"; qureg q[1]; o(q);', lib=library)


DEFINITIONS = """
operator pair(qureg q) { H(q[0]); CNot(q[1], q[0]); }
qufunct carry(quconst a, quconst b, quvoid c) { CNot(c, a & b); }
operator ring(qureg q) { int i; if #q != 3 { exit "three"; } for i = 0 to #q-1 { T(q[i]); } }
operator last(qureg q) { H(q[#q-1]); }
operator turn(real a, qureg q) { RotX(a, q); }
operator slip(qureg q) { Hadamard(q); }
int twice(int n) { return 2 * n; }
"""


def test_definitions_alone_give_the_operators_of_fixed_size():
    found = selection(DEFINITIONS)
    assert {item.id: item.item.description for item in found.items} == {
        "pair": "pair(q[2])",
        "carry": "carry(a[1], b[1], c[1])",
        "ring": "ring(q[3])",
    }
    for name, gates in [("pair", "H 1; C-NOT 1 2"), ("carry", "TOFFOLI 1 2 3")]:
        expected = oracle.unitary(linked(circuit(gates)))
        assert np.allclose(oracle.unitary(found.choose(name).main()), expected)
    _, last, turn, slip = warnings(DEFINITIONS)
    assert last.startswith("p.qcl:5: last is left out: it adapts to the size")
    assert turn.startswith("p.qcl:6: turn is left out: it needs classical arguments")
    assert "Hadamard is neither defined" in slip


def test_functions_alone_are_an_empty_library():
    assert selection("int twice(int n) { return 2 * n; }").items == ()


def test_a_program_that_steers_gives_the_operators_that_it_calls():
    text = """operator spread(qureg r) { H(r); } operator mark(int n, qureg r) { Z(r[n]); }
        qureg q[3]; int m;
        { reset; spread(q); measure q, m; } until m != 0;
        mark(2, q);"""
    described = [item.item.description for item in selection(text).items]
    assert described == ["spread(r[3])", "mark(n = 2, r[3])"]
    (warning,) = warnings(text)
    assert warning.startswith("p.qcl:3:") and "the program is left out" in warning


def test_what_is_passed_over_is_named_once():
    found = warnings("qureg q[1];\ndump; dump q;\nplot;\nset seed 3;\nset precision 3;")
    assert [warning.split(" is passed")[0] for warning in found] == [
        "p.qcl:2: dump",
        "p.qcl:3: plot",
        "p.qcl:4: the option seed",
    ]


@pytest.mark.parametrize(
    ("others", "stands_for_the_file"),
    [
        ("", True),
        ("operator all(qureg q) { int i; for i = 0 to #q-1 { turn(q[i]); } }", False),
        ("procedure search(int n) { qureg q[n]; turn(q[0]); }", False),
    ],
)
def test_a_helper_does_not_pass_for_the_routine_that_is_left_out(others, stands_for_the_file):
    text = """operator tilt(real a, qureg q) { RotY(a, q); }
      operator turn(qureg q) { tilt(1, q[0]); }"""
    if stands_for_the_file:
        assert selection(text + others).main().id == "turn"
    else:
        with pytest.raises(Refused, match="only the operators"):
            selection(text + others).main()
