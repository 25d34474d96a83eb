"""Diagrams are read back from their SVG, as a reader would, and held against their circuits."""

import itertools
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from harvesters.genadder import adder
from registry import formats
from registry.errors import NotFound
from registry.formats.source import Source
from registry.gates import builtin
from registry.linking.assembly import load
from registry.model.circuits import Ancilla, Circuit, Map, Operation, Step, on
from registry.model.gates import Label
from registry.model.identity import Identification, Reference, builtin_gate
from registry.model.linked import Selection
from registry.model.matrices import gate_matrix, gate_of
from registry.render.svg.formulas import formula, number
from registry.render.svg.writer import draw
from tests.circuits import REVERSIBLE, circuit, circuits, linked, random_unitary, select
from tests.corpus import corpus_source
from tests.servers import ROOT

SVG = "{http://www.w3.org/2000/svg}"


@dataclass
class Seen:
    """One operation. Wires go by the names printed beside them."""

    band: int
    shape: str
    x: float
    box: tuple
    dots: set
    open_dots: set
    targets: set
    crosses: set
    texts: list
    classes: set


def words(element):
    return "".join(element.itertext())


def texts(svg):
    return [words(text) for text in etree.fromstring(svg).iter(f"{SVG}text")]


def seen(svg):
    bands, found = {}, []
    for group in etree.fromstring(svg).iterfind(f".//{SVG}g[@class]"):
        band = next(group.iterancestors(f"{SVG}g"))
        names = {
            round(float(text.get("y")) - 5): words(text)
            for text in reversed(band.findall(f"{SVG}text[@text-anchor='end']"))
        }
        marks = {kind: set() for kind in ("control", "open", "target", "cross")}
        corners = []
        for part in group:
            if part.tag == f"{SVG}circle":
                x, y, r = (int(part.get(name)) for name in ("cx", "cy", "r"))
            elif part.get("class") == "cross":
                x, y = (int(n) + 6 for n in re.match(r"M(\d+) (\d+)", part.get("d")).groups())
                r = 6
            elif part.tag == f"{SVG}rect":
                x, y, w, h = (int(part.get(name)) for name in ("x", "y", "width", "height"))
                corners += [(x, y), (x + w, y + h)]
                continue
            else:
                continue
            marks[part.get("class")].add(names.get(y))
            corners += [(x - r, y - r), (x + r, y + r)]
        if corners:
            xs, ys = zip(*corners, strict=True)
            found.append(
                Seen(
                    bands.setdefault(band, len(bands)), group.get("class").removeprefix("op op-"),
                    (min(xs) + max(xs)) / 2, (min(xs), min(ys), max(xs), max(ys)), *marks.values(),
                    [words(text) for text in group.iter(f"{SVG}text")],
                    {part.get("class") for part in group},
                )
            )  # fmt: skip
    return sorted(found, key=lambda operation: (operation.band, operation.x))


def svg_of(*items):
    return formats.write(Selection.of(linked(*items)), "svg")


def qasm(body):
    return formats.write(
        load(Source("t.qasm", f'OPENQASM 2.0; include "qelib1.inc";{body}'.encode())), "svg"
    )


def only(matrix, gate_id="G"):
    (operation,) = seen(svg_of(gate_of(np.array(matrix, complex), gate_id)))
    return operation


def controlled(inner):
    matrix = np.eye(2 * len(inner), dtype=complex)
    matrix[len(inner) :, len(inner) :] = inner
    return matrix


def standard(gate_id):
    return gate_matrix(builtin.gates()[gate_id])


def run_picture(operations, ones):
    """What the dots, targets and crosses do to the wires that start at 1."""
    ones = set(ones)
    for operation in operations:
        if operation.dots <= ones and (operation.targets or len(operation.crosses & ones) == 1):
            ones ^= operation.targets | operation.crosses
    return ones


def run_circuit(item, ones, name):
    ones = set(ones)
    for operation in item.operations():
        *rest, last = map(name, operation.qubits)
        if operation.action.id in ("SWAP", "FREDKIN"):
            if set(rest[:-1]) <= ones and (rest[-1] in ones) != (last in ones):
                ones ^= {rest[-1], last}
        elif set(rest) <= ones:
            ones ^= {last}
    return ones


