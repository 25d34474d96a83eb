"""The reversible circuit that a quantum one may amount to.

A Toffoli gate written with H and T leaves the basis states and comes back to them within a few
qubits. Multiplying each such stretch out lets bits and decision diagrams handle it at any width.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from registry.model.matrices import TOLERANCE, Matrix, norm_bound, phase_between
from registry.model.schedule import Apply, BoundGate, Instruction, QubitBarrier, Schedule
from registry.simulation import unitary
from registry.simulation.gates import per_gate
from registry.simulation.plan import qubits_of
from registry.simulation.reversible import permutation_of, permutation_up_to_phases

_MAX_STRETCH_QUBITS = 5


class Reversible(NamedTuple):
    """A schedule of permutation gates, within `drift` of the real one in operator norm."""

    schedule: Schedule
    drift: float


def as_reversible(schedule: Schedule, phases: bool, most: float = TOLERANCE) -> Reversible | None:
    """The same with permutation gates only, if that drifts by `most` at most.

    They may carry relative phases if `phases`.
    """
    recognise = permutation_up_to_phases if phases else permutation_of
    done: list[Instruction] = []
    stretches: dict[int, Apply] = {}
    drift = 0.0
    for step in schedule.instructions:
        if isinstance(step, QubitBarrier):
            continue
        qubits = qubits_of(step)
        joined = [stretches.pop(qubit) for qubit in qubits if qubit in stretches]
        if not isinstance(step, Apply) or step.conditions:
            if joined or (isinstance(step, Apply) and recognise(step.gate) is None):
                return None
        elif joined:
            wires = tuple(dict.fromkeys(q for part in (*joined, step) for q in part.qubits))
            if len(wires) > _MAX_STRETCH_QUBITS:
                return None
            parts = dict.fromkeys((p.gate, tuple(map(wires.index, p.qubits))) for p in joined)
            last = (step.gate, tuple(map(wires.index, step.qubits)))
            step = Apply(_product(len(wires), (*parts, last)), wires)
            for wire in wires:
                stretches.pop(wire, None)
        if not isinstance(step, Apply):
            done.append(step)
        elif recognise(step.gate) is None:
            stretches.update(dict.fromkeys(step.qubits, step))
        else:
            plain, phased = _drifts(step.gate)
            drift += phased if phases else plain
            done.append(step)
    if stretches or drift > most:
        return None
    return Reversible(replace(schedule, instructions=tuple(done)), drift)


@lru_cache(maxsize=1 << 10)
def _product(width: int, parts: tuple[tuple[BoundGate, tuple[int, ...]], ...]) -> BoundGate:
    steps = tuple(Apply(gate, qubits) for gate, qubits in parts)
    return BoundGate(unitary(Schedule(width, width, 0, steps)))


@per_gate
def _drifts(gate: BoundGate) -> tuple[float, float]:
    """How far a gate is from a plain permutation, and from one with phases."""
    pattern: Matrix = (np.abs(gate.matrix) > 0.5).astype(np.complex128)
    plain = pattern * phase_between(gate.matrix, pattern)
    phased = pattern * np.exp(1j * np.angle(gate.matrix))
    return norm_bound(gate.matrix - plain), norm_bound(gate.matrix - phased)
