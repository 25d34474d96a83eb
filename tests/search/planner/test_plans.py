"""A plan may change the time, never the answer: held against Saxon alone, and elementpath alone."""

import contextlib
import random
from collections import Counter

import elementpath
import pytest
from elementpath.xpath31 import XPath31Parser
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from lxml import etree
from sqlalchemy import select

from registry.errors import Refused
from registry.search.saxon.pool import SaxonPool
from registry.store import blobs
from registry.store.tables import releases
from tests.documents import publish
from tests.search.planner.generated import ROOT, Libraries, Queries
from tests.search.queries import ask

QIS = "qis:1_1"


@pytest.fixture(scope="module")
def shared(shared_registry):
    registry = shared_registry
    with contextlib.closing(SaxonPool(registry.api.database)) as saxon:
        for seed in range(3):
            publish(registry, Libraries(random.Random(seed), False).document(f"fixed{seed}", "1"))
        yield registry, saxon


@contextlib.contextmanager
def also(registry, text):
    """Publishes a document, and yanks it afterwards."""
    urns = publish(registry, text)
    try:
        yield
    finally:
        for urn in urns:
            registry.api.call("POST", f"/objects/{urn}/yank", json={"reason": "done with"})


def scope_tree(database):
    """The scope as one tree, cut up by lxml and not by the code under test."""
    scope = etree.Element(f"{{{QIS}}}scope", nsmap={None: QIS})
    with database.reading() as connection:
        for row in connection.execute(select(releases).where(releases.c.latest).order_by("id")):
            root = etree.fromstring(blobs.get(connection, row.canonical_sha256))
            sections = [child for child in root if child.tag.endswith("Library")]
            for section in sections:
                root.remove(section)
            scope.extend(sections if row.kind == "mixed" else [root])
    return elementpath.get_node_tree(etree.ElementTree(scope))


