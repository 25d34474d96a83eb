"""OpenQASM's conversions between classical types, whether written or implied."""

import math
import struct
from collections.abc import Callable
from fractions import Fraction

from registry.errors import Refused
from registry.formats.openqasm.assumptions import CaseSplitter
from registry.formats.openqasm.values import (
    MACHINE_BITS,
    Duration,
    MeasuredWord,
    ScalarType,
    Value,
    Wires,
    Word,
    describe,
    word_of,
)
from registry.model.circuits import Condition
from registry.model.formulas import Formula

WRAPPED_ANGLE = "an `angle` is kept from 0 up to 2π, so this one wraps round; a `float` would not"
_IEEE = {16: "e", 32: "f"}


class Casts:
    """Converts values. Measured bits stay undecided for as long as they can."""

    def __init__(self, splitter: CaseSplitter, warn: Callable[[str], None]) -> None:
        self._splitter, self._warn = splitter, warn

    def known(self, value: Value) -> Value:
        """The value with its measured bits decided."""
        if not isinstance(value, MeasuredWord):
            return value
        word = word_of(value.kind, [self._splitter.bit(bit) for bit in value.bits])
        assert isinstance(word, Word)
        return word if value.sized else word.number

    def number(self, value: Value) -> Value:
        """A word as a plain integer, or as radians. Any other value stays as it is."""
        value = self.known(value)
        if not isinstance(value, Word):
            return value
        if value.kind == "angle":
            return value.number / (1 << value.width) * math.tau
        return value.number

    def truth(self, value: Value) -> bool:
        if isinstance(value, MeasuredWord):
            return not self.has_bits(value, 0)
        if isinstance(value, Wires):
            raise Refused(f"what is tested is {describe(value)}, where a bit is needed")
        if not isinstance(number := self.number(value), int | float):
            raise Refused(f"{describe(value)} cannot be tested")
        return bool(number)

    def has_bits(self, word: MeasuredWord, number: int) -> bool:
        """Whether the word's bits are the number's lowest, asked as one test."""
        wanted: dict[int, int] = {0: 0, 1: 1}
        for place, bit in enumerate(word.bits):
            if wanted.setdefault(bit, number >> place & 1) != number >> place & 1:
                return False
        readings = tuple(wanted)[2:]
        if len(readings) == 1:
            return self._splitter.decide(Condition(readings, 1)) == wanted[readings[0]]
        value = sum(wanted[reading] << place for place, reading in enumerate(readings))
        return self._splitter.decide(Condition(readings, value))

    def convert(self, target: ScalarType, value: Value, written: bool = False) -> Value:
        """The value as one of the target type. `written` is for a cast that the file spells out."""
        kind = target.kind
        if kind == "bool":
            return self.truth(value)
        if kind in ("duration", "stretch") and isinstance(value, Duration):
            return value
        if kind in ("float", "angle") and isinstance(value, Formula):
            if (target.width or MACHINE_BITS) < 32:
                self._warn(f"a parameter is not rounded to the precision of {target}")
            return value
        if written and kind in ("int", "uint") and _has_more_bits(value, target):
            self._warn(f"{describe(value)} is wider than {target}, and is read whole, as a `uint`")
            target = ScalarType("uint")
        if isinstance(value, Word | MeasuredWord) and (same := self._same_bits(target, value)):
            return same
        value = self.known(value)
        number = self.number(value)
        if kind == "angle" and isinstance(number, int | float):
            return self._angle(target.width or MACHINE_BITS, value)
        if kind == "complex" and isinstance(number, int | float | complex):
            parts = (number, 0) if isinstance(number, int) else (number.real, number.imag)
            return complex(*(_rounded(part, target.width) for part in parts))
        if kind == "float" and isinstance(number, int | float):
            return _rounded(number, target.width)
        if kind in ("int", "uint") and isinstance(number, int | float):
            if is_angle(value):
                self._warn("an `angle` becomes an integer by its whole radians, not by its bits")
            elif number != int(number) and not written:
                self._warn(
                    f"a number loses its fraction here, to become an integer of type {target}"
                )
            return self._integer(target, int(number), written)
        if kind == "bit" and isinstance(number, int):
            width = target.width or 1
            if not -(1 << width - 1) <= number < 1 << width:
                raise Refused(f"the integer does not fit in {width} bit(s)")
            return Word.wrapped(kind, width, number)
        raise Refused(f"{describe(value)} cannot become a value of type {target}")

    def _same_bits(self, target: ScalarType, word: Word | MeasuredWord) -> Value | None:
        """The conversion of a word, if it only renames, pads or cuts its bits."""
        kind, kinds = target.kind, {target.kind, word.kind}
        if kind not in ("int", "uint", "bit", "angle") or (
            "angle" in kinds and kinds - {"angle", "bit"}
        ):
            return None
        width = target.width or {"bit": 1, "angle": MACHINE_BITS}.get(kind)
        if width is None:
            if isinstance(word, Word) or (kind, word.kind) == ("uint", "int"):
                return None
            return MeasuredWord("int" if word.kind == "int" else "uint", word.bits, sized=False)
        if "bit" in kinds and width != word.width:
            if kind == "bit" and word.kind in ("int", "uint"):
                return None
            if kind not in ("int", "uint") or width < word.width:
                raise Refused(f"{describe(word)} has another width than {kind}[{width}]; slice it")
        elif (kinds == {"angle"} and width != word.width) or (
            isinstance(word, Word) and width < word.width
        ):
            return None
        if isinstance(word, Word):
            return Word.wrapped(kind, width, word.number)
        padding = word.bits[-1] if word.kind == "int" else 0
        return word_of(kind, (*word.bits, *[padding] * (width - word.width))[:width])

    def _angle(self, width: int, value: Value) -> Word:
        if isinstance(value, Word) and value.kind == "angle":
            turns = Fraction(value.number, 1 << value.width)
        else:
            radians = self.number(value)
            assert isinstance(radians, int | float)
            turns = Fraction(as_float(radians) / math.tau)
        if not 0 <= turns < 1:
            self._warn(WRAPPED_ANGLE)
        return Word.wrapped("angle", width, round(turns * (1 << width)))

    def _integer(self, target: ScalarType, number: int, written: bool) -> Value:
        if target.width is None:
            if number < 0 and target.kind == "uint":
                self._warn("a `uint` with no width stays negative here; with one it would wrap")
            return number
        word = Word.wrapped(target.kind, target.width, number)
        if word.number != number and target.kind == "int" and not written:
            self._warn(f"{target} overflows and wraps round; another tool may do otherwise")
        return word


def is_angle(value: Value) -> bool:
    return isinstance(value, Word | MeasuredWord) and value.kind == "angle"


def _has_more_bits(value: Value, target: ScalarType) -> bool:
    if not isinstance(value, Word | MeasuredWord) or target.width is None:
        return False
    return value.kind == "bit" and value.width > target.width


def as_float(value: float) -> float:
    if abs(value) > 1e280:
        raise Refused("a number is too large")
    return float(value)


def _rounded(number: float, width: int | None) -> float:
    if width not in _IEEE:
        return as_float(number)
    try:
        packed = struct.pack(f"<{_IEEE[width]}", as_float(number))
    except OverflowError:
        raise Refused(f"a number is too large for float[{width}]") from None
    return float(struct.unpack(f"<{_IEEE[width]}", packed)[0])
