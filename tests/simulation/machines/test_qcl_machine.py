import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry import formats
from registry.errors import OverLimit, Refused
from registry.formats.qcl.program import QclProgram
from registry.formats.source import Source
from registry.model.linked import Selection
from registry.simulation.machines.qcl.runs import run_machine, run_qcl
from tests import oracle
from tests.circuits import circuits


def run(text, shots=None, seed=None):
    return run_qcl(Source("p.qcl", text.encode()), shots, seed)


def stepped(text):
    return run_machine(QclProgram(Source("p.qcl", text.encode())), None, None)


def last_lines(printed):
    totals = Counter()
    for text, probability in printed.items():
        totals[text.split("\n")[-1]] += probability
    return dict(totals)


@pytest.mark.parametrize(
    ("statements", "value"),
    [
        ("RotY(max(1, 0.5) / 2 * 2 * pi, r[0]);", 1),
        ("set(floor(min(3, 7.5) / 2 * 2), r);", 3),
        ("int vector want[2]; want[1] = 1; if want[1] == 1 { Not(r[1]); }", 2),
        ("set(and(3, 6), r);", 2),
        ("set(2 * int(true), r);", 2),
        ("int twice(int n) { return 2 * n; } set(twice(1), r);", 2),
        ("Not(r[0]); if r[0] { Not(r[1]); }", 3),
        ("Not(r[0]); measure r, k; if k > 0 { Not(r[1]); }", 3),
        ("Not(r[0]); measure r, k; RotY(k * pi, r[1]);", 3),
    ],
)
def test_what_is_measured_is_printed(statements, value):
    found, printed = run(f"qureg r[2]; int k; {statements} measure r, k; print k;")
    assert found.exact and printed == {str(value): 1}


@pytest.mark.parametrize(
    ("statements", "text"),
    [
        ('print "a: ", 1, true; print; ? " b";', "a:  1 true\n\nb"),
        ("print pi, 1.0, 2/3.0, 1234567.891, 10.0^9, 0.00001, 0.1^9, -0.0;",
         "3.14159 1 0.666667 1234567.9 1000000000 1e-05 0 0"),
        ("print I, (1.5,-2), I * I, conj(I), abs((3,4));", "(0,1) (1.5,-2) -1 (0,-1) 5"),
        ("set precision 3; print pi; set trunc-zeros n; print 1.0, I;",
         "3.14\n1.000 (0.000,1.000)"),
        ("print or(1, 4, 8), xor(5, 1), not(5), not(true), not(0) + 1, bit(5, 2);",
         "13 4 -6 false 0 true"),
        ("print -7 / 2, -7 mod 2, gcd(12, 18), lcm(4, 6), log(8, 2), ceil(0.1);", "-3 -1 6 12 3 1"),
        ("print real(3) / 2, real(true), complex(2), int(1 > 2);", "1.5 1 2 0"),
        ('string s = "n=" & string(1.50); print s & "!", s == "n=1.5";', "n=1.5! true"),
        ("const m = matrix(1, 2, 3, 4); const v = vector(1, -1); print m * m, m * v, v * m, v * v;",
         "[7,10;15,22] [-1,-1] [-2,-2] 2"),
        ("const v = vector(3, -3); print v / 2, v / 2.0, I * v, -v + v, #v;",
         "[1,-1] [1.5,-1.5] [(0,3),(0,-3)] [0,0] 2"),
        ("int tensor3 t[2]; t[1,0,1] = 5; print t, t * vector(0, 1);",
         "[0,0;0,0;0,5;0,0] [0,0;5,0]"),
        ("int vector a[1]; a[0] = 1; int vector b = a; a[0] = 2; b[0] = b[0] + 2; print a, b;",
         "[2] [3]"),
        ("int f(int vector v) { v[0] = 9; return v[0]; } int vector a[1]; a[0] = 1; print f(a), a;",
         "9 [1]"),
        ("int fib(int n) { if n < 2 { return n; } return fib(n-1) + fib(n-2); } print fib(10);",
         "55"),
        ("int root(int n) { int i; while true { if i^2 >= n { return i; } i = i + 1; } }"
         "print root(50);", "8"),
        ("int i; { i = i + 2; } until i > 4; print i; exit; print 0;", "6"),
        ("procedure unused() { print 1; } print 2;", "2"),
        ("procedure main() { print 1; }", "1"),
        ("qureg a[2]; qureg b[1]; print a, b & a[0], a[0] or b, not b;",
         "<0,1> <2,0> <0; 2; 0,2> <*; 2>"),
        ('operator a(qureg q) { print "a", q; } operator b(qureg q) { print "b"; }'
         'operator c(qureg q) { a(q); b(q); print "c"; } qureg q[2]; c(q[1]); !c(q[0]);',
         "c\na <1>\nb\nc\nb\na <0>"),
        ('qureg q[3]; if q[0] or q[1] { print "once"; Not(q[2]); }', "once"),
    ],
)  # fmt: skip
def test_values_are_printed_as_qcl_does(statements, text):
    assert run(statements).printed == {text: 1}


