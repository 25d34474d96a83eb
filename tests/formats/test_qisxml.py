import hashlib
import json
import re
from pathlib import Path

import pytest
from hypothesis import given
from lxml import etree

from registry import formats
from registry.errors import OverLimit, Refused
from registry.formats import qisxml
from registry.formats.qisxml import emitter
from registry.formats.source import Source
from registry.gates import builtin
from registry.linking.assembly import load
from registry.model.linked import Selection
from tests import oracle
from tests.circuits import circuits, select
from tests.corpus import corpus_path, corpus_source
from tests.documents import circuit, gate, library, step
from tests.servers import serving

EVERYTHING = Source("every.xml", Path(__file__).with_name("every_element.xml").read_bytes())
SCHEMAS = Path(qisxml.__file__).with_name("schemas")
OUR_SCHEMA = etree.XMLSchema(file=str(SCHEMAS / "qis-xml.xsd"))
EXTENSIONS = etree.XMLSchema(file=str(SCHEMAS / "extension.xsd"))

EXTENSIONS_2 = etree.XMLSchema(file=str(SCHEMAS / "extension-2.xsd"))


def loaded(text):
    return load(Source("t.xml", text.encode()))


def assert_valid(text):
    tree = etree.fromstring(text.encode())
    OUR_SCHEMA.assertValid(tree)
    for extension in tree.iterfind(".//{qis:1_1}ProprietaryData/{urn:qisreg:extension:1}*"):
        EXTENSIONS.assertValid(etree.fromstring(etree.tostring(extension)))
    for extension in tree.iterfind(".//{urn:qisreg:extension:2}*"):
        EXTENSIONS_2.assertValid(etree.fromstring(etree.tostring(extension)))


@pytest.mark.parametrize("form", ["qis-xml", "qis-xml-1.0"])
def test_every_element_survives_export(form):
    first = load(EVERYTHING)
    again = loaded(formats.write(first, form))
    assert formats.write(again, "qis-xml-1.0") == formats.write(first, "qis-xml-1.0")
    assert form != "qis-xml" or again.document == first.document


def test_nothing_is_dropped():
    def words(xml):
        root = etree.fromstring(xml)
        values = [*root.itertext(), *(v for e in root.iter() for v in e.attrib.values())]
        return {word for value in values for word in value.split()}

    exported = formats.write(load(EVERYTHING), "qis-xml")
    assert words(EVERYTHING.data) - words(exported.encode()) == {"yes"}
    assert 'a <b xmlns="">bold</b> <lab:word/> here' in exported
    assert_valid(exported)


def test_the_canonical_form_never_changes():
    """Its digests are stored, so any change to it would turn repeats into conflicts."""
    form = emitter.document(load(EVERYTHING).document)
    assert hashlib.sha256(form.encode()).hexdigest()[:16] == "5d264f5ea1d7eaae"


def test_released_built_in_libraries_never_change():
    digests = {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:16]
        for path in builtin.files().values()
    }
    assert digests == {"core-1.0.0.xml": "18b16bd9951e6e70", "qasm-1.0.0.xml": "8c45697987bf15a4"}


@pytest.mark.parametrize("name", ["qis.gate.core.xml", "qis.instance1.xml", None, "qisreg"])
def test_exports_pass_the_standards_schema(name):
    schema = etree.XMLSchema(file=str(corpus_path("qis-xml/qis.xsd")))
    if name == "qisreg":
        sources = [builtin.source(urn) for urn in builtin.files()]
    else:
        sources = [corpus_source(f"qis-xml/{name}") if name else EVERYTHING]
    for whole in map(load, sources):
        for selection in (whole, *map(Selection.of, whole.items)):
            exported = formats.write(selection, "qis-xml")
            schema.assertValid(etree.fromstring(exported.encode()))
            assert_valid(exported)


@given(circuits(custom=True, dynamic=True))
def test_random_circuits_come_back_equal(linked):
    local = [entry.item for entry in linked.closure() if ":qisreg:" not in entry.urn]
    selection = select(*local)
    exported = formats.write(selection, "qis-xml")
    assert_valid(exported)
    assert loaded(exported).document == selection.document
    assert loaded(formats.write(selection, "qis-xml-1.0")).document == selection.document


@pytest.mark.parametrize(
    "spaces",
    [
        ("qis:circuit:1_0", "qis:reusable:1_0"),
        ("urn:qis:circuit:1_0", "urn:qis:reusable:1_0"),
        ("qis:circuit:1_1", "qis:reusable:1_1"),
        ("qis:1_1", "qis:1_1"),
    ],
)
def test_the_dialects_agree_with_the_prototype(spaces):
    prototype = """<Circuit size="1"><Identification id="c"/><Step><Operation>
        <Map qubit="1" input="1"/><Gate><GateRef id="H"/></Gate></Operation></Step></Circuit>"""
    modular = """<c:Circuit xmlns:c="{}" xmlns:r="{}" size=" 1 "><c:Step><!-- note -->
        <c:Operation reverse="no"><c:GateRef><r:ID> H
        </r:ID></c:GateRef><c:Map input="1" qubit="+1"/></c:Operation></c:Step>
        <r:Identification><r:ID><![CDATA[c]]></r:ID></r:Identification></c:Circuit>"""
    assert loaded(modular.format(*spaces)).document == loaded(prototype).document