@pytest.mark.parametrize("size", [3, 9, 60])
@settings(max_examples=12)
@given(data=st.data())
def test_a_picture_computes_what_its_circuit_does_however_it_is_folded(size, data):
    rng = np.random.default_rng(data.draw(st.integers(0, 999)))
    gates = rng.choice(REVERSIBLE[1:], data.draw(st.integers(1, 90)))
    wires = (rng.permutation(size)[: builtin.gates()[gate].size] + 1 for gate in gates)
    item = circuit(
        ";".join(f"{g} {' '.join(map(str, w))}" for g, w in zip(gates, wires, strict=True)), size
    )
    subject = linked(item)
    pages = range(1, draw(subject, lambda _: None, 70).pages + 1)
    picture = [op for page in pages for op in seen(draw(subject, lambda _: None, 70, page).svg)]
    assert len(picture) == len(gates)
    for _ in range(4):
        ones = {f"q{qubit}" for qubit in range(1, size + 1) if rng.random() < 0.6}
        assert run_picture(picture, ones) == run_circuit(item, ones, "q{}".format)


def assert_apart(operations):
    for first, second in itertools.combinations(operations, 2):
        (a, b, c, d), (e, f, g, h) = first.box, second.box
        assert first.band != second.band or c <= e or g <= a or d <= f or h <= b, (first, second)


@given(circuits(custom=True, dynamic=True, max_qubits=6))
def test_operations_never_overlap(subject):
    operations = seen(formats.write(Selection.of(subject), "svg"))
    drawn = [
        op
        for op in subject.item.operations()
        if type(op.action).__name__ not in ("Reset", "Barrier")
    ]
    assert len(operations) == len(drawn)
    assert_apart(operations)


def test_gates_of_one_step_that_cross_stand_side_by_side_and_an_authors_steps_are_kept():
    crossing = Step(tuple(Operation(builtin_gate("C-NOT"), on(q)) for q in ([1, 3], [2, 4])))
    lone = [Step((Operation(builtin_gate("H"), on([qubit])),)) for qubit in (5, 6)]
    operations = seen(svg_of(Circuit(6, (crossing, *lone), Identification("c"))))
    assert len({operation.x for operation in operations}) == 4


@pytest.mark.parametrize(
    ("text", "shape", "dots", "labels"),
    [
        ("X 1", "box", "", ["X"]),
        ("T' 1", "box", "", ["T†"]),
        ("H' 1", "box", "", ["H"]),
        ("SQRT-NOT' 1", "box", "", ["√X†"]),
        ("C-NOT 2 1", "target", "q2", []),
        ("C-Z 1 2", "dot", "q1 q2", []),
        ("C-S' 3 1", "box", "q3", ["S†"]),
        ("SWAP 1 3", "swap", "", []),
        ("FREDKIN 2 1 3", "swap", "q2", []),
        ("TOFFOLI 3 1 2", "target", "q1 q3", []),
    ],
)
def test_standard_gates_have_their_textbook_symbols(text, shape, dots, labels):
    (operation,) = seen(svg_of(circuit(text)))
    assert (operation.shape, operation.dots, operation.texts) == (shape, set(dots.split()), labels)


def test_the_matrix_and_not_the_name_chooses_the_symbol():
    assert only(standard("TOFFOLI"), "mine").targets == {"q3"}
    assert only(standard("X"), "H").texts == ["X"]
    upside_down = only(standard("SWAP") @ standard("C-NOT") @ standard("SWAP"), "C-NOT")
    assert (upside_down.dots, upside_down.targets) == ({"q2"}, {"q1"})
    on_zero = only(np.eye(4)[[1, 0, 2, 3]])
    assert (on_zero.open_dots, on_zero.targets) == ({"q1"}, {"q2"})
    assert only(controlled(1j * standard("X")), "C-NOT").texts == ["Rx(−π)"]


