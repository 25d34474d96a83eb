"""Draws an item, followed by definitions of all that it uses and that is not built in."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, islice

from registry.builder.libraries import controlled_cells
from registry.errors import RegistryError
from registry.formats.quect.boxes import Boxes, builtin_id, plain_names, printable
from registry.formats.quect.flat_circuit import UnreportedBit, drawable
from registry.formats.quect.scope import builtin_meant
from registry.formats.quect.sections import CUT_SHORT
from registry.model.circuits import Circuit
from registry.model.gates import Gate, Number, Parameter
from registry.model.linked import Linked, Selection
from registry.model.printer import compact_text, complex_text
from registry.model.values import readable_form, value_of
from registry.settings import DOCUMENT_BYTES, MATRIX_QUBITS, OPERATIONS, Setting

DRAWN_LINES = Setting("QISREG_MAX_DRAWN_LINES", 2000, "Lines of a drawing in the terminal")
DRAWN_OPERATIONS = Setting(
    "QISREG_MAX_DRAWN_OPERATIONS", 200_000, "Operations laid out for a drawing in the terminal"
)
_FILE_WIDTH = 100
_INDENT = "  "
# A wider matrix lists only the entries that are not zero.
_MOST_COLUMNS_IN_FULL = 8


def write(selection: Selection) -> str:
    linked = selection.main()
    lines, characters, most = [], 0, DOCUMENT_BYTES.value
    for line in _Drawing(drawable(linked, OPERATIONS), _FILE_WIDTH, OPERATIONS).lines():
        lines.append(line)
        characters += len(line) + 1
        if characters > most:
            DOCUMENT_BYTES.check(characters, f"the drawing of {linked.id} would be too large")
    return "\n".join(lines) + "\n"


def draw(linked: Linked, width: int) -> str:
    """A drawing for a terminal. One that is cut short ends in a line that the reader refuses."""
    lines: list[str] = []
    try:
        for line in _lines_for_terminal(linked, width):
            DRAWN_LINES.check(len(lines) + 1, "the drawing has more lines")
            lines.append(line)
    except RegistryError as error:
        lines.append(f"{CUT_SHORT} cut short: {printable(str(error))}")
    return "\n".join(lines) + "\n"


def _lines_for_terminal(linked: Linked, width: int) -> Iterator[str]:
    try:
        circuit = drawable(linked, DRAWN_OPERATIONS)
    except UnreportedBit:
        circuit = drawable(linked, DRAWN_OPERATIONS, report_all=True)
        yield from _Drawing(circuit, width, DRAWN_OPERATIONS).lines()
        raise
    yield from _Drawing(circuit, width, DRAWN_OPERATIONS).lines()


class _Drawing:
    def __init__(self, main: Linked, width: int, limit: Setting) -> None:
        self._main, self._width, self._limit = main, width, limit
        self._operations = 0
        self._names: dict[object, str] = {}
        self._definitions: list[tuple[str, Linked]] = []
        self._taken = {linked.id for linked in main.closure() if builtin_id(linked)}

    def lines(self) -> Iterator[str]:
        main = self._main.item
        assert isinstance(main, Circuit)
        if main.parameters:
            self._name_of(self._main, 0)
        else:
            yield from self._chunks(self._main, self._width)
        # The list grows as the definitions name further items.
        for number, (name, linked) in enumerate(self._definitions):
            item = linked.item
            assert isinstance(item, Gate | Circuit)
            if number or not main.parameters:
                yield ""
            yield f"{item.kind.upper()} {name}{_heading(item.parameters)}"
            inner = self._width - len(_INDENT)
            body = _rows(item) if isinstance(item, Gate) else self._chunks(linked, inner)
            yield from (_INDENT + line if line else "" for line in body)
            yield "END"

    def _chunks(self, linked: Linked, width: int) -> Iterator[str]:
        boxes = Boxes(linked, self._name_of)
        room = max(0, self._limit.value - self._operations)
        self._operations += len(boxes.operations)
        yield from (f"{name} = bits {size}" for name, size in boxes.registers.items())
        yield from boxes.picture(islice(boxes.operations, room)).lines(width)
        self._limit.check(self._operations, "there are more operations")

    def _name_of(self, linked: Linked, arguments: int) -> str:
        if builtin_id(linked):
            return linked.id if builtin_meant(linked.id, arguments) == linked.id else linked.urn
        key = id(linked.item)
        if key not in self._names:
            numbered = (f"{linked.id[:190]}.{n}" for n in count(len(self._taken)))
            name = linked.id
            while name in self._taken:
                name = next(numbered)
            self._taken.add(name)
            self._names[key] = name
            self._definitions.append((name, linked))
        return self._names[key]


def _heading(parameters: Sequence[Parameter]) -> str:
    names = plain_names([parameter.name for parameter in parameters], "p")
    listed = [
        name if parameter.default is None else f"{name}={complex_text(value_of(parameter.default))}"
        for name, parameter in zip(names, parameters, strict=True)
    ]
    return f"({', '.join(listed)})" if listed else ""


def _rows(gate: Gate) -> Iterator[str]:
    MATRIX_QUBITS.check(gate.size, f"the gate's matrix is on {gate.size} qubits")
    if gate.controls:
        cells = controlled_cells(gate.base, gate.controls)
        gate = replace(gate, cells=cells, multiplier=None, controls=0)
    declared = tuple(parameter.name for parameter in gate.parameters)
    spellings = dict(zip(declared, plain_names(declared, "p"), strict=True))

    def number_text(number: Number) -> str:
        if number.numeric is not None:
            return complex_text(number.numeric)
        return compact_text(readable_form(number, declared), spellings)

    def entry(number: Number) -> str:
        if gate.multiplier is None:
            return number_text(number)
        if gate.multiplier.numeric is not None and number.numeric is not None:
            return complex_text(gate.multiplier.numeric * number.numeric)
        product = f"({number_text(gate.multiplier)})*({number_text(number)})"
        return compact_text(product, {name: name for name in spellings.values()})

    rows: dict[int, dict[int, Number]] = defaultdict(dict)
    for cell in gate.cells:
        rows[cell.row][cell.col] = cell.value
    indices = range(1, (1 << gate.size) + 1)
    if len(indices) > _MOST_COLUMNS_IN_FULL:
        for row in indices:
            listed = sorted(rows[row].items())
            yield ", ".join(f"{column}: {entry(value)}" for column, value in listed) or "1: 0"
        return
    table = [[entry(rows[r][c]) if c in rows[r] else "0" for c in indices] for r in indices]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    yield from (", ".join(map(str.rjust, row, widths)) for row in table)
