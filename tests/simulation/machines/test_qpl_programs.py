import math
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from registry.errors import OverLimit
from registry.formats.qpl.compiler import assembly
from registry.formats.source import Source
from registry.simulation.machines.sqram import run_source
from tests import oracle

TELEPORT = """
proc pair : -> a:qbit, b:qbit { new qbit a := 0; new qbit b := 0; a *= H; a, b *= Nc } in
proc send : q:qbit, a:qbit -> x:bit, z:bit {
  q, a *= CNOT; q *= H; new bit x := 0; new bit z := 0;
  measure q then z := 1 else skip; measure a then x := 1 else skip; discard q; discard a
} in
new qbit q := 0; q *= RY(1); q *= T;
a, b = pair(); x, z = send(q, a);
if x then b *= X else skip; if z then b *= Z else skip;
"""
SEE = "then skip else skip"


def run(text, **options):
    """Also holds the compiled text to the same outcomes."""
    source = Source("p.qpl", text.encode())
    found = run_source(source, "qpl", seed=3, **options)
    compiled = run_source(Source("p.sqram", assembly(source).encode()), "sqram", seed=3, **options)
    assert oracle.same_distribution(found.outcomes, compiled.outcomes)
    return found


def test_teleportation():
    undone = run(f"{TELEPORT} b *= T'; b *= RY(-1); measure b {SEE}")
    assert undone.exact
    assert undone.outcomes == dict.fromkeys(["000", "010", "100", "110"], 0.25)
    seen = run(f"{TELEPORT} measure b {SEE}").outcomes
    assert sum(p for bits, p in seen.items() if bits[-1] == "1") == pytest.approx(
        math.sin(0.5) ** 2
    )


@pytest.mark.parametrize(
    "text",
    [
        "new bit b := 1; while b do { new qbit q; q *= H; measure q then b := 0 else skip }",
        "new bit b := 1; new qbit q; while b do"
        " (discard q; new qbit q; q *= H; measure q then b := 0 else b := 1)",
        "proc r : -> { new qbit q; q *= H; measure q then skip else r(); discard q } in r()",
    ],
)
def test_repeat_until_success(text):
    found = run(text, shots=1000)
    assert all(bits == "0" * (len(bits) - 1) + "1" for bits in found.outcomes)
    assert [found.outcomes[bits] for bits in ("1", "01")] == pytest.approx([0.5, 0.25], abs=0.05)


def test_a_discarded_qubit_decoheres_its_partner_and_adds_no_bit():
    found = run(f"""new qbit q; q *= H; new bit b := 1;
        while b do {{ new qbit a; q, a *= CNOT; discard a; new qbit a; b := 0; measure a {SEE} }};
        q *= H; measure q {SEE}""")
    assert found.outcomes == {"00": 0.5, "01": 0.5}


def test_recursion_keeps_each_level_s_bits():
    # Flips coins up to the first 1, then measures back the number of levels as that many 1s.
    found = run(
        f"""proc r : q:qbit, top:bit -> q:qbit {{
          new qbit c; c *= H;
          measure c then discard c else {{ discard c; new bit no; q = r(q, no); measure q {SEE} }};
          if top then q *= X else skip
        }} in new qbit q := 1; new bit yes := 1; q = r(q, yes); measure q {SEE}""",
        shots=100,
    )
    assert {"10", "0110", "001110"} <= set(found.outcomes)
    for bits in found.outcomes:
        levels = bits.index("1")
        assert bits == "0" * levels + "1" + "1" * levels + "0"