def test_an_unknown_gate_keeps_its_name_and_shows_its_controls():
    oracle = only(controlled(random_unitary(1, 1)), "C-U")
    assert (oracle.dots, oracle.texts, "named" in oracle.classes) == ({"q1"}, ["U"], True)
    assert only(np.eye(4), "idle").texts == ["idle"]
    # Dots and a box marked H would be a controlled Hadamard, which this is not.
    assert not only(controlled(controlled(random_unitary(1, 1))), "CC-H").dots


@pytest.mark.parametrize(
    ("gate_id", "note"),
    [("TOFFOLI", "has a standard gate's name, but not its matrix"), ("C-T", "is not unitary")],
)
def test_the_wrong_gates_of_the_corpus_are_not_drawn_as_right_ones(gate_id, note):
    svg = formats.write(load(corpus_source("qis-xml/qis.gate.core.xml")).choose(gate_id), "svg")
    (operation,) = seen(svg)
    assert (operation.shape, operation.dots, "doubtful" in operation.classes) == (
        "box",
        set(),
        True,
    )
    assert f"* {gate_id} {note}." in " ".join(texts(svg))


def test_a_subcircuit_is_a_linked_box_with_numbered_inputs():
    call = Operation(Reference("circuit", "inner"), on([4, 1]), reverse=True)
    main = Circuit(4, (Step((call,)),), Identification("main"))
    svg = draw(linked(circuit("C-NOT 1 2", circuit_id="inner"), main), lambda x: f"/{x.id}", 9).svg
    (operation,) = seen(svg)
    assert operation.texts == ["1", "2", "inner†"]
    assert "passing" in operation.classes
    ports = etree.fromstring(svg).findall(f".//{SVG}a[@href='/inner']//{SVG}text")
    assert float(ports[0].get("y")) > float(ports[1].get("y"))


def test_a_control_between_the_wires_of_a_box_is_not_hidden_in_it():
    gate = gate_of(controlled(random_unitary(2, 0)), "G")
    (operation,) = seen(svg_of(gate, circuit("G 2 1 3")))
    assert (operation.dots, operation.texts) == (set(), ["1", "2", "3", "G"])


def test_arguments_are_typeset_and_a_rotation_by_nothing_is_still_a_rotation():
    svg = qasm("qreg q[2]; rz(0) q[0]; cu1(pi) q[0],q[1]; u3(0.1,1.5707963268,-pi/4) q[1];")
    assert [op.texts for op in seen(svg)] == [["Rz(0)"], ["P(π)"], ["U(0.1, π/2, −π/4)"]]


def test_fixed_inputs_and_ancillas_are_kets():
    maps = (Map(1, 1, False), Map(2, None, True), Map(3, 2, True))
    steps = (*circuit("H 1").steps, Step((Operation(builtin_gate("TOFFOLI"), maps),)))
    svg = svg_of(Circuit(2, steps, Identification("c")))
    assert [text for text in texts(svg) if "⟩" in text] == ["|1⟩", "|0⟩", "|1⟩"]
    assert seen(svg)[1].dots == {"q1", None}


def test_conditions_are_dots_on_measured_wires_or_else_spelt_out():
    start = "qreg q[3]; creg c[2]; measure q[0]->c[0]; measure q[1]->c[1];"
    first, second, gate = seen(qasm(f"{start} if(c==2) x q[2];"))
    assert (first.texts, second.texts) == (["c[0]"], ["c[1]"])
    assert (gate.open_dots, gate.dots, "classical" in gate.classes) == ({"q[0]"}, {"q[1]"}, True)
    reused = seen(qasm(f"{start} if(c==2) x q[0];"))[-1]
    assert (reused.dots, reused.texts) == (set(), ["X", "if c = 2"])


def test_a_condition_stays_after_the_measurement_that_it_reads():
    meter, gate, _ = seen(
        qasm("qreg q[2]; creg c[1]; measure q[0]->c[0]; if(c==1) x q[1]; z q[1];")
    )
    assert (meter.shape, meter.x < gate.x) == ("meter", True)


def test_neighbouring_meters_share_a_column():
    text = "qreg q[3]; creg c[2]; h q[1]; measure q[0]->c[0]; measure q[1]->c[1]; if(c==1) x q[2];"
    assert len({operation.x for operation in seen(qasm(text)) if operation.shape == "meter"}) == 1


