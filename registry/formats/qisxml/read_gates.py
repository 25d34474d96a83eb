"""Reads gates, and the numbers, labels and parameters that circuits share with them."""

from registry.formats.qisxml.context import Children, ReadContext
from registry.formats.qisxml.foreign import read_foreign
from registry.formats.qisxml.parsing import Element, line_of
from registry.formats.qisxml.read_identity import read_identification
from registry.model.gates import Cell, Gate, Image, Label, Number, Parameter, Symbolic

GATE_CHILDREN = (
    "Identification", "Name", "Nickname", "Description", "Input", "Output", "Parameter",
    "Transformation", "UnitaryTransformation", "Image", "EquivalentCircuit", "ProprietaryData",
)  # fmt: skip


def read_number(reading: ReadContext, element: Element, *other_attributes: str) -> Number:
    children = reading.children(element, ("Symbolic",), ("r", "i", *other_attributes))
    forms = tuple(
        Symbolic(reading.text(child, ("syntax",)), reading.attribute(child, "syntax"))
        for child in children.all("Symbolic")
    )
    return Number(reading.real(element, "r"), reading.real(element, "i"), forms, line_of(element))


def optional_number(reading: ReadContext, element: Element | None) -> Number | None:
    return None if element is None else read_number(reading, element)


def read_labels(reading: ReadContext, elements: list[Element]) -> tuple[Label, ...]:
    labels = []
    for element in elements:
        children = reading.children(element, ("Name", "Description"), ("qubit",))
        qubit = reading.optional_positive(element, "qubit")
        name, description = children.text("Name") or "", children.text("Description")
        labels.append(Label(qubit, name, description, line_of(element)))
    return tuple(labels)


def read_parameter(reading: ReadContext, element: Element) -> Parameter:
    children = reading.children(element, ("Name", "Description", "Value"))
    name = children.text("Name")
    if not name:
        reading.fault(element, "<Parameter> needs <Name>")
    default = optional_number(reading, children.optional("Value"))
    return Parameter(name or "", children.text("Description"), default, line_of(element))


def read_gate(reading: ReadContext, element: Element, children: Children) -> Gate:
    size, cells, multiplier = 0, [], None
    transformation = children.required("Transformation", "UnitaryTransformation")
    if transformation is not None:
        size = reading.positive(transformation, "size") or 0
        entries = reading.children(transformation, ("Multiplier", "Cell"), ("size",))
        multiplier = optional_number(reading, entries.optional("Multiplier"))
        for cell in entries.all("Cell"):
            row, col = reading.positive(cell, "row"), reading.positive(cell, "col")
            value = read_number(reading, cell, "row", "col")
            if row and col:
                cells.append(Cell(row, col, value))
    image_attributes = ("format", "width", "height")
    return Gate(
        size=size,
        cells=tuple(cells),
        multiplier=multiplier,
        identification=read_identification(reading, children),
        name=children.text("Name"),
        nicknames=tuple(reading.text(child) for child in children.all("Nickname")),
        description=children.text("Description"),
        inputs=read_labels(reading, children.all("Input")),
        outputs=read_labels(reading, children.all("Output")),
        parameters=tuple(read_parameter(reading, child) for child in children.all("Parameter")),
        images=tuple(
            Image(
                reading.text(child, image_attributes),
                *(reading.attribute(child, name) for name in image_attributes),
            )
            for child in children.all("Image")
        ),
        data=tuple(read_foreign(child) for child in children.all("ProprietaryData")),
        line=line_of(element),
    )
