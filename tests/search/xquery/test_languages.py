"""What XPath and XQuery mean here, and how they are wrong."""

import pytest

from registry.errors import OverLimit, Refused
from tests import documents as d
from tests.search.queries import values

LIBRARY = "urn:qis:acme:parts:1.0"


@pytest.fixture(scope="module")
def registry(shared_registry):
    gates = d.library("acme:gates:1.0", d.gate("flip"))
    parts = d.library("acme:parts:1.0", d.circuit("pair", d.step("C-NOT", 1, 2), size=2))
    inline = f'<Memory size="1"/><Execute>{d.circuit("inner", d.step("flip"))}</Execute>'
    programs = d.library("acme:runs:1.0", f"<Program>{d.identification('run')}{inline}</Program>")
    d.publish(shared_registry, d.instance("acme:all:1.0", gates, parts, programs))
    return shared_registry


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("count(/GateLibrary[Identification/ID = 'core']/Gate[position() > 0])", ["17"]),
        ("count(//Gate[Identification/ID = 'flip'][1])", ["1"]),
        ("/QIS/*/name()", ["Identification"]),
        ("//Gate[Identification/ID = //Program//GateRef/ID]/g:Name/text()", ["A gate"]),
        ("count(/) = count(collection()), count(/*) = count(.)", ["true", "true"]),
        ("4 div 2 * 3, 'a&b', 1 < 2, (: / :) '//'", ["6", "a&b", "true", "//"]),
        ("map {'a': [1, 'é']}, xs:date('2020-01-02')", ['{"a":[1,"é"]}', "2020-01-02"]),
        ("'Fourier transform (inverse)'", ["Fourier transform (inverse)"]),
        ("()", []),
    ],
)
def test_xpath(registry, text, expected):
    assert values(registry, text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("for $n in (1, 2) order by $n descending return //Program/name()", ["Program"] * 2),
        ("collection()[//Program]/*/Identification/ID/string()", ["runs"]),
        ("document {<a><b/></a>} ! count(//b)", ["1"]),
        ("declare context item := document {<a/>}; count(//*)", ["1"]),
        ("declare function local:n() { count(//Program) }; local:n()", ["1"]),
        ("declare function local:transform($x) { $x * 2 }; local:transform(4)", ["8"]),
        ("xquery version '3.1'; declare namespace reg = 'mine'; count(/ProgramLibrary)", ["1"]),
        ("let $a as xs:integer* := 1 return $a instance of item()+ and exists(/QIS)", ["true"]),
        ("``[it's / `{count(//Program)}`]``", ["it's / 1"]),
        (
            """<a xmlns="" b="{count(//*:Program)} '">it's //x (: {{<![CDATA[{]]><!--'--></a>""",
            ["""<a b="1 '">it's //x (: {{<!--'--></a>"""],
        ),
    ],
)
def test_xquery(registry, text, expected):
    assert values(registry, text, xquery=True) == expected


def test_every_node_carries_the_urn_of_what_it_lies_in(registry):
    found = registry.query(
        "//Circuit[Identification/ID = 'pair']/(../Identification/ID, Step//Map[2]/@qubit),"
        "//Program//GateRef/ID/text(), (//GateEquivalentCircuit)[1]/GateReference, 1"
    )
    equivalence = registry.get(found[3]["urn"])
    assert [result["urn"] for result in found[:3]] == [
        *(LIBRARY, f"{LIBRARY}:pair", "urn:qis:acme:runs:1.0:run")
    ]
    assert [r["value"] for r in found[:3]] == ['<ID xmlns="qis:1_1">parts</ID>', "2", "flip"]
    assert (equivalence.facts["kind"], found[4]["urn"]) == ("equivalence", None)


def test_variables_are_values_and_never_code(registry):
    variables = {"text": "'] | //*['é", "many": [1, 2.5, True, 10**30], "none": []}
    found = values(registry, "$text, $many, count($none)", variables=variables)
    assert found == ["'] | //*['é", "1", "2.5", "true", str(10**30), "0"]
    assert values(registry, "//Gate[Name = $text]", variables=variables) == []
    declared = "declare variable $n as xs:integer external := 1; $n + 1"
    assert values(registry, declared, xquery=True) == ["2"]
    assert values(registry, declared, xquery=True, variables={"n": 5}) == ["6"]
    for wrong in ({"a b": 1}, {"a": {"b": 1}}, {"a": "\x00"}, {"a": None}):
        with pytest.raises(Refused, match="variable"):
            registry.query("1", variables=wrong)


@pytest.mark.parametrize(
    ("marked", "said"),
    [
        ("//Circuit[@size > ‸]", "unexpected ]"),
        ("//Circuit[@size ‸5]", "expected ]"),
        ("//Circuit‸[@size > 5", "never closed"),
        ("//Circuit[Name = ‸'x]", "string is never closed"),
        ("count(//Circuit‸]", ") is expected"),
        ("//Circuit/‸", "ends too soon"),
        ("//Circuit ‸5", "unexpected 5"),
        ("1 + ‸, //Circuit", "unexpected ,"),
        ("'é😀', ‸, 3", "unexpected ,"),
        ("for $c in //Circuit\r\n  where $c\r\n  ‸retrun $c", "expected 'return'"),
        ("declare variable $x ‸= 3; $x", "Expected ':='"),
        ("declare variable $x := 3;\n$x ‸$y", "unexpected $y"),
        ("<a b=‸1/>", "attribute delimiter"),
        ("//Circuit[‸sise(.) > 1]", "XPST0017"),
        ("count(//Gate), ‸$missing", "XPST0008"),
        ("1 ‸(: open", "comment is never closed"),
        ("'a‸\x01'", "U+0001"),
        (" ‸", "an expression is expected"),
    ],
)
def test_an_error_points_at_the_spot(registry, marked, said):
    with pytest.raises(Refused) as raised:
        registry.query(marked.replace("‸", ""), xquery=True)
    (problem,) = raised.value.problems
    before = marked.partition("‸")[0].split("\n")
    assert (problem.line, problem.column) == (len(before), len(before[-1]) + 1)
    assert said in problem.message


def test_a_path_with_no_start_is_explained(registry):
    with pytest.raises(Refused, match="start a path with /"):
        registry.query("Circuit/Name")


@pytest.mark.parametrize(
    "text",
    [
        "(" * 5000 + "1" + ")" * 5000,
        "1" * 70_000,
        "declare function local:f($n) { 1 + local:f($n) }; local:f(0)",
        "/," * 1000 + "/",
        "//Circuit[" + " or ".join(["@size = 1"] * 500) + " or error()]",
    ],
    ids=["brackets", "length", "recursion", "roots", "operators"],
)
def test_extremes_are_refused(registry, text):
    with pytest.raises((Refused, OverLimit)):
        registry.query(text, xquery=True)
