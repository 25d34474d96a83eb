"""What QCL's operators and built-in functions do with classical and measured values."""

import cmath
import math
import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, partial, reduce

import numpy as np

from registry.builder.conditions import ALWAYS, equal
from registry.errors import Refused
from registry.formats.qcl.values import (
    NUMBERS,
    ORDERS,
    MeasuredInt,
    MeasuredTest,
    NeedsMachine,
    Value,
    expect,
    number,
    type_of,
)
from registry.model.circuits import Condition

_WORD_BITS = 63
_WIDEST_CONDITION = 1024


def _checked(function: Callable[..., Value], *operands: Value) -> Value:
    try:
        with np.errstate(all="raise", under="ignore"):
            result = function(*operands)
    except (ArithmeticError, ValueError):
        result = math.nan
    except TypeError:
        types = ", ".join(map(type_of, operands)) or "nothing"
        raise Refused(f"this operation is not defined for {types}") from None
    if isinstance(result, np.generic):
        result = result.item()
    if isinstance(result, int) and result.bit_length() > _WORD_BITS:
        raise Refused("the result does not fit in 64 bits")
    if isinstance(result, float | complex) and not cmath.isfinite(result):
        raise Refused("the result is not a finite number")
    return result


def _divide(left: Value, right: Value) -> Value:
    if isinstance(left, int) and isinstance(right, int):
        return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
    if isinstance(right, int) and type_of(left).startswith("int "):
        return left // right + ((left % right != 0) & ((left < 0) != (right < 0)))
    return left / right


def _power(base: Value, exponent: Value) -> Value:
    if isinstance(base, int) and isinstance(exponent, int):
        if exponent < 0:
            raise Refused("an int has no negative power; write the base as a real, such as 2.0")
        return base ** (exponent if abs(base) < 2 else min(exponent, _WORD_BITS + 1))
    return base**exponent


def _conjunction(left: MeasuredTest, right: MeasuredTest) -> MeasuredTest:
    """Two equalities make one, so that testing a register bit by bit costs one condition."""
    match (left & right).cases:
        case [[Condition(low, first, False), Condition(high, second, False)]]:
            if len(low + high) <= _WIDEST_CONDITION:
                return MeasuredTest(equal(low + high, first | second << len(low)))
    return left & right


_LOGIC: dict[str, Callable[[MeasuredTest, MeasuredTest], MeasuredTest]] = {
    "and": _conjunction,
    "or": operator.or_,
    "xor": operator.xor,
}
_ARITHMETIC: dict[str, Callable[[Value, Value], Value]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "^": _power,
    "mod": lambda a, b: expect(a, "int") - _divide(a, expect(b, "int")) * b,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "==": "==", "!=": "!="}


def binary(symbol: str, left: Value, right: Value) -> Value:
    if symbol in _LOGIC:
        return _LOGIC[symbol](MeasuredTest.of(left), MeasuredTest.of(right)).simplified()
    if symbol in _MIRRORED:
        if isinstance(right, MeasuredInt):
            left, right, symbol = right, left, _MIRRORED[symbol]
        if isinstance(left, MeasuredInt):
            return _compared(symbol, left.bits, number(right)).simplified()
        if symbol in ("==", "!=") and type(left) is type(right) and isinstance(left, bool | str):
            return (left == right) == (symbol == "==")
    elif isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        return _on_tensors(symbol, left, right)
    return _checked(_ARITHMETIC[symbol], number(left), number(right))


def _compared(symbol: str, bits: tuple[int, ...], value: Value) -> MeasuredTest:
    if not isinstance(value, int):
        raise NeedsMachine.for_("comparing a measured value with a real")
    if symbol in ("==", "!="):
        test = MeasuredTest(equal(bits, value))
        return test if symbol == "==" else ~test
    if symbol in ("<=", ">"):
        value += 1
    is_below = symbol in ("<", "<=")
    if value <= 0 or value >> len(bits):
        return MeasuredTest(ALWAYS if (value > 0) == is_below else ())
    # One case for each place at which the two can first differ, from the top.
    places = (place for place in range(len(bits)) if (value >> place & 1) == is_below)
    cases = tuple(equal(bits[place:], value >> place ^ 1)[0] for place in places)
    return MeasuredTest(cases if is_below else cases + equal(bits, value))


