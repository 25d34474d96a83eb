"""Reads statements. Gates are written with nothing between them, so where one ends depends on
the names defined so far, which is why this is a scanner and not a fixed grammar.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from registry.errors import OverLimit, Problem, Refused
from registry.formats.qqcs.gates import GATES, MAX_GATE_QUBITS, DigitRole
from registry.formats.qqcs.statements import (
    MEASURE,
    Ket,
    Placed,
    QqcsStatement,
    Stage,
    decimal,
    unknown_switches,
)
from registry.model.names import MAX_NAME_LENGTH
from registry.settings import NESTING, OPERATIONS, QUBITS, Setting

_REAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_SIGNED = re.compile(rf"-?\s*{_REAL}")
_COMPLEX = re.compile(rf"({_REAL})(?:(i)|\s*([-+])\s*({_REAL})i)?")
_PAIR = re.compile(r"([0-9]{1,9})(?:\.([0-9]{1,9}))?(?![0-9.])")
_KET = re.compile(r"\|\s*([01]+)\s*>")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*")
_DIGITS = re.compile(r"[0-9]*")
_SPACE = re.compile(r"\s*")
_STANDARD = re.compile("|".join(sorted([*GATES, MEASURE, "_"], key=len, reverse=True)))
_ONLY_STANDARD = re.compile(rf"(?:(?:{_STANDARD.pattern})[0-9]*)+")
_TYPOGRAPHY = str.maketrans("−–⟩〉", "-->>")


@dataclass(frozen=True, slots=True)
class _Shape:
    """A custom gate's lines, and its operations and depth with all that it uses expanded."""

    width: int
    operations: int
    depth: int