def test_an_endless_loop_names_the_limit_and_the_line(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_STEPS", "5000")
    with pytest.raises(OverLimit, match=r"p\.qpl:2:.*QISREG_MAX_STEPS"):
        run("new bit b := 1; new qbit q;\nwhile b do q *= H")


TURN = np.array([[0.6, -0.8], [0.8, 0.6]])
CNOT = np.eye(4)[[0, 1, 3, 2]]
PROCEDURES = """
proc cross : x:qbit, y:qbit -> y:qbit, x:qbit { skip } in
proc renew : x:qbit -> y:qbit { new qbit y := 1; discard x } in
new qbit p; new qbit q; new qbit r; new bit b;
"""
ORDERS = st.permutations("pqr")
SIMPLE = st.tuples(st.sampled_from(["turn", "cnot", "cross", "renew", "set"]), ORDERS)
BLOCKS = st.recursive(
    st.lists(SIMPLE, max_size=3),
    lambda block: st.lists(
        SIMPLE | st.tuples(st.sampled_from(["if", "measure", "twice"]), ORDERS, block, block),
        max_size=3,
    ),
    max_leaves=6,
)


def spelled(block, depth=0):
    texts = []
    for kind, (x, y, _), *bodies in block:
        one, zero = (f"{{ {spelled(body, depth + 1)} }}" for body in bodies or ([], []))
        go, more = f"go{depth}", f"more{depth}"
        texts.append(
            {
                "turn": f"{x} *= [[0.6, -0.8], [0.8, 0.6]]",
                "cnot": f"{x}, {y} *= CNOT",
                "cross": f"{x}, {y} = cross({x}, {y})",
                "renew": f"{x} = renew({x})",
                "set": f"b := {int(x < y)}",
                "if": f"if b then {one} else {zero}",
                "measure": f"measure {x} then {{ b := 1; {one} }} else {zero}",
                "twice": f"new bit {go} := 1; new bit {more} := 1;"
                f" while {go} do {{ {one}; {go} := {more}; {more} := 0 }}",
            }[kind]
        )
    return "; ".join(texts)


def meaning(block, branches):
    """What QPL says, on branches of (state, bit, outcome), with no notion of an address."""
    for kind, (x, y, _), *bodies in block:
        i, j = "pqr".index(x), "pqr".index(y)
        matrix = {"turn": TURN, "cnot": CNOT, "cross": np.eye(4)[[0, 2, 1, 3]]}.get(kind)
        if matrix is not None:
            qubits = [i, j][: len(matrix) // 2]
            branches = [(oracle.apply(matrix, qubits, s), b, o) for s, b, o in branches]
        elif kind == "renew":
            branches = [(oracle.apply(np.outer([0, 1], seen), [i], s), b, o)
                        for s, b, o in branches for seen in np.eye(2)]  # fmt: skip
        elif kind == "set":
            branches = [(s, x < y, o) for s, _, o in branches]
        elif kind == "twice":
            branches = meaning(bodies[0] * 2, branches)
        elif kind == "if":
            ones, zeros = ([br for br in branches if br[1] == value] for value in (1, 0))
            branches = meaning(bodies[0], ones) + meaning(bodies[1], zeros)
        else:
            ones = [(oracle.apply(np.diag([0, 1]), [i], s), 1, o + "1") for s, _, o in branches]
            zeros = [(oracle.apply(np.diag([1, 0]), [i], s), b, o + "0") for s, b, o in branches]
            branches = meaning(bodies[0], ones) + meaning(bodies[1], zeros)
        branches = [branch for branch in branches if np.vdot(branch[0], branch[0]) > 1e-14]
    return branches


@settings(max_examples=60)
@given(BLOCKS)
def test_compiled_code_means_what_the_program_says(block):
    start = [("turn", "pqr"), ("cnot", "pqr")]
    block = start + block + [("measure", order, [], []) for order in ("pqr", "qrp", "rpq")]
    expected = defaultdict(float)
    for state, _, outcome in meaning(block, [(np.eye(8)[0].reshape(2, 2, 2), 0, "")]):
        expected[outcome] += np.vdot(state, state)
    found = run_source(Source("p.qpl", (PROCEDURES + spelled(block)).encode()), "qpl")
    assert oracle.same_distribution(found.outcomes, expected)
