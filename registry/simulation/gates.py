"""Facts that engines derive from a gate's matrix, cached for all the gate's uses."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

import numpy as np

from registry.errors import Refused
from registry.gates.synthesis import exact_unitary
from registry.model.matrices import ROUNDING, Matrix, is_unitary
from registry.model.schedule import BoundGate

Fact = TypeVar("Fact")

# Wider than the gate check's tolerance, so that a matrix written with 0.707 still runs.
_NEARLY_UNITARY = 1e-3
_CACHED_CELLS = 1 << 24


def per_gate(compute: Callable[[BoundGate], Fact]) -> Callable[[BoundGate], Fact]:
    """Caches a function of a gate, bounded by the matrices' sizes: from 4 cells to millions."""
    known: dict[BoundGate, Fact] = {}
    cells = 0

    @wraps(compute)
    def cached(gate: BoundGate) -> Fact:
        nonlocal cells
        try:
            return known[gate]
        except KeyError:
            if cells > _CACHED_CELLS:
                known.clear()
                cells = 0
        fact = known[gate] = compute(gate)
        cells += max(gate.matrix.size, 1024)
        return fact

    return cached


@per_gate
def renormalised(gate: BoundGate) -> Matrix:
    """The unitary that a rounded matrix stands for. Refuses a matrix that is far from any."""
    matrix = gate.matrix
    filled = matrix != 0
    if (filled.sum(0) == 1).all() and (filled.sum(1) == 1).all():
        lengths = np.abs(matrix[filled])
        if np.abs(lengths - 1).max() <= _NEARLY_UNITARY / 2:
            matrix = matrix.copy()
            matrix[filled] /= lengths
            return matrix
    elif is_unitary(matrix, ROUNDING):
        return matrix
    elif is_unitary(matrix, _NEARLY_UNITARY):
        return exact_unitary(matrix, tolerance=_NEARLY_UNITARY)
    raise Refused(f"gate {gate.name} is not unitary, so what uses it has no outcomes")
