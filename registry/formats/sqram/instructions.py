"""The instruction set, and how code is written out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from registry.errors import Refused
from registry.gates import builtin
from registry.gates.records import meanings
from registry.gates.synthesis import Controls, exact_unitary
from registry.model.matrices import TOLERANCE, Matrix, gate_matrix

CLASSICAL = ("ADD", "HALT", "JUMPZ", "LOAD", "LOADL", "SAVE", "SUBTRACT")
QUANTUM = ("AQBIT", "CNOT", "GATE", "HDMD", "MSRE", "PHASE", "PI")
WITHOUT_OPERAND = ("ADD", "HALT", "SUBTRACT", "AQBIT")
# Numbers typed by hand are often as short as 0.707.
TYPED_TOLERANCE = 2e-3
# Marks an MSRE that is not reported. It is a comment, so that the code runs on any SQRAM.
UNREPORTED = ";@unreported"


@dataclass(frozen=True, slots=True, eq=False)
class Instruction:
    """One SQRAM instruction. `operand` is a target qubit, an address, an offset or a value.

    An MSRE that is not `reported` serves to reset a qubit, and adds no bit to the outcome.
    """

    name: str
    operand: int = 0
    controls: Controls = ()
    entries: Matrix | None = None
    reported: bool = True
    line: int = 0
    column: int = 0

    @property
    def matrix(self) -> Matrix:
        """What a gate instruction applies to its target."""
        return self.entries if self.entries is not None else fixed_matrix(self.name)

    @property
    def qubits(self) -> tuple[int, ...]:
        return (*(qubit for qubit, _ in self.controls), self.operand)

    def refusal(self, message: str) -> Refused:
        return Refused.at(self.line, message, self.column)

    def __str__(self) -> str:
        if self.name in WITHOUT_OPERAND:
            return self.name
        if self.name in ("LOADL", "JUMPZ"):
            return f"{self.name} {self.operand}"
        words = [self.name, f"0x{self.operand:02X}"]
        if self.name == "CNOT":
            words.append(str(len(self.controls)))
            words += [f"{qubit} {1 - value}" for qubit, value in self.controls]
        elif self.entries is not None:
            words += [f"{_number(z.real)} {_number(z.imag)}" for z in self.entries.flat]
        return " ".join(words if self.reported else [*words, UNREPORTED])


Code = Sequence[Instruction]


@cache
def fixed_matrix(name: str) -> Matrix:
    gate_id, _ = meanings("sqram")[name]
    return gate_matrix(builtin.gates()[gate_id])


def typed_unitary(matrix: Matrix, name: str) -> tuple[Matrix, str | None]:
    """The nearest unitary to a typed matrix, and a warning if that is another matrix."""
    nearest = exact_unitary(matrix, name, TYPED_TOLERANCE)
    change = abs(nearest - matrix).max()
    message = f"{name} is taken as the nearest unitary, which moves an entry by {change:.1g}"
    return nearest, message if change > TOLERANCE else None


def _number(value: float) -> str:
    return repr(float(value)) if abs(value) > 1e-15 else "0.0"


def listing(code: Code, heading: Iterable[str] = ()) -> str:
    """Text that assembles to this code."""
    targets = sorted({step.operand for step in code if step.name == "JUMPZ"})
    labels = {address: f"L{number}" for number, address in enumerate(targets, 1)}
    lines = [f"; {' '.join(comment.split())}" for comment in heading]
    for address, step in enumerate(code):
        if address in labels:
            lines.append(f"{labels[address]}:")
        lines.append(f"JUMPZ {labels[step.operand]}" if step.name == "JUMPZ" else str(step))
    lines += [f"{labels[address]}:" for address in targets if address >= len(code)]
    return "\n".join(lines) + "\n"