class QqcsParser:
    """Takes lines in order, and remembers the custom gates that they define."""

    def __init__(self) -> None:
        self._shapes: dict[str, _Shape] = {}
        self._name_lengths: set[int] = set()
        self._text = ""
        self._at = 0
        self._line = 0
        # Of the line that was parsed last.
        self.warnings: list[Problem] = []

    def parse(self, text: str, line: int) -> QqcsStatement:
        code, _, comment = text.partition("#")
        self._text, self._at, self._line = code.translate(_TYPOGRAPHY).rstrip(), 0, line
        self.warnings = [Problem(message, line) for message in unknown_switches(comment)]
        if not self._text:
            return QqcsStatement(line, comment)
        name = self._definition_name()
        kets = () if name else self._initial_value()
        stages = []
        while self._take(":"):
            stages.append(self._stage())
        if not kets and not stages:
            raise self._expected("a colon and gates" if name else "a colon, a ket or a name")
        factor = self._factor() if self._take("/") else None
        if self._peek():
            raise self._expected("the end of the statement" if factor else "a colon")
        width = self._width(kets, stages)
        operations = self._shape_of(stages, width).operations
        return QqcsStatement(line, comment, name, kets, tuple(stages), factor, width, operations)

    def define(self, statement: QqcsStatement) -> None:
        """Lets later lines use the statement's name."""
        assert statement.name is not None
        self._shapes[statement.name] = self._shape_of(statement.stages, statement.width)
        self._name_lengths.add(len(statement.name))

    def _shape_of(self, stages: Sequence[Stage], width: int) -> _Shape:
        operations, depth = 0, 1
        for gate in (gate for stage in stages for gate in stage.gates):
            shape = self._shapes[gate.name] if gate.is_custom else _Shape(0, 1, 0)
            operations, depth = operations + shape.operations, max(depth, shape.depth + 1)
            if gate.is_custom:
                self._limit(NESTING, depth, f"custom gates nest {depth} deep", gate.column)
                self._limit(OPERATIONS, operations, "this has too many operations", gate.column)
        return _Shape(width, max(operations, 1), depth)

    def _width(self, kets: tuple[Ket, ...], stages: list[Stage]) -> int:
        if not kets:
            return max(stage.width for stage in stages)
        width = sum(ket.qubits for ket in kets)
        self._limit(QUBITS, width, f"the initial value has {width:,} qubits", kets[0].column)
        for stage in stages:
            if stage.width > width:
                message = f"this step has {stage.width} lines, but the initial value has {width}"
                raise self._refused(message, stage.column)
        return width

    def _definition_name(self) -> str | None:
        column = self._column()
        found = self._match(_NAME)
        if found is None:
            return None
        name = found[0]
        if len(name) > MAX_NAME_LENGTH:
            raise self._refused(f"a name has at most {MAX_NAME_LENGTH} characters", column)
        if _ONLY_STANDARD.fullmatch(name):
            advice = "put a colon before gates, or start a name in lower case"
            raise self._refused(f"{name} reads as standard gates; {advice}", column)
        return name

    def _initial_value(self) -> tuple[Ket, ...]:
        if self._peek() != "(":
            return (self._sum(),) if self._peek() in set("-|.0123456789") else ()
        factors = []
        while self._take("("):
            factors.append(self._sum())
            self._require(")")
        return tuple(factors)

    def _sum(self) -> Ket:
        column, qubits = self._column(), 0
        amplitudes: dict[int, complex] = {}
        sign = self._take("-") or "+"
        while sign:
            coefficient = self._complex(sign)
            ket = self._match(_KET)
            if ket is None:
                raise self._expected("a ket such as |01>")
            if qubits not in (0, len(ket[1])):
                self._warn("these kets differ in length; the shorter get leading zeros", column)
            qubits, index = max(qubits, len(ket[1])), int(ket[1], 2)
            self._limit(QUBITS, qubits, f"the ket has {qubits:,} qubits", column)
            if coefficient is None:
                coefficient = -1 if sign == "-" else 1
            if index in amplitudes:
                self._warn("a ket occurs twice in this sum; its coefficients are added", column)
            amplitudes[index] = amplitudes.get(index, 0) + coefficient
            sign = self._take("+") or self._take("-")
        return Ket(qubits, amplitudes, column)

    def _complex(self, sign: str) -> complex | None:
        """The sign belongs to the first part alone, so that -1+1i means what it says."""
        column = self._column()
        found = self._match(_COMPLEX)
        if found is None:
            return None
        first = self._real(sign + found[1], column)
        if found[2]:
            return complex(0, first)
        return complex(first, self._real(found[3] + found[4], column) if found[3] else 0)

    def _real(self, text: str, column: int) -> float:
        value = float("".join(text.split()))
        if not math.isfinite(value * value):
            raise self._refused("this number is too large", column)
        return value

    def _factor(self) -> complex:
        column = self._column()
        factor = self._complex(self._take("-") or "+")
        if factor is None:
            raise self._expected("a number such as 0.707-0.707i")
        if abs(factor) < 1e-100:
            raise self._refused("zero cannot be factored out", column)
        return factor

    def _stage(self) -> Stage:
        column, width = self._column(), 0
        echo: list[str] = []
        gates: list[Placed] = []
        measured: list[int] = []
        while self._peek() not in ("", ":", "/"):
            text, placed, width = self._gate(width)
            self._limit(QUBITS, width, f"this step has {width:,} lines", column)
            echo.append(text)
            gates += [gate for gate in placed if gate.name not in ("_", MEASURE)]
            measured += [gate.lines[0] for gate in placed if gate.name == MEASURE]
        if not echo:
            raise self._expected("a gate")
        return Stage("".join(echo), tuple(gates), tuple(measured), width, column)

    def _gate(self, top: int) -> tuple[str, list[Placed], int]:
        """Reads one gate that starts at line `top`: its echo, its parts and the next free line."""
        column = self._column()
        name = self._gate_name()
        if name in self._shapes:
            if self._text[self._at : self._at + 1].isdigit():
                raise self._refused(f"{name} is a custom gate, which takes no digits", column)
            end = top + self._shapes[name].width
            return name, [Placed(name, tuple(range(top, end)), column, is_custom=True)], end
        pairs = self._pairs() if name == "P" else ()
        arguments = self._arguments(name, column)
        digits = found[0] if (found := self._match(_DIGITS)) else ""
        groups = self._lines(name, digits, top, column)
        listed = [f"{a}.{b}" if b else str(a) for a, b in pairs] or map(decimal, arguments)
        echo = f"{name}({','.join(listed)})" if pairs or arguments else name
        placed = [Placed(name, lines, column, arguments, pairs) for lines in groups]
        return echo + digits, placed, max(groups[-1]) + 1

    def _gate_name(self) -> str:
        start = self._at
        standard = _STANDARD.match(self._text, start)
        starts = (self._text[start : start + length] for length in self._name_lengths)
        names = [name for name in starts if name in self._shapes]
        name = max([*names, standard[0] if standard else ""], key=len)
        if name:
            self._at += len(name)
            return name
        if word := _NAME.match(self._text, start):
            known = ", ".join([*GATES, MEASURE, *list(self._shapes)[-10:]])
            raise self._refused(f"there is no gate {word[0][:40]}; there are {known}", start + 1)
        raise self._expected("a gate")

    def _arguments(self, name: str, column: int) -> tuple[float, ...]:
        values: list[float] = []
        if self._take("("):
            while not values or self._take(","):
                at = self._column()
                found = self._match(_SIGNED)
                if found is None:
                    raise self._expected("a number")
                values.append(self._real(found[0], at))
            self._require(")")
        counts = GATES[name].arguments if name in GATES else (0,)
        if len(values) not in counts:
            takes = " or ".join(map(str, counts))
            raise self._refused(f"{name} takes {takes} argument(s), not {len(values)}", column)
        return tuple(values)

    def _pairs(self) -> tuple[tuple[int, int], ...]:
        self._require("(")
        pairs: list[tuple[int, int]] = []
        while not pairs or self._take(","):
            found = self._match(_PAIR)
            if found is None:
                raise self._expected("a row and a column, such as 2.3")
            pairs.append((int(found[1]), int(found[2] or 0)))
        self._require(")")
        return tuple(pairs)

    def _lines(self, name: str, digits: str, top: int, column: int) -> list[tuple[int, ...]]:
        """The lines of each gate that a name and its digits stand for."""
        kind = GATES[name].kind if name in GATES else None
        if kind is DigitRole.SIZED:
            digits = digits or GATES[name].lines
            if not 1 <= len(digits) <= 2 or not 1 <= int(digits) <= MAX_GATE_QUBITS:
                message = f"{name} must be followed by its qubits, from 1 to {MAX_GATE_QUBITS}"
                raise self._refused(message, column)
            return [tuple(range(top, top + int(digits)))]
        if kind in (None, DigitRole.SINGLE) and len(digits) <= 1:
            if digits == "0":
                raise self._refused(f"{name} cannot be repeated 0 times", column)
            return [(line,) for line in range(top, top + int(digits or 1))]
        if kind is None:
            raise self._refused(f"{name} takes one digit, which repeats it", column)
        if kind is not DigitRole.SINGLE:
            digits = self._line_digits(name, digits, column)
        numbers = [int(digit) for digit in digits]
        if len(set(numbers)) < len(numbers):
            raise self._refused(f"{name}{digits[:12]} names a line twice", column)
        if top and min(numbers):
            lines = ", ".join(str(top + number) for number in numbers)
            message = f"digits count from where the gate stands, so {name}{digits} is on lines"
            self._warn(f"{message} {lines}", column)
        return [tuple(top + number for number in numbers)]

    def _line_digits(self, name: str, digits: str, column: int) -> str:
        entry = GATES[name]
        if digits and entry.kind is DigitRole.FIXED:
            raise self._refused(f"{name} takes no digits; write C and two lines", column)
        fewest = len(entry.lines)
        if digits and len(digits) != fewest and not (name == "Tf" and len(digits) > fewest):
            message = f"{name} takes {fewest} line digits, as in {name}{entry.lines}"
            raise self._refused(message, column)
        return digits or entry.lines

    def _peek(self) -> str:
        self._at = found.end() if (found := _SPACE.match(self._text, self._at)) else self._at
        return self._text[self._at : self._at + 1]

    def _column(self) -> int:
        self._peek()
        return self._at + 1

    def _take(self, mark: str) -> str:
        if self._peek() != mark:
            return ""
        self._at += 1
        return mark

    def _require(self, mark: str) -> None:
        if not self._take(mark):
            raise self._expected(repr(mark))

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        self._peek()
        found = pattern.match(self._text, self._at)
        self._at = found.end() if found else self._at
        return found

    def _expected(self, what: str) -> Refused:
        found = repr(self._peek()) if self._peek() else "the end of the line"
        return self._refused(f"expected {what}, but found {found}", self._at + 1)

    def _refused(self, message: str, column: int) -> Refused:
        return Refused.at(self._line, message, column)

    def _warn(self, message: str, column: int) -> None:
        if (warning := Problem(message, self._line, column)) not in self.warnings[-2:]:
            self.warnings.append(warning)

    def _limit(self, limit: Setting, amount: int, what: str, column: int) -> None:
        if amount > limit.value:
            raise OverLimit.at(self._line, limit.exceeded(what), column)
