"""The values of QCL expressions, and what its operators and functions do with them."""

import cmath
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from registry.builder.conditions import ALWAYS, Cases, both, equal, failing
from registry.errors import OverLimit, Refused
from registry.model.circuits import Condition
from registry.settings import Setting

CONDITION_TERMS = Setting(
    "QISREG_MAX_CONDITION_TERMS", 256, "Comparisons that a QCL test of measured values expands to"
)
_WORD_BITS = 63
_WIDEST_CONDITION = 1024

# Besides the classes here: bool, int, float, complex, str, and an array for a vector or matrix.
Value = Any


@dataclass(frozen=True, slots=True)
class Qureg:
    """A quantum register: its qubits, the least significant first."""

    qubits: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class MeasuredInt:
    """An integer that a measurement will give: its bits, the least significant first."""

    bits: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class MeasuredTest:
    """A boolean that depends on measurements.

    Unlike a `Guard` it works out where it fails only when it is negated. That gives other cases,
    which are part of the canonical form of every QCL file.
    """

    cases: Cases

    @classmethod
    def of(cls, value: Value) -> "MeasuredTest":
        if isinstance(value, MeasuredTest):
            return value
        if isinstance(value, Qureg):
            raise Refused("a quantum condition has no place in a circuit; use CNot or CPhase")
        return cls(ALWAYS if expect(value, "boolean") else ())

    def __post_init__(self) -> None:
        _check_terms(sum(map(len, self.cases)))

    def __and__(self, other: "MeasuredTest") -> "MeasuredTest":
        _check_terms(len(self.cases) * len(other.cases))
        return MeasuredTest(both(self.cases, other.cases))

    def __or__(self, other: "MeasuredTest") -> "MeasuredTest":
        return MeasuredTest(self.cases + (~self & other).cases)

    def __xor__(self, other: "MeasuredTest") -> "MeasuredTest":
        return MeasuredTest((self & ~other).cases + (~self & other).cases)

    def __invert__(self) -> "MeasuredTest":
        result = MeasuredTest(ALWAYS)
        for case in self.cases:
            result &= MeasuredTest(failing(case))
        return result

    def simplified(self) -> "MeasuredTest | bool":
        return self if any(self.cases) else bool(self.cases)


def _check_terms(count: int) -> None:
    if count > CONDITION_TERMS.value:
        raise OverLimit(CONDITION_TERMS.exceeded("the test of measured values is too involved"))


_TYPE_NAMES = {
    bool: "boolean",
    int: "int",
    float: "real",
    complex: "complex",
    str: "string",
    Qureg: "qureg",
    MeasuredInt: "measured value",
    MeasuredTest: "test of a measured value",
}
_NUMBERS: dict[str, type] = {"int": int, "real": float, "complex": complex}
_ORDER = list(_NUMBERS)
DEFAULTS = {"boolean": False, "int": 0, "real": 0.0, "complex": 0j, "string": ""}


def type_of(value: Value) -> str:
    if isinstance(value, np.ndarray):
        return "vector" if value.ndim == 1 else "matrix"
    return _TYPE_NAMES[type(value)]


def expect(value: Value, wanted: str) -> Value:
    """The value as the type wanted. An int can be a real, and a real a complex."""
    found = type_of(value)
    if found == wanted or (found == "qureg" and wanted in ("quconst", "quvoid")):
        return value
    if found in _NUMBERS and wanted in _NUMBERS and _ORDER.index(found) < _ORDER.index(wanted):
        return _NUMBERS[wanted](value)
    if isinstance(value, MeasuredInt | MeasuredTest):
        raise Refused(
            "computing with a measured value has no place in a circuit; "
            "it can be printed, or tested in an if with ==, != or bit()"
        )
    raise Refused(f"a value of type {wanted} is needed here, not {found}")


def _number(value: Value) -> Value:
    return value if type_of(value) in _NUMBERS else expect(value, "real")


def _checked(function: Callable[..., Value], *operands: Value) -> Value:
    try:
        with np.errstate(all="raise", under="ignore"):
            result = function(*operands)
    except (ArithmeticError, ValueError):
        result = math.nan
    except TypeError:
        types = ", ".join(map(type_of, operands)) or "nothing"
        raise Refused(f"this operation is not defined for {types}") from None
    if isinstance(result, int) and result.bit_length() > _WORD_BITS:
        raise Refused("the result does not fit in 64 bits")
    if isinstance(result, float | complex) and not cmath.isfinite(result):
        raise Refused("the result is not a finite number")
    return result


def _divide(left: Value, right: Value) -> Value:
    if isinstance(left, int) and isinstance(right, int):
        return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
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


def binary(symbol: str, left: Value, right: Value) -> Value:
    if symbol in _LOGIC:
        return _LOGIC[symbol](MeasuredTest.of(left), MeasuredTest.of(right)).simplified()
    if symbol in ("==", "!="):
        if isinstance(right, MeasuredInt):
            left, right = right, left
        if isinstance(left, MeasuredInt):
            test = MeasuredTest(equal(left.bits, expect(right, "int")))
            return (test if symbol == "==" else ~test).simplified()
        if type(left) is type(right) and isinstance(left, bool | str):
            return (left == right) == (symbol == "==")
    if symbol == "*" and isinstance(right, np.ndarray):
        left, right = right, left
    if not (symbol in ("*", "/") and isinstance(left, np.ndarray)):
        left = _number(left)
    return _checked(_ARITHMETIC[symbol], left, _number(right))


def prefix(symbol: str, value: Value) -> Value:
    if symbol == "#":
        return len(expect(value, "qureg").qubits)
    if symbol == "not":
        return (~MeasuredTest.of(value)).simplified()
    return binary("*", -1 if symbol == "-" else 1, value)


def _bit(value: Value, place: Value) -> Value:
    if expect(place, "int") < 0:
        raise Refused("bits count from 0")
    if isinstance(value, MeasuredInt):
        return MeasuredTest(equal(value.bits[place : place + 1], 1)).simplified()
    return bool(expect(value, "int") >> place & 1)


def _matrix(*entries: Value) -> Value:
    side = math.isqrt(len(entries))
    if side * side != len(entries) or not side:
        raise Refused(f"a matrix is square, so it cannot have {len(entries)} entries")
    return np.array(entries, np.complex128).reshape(side, side)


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
    "min": min,
    "max": max,
    "gcd": math.gcd,
    "lcm": math.lcm,
    "vector": lambda *entries: np.array(entries),
    "matrix": _matrix,
    **_NUMBERS,
}


def function(name: str, arguments: Sequence[Value]) -> Value:
    if name == "bit":
        return _checked(_bit, *arguments)
    if name == "random":
        raise Refused("random() has no place in a circuit, and is not read")
    if name not in _FUNCTIONS:
        raise Refused(f"there is no function {name[:40]}")
    return _checked(_FUNCTIONS[name], *map(_number, arguments))


def literal(text: str) -> Value:
    if text.isdigit():
        return _checked(int, text.lstrip("0")[:25] or "0")
    return _checked(float, text)
