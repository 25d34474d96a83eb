import random
from dataclasses import replace

import pytest

from harvesters.genadder import adder, imported, merged, parse_widths
from registry import formats
from registry.errors import OverLimit, Refused
from registry.formats.source import Source
from registry.linking.assembly import link, load
from registry.model.expansion import expand
from registry.model.libraries import Document
from registry.simulation import run
from registry.simulation.reversible import propagate
from tests.circuits import linked
from tests.corpus import corpus_source


def exported(library, format_name="qis-xml"):
    text = formats.write(link(Document((library,))), format_name)
    return Source("genadder.xml", text.encode())


def published(library):
    """As a registry gives it back: through XML, with every identification completed."""
    return load(exported(library)).document.libraries[0]


def changed_xml(old, new):
    return Source("adder2.xml", corpus_source("papers/adder2.xml").data.replace(old, new, 1))


@pytest.mark.parametrize("width", [1, 2, 3, 8, 50, 1100])
def test_it_adds(width):
    circuit, rng = adder(width), random.Random(width)
    assert (circuit.size, len(circuit.steps)) == (3 * width, max(2, 7 * width - 6))
    schedule, top = expand(linked(circuit)), 2**width - 1
    for a, b in [
        (top, 1),
        (top, top),
        *((rng.randint(0, top), rng.randint(0, top)) for _ in "1234"),
    ]:
        wires = [value >> bit & 1 for bit in range(width) for value in (a, b, 0)]
        expected = [value >> bit & 1 for bit in range(width) for value in (a, a + b, 0)]
        assert propagate(schedule, wires, 0, 1) == [*expected[:-1], (a + b) >> width]


def test_the_thesis_programs():
    programs = load(corpus_source("papers/sums.xml"), exported(merged(None, map(adder, (2, 5)))))
    outcomes = {program.id: run(expand(program)).outcomes for program in programs.items}
    assert outcomes == {"two_plus_one": {"010110": 1}, "six_plus_seven": {"101100": 1}}


def test_labels_are_genadders():
    (theirs,) = formats.read(corpus_source("papers/adder2.xml")).libraries[0].items
    assert (adder(2).inputs, adder(2).outputs) == (theirs.inputs, theirs.outputs)


@pytest.mark.parametrize(
    ("name", "width"), [("adder2.xml", 2), ("adder3.grid.txt", 3), ("adder3.listing.txt", 3)]
)
def test_an_import_is_the_generated_adder(name, width):
    assert imported(corpus_source(f"papers/{name}"))[0] == [adder(width)]


@pytest.mark.parametrize("format_name", ["qis-xml", "qis-xml-1.0"])
def test_our_own_export_imports(format_name):
    adders = [adder(1), adder(4)]
    assert imported(exported(merged(None, adders), format_name)) == (adders, [])


@pytest.mark.parametrize("gate", ["SWAP", "C-Z"])
def test_a_wrong_import_keeps_its_gates_and_gets_the_claim(gate):
    (wrong,), _ = imported(changed_xml(b"C-NOT", gate.encode()))
    assert [operation.action.id for operation in wrong.operations()][:2] == ["TOFFOLI", gate]
    assert replace(wrong, steps=adder(2).steps) == adder(2)
    assert merged(published(merged(None, [wrong])), [wrong]) is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'size="6"', b'size="7"', "adder2.xml:4: an adder has 3 qubits for each bit"),
        (b"TOFFOLI", b"C-NOT", "adder2.xml:14: .*input 3"),
        (b"TOFFOLI", b"UNHEARD-OF", "adder2.xml:14: .*UNHEARD-OF"),
    ],
)
def test_bad_xml(old, new, message):
    with pytest.raises(Refused, match=message):
        imported(changed_xml(old, new))


def test_other_libraries_are_not_imported():
    with pytest.raises(Refused, match="this gate is no GenAdder output"):
        imported(corpus_source("qis-xml/qis.gate.core.xml"))


def test_merging():
    first = published(merged(None, [adder(10), adder(2)]))
    assert first.items[0].identification.version
    assert merged(first, [adder(2), adder(2)]) is None
    assert merged(None, []) is None
    second = merged(first, [adder(9)])
    assert second == merged(None, [adder(2), adder(9), adder(10)])
    assert [item.identification.id for item in second.items] == ["adder2", "adder9", "adder10"]
    assert (second.identification.id, second.identification.version) == ("genadder", None)


def test_a_changed_adder_replaces_the_earlier_one():
    wrong = replace(adder(2), steps=adder(2).steps[1:])
    assert merged(published(merged(None, [adder(2)])), [wrong]).items == (wrong,)
    with pytest.raises(Refused, match="both adder2"):
        merged(None, [adder(2), wrong])


def test_widths():
    assert parse_widths("8") == [8]
    assert parse_widths("2-50") == list(range(2, 51))
    assert parse_widths(" 9, 2,4 , 8 - 10") == [2, 4, 8, 9, 10]


@pytest.mark.parametrize("text", ["", "0", "0-3", "-1", "5-2", "2,", "two", "1.5", "²", "9" * 5000])
def test_bad_widths(text):
    with pytest.raises(Refused):
        parse_widths(text)


def test_too_wide():
    with pytest.raises(OverLimit, match="QISREG_MAX_QUBITS"):
        parse_widths("1-999999999999")
    with pytest.raises(OverLimit, match="16,386 qubits"):
        adder(5462)