def test_a_program_shows_its_preparation_and_what_it_measures():
    instance = load(corpus_source("qis-xml/qis.instance1.xml"))
    svg = formats.write(instance.choose("two_plus_one"), "svg")
    assert "".join(text[1] for text in texts(svg) if "⟩" in text) == "010100"
    assert [op.shape for op in seen(svg)] == ["box"] + ["meter"] * 6


def test_an_equivalence_shows_both_sides():
    equivalence = next(
        x
        for x in builtin.items().values()
        if x.item.kind == "equivalence" and x.item.gate.id == "SWAP"
    )
    svg = formats.write(Selection.of(equivalence), "svg")
    assert [op.shape for op in seen(svg)] == ["swap", "target", "target", "target"]
    assert "=" in texts(svg)


def test_huge_circuits_are_folded_and_paged_and_say_so(monkeypatch):
    subject = load(corpus_source("qasmbench/adder_n433.qasm"))
    whole = formats.write(subject, "svg")
    assert int(etree.fromstring(whole).get("width")) < 1100
    assert sum(operation.shape == "meter" for operation in seen(whole)) == 433
    assert "There are 433 qubits, so the diagram is folded" in " ".join(texts(whole))
    monkeypatch.setenv("QISREG_MAX_DRAWN_OPERATIONS", "50")
    assert "Only operations 1 to 50 of 1,827 are shown." in texts(formats.write(subject, "svg"))
    with pytest.raises(NotFound, match="pages 1 to 2"):
        draw(subject.main(), lambda _: None, 1000, 3)


def test_a_box_over_thousands_of_wires_leaves_its_middle_out():
    inner = circuit("X 1", 3000, "inner")
    call = Operation(Reference("circuit", "inner"), on(range(1, 3001)))
    svg = svg_of(inner, Circuit(3000, (Step((call,)),), Identification("main")))
    assert {"q1", "⋮", "q3000", "inner"} <= set(texts(svg))
    assert int(etree.fromstring(svg).get("height")) < 1200


def test_a_library_is_a_gallery(monkeypatch):
    library = select(circuit("H 1", circuit_id="a"), circuit("X 1", circuit_id="b", name="Flip"))
    assert {"a", "b: Flip"} <= set(texts(formats.write(library, "svg")))
    monkeypatch.setenv("QISREG_MAX_DRAWN_ITEMS", "1")
    assert "1 of 2 items are drawn." in texts(formats.write(library, "svg"))


def test_every_built_in_item_is_drawn_without_doubt():
    for item in builtin.items().values():
        operations = seen(formats.write(Selection.of(item), "svg"))
        assert operations and not any("doubtful" in op.classes for op in operations), item.id
        assert_apart(operations)


@pytest.mark.parametrize(
    "name", ["qasmbench/ipea_n2.qasm", "qasmbench/cc_n12.qasm", "papers/simon.qcl"]
)
def test_real_files_are_drawn_without_overlap(name):
    assert_apart(seen(formats.write(Selection.of(load(corpus_source(name)).main()), "svg")))


@given(st.one_of(st.text(min_size=1), st.just('"/><script>x</script>&\x00\u202e')))
def test_any_text_stays_text(text):
    item = circuit("H 1", inputs=(Label(1, text),), outputs=(Label(1, text),), name=text)
    item = replace(item, steps=(replace(item.steps[0], description=text),))
    subject = replace(linked(circuit("H 1")), item=item)
    root = etree.fromstring(formats.write(Selection(text, (subject, subject)), "svg"))
    tags = {element.tag.removeprefix(SVG) for element in root.iter()}
    assert tags <= {"svg", "title", "rect", "g", "path", "text", "tspan"}
    assert not root.xpath("//@style")


def flat(text):
    return "".join(f"^{run.text}" if run.level else run.text for run in text).replace("\u2009", " ")


