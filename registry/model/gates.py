"""Gates, and the numbers and labels that they share with circuits."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal

from registry.model.identity import Identification


@dataclass(frozen=True, slots=True)
class Symbolic:
    text: str
    syntax: str | None = None


@dataclass(frozen=True, slots=True)
class Number:
    """A complex number. If it has neither `real` nor `imaginary`, its symbolic forms give it."""

    real: float | None = None
    imaginary: float | None = None
    symbolic: tuple[Symbolic, ...] = ()
    line: int = field(default=0, compare=False)

    @classmethod
    def of(cls, value: complex) -> "Number":
        value = complex(value)
        return cls(value.real if value.real or not value.imag else None, value.imag or None)

    @property
    def numeric(self) -> complex | None:
        if self.real is None and self.imaginary is None:
            return None if self.symbolic else 0j
        return complex(self.real or 0, self.imaginary or 0)


@dataclass(frozen=True, slots=True)
class Cell:
    """An entry of a gate's matrix. Rows and columns count from 1. A missing cell is zero."""

    row: int
    col: int
    value: Number


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    description: str | None = None
    default: Number | None = None
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Label:
    """The name of an input or an output."""

    qubit: int | None
    name: str
    description: str | None = None
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Image:
    address: str
    format: str | None = None
    width: str | None = None
    height: str | None = None


@dataclass(frozen=True, slots=True)
class ProprietaryData:
    """Another tool's data: the whole element, serialised in the canonical form."""

    xml: str


@dataclass(frozen=True, slots=True)
class Gate:
    """A matrix on `size` qubits, whose input 1 is the most significant bit of the index.

    If it has `controls`, the first so many inputs must all be 1 for it to act. The cells and the
    multiplier are then those of its `base`, so that it may be far too wide for a matrix.
    """

    kind: ClassVar[Literal["gate"]] = "gate"

    size: int
    cells: tuple[Cell, ...]
    multiplier: Number | None = None
    identification: Identification = field(default_factory=Identification)
    name: str | None = None
    nicknames: tuple[str, ...] = ()
    description: str | None = None
    inputs: tuple[Label, ...] = ()
    outputs: tuple[Label, ...] = ()
    parameters: tuple[Parameter, ...] = ()
    images: tuple[Image, ...] = ()
    data: tuple[ProprietaryData, ...] = ()
    line: int = field(default=0, compare=False)
    controls: int = 0

    @property
    def base(self) -> "Gate":
        """The gate on the inputs that follow the controls."""
        return self.with_controls(0) if self.controls else self

    def with_controls(self, count: int) -> "Gate":
        """Its base under so many controls, without labels."""
        size = self.size - self.controls + count
        return replace(self, size=size, controls=count, inputs=(), outputs=())
