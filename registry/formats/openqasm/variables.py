"""The names of a program, and the giving of values to its variables, arrays and bits."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from lark import Token

from registry.builder.budget import Budget
from registry.errors import Refused
from registry.formats.openqasm.evaluation import BitSlice, Evaluator, Place
from registry.formats.openqasm.parser import Node
from registry.formats.openqasm.values import (
    ClassicalArray,
    ClassicalVariable,
    Namespace,
    ScalarType,
    Value,
    Wires,
    describe,
    word_of,
)
from registry.model.formulas import Formula, size_of
from registry.model.symbolic import MAX_TOKENS
from registry.settings import NESTING

_MOST_DIMENSIONS = 7


class Variables:
    """Declares and sets what `values` reads. `forget` is called when a name may mean another."""

    def __init__(
        self,
        values: Evaluator,
        budget: Budget,
        forget: Callable[[], None],
        warn: Callable[[str], None],
    ) -> None:
        self._warn = warn
        # The part of the top level that a gate's body can see.
        self.classical: Namespace = {}
        self.depth = 0
        self._values, self._splitter, self._casts = values, values.splitter, values.casts
        self._spend, self._forget, self._deepest = budget.spend, forget, NESTING.value

    @contextmanager
    def inside(self, scope: Namespace, outer: Namespace | None = None) -> Iterator[None]:
        """A block with its own names. Given `outer`, it sees no others but those."""
        if self.depth >= self._deepest:
            NESTING.check(self.depth + 1, "blocks and calls nest too deeply")
        scopes = self._values.scopes
        self._values.scopes = [*scopes, scope] if outer is None else [outer, scope]
        self.depth += 1
        self._forget()
        try:
            yield
        finally:
            self._values.scopes = scopes
            self.depth -= 1
            self._forget()

    def declare(self, name: Token, value: Value | ClassicalVariable) -> None:
        if name in self._values.scopes[-1]:
            raise Refused(f"{name[:80]} is declared twice")
        if name in ("pi", "π"):
            raise Refused(f"{name} is a constant, and cannot be declared")
        self._values.scopes[-1][name.value] = value
        if not self.depth and not isinstance(value, Wires | Formula):
            self.classical[name.value] = value
        self._forget()

    def new(self, kind: ScalarType, value: Value | None = None) -> ClassicalVariable:
        """A variable. With no value, bits start at 0 and any other has none yet."""
        if kind.kind == "bit":
            kind = ScalarType("bit", kind.width or 1)
        if value is None and kind.kind == "bit":
            value = 0
        content = None if value is None else self.converted(kind, value)
        return ClassicalVariable(kind, self._splitter.slot(content))

    def new_array(self, node: Node) -> ClassicalArray:
        kind, shape = self._values.type(node.children[1]), self.shape(node)
        self._spend(math.prod(shape) * len(shape))

        def made(sizes: Sequence[int]) -> ClassicalArray:
            rest = sizes[1:]
            return ClassicalArray(
                tuple(made(rest) if rest else self.new(kind) for _ in range(sizes[0]))
            )

        return made(shape)

    def shape(self, array_type: Node) -> tuple[int, ...]:
        sizes = array_type.children[2]
        if sizes.data == "rank":
            raise Refused("only a subroutine's parameter may leave its sizes to `#dim`")
        shape = tuple(self._values.integer(size, "a size") for size in sizes.children)
        if not 0 < len(shape) <= _MOST_DIMENSIONS or min(shape) < 1:
            raise Refused(f"an array needs from 1 to {_MOST_DIMENSIONS} sizes, each of 1 or more")
        return shape

    def converted(self, kind: ScalarType, value: Value) -> Value:
        if isinstance(value, Formula) and size_of(value, MAX_TOKENS // 3) > MAX_TOKENS // 3:
            raise Refused(f"an expression has more than {MAX_TOKENS // 3} parts")
        return self._casts.convert(kind, value)

    def contents(self, node: Node, shape: Sequence[int]) -> list[Value]:
        """The elements, in order, of what is assigned to an array of this shape."""
        if node.data == "members":
            members = node.children[1:]
            _check_shape((len(members),), shape[:1])
            return [value for member in members for value in self.contents(member, shape[1:])]
        if not shape:
            return [self._values.value(node)]
        items: list[ClassicalVariable | ClassicalArray] = []
        for part in node.children if node.data == "concatenation" else [node]:
            array = None if part.data == "measurement" else self._values.value(part)
            if not isinstance(array, ClassicalArray):
                raise Refused("an array needs another array, or its elements in braces")
            _check_shape(array.shape[1:], shape[1:])
            self._spend(math.prod(array.shape))
            items += array.items
        _check_shape((len(items),), shape[:1])
        elements = ClassicalArray(tuple(items)).elements()
        return [self._values.load(element, "an element of the array") for element in elements]

    def fill(self, array: ClassicalArray, node: Node) -> None:
        if not array.writable:
            raise Refused("this array is constant or `readonly`, and cannot be changed")
        pairs = zip(array.elements(), self.contents(node, array.shape), strict=True)
        converted = [(element, self.converted(element.type, value)) for element, value in pairs]
        self._spend(len(converted) // 2)
        for element, value in converted:
            self._write(element, value)

    def type_of(self, name: str, place: Place) -> ScalarType:
        """The type of what can be assigned to."""
        if isinstance(place, ClassicalVariable):
            return place.type
        if isinstance(place, Wires) and place.kind == "bit":
            return ScalarType("bit", len(place.numbers))
        if isinstance(place, BitSlice):
            self.type_of(name, place.whole)
            return ScalarType("bit", len(place.places))
        if isinstance(place, Wires):
            raise Refused(f"{name} is {describe(place)}, where a bit is needed")
        raise Refused(f"{name} is constant or `readonly`, and cannot be changed")

    def store(self, name: str, place: Place, value: Value) -> None:
        value = self.converted(self.type_of(name, place), value)
        if isinstance(place, Wires):
            for bit, content in zip(place.numbers, self._values.bits_of(value), strict=False):
                self._splitter.write(self._values.bits[bit], content)
        elif isinstance(place, BitSlice):
            assert isinstance(place.whole, ClassicalVariable)
            self._write(place.whole, self._with_bits(place.whole, place.places, value))
        else:
            assert isinstance(place, ClassicalVariable)
            self._write(place, value)

    def _with_bits(self, variable: ClassicalVariable, places: Sequence[int], new: Value) -> Value:
        kind = variable.type
        if kind.kind not in ("int", "uint", "bit", "angle"):
            raise Refused(f"a variable of type {kind} has no bits to set")
        if self._splitter.read(variable.slot) is None:
            self._warn("bits are set in a variable that has no value yet; its others start at 0")
            old = self.converted(kind, 0)
        else:
            old = self._values.load(variable)
        bits = list(self._values.bits_of(old))
        for place, bit in zip(places, self._values.bits_of(new), strict=True):
            bits[place] = bit
        return self.converted(kind, word_of(kind.kind, bits))

    def _write(self, variable: ClassicalVariable, value: Value) -> None:
        slot = variable.slot
        if slot.used_by_gate or (self._splitter.in_gate and not slot.depth):
            raise Refused("a gate uses this variable, so it cannot change; declare it `const`")
        self._splitter.write(slot, value)


def _check_shape(given: Sequence[int], wanted: Sequence[int]) -> None:
    if tuple(given) != tuple(wanted):
        first, second = (" by ".join(map(str, shape)) or "1" for shape in (given, wanted))
        raise Refused(f"{first} element(s) are given, where the array has {second}")
