"""Makes gates that are written to a few digits unitary, and sets the allowance for rounding."""

import math
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

import numpy as np

from registry.errors import Refused
from registry.gates.recognition import recognise
from registry.model.matrices import ROUNDING, TOLERANCE, Matrix, is_unitary
from registry.model.schedule import Apply, BoundGate, Schedule
from registry.simulation.gates import renormalised

MAX_ALLOWANCE = 2e-4
# Half a unit in the last place of 3.14159, and about what six digits lose in a matrix.
_ANGLE_ROUNDING, _MATRIX_ROUNDING = 5e-6, 1e-6
_MAX_SHARED_SIDE = 32

# How often a circuit has each rounded number or matrix, with how far rounding may have moved it.
Roundings = Counter[tuple[object, float]]


class NotUnitary(Refused):
    """A schedule has a gate that is far from every unitary."""


def allowance(left: Roundings, right: Roundings) -> float:
    """How far apart two circuits may be, in operator norm. What both round alike adds nothing."""
    unshared = (left - right) + (right - left)
    return min(TOLERANCE + sum(error * n for (_, error), n in unshared.items()), MAX_ALLOWANCE)


def least_allowance(left: float, right: float) -> float:
    """At most `allowance`, for circuits of which only the sums of their rounding are known."""
    return min(TOLERANCE + abs(left - right), MAX_ALLOWANCE)


def made_exact(schedule: Schedule) -> tuple[Schedule, Roundings]:
    """The schedule with unitary matrices, and what in it was rounded."""
    uses = Counter(step.gate for step in schedule.instructions if isinstance(step, Apply))
    exact: dict[BoundGate, BoundGate] = {}
    roundings = Roundings()
    for gate, count in uses.items():
        exact[gate], is_rounded = _exact(gate)
        if is_rounded:
            roundings[gate.matrix.tobytes(), _MATRIX_ROUNDING] += count
        for size in map(abs, gate.arguments):
            if error := _angle_rounding(size):
                roundings[size, error] += count
    steps = tuple(
        Apply(exact[step.gate], step.qubits, step.conditions) if isinstance(step, Apply) else step
        for step in schedule.instructions
    )
    return replace(schedule, instructions=steps), roundings


def _angle_rounding(angle: float) -> float:
    """How far an angle may be off, by the digits of its shortest spelling, alone or times pi.

    0.785398 and 0.333333*pi were rounded. 0.1, pi/25 and pi/2**19 were not.
    """
    half_turns = Decimal(f"{angle / math.pi:.14g}")
    is_fraction_of_pi = half_turns.as_integer_ratio()[0] < 1000
    of_pi = 0 if is_fraction_of_pi else math.pi * _last_digit(half_turns)
    return min(max(_last_digit(Decimal(repr(angle))), of_pi), _ANGLE_ROUNDING)


def _last_digit(number: Decimal) -> float:
    """Half a unit in the last place, or 0 for a number too short or too long to be rounded."""
    _, digits, exponent = number.normalize().as_tuple()
    assert isinstance(exponent, int)
    is_rounded = 5 <= len(digits) <= 12 or (2 <= len(digits) < 5 and exponent <= -6)
    # A last digit 5 may come of halving a number that was rounded a place earlier.
    place = exponent + 1 if digits[-1] == 5 and len(digits) > 6 else exponent
    return 0.5 * 10.0**place if is_rounded else 0


def _exact(gate: BoundGate) -> tuple[BoundGate, bool]:
    """The nearest unitary gate, and whether that may still be off the one meant."""
    side = len(gate.matrix)
    try:
        if side <= _MAX_SHARED_SIDE:
            return _shared(gate.matrix.tobytes(), side)
        return _nearest(gate.matrix)
    except Refused:
        raise NotUnitary(f"gate {gate.name} is not unitary") from None


# Equal matrices become one object, so what is learnt about a gate serves every later item.
@lru_cache(maxsize=1 << 12)
def _shared(cells: bytes, side: int) -> tuple[BoundGate, bool]:
    return _nearest(np.frombuffer(cells, np.complex128).reshape(side, side).copy())


def _nearest(matrix: Matrix) -> tuple[BoundGate, bool]:
    if is_unitary(matrix, ROUNDING):
        return BoundGate(matrix), False
    matrix = renormalised(BoundGate(matrix))
    # H written with 0.707107 is exactly H again, and needs no allowance.
    standard = recognise(matrix, up_to_phase=True, tolerance=ROUNDING)
    return BoundGate(matrix), standard is None or bool(standard.arguments)