def test_the_prototypes_mixed_root_is_one_library():
    equivalent = f'<EquivalentCircuit><Circuit size="1">{step("X")}</Circuit></EquivalentCircuit>'
    flip = gate("FLIP").replace("</Gate>", f"{equivalent}</Gate>")
    selection = loaded(f"<QIS>{circuit('c', step('FLIP'))}{flip}</QIS>")
    assert [entry.urn.split(":", 2)[2] for entry in selection.items] == [
        "local:t:1.0.0:FLIP",
        "local:t:1.0.0:c",
        "local:t:1.0.0:equivalence-1",
    ]
    assert oracle.distribution(selection.main()) == {"1": 1}
    assert loaded(formats.write(selection, "qis-xml")).document == selection.document


def test_json_has_the_model_and_its_pins():
    (item,) = json.loads(formats.write(loaded(circuit("c", step("H"))), "json"))["libraries"][0][
        "items"
    ]
    assert item["urn"] == "urn:qis:local:t:1.0.0:c"
    assert item["steps"][0]["operations"] == [
        {
            "action": {"kind": "gate", "id": "H", "pin": "urn:qis:qisreg:core:1.0.0:H"},
            "maps": [{"input": 1, "qubit": 1}],
        }
    ]


def test_no_entity_or_dtd_is_ever_fetched(tmp_path):
    secret, requests = tmp_path / "secret", []
    secret.write_text("SECRET")

    def spy(environ, start):
        requests.append(environ)
        start("200 OK", [])
        return [b""]

    with serving(spy) as url:
        for doctype in (
            f'[<!ENTITY e SYSTEM "{secret.as_uri()}">]',
            f'SYSTEM "{url}/a.dtd"',
            f'[<!ENTITY % p SYSTEM "{url}/p"> %p;]',
            '[<!ENTITY a "aaaa"><!ENTITY e "&a;&a;&a;">]',
        ):
            with pytest.raises(Refused, match=r"t.xml:2: the DOCTYPE declares entities"):
                loaded(f"<!-- -->\n<!DOCTYPE Gate {doctype}><Gate><Name>&e;</Name></Gate>")
    assert requests == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (library("l", gate("G"))[:-20], "t.xml:2:.* not well-formed"),
        ("<html/>", "t.xml:1: <html> is not a QIS-XML root"),
        ('<Gate xmlns="qis:2_0"/>', "is not a QIS-XML root"),
        (circuit("c", step("H"), step("H").replace("<Step>", "<Step>oops")), "t.xml:3: stray text"),
        (circuit("c", step("H"), step("H").replace("<ID>", '<ID a="1">')), "t.xml:3: <ID> has no"),
        (
            circuit("c", step("H").replace("<Operation>", '<Operation revers="1">')),
            "it takes reverse",
        ),
        (circuit("c", step("H", 0)), "t.xml:2: qubit of <Map> is '0'"),
        (gate("G", '<Cell row="1" col="1" r="0,5"/>'), "r of <Cell> is '0,5'"),
        (gate("G", '<Cell row="1" col="1" r="NaN"/>'), "must be a finite number"),
        (gate("2 fast"), "'2 fast' is no valid ID"),
        (gate("a:G:v1"), "'v1' is no version"),
    ],
)
def test_faults_name_their_line_and_cause(text, message):
    with pytest.raises(Refused, match=message):
        loaded(text)


@pytest.mark.parametrize("depth", [65, 100_000])
def test_the_nesting_limit(depth):
    def nested(levels):
        data = "<a>" * (levels - 2) + "</a>" * (levels - 2)
        return gate("G").replace(
            "</Gate>", f'<ProprietaryData type="t">{data}</ProprietaryData></Gate>'
        )

    assert loaded(nested(64)).items
    with pytest.raises(OverLimit, match="QISREG_MAX_NESTING"):
        loaded(nested(depth))


def test_lines_are_right_far_into_a_file():
    spread = re.sub("><(?!/ID|ID)", ">\n<", step("H", 2))
    text = circuit("c", "\n" * 70_000, spread)
    line = text[: text.index("<Map")].count("\n") + 1
    with pytest.raises(Refused, match=f"t.xml:{line}: circuit c, step 1: qubit 2"):
        loaded(text)


def test_a_doctype_is_found_after_any_number_of_comments():
    prolog = "<!-- <a> --> <?tool ?>\n" * 2000
    with pytest.raises(Refused, match=r"t.xml:2001: the DOCTYPE declares entities"):
        loaded(f"{prolog}<!DOCTYPE Gate [<!ENTITY e 'x'>]><Gate/>")
