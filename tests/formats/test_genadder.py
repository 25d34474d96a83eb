import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry import formats
from registry.errors import OverLimit, Refused
from registry.formats.source import Source
from registry.model.claims import adder_claim
from tests.corpus import corpus_source

GRID = """qubit_0="inp0"
qubit_1="sum0"
qubit_2="carryOut"
gate0={1:1:NOT}
gate1={1:NOT:-}
"""
LISTING = """# $Header: /somewhere/RCS/genadder.C,v 1.1 2003/08/20
13:28:20 $
variable inp0, sum0, carryOut: qubit;
= |000>;
c2not(inp0, sum0, carryOut);
cnot(inp0, sum0);
"""


def document(text):
    return formats.read(Source("adder.txt", text.encode()), "genadder")


def circuit(text):
    (library,) = document(text).libraries
    (only,) = library.items
    return only


def gates(text):
    return [(operation.action.id, *operation.qubits) for operation in circuit(text).operations()]


@pytest.mark.parametrize("text", [GRID, LISTING, GRID + LISTING, LISTING + GRID])
def test_each_form_is_recognised_and_read(text):
    adder = circuit(text)
    assert formats.recognise(Source("out.txt", text.encode())).name == "genadder"
    assert gates(text) == [("TOFFOLI", 1, 2, 3), ("C-NOT", 1, 2)]
    assert (adder.identification.id, adder.claims) == ("adder1", (adder_claim(1),))
    assert [(label.qubit, label.name) for label in adder.outputs] == [(2, "Sum0"), (3, "CarryOut")]


def test_the_papers_forms_agree():
    grid, listing = (corpus_source(f"papers/adder3.{n}.txt").text for n in ("grid", "listing"))
    assert circuit(grid) == circuit(listing) == circuit(grid + listing)
    assert (circuit(grid).size, len(gates(grid))) == (9, 15)


@pytest.mark.parametrize(
    "text",
    [
        LISTING.replace("\n", " \t\r\n\r\n").replace(", ", ",\u00a0"),
        LISTING.replace(", ", ",\n  ").replace(";\nc", "; c"),
        LISTING.replace(";\n", "; # remark; more\n").replace("qubit; # remark; more", "qubit"),
        LISTING.replace("\n13:28:20 $", ""),
        LISTING.replace("c2not(inp0, sum0", "C2NOT(sum0, inp0"),
        LISTING.replace("variable inp0, sum0", "variable sum0, inp0"),
        LISTING.replace("inp0", "a").replace("sum0", "b"),
        GRID.replace(":", " : ").replace("=", " = ").replace('"', "”").lower(),
    ],
)
def test_spelling_makes_no_difference(text):
    assert circuit(text) == circuit(GRID)


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (GRID.replace(":NOT:-", ":NOT"), 5, "gate1 has 2 columns for 3 qubits"),
        (GRID.replace(":NOT:-", ":NOT") + LISTING, 5, "gate1 has 2 columns for 3 qubits"),
        (GRID.replace("1:NOT:-", "0:NOT:-"), 5, "has '0'"),
        (GRID.replace("1:NOT:-", "NOT:NOT:-"), 5, "one NOT"),
        (GRID.replace("gate1", "gate0"), 5, "gate0 follows gate0"),
        (GRID[:-3], 5, "braces"),
        (GRID.replace("qubit_2", "qubit_3"), 3, "where qubit_2 should"),
        (GRID.replace("sum0", "inp0"), 2, "already declared on line 1"),
        (GRID.replace('"sum0"', '"<b>"'), 2, "not a qubit's name"),
        (GRID[: GRID.index("gate0")], 3, "ends before any gate"),
        (LISTING.replace("cnot(inp0", "cnot(inp9"), 6, "'inp9' is not declared"),
        (LISTING.replace("cnot(inp0", "cnot(sum0"), 6, "same qubit twice"),
        (LISTING.replace("cnot(inp0, ", "cnot("), 6, "takes 2 qubits"),
        (LISTING.replace("cnot", "swap"), 6, "'swap' is unknown"),
        (LISTING.replace("|000", "|00"), 4, "each of the 3 qubits"),
        (LISTING[:-2], 6, "has no ;"),
        (LISTING[:-5], 6, "is not GenAdder's"),
        ("variable a, b: qubit;\ncnot(a, b);", 1, "3 qubits for each bit"),
        (GRID + LISTING.replace("cnot(inp0", "cnot(carryOut"), 11, "the grid, on line 5, has"),
        (GRID + LISTING.replace("cnot(inp0, sum0);", ""), 5, "2 gates, but the listing 1"),
        (GRID + LISTING + "not(inp0);", 12, "2 gates, but the listing 3"),
        (GRID + LISTING.replace("sum0", "b"), 8, "qubit_1 is 'sum0' in the grid, but 'b'"),
        ("", 1, "ends before any gate"),
    ],
)
def test_refusals(text, line, message):
    with pytest.raises(Refused) as refusal:
        document(text)
    (problem,) = refusal.value.problems
    assert (problem.file, problem.line) == ("adder.txt", line)
    assert message in problem.message


def test_every_short_row_is_reported():
    with pytest.raises(Refused) as refusal:
        document(GRID.replace("{1:", "{"))
    assert [problem.line for problem in refusal.value.problems] == [4, 5]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (GRID.replace("gate1", "gate2"), "gate1 is missing before gate2"),
        (LISTING.replace("|000", "|010"), "starting state is left out"),
    ],
)
def test_warnings(text, warning):
    (problem,) = document(text).warnings
    assert warning in problem.message


def test_limit(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_QUBITS", "2")
    with pytest.raises(OverLimit, match="QISREG_MAX_QUBITS"):
        document(GRID)


@given(st.data())
def test_damage_is_refused_or_harmless_in_the_combined_form(data):
    pieces = re.split(r"(\W)", GRID + LISTING)
    pieces[data.draw(st.integers(0, len(pieces) - 1))] = data.draw(
        st.text("1-:;(#=\nx", max_size=2)
    )
    try:
        adder = circuit("".join(pieces))
    except Refused as refusal:
        assert all(problem.line for problem in refusal.problems)
    else:
        assert adder == circuit(GRID)
