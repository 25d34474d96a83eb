"""The operations of one circuit, gathered under their conditions and within the limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from registry.errors import Refused
from registry.formats.openqasm.guards import Guard
from registry.gates import builtin
from registry.model.circuits import (
    Barrier,
    Circuit,
    Condition,
    Map,
    Measurement,
    Operation,
    Reset,
    on,
)
from registry.model.gates import Gate
from registry.model.identity import Reference, builtin_gate
from registry.settings import NESTING, OPERATIONS

# So many wires of a barrier or a condition cost about as much as one operation.
WIRES_PER_OPERATION = 8


@dataclass(frozen=True, eq=False)
class Target:
    """A gate or subcircuit. `operations` and `depth` are those of its full expansion."""

    reference: Reference
    item: Gate | Circuit
    operations: int = 1
    depth: int = 0

    @property
    def builtin_id(self) -> str:
        return (self.reference.agency and self.reference.id) or ""


class Use(NamedTuple):
    target: Target
    arguments: tuple[str, ...] = ()
    reverse: bool = False


@cache
def standard(gate_id: str) -> Target:
    return Target(builtin_gate(gate_id), builtin.gates()[gate_id])


class Body:
    """The operations of one circuit as they are gathered. `line` is given to those added."""

    def __init__(self, spend: Callable[[int], None], line: int = 0) -> None:
        self.operations: list[Operation] = []
        self.line = line
        self.expanded = 0
        self.depth = 1
        self._spend = spend
        self._most = OPERATIONS.value
        self._conditions: tuple[Condition, ...] = ()
        self._tested: list[set[int]] = []
        self._overwritten: set[int] = set()

    def call(self, use: Use, maps: tuple[Map, ...]) -> None:
        target, arguments, reverse = use
        if target.depth >= self.depth:
            self.depth = target.depth + 1
            NESTING.check(self.depth, f"gate definitions nest {self.depth} levels deep")
        self._add(
            Operation(target.reference, maps, reverse, arguments, self._conditions, (), self.line),
            target.operations,
        )

    def measure(self, qubit: int, bit: int | None) -> None:
        action = Measurement(() if bit is None else (bit,))
        self._add(Operation(action, on([qubit]), conditions=self._conditions, line=self.line))
        self._overwritten.update(n for n, bits in enumerate(self._tested) if bit in bits)

    def retest(self) -> bool:
        """Lets operations follow a measurement into a tested bit. Tells if there was one."""
        overwritten = bool(self._overwritten)
        self._overwritten.clear()
        return overwritten

    def reset(self, qubit: int) -> None:
        self._add(Operation(Reset(), on([qubit]), conditions=self._conditions, line=self.line))

    def barrier(self, qubits: Sequence[int]) -> None:
        self._spend(len(qubits) // WIRES_PER_OPERATION)
        if qubits:
            self.expanded += 1
            self.operations.append(Operation(Barrier(), on(qubits), line=self.line))

    def branch(self, guard: Guard, then: Callable[[], None], otherwise: Callable[[], None]) -> None:
        """Calls each function once for each case in which its operations are to act."""
        outer = self._conditions
        tests = {test.bits for case in guard.holds + guard.fails for test in case}
        self._tested.append({bit for bits in tests for bit in bits})
        self._spend(len(self._tested[-1]) // WIRES_PER_OPERATION)
        for cases, add in ((guard.holds, then), (guard.fails, otherwise)):
            for case in cases:
                self._conditions = tuple(dict.fromkeys(outer + case))
                add()
        self._conditions = outer
        self._tested.pop()
        self._overwritten.discard(len(self._tested))

    def _add(self, operation: Operation, weight: int = 1) -> None:
        if self._tested:
            if self._overwritten:
                raise Refused(
                    "this follows a measurement into a bit that its own `if` tests, which has no "
                    "place in a circuit: each operation tests the bits anew; measure into another"
                )
            wires = sum(len(condition.bits) for condition in self._conditions)
            self._spend(wires // WIRES_PER_OPERATION)
        self.expanded += weight
        if self.expanded > self._most:
            OPERATIONS.check(self.expanded, f"this expands to {self.expanded:,} operations or more")
        self.operations.append(operation)
