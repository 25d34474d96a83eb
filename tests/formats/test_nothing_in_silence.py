"""What could change an outcome is applied or refused, and what is passed over is named."""

from pathlib import Path

import pytest

from harvesters.genadder import imported
from registry import formats
from registry.errors import Refused
from registry.formats.source import Source
from registry.gates import builtin
from registry.linking import canonical
from registry.linking.assembly import load
from registry.model.linked import Selection
from tests import oracle
from tests.documents import circuit, gate, library, step

X = 'xmlns:x="urn:qisreg:extension:1"'
MAP = '<Map qubit="1" input="1"/>'
ADDER = "variable {}: qubit;\nc2not(inp0, sum0, carryOut);\ncnot(inp0, sum0);\n"


def operation(*parts, attributes=""):
    return circuit("c", f"<Step><Operation {attributes}>{''.join(parts)}</Operation></Step>")


def ref(gate_id):
    return f"<GateRef><ID>{gate_id}</ID></GateRef>"


def data(content, attributes=X):
    return f"<ProprietaryData {attributes}>{content}</ProprietaryData>"


def memory(content):
    return f'<Program><Memory size="2">{content}</Memory><Measure/></Program>'


def qubit_set(qubits, value):
    return f'<QubitSet>{qubits}<Value r="{value}"/></QubitSet>'


SECOND = "<QubitIndex>2</QubitIndex>"
BOTH = "<QubitRange><StartQubit>1</StartQubit><EndQubit>2</EndQubit></QubitRange>"
STORED = '<Qubit index="2"><Zero r="1"/><One r="0"/></Qubit>'
FIXED = (
    '<Cell row="1" col="1" r="1"/><Cell row="2" col="2" r="1"><Symbolic>e^(i t)</Symbolic></Cell>'
)
PARAMETER = '<Parameter><Name>t</Name><Value r="0"/></Parameter></Gate>'
NIL = 'xmlns:s="http://www.w3.org/2001/XMLSchema-instance" s:nil="true"'
LATER = data("<y:Noise/>", 'xmlns:y="urn:qisreg:extension:3"')

# The extension, the text, a part of its one warning, and its certain outcome, if it has one.
WARNED = [
    ("xml", operation(MAP, "<GateRef>X</GateRef>"), "put it in <ID>", "1"),
    ("xml", operation(MAP, "<GateRef><Identification id='X'/></GateRef>"), "directly", "1"),
    ("xml", operation(MAP, ref("X"), attributes='reverse=" "'), "reverse of", "1"),
    ("xml", operation(MAP, ref("X"), attributes=NIL), "nil", "1"),
    ("xml", circuit("c", step("X", URN="urn:other:Z") * 3), "urn:other:Z", "1"),
    ("xml", operation(MAP, ref("X"), LATER), "<Noise>", "1"),
    ("xml", circuit("c", step("X").replace("</Step>", LATER + "</Step>")), "<Noise>", "1"),
    ("xml", gate("G").replace("</Gate>", LATER + "</Gate>"), "<Noise>", "1"),
    ("xml", operation(MAP, ref("I"), data("<x:Reset/>", X + ' when="never"')), "when", "0"),
    ("xml", gate("G", FIXED).replace("</Gate>", PARAMETER), "no argument changes it", "0"),
    (
        "xml",
        memory(f"<Prepare>{qubit_set(BOTH, 1)}{qubit_set(SECOND, 0)}</Prepare>"),
        "twice",
        "10",
    ),
    ("xml", memory(f"<Prepare>{qubit_set(BOTH, 1)}</Prepare>{STORED}"), "and <Qubit>", "10"),
    ("qqcs", "# $qrev $kdisp costs $5\n|10>:C01", "$qrev", "11"),
    ("qqcs", "|10>:Cx # $ualtx", "$ualtx", "11"),
    ("qqcs", "|0110>:_X12", "on lines 2, 3", "0111"),
    ("qqcs", "0|1>+|11>", "differ in length", "11"),
    ("qqcs", "0.5|1>+0.5|1>", "twice", "1"),
    ("qqcs", "|0>:X/2", "factor", "1"),
    ("qqcs", ":Od(2)2", "at random", None),
    ("quect", "--[X]--[s]--\nCIRCUIT s\n|0>--[I]--\nEND", "only labels", "1"),
    ("quect", "c = bits 1\n-----[X if c=1]-->\n-[X]-[>c]---------", "act first", "10"),
    ("sqram", "AQBIT\nGATE 0 0 1.0005 1.0005 0", "nearest unitary", "1"),
    ("sqram", "AQBIT\nMSRE 0 ; @unreported\nMSRE 0", "@unreported is read as a comment", "00"),
    ("sqram", "AQBIT\nMSRE 0 ;@unreportedly\nMSRE 0", "@unreportedly", "00"),
    ("sqram", "AQBIT ;@unreported\nMSRE 0 ;@unreported\nMSRE 0", "is read as a comment", "0"),
    ("sqram", "AQBIT\nLOADL 0\nJUMPZ 40\nCNOT 0 0", "no instruction 40", "0"),
    ("qpl", "new qbit q := 0; q *= [[0, 1.0005], [1.0005, 0]]", "nearest unitary", "1"),
    ("txt", ADDER.format("carryOut, inp0, sum0"), "by their names", "000"),
]
REFUSED = [
    ("xml", operation(MAP, '<GateRef id="X"><ID>Z</ID></GateRef>'), "another in id"),
    ("xml", operation(MAP, "<GateRef>X<ID>Z</ID></GateRef>"), "stray text"),
    ("xml", operation(MAP, ref("X"), data("<x:Reset/><Note/>")), "<Reset> would have no effect"),
    ("xml", operation(MAP, ref("X"), data("<Note><x:Reset/></Note>")), "would have no effect"),
    ("xml", gate("G").replace("</Gate>", data("<x:Claim/>") + "</Gate>"), "would have no effect"),
    ("xml", operation(MAP, ref("I"), data('<x:Reset to="1"/>')), "no attribute to"),
    ("xml", operation(MAP[:-2] + ' value="1"/>', ref("I"), data("<x:Reset/>")), "drop the value"),
    (
        "xml",
        operation(MAP[:-2] + ' value="0"/>', ref("I"), data("<x:Barrier>1</x:Barrier>")),
        "drop",
    ),
    ("quect", "QBEGIN(a)\n--[X]--\nQEND\nQBEGIN(b)\n--[X]--\nQEND", "another machine, b"),
    ("quect", "int n = 7/2;\n--[RX(n)]--", "no whole number"),
    ("quect", "URN urn:qis:a:b:1:c\n--[X]--\n\n--[H]--", "blank line"),
]


