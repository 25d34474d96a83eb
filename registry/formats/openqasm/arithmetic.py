"""OpenQASM's operators and built-in functions."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from registry.errors import Refused
from registry.formats.openqasm import durations
from registry.formats.openqasm.assumptions import CaseSplitter
from registry.formats.openqasm.casts import WRAPPED_ANGLE, Casts, as_float, is_angle
from registry.formats.openqasm.values import (
    INTEGER_BITS,
    MACHINE_BITS,
    ClassicalArray,
    Duration,
    MeasuredWord,
    ScalarType,
    Value,
    Wires,
    Word,
    describe,
    word_of,
)
from registry.model.formulas import Formula, combine

_FUNCTIONS = {name: name for name in ("sin", "cos", "tan", "exp", "ln", "sqrt")} | {"log": "ln"}
_FUNCTIONS |= {f"{arc}{f}": f"a{f}" for arc in ("a", "arc") for f in ("sin", "cos", "tan")}
_UNSIGNED = "bits are compared as an unsigned number, which is never negative"
_ROUNDINGS = {"floor": math.floor, "ceiling": math.ceil}
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le,
    ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_ON_INTEGERS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "**": operator.pow,
    "/": lambda a, b: a // b if (a < 0) == (b < 0) else -(-a // b),
    "%": lambda a, b: abs(a) % abs(b) * (-1 if a < 0 else 1),
    "<<": operator.lshift, ">>": operator.rshift, **_BITWISE,
}  # fmt: skip


class Arithmetic:
    """Works out operators and functions. `truncations` counts divisions that lost a remainder."""

    def __init__(self, version: int, splitter: CaseSplitter, warn: Callable[[str], None]) -> None:
        self.casts = Casts(splitter, warn)
        self.truncations = 0
        # Version 2 has only real numbers, but for the assignments that pytket adds to it.
        self.divides_integers = version == 3
        self._version, self._bit, self._warn = version, splitter.bit, warn

    def real(self, value: Value) -> float | Formula:
        number = self.casts.number(value)
        if isinstance(number, complex) and not number.imag:
            return number.real
        if not isinstance(number, int | float | Formula):
            raise Refused(f"{describe(value)} stands where a real number is needed")
        return number if isinstance(number, Formula) else as_float(number)

    def unary(self, mark: str, value: Value) -> Value:
        if mark == "!" or (mark == "~" and isinstance(value, bool)):
            return not self.casts.truth(value)
        if isinstance(value, MeasuredWord) and value.width == 1 and mark == "~" and value.sized:
            return Word.wrapped(value.kind, 1, not self.casts.truth(value))
        value = self.casts.known(value)
        if isinstance(value, Word) and mark == "~":
            return Word.wrapped(value.kind, value.width, ~value.number)
        if isinstance(value, int) and mark == "~":
            return ~value
        if mark == "~":
            raise Refused(f"~ needs bits or an integer, not {describe(value)}")
        if isinstance(value, float | Formula):
            return self._combined("neg", value) if mark == "-" else value
        return self.binary("*", value, -1 if mark == "-" else 1)

    def binary(self, mark: str, left: Value, right: Value) -> Value:
        if mark in _COMPARISONS:
            return self._compared(mark, left, right)
        if isinstance(left, Duration) or isinstance(right, Duration):
            return durations.binary(mark, self.casts.number(left), self.casts.number(right))
        if mark in ("<<", ">>") and _is_sized(left):
            return self._shifted(mark, left, self._count(right))
        if mark in _BITWISE and (word := self._bitwise(mark, left, right)):
            return word
        left, right = self.casts.known(left), self.casts.known(right)
        if (is_angle(left) or is_angle(right)) and (angle := self._on_angles(mark, left, right)):
            return angle
        words = [word for word in (left, right) if isinstance(word, Word)]
        first, second = self.casts.number(left), self.casts.number(right)
        if isinstance(first, int) and isinstance(second, int):
            is_real_division = mark == "/" and not self.divides_integers and not words
            if not is_real_division and (mark != "**" or second >= 0):
                return self._promoted(self._on_integers(mark, first, second), words)
        if mark in ("+", "-", "*", "/", "**"):
            return self._combined("^" if mark == "**" else mark, first, second)
        if mark == "%" and isinstance(first, int | float) and isinstance(second, int | float):
            if not second:
                raise Refused("% 0 has no value")
            return math.fmod(as_float(first), as_float(second))
        advice = "; a power is written ** in OpenQASM 3" if mark == "^" else ""
        raise Refused(f"{mark} cannot join {describe(left)} and {describe(right)}{advice}")

    def function(self, name: str, values: Sequence[Value]) -> Value:
        match name, values:
            case "pow" | "mod", [left, right]:
                return self.binary("**" if name == "pow" else "%", left, right)
            case "rotl" | "rotr", [Word() | MeasuredWord() as word, amount] if _is_sized(word):
                if isinstance(steps := self.casts.number(amount), int):
                    cut = (-steps if name == "rotl" else steps) % word.width
                    return word_of(word.kind, word.bits[cut:] + word.bits[:cut])
            case "popcount", [Word() | MeasuredWord() as word]:
                return sum(map(self._bit, word.bits))
            case "popcount", [int() as number] if number >= 0:
                return number.bit_count()
            case "sizeof", [ClassicalArray() as array, *rest] if len(rest) <= 1:
                if (dimension := self._count(rest[0]) if rest else 0) < len(array.shape):
                    return array.shape[dimension]
                raise Refused(f"the array has {len(array.shape)} dimension(s), counted from 0")
            case "sizeof", [Wires() as wires]:
                return len(wires.numbers)
            case "sizeof", [Word() | MeasuredWord() as word] if word.kind == "bit":
                return word.width
            case "real" | "imag", [complex() | float() as part]:
                return part.real if name == "real" else part.imag
            case _, [value] if name in _FUNCTIONS:
                return self._combined(_FUNCTIONS[name], value)
            case _, [value] if name in _ROUNDINGS:
                if isinstance(real := self.casts.number(value), int | float):
                    return as_float(_ROUNDINGS[name](real))
        given = ", ".join(map(describe, values[:3])) or "nothing"
        raise Refused(f"there is no function {name[:80]} that takes {given}")

    def _combined(self, function: str, *operands: Value) -> Value:
        if any(isinstance(operand, complex) for operand in operands):
            result = combine(
                function, *(v if isinstance(v, complex) else self.real(v) for v in operands)
            )
            return result if isinstance(result, Formula) else complex(result)
        result = combine(function, *map(self.real, operands))
        if isinstance(result, complex):
            raise Refused(f"this use of {function} has no real value")
        return result

    def _on_integers(self, mark: str, left: int, right: int) -> int:
        growth = {"**": (abs(left).bit_length() - 1) * right, "<<": right}.get(mark, 0)
        try:
            result = None if growth > INTEGER_BITS else _ON_INTEGERS[mark](left, right)
        except (ZeroDivisionError, ValueError):
            raise Refused(f"{mark} {right} has no value") from None
        if result is None or result.bit_length() > INTEGER_BITS:
            raise Refused(f"an integer is too large: it must be below 2**{INTEGER_BITS}")
        self.truncations += mark == "/" and result * right != left
        return result

    def _promoted(self, result: int, words: list[Word]) -> int | Word:
        """As in C, narrow operands widen to the machine's integer, and wide unsigned ones wrap."""
        widest = max(words, key=lambda word: (word.width, word.kind), default=None)
        if not widest or widest.kind != "uint" or widest.width < MACHINE_BITS:
            return result
        if result < 0:
            self._warn(f"a uint[{widest.width}] is never negative, so this wraps round")
        return Word.wrapped("uint", widest.width, result)

    def _count(self, value: Value) -> int:
        number = self.casts.number(value)
        if not isinstance(number, int) or number < 0:
            raise Refused(f"{describe(value)} stands where a whole number from 0 up is needed")
        return number

    def _shifted(self, mark: str, word: Value, steps: int) -> Value:
        assert isinstance(word, Word | MeasuredWord)
        if self._version == 2 and mark == "<<" and word.width < MACHINE_BITS:
            # There a register is a number, and only the one that is assigned to cuts it short.
            word = word_of(word.kind, _extended(word, MACHINE_BITS))
        steps = min(steps, word.width)
        if isinstance(word, Word):
            return Word.wrapped(word.kind, word.width, _ON_INTEGERS[mark](word.number, steps))
        if mark == "<<":
            return word_of(word.kind, (0,) * steps + word.bits[: word.width - steps])
        return word_of(word.kind, _extended(word, word.width + steps)[steps:])

    def _bitwise(self, mark: str, left: Value, right: Value) -> Value | None:
        """The operator on a word and a word or a mask that fits it. None for other operands."""
        if not _is_sized(left) or (_is_sized(right) and _width(right) > _width(left)):
            left, right = right, left
        if not isinstance(left, Word | MeasuredWord) or not _is_sized(left):
            return None
        if isinstance(right, Word | MeasuredWord) and _is_sized(right):
            if right.width != left.width and (is_angle(left) or is_angle(right)):
                raise Refused(f"{mark} needs angles of one width")
            if (left.kind, right.kind) == ("int", "uint") and right.width == left.width:
                left, right = right, left
        elif not isinstance(right, int) or not 0 <= right < 1 << left.width - (left.kind == "int"):
            return None
        if isinstance(left, Word) and not isinstance(right, MeasuredWord):
            number = right.number if isinstance(right, Word) else right
            return Word.wrapped(left.kind, left.width, _BITWISE[mark](left.number, number))
        pairs = zip(left.bits, _extended(right, left.width), strict=True)
        return word_of(left.kind, [self._joined_bits(mark, *pair) for pair in pairs])

    def _joined_bits(self, mark: str, left: int, right: int) -> int:
        if right in (0, 1):
            left, right = right, left
        left = self._bit(left)
        if mark == "^":
            return 1 - self._bit(right) if left else right
        return right if left == (mark == "&") else left

    def _on_angles(self, mark: str, left: Value, right: Value) -> Word | None:
        """The operators that keep to an angle's steps. None for those that need real numbers."""
        width = max(_width(value) for value in (left, right) if is_angle(value))
        first, second = self.casts.number(left), self.casts.number(right)
        if not isinstance(first, int | float) or not isinstance(second, int | float):
            return None
        if mark in "+-" or (mark == "/" and is_angle(left) and is_angle(right)):
            steps = self._on_integers(mark, self._steps(left, width), self._steps(right, width))
            return Word("uint", width, steps) if mark == "/" else self._angle(width, steps)
        if mark == "*" and isinstance(first, int):
            return self._angle(width, first * self._steps(right, width))
        if mark in ("*", "/") and isinstance(second, int):
            truncations = self.truncations
            steps = self._on_integers(mark, self._steps(left, width), second)
            self.truncations = truncations
            return self._angle(width, steps)
        return None

    def _angle(self, width: int, steps: int) -> Word:
        # Under a control, a rotation by 2π more or less is another gate.
        if steps >> width:
            self._warn(WRAPPED_ANGLE)
        return Word.wrapped("angle", width, steps)

    def _steps(self, value: Value, width: int) -> int:
        angle = self.casts.convert(ScalarType("angle", width), value)
        assert isinstance(angle, Word)
        return angle.number

    def _compared(self, mark: str, left: Value, right: Value) -> bool:
        compare = _COMPARISONS[mark]
        if isinstance(left, Duration) and isinstance(right, Duration):
            return compare(*durations.in_one_unit(left, right))
        for value in (left, right):
            if isinstance(value, Wires):
                self.casts.truth(value)
        is_measured = isinstance(left, MeasuredWord) or isinstance(right, MeasuredWord)
        if is_measured and _is_integer(left) and _is_integer(right):
            if mark in ("==", "!="):
                return self._equal(left, right) == (mark == "==")
            return compare(self._order(left, right), 0)
        first, second = self.casts.number(left), self.casts.number(right)
        if isinstance(first, int | float) and isinstance(second, int | float):
            if is_angle(left) or is_angle(right):
                width = max(_width(value) for value in (left, right) if is_angle(value))
                return compare(self._steps(left, width), self._steps(right, width))
            return compare(first, second)
        numbers = all(isinstance(value, int | float | complex) for value in (first, second))
        if numbers and mark in ("==", "!="):
            return compare(first, second)
        raise Refused(f"{mark} cannot compare {describe(left)} and {describe(right)}")

    def _equal(self, left: Value, right: Value) -> bool:
        if isinstance(right, MeasuredWord):
            left, right = right, left
        assert isinstance(left, MeasuredWord)
        if isinstance(right, MeasuredWord):
            return not self._order(left, right)
        number = self.casts.number(right)
        assert isinstance(number, int)
        if number < 0 and left.kind != "int":
            if left.kind == "bit":
                raise Refused(_UNSIGNED)
            self._warn(_UNSIGNED)
            return False
        if not -(1 << left.width - 1) <= number < 1 << left.width:
            return False
        if left.kind == "int" and number >= 1 << left.width - 1:
            if not left.sized:
                return False
            # The specification's own examples rely on this.
            self._warn(f"an int[{left.width}] is signed and never so large: it is compared as uint")
        return self.casts.has_bits(left, number)

    def _order(self, left: Value, right: Value) -> int:
        """The sign of the difference of two integers, from no more bits than it takes."""
        for value in (left, right):
            if isinstance(value, MeasuredWord) and value.kind == "int" and value.bits[-1]:
                self._warn(f"as an int[{value.width}], bits are negative if the last is 1")
        width = max(_width(left), _width(right)) + 1
        pairs = zip(_extended(left, width)[::-1], _extended(right, width)[::-1], strict=True)
        for place, (first, second) in enumerate(pairs):
            if first != second and (difference := self._bit(first) - self._bit(second)):
                return difference if place else -difference
        return 0


def _is_sized(value: Value) -> bool:
    return isinstance(value, Word) or (isinstance(value, MeasuredWord) and value.sized)


def _is_integer(value: Value) -> bool:
    return isinstance(value, int | Word | MeasuredWord) and not is_angle(value)


def _width(value: Value) -> int:
    assert isinstance(value, int | Word | MeasuredWord)
    return value.bit_length() + 1 if isinstance(value, int) else value.width


def _extended(value: Value, width: int) -> tuple[int, ...]:
    """An integer's lowest bits, in two's complement."""
    if isinstance(value, MeasuredWord):
        padding = value.bits[-1] if value.kind == "int" else 0
        return value.bits + (padding,) * (width - value.width)
    assert isinstance(value, int | Word)
    return (
        Word("int", width, value) if isinstance(value, int) else replace(value, width=width)
    ).bits
