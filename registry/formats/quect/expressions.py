"""Arguments and matrix entries as plain text, free of the marks that a drawing reserves."""

import math
from collections.abc import Mapping
from fractions import Fraction

from registry.model.symbolic import Constant, Expression, Literal, Variable, parse

_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_STRENGTH = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}


def respelled(text: str, names: Mapping[str, str]) -> str:
    """The same expression, with each name replaced by the text given for it."""
    return _spelled(parse(text, tuple(names)), names, _SUM)


def _spelled(expression: Expression, names: Mapping[str, str], needed: int) -> str:
    if isinstance(expression, Literal):
        return _real(expression.value)
    if isinstance(expression, Constant):
        return expression.name
    if isinstance(expression, Variable):
        text = names[expression.name]
        strength = _ATOM if text.isidentifier() or text.replace(".", "").isdigit() else _SUM
    elif expression.function == "neg":
        text, strength = f"-{_spelled(expression.operands[0], names, _SIGN)}", _SIGN
    elif expression.function in _STRENGTH:
        strength = _STRENGTH[expression.function]
        left = _spelled(expression.operands[0], names, _ATOM if strength == _POWER else strength)
        right = _spelled(expression.operands[1], names, strength + 1)
        text = f"{left}{expression.function}{right}"
    else:
        return f"{expression.function}({_spelled(expression.operands[0], names, _SUM)})"
    return text if strength >= needed else f"({text})"


def _real(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0").replace("inf", "1e999")


def number_text(value: complex) -> str:
    if not value.imag:
        return _real(value.real)
    imaginary = {1.0: "i", -1.0: "-i"}.get(value.imag) or f"{_real(value.imag)}i"
    return f"{_real(value.real)}+{imaginary}".replace("+-", "-") if value.real else imaginary


def angle_text(value: complex) -> str:
    """As a fraction of pi, where it is one to the last digit or two."""
    if value.imag or not 0 < abs(value.real) < 100:
        return number_text(value)
    turns = Fraction(value.real / math.pi).limit_denominator(1024)
    if not math.isclose(turns * math.pi, value.real, rel_tol=1e-15):
        return number_text(value)
    top = {1: "pi", -1: "-pi"}.get(turns.numerator, f"{turns.numerator}*pi")
    return top if turns.denominator == 1 else f"{top}/{turns.denominator}"


def split_list(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")] if text.strip() else []