def test_a_program_that_does_not_print_has_no_printed():
    assert run("qureg q[1]; H(q); dump;").printed is None


RETRY = """operator spread(qureg r) { H(r); }
procedure draw() {
  qureg r[2]; int k;
  { reset; spread(r); measure r, k; } until k != 0;
  print k;
}
draw();"""


def test_a_retry_loop_is_exact():
    found, printed = run(RETRY)
    assert found.exact and not found.warnings and 0 < found.error < 1e-12
    assert printed == pytest.approx(dict.fromkeys("123", 1 / 3), abs=1e-11)
    assert found.outcomes == pytest.approx(dict.fromkeys(["10", "01", "11"], 1 / 3))


def test_shots_are_counted_and_seeded():
    found, printed = run(RETRY, 3000, 5)
    assert (found.shots, found.exact) == (3000, False) and run(RETRY, 3000, 5).printed == printed
    assert printed == pytest.approx(dict.fromkeys("123", 1 / 3), abs=0.04)
    assert printed["1"] == found.outcomes["10"]


@pytest.mark.parametrize(
    "loop",
    [
        "{ n = n + 1; H(q); measure q, m; } until m == 1; print n;",
        "while true { n = n + 1; H(q); measure q, m; if m == 1 { break; } } print n;",
        "procedure again(int n) { H(q); measure q, m; if m == 1 { print n; } else { again(n+1); } }"
        "again(1);",
    ],
)
def test_the_rounds_of_a_loop_are_geometric(loop):
    found, printed = run(f"qureg q[1]; int m; int n; {loop}")
    assert found.exact and len(printed) > 40
    assert printed == pytest.approx({text: 0.5 ** int(text) for text in printed})


