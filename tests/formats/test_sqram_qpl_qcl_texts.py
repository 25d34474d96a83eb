"""The manual's examples give their outcomes, and damaged copies of them give clear errors."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry import simulation
from registry.errors import RegistryError
from registry.formats.source import Source
from registry.linking.assembly import load
from registry.model.expansion import expand
from registry.simulation.machines.qcl.runs import run_qcl
from registry.simulation.machines.sqram import run_source

SMALL_LIMITS = {"MAX_STEPS": 2000, "MAX_QCL_STEPS": 2000, "DEFAULT_SHOTS": 8, "MAX_BRANCHES": 8}
DOCS = Path(__file__).parents[2] / "docs" / "formats"
EXAMPLES = [
    example
    for page in ("sqram.md", "qcl.md")
    for example in re.findall(r"```(sqram|qpl|qcl)\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
]
DENSER = [
    ("sqram", "AQBIT AQBIT GATE 1 0 0 1 0 1 0 0 0\nCNOT 0 1 1 0 MSRE 0 LOADL 2 ADD SAVE 3 LOAD 3"),
    (
        "qpl",
        "proc f : q:qbit, b:bit -> q:qbit { if b then { b := 0; q = f(q, b) } else q *= RX(pi/2) }"
        " in new qbit a; new bit c := 1; a = f(a, c); a *= [[0, i], [-i, 0]]",
    ),
    (
        "qcl",
        "const u = matrix(0, (0,1), I, 0) * 1; qureg q[2^2]; int m; real t = log(8, 2) / 2;"
        "procedure p(int vector v) { Perm(v, q[0::1]); RotX(t, q[v[1]]); } p(vector(1, 0));"
        "!Matrix(u, q[5 mod 2]); measure q[0..1] & q[3], m; q[0] <-> q[1];"
        'if m != 2 and not bit(m, 0) { reset; } else { V(-t, q); } print "outcome", m;',
    ),
]


def run(notation, text):
    source = Source(f"p.{notation}", text.encode())
    if notation == "qcl":
        found = run_qcl(source, seed=1)
        return found.distribution if found else simulation.run(expand(load(source).main()))
    return run_source(source, notation, seed=1)


def words(text):
    return re.findall(r"\w+|:=|\*=|->|[=!]=|\S|\n", re.sub(r"(?m)^(;|//).*", "", text))


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_the_manual_s_examples(example):
    listed = set(example[1].partition("Outcomes:")[2].split())
    found = run(*example)
    assert found.exact == ("..." not in listed)
    assert set(found.outcomes) == listed if found.exact else set(found.outcomes) > listed - {"..."}


@pytest.mark.parametrize("example", DENSER, ids=range(len(DENSER)))
def test_the_denser_texts_are_sound(example):
    assert sum(run(*example).outcomes.values()) == pytest.approx(1)


@st.composite
def damaged(draw, text):
    pieces = st.sampled_from([*words(text), "", "-1", "9" * 30, "1e999"]) | st.text(max_size=3)
    parts = re.split(r"(\W)", text)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(parts) - 1))
        parts[at : at + draw(st.integers(0, 3))] = [draw(pieces)]
    return draw(st.just("".join(parts)) | st.lists(pieces).map(" ".join))


@pytest.mark.parametrize("example", EXAMPLES + DENSER, ids=range(len(EXAMPLES + DENSER)))
@given(st.data())
def test_damaged_text_runs_or_is_refused_with_its_place(example, data):
    notation, text = example
    with pytest.MonkeyPatch.context() as patch:
        for name, value in SMALL_LIMITS.items():
            patch.setenv(f"QISREG_{name}", str(value))
        try:
            found = run(notation, data.draw(damaged(text)))
        except RegistryError as error:
            assert error.problems and all(p.line and p.column for p in error.problems), error
        else:
            assert sum(found.outcomes.values()) == pytest.approx(1)
