"""Facts that engines derive from a gate's matrix, cached for all the gate's uses."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

import numpy as np

from registry.errors import Refused
from registry.gates.recognition import recognise
from registry.gates.synthesis import exact_unitary
from registry.model.matrices import ROUNDING, Matrix, is_close, is_unitary
from registry.model.schedule import BoundGate

Fact = TypeVar("Fact")

# Wider than the gate check's tolerance, so that a matrix written with 0.707 still runs.
_NEARLY_UNITARY = 1e-3
_CACHED_CELLS = 1 << 24
# What floating point leaves in one gate. Counted, it would add up over millions of exact gates.
GATE_NOISE = 2e-15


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
        if (stretch := np.abs(lengths - 1).max()) <= GATE_NOISE:
            return matrix
        if stretch <= _NEARLY_UNITARY / 2:
            matrix = matrix.copy()
            matrix[filled] /= lengths
            return matrix
    elif is_unitary(matrix, ROUNDING):
        return matrix
    elif is_unitary(matrix, _NEARLY_UNITARY):
        return exact_unitary(matrix, tolerance=_NEARLY_UNITARY)
    raise Refused(f"gate {gate.name} is not unitary, so what uses it has no outcomes")


@per_gate
def renormalisation_error(gate: BoundGate) -> float:
    """How far `renormalised` moves a gate in operator norm, apart from a factor on the whole."""
    unitary = renormalised(gate)
    if unitary is gate.matrix:
        return 0
    scale = np.linalg.norm(gate.matrix) / np.linalg.norm(unitary)
    error = distance(gate.matrix / scale, unitary)
    if error and is_close(gate.matrix, unitary):
        # T written with 0.707107 is exactly T again, as it is for the verifier.
        standard = recognise(unitary, up_to_phase=True, tolerance=GATE_NOISE * 10)
        if standard is not None and not standard.arguments:
            return 0
    return error


def distance(left: Matrix, right: Matrix) -> float:
    """At least the operator norm of the difference, by Schur's test; 0 up to GATE_NOISE.

    Putting one gate in place of another moves the distribution of outcomes by no more than this.
    """
    lengths = np.abs(left - right)
    bound = float(np.sqrt(lengths.sum(0).max() * lengths.sum(1).max()))
    return bound if bound > GATE_NOISE else 0