def source(extension, text):
    return Source(f"a.{extension}", text.encode())


@pytest.mark.parametrize(("extension", "text", "part", "outcome"), WARNED)
def test_what_is_passed_over_or_guessed_is_named(extension, text, part, outcome):
    (warning,) = formats.read(source(extension, text)).warnings
    assert part in warning.message and warning.line
    found = oracle.distribution(load(source(extension, text)).main())
    assert outcome is None or oracle.same_distribution(found, {outcome: 1})


@pytest.mark.parametrize(("extension", "text", "part"), REFUSED)
def test_what_cannot_be_applied_is_refused(extension, text, part):
    with pytest.raises(Refused) as caught:
        load(source(extension, text))
    assert any(part in problem.message and problem.line for problem in caught.value.problems)


def test_an_id_may_be_the_text_of_its_identification():
    written = Source("a.xml", Path(__file__).with_name("id_as_text.xml").read_bytes())
    assert [warning.line for warning in formats.read(written).warnings] == [3, 9]
    assert oracle.distribution(load(written).main()) == {"1": 1}


def test_a_stored_form_with_a_misplaced_extension_opens_as_it_did():
    document = canonical.read(operation(MAP, ref("X"), data("<x:Reset/><Note/>")))
    (kept,) = document.libraries[0].items[0].operations()
    assert (document.problems, kept.action.id, len(kept.data)) == ((), "X", 1)


@pytest.mark.parametrize("format_name", ["qqcs", "sqram", "qc", "quipper", "stim"])
def test_an_export_says_that_it_fixes_the_parameters(format_name):
    turn = load(source("quect", "GATE turn(t=pi)\n1, 0\n0, e^(i t)\nEND"))
    (warning,) = formats.export_warnings(turn, format_name)
    assert "defaults of t" in warning and warning in formats.write(turn, format_name)
    assert formats.export_warnings(Selection.of(builtin.items()["H"]), format_name) == []


def test_an_imported_adder_loses_nothing_in_silence():
    def adder(extra):
        steps = step("TOFFOLI", 1, 2, 3), step("C-NOT", 1, 2)
        return source("xml", library("l", circuit("c", *steps, extra, size=3)))

    (warning,) = imported(adder(data('<x:Claim kind="equivalence">FREDKIN</x:Claim>')))[1]
    assert "claims are replaced" in warning.message
    layout = '<y:Layout start="1 2 3" end="2 1 3"/>'
    with pytest.raises(Refused, match="no layout"):
        imported(adder(data(layout, 'xmlns:y="urn:qisreg:extension:2"')))
