"""Arguments of gates: numbers, or formulas over parameters, and their text."""

import cmath
import math
from collections.abc import Mapping

from registry.errors import Refused
from registry.model.symbolic import (
    CONSTANTS,
    FUNCTIONS,
    OPERATORS,
    Call,
    Constant,
    Expression,
    Literal,
    Variable,
)

Formula = Variable | Call
Argument = complex | float | Formula

_LEVELS = {"+": 1, "-": 1, "*": 2, "/": 2, "neg": 2, "^": 3}
_COMMON_DENOMINATOR = 2**10 * 9 * 5 * 7


class NeedsValues(Refused):
    """Raised for what can be expressed once its parameters have values, but not before."""


def combine(function: str, *operands: Argument) -> Argument:
    """Applies a function or operator of `registry.model.symbolic`, working out what is constant."""
    numbers = [operand for operand in operands if not isinstance(operand, Formula)]
    if len(numbers) < len(operands):
        return Call(function, tuple(map(_expression, operands)))
    try:
        if len(numbers) == 1:
            value = complex(FUNCTIONS[function](complex(numbers[0])))
        else:
            value = OPERATORS[function](complex(numbers[0]), complex(numbers[1]))
    except (ArithmeticError, ValueError):
        value = complex(math.nan)
    if not cmath.isfinite(value):
        raise Refused("an expression has no finite value")
    return value if value.imag else value.real


def _expression(argument: Argument) -> Expression:
    if isinstance(argument, Formula):
        return argument
    if argument.imag:
        raise NeedsValues("an argument is a complex function of parameters")
    return Literal(float(argument.real))


def substitute(expression: Expression, values: Mapping[str, Argument]) -> Argument:
    if isinstance(expression, Literal):
        return expression.value
    if isinstance(expression, Constant):
        return CONSTANTS[expression.name]
    if isinstance(expression, Variable):
        return values[expression.name]
    return combine(expression.function, *(substitute(part, values) for part in expression.operands))


def is_linear(expression: Expression) -> bool:
    if not isinstance(expression, Call):
        return True
    constant = [isinstance(operand, Literal) for operand in expression.operands]
    allowed = {"+": True, "-": True, "neg": True, "*": any(constant), "/": constant[-1]}
    return allowed.get(expression.function, False) and all(map(is_linear, expression.operands))


def number_text(value: float) -> str:
    """In terms of pi if it is a simple multiple, and never so that it reads as an integer."""
    half_turns = abs(value) / math.pi
    if 2**-63 < half_turns < 1000:
        above, below = round(half_turns * _COMMON_DENOMINATOR), _COMMON_DENOMINATOR
        if half_turns < 2**-10:
            above, below = 1, 1 << round(-math.log2(half_turns))
        shared = math.gcd(above, below)
        above, below = above // shared, below // shared
        if above < 1000 and math.isclose(above * math.pi / below, abs(value), rel_tol=5e-16):
            times, over = f"{above}*" if above > 1 else "", f"/{below}" if below > 1 else ""
            return f"{'-' if value < 0 else ''}{times}pi{over}"
    digits = repr(value + 0.0)
    return digits if "." in digits else digits.replace("e", ".0e")


def text(argument: Argument) -> str:
    """Of a real number or a formula. A linear one is also valid OpenQASM of either version."""
    if isinstance(argument, Formula):
        return _text(argument, 0)
    return number_text(float(argument.real)).removesuffix(".0")


def _text(expression: Expression, context: int, scaling: bool = False) -> str:
    if isinstance(expression, Variable | Constant):
        return expression.name
    if isinstance(expression, Literal):
        # OpenQASM 3 scales an angle by an integer, but adds only a float to it.
        written = text(expression.value) if scaling else number_text(expression.value)
        level = 1 if expression.value < 0 else 2 if "*" in written or "/" in written else 4
    elif expression.function not in _LEVELS:
        return f"{expression.function}({_text(expression.operands[0], 0)})"
    elif expression.function == "neg":
        written, level = f"-{_text(expression.operands[0], 3)}", 2
    else:
        mark, level = expression.function, _LEVELS[expression.function]
        left = _text(expression.operands[0], level + (mark == "^"), level > 1)
        right = _text(expression.operands[1], level + 1, level > 1)
        written = f"{left} {mark} {right}" if level == 1 else f"{left}{mark}{right}"
    return f"({written})" if level < context else written
