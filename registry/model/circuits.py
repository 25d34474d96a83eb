"""Circuits and gate equivalences. Qubits, inputs and classical bits count from 1."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar, Literal

from registry.model.gates import Label, Parameter, ProprietaryData
from registry.model.identity import Identification, Reference, builtin_gate
from registry.model.timing import Timing


@dataclass(frozen=True, slots=True)
class Map:
    """Feeds a qubit to an input. `value` sets it first; with no qubit it is a fresh ancilla."""

    input: int
    qubit: int | None = None
    value: bool | None = None


@dataclass(frozen=True, slots=True)
class Measurement:
    """Measures each mapped qubit. `bits`, if given, receive the results in order of input."""

    bits: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Reset:
    """Sets its one qubit to 0."""


@dataclass(frozen=True, slots=True)
class Barrier:
    """Does nothing, and asks compilers to move nothing across it."""

    timing: Timing | None = None


Action = Reference | Measurement | Reset | Barrier


@dataclass(frozen=True, slots=True)
class Condition:
    """Holds when `bits`, least significant first, spell `value` (or do not, if negated)."""

    bits: tuple[int, ...]
    value: int
    negated: bool = False


@dataclass(frozen=True, slots=True)
class BitRegister:
    """Classical bits. A circuit's bits are numbered on through its registers in order.

    A `scratch` register only steers operations, and is no part of the outcome.
    """

    name: str
    size: int
    scratch: bool = False


@dataclass(frozen=True, slots=True)
class Operation:
    """An action on qubits, if all `conditions` hold. `arguments` may use the parameters."""

    action: Action
    maps: tuple[Map, ...]
    reverse: bool = False
    arguments: tuple[str, ...] = ()
    conditions: tuple[Condition, ...] = ()
    data: tuple[ProprietaryData, ...] = ()
    line: int = field(default=0, compare=False)
    # Kept apart from the maps, so that a large circuit can share its few distinct ones.
    map_lines: tuple[int, ...] = field(default=(), compare=False)

    @property
    def qubits(self) -> tuple[int, ...]:
        """The circuit's qubits that it acts on, in order of input."""
        ordered = sorted(self.maps, key=lambda mapping: mapping.input)
        return tuple(mapping.qubit for mapping in ordered if mapping.qubit is not None)

    def line_of_map(self, position: int) -> int:
        return self.map_lines[position] if position < len(self.map_lines) else self.line


@dataclass(frozen=True, slots=True)
class Step:
    operations: tuple[Operation, ...]
    description: str | None = None
    data: tuple[ProprietaryData, ...] = ()


ClaimKind = Literal["function", "table", "distribution", "equivalence"]


@dataclass(frozen=True, slots=True)
class Claim:
    """What an author says that a circuit does. `registry.model.claims` reads the text."""

    kind: ClaimKind
    text: str
    line: int = field(default=0, compare=False)
    # The manifest or option that gave it, if the document itself did not.
    file: str = field(default="", compare=False)

    @property
    def reference(self) -> Reference | None:
        """An equivalence claim's text is the ID or REF of the other item."""
        return Reference.parse("item", self.text) if self.kind == "equivalence" else None


@dataclass(frozen=True, slots=True)
class OutsideClaim:
    """A claim about another item, of which `subject` is the exact URN."""

    subject: str
    claim: Claim

    @property
    def reference(self) -> Reference:
        return Reference.parse("item", self.subject)


@dataclass(frozen=True, slots=True)
class Layout:
    """Where each logical qubit starts and ends, in order. The circuit's other qubits start at 0."""

    start: tuple[int, ...]
    end: tuple[int, ...]
    line: int = field(default=0, compare=False)

    def is_trivial(self, size: int) -> bool:
        """Whether it leaves each qubit of a circuit in its own place, and so says nothing."""
        return self.start == self.end == tuple(range(1, size + 1))


