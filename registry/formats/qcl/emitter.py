"""Names, comments, numbers and registers, written so that QCL's scanner takes them."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

import numpy as np

from registry.formats.qcl.default_library import PRIMITIVES
from registry.model.names import take_name

# A print statement that starts with this string lists the outcome.
OUTCOME = "outcome"

_KEYWORDS = """
    and boolean break complex cond const dump else exit extern false for if include input int list
    load matrix measure mod not operator or plot print procedure qucond quconst qufunct qureg
    quscratch quvoid real reset return save set shell step string to true until vector while xor
    tensor3 tensor4 tensor5 tensor6 tensor7 tensor8 tensor9
    abs bit ceil conj cos cosh cot coth exp floor gcd Im lcm log max min random Re sin sinh sqrt
    tan tanh E I pi randomize
"""
RESERVED = frozenset([*_KEYWORDS.split(), *PRIMITIVES])
_LONGEST_NAME = 60


class QclNames:
    """Gives out identifiers. QCL allows only ASCII letters and digits, and no name twice."""

    def __init__(self) -> None:
        self._uses = dict.fromkeys(RESERVED, 1)

    def new(self, wish: str, kind: str) -> str:
        words: list[str] = re.findall("[A-Za-z0-9]+", _unaccented(wish))
        first, *rest = words or [kind]
        stem = (first + "".join(map(_capital, rest)))[:_LONGEST_NAME]
        if stem in RESERVED or stem[0].isdigit():
            stem = kind + _capital(stem)
        return take_name(stem, "v", self._uses)


def _unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _capital(word: str) -> str:
    return word[0].upper() + word[1:]


def comment(text: str | None) -> list[str]:
    plain = "".join(c if c.isprintable() else " " for c in text or "")
    return [f"// {line}" for line in textwrap.wrap(" ".join(plain.split()), 96)]


def real(value: float) -> str:
    """A number in plain decimals, since QCL has no exponent notation."""
    return np.format_float_positional(value + 0.0, precision=17, trim="0")


def complex_number(value: complex) -> str:
    parts = (part if abs(part) > 1e-16 else 0 for part in (value.real, value.imag))
    return f"({','.join(real(part).removesuffix('.0') for part in parts)})"


class QclRegisters:
    """The registers that hold the qubits of a schedule, in order."""

    def __init__(self, *registers: tuple[str, int]) -> None:
        self._places = [(name, index, size) for name, size in registers for index in range(size)]
        self.aliases: dict[tuple[int, ...], str] = {}

    def register(self, qubits: Sequence[int]) -> str:
        """An expression whose qubit 0, the least significant, is the first of these."""
        if alias := self.aliases.get(tuple(qubits)):
            return alias
        runs: list[tuple[str, int, int, int]] = []
        for name, index, size in (self._places[qubit] for qubit in qubits):
            continues = runs and runs[-1][0] == name and runs[-1][2] == index - 1
            runs.append((name, runs.pop()[1] if continues else index, index, size))
        return " & ".join(_slice_text(*run) for run in runs)


def _slice_text(name: str, first: int, last: int, size: int) -> str:
    if first == last:
        return f"{name}[{first}]"
    return name if last - first + 1 == size else f"{name}[{first}..{last}]"
