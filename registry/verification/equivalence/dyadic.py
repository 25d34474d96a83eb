"""Rewrites gates, by their matrices, as H, controlled NOTs and phases of pi over a power of two."""

import math
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from registry.gates.synthesis import OneQubit, decompose, euler_angles
from registry.model.matrices import (
    FLOAT_ERROR,
    TOLERANCE,
    Matrix,
    norm_bound,
    phase_between,
    split_controls,
)
from registry.model.schedule import Apply, BoundGate
from registry.simulation.gates import per_gate

# Angles are whole numbers, of which this many make 2 pi.
TURN = 1 << 31
HALF, QUARTER = TURN // 2, TURN // 4
# An angle that is written to a few digits is taken for a multiple of this.
_COARSE = TURN >> 11
_MAX_TARGETS = 3


class DyadicGate(NamedTuple):
    """H; NOT on the last wire if the others are 1; or a phase of `angle` if all wires are 1."""

    kind: Literal["h", "not", "phase"]
    wires: tuple[int, ...]
    angle: int = 0


_CLIFFORD_GATES = {
    "H": DyadicGate("h", ()),
    "S": DyadicGate("phase", (), QUARTER),
    "CX": DyadicGate("not", ()),
}


class DyadicCircuit(NamedTuple):
    """`gates` are within `error`, in operator norm and up to global phase, of those given."""

    gates: list[DyadicGate]
    error: float


class _NotDyadic(Exception):
    """An angle is far from every fraction of pi that is kept."""


def as_dyadic(steps: Iterable[Apply]) -> DyadicCircuit | None:
    gates, error = [], 0.0
    for step in steps:
        if (form := _form_of(step.gate)) is None:
            return None
        error += form.error
        for kind, wires, angle in form.gates:
            gates.append(DyadicGate(kind, tuple([step.qubits[n] for n in wires]), angle))
    return DyadicCircuit(gates, error)


@per_gate
def _form_of(gate: BoundGate) -> DyadicCircuit | None:
    """The error is measured on the product of the gates, so it holds however they were found."""
    try:
        gates = [part for part in _parts(gate.matrix) if part.kind != "phase" or part.angle]
    except _NotDyadic:
        return None
    exact = _matrix_of(gates, len(gate.matrix))
    return DyadicCircuit(gates, norm_bound(gate.matrix - exact * phase_between(gate.matrix, exact)))


def _parts(matrix: Matrix) -> Iterator[DyadicGate]:
    if np.abs(matrix - np.diag(matrix.diagonal())).max() <= FLOAT_ERROR:
        yield from _phases(matrix.diagonal())
    elif len(matrix) == 2:
        yield from _one_qubit(matrix, 0)
    elif len(split_controls(matrix)[1]) > _MAX_TARGETS:
        raise _NotDyadic
    else:
        try:
            yield from list(_decomposed(matrix))
        except _NotDyadic:
            yield from _clifford(matrix)


def _decomposed(matrix: Matrix) -> Iterator[DyadicGate]:
    for part in decompose(matrix):
        if isinstance(part, OneQubit):
            yield from _one_qubit(part.matrix, part.target)
        else:
            flips = [DyadicGate("not", (wire,)) for wire, value in part.controls if not value]
            wires = (*(wire for wire, _ in part.controls), part.target)
            yield from (*flips, DyadicGate("not", wires), *flips)


def _clifford(matrix: Matrix) -> Iterator[DyadicGate]:
    """For gates such as ECR, which `decompose` takes through other angles."""
    import stim

    try:
        circuit = stim.Tableau.from_unitary_matrix(matrix, endian="big").to_circuit("elimination")
    except ValueError:
        raise _NotDyadic from None
    for step in circuit:
        for group in step.target_groups():
            wires = tuple(target.value for target in group)
            yield _CLIFFORD_GATES[step.name]._replace(wires=wires)


def _phases(diagonal: Matrix) -> Iterator[DyadicGate]:
    """A diagonal gate as a phase for each set of its wires, by inclusion and exclusion."""
    count = len(diagonal).bit_length() - 1
    angles = np.array([_snapped(angle) for angle in np.angle(diagonal / diagonal[0]).tolist()])
    for wire in range(count):
        halves = angles.reshape(1 << wire, 2, -1)
        halves[:, 1] = (halves[:, 1] - halves[:, 0]) % TURN
    for index in np.flatnonzero(angles).tolist():
        wires = tuple(wire for wire in range(count) if index >> (count - 1 - wire) & 1)
        yield DyadicGate("phase", wires, int(angles[index]))


def _one_qubit(matrix: Matrix, wire: int) -> list[DyadicGate]:
    def phase(angle: int) -> DyadicGate:
        return DyadicGate("phase", (wire,), angle % TURN)

    theta, phi, lam, _ = euler_angles(matrix)
    tilt, h = _snapped(theta), DyadicGate("h", (wire,))
    if tilt == 0:
        return [phase(_snapped(phi + lam))]
    if tilt == HALF:
        return [phase(_snapped(lam - phi) + HALF), DyadicGate("not", (wire,))]
    first, last = _snapped(lam), _snapped(phi)
    if tilt == QUARTER:
        return [phase(first + HALF), h, phase(last)]
    return [phase(first - QUARTER), h, phase(tilt), h, phase(last + QUARTER)]


def _snapped(radians: float) -> int:
    for unit, tolerance in ((1, FLOAT_ERROR), (_COARSE, TOLERANCE)):
        angle = round(radians / math.tau * TURN / unit) * unit
        if abs(angle * math.tau / TURN - radians) <= tolerance:
            return angle % TURN
    raise _NotDyadic


def _matrix_of(gates: Iterable[DyadicGate], side: int) -> Matrix:
    count = side.bit_length() - 1
    rows = np.eye(side, dtype=np.complex128).reshape([2] * count + [side])
    for kind, wires, angle in gates:
        zero, one = np.moveaxis(rows, wires, range(len(wires)))[(1,) * (len(wires) - 1)]
        if kind == "phase":
            one *= np.exp(1j * math.tau * angle / TURN)
        elif kind == "not":
            zero[:], one[:] = one.copy(), zero.copy()
        else:
            zero[:], one[:] = (zero + one) / math.sqrt(2), (zero - one) / math.sqrt(2)
    return rows.reshape(side, side)
