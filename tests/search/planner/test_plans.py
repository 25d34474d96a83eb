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

from registry.errors import OverLimit, Refused
from registry.linking.uploads import Upload
from registry.search.saxon.pool import SaxonPool
from registry.store import blobs
from registry.store.tables import releases
from tests.search.planner.generated import ROOT, Libraries, Queries
from tests.search.queries import ask

QIS = "qis:1_1"
# The metadata that each release was published with.
STATED = {}


def publish(registry, libraries, name, version):
    text, metadata = libraries.document(name, version), libraries.metadata()
    stated = registry.publish(Upload("generated.xml", text.encode(), metadata=metadata))
    urns = [release["urn"] for release in stated["releases"]]
    STATED.update(dict.fromkeys(urns, metadata))
    return urns


@pytest.fixture(scope="module")
def shared(shared_registry):
    registry = shared_registry
    with contextlib.closing(SaxonPool(registry.api.database)) as saxon:
        for seed in range(3):
            publish(registry, Libraries(random.Random(seed), False), f"fixed{seed}", "1")
        yield registry, saxon


@contextlib.contextmanager
def also(registry, *document):
    """Publishes a document, and yanks it afterwards."""
    urns = publish(registry, *document)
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


def stated_values(node, key):
    """`reg:meta`, from the node's library and what that was published with."""
    *_, library, _ = [node.value, *node.value.iterancestors()]
    urn = "urn:qis:" + ":".join(part.text for part in library.find(f"{{{QIS}}}Identification"))
    values = STATED.get(urn, {}).get(key, [])
    listed = [values] if isinstance(values, str) else values
    return [value if isinstance(value, str) else value["name"] for value in listed]


def by_elementpath(tree, text):
    parser = XPath31Parser(namespaces={"": QIS, "c": QIS, "reg": "urn:reg"})
    parser.external_function(stated_values, name="meta", prefix="reg")
    token = parser.parse(text.replace(ROOT, "/scope"))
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
        with also(registry, Libraries(rng, foreign), "gen", seen["documents"]):
            tree = scope_tree(registry.api.database)
            for text in (Queries(rng).query() for _ in range(25)):
                expected, _ = outcome(saxon, text.replace(ROOT, ""), planned=False)
                limit = len(expected or ()) // 2 + 1
                found, method = outcome(saxon, text.replace(ROOT, ""), limit=limit)
                assert found == expected, text
                # Engines differ in which parts of a predicate they try, and so in the errors they
                # meet. A query that the index answers can have none.
                with contextlib.suppress(*[elementpath.ElementPathError] * (method != "index")):
                    if found is not None and method != "scan" and "(..," not in text:
                        # elementpath puts a child before an earlier child's descendants, which is
                        # not document order. Saxon has vouched for the order.
                        plain = sorted(map(str, by_elementpath(tree, text)))
                        assert sorted(str(comparable(r["value"])) for r in found) == plain, text
                seen[method, bool(found)] += 1

    check()
    assert seen["index", True] > 30
    assert seen["candidates", True] > 5


def test_tests_of_metadata_have_one_answer_however_they_are_evaluated(shared):
    registry, saxon = shared
    queries, tree, planned = Queries(random.Random(1)), scope_tree(registry.api.database), 0
    for _ in range(80):
        path = f"{ROOT}//{queries.pick('Circuit', 'GateLibrary')}[{queries.meta_test()}]"
        text = queries.pick("{}", "count({})", "distinct-values({})").format(
            f"{path}/{queries.meta()}"
        )
        found, method = outcome(saxon, text.replace(ROOT, ""), limit=20)
        assert found == outcome(saxon, text.replace(ROOT, ""), planned=False)[0], text
        if method == "index":
            assert sorted(r["value"] for r in found) == sorted(by_elementpath(tree, text)), text
            planned += bool(found) and found[0]["value"] != "0"
    assert planned > 15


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
            "//Circuit[reg:meta(., 'license') != 'ab']/reg:meta(., 'authors')",
            "/*[starts-with(reg:meta(., 'license'), 'MIT')]//Circuit ! reg:meta(., 'authors')",
            "//Circuit[exists(reg:meta(., 'license'))]/reg:meta(., 'authors')",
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
        "//Circuit[reg:meta(., 'keywords') eq 'adder']",
        "//Circuit[contains(.//GateRef/ID, 'H')]",
        "//Circuit[count(Step) = '3']",
        "//Circuit[Name > 3][Identification/ID = 'none']",
        "//Circuit[Identification/ID = 'none'][unknown()]",
    ],
)
def test_a_plan_hides_no_error(shared, text):
    with pytest.raises(Refused):
        ask(shared[1], text)


@pytest.mark.parametrize(
    "text",
    ["//Circuit[@size = 99][reg:meta(., 'licence')]", "//Circuit/reg:meta(., 'lic' || 'ence')"],
)
def test_an_unknown_key_of_metadata_is_an_error_that_lists_the_keys(shared, text):
    with pytest.raises(Refused, match="no key licence; the keys are title, description, authors"):
        ask(shared[1], text)


def test_a_key_of_metadata_may_be_computed(shared, monkeypatch):
    text = "for $key in ('title', 'readme') return /ProgramLibrary ! reg:meta(., $key)"
    stated = {id(each): each for urn, each in STATED.items() if ":fixed" in urn}.values()
    expected = [each[key] for key in ("title", "readme") for each in stated if key in each]
    assert [result["value"] for result in ask(shared[1], text)[0]] == expected
    monkeypatch.setenv("QISREG_MAX_QUERY_README_BYTES", "1")
    with pytest.raises(OverLimit, match="READMEs"):
        ask(shared[1], text)
    assert ask(shared[1], "/* ! reg:meta(., 'title')")[0]
