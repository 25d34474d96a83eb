"""Reads `.qc`, `.tfc` and `.real`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from registry.builder.budget import WIRES_PER_OPERATION, Budget
from registry.builder.callees import Callee, Invocation
from registry.builder.circuits import CircuitBuilder
from registry.builder.faults import Faults, StopReading, UnknownName, shown
from registry.builder.libraries import LibraryBuilder
from registry.builder.modifiers import Modifiers
from registry.errors import Problem, Refused, RegistryError
from registry.formats.comments import leading_comment
from registry.formats.line_formats.blocks import BlockParser, Dialect, GateBlock, words
from registry.formats.line_formats.gates import gate_word
from registry.formats.line_formats.headers import LineHeader
from registry.formats.source import Source
from registry.model.libraries import Document
from registry.settings import NESTING, OPERATIONS

_QC_ROW = re.compile(r"([^\s(^,]*)\s*(?:\((.*)\)\s*)?(?:\^\s*([0-9]{1,18})(?![^\s,]))?(.*)")


def read_qc(source: Source) -> Document:
    return _LineReader(source, "qc").document()


def read_tfc(source: Source) -> Document:
    return _LineReader(source, "tfc").document()


def read_real(source: Source) -> Document:
    return _LineReader(source, "real").document()


class _Row(NamedTuple):
    """One row's gates, each with its qubits and those of them that wait for 0.

    A row of `.qc` may instead have a qubit that is `measured`, or one that is `reset`.
    """

    gates: list[tuple[Invocation, Sequence[int], Sequence[int]]]
    times: int = 1
    measured: int = 0
    reset: int = 0


class _Subcircuit(NamedTuple):
    """`borrowed` are the main circuit's lines that it uses by name. They follow its parameters."""

    callee: Callee
    borrowed: list[str]


class _LineScope:
    """The lines that one circuit can name. In `.qc`, a subcircuit can name those of `outer` too."""

    def __init__(self, circuit: CircuitBuilder, qubits: dict[str, int], outer: "_LineScope | None"):
        self.circuit, self.qubits, self._outer = circuit, qubits, outer
        self.borrowed: dict[str, int] = {}
        self.is_main = False

    def qubit(self, name: str) -> int:
        return self.qubits.get(name) or self.outer_qubit(name)

    def outer_qubit(self, name: str) -> int:
        """The qubit for a line of the main circuit, even if a parameter has its name."""
        if self.is_main and name in self.qubits:
            return self.qubits[name]
        if self._outer is None or name not in self._outer.qubits:
            raise UnknownName(f"the line {shown(name)} is not declared")
        if name not in self.borrowed:
            (self.borrowed[name],) = self.circuit.add_qubits(1)
            self.circuit.label_inputs([self.borrowed[name]], [name])
        return self.borrowed[name]


