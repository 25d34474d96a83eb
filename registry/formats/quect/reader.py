"""Reads a .quect file: one circuit, and the gates and circuits that it defines."""

import re
from dataclasses import replace

from registry.builder.callees import Callee
from registry.builder.faults import located
from registry.errors import Problem, Refused
from registry.formats.comments import leading_comment
from registry.formats.quect import sections
from registry.formats.quect.chunks import Spot
from registry.formats.quect.drawn_circuit import DrawnCircuit
from registry.formats.quect.labels import KINDS, BoxLabel, split_list
from registry.formats.quect.scope import DrawingScope
from registry.formats.quect.sections import Binding, Section
from registry.formats.source import Source
from registry.model.circuits import Circuit
from registry.model.gates import Cell, Gate, Number, Parameter, Symbolic
from registry.model.identity import Identification, Reference
from registry.model.libraries import Document, Item, Library
from registry.model.linked import Linked
from registry.model.names import MAX_NAME_LENGTH, NAME_RULE, is_name
from registry.model.printer import compact_text
from registry.model.symbolic import evaluate
from registry.settings import MATRIX_QUBITS, OPERATIONS, Setting

NUMBERS = Setting(
    "QISREG_MAX_QUECT_NUMBERS", 256, "Named numbers of a QuECT file, or parameters of a definition"
)

_BITS = re.compile(r"bits ([1-9][0-9]{0,8})")
_ENTRY = re.compile(r"(?:([0-9]{1,9})\s*:)?(.*)")


def read(source: Source) -> Document:
    return _QuectReader().document(source)


