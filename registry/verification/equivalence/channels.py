"""Channels: the one form in which items are compared, as gates between inputs and outputs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from registry.errors import Refused
from registry.model.circuits import Equivalence
from registry.model.linked import Linked
from registry.model.matrices import TOLERANCE, Matrix
from registry.model.schedule import Apply, BoundGate, MeasureQubit, QubitBarrier, Schedule, SetQubit
from registry.settings import DENSE_QUBITS, QUBITS
from registry.simulation import evolve
from registry.simulation.plan import qubits_of
from registry.simulation.reversible import Bit, propagate
from registry.verification.arguments import ArgumentValues, schedule_of
from registry.verification.proofs.classical import as_reversible
from registry.verification.rounding import made_exact

_NOT = BoundGate(np.array([[0, 1], [1, 0]], np.complex128))
_MAX_TOLERANCE = 2e-4


class DynamicCircuit(Refused):
    """An item measures before its end, or branches, and so has no channel."""


@dataclass(frozen=True)
class Channel:
    """An item as gates on wires. The first `size` are outputs; the rest are discarded ancillas.

    `inputs` has the wire of each input, or None for one that is overwritten unread. Other wires
    start at 0. `readout` has the output that each bit of an outcome measures.
    """

    name: str
    size: int
    width: int
    inputs: tuple[int | None, ...]
    gates: tuple[Apply, ...]
    readout: tuple[int | None, ...] = ()
    rounding: float = 0
    measures: bool = False

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.size, self.width, 0, self.gates)

    @property
    def wires(self) -> list[int]:
        return [wire for wire in self.inputs if wire is not None]

    @property
    def is_unitary(self) -> bool:
        return self.inputs == tuple(range(self.width))

    def with_inputs(self, ignored: Collection[int] = ()) -> "Channel":
        """The same, with a discarded wire for each overwritten input that is not `ignored`."""
        spare = count(self.width)
        inputs = tuple(
            next(spare) if wire is None and position not in ignored else wire
            for position, wire in enumerate(self.inputs)
        )
        return replace(self, inputs=inputs, width=next(spare))

    def input_bits(self, bits: str) -> str:
        """The bits of all inputs, given those of `wires`. An unread input is 0."""
        values = iter(bits)
        return "".join("0" if wire is None else next(values) for wire in self.inputs)

    def reversible(self, phases: bool) -> "Channel | None":
        schedule = as_reversible(self.schedule, phases)
        if schedule is None:
            return None
        return replace(self, gates=tuple(s for s in schedule.instructions if isinstance(s, Apply)))

    def propagated(self, values: Sequence[Bit], zero: Bit, one: Bit) -> list[Bit]:
        start = [zero] * self.width
        for wire, value in zip(self.wires, values, strict=True):
            start[wire] = value
        return propagate(self.schedule, start, zero, one)

    def evolved(self, columns: Matrix) -> Matrix:
        """What 2^n input states become, indexed by output, by discarded wires, and by state."""
        width = self.width + columns.shape[1].bit_length() - 1
        DENSE_QUBITS.check(width, f"the comparison needs a state of {width:,} qubits")
        start = columns
        if not self.is_unitary:
            rows = [0]
            for wire in self.wires:
                rows = [row | bit for row in rows for bit in (0, 1 << self.width - 1 - wire)]
            start = np.zeros((1 << self.width, columns.shape[1]), np.complex128)
            start[rows] = columns
        end = evolve(replace(self.schedule, width=width), start.ravel())
        return end.reshape(1 << self.size, -1, columns.shape[1])


def tolerance_of(left: Channel, right: Channel) -> float:
    """How far apart two output states may be and still count as the same."""
    return min(TOLERANCE + left.rounding + right.rounding, _MAX_TOLERANCE)


def channel_of(linked: Linked, arguments: ArgumentValues = ()) -> Channel:
    """An item's channel. An equivalence is seen through its maps, as the gate it stands for."""
    schedule, rounding = made_exact(schedule_of(linked, arguments))
    own, steps = list(range(schedule.size)), schedule.instructions
    if isinstance(item := linked.item, Equivalence):
        own = [qubit - 1 for qubit in item.wiring]
        steps = (*(SetQubit(qubit - 1, value) for qubit, value in item.fixed.items()), *steps)
    # Setting a qubit that is in use moves it to a new wire, and leaves the old one behind.
    wire_of, width = list(range(schedule.width)), schedule.width
    gates: list[Apply] = []
    touched: set[int] = set()
    overwritten: set[int] = set()
    measured: set[int] = set()
    sources: dict[int, int] = {}
    for step in steps:
        if isinstance(step, QubitBarrier):
            continue
        if step.conditions:
            raise DynamicCircuit(f"{linked.id} has operations that depend on a measurement")
        if isinstance(step, MeasureQubit):
            measured.add(step.qubit)
            sources[step.bit] = step.qubit
            continue
        qubits = qubits_of(step)
        if not measured.isdisjoint(qubits):
            raise DynamicCircuit(f"{linked.id} acts on a qubit after measuring it")
        if isinstance(step, SetQubit):
            if wire_of[step.qubit] in touched:
                wire_of[step.qubit], width = width, width + 1
            overwritten.add(wire_of[step.qubit])
            if not step.value:
                continue
            step = Apply(_NOT, qubits)
        if width > schedule.width:
            step = Apply(step.gate, tuple(wire_of[qubit] for qubit in qubits))
        touched.update(step.qubits)
        gates.append(step)
    QUBITS.check(width, f"with a wire for each reset, {linked.id} has {width:,} qubits")
    position = {qubit: index for index, qubit in enumerate(own)}
    if not measured <= position.keys():
        raise DynamicCircuit(f"{linked.id} measures an ancilla")
    outputs = [wire_of[qubit] for qubit in own]
    order = dict.fromkeys((*outputs, *range(width)))
    number = {wire: index for index, wire in enumerate(order)}
    if outputs != list(range(len(own))):
        gates = [Apply(step.gate, tuple(number[wire] for wire in step.qubits)) for step in gates]
    inputs = tuple(None if qubit in overwritten else number[qubit] for qubit in own)
    readout: tuple[int | None, ...] = tuple(range(len(own)))
    if sources and schedule.outcome is not None:
        readout = tuple(position.get(sources.get(bit, -1)) for bit in schedule.outcome)
    return Channel(
        linked.id, len(own), width, inputs, tuple(gates), readout, rounding, bool(measured)
    )