class _LineReader:
    def __init__(self, source: Source, dialect: Dialect) -> None:
        self._source, self._dialect = source, dialect
        self._faults = Faults()
        self._warnings: list[Problem] = []
        self._doubts: set[str] = set()
        self._budget = Budget(allowance=len(source.text))
        self._library = LibraryBuilder(source.stem)
        self._modifiers = Modifiers(self._library, self._budget)
        self._blocks = BlockParser(dialect, self._faults)
        self._main = _LineScope(CircuitBuilder(budget=self._budget), {}, None)
        self._main.is_main = True
        self._subcircuits: dict[GateBlock, _Subcircuit] = {}
        self._calling: list[str] = []

    def document(self) -> Document:
        source, main, circuit = self._source, self._blocks.main, self._main.circuit
        with suppress(StopReading):
            self._blocks.parse(source.text)
            header = LineHeader(main, circuit, self._faults, self._warnings)
            header.declare(self._dialect)
            self._main.qubits = header.qubits
            self._add_rows(main, self._main)
            self._add_unused()
        self._faults.raise_any()
        built = circuit.build(source.stem, main.line, source.stem, "\n".join(main.comments) or None)
        warnings = sorted(self._warnings, key=lambda problem: problem.line)
        return self._library.document(built, leading_comment(source.text, "#"), warnings)

    def _add_unused(self) -> None:
        for block in self._blocks.named.values():
            if block.is_define and block not in self._subcircuits:
                message = f".define {shown(block.name)} is passed over: nothing uses it"
                self._warnings.append(Problem(message, block.line))
                continue
            try:
                self._subcircuit(block)
            except RegistryError as error:
                self._faults.add(error, block.line)

    def _add_rows(self, block: GateBlock, scope: _LineScope) -> None:
        circuit = scope.circuit
        known: dict[str, _Row] = {}
        for line, text in block.rows:
            if text[0] == "#":
                circuit.comment(text[1:])
                continue
            circuit.line = line
            try:
                row = known.get(text) or known.setdefault(text, self._row(text, scope))
                gates, times, measured, reset = row
                if measured:
                    circuit.measure([measured])
                elif reset:
                    circuit.reset(reset)
                for gate, qubits, negated in gates:
                    if times > 1:
                        count = circuit.expanded + times * gate.callee.operations
                        OPERATIONS.check(count, f"this repeat makes {count:,} operations")
                        self._budget.spend(times * (1 + len(qubits) // WIRES_PER_OPERATION))
                    circuit.apply(gate, qubits, negated, times)
            except RegistryError as error:
                self._faults.add(error, line)

    def _row(self, text: str, scope: _LineScope) -> _Row:
        angle = repeats = None
        if self._dialect == "qc" and (match := _QC_ROW.fullmatch(text)) and match[1]:
            word, angle, repeats, rest = match.groups()
            names = words(rest)
        else:
            word = text.split(None, 1)[0]
            names = words(text[len(word) :])
        times = int(repeats or 1)
        is_inverse = word not in self._blocks.named and word.endswith("*")
        block = self._blocks.named.get(word[:-1] if is_inverse else word)
        if block is not None and angle is None:
            callee, qubits = self._call(block, names, scope)
            return _Row([(Invocation(callee, (), is_inverse), qubits, ())], times)
        if self._dialect == "qc" and (action := word.lower()) in ("measure", "reset"):
            if len(names) != 1 or angle is not None or repeats:
                raise Refused(f"{word} takes one line, and no controls, angle or repeat")
            qubit = scope.qubit(names[0])
            return _Row([], measured=qubit) if action == "measure" else _Row([], reset=qubit)
        meaning = gate_word(self._dialect, word, angle, len(names))
        if meaning.doubt and meaning.doubt not in self._doubts:
            self._doubts.add(meaning.doubt)
            self._warnings.append(Problem(meaning.doubt, scope.circuit.line))
        targets = 2 if meaning.is_peres else meaning.gate.callee.size or 1
        qubits, negated = self._operands(names, targets, scope)
        if not meaning.is_peres:
            gate = self._modifiers.controlled(meaning.gate, len(qubits) - targets)
            return _Row([(gate, qubits, negated)], times)
        flip = meaning.gate._replace(reverse=False)
        parts = (qubits[:-1], qubits) if meaning.gate.reverse else (qubits, qubits[:-1])
        return _Row([(self._modifiers.controlled(flip, len(p) - 1), p, negated) for p in parts], 1)

    def _operands(
        self, names: list[str], targets: int, scope: _LineScope
    ) -> tuple[list[int], list[int]]:
        """The qubit of each name, and those that are negative controls."""
        qubits: dict[int, None] = {}
        negated = []
        for place, written in enumerate(names):
            name = written
            if name not in scope.qubits:
                name = name.removeprefix("-") if self._dialect == "real" else name.removesuffix("'")
            qubit = scope.qubit(name)
            if qubit in qubits:
                raise Refused(f"the gate uses the line {shown(name)} twice")
            qubits[qubit] = None
            if name != written:
                if place >= len(names) - targets:
                    raise Refused(f"{shown(written)} is negated, but it is not a control")
                negated.append(qubit)
        return list(qubits), negated

    def _call(
        self, block: GateBlock, names: list[str], scope: _LineScope
    ) -> tuple[Callee, list[int]]:
        callee, borrowed = self._subcircuit(block)
        size = (callee.size or 0) - len(borrowed)
        self._budget.spend(len(borrowed))
        if size == 0 and names == sorted(borrowed, key=self._main.qubits.__getitem__):
            # Some files list the lines that such a subcircuit uses, by the caller's names.
            return callee, [scope.qubit(name) for name in borrowed]
        if len(names) != size:
            raise Refused(f"{shown(block.name)} takes {size} line(s), not {len(names)}")
        qubits = [*self._operands(names, size, scope)[0], *map(scope.outer_qubit, borrowed)]
        if len(set(qubits)) < len(qubits):
            raise Refused(f"{shown(block.name)} is given a line that it also uses by name")
        return callee, qubits

    def _subcircuit(self, block: GateBlock) -> _Subcircuit:
        if block in self._subcircuits:
            return self._subcircuits[block]
        if block.name in self._calling:
            raise Refused(f"{shown(block.name)} uses itself")
        NESTING.check(len(self._calling) + 1, "subcircuits nest too deeply")
        circuit = CircuitBuilder(line=block.line, budget=self._budget)
        header = LineHeader(block, circuit, self._faults, self._warnings)
        if self._dialect == "real":
            header.declare("real")
        elif block.parameters:
            header.name_lines(block.parameters, "BEGIN")
        if circuit.ancillas or circuit.garbage:
            message = "its constants and garbage are passed over: a use gives it every line"
            self._warnings.append(Problem(f"in {shown(block.name)}, {message}", block.line))
            circuit.ancillas, circuit.garbage = [], []
        scope = _LineScope(circuit, header.qubits, self._main if self._dialect == "qc" else None)
        for comment in block.comments:
            circuit.comment(comment)
        self._calling.append(block.name)
        try:
            self._add_rows(block, scope)
        finally:
            self._calling.pop()
        if not circuit.size:
            # It does nothing, but every circuit has a qubit.
            scope.outer_qubit(next(iter(self._main.qubits)))
        callee = self._library.subcircuit(block.name, circuit, block.line)
        self._subcircuits[block] = _Subcircuit(callee, list(scope.borrowed))
        return self._subcircuits[block]
