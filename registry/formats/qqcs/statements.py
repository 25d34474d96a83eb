"""What a line of QQCS says. Its qubit lines count from 0, and columns of text from 1."""

import re
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from registry.model.matrices import Matrix

MEASURE = "M"

SWITCHES = {
    "kdisp": "show states as sums of kets",
    "trace": "show the state or matrix after each step",
    "ualt": "use the form of U, and so of Rz, whose first entry is real",
    "rzeroes": "show the zeros of a matrix as dots",
    "ocache": "keep each random oracle once it is drawn",
}
RESET_SWITCHES = "none"
_REQUESTS = ("gate", "gates", "help")
SWITCH = re.compile(r"\$(\w+)")


@dataclass(frozen=True, slots=True)
class Placed:
    """A gate on its lines, controls first. Angles are in units of pi."""

    name: str
    lines: tuple[int, ...]
    column: int
    arguments: tuple[float, ...] = ()
    pairs: tuple[tuple[int, int], ...] = ()
    is_custom: bool = False


@dataclass(frozen=True, slots=True)
class Stage:
    """What stands between two colons. `text` is how the calculator echoes it."""

    text: str
    gates: tuple[Placed, ...]
    measured: tuple[int, ...]
    width: int
    column: int


@dataclass(frozen=True, slots=True)
class Ket:
    """A sum of basis states: one factor of an initial value."""

    qubits: int
    amplitudes: dict[int, complex]
    column: int

    def vector(self) -> Matrix:
        vector = np.zeros(1 << self.qubits, np.complex128)
        vector[list(self.amplitudes)] = list(self.amplitudes.values())
        return vector


@dataclass(frozen=True, slots=True)
class QqcsStatement:
    """One line. `width` is 0 if it is only a comment; `operations` counts custom gates in full."""

    line: int
    comment: str
    name: str | None = None
    kets: tuple[Ket, ...] = ()
    stages: tuple[Stage, ...] = ()
    factor: complex | None = None
    width: int = 0
    operations: int = 0


def switches_after(comment: str, switches: frozenset[str]) -> frozenset[str]:
    """Each `$name` in a comment turns that switch over."""
    for word in SWITCH.findall(comment):
        if word == RESET_SWITCHES:
            switches = frozenset()
        elif word in SWITCHES:
            switches ^= {word}
    return switches


def unknown_switches(comment: str) -> list[str]:
    """A warning for each `$name` that does nothing here, though a later QQCS may know it."""
    known = (*SWITCHES, RESET_SWITCHES, *_REQUESTS)
    return [
        f"${word[:40]} is no switch of QQCS 1.4.1 and is not applied, so a later QQCS may give "
        f"another result; the switches are {', '.join(SWITCHES)} and {RESET_SWITCHES}"
        for word in dict.fromkeys(SWITCH.findall(comment))
        if word[0].isalpha() and word not in known
    ]


def decimal(value: float) -> str:
    """In full, since the notation has no exponents."""
    return f"{Decimal(repr(value + 0.0)).normalize():f}"
