"""An item as OpenQASM and Qiskit hold it: free parameters, registers, and a schedule of calls."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from registry.model.calls import KeptCall
from registry.model.circuits import Circuit
from registry.model.expansion import expand_keeping_calls
from registry.model.gates import Gate
from registry.model.libraries import Item
from registry.model.linked import Linked
from registry.model.matrices import gate_of
from registry.model.programs import Program
from registry.model.schedule import BoundGate
from registry.model.symbolic import Variable
from registry.model.values import value_of

_LABEL = re.compile(r"([^\W\d]\w*)(?:\[([0-9]{1,9})\])?")


class WireGroup(NamedTuple):
    """A register of the written file. `wires` are qubits or bits of the schedule."""

    name: str
    wires: Sequence[int]


class ExportLayout:
    """An item's schedule and registers. `parameters` have no default, and so stay symbols."""

    def __init__(self, linked: Linked) -> None:
        self.linked = linked.runnable
        self.item = item = self.linked.item
        declared = item.parameters if isinstance(item, Gate | Circuit) else ()
        self.parameters = tuple(p.name for p in declared if p.default is None)
        self.arguments = tuple(
            Variable(p.name) if p.default is None else value_of(p.default) for p in declared
        )
        schedule = expand_keeping_calls(linked, self.arguments, gates=True, inline_circuits=False)
        # Without the final measurement, scratch bits or ancillas would pass for the outcome.
        hidden = isinstance(item, Program) or schedule.bits or schedule.width > schedule.size
        self.schedule = schedule.measured() if hidden else schedule

    def qubit_registers(self) -> list[WireGroup]:
        """The registers that the labels spell out, such as a[0], a[1], b; or else one called q."""
        size, width = self.schedule.size, self.schedule.width
        registers = _labelled_registers(input_labels(self.item)) or [WireGroup("q", range(size))]
        if width > size:
            registers.append(WireGroup("ancilla", range(size, width)))
        return registers

    def bit_registers(self) -> list[WireGroup]:
        """The bits of the outcome in order, and after them any that only the item itself uses."""
        outcome = self.schedule.outcome or ()
        registers, start = [], 0
        for declared in self.item.bit_registers if isinstance(self.item, Circuit) else ():
            if not declared.scratch:
                registers.append(WireGroup(declared.name, range(start, start + declared.size)))
            start += declared.size
        if outcome and not registers:
            registers.append(WireGroup("c", outcome))
        if rest := sorted(set(range(self.schedule.bits)).difference(outcome)):
            registers.append(WireGroup("scratch", rest))
        return registers


def call_of(gate: BoundGate | KeptCall) -> KeptCall:
    """A call with all its arguments. The only bound gates here are those that prepare a qubit."""
    if isinstance(gate, BoundGate):
        return KeptCall(Linked(gate_of(gate.matrix, gate.name)))
    return gate.with_defaults()


def input_labels(item: Item) -> list[str]:
    """A label for each qubit in order, or none at all if any qubit lacks one."""
    labels = {e.qubit: e.name for e in item.inputs} if isinstance(item, Gate | Circuit) else {}
    found = [labels.get(qubit, "") for qubit in range(1, item.size + 1)]
    return found if all(found) else []


def _labelled_registers(labels: list[str]) -> list[WireGroup]:
    matches = [match for label in labels if (match := _LABEL.fullmatch(label))]
    registers, start = [], 0
    for name, group in groupby(matches, lambda match: match[1]):
        indices = [int(match[2] or 0) for match in group]
        if indices != list(range(len(indices))):
            return []
        registers.append(WireGroup(name, range(start, start + len(indices))))
        start += len(indices)
    return registers if start == len(labels) else []