@pytest.mark.parametrize(
    ("written", "printed"),
    [
        ("1/sqrt(2)", "1/√2"),
        ("i sin(theta)", "i sin(θ)"),
        ("e^{i %PI/4 }", "e^i^π^/^4"),
        ("theta-(1-theta)", "θ − (1 − θ)"),
        ("1/(2*theta)", "1/(2θ)"),
        ("1/2*theta", "(1/2)θ"),
        ("theta*2", "θ·2"),
        ("2*-theta", "2(−θ)"),
        ("(-theta)^2", "(−θ)^2"),
        ("-2.356194490192345", "−3π/4"),
        ("-2.356194490", "−3π/4"),
        ("3.14", "3.14"),
        ("snot()", "snot()"),
    ],
)
def test_formulas(written, printed):
    assert flat(formula(written, ("theta",))) == printed


@pytest.mark.parametrize(
    ("value", "printed"),
    [(0, "0"), (-1j, "−i"), (0.707107, "1/√2"), (0.707, "0.707"), (0.5 - 0.5j, "1/2 − i/2"),
     (np.exp(-0.25j * np.pi), "e^−^i^π^/4"), (1e-20, "1e−20"), (0.8660254j, "√3i/2")],
)  # fmt: skip
def test_numbers(value, printed):
    assert flat(number(complex(value))) == printed


def qasm3(body, qubits):
    text = f'OPENQASM 3; include "stdgates.inc"; qubit[{qubits}] q; {body}'
    return formats.write(Selection.of(load(Source("t.qasm", text.encode())).main()), "svg")


@pytest.mark.parametrize(("gates", "rows"), [(10, 1), (45, 1), (100, 3)])
def test_a_small_circuit_is_scaled_before_it_is_folded_and_its_rows_are_even(gates, rows):
    diagram = draw(linked(circuit("; ".join(["H 1"] * gates), 15)), lambda _: None, 200)
    lengths = Counter(operation.band for operation in seen(diagram.svg)).values()
    assert (len(lengths), sum(lengths)) == (rows, gates) and max(lengths) - min(lengths) < rows
    assert diagram.is_small and "shrinks" in diagram.svg and diagram.width <= 1700


def test_declared_ancillas_and_garbage_are_shown_at_the_ends_of_their_wires():
    item = replace(
        circuit("TOFFOLI 1 2 3", 4), ancillas=(Ancilla(3), Ancilla(4, True)), garbage=(1, 2),
        outputs=(Label(name="left", qubit=2),),
    )  # fmt: skip
    rows = defaultdict(list)
    for text in etree.fromstring(svg_of(item)).iter(f"{SVG}text"):
        rows[text.get("y")].append(words(text))
    assert list(rows.values()) == [
        ["q1", "garbage"], ["q2", "left: garbage"], ["q3", "|0⟩"], ["q4", "|1⟩"],
    ]  # fmt: skip


def test_delays_and_timed_boxes_show_their_durations():
    svg = qasm3("stretch s; box[2us] { x q[0]; delay[2 * s - 4dt] q[2]; } delay[9ns] q;", 3)
    groups = etree.fromstring(svg).findall(f".//{SVG}g[@class]")
    shown = [(g.get("class"), [words(text) for text in g.iter(f"{SVG}text")]) for g in groups]
    assert shown == [
        ("op op-start", ["2 µs"]), ("op op-box", ["X"]), ("op op-delay", ["delay 2 × s − 4 dt"]),
        ("op op-end", []), ("op op-delay", ["delay 9 ns"] * 3),
    ]  # fmt: skip
    # The wire between its two is no part of the box, so each has a bracket of its own.
    assert len(groups[0].findall(f"{SVG}path")) == 2


@pytest.mark.parametrize("count", [7, 8, 9, 10, 30])
def test_any_number_of_controls_are_dots(count):
    controls = [f"q[{n}]" for n in range(count + 1) if n != 3]
    (operation,) = seen(qasm3(f"ctrl({count}) @ x {', '.join(controls)}, q[3];", count + 1))
    assert (operation.dots, operation.targets) == (set(controls), {"q[3]"})


def test_the_picture_in_the_readme_is_what_the_product_draws():
    assert (ROOT / "docs/images/adder3.svg").read_text(encoding="utf-8") == svg_of(adder(3))
