from dataclasses import replace

import numpy as np
from lxml import html

from harvesters.genadder import adder
from registry import formats
from registry.gates import builtin
from registry.linking.assembly import load
from registry.model.gates import Cell, Image, Label, Number, Parameter, Symbolic
from registry.model.linked import Linked, Selection
from registry.model.matrices import gate_of
from tests.circuits import circuit, linked, select
from tests.corpus import corpus_source

MARKUP = '"><img src=x onerror=alert(1)></style><script>alert(1)</script>'


def report(subject):
    selection = Selection.of(subject) if isinstance(subject, Linked) else subject
    return html.fromstring(formats.write(selection, "html"))


def grid(page):
    rows = page.xpath("//table[@class='matrix']/tbody/tr")
    return [[cell.text_content() for cell in row.findall("td")] for row in rows]


def test_a_report_has_every_item_and_needs_nothing_else():
    instance = load(corpus_source("qis-xml/qis.instance1.xml"))
    page = report(instance)
    assert len(page.xpath("//section//svg")) == len(instance.items) == 29
    assert not page.xpath("//script | //link | //img | //@src")
    assert "url(" not in page.findtext("head/style")
    assert {href.removeprefix("#") for href in page.xpath("//@href")} == set(page.xpath("//@id"))


def test_the_report_of_an_item_has_what_it_uses():
    program = load(corpus_source("qis-xml/qis.instance1.xml")).choose("two_plus_one")
    page = report(program)
    assert page.xpath("//nav//a/text()") == ["two_plus_one", "adder2", "TOFFOLI", "C-NOT"]
    assert page.xpath("//section[1]//svg//a/@href") == ["#item-2"]


def test_steps_claims_and_uses_are_in_words():
    page = report(linked(adder(2)))
    steps = page.xpath("//ol[@class='steps']/li/text()")
    assert (len(steps), steps[0]) == (8, "TOFFOLI on 1, 2, 3")
    assert "sum = a + b" in page.xpath("string(//pre)")
    assert "urn:qis:qisreg:core:1.0.0:TOFFOLI" in page.xpath("//td/code/text()")


def test_a_matrix_is_symbolic():
    hadamard = report(builtin.items()["H"])
    assert hadamard.find_class("multiplier")[0].text_content() == "1/√2 ×"
    assert grid(hadamard) == [["1", "1"], ["1", "−1"]]
    shift = report(builtin.items()["SHIFT"])
    assert (grid(shift)[1][1], "".join(shift.xpath("//td//sup//text()"))) == ("e2πiθ", "2πiθ")


def test_digits_are_shown_where_the_formula_beside_them_disagrees():
    cells = (Cell(1, 1, Number(1)), Cell(2, 2, Number(0.5, symbolic=(Symbolic("e^(i pi/4)"),))))
    gate = replace(gate_of(np.eye(2), "G"), cells=cells)
    assert grid(report(Linked(gate))) == [["1", "0"], ["0", "1/2"]]


def test_a_large_matrix_is_listed():
    page = report(linked(gate_of(np.eye(512)[::-1], "G")))
    assert "Listed: 128 of the 512 cells" in page.text_content()


def test_a_report_says_what_it_leaves_out(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_REPORTED_ITEMS", "1")
    page = report(select(*(circuit("H 1", circuit_id=name) for name in "abc")))
    assert len(page.xpath("//section")) == 1
    assert "too many: 2" in page.text_content()


def test_markup_stays_text():
    number = Number(symbolic=(Symbolic(MARKUP),))
    gate = replace(
        gate_of(np.eye(2), "G"), name=MARKUP, description=MARKUP, nicknames=(MARKUP,),
        cells=(Cell(1, 1, number),), multiplier=number, images=(Image(MARKUP),),
        inputs=(Label(1, MARKUP, MARKUP),), parameters=(Parameter(MARKUP, MARKUP, number),),
    )  # fmt: skip
    page = report(Linked(gate, MARKUP))
    assert not page.xpath("//script | //img | //@onerror")
    assert page.xpath("string(//h2)") == MARKUP
