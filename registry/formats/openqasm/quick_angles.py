"""Works out the constant arguments that programs write, many times faster than the grammar can.

Whatever is unusual or wrong gives None, and is left to the grammar and its messages.
"""

import ast
import math
import operator
import re
from collections.abc import Callable

_NUMBER = r"[0-9]{1,20}(?:\.[0-9]{0,40})?(?:[eE][-+]?[0-9]{1,2})?"
_MULTIPLE = re.compile(
    rf" *(-?)(?:({_NUMBER})|(?:({_NUMBER})\*)?pi(?:\*(-?{_NUMBER}))?(?:/([1-9][0-9]{{0,20}}))?) *"
)
# On these characters Python's syntax is OpenQASM's. The length bounds the depth and the integers.
_ARITHMETIC = re.compile(r"(?:[-+*/() .0-9]|(?<=[.0-9])[eE](?=[-+]?[0-9])|\bpi\b){1,120}")
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul,
    ast.Div: operator.truediv, ast.USub: operator.neg, ast.UAdd: operator.pos,
}  # fmt: skip


def quick_angle(text: str, version: int) -> float | None:
    if match := _MULTIPLE.fullmatch(text):
        sign, number, before, after, below = match.groups()
        size = float(number or float(before or 1) * math.pi * float(after or 1) / float(below or 1))
        return -size if sign else size
    if "++" in text or not _ARITHMETIC.fullmatch(text):
        return None
    try:
        return float(_value(ast.parse(text.strip(), mode="eval").body, version))
    except (SyntaxError, ArithmeticError, LookupError):
        return None


def _value(node: ast.expr, version: int) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            pass
        case ast.Name(id="pi"):
            value = math.pi
        case ast.UnaryOp():
            value = _OPERATORS[type(node.op)](_value(node.operand, version))
        case ast.BinOp():
            left, right = _value(node.left, version), _value(node.right, version)
            if version == 3 and type(node.op) is ast.Div and type(left) is type(right) is int:
                raise ArithmeticError("the grammar truncates this, and warns")
            value = _OPERATORS[type(node.op)](left, right)
        case _:
            raise LookupError(node)
    if not abs(value) < 1e100:
        raise OverflowError
    return value