def comparable(value):
    if isinstance(value, etree._Element):
        return [(e.tag, dict(e.attrib), e.text, e is not value and e.tail) for e in value.iter()]
    if isinstance(value, str) and f' xmlns="{QIS}"' in value:
        return comparable(etree.fromstring(value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def by_elementpath(tree, text):
    token = XPath31Parser(namespaces={"": QIS, "c": QIS}).parse(text.replace(ROOT, "/scope"))
    found = token.select(elementpath.XPathContext(tree))
    return [
        comparable(node.value if isinstance(node, elementpath.XPathNode) else node)
        for node in found
    ]


def outcome(saxon, text, **options):
    try:
        return ask(saxon, text, **options)
    except Refused:
        return None, "error"


def test_generated_queries_have_one_answer_however_they_are_evaluated(shared):
    registry, saxon = shared
    seen = Counter()

    @settings(max_examples=10, phases=[Phase.generate])
    @given(st.integers(0, 1 << 32), st.booleans())
    def check(seed, foreign):
        rng = random.Random(seed)
        seen["documents"] += 1
        with also(registry, Libraries(rng, foreign).document("gen", seen["documents"])):
            tree = scope_tree(registry.api.database)
            for text in (Queries(rng).query() for _ in range(25)):
                expected, _ = outcome(saxon, text.replace(ROOT, ""), planned=False)
                limit = len(expected or ()) // 2 + 1
                found, method = outcome(saxon, text.replace(ROOT, ""), limit=limit)
                assert found == expected, text
                # Engines differ in which parts of a predicate they try, and so in the errors they
                # meet. A query that the index answers can have none.
                with contextlib.suppress(*[elementpath.ElementPathError] * (method != "index")):
                    if found is not None and method != "scan":
                        # elementpath puts a child before an earlier child's descendants, which is
                        # not document order. Saxon has vouched for the order.
                        plain = sorted(map(str, by_elementpath(tree, text)))
                        assert sorted(str(comparable(r["value"])) for r in found) == plain, text
                seen[method, bool(found)] += 1

    check()
    assert seen["index", True] > 30
    assert seen["candidates", True] > 5


@pytest.mark.parametrize(
    "spellings",
    [
        [
            "//Circuit[.//GateRef/ID = 'TOFFOLI']",
            "//Circuit[Step/Operation/GateRef/ID/text() = 'TOFFOLI']",
            "//c:Circuit['TOFFOLI' = c:Step//g:GateRef/r:ID]",
            "//*:Circuit[.//*:GateRef[*:ID eq 'TOFFOLI']]",
            'collection()/descendant::Circuit[exists(.//GateRef/ID[. = "TOFFOLI"])]',
            "(.//Circuit)(: which? :)[Step[Operation/GateRef/ID = $gate]]",
        ],
        [
            "//Circuit[@size >= 3 and count(Step) < 4]/Identification/ID/string()",
            "//Circuit[2.5 < number(@size)][4 gt count(.//Step)]/string(Identification/ID)",
            "data(//Circuit[xs:integer(@size) ge $n][not(count(Step) >= 4)]/Identification/ID)",
        ],
        [
            "count(//Gate[starts-with(Name, 'Controlled')])",
            "fn:count(/GateLibrary/Gate/Name[fn:starts-with(text(), 'Controlled')])",
        ],
        [
            "//Circuit[reg:verdict(.) = 'pending'][Input/Name != 'ab']/reg:urn(.)",
            "//Circuit[reg:assurance(.) = 'pending'][Input/Name != 'ab']/reg:urn(.)",
            "//Circuit[Input[Name != 'ab']][not(reg:origin(.) = 'elsewhere')] ! reg:urn(.)",
        ],
    ],
)
@pytest.mark.parametrize("xquery", [False, True])
def test_the_usual_spellings_are_all_answered_from_the_index(shared, spellings, xquery):
    variables = {"gate": "TOFFOLI", "n": 3}
    expected, _ = ask(shared[1], spellings[0], planned=False, **variables)
    assert expected
    for text in spellings:
        assert ask(shared[1], text, xquery, **variables) == (expected, "index"), text


@pytest.mark.parametrize(
    ("text", "method"),
    [
        ("//Circuit[Identification/ID = 'c1']/Step[1]/../../Identification", "candidates"),
        ("//Circuit[@size = 3 and matches(string(Name), '^[Aa]')]", "candidates"),
        ("//Circuit[@size = 3][if (Name) then 1 else 2]", "candidates"),
        ("//Circuit[Step[1]/Operation/GateRef/ID = 'H'][@size = 2]", "candidates"),
        ("(//Circuit[@size = 2])[2]", "candidates"),
        ("//GateRef[ID = 'TOFFOLI']/ancestor::Circuit/@size", "candidates"),
        ("for $c in collection()//Circuit[@size = $n] return <a>{$c/Name}</a>", "candidates"),
        ("for $n in (1, 2) return count(//Circuit[@size = $n])", "scan"),
        ("(//Circuit)[1][@size = 3]", "scan"),
        ("//Circuit[@size = 3]/count(collection()//Step)", "scan"),
        ("declare default element namespace 'other'; count(//Circuit[@size = 3])", "scan"),
        ("<a xmlns='other'>{count(//Circuit[@size = 3])}</a>", "scan"),
        ("count(//Circuit[Name = 'a&amp;b &lt;c>'])", "scan"),
    ],
)
def test_what_is_left_is_evaluated_on_candidates_where_that_is_safe(shared, text, method):
    expected, _ = ask(shared[1], text, xquery=True, planned=False, n=3)
    assert ask(shared[1], text, xquery=True, n=3) == (expected, method)


@pytest.mark.parametrize(
    "text",
    [
        "//Circuit[@size eq 3]",
        "//Circuit[Name = 3]",
        "//Circuit[contains(.//GateRef/ID, 'H')]",
        "//Circuit[count(Step) = '3']",
        "//Circuit[Name > 3][Identification/ID = 'none']",
        "//Circuit[Identification/ID = 'none'][unknown()]",
    ],
)
def test_a_plan_hides_no_error(shared, text):
    with pytest.raises(Refused):
        ask(shared[1], text)
