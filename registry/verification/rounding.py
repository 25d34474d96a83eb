"""Makes gates that are written to a few digits unitary, and bounds what the rounding can hide."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from registry.errors import Refused
from registry.gates import builtin
from registry.gates.recognition import recognise
from registry.model.matrices import ROUNDING, TOLERANCE, Matrix, gate_matrix, is_unitary
from registry.model.printer import pi_fraction
from registry.model.schedule import Apply, BoundGate, Schedule
from registry.simulation.gates import renormalised

_MAX_SHARED_SIDE = 32
# Half a unit in the last place of 3.14159, and about as much for a matrix or for 0.785398.
LARGE_ROUNDING, _SMALL_ROUNDING = 5e-6, 1e-6


class NotUnitary(Refused):
    """A schedule has a gate that is far from every unitary."""


class ExactGate(NamedTuple):
    """A unitary gate, and how far rounding in the file may have put it from the one meant."""

    gate: BoundGate
    rounding: float


def made_exact(schedule: Schedule) -> tuple[Schedule, float]:
    """The schedule with unitary matrices, and how far rounding may have put it off in all."""
    known: dict[BoundGate, ExactGate] = {}
    steps, rounding = list(schedule.instructions), 0.0
    for index, step in enumerate(steps):
        if isinstance(step, Apply):
            exact = known.get(step.gate) or known.setdefault(step.gate, _exact(step.gate))
            rounding += exact.rounding
            steps[index] = Apply(exact.gate, step.qubits, step.conditions)
    return replace(schedule, instructions=tuple(steps)), rounding


def _exact(gate: BoundGate) -> ExactGate:
    side = len(gate.matrix)
    try:
        small = side <= _MAX_SHARED_SIDE
        nearest = _shared(gate.matrix.tobytes(), side) if small else _nearest(gate.matrix)
    except Refused:
        raise NotUnitary(f"gate {gate.name} is not unitary") from None
    return ExactGate(nearest.gate, max([nearest.rounding, *map(_rounding_of, gate.arguments)]))


def _rounding_of(argument: complex) -> float:
    """The allowance for one argument.

    A fraction of pi gets none to speak of, or it would hide a Fourier transform's smallest gate.
    """
    size = abs(argument)
    if not size or pi_fraction(size) is not None:
        return ROUNDING
    if not any(math.isclose(x, float(f"{x:.9e}"), rel_tol=1e-14) for x in (size, size / math.pi)):
        return _SMALL_ROUNDING / 10
    return LARGE_ROUNDING if size >= 1 else _SMALL_ROUNDING


# Equal matrices become one object, so what is learnt about a gate serves every later item.
@lru_cache(maxsize=1 << 12)
def _shared(cells: bytes, side: int) -> ExactGate:
    return _nearest(np.frombuffer(cells, np.complex128).reshape(side, side).copy())


def _nearest(matrix: Matrix) -> ExactGate:
    if is_unitary(matrix, ROUNDING):
        return ExactGate(BoundGate(matrix), 0)
    matrix = renormalised(BoundGate(matrix))
    standard = recognise(matrix, up_to_phase=True, tolerance=TOLERANCE / 10)
    if standard is None or standard.arguments:
        return ExactGate(BoundGate(matrix), _SMALL_ROUNDING)
    matrix = renormalised(BoundGate(gate_matrix(builtin.gates()[standard.id])))
    return ExactGate(BoundGate(matrix.conj().T.copy() if standard.reverse else matrix), 0)
