"""Works out statements one at a time. Custom gates and switches carry over."""

import re
from dataclasses import dataclass, field
from random import Random
from typing import Any

import numpy as np

from registry.errors import OverLimit, Problem, Refused
from registry.formats.qqcs.gates import GATES
from registry.formats.qqcs.parser import QqcsParser
from registry.formats.qqcs.statements import (
    MEASURE,
    RESET_SWITCHES,
    SWITCHES,
    Ket,
    QqcsStatement,
    switches_after,
)
from registry.formats.qqcs.translation import GateTranslator, Placement, circuit_of
from registry.model.expansion import expand
from registry.model.linked import Linked
from registry.model.matrices import Matrix
from registry.settings import Setting
from registry.simulation import evolve, unitary
from registry.simulation.machines.qqcs import display

STATE_QUBITS = Setting("QISREG_MAX_QQCS_STATE_QUBITS", 20, "Qubits of a state in the calculator")
SHOWN_QUBITS = Setting(
    "QISREG_MAX_QQCS_SHOWN_QUBITS", 5, "Qubits of a matrix that the calculator shows"
)
OPERATIONS = Setting(
    "QISREG_MAX_QQCS_OPERATIONS", 100_000, "Operations that the calculator runs for one statement"
)
# Beyond this, squaring an amplitude would overflow.
_LARGEST = 1e150


@dataclass
class Answer:
    """The result of one statement: `output` as it is printed, and the rest at full precision."""

    line: int
    statement: str
    output: str = ""
    measurements: list[dict[str, float]] = field(default_factory=list)
    state: Matrix | None = None
    matrix: Matrix | None = None

    def as_json(self) -> dict[str, Any]:
        """Its fields, with each complex number as a pair, real part first."""
        arrays = {"state": self.state, "matrix": self.matrix}
        return vars(self) | {
            key: None if array is None else np.stack([array.real, array.imag], -1).tolist()
            for key, array in arrays.items()
        }


class Calculator:
    """A QQCS session. `seed` makes its random oracles repeatable."""

    def __init__(self, switches: frozenset[str] = frozenset(), seed: int | None = None) -> None:
        self._parser = QqcsParser()
        self._translator = GateTranslator(Random(seed))
        self._translator.switches = switches

    @property
    def warnings(self) -> list[Problem]:
        """Of the line that was answered last."""
        return self._parser.warnings

    def answer(self, text: str, line: int = 1) -> Answer:
        """Works out one line. A statement that is refused defines nothing."""
        translator = self._translator
        statement = self._parser.parse(text, line)
        translator.forget_matrices()
        translator.switches = switches_after(statement.comment, translator.switches)
        if f"${RESET_SWITCHES}" in statement.comment:
            translator.forget_oracles()
        answer = Answer(line, text, self._help(statement.comment))
        if statement.width:
            stages = [translator.placements(stage, line) for stage in statement.stages]
            with np.errstate(all="ignore"):
                _Calculation(statement, translator.switches, answer).run(stages)
            if statement.name:
                gates = [gate for stage in stages for gate in stage]
                translator.define(statement, gates, statement.name)
                self._parser.define(statement)
        return answer

    def _help(self, comment: str) -> str:
        if re.match(r"\$gates?\b", comment):
            rows = {name: entry.meaning for name, entry in GATES.items()}
            rows |= {"_": "a line with no gate", MEASURE: "show a line's probabilities"}
            rows |= dict.fromkeys(self._translator.custom, "custom gate")
        elif re.match(r"\$help\b", comment):
            rows = {f"#${name}": meaning for name, meaning in SWITCHES.items()}
            rows[f"#${RESET_SWITCHES}"] = "turn every switch off, and forget the oracles kept"
            rows["#$gates"] = "list the gates"
        else:
            return ""
        return "".join(f"{name:<10} {meaning}\n" for name, meaning in rows.items())


