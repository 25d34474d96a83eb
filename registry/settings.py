"""Settings, read from the environment when used, and the limits that every layer shares."""

import math
import os
from dataclasses import dataclass

from registry.errors import OverLimit, RegistryError

MIB = 1 << 20


@dataclass(frozen=True)
class Setting:
    """A number that an operator can change. The settings reference is generated from these."""

    name: str
    default: float
    meaning: str

    @property
    def number(self) -> float:
        text = os.environ.get(self.name, "").strip()
        if not text:
            return self.default
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not 0 <= number < math.inf:
            raise RegistryError(f"{self.name} is {text!r}; it must be a number, 0 or more")
        return number

    @property
    def value(self) -> int:
        return int(self.number)

    def exceeded(self, what: str) -> str:
        """A message that says what was asked for, and names this limit."""
        return f"{what}; the limit is {self.number:,.12g} ({self.name})"

    def check(self, amount: float, what: str) -> None:
        if amount > self.number:
            raise OverLimit(self.exceeded(what))


DOCUMENT_BYTES = Setting("QISREG_MAX_DOCUMENT_BYTES", 64 * MIB, "Size of one document")
NESTING = Setting("QISREG_MAX_NESTING", 64, "Depth of elements, blocks, brackets and subcircuits")
QUBITS = Setting("QISREG_MAX_QUBITS", 16_384, "Qubits, or classical bits, of one item")
OPERATIONS = Setting("QISREG_MAX_OPERATIONS", 10_000_000, "Operations after expanding subcircuits")
DENSE_QUBITS = Setting("QISREG_MAX_DENSE_QUBITS", 26, "Qubits of a dense state vector")
MATRIX_QUBITS = Setting("QISREG_MAX_MATRIX_QUBITS", 12, "Qubits of a dense matrix")
QUERY_SECONDS = Setting("QISREG_MAX_QUERY_SECONDS", 10, "Time for one query")
QUERY_BYTES = Setting("QISREG_MAX_QUERY_BYTES", 2048 * MIB, "Memory for one query")
JOB_SECONDS = Setting("QISREG_MAX_JOB_SECONDS", 120, "Time for one verification job")
