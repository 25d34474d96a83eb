"""A routed circuit as function and table claims see it: on its logical qubits."""

from dataclasses import replace

import numpy as np

from registry.model.circuits import Circuit
from registry.model.linked import Linked
from registry.model.schedule import Apply, BoundGate, Instruction, QubitBarrier, Schedule
from registry.verification.arguments import ArgumentValues, schedule_of

_NOT = BoundGate(np.eye(2, dtype=np.complex128)[[1, 0]])
_SWAP = BoundGate(np.eye(4, dtype=np.complex128)[[0, 2, 1, 3]])


def logical_schedule(linked: Linked, arguments: ArgumentValues) -> Schedule:
    """Logical qubit n starts and ends on qubit n. The device's other qubits come after them."""
    item, schedule = linked.item, schedule_of(linked, arguments)
    if not isinstance(item, Circuit) or item.layout is None:
        return schedule
    starts = [qubit - 1 for qubit in item.layout.start]
    order = dict.fromkeys([*starts, *range(schedule.width)])
    number = {qubit: index for index, qubit in enumerate(order)}
    ones = [number[ancilla.qubit - 1] for ancilla in item.ancillas if ancilla.value]
    steps: list[Instruction] = [Apply(_NOT, (qubit,)) for qubit in ones if qubit >= len(starts)]
    for step in schedule.instructions:
        if isinstance(step, Apply):
            steps.append(replace(step, qubits=tuple([number[qubit] for qubit in step.qubits])))
        elif not isinstance(step, QubitBarrier):
            steps.append(replace(step, qubit=number[step.qubit]))
    places = [number[qubit - 1] for qubit in item.layout.end]
    holders = {place: logical for logical, place in enumerate(places)}
    for logical in range(len(places)):
        if (place := places[logical]) != logical:
            steps.append(Apply(_SWAP, (logical, place)))
            del holders[place]
            if (displaced := holders.pop(logical, None)) is not None:
                places[displaced], holders[place] = place, displaced
    return replace(schedule, size=len(starts), instructions=tuple(steps))
