"""Arguments of gates: numbers, or formulas over parameters that have no value yet."""

import cmath
import math
from collections.abc import Mapping

from registry.errors import Refused
from registry.model import symbolic
from registry.model.symbolic import Call, Constant, Expression, Literal, Variable

Formula = Variable | Call
Argument = complex | float | Formula


class NeedsValues(Refused):
    """Something can be expressed once its parameters have values, but not before."""


def combine(function: str, *operands: Argument) -> Argument:
    """Applies a function or operator of `symbolic`, working out what is constant."""
    numbers = [operand for operand in operands if not isinstance(operand, Formula)]
    if len(numbers) < len(operands):
        return Call(function, tuple(map(_expression, operands)))
    try:
        if len(numbers) == 1:
            value = complex(symbolic.FUNCTIONS[function](complex(numbers[0])))
        else:
            value = symbolic.OPERATORS[function](complex(numbers[0]), complex(numbers[1]))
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
    """The expression with these values for its parameters, and its constant parts worked out."""
    if isinstance(expression, Literal):
        return expression.value
    if isinstance(expression, Constant):
        return symbolic.CONSTANTS[expression.name]
    if isinstance(expression, Variable):
        return values[expression.name]
    return combine(expression.function, *(substitute(part, values) for part in expression.operands))


def is_linear(expression: Expression) -> bool:
    if not isinstance(expression, Call):
        return True
    constant = [isinstance(operand, Literal) for operand in expression.operands]
    allowed = {"+": True, "-": True, "neg": True, "*": any(constant), "/": constant[-1]}
    return allowed.get(expression.function, False) and all(map(is_linear, expression.operands))


def size_of(expression: Expression, most: int) -> int:
    """The number of its parts, counted no further than one past `most`."""
    count, waiting = 0, [expression]
    while waiting and count <= most:
        part, count = waiting.pop(), count + 1
        waiting += part.operands if isinstance(part, Call) else ()
    return count