class _QuectReader:
    """Makes the items of one file, which share its names and its limits."""

    def __init__(self) -> None:
        self._scope = DrawingScope()
        self._names: dict[str, Spot] = {}
        self._warnings: list[Problem] = []
        self._operations = self._implied = 0

    def document(self, source: Source) -> Document:
        outer, *definitions = sections.split(source.text)
        stem, description = source.stem, leading_comment(source.text, "#", "//")
        items: list[Item] = []
        for binding in outer.bindings:
            if not _BITS.fullmatch(binding.text):
                with located(*binding.spot):
                    self._bind(binding)
        for section in definitions:
            with located(*section.spot):
                self._define_name(section.name, section.spot)
                callee = Callee(Reference("circuit", section.name))
                if section.keyword == "GATE":
                    items.append(gate := self._gate(section))
                    callee = Callee.of(Linked(gate))
                self._scope.callees[section.name] = callee
        items += [self._circuit(s, s.name) for s in definitions if s.keyword == "CIRCUIT"]
        if not definitions or any(code for _, code in outer.rows):
            taken = {section.name for section in definitions}
            main = f"{stem[: MAX_NAME_LENGTH - 5]}.main" if stem in taken else stem
            items.append(self._circuit(outer, main, description))
        inversions = [linked.item for linked in self._scope.inversions.values()]
        library = Library.of([*inversions, *items], description)
        return Document((library,), warnings=tuple(self._warnings))

    def _define_name(self, name: str, spot: Spot) -> None:
        if not is_name(name):
            raise Refused(f"{name[:60]} cannot be a name; {NAME_RULE}")
        if self._names.setdefault(name, spot) != spot:
            raise Refused(f"{name} is also defined on line {self._names[name].line}")

    def _bind(self, binding: Binding) -> None:
        name, text, scope = binding.name, binding.text, self._scope
        self._define_name(name, binding.spot)
        if text.startswith(KINDS):
            scope.aliases[name] = BoxLabel.parse(text)
            return
        try:
            scope.numbers[name] = evaluate(text, scope.numbers)
        except Refused:
            if not text[:1].isidentifier():
                raise
            scope.aliases[name] = BoxLabel.parse(text)
        value = scope.numbers.get(name)
        if binding.type == "int" and (value is None or value.imag or value.real % 1):
            raise Refused(f"{name} is declared int, but {text[:40]} is no whole number")
        NUMBERS.check(len(scope.numbers), "the file names too many numbers")

    def _parameters(self, section: Section) -> tuple[Parameter, ...]:
        parameters: list[Parameter] = []
        for entry in split_list(section.parameters):
            name, has_default, text = (part.strip() for part in entry.partition("="))
            if not name.isidentifier():
                raise section.spot.refused(f"{name[:60]!r} cannot be the name of a parameter")
            with located(*section.spot):
                NUMBERS.check(len(parameters) + 1, f"{section.name} has too many parameters")
                default = Number.of(evaluate(text, self._scope.numbers)) if has_default else None
            parameters.append(Parameter(name, default=default, line=section.spot.line))
        return tuple(parameters)

    def _gate(self, section: Section) -> Gate:
        rows = [row for row in section.rows if row[1]]
        size = len(rows).bit_length() - 1
        if size < 1 or len(rows) != 1 << size or section.bindings:
            raise Refused(f"a GATE holds only its matrix, in 2, 4, 8 or more rows, not {len(rows)}")
        MATRIX_QUBITS.check(size, f"the gate's matrix is on {size} qubits")
        parameters = self._parameters(section)
        cells = []
        for number, row in enumerate(rows, 1):
            with located(*sections.spot_of(row)):
                for column, text in _entries(row[1], len(rows)):
                    value = self._entry(text, parameters)
                    if value.numeric != 0:
                        cells.append(Cell(number, column, replace(value, line=row[0])))
        identification, line = Identification(section.name), section.spot.line
        return Gate(
            size, tuple(cells), None, identification, section.name, parameters=parameters, line=line
        )

    def _entry(self, text: str, parameters: tuple[Parameter, ...]) -> Number:
        spelled = compact_text(text, self._scope.spellings(parameters))
        if {parameter.name for parameter in parameters}.isdisjoint(re.findall(r"\w+", spelled)):
            return Number.of(evaluate(spelled))
        return Number(symbolic=(Symbolic(spelled),))

    def _circuit(self, section: Section, circuit_id: str, about: str | None = None) -> Circuit:
        circuit, rows = DrawnCircuit(implied=self._implied), section.rows
        circuit.parameters = self._parameters(section)
        _declare_bits(section, circuit)
        if sections.is_double_spaced(rows):
            rows = [row for row in rows if row[1]]
            message = "these lines are read as one chunk; QBEGIN and QEND would make each its own"
            self._warnings.append(Problem(message, rows[0][0]))
        for chunk in sections.chunks_of(rows):
            zero = next((wire for wire in chunk.wires if wire.ket is False), None)
            if section.keyword and zero and circuit.start is None:
                message = "this |0> only labels an input; to reset the qubit, draw --|0>--"
                self._warnings.append(Problem(message, *zero.spot))
            circuit.add_chunk(chunk, self._scope)
            self._warnings += circuit.unordered(chunk, self._scope)
        if circuit.start is None:
            raise section.spot.refused("nothing is drawn; a line of a circuit looks like --[H]--")
        self._implied = circuit.implied
        self._operations += max(len(circuit.operations), 1)
        with located(*circuit.start):
            OPERATIONS.check(self._operations, "the file has too many operations")
        return circuit.build(circuit_id, circuit.start.line, about=about)


def _entries(code: str, side: int) -> list[tuple[int, str]]:
    """A row lists every entry, or else names the columns of those that are not zero."""
    matches = [found for part in split_list(code) if (found := _ENTRY.fullmatch(part))]
    columns = [int(found[1]) for found in matches if found[1]]
    if not columns and len(matches) != side:
        raise Refused(f"this row has {len(matches)} entries, but the matrix has {side} rows")
    if columns and len(set(columns) & set(range(1, side + 1))) != len(matches):
        raise Refused(f"give each entry of this row a different column from 1 to {side}")
    return list(zip(columns or range(1, side + 1), (found[2] for found in matches), strict=True))


def _declare_bits(section: Section, circuit: DrawnCircuit) -> None:
    for binding in section.bindings:
        with located(*binding.spot):
            if found := _BITS.fullmatch(binding.text):
                if binding.name in circuit.registers or not binding.name.isidentifier():
                    raise Refused("each register of bits needs its own name, of letters and digits")
                circuit.registers[binding.name] = circuit.add_bits(binding.name, int(found[1]))
            elif section.keyword:
                raise Refused("only bits are declared inside a CIRCUIT; move this line outside")
