"""The grid and the listing. Each gives qubits by name, and NOT gates under controls."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from registry.builder.faults import shown
from registry.errors import Problem, Refused
from registry.settings import OPERATIONS, QUBITS

GRID_LINE = re.compile(r"(qubit_|gate)(\d{1,9})\s*=\s*(.*)", re.IGNORECASE)
_NAME = re.compile(r"[^\W\d]\w*")
_QUOTED = re.compile(r"""["'“”‘’]([^"'“”‘’]*)["'“”‘’]""")
_DECLARATION = re.compile(r"variable\s([^:]*):\s*qubit\s*(=.*)?", re.IGNORECASE)
_START = re.compile(r"=\s*\|([01\s]*)[>⟩]")
_CALL = re.compile(r"(\w+)\s*\(([^()]*)\)")
_OPERAND_COUNTS = {"not": 1, "cnot": 2, "c2not": 3}


class Flip(NamedTuple):
    """A NOT under controls, on named qubits."""

    target: str
    controls: frozenset[str]
    line: int

    def __str__(self) -> str:
        name = list(_OPERAND_COUNTS)[len(self.controls)]
        return f"{name}({', '.join([*sorted(self.controls), self.target])})"


@dataclass
class AdderPart:
    """One description of the adder. `qubits` gives the line that declares each name, in order."""

    qubits: dict[str, int] = field(default_factory=dict)
    flips: list[Flip] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def declare(self, name: str, line: int) -> None:
        if not _NAME.fullmatch(name):
            raise Refused.at(line, f"{shown(name)} is not a qubit's name, such as inp0")
        if name in self.qubits:
            raise Refused.at(line, f"{shown(name)} is already declared on line {self.qubits[name]}")
        QUBITS.check(len(self.qubits) + 1, f"line {line} declares qubit {len(self.qubits) + 1:,}")
        self.qubits[name] = line

    def flip(self, controls: list[str], target: str, line: int) -> None:
        OPERATIONS.check(len(self.flips) + 1, f"line {line} has gate {len(self.flips) + 1:,}")
        self.flips.append(Flip(target, frozenset(controls), line))


@dataclass
class AdderGrid(AdderPart):
    _columns: list[str] = field(default_factory=list)
    _next_qubit: int = 0
    _next_gate: int = 0

    def read(self, entry: re.Match[str], line: int) -> None:
        number, value = int(entry[2]), entry[3].removesuffix(";").rstrip()
        if entry[1].lower() == "gate":
            self._gate(number, value, line)
            return
        name = _QUOTED.fullmatch(value)
        # Counted even if wrong, so that one slip is not reported again by every later line.
        self._columns.append(name[1].strip() if name else value)
        expected, self._next_qubit = self._next_qubit, number + 1
        if number != expected:
            raise Refused.at(line, f"qubit_{number} stands where qubit_{expected} should")
        if self._next_gate:
            raise Refused.at(line, f"qubit_{number} is declared after the gates have begun")
        if name is None:
            raise Refused.at(line, f'qubit_{number} needs a name in quotes, such as "inp0"')
        self.declare(self._columns[-1], line)

    def _gate(self, number: int, row: str, line: int) -> None:
        expected, self._next_gate = self._next_gate, number + 1
        if number < expected:
            raise Refused.at(line, f"gate{number} follows gate{expected - 1}; gates count up")
        if number > expected:
            self.warnings.append(Problem(f"gate{expected} is missing before gate{number}", line))
        if not (row.startswith("{") and row.endswith("}")):
            raise Refused.at(line, f"gate{number} needs its columns in braces, such as {{1:NOT:-}}")
        cells = "".join(row[1:-1].upper().split()).split(":")
        if len(cells) != len(self._columns):
            counts = f"{len(cells)} columns for {len(self._columns)} qubits"
            raise Refused.at(line, f"gate{number} has {counts}, so its qubits cannot be told")
        if strange := set(cells) - {"-", "1", "NOT"}:
            raise Refused.at(line, f"gate{number} has {shown(min(strange))}; use -, 1 or NOT")
        if cells.count("NOT") != 1 or cells.count("1") > 2:
            raise Refused.at(line, f"gate{number} must have one NOT and at most two controls")
        controls = [name for name, cell in zip(self._columns, cells, strict=True) if cell == "1"]
        self.flip(controls, self._columns[cells.index("NOT")], line)


class AdderListing(AdderPart):
    def read(self, statement: str, line: int) -> None:
        if declaration := _DECLARATION.fullmatch(statement):
            for name in declaration[1].split(","):
                self.declare(name.strip(), line)
            if declaration[2]:
                self._start(declaration[2], line)
        elif statement.startswith("="):
            self._start(statement, line)
        elif call := _CALL.fullmatch(statement):
            self._call(call[1], [name.strip() for name in call[2].split(",")], line)
        else:
            raise Refused.at(
                line,
                f"{shown(statement)} is not GenAdder's; expected a row of the grid, "
                "or one declaration or gate followed by ;",
            )

    def _start(self, statement: str, line: int) -> None:
        start = _START.fullmatch(statement)
        digits = "".join(start[1].split()) if start else ""
        if not digits or len(digits) != len(self.qubits):
            needed = f"a 0 or 1 for each of the {len(self.qubits)} qubits declared"
            raise Refused.at(line, f"the starting state needs {needed}, between | and >")
        if "1" in digits:
            message = "the starting state is left out, because a circuit takes any input"
            self.warnings.append(Problem(message, line))

    def _call(self, gate: str, names: list[str], line: int) -> None:
        count = _OPERAND_COUNTS.get(gate.lower())
        if count is None:
            raise Refused.at(line, f"the gate {shown(gate)} is unknown; use not, cnot or c2not")
        if len(names) != count:
            raise Refused.at(line, f"{gate} takes {count} qubits, but is given {len(names)}")
        for name in names:
            if name not in self.qubits:
                raise Refused.at(line, f"the qubit {shown(name)} is not declared")
        if len(set(names)) < count:
            raise Refused.at(line, f"{gate} is given the same qubit twice")
        self.flip(names[:-1], names[-1], line)
