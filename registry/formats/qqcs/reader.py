"""Reads a .qqcs file: named gates as circuits, and the last other statement as the main item."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from registry.builder.callees import Invocation
from registry.builder.circuits import CircuitBuilder
from registry.builder.faults import located
from registry.errors import Problem, Refused
from registry.formats.comments import leading_comment
from registry.formats.qqcs.gates import MAX_GATE_QUBITS
from registry.formats.qqcs.oracles import is_drawn
from registry.formats.qqcs.parser import QqcsParser
from registry.formats.qqcs.statements import SWITCH, Ket, QqcsStatement, Stage, switches_after
from registry.formats.qqcs.translation import GateTranslator, Placement, circuit_of
from registry.formats.source import Source
from registry.model.circuits import BitRegister, Circuit
from registry.model.gates import Number
from registry.model.identity import Identification
from registry.model.libraries import Document
from registry.model.matrices import TOLERANCE, Matrix
from registry.model.names import MAX_NAME_LENGTH
from registry.model.programs import (
    Execute,
    Measure,
    Memory,
    Prepare,
    Program,
    Qubits,
    QubitSet,
    Register,
)

# The notation's custom is three decimals, as in 0.707, which leaves a length this far from 1.
_THREE_DECIMALS = 5e-3


def read(source: Source) -> Document:
    parser = QqcsParser()
    statements, warnings = [], []
    for line, text in enumerate(source.text.split("\n"), 1):
        statement = parser.parse(text, line)
        warnings += parser.warnings
        if statement.name:
            parser.define(statement)
        if statement.width or statement.comment:
            statements.append(statement)
    if not any(statement.width for statement in statements):
        raise Refused.at(1, "there is no statement; one looks like :H_:Cx", 1)
    description = leading_comment(SWITCH.sub("", source.text), "#")
    return _QqcsReader(warnings).document(statements, source.stem, description)


class _QqcsReader:
    """Translates the statements that are kept, and warns of what is left out."""

    def __init__(self, warnings: list[Problem]) -> None:
        self._translator = GateTranslator()
        self._warnings = warnings

    def document(
        self, statements: list[QqcsStatement], stem: str, description: str | None
    ) -> Document:
        translator = self._translator
        names = Counter(statement.name for statement in statements if statement.name)
        unnamed = [s for s in statements if s.width and not s.name]
        if len(unnamed) > 1:
            message = f"{len(unnamed) - 1} statement(s) from here on have no name and are left out"
            self._warnings.append(Problem(f"{message}; only the last is kept", unnamed[0].line))
        main = None
        for statement in statements:
            translator.switches = switches_after(statement.comment, translator.switches)
            if name := statement.name:
                names[name] -= 1
                self._define(statement, name, is_last=not names[name])
            elif unnamed and statement is unnamed[-1]:
                main = self._main(statement)
        if main is not None:
            is_taken = any(reference.id == stem for reference in translator.library.callees)
            main_id = f"{stem[: MAX_NAME_LENGTH - 5]}.main" if is_taken else stem
            main = replace(main, identification=Identification(main_id))
        return translator.library.document(main, description, self._warnings)

    def _define(self, statement: QqcsStatement, name: str, is_last: bool) -> None:
        line, factor, gates = statement.line, statement.factor, self._gates(statement, ())
        if factor is not None and self._is_nearly_one(abs(factor), "the factor's modulus", line):
            statement = replace(statement, factor=factor / abs(factor))
        circuit_id = name if is_last else f"{name[: MAX_NAME_LENGTH - 20]}.line{line}"
        self._translator.define(statement, gates, circuit_id)

    def _main(self, statement: QqcsStatement) -> Circuit | Program:
        stages, line = statement.stages, statement.line
        final = stages[max((n for n, stage in enumerate(stages) if stage.gates), default=0) :]
        measured = [[q + 1 for q in stage.measured] for stage in final if stage.measured]
        if statement.factor is not None:
            message = "the factor only scales what is displayed, so the circuit leaves it out"
            self._warnings.append(Problem(message, line))
        ones, gates = self._preparation(statement)
        circuit = circuit_of(gates + self._gates(statement, final), statement)
        if not statement.kets:
            return _measuring(circuit, measured).build("main", line)
        prepare = Prepare((QubitSet(tuple(map(Qubits, ones)), Number(1.0)),)) if ones else None
        execute = Execute(
            replace(circuit.build("main", line), identification=Identification()), line=line
        )
        measures = [Measure(Register(len(m), tuple(map(Qubits, m))), line) for m in measured]
        return Program(Memory(statement.width, prepare=prepare), (execute, *measures), line=line)

    def _gates(self, statement: QqcsStatement, final: tuple[Stage, ...]) -> list[Placement]:
        line = statement.line
        for stage in statement.stages[: len(statement.stages) - len(final)]:
            if stage.measured:
                message = "this M only displays probabilities, so the circuit leaves it out"
                self._warnings.append(Problem(message, line, stage.column))
        for gate in (gate for stage in statement.stages for gate in stage.gates):
            if gate.arguments and is_drawn(gate):
                message = "QQCS draws this balanced function at random; here its number fixes it"
                self._warnings.append(Problem(message, line, gate.column))
        stages = (self._translator.placements(stage, line) for stage in statement.stages)
        return [gate for stage in stages for gate in stage]

    def _preparation(self, statement: QqcsStatement) -> tuple[list[int], list[Placement]]:
        """The qubits that start at 1, and gates that make the factors that are not basis states."""
        ones: list[int] = []
        gates: list[Placement] = []
        top, line = 0, statement.line
        for ket in statement.kets:
            terms = {index: value for index, value in ket.amplitudes.items() if value}
            length = math.hypot(*map(abs, terms.values()))
            if not self._is_nearly_one(length, "the initial value's length", line):
                message = f"the initial value has length {length:.4g}, and a state must have 1"
                raise Refused.at(line, message, ket.column)
            if len(terms) == 1:
                bits = f"{next(iter(terms)):0{ket.qubits}b}"
                ones += [top + place for place, bit in enumerate(bits, 1) if bit == "1"]
            else:
                gates.append((self._superposing(ket, line), range(top, top + ket.qubits)))
            top += ket.qubits
        return ones, gates

    def _superposing(self, ket: Ket, line: int) -> Invocation:
        if ket.qubits > MAX_GATE_QUBITS:
            message = f"a sum of kets is prepared by a gate, of at most {MAX_GATE_QUBITS} qubits"
            raise Refused.at(line, f"{message}; write it as factors, (...)(...)", ket.column)
        with located(line, ket.column):
            self._translator.make_room(ket.qubits)
        return self._translator.gate_with(_taking_zero_to(ket), "state", line)

    def _is_nearly_one(self, length: float, what: str, line: int) -> bool:
        if TOLERANCE < abs(length - 1) <= _THREE_DECIMALS:
            self._warnings.append(Problem(f"{what} is {length:.6g}, and is taken as 1", line))
        return abs(length - 1) <= _THREE_DECIMALS


def _taking_zero_to(ket: Ket) -> Matrix:
    """A reflection, which leaves alone every basis state that the ket does not name."""
    state = ket.vector()
    axis = state / np.linalg.norm(state) * np.exp(-1j * np.angle(state[0]))
    axis[0] += 1
    reflection: Matrix = np.outer(axis, axis.conj()) / axis[0].real - np.eye(len(axis))
    return reflection


def _measuring(circuit: CircuitBuilder, measured: list[list[int]]) -> CircuitBuilder:
    total = 0
    for qubits in measured:
        circuit.end_step()
        circuit.measure(qubits, range(total + 1, total + len(qubits) + 1))
        total += len(qubits)
    if total:
        circuit.bit_registers.append(BitRegister("measured", total))
    return circuit
