"""Gates as they were meant, where a file gives them to only a few digits."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from registry.errors import Refused
from registry.formats import builtin
from registry.formats.standard_gates import recognise
from registry.model.matrices import ROUNDING, TOLERANCE, Matrix, gate_matrix, is_unitary
from registry.model.schedule import Apply, BoundGate, Schedule
from registry.simulation.gates import renormalised

_MAX_SHARED_SIDE = 32


class NotUnitary(Refused):
    """A schedule has a gate that is far from every unitary."""


class Exact(NamedTuple):
    """`rounded` says that the gate may still be off by the last digit written."""

    gate: BoundGate
    rounded: bool


def made_exact(schedule: Schedule) -> tuple[Schedule, int]:
    """The schedule with unitary matrices, and how many of its gates may be rounded."""
    known: dict[BoundGate, Exact] = {}
    steps, rounded = list(schedule.instructions), 0
    for index, step in enumerate(steps):
        if isinstance(step, Apply):
            exact = known.get(step.gate) or known.setdefault(step.gate, _exact(step.gate))
            rounded += exact.rounded or bool(step.gate.arguments)
            steps[index] = Apply(exact.gate, step.qubits, step.conditions)
    return replace(schedule, instructions=tuple(steps)), rounded


def _exact(gate: BoundGate) -> Exact:
    side = len(gate.matrix)
    try:
        if side > _MAX_SHARED_SIDE:
            return _nearest(gate.matrix)
        return _shared(gate.matrix.tobytes(), side)
    except Refused:
        raise NotUnitary(f"gate {gate.name} is not unitary") from None


# Equal matrices become one object, so what is learnt about a gate serves every later item.
@lru_cache(maxsize=1 << 12)
def _shared(cells: bytes, side: int) -> Exact:
    return _nearest(np.frombuffer(cells, np.complex128).reshape(side, side).copy())


def _nearest(matrix: Matrix) -> Exact:
    if is_unitary(matrix, ROUNDING):
        return Exact(BoundGate(matrix), False)
    matrix = renormalised(BoundGate(matrix))
    standard = recognise(matrix, up_to_phase=True, tolerance=TOLERANCE / 10)
    if standard is None or standard.arguments:
        return Exact(BoundGate(matrix), True)
    matrix = renormalised(BoundGate(gate_matrix(builtin.gates()[standard.id])))
    return Exact(BoundGate(matrix.conj().T.copy() if standard.reverse else matrix), False)
