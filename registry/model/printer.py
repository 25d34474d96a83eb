"""Expressions and numbers as text, and the one test for fractions of pi.

Readers store what `argument_text`, `compact_text` and `complex_text` give, and verdicts rest on
`pi_fraction`, so the results of these four never change.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import IntEnum
from typing import Generic, TypeVar

from registry.model.formulas import Argument, Formula
from registry.model.symbolic import Call, Constant, Expression, Literal, Variable, parse

Output = TypeVar("Output")

_COMMON_DENOMINATOR = 2**10 * 9 * 5 * 7


def pi_fraction(value: float, tolerance: float = 5e-16, most: int = 999) -> tuple[int, int] | None:
    """The numerator and denominator of a simple fraction of pi, if the value is one.

    By default it must be so to the last bits of a float: 0.785398 is not pi/4. The numerator is
    at most `most`.
    """
    half_turns = abs(value) / math.pi
    if not 2**-63 < half_turns < 1000:
        return None
    above, below = round(half_turns * _COMMON_DENOMINATOR), _COMMON_DENOMINATOR
    if half_turns < 2**-10:
        above, below = 1, 1 << round(-math.log2(half_turns))
    shared = math.gcd(above, below)
    above, below = above // shared, below // shared
    if 0 < above <= most and math.isclose(above * math.pi / below, abs(value), rel_tol=tolerance):
        return (-above if value < 0 else above), below
    return None


class Precedence(IntEnum):
    """How tightly a piece of an expression binds."""

    SUM, PRODUCT, SIGN, POWER, ATOM = range(5)


_OPERATORS = {
    **dict.fromkeys("+-", Precedence.SUM),
    **dict.fromkeys("*/", Precedence.PRODUCT),
    "^": Precedence.POWER,
}


class Printer(ABC, Generic[Output]):
    """Prints an expression with the brackets that it needs. A subclass gives a notation's style."""

    # What stands on each side of + and -.
    space = " "
    # How tightly a negation binds, and how tightly its operand must bind to go without brackets.
    negation, negated = Precedence.PRODUCT, Precedence.PRODUCT

    @abstractmethod
    def joined(self, *pieces: Output | str) -> Output:
        """Printed operands and plain marks, one after another."""

    @abstractmethod
    def leaf(self, leaf: Literal | Constant | Variable, is_factor: bool) -> tuple[Output, int]:
        """A number or a name, and its precedence. A factor is an operand of *, / or ^."""

    def print(self, expression: Expression, needed: int = 0, is_factor: bool = False) -> Output:
        """In brackets, if its precedence is below `needed`."""
        if isinstance(expression, Call):
            text, precedence = self.call(expression.function, *expression.operands)
        else:
            text, precedence = self.leaf(expression, is_factor)
        return text if precedence >= needed else self.joined("(", text, ")")

    def call(self, function: str, *operands: Expression) -> tuple[Output, int]:
        """A function or an operator with its operands, and its precedence."""
        if function == "neg":
            return self.joined("-", self.print(operands[0], self.negated)), self.negation
        if function not in _OPERATORS:
            return self.joined(function, "(", self.print(operands[0]), ")"), Precedence.ATOM
        precedence = _OPERATORS[function]
        is_factor = precedence > Precedence.SUM
        left = self.print(operands[0], precedence + 1 if function == "^" else precedence, is_factor)
        right = self.print(operands[1], precedence + 1, is_factor)
        mark = function if is_factor else f"{self.space}{function}{self.space}"
        return self.joined(left, mark, right), precedence


class ArgumentPrinter(Printer[str]):
    negated = Precedence.POWER

    def joined(self, *pieces: str) -> str:
        return "".join(pieces)

    def leaf(self, leaf: Literal | Constant | Variable, is_factor: bool) -> tuple[str, int]:
        if not isinstance(leaf, Literal):
            return leaf.name, Precedence.ATOM
        # OpenQASM 3 scales an angle by an integer, but adds only a float to it.
        text = argument_text(leaf.value) if is_factor else _float_text(leaf.value)
        if leaf.value < 0:
            return text, Precedence.SUM
        return text, Precedence.PRODUCT if "*" in text or "/" in text else Precedence.ATOM


class _CompactPrinter(Printer[str]):
    space = ""
    negation, negated = Precedence.SIGN, Precedence.SIGN

    def __init__(self, names: Mapping[str, str]) -> None:
        self._names = names

    def joined(self, *pieces: str) -> str:
        return "".join(pieces)

    def leaf(self, leaf: Literal | Constant | Variable, is_factor: bool) -> tuple[str, int]:
        if isinstance(leaf, Literal):
            return _real_text(leaf.value), Precedence.ATOM
        text = self._names[leaf.name] if isinstance(leaf, Variable) else leaf.name
        is_atom = text.isidentifier() or text.replace(".", "").isdigit()
        return text, Precedence.ATOM if is_atom else Precedence.SUM


def argument_text(argument: Argument) -> str:
    """A real number or a formula. A linear one is also valid OpenQASM of either version."""
    if isinstance(argument, Formula):
        return ArgumentPrinter().print(argument)
    return _float_text(float(argument.real)).removesuffix(".0")


def compact_text(text: str, names: Mapping[str, str]) -> str:
    """The same expression without spaces, and with each name replaced by the text given for it."""
    return _CompactPrinter(names).print(parse(text, tuple(names)))


def complex_text(value: complex) -> str:
    """In decimals, such as 0.6-0.8i."""
    if not value.imag:
        return _real_text(value.real)
    imaginary = {1.0: "i", -1.0: "-i"}.get(value.imag) or f"{_real_text(value.imag)}i"
    return f"{_real_text(value.real)}+{imaginary}".replace("+-", "-") if value.real else imaginary


def angle_text(value: complex) -> str:
    """As a fraction of pi if it is one, and otherwise in decimals."""
    return complex_text(value) if value.imag else _pi_text(value.real) or _real_text(value.real)


def _pi_text(value: float) -> str | None:
    if (fraction := pi_fraction(value)) is None:
        return None
    above, below = fraction
    multiple = {1: "pi", -1: "-pi"}.get(above, f"{above}*pi")
    return multiple if below == 1 else f"{multiple}/{below}"


def _real_text(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0").replace("inf", "1e999")


def _float_text(value: float) -> str:
    """As a fraction of pi if it is one, and never so that it reads as an integer."""
    digits = repr(value + 0.0)
    return _pi_text(value) or (digits if "." in digits else digits.replace("e", ".0e"))