def _on_tensors(symbol: str, left: Value, right: Value) -> Value:
    if symbol == "*" and not isinstance(left, np.ndarray):
        left, right = right, left
    types = f"{type_of(left)} and {type_of(right)}"
    if not isinstance(right, np.ndarray):
        if symbol in ("*", "/"):
            return _without_overflow(_ARITHMETIC[symbol], left, number(right))
    elif isinstance(left, np.ndarray):
        if len(left) != len(right):
            raise Refused(f"the dimensions {len(left)} and {len(right)} do not match")
        if symbol == "*" and left.ndim + right.ndim - 2 <= len(ORDERS):
            return _without_overflow(partial(np.tensordot, axes=1), left, right)
        if symbol in ("+", "-") and left.ndim == right.ndim:
            return _without_overflow(_ARITHMETIC[symbol], left, right)
    raise Refused(f"{symbol} is not defined for {types}")


def _without_overflow(function: Callable[..., Value], left: Value, right: Value) -> Value:
    """Arrays of ints wrap round in silence, so the same is first worked out in reals."""
    rough = np.abs(_checked(function, left + 0.0, right))
    result = _checked(function, left, right)
    is_whole = np.asarray(result).dtype.kind == "i"
    if not np.all(rough < (2.0**_WORD_BITS if is_whole else math.inf)):
        raise Refused("the result does not fit in 64 bits")
    return result.item() if isinstance(result, np.ndarray) and not result.ndim else result


def prefix(symbol: str, value: Value) -> Value:
    if symbol == "not":
        return (~MeasuredTest.of(value)).simplified()
    return binary("*", -1 if symbol == "-" else 1, value)


def _bit(value: Value, place: Value) -> Value:
    if expect(place, "int") < 0:
        raise Refused("bits count from 0")
    if isinstance(value, MeasuredInt):
        return MeasuredTest(equal(value.bits[place : place + 1], 1)).simplified()
    return bool(expect(value, "int") >> place & 1)


def _tensor(name: str, *entries: Value) -> Value:
    order = ORDERS[name]
    side = round(len(entries) ** (1 / order))
    if side**order != len(entries) or not side:
        raise Refused(f"a {name} cannot have {len(entries)} entries")
    return np.array(entries).reshape([side] * order)


def _extreme(choose: Callable[..., Value], *numbers: Value) -> Value:
    """The least or the greatest, which is a real if any of them is."""
    chosen = choose(numbers)
    return expect(chosen, "real") if any(type(each) is not int for each in numbers) else chosen


def _bitwise(function: Callable[[int, int], int], *numbers: int) -> int:
    return reduce(function, numbers)


def _analytic(name: str) -> Callable[..., Value]:
    return lambda *z: getattr(cmath if complex in map(type, z) else math, name)(*z)


_FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: _analytic(name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan")},
    **{name: _analytic(name) for name in ("sinh", "cosh", "tanh")},
    "cot": lambda z: 1 / _FUNCTIONS["tan"](z),
    "coth": lambda z: 1 / _FUNCTIONS["tanh"](z),
    "abs": abs,
    "Re": lambda z: complex(z).real,
    "Im": lambda z: complex(z).imag,
    "conj": lambda z: z.conjugate(),
    "floor": math.floor,
    "ceil": math.ceil,
    "min": partial(_extreme, min),
    "max": partial(_extreme, max),
    "gcd": math.gcd,
    "lcm": math.lcm,
    "not": operator.invert,
    "and": partial(_bitwise, operator.and_),
    "or": partial(_bitwise, operator.or_),
    "xor": partial(_bitwise, operator.xor),
    **{name: partial(_tensor, name) for name in ORDERS},
    **NUMBERS,
}


def function(name: str, arguments: Sequence[Value]) -> Value:
    if name == "bit":
        return _checked(_bit, *arguments)
    if name not in _FUNCTIONS:
        raise Refused(f"there is no function {name[:40]}")
    if name in NUMBERS:
        arguments = [int(value) if isinstance(value, bool) else value for value in arguments]
    return _checked(_FUNCTIONS[name], *map(number, arguments))


@lru_cache(maxsize=1 << 12)
def literal(text: str) -> Value:
    if text.isdigit():
        return _checked(int, text.lstrip("0")[:25] or "0")
    return _checked(float, text)
