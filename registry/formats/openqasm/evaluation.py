"""The values of OpenQASM expressions, worked out while the file is read."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from lark import Token

from registry.builder.budget import WIRES_PER_OPERATION, Budget
from registry.builder.faults import UnknownName
from registry.errors import Refused
from registry.formats.openqasm.arithmetic import Arithmetic
from registry.formats.openqasm.assumptions import CaseSplitter, Slot
from registry.formats.openqasm.parser import Node
from registry.formats.openqasm.values import (
    INTEGER_BITS,
    MACHINE_BITS,
    ClassicalArray,
    ClassicalVariable,
    Duration,
    MeasuredWord,
    Namespace,
    ScalarType,
    Value,
    Wires,
    Word,
    as_wires,
    describe,
    word_of,
)
from registry.model.formulas import Formula
from registry.model.names import take_name
from registry.model.symbolic import MAX_TOKENS
from registry.model.timing import TimeSpan
from registry.settings import QUBITS

CONSTANTS: Namespace = {
    **dict.fromkeys(("pi", "π"), math.pi),
    **dict.fromkeys(("tau", "τ"), math.tau),
    **dict.fromkeys(("euler", "ℇ"), math.e),
    "true": True,
    "false": False,
}
_UNIT = re.compile(r"(.*[0-9_.])[ \t]*([nuµμm]?s|dt|im)")


class BitSlice(NamedTuple):
    """Some of the bits of an integer, an angle or a local `bit` variable."""

    whole: Value | ClassicalVariable
    places: Sequence[int]


# What a name, with or without indices, stands for.
Place = Value | ClassicalVariable | BitSlice


class Evaluator:
    """Evaluates expressions over the names in `scopes`. `physical` gives a qubit such as $0."""

    def __init__(
        self,
        version: int,
        physical: Callable[[int], Wires],
        budget: Budget,
        warn: Callable[[str], None],
    ) -> None:
        self.scopes: list[Namespace] = [{}]
        # Each is given its name as it stands in the call, and the arguments.
        self.subroutines: dict[str, Callable[[Token, list[Node]], Value | None]] = {}
        # What each declared bit stands for.
        self.bits: dict[int, Slot[int]] = {}
        self.splitter = CaseSplitter(budget)
        self.arithmetic = Arithmetic(version, self.splitter, warn)
        self.casts = self.arithmetic.casts
        self._version, self._physical, self._warn = version, physical, warn
        self._spend = budget.spend
        self._stretches: dict[str, int] = {}
        self._block_lengths: dict[Node, Duration] = {}

    @property
    def truncations(self) -> int:
        """The integer divisions so far that dropped a remainder."""
        return self.arithmetic.truncations

    def value(self, node: Node) -> Value:
        self._charge(node)
        return self._value(node)

    def place(self, node: Node) -> Place:
        self._charge(node)
        return self._place(node)

    def integer(self, node: Node, what: str) -> int:
        value = self.value(node)
        if not isinstance(number := self.casts.number(value), int):
            raise Refused(f"{what} must be an integer, not {describe(value)}")
        return int(number)

    def real(self, node: Node) -> float | Formula:
        return self.arithmetic.real(self.value(node))

    def truth(self, node: Node) -> bool:
        return self.casts.truth(self.value(node))

    def wires(self, node: Node, kind: str) -> Wires:
        place = self.place(node)
        return as_wires(
            root(node), self.load(place) if isinstance(place, BitSlice) else place, kind
        )

    def type(self, node: Node) -> ScalarType:
        if node.data == "array_type":
            raise Refused("an array cannot stand here")
        keyword, size = node.children
        if size is None:
            return ScalarType(keyword.value)
        if node.data == "complex_type":
            return ScalarType("complex", self.type(size).width)
        width = self.integer(size, "a width")
        if not 0 < width <= INTEGER_BITS:
            raise Refused(f"a width must be from 1 to {INTEGER_BITS}")
        return ScalarType(keyword.value, width)

    def stretch(self, name: str) -> Duration:
        """A new time that only a compiler can work out."""
        return Duration((TimeSpan(1.0, take_name(name[:80], "_", self._stretches), True),))

    def integers(self, node: Node, length: int | None = None) -> Sequence[int]:
        """The members of a set, or of a range with its end. A slice of `length` may be open."""
        if node.data == "set":
            return [self.integer(part, "a member of a set") for part in node.children[1].children]
        start, *between, end = (
            None if part is None else self.integer(part, "a bound") for part in node.children
        )
        step = 1 if not between or between[0] is None else between[0]
        if step == 0:
            raise Refused("a range cannot have a step of 0")
        if length is not None:
            first, last = (0, length - 1) if step > 0 else (length - 1, 0)
            if min(start or 0, end or 0) < -length:
                raise Refused(f"the slice reaches back before the first of {length} elements")
            start = first if start is None else (start % length if start < 0 else start)
            end = last if end is None else (end % length if end < 0 else end)
        if start is None or end is None:
            raise Refused("the range of a loop needs a start and an end")
        if max(abs(start), abs(end)) >> 60:
            raise Refused("a bound is too large: it must be below 2**60")
        return range(start, end + (1 if step > 0 else -1), step)

    def named(self, name: str) -> Value | ClassicalVariable:
        if name[0] == "$":
            return self._physical(int(name[1:]))
        for scope in reversed(self.scopes):
            if name in scope:
                return scope[name]
        if name in CONSTANTS:
            return CONSTANTS[name]
        known = [known for scope in self.scopes for known in scope]
        listed = ", ".join(known[:12]) + (" and more" if known[12:] else "")
        advice = f"; here there is {listed}" if known else ""
        raise UnknownName(f"{name[:80]} is not declared{advice}")

    def element(self, name: str, register: Value | ClassicalVariable, index: int) -> Wires:
        if not isinstance(register, Wires) or register.single:
            raise Refused(f"{name} is {describe(register)}, and cannot be indexed")
        place = self._position(name, index, len(register.numbers), register.kind)
        return Wires(register.kind, (register.numbers[place],), True)

    def joined(self, nodes: Sequence[Node]) -> Wires:
        first = self.place(nodes[0])
        if not isinstance(first, Wires):
            what = describe(self.load(first) if isinstance(first, BitSlice) else first)
            raise Refused(f"`let` names qubits or bits of the top level, not {what}")
        numbers = list(first.numbers)
        for node in nodes[1:]:
            numbers += self.wires(node, first.kind).numbers
            QUBITS.check(len(numbers), f"the alias has {len(numbers):,} {first.kind}s or more")
        self._spend(len(numbers) // 8)
        if len(set(numbers)) < len(numbers):
            raise Refused(f"the alias holds a {first.kind} twice")
        return Wires(first.kind, numbers, first.single and len(nodes) == 1)

    def load(self, place: Place, name: str = "the variable") -> Value:
        """What a place holds in the case that is being read."""
        if isinstance(place, ClassicalVariable):
            value = self.splitter.read(place.slot)
            if value is None:
                raise Refused(f"{name} is used before it is given a value")
            if self.splitter.in_gate and not place.slot.depth:
                place.slot.used_by_gate = True
                if isinstance(value, Formula):
                    raise Refused(f"a gate cannot use {name}, which depends on an `input`")
            if isinstance(value, Word | MeasuredWord):
                self._spend(value.width // (4 * WIRES_PER_OPERATION))
            return value
        if isinstance(place, BitSlice):
            bits = self.bits_of(self.load(place.whole, name))
            return word_of("bit", [bits[index] for index in place.places])
        if isinstance(place, Wires) and place.kind == "bit":
            self._spend(len(place.numbers) // (4 * WIRES_PER_OPERATION))
            read, slots = self.splitter.read, self.bits
            return (
                word_of("bit", [read(slots[bit]) for bit in place.numbers]) if place.numbers else 0
            )
        return place

    def bits_of(self, value: Value) -> tuple[int, ...]:
        """The bits of a word or an integer, least significant first."""
        if isinstance(value, MeasuredWord) and not value.sized:
            padding = value.bits[-1] if value.kind == "int" else 0
            return value.bits + (padding,) * (MACHINE_BITS - value.width)
        if isinstance(value, int):
            value = Word("int", max(MACHINE_BITS, value.bit_length() + 1), value)
        if not isinstance(value, Word | MeasuredWord):
            raise Refused(f"{describe(value)} has no bits to index")
        self._spend(value.width // (4 * WIRES_PER_OPERATION))
        return value.bits

    def _charge(self, node: Node) -> None:
        if node.size > MAX_TOKENS // 3:
            raise Refused(f"an expression has more than {MAX_TOKENS // 3} parts")
        if node.size > 8:
            self._spend(node.size // 8)

    def _value(self, node: Node) -> Value:
        parts = node.children
        match node.data:
            case "name" | "physical" | "index":
                return self.load(self._place(node), root(node))
            case "number":
                return _literal(parts[0].value)
            case "binary":
                return self._binary(*parts)
            case "unary":
                return self.arithmetic.unary(parts[0].value, self._value(parts[1]))
            case "function":
                return self._function(node)
            case "cast":
                return self.casts.convert(self.type(parts[0]), self._value(parts[1]), written=True)
            case "duration_of":
                self._warn("only a device knows a `durationof`, so it is kept as a `stretch`")
                if node not in self._block_lengths:
                    self._block_lengths[node] = self.stretch("length")
                return self._block_lengths[node]
            case _:
                digits = parts[0][1:-1].replace("_", "")
                return Word("bit", len(digits), int(_number(f"0b{digits}")))

    def _binary(self, first: Node, token: Token, second: Node) -> Value:
        left, mark = self._value(first), token.value
        if mark in ("&&", "||"):
            truth = self.casts.truth(left)
            return truth if truth == (mark == "||") else self.casts.truth(self._value(second))
        right = self._value(second)
        if token.type == "POWER" and mark == "^":
            mark = "^" if any(isinstance(v, Word | MeasuredWord) for v in (left, right)) else "**"
        return self.arithmetic.binary(mark, left, right)

    def _function(self, node: Node) -> Value:
        name, arguments = node.children[0].value, node.children[1].children
        if name not in self.subroutines:
            return self.arithmetic.function(name, [self._value(part) for part in arguments])
        value = self.subroutines[name](node.children[0], arguments)
        if value is None:
            raise Refused(f"{name[:80]} returns no value")
        return value

    def _place(self, node: Node) -> Place:
        if node.data in ("name", "physical"):
            return self.named(node.children[0].value)
        if node.data != "index":
            return self._value(node)
        name, whole = root(node), self._place(node.children[0])
        selectors = node.children[1:]
        if isinstance(whole, ClassicalArray):
            return self._part(name, whole, selectors)
        if len(selectors) > 1:
            raise Refused(f"{name} takes one index; several are written in braces, as [{{0, 2}}]")
        if isinstance(whole, Wires):
            if whole.single:
                raise Refused(f"{name} is {describe(whole)}, and cannot be indexed")
            places = self._positions(name, selectors[0], len(whole.numbers), whole.kind, True)
            single = selectors[0].data not in ("range", "set")
            return Wires(whole.kind, [whole.numbers[place] for place in places], single)
        if isinstance(whole, BitSlice):
            places = self._positions(name, selectors[0], len(whole.places), "bit")
            return BitSlice(whole.whole, [whole.places[place] for place in places])
        width = whole.type.width if isinstance(whole, ClassicalVariable) else None
        width = width or len(self.bits_of(self.load(whole, name)))
        return BitSlice(whole, self._positions(name, selectors[0], width, "bit"))

    def _part(self, name: str, whole: ClassicalArray, selectors: Sequence[Node]) -> Place:
        shape = whole.shape
        if len(selectors) > len(shape):
            raise Refused(f"{name} has {len(shape)} dimension(s), not {len(selectors)}")
        chosen = [
            (self._positions(name, node, size, "element"), node.data in ("range", "set"))
            for node, size in zip(selectors, shape, strict=False)
        ]
        self._spend(math.prod(len(places) for places, _ in chosen) // 2)
        part = _selected(whole, chosen, whole.writable)
        if isinstance(part, ClassicalVariable) and not whole.writable:
            return self.load(part, name)
        return part

    def _positions(
        self, name: str, selector: Node, size: int, what: str, may_be_empty: bool = False
    ) -> list[int]:
        if selector.data not in ("range", "set"):
            return [self._position(name, self.integer(selector, "an index"), size, what)]
        places = [self._position(name, i, size, what) for i in self.integers(selector, size)]
        self._spend(len(places) // 2)
        if not places and not may_be_empty:
            raise Refused(f"this slice of {name} is empty")
        if not places:
            self._warn(f"a slice of {what}s is empty, so nothing is done to it")
        return places

    def _position(self, name: str, index: int, size: int, what: str) -> int:
        if not (-size if self._version == 3 else 0) <= index < size:
            shown = index if abs(index) < 1 << 64 else "..."
            raise Refused(f"{name}[{shown}] is out of range; {name} has {size} {what}(s)")
        return index % size


def root(node: Node) -> str:
    """The name that an operand starts with, for messages."""
    while node.data == "index":
        node = node.children[0]
    return str(node.children[0])[:80] if node.data in ("name", "physical") else "the value"


def _selected(
    whole: ClassicalVariable | ClassicalArray, chosen: list[tuple[list[int], bool]], writable: bool
) -> ClassicalVariable | ClassicalArray:
    if isinstance(whole, ClassicalVariable):
        return whole
    if not chosen:
        return ClassicalArray(whole.items, writable)
    places, is_slice = chosen[0]
    parts = tuple(_selected(whole.items[place], chosen[1:], writable) for place in places)
    return ClassicalArray(parts, writable) if is_slice else parts[0]


def _literal(text: str) -> Value:
    if text[-1] not in "stm" or not (match := _UNIT.fullmatch(text)):
        return _number(text)
    amount = _number(match[1])
    if amount > 1e280:
        raise Refused(f"{text[:40]} is too large")
    if match[2] == "im":
        return complex(0, amount)
    return Duration((TimeSpan(float(amount), re.sub("[µμ]", "u", match[2])),))


def _number(text: str) -> int | float:
    digits = text.replace("_", "")
    try:
        if digits.isdigit() or digits[1:2].lower() in ("x", "o", "b"):
            value = int(digits, 10 if digits.isdigit() else 0)
            if value.bit_length() <= INTEGER_BITS:
                return value
        elif math.isfinite(float(digits)):
            return float(digits)
    except ValueError:
        pass
    raise Refused(f"{text[:40]} is not a number, or is too large")
