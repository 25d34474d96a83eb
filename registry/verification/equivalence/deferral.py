"""Deferred measurement: turns any circuit into unitary gates, with a wire for each lost result.

A reset moves its qubit to a new wire. A measured value is copied to a new wire before the qubit is
disturbed, and a condition becomes a control on the wires that hold its bits. All of this is exact.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from registry.model.circuits import Circuit, Condition, Equivalence
from registry.model.linked import Linked
from registry.model.matrices import FLOAT_ERROR
from registry.model.schedule import Apply, BoundGate, MeasureQubit, SetQubit
from registry.settings import QUBITS
from registry.simulation.gates import per_gate
from registry.verification.arguments import ArgumentValues, schedule_of
from registry.verification.rounding import made_exact

NOT = BoundGate(np.array([[0, 1], [1, 0]], np.complex128))
CONTROLLED_NOT = BoundGate(np.eye(4, dtype=np.complex128)[[0, 1, 3, 2]])
_SWAP = BoundGate(np.eye(4, dtype=np.complex128)[[0, 2, 1, 3]])
_MAX_CONTROLS = 2

# A wire, and the value that it must have.
Control = tuple[int, int]


class DeferredCircuit:
    """An item as unitary gates. An equivalence is seen as the gate that it stands for.

    `inputs` and `outputs` have a wire for each logical qubit; an input is None if it is overwritten
    unread. `bits` has the wire of each bit of an outcome, or None for one that is never measured.
    """

    def __init__(self, linked: Linked, arguments: ArgumentValues = ()) -> None:
        schedule, self.roundings = made_exact(schedule_of(linked, arguments))
        item = linked.item
        self.name, self.width = linked.id, schedule.width
        self.gates: list[Apply] = []
        # Wires that have been measured, and not disturbed since.
        self.collapsed: set[int] = set()
        # For each wire that a reset began, the one that it took over from.
        self.replaced: dict[int, int] = {}
        self._wire_of = list(range(schedule.width))
        self._records: dict[int, int] = {}
        self._touched: set[int] = set()
        self._overwritten: set[int] = set()
        self._read: set[int] = set()
        self._flags: dict[tuple[Control, ...], int] = {}
        starts = ends = list(range(schedule.size))
        self.has_layout = isinstance(item, Circuit) and item.layout is not None
        self.device_size = schedule.size
        if isinstance(item, Equivalence):
            starts = ends = [qubit - 1 for qubit in item.wiring]
            for qubit, value in item.fixed.items():
                self._set(SetQubit(qubit - 1, value))
        elif isinstance(item, Circuit) and item.layout is not None:
            starts, ends = ([q - 1 for q in side] for side in (item.layout.start, item.layout.end))
        for step in schedule.instructions:
            if isinstance(step, Apply):
                self._apply(step)
            elif isinstance(step, MeasureQubit):
                self._measure(step)
            elif isinstance(step, SetQubit):
                self._set(step)
        # A measurement whose bit is overwritten, or is scratch, reports nothing: it is not final.
        scratch = set(range(item.bits)) - set(item.outcome) if isinstance(item, Circuit) else set()
        reporting = {wire for bit, wire in self._records.items() if bit not in scratch}
        for wire in sorted(set(self._wire_of) - reporting):
            self._disturb(wire)
        declared = (
            {a.qubit - 1: a.value for a in item.ancillas} if isinstance(item, Circuit) else {}
        )
        self.ancillas = {n: declared[qubit] for n, qubit in enumerate(starts) if qubit in declared}
        circuit = item.circuit if isinstance(item, Equivalence) else item
        discarded = set(circuit.garbage) if isinstance(circuit, Circuit) else set()
        self.garbage = {n for n, qubit in enumerate(ends) if qubit + 1 in discarded}
        outside = declared.keys() - set(starts) - self._overwritten
        self.gates[:0] = [Apply(NOT, (qubit,)) for qubit in sorted(outside) if declared[qubit]]
        self.inputs = [None if qubit in self._overwritten else qubit for qubit in starts]
        self.outputs = [self._wire_of[qubit] for qubit in ends]
        self.bits = [self._records.get(bit) for bit in schedule.outcome or ()]
        self.declared_bits = len(self.bits)
        if not any(wire is not None for wire in self.bits):
            self.bits = []
        self.steering = {n for n, bit in enumerate(schedule.outcome or ()) if bit in self._read}

    @property
    def size(self) -> int:
        return len(self.inputs)

    def new_wire(self) -> int:
        self.width += 1
        QUBITS.check(
            self.width, f"with measurement deferred, {self.name} has {self.width:,} qubits"
        )
        return self.width - 1

    def copy_of(self, wire: int) -> int:
        """A new wire that records a measurement of this one."""
        copy = self.new_wire()
        self.gates.append(Apply(CONTROLLED_NOT, (wire, copy)))
        self.collapsed.discard(wire)
        self.collapsed.add(copy)
        return copy

    def _disturb(self, wire: int) -> None:
        if wire in self.collapsed:
            copy = self.copy_of(wire)
            self._records = {b: copy if w == wire else w for b, w in self._records.items()}
            self._flags = {key: flag for key, flag in self._flags.items() if wire not in dict(key)}

    def _apply(self, step: Apply) -> None:
        wires = tuple([self._wire_of[qubit] for qubit in step.qubits])
        if step.conditions or not self.collapsed.isdisjoint(wires):
            for wire, is_kept in zip(wires, kept_inputs(step.gate), strict=True):
                if step.conditions or not is_kept:
                    self._disturb(wire)
        self._emit(step.gate, wires, self._controls(step.conditions))

    def _measure(self, step: MeasureQubit) -> None:
        wire = self._wire_of[step.qubit]
        self._touched.add(wire)
        if not step.conditions:
            self.collapsed.add(wire)
            self._records[step.bit] = wire
            return
        self._disturb(wire)
        controls, record = self._controls(step.conditions), self.new_wire()
        if controls is not None:
            self._emit(NOT, (record,), [*controls, (wire, 1)])
        if (old := self._records.get(step.bit)) is not None:
            # The old value stays unless the conditions hold: it is added once, and then again.
            self._emit(NOT, (record,), [(old, 1)])
            if controls is not None and (old, 0) not in controls:
                self._emit(NOT, (record,), [*dict.fromkeys([*controls, (old, 1)])])
        self.collapsed.add(record)
        self._records[step.bit] = record

    def _set(self, step: SetQubit) -> None:
        wire = self._wire_of[step.qubit]
        if step.conditions:
            self._disturb(wire)
            self._emit(_SWAP, (wire, self.new_wire()), self._controls(step.conditions))
        elif wire in self._touched:
            self.replaced[fresh := self.new_wire()] = wire
            wire = self._wire_of[step.qubit] = fresh
        else:
            self._overwritten.add(wire)
        if step.value:
            self._emit(NOT, (wire,), self._controls(step.conditions))

    def _emit(
        self, gate: BoundGate, wires: tuple[int, ...], when: Sequence[Control] | None
    ) -> None:
        """Adds a gate under controls. None stands for controls that never hold."""
        if when is not None:
            self._touched.update(wires)
            if when:
                gate = _controlled(gate, tuple(value for _, value in when))
                wires = (*(wire for wire, _ in when), *wires)
            self.gates.append(Apply(gate, wires))

    def _controls(self, conditions: Sequence[Condition]) -> list[Control] | None:
        controls: list[Control] = []
        for condition in conditions:
            self._read.update(condition.bits)
            wanted = [
                (self._records.get(bit), condition.value >> place & 1)
                for place, bit in enumerate(condition.bits)
            ]
            # A bit that was never measured is 0.
            tests = _consistent([(wire, value) for wire, value in wanted if wire is not None])
            if condition.value >> len(wanted) or (None, 1) in wanted or tests is None:
                if not condition.negated:
                    return None
            elif not condition.negated:
                controls += tests
            elif not tests:
                return None
            else:
                wire, value = self._conjunction(tests)
                controls.append((wire, 1 - value))
        together = _consistent(controls)
        if together is None or len(together) <= _MAX_CONTROLS:
            return together
        return [self._conjunction(together)]

    def _conjunction(self, controls: list[Control]) -> Control:
        """One control that holds when all do. Its wires tell no more than the bits already do."""
        result = controls[0]
        for control in controls[1:]:
            if control[0] == result[0]:
                # A cached flag has met itself. With the other value, the two never hold together.
                result = result if control == result else (self.new_wire(), 1)
                continue
            if (result, control) not in self._flags:
                flag = self._flags[result, control] = self.new_wire()
                self._emit(NOT, (flag,), [result, control])
            result = self._flags[result, control], 1
        return result


def _consistent(controls: list[Control]) -> list[Control] | None:
    """Each control once, or None if two want one wire to have both values."""
    distinct = list(dict.fromkeys(controls))
    return distinct if len(dict(distinct)) == len(distinct) else None


@lru_cache(maxsize=1 << 10)
def _controlled(gate: BoundGate, values: tuple[int, ...]) -> BoundGate:
    side = len(gate.matrix)
    start = int("".join(map(str, values)), 2) * side
    matrix = np.eye(side << len(values), dtype=np.complex128)
    matrix[start : start + side, start : start + side] = gate.matrix
    return BoundGate(matrix)


@per_gate
def kept_inputs(gate: BoundGate) -> tuple[bool, ...]:
    """For each input, whether the gate keeps its value, and so commutes with measuring it."""
    rows, columns = np.nonzero(np.abs(gate.matrix) > FLOAT_ERROR / len(gate.matrix))
    changed = int(np.bitwise_or.reduce(rows ^ columns))
    count = len(gate.matrix).bit_length() - 1
    return tuple(not changed >> place & 1 for place in reversed(range(count)))
