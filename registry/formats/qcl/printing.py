"""Values as QCL prints them."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from registry.formats.qcl.values import MeasuredInt, MeasuredTest, Qureg, Value

# What one `print` shows. Qubits and measured values are left to be filled in.
PrintedLine = tuple[str | Qureg | MeasuredInt | MeasuredTest, ...]


class NumberStyle(NamedTuple):
    """QCL's options `precision` and `trunc-zeros`."""

    precision: int = 6
    truncates_zeros: bool = True

    def text(self, value: Value) -> str:
        if isinstance(value, np.ndarray):
            rows = value.reshape(-1, len(value)).tolist() if value.size else []
            return f"[{';'.join(','.join(map(self.text, row)) for row in rows)}]"
        if isinstance(value, Qureg):
            return clauses_text([value.qubits] if value.qubits else [])
        if isinstance(value, bool):
            return "true" if value else "false"
        if isinstance(value, complex):
            if self.truncates_zeros and abs(value.imag) < 0.1 ** (self.precision + 1):
                return self._real(value.real)
            return f"({self._real(value.real)},{self._real(value.imag)})"
        return self._real(value) if isinstance(value, float) else str(value)

    def _real(self, value: float) -> str:
        if not self.truncates_zeros:
            return f"{value:.{self.precision}f}"
        if abs(value) < 0.1 ** (self.precision + 2):
            return "0"
        # A large number keeps all its whole digits, and one more.
        return f"{value:.{max(self.precision, 2 + int(math.log10(abs(value))))}g}"


def clauses_text(clauses: Iterable[Sequence[int]]) -> str:
    """Lists of qubits, which QCL counts from 0."""
    lists = (",".join(str(qubit - 1) for qubit in clause) or "*" for clause in clauses)
    return f"<{'; '.join(lists)}>"


def line_text(values: Iterable[Value]) -> str:
    return " ".join(map(NumberStyle().text, values)).strip()
