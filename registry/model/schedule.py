"""An item as a flat list of instructions: what engines run and what most notations write.

Unlike the rest of the model, qubits and bits count from 0 here, because they are indices.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

from registry.model.circuits import Condition
from registry.model.linked import Linked
from registry.model.matrices import Matrix
from registry.model.timing import Timing


@dataclass(frozen=True, eq=False, slots=True)
class BoundGate:
    """A gate with its arguments and `reverse` worked in.

    All equal uses in a schedule share one object, so what is learnt about it can be cached.
    `source` is None for a gate that no document has. Messages then call it by its `purpose`.
    """

    matrix: Matrix
    source: Linked | None = None
    arguments: tuple[complex, ...] = ()
    reverse: bool = False
    purpose: str = "prepare"

    @property
    def name(self) -> str:
        return self.source.id if self.source else self.purpose


@dataclass(frozen=True, eq=False, slots=True)
class ControlledGate:
    """A gate that is too wide for a matrix: `gate` acts if the first `controls` qubits are 1."""

    controls: int
    gate: BoundGate

    @property
    def name(self) -> str:
        return self.gate.name


# What an `Apply` holds. It is a BoundGate unless a signature says otherwise, so mypy keeps a
# schedule with kept calls from reaching an engine. Before Python 3.13 only mypy knows defaults.
if TYPE_CHECKING:
    import typing_extensions

    Applied = typing_extensions.TypeVar("Applied", default=BoundGate)
else:
    Applied = TypeVar("Applied")


@dataclass(frozen=True, slots=True)
class Apply(Generic[Applied]):
    """A gate on qubits. `qubits[0]` is the most significant bit of the matrix index."""

    gate: Applied
    qubits: tuple[int, ...]
    conditions: tuple[Condition, ...] = ()


@dataclass(frozen=True, slots=True)
class MeasureQubit:
    qubit: int
    bit: int
    conditions: tuple[Condition, ...] = ()

    @property
    def qubits(self) -> tuple[int]:
        return (self.qubit,)


@dataclass(frozen=True, slots=True)
class SetQubit:
    """Measures a qubit, forgets the result, and leaves it at `value`."""

    qubit: int
    value: bool = False
    conditions: tuple[Condition, ...] = ()

    @property
    def qubits(self) -> tuple[int]:
        return (self.qubit,)


@dataclass(frozen=True, slots=True)
class QubitBarrier:
    qubits: tuple[int, ...]
    timing: Timing | None = None
    conditions: ClassVar[tuple[Condition, ...]] = ()


Instruction = Apply[Applied] | MeasureQubit | SetQubit | QubitBarrier


@dataclass(frozen=True)
class Schedule(Generic[Applied]):
    """Instructions on qubits and bits, all of which start at the value 0.

    The item's own `size` qubits come first, then ancillas up to `width`. `outcome` lists the bits
    that a run reports; if None, a run ends by measuring the item's own qubits.
    """

    size: int
    width: int
    bits: int
    instructions: tuple[Instruction[Applied], ...]
    outcome: tuple[int, ...] | None = None

    @property
    def is_unitary(self) -> bool:
        """Whether it is only gates: no measurement, reset, fixed input or condition."""
        return all(
            isinstance(step, (Apply, QubitBarrier)) and not step.conditions
            for step in self.instructions
        )

    def measured(self) -> "Schedule[Applied]":
        """The same, with the final measurement written out if it was implied."""
        if self.outcome is not None:
            return self
        final = tuple(MeasureQubit(qubit, self.bits + qubit) for qubit in range(self.size))
        return replace(
            self,
            bits=self.bits + self.size,
            instructions=self.instructions + final,
            outcome=tuple(measurement.bit for measurement in final),
        )
