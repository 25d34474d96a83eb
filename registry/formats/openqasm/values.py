"""The values that OpenQASM's expressions have while a file is read, and their types."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from registry.errors import Refused
from registry.formats.openqasm.assumptions import Slot
from registry.model.formulas import Formula
from registry.model.timing import TimeSpan

# Python prints no longer integer.
INTEGER_BITS = 14_000
# The width of an `int`, a `uint` or an `angle` that is declared with none, where it needs one.
MACHINE_BITS = 64


class ScalarType(NamedTuple):
    kind: str
    width: int | None = None

    def __str__(self) -> str:
        return self.kind if self.width is None else f"{self.kind}[{self.width}]"


@dataclass(frozen=True, slots=True)
class Wires:
    """Qubits or bits by their numbers in the circuit. A `single` one is no register."""

    kind: Literal["qubit", "bit"]
    numbers: Sequence[int]
    single: bool = False


@dataclass(frozen=True, slots=True)
class Word:
    """An `int`, `uint`, `bit` or `angle` of a width. An angle's number counts steps of a turn."""

    kind: str
    width: int
    number: int

    @classmethod
    def wrapped(cls, kind: str, width: int, number: int) -> "Word":
        """The word that has the number's lowest bits."""
        offset = 1 << width - 1 if kind == "int" else 0
        return cls(kind, width, (number + offset) % (1 << width) - offset)

    @property
    def bits(self) -> tuple[int, ...]:
        """Least significant first."""
        return tuple(self.number >> place & 1 for place in range(self.width))


@dataclass(frozen=True, slots=True)
class MeasuredWord:
    """A word with measured bits. Each of `bits` is 0, 1, or a reading of the `BitMemory`.

    One that is not `sized` is an integer of no stated width, which has these bits.
    """

    kind: str
    bits: tuple[int, ...]
    sized: bool = True

    @property
    def width(self) -> int:
        return len(self.bits)


@dataclass(frozen=True, slots=True)
class Duration:
    spans: tuple[TimeSpan, ...]


@dataclass(frozen=True, slots=True, eq=False)
class ClassicalVariable:
    """A classical variable, or an element of an array."""

    type: ScalarType
    slot: "Slot[Value | None]"


@dataclass(frozen=True, slots=True, eq=False)
class ClassicalArray:
    """An array, or a view of some of its elements."""

    items: "tuple[ClassicalVariable | ClassicalArray, ...]"
    writable: bool = True

    @property
    def shape(self) -> tuple[int, ...]:
        first = self.items[0]
        return (len(self.items), *(first.shape if isinstance(first, ClassicalArray) else ()))

    def elements(self) -> Iterator[ClassicalVariable]:
        for item in self.items:
            yield from item.elements() if isinstance(item, ClassicalArray) else [item]


# An `int` stands for an integer of no stated width.
Value = int | float | complex | Formula | Word | MeasuredWord | Duration | Wires | ClassicalArray
Namespace = dict[str, Value | ClassicalVariable]


def word_of(kind: str, bits: Sequence[int]) -> Word | MeasuredWord:
    if any(bit not in (0, 1) for bit in bits):
        return MeasuredWord(kind, tuple(bits))
    return Word.wrapped(kind, len(bits), sum(bit << place for place, bit in enumerate(bits)))


def as_wires(name: str, value: Value | ClassicalVariable, kind: str) -> Wires:
    if not isinstance(value, Wires) or value.kind != kind:
        raise Refused(f"{name} is {describe(value)}, where a {kind} is needed")
    return value


def describe(value: Value | ClassicalVariable) -> str:
    match value:
        case Wires():
            return f"a {value.kind}" if value.single else f"a register of {value.kind}s"
        case ClassicalVariable():
            return f"a variable of type {value.type}"
        case Word() | MeasuredWord():
            return f"a value of type {value.kind}[{value.width}]"
        case Duration():
            return "a duration"
        case ClassicalArray():
            return "an array"
        case int():
            return "an integer"
        case float() | complex():
            return f"the number {value:g}"
    return "a parameter"
