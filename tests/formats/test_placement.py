"""Layouts and declared ancillas: how they are read, stored, exported and run."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
from qiskit import AncillaRegister, QuantumCircuit, QuantumRegister, qpy, transpile, transpiler
from qiskit.circuit import Parameter
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, TranspileLayout

from registry import formats
from registry.client import Registry, Text
from registry.errors import Refused
from registry.formats.qiskit_circuits import from_qiskit, to_qiskit
from registry.formats.source import Source
from registry.linking.assembly import link, load
from registry.model.circuits import Ancilla, Layout
from registry.model.expansion import expand
from registry.model.libraries import Document
from tests import oracle
from tests.documents import call, circuit, library, publish, step
from tests.formats.qiskit_judge import LOADERS, matrix, read, write
from tests.formats.test_qisxml import assert_valid, loaded

HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
BODY = "qreg a[2];\nqreg b[2];\ncx a[1], b[0];\nt a[0];\n"
PLACED = f"// i 2 0 1 3\n// o 1 2 0\n// qisreg ancillas 3 1=1\n{HEADER}{BODY}"
LAYOUT, ANCILLAS = Layout((3, 1, 2), (2, 3, 1)), (Ancilla(2, True), Ancilla(4))


def document(text):
    return formats.read(Source("main.qasm", text.encode()))


def placement(item):
    return item.layout, item.ancillas


def imported(quantum_circuit):
    return link(Document((from_qiskit(quantum_circuit),)), "qiskit").main()


def with_data(*elements, name="c"):
    lines = "\n".join(["", *elements])
    data = f'<ProprietaryData xmlns:y="urn:qisreg:extension:2">{lines}</ProprietaryData>'
    return circuit(name, step("H", 1), data, size=3)


def on_line(source, width, **options):
    options |= {"coupling_map": CouplingMap.from_line(width), "basis_gates": ["u", "cx"]}
    return transpile(source, seed_transpiler=1, **options)


@pytest.fixture
def client(tmp_path):
    """A client for work on files, which opens no database."""
    with Registry(home=tmp_path) as registry:
        yield registry


@pytest.mark.parametrize(
    ("comments", "layout"),
    [
        ("// i 2 0 1 3\n// o 1 2 0", LAYOUT),
        ("//o\t1 2 0 \n  //i  2 0 1", LAYOUT),
        ("// o 1 0 2 3", Layout((1, 2, 3, 4), (2, 1, 3, 4))),
        ("// i 0 1 2 3\n// o 0 1", Layout((1, 2), (1, 2))),
        ("// i 0 1 2 3\n// o 0 1 2 3", None),
        ("// i 0 1 2 3", None),
    ],
)
@pytest.mark.parametrize(
    "template",
    [
        "{c}\n// Adds.\n{h}{b}",
        "{c}\n{h}// Adds.\n{b}",
        "{h}// Adds.\n{c}\n{b}",
        "// Adds.\n{h}{b}{c}",
    ],
)
def test_layout_comments_are_the_layout_and_not_the_description(template, comments, layout):
    found = document(template.format(c=comments, h=HEADER, b=BODY))
    (item,) = found.libraries[0].items
    assert (item.layout, item.description, found.warnings) == (layout, "Adds.", ())


@pytest.mark.parametrize("text", ["// i think", "// o", "// io 1 0", "/*\n// o 1 0 2 3\n*/"])
def test_other_comments_are_prose(text):
    found = document(f"{text}\n{HEADER}{BODY}")
    (item,) = found.libraries[0].items
    assert item.description and item.description in text
    assert (item.layout, found.warnings) == (None, ())


@pytest.mark.parametrize(
    ("comments", "line", "cause"),
    [
        ("// i 0 1 2 4\n// o 0 1", 1, "names qubit 4, but the circuit has qubits 0 to 3"),
        ("// i 0 1 2 3\n// o 1 1", 2, "names qubit 1 twice"),
        ("// i 0, 1\n// o 1 0", 1, "has '0,' where"),
        ("// i 0 1\n// o -1 0", 2, "has '-1' where"),
        (f"// i 0 1\n// o {'9' * 5000}", 2, "where a qubit's number is due"),
        ("// i 0 1\n// o 1 0 2", 2, "lists 3 qubits, but `// i` only 2"),
        ("// i 0 1\n// o 1 0\n// i 1 0", 3, "on line 1 too"),
        ("\n// o 1", 2, "stands alone"),
    ],
    ids=range(8),
)
def test_a_faulty_layout_gives_a_warning_at_its_line(comments, line, cause):
    found = document(f"{comments}\n{HEADER}{BODY}")
    (warning,) = found.warnings
    assert warning.line == line and cause in warning.message and "no layout" in warning.message
    assert found.libraries[0].items[0].layout is None


def test_the_missing_end_of_a_layout_is_not_guessed_in_silence():
    found = document(f"// i 1 0 2 3\n{HEADER}{BODY}")
    assert found.libraries[0].items[0].layout == Layout((2, 1, 3, 4), (2, 1, 3, 4))
    assert "end where it starts" in found.warnings[0].message


@pytest.mark.parametrize("words", ["", "4", "1 1=1", "1=2", "b[0]", "1\n// qisreg ancillas 2"])
def test_faulty_ancillas_are_refused(words):
    with pytest.raises(Refused, match=r"main\.qasm:[34]: `// qisreg ancillas`"):
        document(f"{HEADER}// qisreg ancillas {words}\n{BODY}")


@pytest.mark.parametrize("form", ["qasm2", "qasm3", "qis-xml", "qis-xml-1.0"])
def test_exports_read_back_the_same(form):
    text = write(read(PLACED), form)
    again = read(text, f"main{formats.FORMATS[form].extension}")
    assert placement(again.item) == (LAYOUT, ANCILLAS)
    assert (again.item.description, again.item.data) == (None, ())
    assert oracle.same_up_to_phase(oracle.unitary(again), oracle.unitary(read(HEADER + BODY)))
    for loader in LOADERS.get(form, ()):
        assert loader(text).num_qubits == 4


def test_an_export_passes_the_schemas_and_json_has_both():
    assert_valid(formats.write(load(Source("main.qasm", PLACED.encode())), "qis-xml"))
    found = json.loads(write(read(PLACED), "json"))
    assert found["layout"] == {"start": [3, 1, 2], "end": [2, 3, 1]}
    assert found["ancillas"] == [{"qubit": 2, "value": True}, {"qubit": 4}]


def test_a_description_never_becomes_a_layout():
    plain, about = read(HEADER + BODY), "i 1 0 2 3\no 0 1 2 3\nqisreg ancillas 1"
    again = read(write(replace(plain, item=replace(plain.item, description=about)), "qasm3")).item
    assert (placement(again), again.description) == ((None, ()), about)


def test_a_circuit_that_openqasm_2_can_only_define_keeps_its_layout():
    source = QuantumCircuit(3)
    source.rzz(Parameter("t"), 0, 2)
    routed = imported(on_line(source, 4, initial_layout=[3, 0, 1]))
    assert read(write(routed, "qasm2")).item.layout == routed.item.layout is not None


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        (['<y:Layout start="1 4" end="1 2"/>'], ":5: .*starts on qubit 4; the circuit has qubits"),
        (['<y:Layout start="1 2" end="2 2"/>'], ":5: .*ends on qubit 2 twice"),
        (['<y:Layout start="1 2" end="2"/>'], ":5: .*starts on 2 qubit.*ends on 1"),
        (['<y:Layout start="0 1" end="1 2"/>'], ":5: .*numbers from 1 up"),
        (['<y:Layout start="1"/>'], ":5: .*numbers from 1 up"),
        (['<y:Layout start="1" end="2"/>'] * 2, ":6: .*only one <Layout>"),
        (['<y:Ancilla qubit="1"/>', '<y:Ancilla qubit="4"/>'], ":6: .*declared on qubit 4;"),
        (['<y:Ancilla qubit="1"/>', '<y:Ancilla qubit="1" value="1"/>'], ":6: .*qubit 1 twice"),
        (['<y:Ancilla qubit="1" value="2"/>'], ":5: .*value of <Ancilla>"),
        (['<y:Ancilla qubit="1"/>', "<y:Layuot/>"], ":6: .*<Layuot> has no place"),
    ],
)
def test_faults_in_xml_are_refused_at_their_lines(elements, message):
    with pytest.raises(Refused, match=message):
        loaded(library("l", with_data(*elements)))


def test_an_equivalence_takes_maps_instead():
    inner = with_data('<y:Ancilla qubit="1"/>')
    gate = "<GateReference><ID>TOFFOLI</ID></GateReference>"
    with pytest.raises(Refused, match="say that with <Map>"):
        loaded(f"<GateEquivalentCircuit>{gate}{inner}</GateEquivalentCircuit>")


def test_an_element_of_a_later_release_is_kept_with_a_warning():
    found = formats.read(Source("t.xml", library("l", with_data("<y:Later/>")).encode()))
    assert "y:Later" in found.libraries[0].items[0].data[0].xml
    assert [warning.line for warning in found.warnings] == [5]


def test_the_registry_shows_changes_answers_queries_and_serves_the_schema(registry):
    for version, end, value in (("1", "1 2", 0), ("2", "2 1", 1)):
        parts = f'<y:Layout start="1 2" end="{end}"/>', f'<y:Ancilla qubit="3" value="{value}"/>'
        publish(registry, library(f"lab:l:{version}", with_data(*parts)))
    (changed,) = registry.diff("lab:l:1", "lab:l:2")["changed"]
    added = [line for line in changed["diff"].split("\n") if line.startswith("+<")]
    assert len(added) == 2 and 'end="2 1"' in added[0] and 'value="1"' in added[1]
    assert [row["value"] for row in registry.query("//x2:Layout/@end/string()")] == ["2 1"]
    assert b'name="Layout"' in registry.api.send("GET", "/schemas/extension-2.xsd").content


def test_an_ancilla_starts_at_its_value_in_a_run_and_a_layout_changes_none(client):
    source = Text(PLACED, "placed.qasm")
    assert client.run(source)["outcomes"] == pytest.approx({"0110": 1})
    assert client.verify(source, claims="0110: 1")["verdict"] == "passed"
    assert expand(read(PLACED)).is_unitary


def test_a_subcircuit_is_its_plain_gates(client):
    inner = with_data('<y:Layout start="2 1" end="3 1"/>', '<y:Ancilla qubit="3" value="1"/>')
    text = library("l", inner, circuit("outer", call("c", 1, 2, 3), size=3))
    assert client.run(Text(text, "l.xml"))["outcomes"] == pytest.approx({"000": 0.5, "100": 0.5})


@pytest.mark.parametrize("form", ["qcl", "qqcs", "quect", "sqram"])
def test_a_notation_that_cannot_declare_them_says_so_and_runs_alike(client, form):
    converted = client.convert(Text(PLACED, "placed.qasm"), form)
    layout, zeros, ones = converted["warnings"]
    assert "start on qubits 3 1 2 and end on 2 3 1" in layout
    assert "(s) 4 must" in zeros and "(s) 2 must" in ones
    assert all(warning in converted["content"] for warning in converted["warnings"])
    outcomes = client.run(Text(converted["content"], f"again.{form}"))["outcomes"]
    assert outcomes == pytest.approx({"0110": 1})
    assert client.convert(Text(HEADER + BODY, "plain.qasm"), form)["warnings"] == []


def test_openqasm_warns_that_other_tools_start_at_0(client):
    (warning,) = client.convert(Text(PLACED, "placed.qasm"), "qasm3")["warnings"]
    assert "qubit(s) 2 start at 1" in warning


@pytest.mark.parametrize("width", [4, 6])
@pytest.mark.parametrize("level", range(4))
def test_a_transpiled_circuit_means_what_qiskit_says(level, width):
    source = random_circuit(4, 5, max_operands=2, seed=level)
    source.swap(0, 3)
    routed = on_line(source, width, optimization_level=level)
    linked = imported(routed)
    start, end = ([q - 1 for q in s] for s in (linked.item.layout.start, linked.item.layout.end))
    tensor = oracle.unitary(linked).reshape([2] * 2 * width)
    places = [*end, *(width + qubit for qubit in start)]
    logical = np.moveaxis(tensor, places, range(8)).reshape(16, 16, -1)[:, :, 0]
    assert oracle.same_up_to_phase(logical, matrix(source), 1e-6)
    back = to_qiskit(linked)
    assert imported(back).item.layout == linked.item.layout
    # Qiskit's spare qubits are its most significant, so this corner has them at 0.
    ours, theirs = (Operator.from_circuit(each).data[:, :16] for each in (back, routed))
    assert np.allclose(ours, theirs)


def test_elided_swaps_leave_a_final_permutation():
    source = QuantumCircuit(3)
    source.h(0)
    source.swap(0, 1)
    source.swap(1, 2)
    elided = transpile(source, optimization_level=3)
    assert "swap" not in elided.count_ops()
    assert imported(elided).item.layout == Layout((1, 2, 3), (2, 3, 1))
    assert Operator.from_circuit(to_qiskit(imported(elided))) == Operator(source)


def test_a_layout_made_by_hand_is_read_or_refused():
    made = QuantumCircuit(2)
    positions = {qubit: n for n, qubit in enumerate(made.qubits)}
    made._layout = TranspileLayout(transpiler.Layout(dict(enumerate(made.qubits[::-1]))), positions)
    assert imported(made).item.layout == Layout((2, 1), (2, 1))
    narrower = QuantumCircuit(1)
    narrower._layout = made.layout
    with pytest.raises(Refused, match="layout does not fit"):
        from_qiskit(narrower)


def test_ancilla_registers_are_declared_ancillas_also_through_a_layout():
    source = QuantumCircuit(QuantumRegister(1, "a"), AncillaRegister(2, "w"), QuantumRegister(1))
    source.cx(0, 1)
    assert placement(imported(source).item) == (None, (Ancilla(2), Ancilla(3)))
    assert to_qiskit(imported(source)).qregs == source.qregs
    routed = on_line(source, 6, initial_layout=[5, 4, 0, 2])
    saved = io.BytesIO()
    qpy.dump(routed, saved)
    for each in (routed, to_qiskit(imported(routed)), *qpy.load(io.BytesIO(saved.getvalue()))):
        assert imported(each).item.ancillas == (Ancilla(1), Ancilla(5))


def test_qiskit_keeps_scattered_ancillas_and_their_values():
    with pytest.warns(UserWarning, match="starts every qubit at 0"):
        exported = to_qiskit(read(PLACED))
    assert [exported.find_bit(qubit).index for qubit in exported.ancillas] == [1, 3]
    assert placement(imported(exported).item) == (LAYOUT, ANCILLAS)
    assert np.allclose(matrix(exported), oracle.unitary(read(PLACED)))
