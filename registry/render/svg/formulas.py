"""Numbers and expressions as a textbook prints them."""

import cmath
import math
from contextlib import suppress
from fractions import Fraction

from registry.errors import RegistryError
from registry.model.printer import Precedence, Printer, pi_fraction
from registry.model.symbolic import Call, Constant, Expression, Literal, Variable, parse, plain_name
from registry.render.svg.lettering import Run, Text, legible, plain

_MAX_TYPESET = 160
# Files are often written to six digits.
_CLOSE = 1e-6
_I = Run("i", italic=True)
_GREEK = {plain_name(letter): letter for letter in "αβγδεζηθικλμνξπρστυφχψω"}


def variable(name: str) -> Text:
    return (Run(_GREEK.get(name) or legible(name, 16), italic=True),)


def formula(text: str, parameters: tuple[str, ...] = ()) -> Text:
    """An expression, typeset. Text that cannot be read as one is shown as it was written."""
    if len(text) <= _MAX_TYPESET:
        with suppress(RegistryError):
            match parse(text, parameters):
                case Literal(value):
                    return angle(value)
                case Call("neg", (Literal(value),)):
                    return angle(-value)
                case expression:
                    return _Typesetter().print(expression)
    return plain(text, 40)


def angle(radians: float) -> Text:
    fraction = pi_fraction(radians) or pi_fraction(radians, _CLOSE, most=31)
    return _pi_times(*fraction, ()) if fraction else (Run(_decimal(radians)),)


def _pi_times(numerator: int, denominator: int, factor: Text) -> Text:
    times = {1: "", -1: "−"}.get(numerator, _decimal(numerator))
    over = f"/{denominator}" if denominator > 1 else ""
    runs = (Run(times), *factor, Run("π", italic=True), Run(over))
    return tuple(run for run in runs if run.text)


def _decimal(value: float, digits: int = 4) -> str:
    whole = abs(value) < 1e9 and value == int(value)
    return (str(int(value)) if whole else f"{value:.{digits}g}").replace("-", "−")


def number(value: complex) -> Text:
    """In closed form where there is a familiar one, such as 1/√2 or e^(iπ/4)."""
    if not cmath.isfinite(value) or max(abs(value.real), abs(value.imag)) > 1e9:
        return plain(f"{value:.4g}")
    noise = abs(value) * 1e-12
    if abs(value.imag) <= noise:
        return _signed(value.real, None)
    if abs(value.real) <= noise:
        return _signed(value.imag, _I)
    turns = cmath.phase(value) / math.pi
    ratio = Fraction(turns).limit_denominator(64)
    if ratio.denominator > 2 and max(abs(abs(value) - 1), abs(ratio - turns)) < _CLOSE:
        return Run("e", italic=True), *_raised(_pi_times(*ratio.as_integer_ratio(), (_I,)))
    sign = Run(" + " if value.imag > 0 else " − ")
    return *_signed(value.real, None), sign, *_signed(abs(value.imag), _I)


def _signed(value: float, unit: Run | None) -> Text:
    top, bottom = _closed_form(abs(value))
    top = "" if unit and top == "1" else top
    top = f"−{top}" if value < 0 else top
    return tuple(run for run in (Run(top), unit, Run(bottom)) if run and run.text)


def _closed_form(size: float) -> tuple[str, str]:
    square = Fraction(size * size).limit_denominator(64)
    if not 0 < square.numerator <= 64 or abs(math.sqrt(square) - size) > _CLOSE:
        return _decimal(size, 6), ""
    top, bottom = (
        str(math.isqrt(part)) if math.isqrt(part) ** 2 == part else f"√{part}"
        for part in square.as_integer_ratio()
    )
    return top, "" if bottom == "1" else f"/{bottom}"


def _raised(text: Text) -> Text:
    return tuple(run._replace(level=1) for run in text)


class _Typesetter(Printer[Text]):
    def joined(self, *pieces: Text | str) -> Text:
        texts = ((Run(p.replace("-", "−")),) if isinstance(p, str) else p for p in pieces)
        return tuple(run for text in texts for run in text)

    def leaf(self, leaf: Literal | Constant | Variable, is_factor: bool) -> tuple[Text, int]:
        text = (Run(_decimal(leaf.value)),) if isinstance(leaf, Literal) else variable(leaf.name)
        return text, Precedence.ATOM

    def call(self, function: str, *operands: Expression) -> tuple[Text, int]:
        if function == "sqrt":
            return self.joined("√", self.print(operands[0], Precedence.ATOM)), Precedence.POWER
        if function == "^":
            base, power = self.print(operands[0], Precedence.ATOM), self.print(operands[1])
            if any(run.level for run in power):
                return self.joined(base, "^", "(", power, ")"), Precedence.POWER
            return (*base, *_raised(power)), Precedence.POWER
        if function == "*":
            return self._product(*operands), Precedence.PRODUCT
        return super().call(function, *operands)

    def _product(self, left: Expression, right: Expression) -> Text:
        """With a dot only where the factors would run together without one."""
        is_quotient = isinstance(left, Call) and left.function == "/"
        first = self.print(left, Precedence.POWER if is_quotient else Precedence.PRODUCT)
        second = self.print(right, Precedence.POWER)
        start, end = second[0].text, first[-1]
        if start[0].isdigit() or (end.italic and len(end.text) > 1) or Run("√") in first:
            return *first, Run("·"), *second
        return (*first, Run("\u2009"), *second) if len(start) > 1 else (*first, *second)