def test_what_is_left_over_is_bounded_and_reported(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_BRANCHES", "4")
    found, printed = run("qureg q[1]; int m; { H(q); measure q, m; print m; } until m == 1;")
    assert (found.exact, found.shots) == (False, None)
    assert found.error == pytest.approx(0.5 ** len(printed))
    assert "may be off by up to 1.6e-05" in found.warnings[0]


def test_branches_that_meet_again_are_followed_as_one():
    found, printed = run("""qureg q[1]; int m; int heads; int i;
        for i = 1 to 30 { reset; H(q); measure q, m; heads = heads + m; } print heads;""")
    assert found.exact
    assert printed == pytest.approx({str(n): math.comb(30, n) / 2**30 for n in range(31)})


def test_branches_that_differ_only_in_a_phase_between_terms_stay_apart():
    found, printed = run("""qureg q[2]; int m; int k; int i;
        H(q); for i = 0 to 1 { H(q[0]); H(q[0]); measure q[0], m; k = m;
          if i == 0 and m == 1 { Z(q[1]); Not(q[0]); } k = 0; }
        H(q[1]); measure q[1], k; print k;""")
    assert found.engine == "qcl" and printed == pytest.approx({"0": 0.5, "1": 0.5})


def test_random_numbers_are_sampled_and_operators_see_their_own_constants():
    text = """const coin = random() < 0.25;
        operator maybe(qureg q) { if coin { Not(q); } }
        qureg q[1]; int m; maybe(q); measure q, m; print coin, m;"""
    found, printed = run(text, 1000, 1)
    assert printed == pytest.approx({"true 1": 0.25, "false 0": 0.75}, abs=0.05)
    assert found.outcomes["1"] == printed["true 1"]


def test_an_exit_with_a_message_is_a_warning_unless_every_run_reaches_it():
    text = 'qureg q[2]; int m; H(q); measure q, m;\nif m %s { exit "unlucky"; } print "done";'
    found, printed = run(text % "== 0")
    assert printed == pytest.approx({"": 0.25, "done": 0.75})
    assert found.warnings == (
        "p.qcl:2:13: the program reaches exit: 'unlucky', in 0.25 of all runs",
    )
    with pytest.raises(Refused, match=r"p\.qcl:2:\d+: the program reaches exit"):
        run(text % "< 4 * m + 1")


def test_a_circuit_keeps_its_outcomes_whatever_it_prints():
    start = "qureg q[1]; int m; int i; H(q); for i = 0 to 1 { measure q, m; "
    found, printed = run(start + "print 10 * m; }")
    assert found.outcomes == pytest.approx({"00": 0.5, "11": 0.5})
    assert printed == pytest.approx({"0\n0": 0.5, "10\n10": 0.5})
    found, printed = run(start + "print nothing; }")
    assert printed is None and "nothing is not declared" in found.warnings[0]


def test_a_wide_circuit_prints_from_its_outcomes():
    found, printed = run("""qureg q[200]; int m; int k; H(q); measure q[0], m; CNot(q[199], q[0]);
        H(q[199]); measure q[199], k; if m == 1 { print "one", k == 0; } else { print k; }""")
    assert found.engine == "stim" and printed == pytest.approx({"0": 0.5, "one true": 0.5})


def test_a_state_with_few_amplitudes_may_be_wide():
    found, printed = run("""qureg q[150]; int m; int k; int i;
        { reset; H(q[0]); for i = 1 to 149 { CNot(q[i], q[i-1]); } S(q[140]); H(q[149]); H(q[149]);
          measure q[149], m; } until m == 1;
        measure q[70..73], k; print k;""")
    assert found.exact and printed == {"15": 1}


def test_a_long_circuit_that_is_wide_by_scratch_space_runs_on_the_machine():
    found, printed = run("""
        qufunct add(quconst x, qureg sum) {
          int i; int j;
          for i = 0 to #x-1 { for j = #sum-1 to i step -1 { CNot(sum[j], sum[i..j-1] & x[i]); } }
        }
        qureg x[3]; qureg sum[8]; qureg copy[30]; int i; int m;
        H(x); RotY(1, copy[0]); for i = 1 to 29 { CNot(copy[i], x[i mod 3] & copy[0]); }
        for i = 1 to 64 { add(x, sum); }
        measure sum, m; print m; H(x); measure x;""")
    assert (found.engine, found.exact) == ("qcl", True)
    assert printed == pytest.approx(dict.fromkeys(["0", "64", "128", "192"], 0.25))


SIMON = """
// f(x) = f(x xor 110), with x[2] the first digit.
qufunct oracle(quconst x, quvoid y) {
  if x[0] { Not(y[1..2]); }
  if x[2] == x[1] { Not(y[2]); }
}
operator round(qureg x, qureg y) { H(x); oracle(x, y); H(x); }

boolean orthogonal(int a, int b) {
  int common = and(a, b);
  boolean even = true;
  while common > 0 { even = even xor bit(common, 0); common = common / 2; }
  return even;
}
string digits(int n) {
  string text; int place;
  for place = 2 to 0 step -1 { text = text & string(int(bit(n, place))); }
  return text;
}

procedure simon() {
  qureg x[3]; qureg y[3];
  int vector rows[2]; int m; int s;
  { reset; round(x, y); measure x, m; %(show)s } until m != 0;
  rows[0] = m;
  { reset; round(x, y); measure x, m; %(show)s } until m != 0 and m != rows[0];
  rows[1] = m;
  for s = 1 to 7 { if orthogonal(s, rows[0]) and orthogonal(s, rows[1]) { break; } }
  print "s =", digits(s);
}
simon();
"""


def test_simon_s_whole_procedure_prints_the_period():
    found, printed = run(SIMON % {"show": ""})
    assert found.exact and printed == {"s = 110": 1}
    pairs = {(int(bits[2::-1], 2), int(bits[:2:-1], 2)) for bits in found.outcomes}
    assert pairs == {(a, b) for a in (1, 6, 7) for b in (1, 6, 7) if a != b}


def test_with_too_many_outputs_it_turns_to_shots(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_BRANCHES", "64")
    monkeypatch.setenv("QISREG_DEFAULT_SHOTS", "100")
    found, printed = run(SIMON % {"show": 'print "measured", m;'})
    assert found.shots == 100 and last_lines(printed) == pytest.approx({"s = 110": 1})


@given(circuits(custom=True))
def test_the_machine_agrees_with_plain_matrices(item):
    found = stepped(formats.write(Selection.of(item), "qcl")).distribution
    assert oracle.same_distribution(found.outcomes, oracle.distribution(item))


TESTS = ["m == 1", "k > 0", "m != 0 and k <= 1", "bit(k, 1) or m == 1"]
SIMPLE = st.sampled_from(
    [
        *["H(q[0]);", "RotY(1, q[1]);", "CNot(q[1], q[0]);", "T(q[0]); H(q[0]);", "Not(q[0]);"],
        *["measure q[0], m;", "measure q[0..1], k;", "measure q[1], m;", "reset;", "H(q[2]);"],
        *["print m;", 'print "k", k, k > 1;', "print i;", "for i = 1 to 2 { S(q[0]); }"],
    ]
)
STATEMENTS = st.recursive(
    SIMPLE,
    lambda inner: st.builds(
        "if {} {{ {} }} else {{ {} }}".format,
        st.sampled_from(TESTS),
        *[st.lists(inner, max_size=2).map(" ".join)] * 2,
    ),
    max_leaves=4,
)


@given(st.lists(STATEMENTS, max_size=8))
def test_a_circuit_prints_what_the_machine_does(statements):
    text = "qureg q[3]; int m; int k; int i; H(q); measure q[0], m; measure q[0..1], k; H(q[0]);"
    text += " ".join(statements) + " print m, k;"
    assert oracle.same_distribution(run(text).printed, stepped(text).printed)


@pytest.mark.parametrize(
    ("statement", "limit"),
    [
        ("while m >= 0 { H(q); measure q, m; }", "QCL_STEPS"),
        ("while m >= 0 { H(q); measure q, m; print m; }", "QCL_STEPS"),
        ("{ measure q, m; } until m == 1;", "QCL_STEPS"),
        ("{ } until random() > 1;", "QCL_STEPS"),
        ("procedure p() { measure q, m; if m == 0 { p(); } } p();", "QCL_DEPTH"),
        ("qureg r[12]; H(r); { measure r, m; } until m >= 0 * m;", "SPARSE_TERMS"),
    ],
)
def test_limits(statement, limit, monkeypatch):
    for name, value in {"QCL_STEPS": 10_000, "QCL_DEPTH": 99, "SPARSE_TERMS": 999}.items():
        monkeypatch.setenv(f"QISREG_MAX_{name}", str(value))
    monkeypatch.setenv("QISREG_MAX_BRANCHES", "64")
    with pytest.raises(OverLimit, match=rf"p\.qcl:2:.*QISREG_MAX_{limit}"):
        run(f"qureg q[1]; int m;\n{statement}")


def test_an_exit_within_a_print_ends_the_program():
    with pytest.raises(Refused, match="reaches exit: 'bad'"):
        run('int f(int n) { exit "bad"; } qureg q[1]; print f(1); Not(q);')


def test_a_procedure_that_is_never_called_on_the_registers_is_named():
    text = "qureg q[2]; procedure bell() { H(q[0]); CNot(q[1], q[0]); }"
    (warning,) = run(text).distribution.warnings
    assert "add bell();" in warning
    assert not run(text + "bell();").distribution.warnings


def test_randomize_turns_each_qubit_by_itself():
    outcomes = run("qureg q[2]; randomize(q);", shots=300).distribution.outcomes
    assert outcomes == pytest.approx(dict.fromkeys(["00", "01", "10", "11"], 0.25), abs=0.15)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("if a[0] or a[1] { RotY(random(), t); }", "not allowed under a quantum condition"),
        ("if a < 3 { Not(t); }", "< is not defined for qubits"),
    ],
)
def test_what_a_quantum_condition_cannot_do(statement, cause):
    with pytest.raises(Refused, match=cause):
        run(f"qureg a[2]; qureg t[1]; H(a); {statement}")
