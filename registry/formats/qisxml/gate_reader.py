"""The reader of gates, and of the numbers, labels and parameters that circuits also have."""

from registry.errors import RegistryError
from registry.formats.qisxml.context import ChildElements, ReadContext
from registry.formats.qisxml.identity_reader import read_identification
from registry.formats.qisxml.proprietary_data import controls_in, read_proprietary_data
from registry.formats.qisxml.xml_parser import Element, line_of
from registry.model.gates import Cell, Gate, Image, Label, Number, Parameter, Symbolic
from registry.model.symbolic import parse

GATE_CHILDREN = (
    "Identification", "Name", "Nickname", "Description", "Input", "Output", "Parameter",
    "Transformation", "UnitaryTransformation", "Image", "EquivalentCircuit", "ProprietaryData",
)  # fmt: skip


def read_number(context: ReadContext, element: Element, *other_attributes: str) -> Number:
    children = context.children(element, ("Symbolic",), ("r", "i", *other_attributes))
    forms = tuple(
        Symbolic(context.text(child, ("syntax",)), context.attribute(child, "syntax"))
        for child in children.all("Symbolic")
    )
    return Number(context.real(element, "r"), context.real(element, "i"), forms, line_of(element))


def optional_number(context: ReadContext, element: Element | None) -> Number | None:
    return None if element is None else read_number(context, element)


def read_labels(context: ReadContext, elements: list[Element]) -> tuple[Label, ...]:
    labels = []
    for element in elements:
        children = context.children(element, ("Name", "Description"), ("qubit",))
        qubit = context.optional_positive(element, "qubit")
        name, description = children.text("Name") or "", children.text("Description")
        labels.append(Label(qubit, name, description, line_of(element)))
    return tuple(labels)


def read_parameter(context: ReadContext, element: Element) -> Parameter:
    children = context.children(element, ("Name", "Description", "Value"))
    name = children.text("Name")
    if not name:
        context.fault(element, "<Parameter> needs <Name>")
    default = optional_number(context, children.optional("Value"))
    return Parameter(name or "", children.text("Description"), default, line_of(element))


def read_gate(context: ReadContext, element: Element, children: ChildElements) -> Gate:
    size, cells, multiplier = 0, [], None
    transformation = children.required("Transformation", "UnitaryTransformation")
    if transformation is not None:
        size = context.positive(transformation, "size") or 0
        entries = context.children(transformation, ("Multiplier", "Cell"), ("size",))
        multiplier = optional_number(context, entries.optional("Multiplier"))
        for cell in entries.all("Cell"):
            row, col = context.positive(cell, "row"), context.positive(cell, "col")
            value = read_number(context, cell, "row", "col")
            if row and col:
                cells.append(Cell(row, col, value))
    parameters = tuple(read_parameter(context, child) for child in children.all("Parameter"))
    if _ignores_arguments([multiplier, *(cell.value for cell in cells)], parameters):
        message = "a number has r or i, so its <Symbolic> is not used and no argument changes it"
        context.warn(element, f"in the gate on line {line_of(element)}, {message}")
    controls, foreign = _controls(context, children.all("ProprietaryData"))
    image_attributes = ("format", "width", "height")
    return Gate(
        size=size,
        cells=tuple(cells),
        multiplier=multiplier,
        identification=read_identification(context, children),
        name=children.text("Name"),
        nicknames=tuple(context.text(child) for child in children.all("Nickname")),
        description=children.text("Description"),
        inputs=read_labels(context, children.all("Input")),
        outputs=read_labels(context, children.all("Output")),
        parameters=parameters,
        images=tuple(
            Image(
                context.text(child, image_attributes),
                *(context.attribute(child, name) for name in image_attributes),
            )
            for child in children.all("Image")
        ),
        data=tuple(read_proprietary_data(context, child) for child in foreign),
        line=line_of(element),
        controls=controls,
    )


def _ignores_arguments(numbers: list[Number | None], parameters: tuple[Parameter, ...]) -> bool:
    """Whether a number has a fixed value, and also a form that needs the parameters."""

    def parses(text: str, names: tuple[str, ...]) -> bool:
        try:
            parse(text, names)
        except RegistryError:
            return False
        return True

    names = tuple(parameter.name for parameter in parameters)
    fixed = (number for number in numbers if names and number and number.numeric is not None)
    forms = (form.text for number in fixed for form in number.symbolic)
    return any(parses(text, names) and not parses(text, ()) for text in forms)


def _controls(context: ReadContext, data: list[Element]) -> tuple[int, list[Element]]:
    """A gate's number of controls, and the rest of its ProprietaryData."""
    count, foreign = 0, []
    for element in data:
        if not controls_in(element):
            foreign.append(element)
            continue
        for _, child in context.each_child(element, ("Controls",)):
            if count:
                context.fault(child, "<Gate> takes only one <Controls>")
            context.children(child, (), ("count",))
            count = context.positive(child, "count") or 0
    return count, foreign
