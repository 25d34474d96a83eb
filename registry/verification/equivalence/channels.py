"""Channels: gates between inputs and outputs, which is the one form in which items are compared."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from registry.model.matrices import TOLERANCE, Matrix
from registry.model.schedule import Apply, BoundGate, Schedule
from registry.settings import DENSE_QUBITS
from registry.simulation import evolve
from registry.simulation.gates import per_gate
from registry.simulation.reversible import Bit, propagate
from registry.verification.proofs.classical import as_reversible

Gates = tuple[Apply, ...]


@dataclass(frozen=True)
class Channel:
    """Unitary gates on `width` wires. `inputs` has the wire of each input; others start at 0.

    The first `size` wires are the outputs. The rest are the environment, which is discarded. Its
    first `steering` wires hold measured bits that may not depend on the input.
    """

    name: str
    size: int
    width: int
    inputs: tuple[int, ...]
    gates: Gates
    steering: int = 0

    @classmethod
    def of(
        cls,
        name: str,
        inputs: Sequence[int],
        outputs: Sequence[int],
        gates: Sequence[Apply],
        steering: Sequence[int] = (),
    ) -> "Channel":
        """A channel from wires with any numbers. Wires that nothing names are left out."""
        used = (wire for step in gates for wire in step.qubits)
        order = dict.fromkeys(chain(outputs, steering, inputs, used))
        number = {wire: index for index, wire in enumerate(order)}
        if any(wire != index for wire, index in number.items()):
            gates = relabelled(gates, number)
        starts = tuple(number[wire] for wire in inputs)
        return cls(name, len(outputs), len(order), starts, tuple(gates), len(steering))

    def with_gates(self, gates: Sequence[Apply], ends: Sequence[int]) -> "Channel":
        """The same with other gates, after which what was on each wire is on its wire of `ends`."""
        steering = ends[self.size : self.size + self.steering]
        return Channel.of(self.name, self.inputs, ends[: self.size], gates, steering)

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.size, self.width, 0, self.gates)

    @property
    def has_environment(self) -> bool:
        return self.width > self.size

    @property
    def is_unitary(self) -> bool:
        return len(self.inputs) == self.size == self.width

    def inverse(self) -> "Channel":
        """The inverse of a unitary channel."""
        return Channel.of(self.name, range(self.size), self.inputs, inverted(self.gates))

    def reversible(self, phases: bool, most: float = TOLERANCE) -> "tuple[Channel, float] | None":
        """The same with permutation gates only, and how far that is from it."""
        found = as_reversible(self.schedule, phases, most)
        if found is None:
            return None
        gates = tuple(step for step in found.schedule.instructions if isinstance(step, Apply))
        return replace(self, gates=gates), found.drift

    def propagated(self, values: Sequence[Bit], zero: Bit, one: Bit) -> list[Bit]:
        """What each wire of a reversible channel ends as."""
        start = [zero] * self.width
        for wire, value in zip(self.inputs, values, strict=True):
            start[wire] = value
        return propagate(self.schedule, start, zero, one)

    def evolved(self, columns: Matrix) -> Matrix:
        """What 2^n input states become, indexed by output, by environment and by state."""
        count = columns.shape[1]
        width = self.width + count.bit_length() - 1
        DENSE_QUBITS.check(width, f"the comparison needs a state of {width:,} qubits")
        start = np.zeros([2] * self.width + [count], np.complex128)
        rest = sorted(set(range(self.width)) - set(self.inputs))
        arranged = start.transpose(*rest, *self.inputs, self.width)
        arranged[(0,) * len(rest)] = columns.reshape([2] * len(self.inputs) + [count])
        end = evolve(replace(self.schedule, width=width), start.ravel())
        return end.reshape(1 << self.size, -1, count)


def relabelled(gates: Iterable[Apply], wire_of: Sequence[int] | dict[int, int]) -> Gates:
    return tuple(Apply(step.gate, tuple([wire_of[q] for q in step.qubits])) for step in gates)


def inverted(gates: Sequence[Apply]) -> Gates:
    return tuple(Apply(_inverse(step.gate), step.qubits) for step in reversed(gates))


@per_gate
def _inverse(gate: BoundGate) -> BoundGate:
    return BoundGate(gate.matrix.conj().T.copy())