@dataclass(frozen=True, order=True, slots=True)
class Ancilla:
    """A qubit that is declared to start at a value. That is a precondition, and not a reset."""

    qubit: int
    value: bool = False
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Circuit:
    kind: ClassVar[Literal["circuit"]] = "circuit"

    size: int
    steps: tuple[Step, ...]
    identification: Identification = field(default_factory=Identification)
    name: str | None = None
    description: str | None = None
    inputs: tuple[Label, ...] = ()
    outputs: tuple[Label, ...] = ()
    parameters: tuple[Parameter, ...] = ()
    bit_registers: tuple[BitRegister, ...] = ()
    claims: tuple[Claim, ...] = ()
    data: tuple[ProprietaryData, ...] = ()
    line: int = field(default=0, compare=False)
    layout: Layout | None = None
    ancillas: tuple[Ancilla, ...] = ()
    # The qubits that are declared to end as anything, in rising order.
    garbage: tuple[int, ...] = ()
    # If set, it is no circuit in its own right, and only carries this.
    about: OutsideClaim | None = None
    # Whether it comes from a program that no circuit can express, and must not pass for that.
    is_program_part: bool = False

    @property
    def bits(self) -> int:
        return sum(register.size for register in self.bit_registers)

    @property
    def outcome(self) -> tuple[int, ...]:
        """The bits that a run reports, counted from 0. With none, it measures the qubits."""
        scratch = (r.scratch for r in self.bit_registers for _ in range(r.size))
        return tuple(bit for bit, is_scratch in enumerate(scratch) if not is_scratch)

    def operations(self) -> Iterator[Operation]:
        for step in self.steps:
            yield from step.operations


@dataclass(frozen=True, slots=True)
class Equivalence:
    """Says that a circuit does what a gate does. It goes by its circuit's identification."""

    kind: ClassVar[Literal["equivalence"]] = "equivalence"

    gate: Reference
    circuit: Circuit
    maps: tuple[Map, ...] = ()
    model: str | None = None
    line: int = field(default=0, compare=False)

    @property
    def identification(self) -> Identification:
        return self.circuit.identification

    @property
    def name(self) -> str | None:
        return self.circuit.name

    @property
    def description(self) -> str | None:
        return self.circuit.description

    @property
    def size(self) -> int:
        return self.circuit.size

    @property
    def fixed(self) -> dict[int, bool]:
        """The circuit's qubits that start at a fixed value, and so stand for no gate input."""
        return {m.qubit or m.input: m.value for m in self.maps if m.value is not None}

    @property
    def wiring(self) -> tuple[int, ...]:
        """The circuit's qubit for each gate input. Unmapped inputs take the rest in order."""
        mapped = {m.input: m.qubit for m in self.maps if m.value is None and m.qubit is not None}
        taken = {*self.fixed, *mapped.values()}
        rest = [qubit for qubit in range(self.size, 0, -1) if qubit not in taken]
        inputs = range(1, len(mapped) + len(rest) + 1)
        return tuple(mapped.get(number) or (rest.pop() if rest else 0) for number in inputs)


@lru_cache(maxsize=1 << 16)
def _map(input_number: int, qubit: int) -> Map:
    return Map(input_number, qubit)


def on(qubits: Sequence[int]) -> tuple[Map, ...]:
    """Maps that feed these qubits to inputs 1, 2 and so on."""
    return tuple(_map(number, qubit) for number, qubit in enumerate(qubits, 1))


def pack_steps(operations: Iterable[Operation]) -> tuple[Step, ...]:
    """Group neighbouring operations that share no qubit or bit, keeping their order.

    QIS-XML has no empty circuit, so no operations at all become one identity.
    """
    steps: list[Step] = []
    current: list[Operation] = []
    busy: set[int] = set()
    for operation in operations:
        wires = {mapping.qubit for mapping in operation.maps if mapping.qubit is not None}
        wires.update(-bit for condition in operation.conditions for bit in condition.bits)
        if isinstance(operation.action, Measurement):
            wires.update(-bit for bit in operation.action.bits)
        if not busy.isdisjoint(wires):
            steps.append(Step(tuple(current)))
            current, busy = [], set()
        current.append(operation)
        busy |= wires
    return (*steps, Step(tuple(current) or (Operation(builtin_gate("I"), on([1])),)))
