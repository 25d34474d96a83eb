"""Any item as a circuit that can be drawn: one in which every qubit has a line."""

from dataclasses import replace
from functools import cache

from registry.errors import Refused
from registry.formats.quect.labels import KETS
from registry.gates import builtin
from registry.model.circuits import (
    Barrier,
    BitRegister,
    Circuit,
    Condition,
    Map,
    Measurement,
    Operation,
    on,
    pack_steps,
)
from registry.model.expansion import expand
from registry.model.gates import Gate, Label
from registry.model.identity import Identification, Reference, builtin_gate
from registry.model.libraries import Item
from registry.model.linked import Linked
from registry.model.matrices import gate_of
from registry.model.printer import angle_text
from registry.model.programs import Program
from registry.model.schedule import (
    Apply,
    BoundGate,
    Instruction,
    MeasureQubit,
    QubitBarrier,
    Schedule,
)
from registry.model.uses import uses_of
from registry.settings import Setting


class UnreportedBit(Refused):
    """An item tests a classical bit that it does not report, which no drawing can show."""


def drawable(linked: Linked, limit: Setting, report_all: bool = False) -> Linked:
    """The item as a circuit. `limit` bounds the operations of one that has to be expanded.

    A drawing reports every bit that it declares. So an expansion that tests a bit which the item
    does not report is refused, unless `report_all` allows that difference.
    """
    linked = linked.runnable
    item = linked.item
    if isinstance(item, Gate):
        reference, names = Reference("gate", linked.id), tuple(p.name for p in item.parameters)
        steps = pack_steps([Operation(reference, on(range(1, item.size + 1)), arguments=names)])
        identification = Identification(f"{linked.id[:190]}.alone")
        circuit = Circuit(
            item.size, steps, identification, inputs=item.inputs, parameters=item.parameters
        )
        return Linked(circuit, targets={reference: linked})
    if isinstance(item, Program) or _has_scratch(item) or any(map(_has_ancillas, linked.closure())):
        count = _operations(linked, {})
        limit.check(count, f"{linked.id} expands to {count:,} operations")
        schedule = expand(linked)
        if report_all:
            schedule = replace(schedule, outcome=tuple(range(schedule.bits)))
        return _FlatCircuit(linked, schedule).circuit()
    return linked


def _has_scratch(item: Item) -> bool:
    return isinstance(item, Circuit) and any(register.scratch for register in item.bit_registers)


def _has_ancillas(linked: Linked) -> bool:
    circuit = linked.runnable.item
    return isinstance(circuit, Circuit) and any(
        mapping.qubit is None for operation in circuit.operations() for mapping in operation.maps
    )


def _operations(linked: Linked, known: dict[Linked, int]) -> int:
    if linked not in known:
        uses = uses_of(linked.item).items()
        counts = (use.runs * _operations(linked.targets[r], known) for r, use in uses if use.runs)
        known[linked] = max(1, sum(counts))
    return known[linked]


class _FlatCircuit:
    def __init__(self, linked: Linked, schedule: Schedule) -> None:
        self._linked = linked
        self._schedule = schedule.measured() if schedule.width > schedule.size else schedule
        self._bits = {bit: number for number, bit in enumerate(self._schedule.outcome or (), 1)}
        self._targets = {builtin_gate("I"): builtin.items()["I"]}
        self._call = cache(self._call_of)

    def circuit(self) -> Linked:
        schedule = self._schedule
        steps = pack_steps(map(self._operation, schedule.instructions))
        fresh = range(1, schedule.width + 1) if isinstance(self._linked.item, Program) else ()
        circuit = Circuit(
            schedule.width,
            steps,
            Identification(self._linked.id),
            inputs=tuple(Label(qubit, KETS[0]) for qubit in fresh),
            bit_registers=(BitRegister("c", len(self._bits)),) if self._bits else (),
        )
        return Linked(circuit, targets=self._targets)

    def _operation(self, step: Instruction) -> Operation:
        maps = on([qubit + 1 for qubit in step.qubits])
        if isinstance(step, QubitBarrier):
            return Operation(Barrier(), maps)
        conditions = tuple(map(self._condition, step.conditions))
        if isinstance(step, Apply):
            reference, arguments = self._call(step.gate)
            return Operation(reference, maps, step.gate.reverse, arguments, conditions)
        if isinstance(step, MeasureQubit):
            bits = (self._bits[step.bit],) if step.bit in self._bits else ()
            return Operation(Measurement(bits), maps, conditions=conditions)
        fixed = (Map(1, step.qubit + 1, step.value),)
        return Operation(builtin_gate("I"), fixed, conditions=conditions)

    def _call_of(self, gate: BoundGate) -> tuple[Reference, tuple[str, ...]]:
        reference = Reference("gate", f"gate-{len(self._targets)}")
        self._targets[reference] = gate.source or Linked(gate_of(gate.matrix, gate.name))
        return reference, tuple(map(angle_text, gate.arguments))

    def _condition(self, condition: Condition) -> Condition:
        if not all(bit in self._bits for bit in condition.bits):
            reason = "tests a classical bit that it does not report"
            raise UnreportedBit(f"QuECT cannot express {self._linked.id}, because it {reason}")
        return replace(condition, bits=tuple(self._bits[bit] for bit in condition.bits))