class _Calculation:
    """Follows a state, or with no initial value a matrix, through one statement."""

    def __init__(self, statement: QqcsStatement, switches: frozenset[str], answer: Answer) -> None:
        self._statement, self._switches, self._answer = statement, switches, answer
        self._lines: list[str] = []
        self._echo = ""
        width = statement.width
        if statement.kets or any(stage.measured for stage in statement.stages):
            self._check(STATE_QUBITS, width, f"the state has {width:,} qubits")
            answer.state = np.ones(1, np.complex128)
            for ket in statement.kets or [Ket(width, {0: 1}, 1)]:
                answer.state = np.outer(answer.state, ket.vector()).ravel()
                self._advance([])
                if statement.kets and "trace" in switches:
                    self._lines.append(f"[{display.ket_text(answer.state)}]")
        if not statement.kets and width <= SHOWN_QUBITS.value:
            answer.matrix = np.eye(1 << width, dtype=np.complex128)
        if answer.state is not None or answer.matrix is not None:
            count = statement.operations
            self._check(OPERATIONS, count, f"the statement has {count:,} operations")

    def run(self, stages: list[list[Placement]]) -> None:
        statement, answer = self._statement, self._answer
        tracing = "trace" in self._switches
        pending: list[Placement] = []
        for stage, step in zip(statement.stages, stages, strict=True):
            pending += step
            if tracing or stage.measured:
                self._advance(pending)
            if stage.gates or not stage.measured:
                self._echo += f" {stage.text}"
                if tracing:
                    self._trace()
            if stage.measured:
                self._measure(stage.measured)
        self._advance(pending, statement.factor or 1)
        self._lines.append(self._result())
        answer.output += "".join(f"{line}\n" for line in self._lines)

    def _advance(self, pending: list[Placement], factor: complex = 1) -> None:
        answer, statement = self._answer, self._statement
        if pending and (answer.state is not None or answer.matrix is not None):
            circuit = circuit_of(pending, statement)
            built = circuit.build("statement", statement.line)
            schedule = expand(Linked(built, targets=circuit.targets))
            if answer.state is not None:
                answer.state = evolve(schedule, answer.state)
            if answer.matrix is not None:
                answer.matrix = unitary(schedule) @ answer.matrix
        pending.clear()
        for values in (answer.state, answer.matrix):
            if values is not None:
                values /= factor
                if not np.abs(values).max() < _LARGEST:
                    raise Refused.at(statement.line, "the numbers grow too large to work with", 1)

    def _trace(self) -> None:
        state, matrix = self._answer.state, self._answer.matrix
        if self._statement.kets and state is not None:
            self._lines.append(f"{self._echo} [{display.ket_text(state)}]")
        elif matrix is not None:
            self._lines.append(f"{self._echo.lstrip()}=\n{self._matrix_text(matrix)}")
        else:
            self._lines.append(self._suppressed())

    def _measure(self, lines: tuple[int, ...]) -> None:
        state, width = self._answer.state, self._statement.width
        assert state is not None
        others = tuple(line for line in range(width) if line not in lines)
        totals = (np.abs(state) ** 2).reshape([2] * width).sum(others).ravel()
        possible = np.flatnonzero(totals >= display.NEGLIGIBLE)
        probabilities = {f"{index:0{len(lines)}b}": float(totals[index]) for index in possible}
        self._answer.measurements.append(probabilities)
        number = len(self._answer.measurements)
        self._lines.append(f"  {MEASURE}{number}={display.probabilities_text(probabilities)}")

    def _result(self) -> str:
        kets, state, matrix = self._statement.kets, self._answer.state, self._answer.matrix
        if kets and state is not None:
            # Of a tensor product, QQCS echoes the first factor alone.
            first = kets[0].vector()
            if "kdisp" in self._switches:
                return f"[{display.ket_text(first)}] {self._echo} {display.ket_text(state)}"
            return f"{display.vector_text(first)} {self._echo} {display.vector_text(state)}"
        if matrix is not None:
            return f"[]{self._echo} [\n{self._matrix_text(matrix)}]"
        return self._suppressed()

    def _suppressed(self) -> str:
        width = self._statement.width
        side = 1 << width if width < 64 else f"2^{width}"
        return f"large {side}x{side} matrix display suppressed"

    def _matrix_text(self, matrix: Matrix) -> str:
        return display.matrix_text(matrix, dots="rzeroes" in self._switches)

    def _check(self, limit: Setting, amount: int, what: str) -> None:
        if amount > limit.value:
            raise OverLimit.at(self._statement.line, limit.exceeded(what), 1)
