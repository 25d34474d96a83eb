"""Tells which built-in gate a matrix is. Names play no part: the matrix is the truth."""

import cmath
import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from registry.errors import Refused
from registry.gates import builtin
from registry.model.calls import KeptCall
from registry.model.gates import Gate
from registry.model.linked import Linked
from registry.model.matrices import (
    ROUNDING,
    WIDEST_CONTROLLED_MATRIX,
    Matrix,
    equal_up_to_phase,
    gate_matrix,
    is_close,
    under_controls,
)

Angles = tuple[float, ...]

_WIDEST = 5
# Unrelated to each other and to pi, and of both signs, so that no two formulas agree by chance.
_PROBES = ((0.37, -1.21, 2.93, 0.58), (-7.77, 9.41, -0.13, -4.19), (23.9, 0.07, -11.3, 6.71))
_X = np.array([[0, 1], [1, 0]], np.complex128)
_Y = np.array([[0, -1j], [1j, 0]], np.complex128)
_Z = np.array([[1, 0], [0, -1]], np.complex128)


class BuiltinMatch(NamedTuple):
    """A built-in gate's ID, its arguments in radians, and whether it is reversed."""

    id: str
    arguments: Angles = ()
    reverse: bool = False


def recognise(
    matrix: Matrix, up_to_phase: bool = False, tolerance: float = ROUNDING
) -> BuiltinMatch | None:
    """The simplest built-in gate with this matrix, to within `tolerance` in every entry.

    Gates without parameters come first, then P, RX, RY, RZ and U, their controlled forms, and
    the two-qubit rotations. Up to phase, every one-qubit unitary is at least a U. Inputs are not
    reordered: a NOT controlled by its second input is not C-NOT.
    """
    if len(matrix) > 1 << _WIDEST:
        return None
    entries = np.asarray(matrix, np.complex128).tobytes()
    return _recognise(entries, len(matrix), up_to_phase, tolerance)


def builtin_called(call: KeptCall) -> str | None:
    """The built-in gate that takes the call's arguments to the same matrix, if one is known."""
    if not isinstance(call.item, Gate) or not call.is_real:
        return None
    if builtin.gates().get(call.target.id) is call.item:
        return call.target.id
    # With numbers for arguments the matrix itself can be recognised, which is certain.
    found = builtin_under_controls(call)
    return found[0] if found and not found[1] else None


def builtin_under_controls(call: KeptCall) -> tuple[str, int] | None:
    """For a call with symbols: a built-in gate with its formula, and the controls before it."""
    if isinstance(call.item, Gate) and call.is_real and call.is_symbolic:
        return _with_same_formula(call.target)
    return None


@lru_cache(maxsize=64)
def _with_same_formula(linked: Linked) -> tuple[str, int] | None:
    gate = linked.item
    assert isinstance(gate, Gate)
    count = len(gate.parameters)
    if gate.size > WIDEST_CONTROLLED_MATRIX or count > len(_PROBES[0]):
        return None
    try:
        probed = [gate_matrix(gate, probe[:count]) for probe in _PROBES]
    except Refused:
        return None
    for gate_id, other in sorted(builtin.gates().items(), key=lambda entry: -entry[1].size):
        controls = gate.size - other.size
        if controls >= 0 and count == len(other.parameters):
            standards = (under_controls(gate_matrix(other, p[:count]), controls) for p in _PROBES)
            if all(map(partial(is_close, tolerance=ROUNDING), probed, standards)):
                return gate_id, controls
    return None


@lru_cache(maxsize=1 << 12)
def _recognise(
    entries: bytes, side: int, up_to_phase: bool, tolerance: float
) -> BuiltinMatch | None:
    matrix = np.frombuffer(entries, np.complex128).reshape(side, side)
    sizes = np.abs(matrix)
    if not (sizes <= 1 + tolerance).all():
        return None
    tests = (is_close, equal_up_to_phase) if up_to_phase else (is_close,)
    standards, matrices, magnitudes = _fixed_gates(side)
    alike = np.flatnonzero(np.abs(magnitudes - sizes).max(axis=(1, 2)) <= tolerance)
    for same in tests:
        for index in alike:
            if same(matrix, matrices[index], tolerance):
                return standards[index]
    for families in _FAMILIES.get(side, ()):
        possible = [name for name in families if (sizes[_zeros(name)] <= tolerance).all()]
        for same in tests:
            for name in possible:
                angles = tuple(angle + 0.0 for angle in families[name](matrix, same is is_close))
                if same(matrix, gate_matrix(builtin.gates()[name], angles), tolerance):
                    return BuiltinMatch(name, angles)
    return None


@cache
def _fixed_gates(side: int) -> tuple[list[BuiltinMatch], Matrix, Matrix]:
    """The gates of one size that have no parameters, then their reverses."""
    forward = {
        name: gate_matrix(gate)
        for name, gate in builtin.gates().items()
        if 1 << gate.size == side and not gate.parameters
    }
    standards = [BuiltinMatch(name, (), reverse) for reverse in (False, True) for name in forward]
    both = [*forward.values(), *(matrix.conj().T for matrix in forward.values())]
    matrices = np.array(both, np.complex128).reshape(-1, side, side)
    return standards, matrices, np.abs(matrices)


@cache
def _zeros(gate_id: str) -> np.ndarray:
    """Where a gate's matrix is zero whatever its arguments."""
    gate = builtin.gates()[gate_id]
    zeros = np.ones((1 << gate.size, 1 << gate.size), bool)
    for cell in gate.cells:
        zeros[cell.row - 1, cell.col - 1] = False
    return zeros


def _without_phase(matrix: Matrix) -> Matrix:
    """The matrix with the phase of its first entry divided out."""
    return matrix * cmath.exp(-1j * cmath.phase(matrix[0, 0]))


def _phase(matrix: Matrix, exact: bool) -> Angles:
    return (cmath.phase((matrix if exact else _without_phase(matrix))[1, 1]),)


def _rotation(axis: Matrix, matrix: Matrix, exact: bool) -> Angles:
    cosine, sine = complex(matrix.trace()), 1j * complex(np.vdot(axis, matrix))
    if not exact:
        phase = cmath.exp(-0.5j * cmath.phase(cosine**2 + sine**2))
        cosine, sine = cosine * phase, sine * phase
    return (2 * math.atan2(sine.real, cosine.real),)


def _u_angles(matrix: Matrix, exact: bool) -> Angles:
    """The arguments of the U gate. Readers store them, so the arithmetic must stay as it is."""
    (cosine, upper), (lower, last) = (matrix if exact else _without_phase(matrix)).tolist()
    phi = cmath.phase(lower) if lower else 0
    # The larger entry gives the phase more accurately.
    lam = cmath.phase(-upper) if abs(upper) >= abs(cosine) else cmath.phase(last / cosine) - phi
    return 2 * math.atan2(abs(lower), cosine.real), phi, lam


def _u_angles_and_phase(matrix: Matrix, exact: bool) -> Angles:
    return (*_u_angles(matrix, exact=False), cmath.phase(matrix[0, 0]))


Solver = Callable[[Matrix, bool], Angles]


def _controlled(solve: Solver, matrix: Matrix, exact: bool) -> Angles:
    return solve((matrix if exact else _without_phase(matrix))[2:, 2:], True)


_ROTATIONS: dict[str, Solver] = {
    "P": _phase,
    "RX": partial(_rotation, _X),
    "RY": partial(_rotation, _Y),
    "RZ": partial(_rotation, _Z),
}
_PAIRS = {"RXX": (_X, _X), "RYY": (_Y, _Y), "RZZ": (_Z, _Z), "RZX": (_Z, _X)}
_ON_TWO: dict[str, Solver] = {
    **{f"C-{name}": partial(_controlled, solve) for name, solve in _ROTATIONS.items()},
    **{
        name: partial(_rotation, np.asarray(np.kron(*axes), complex))
        for name, axes in _PAIRS.items()
    },
}
# By side of the matrix. An exact match wins within a group, and an earlier group over a later.
_FAMILIES: dict[int, tuple[dict[str, Solver], ...]] = {
    2: (
        _ROTATIONS,
        {"GPHASE": lambda matrix, _: (cmath.phase(matrix[0, 0]),), "U": _u_angles},
    ),
    4: (
        _ON_TWO,
        {"C-U3": partial(_controlled, _u_angles), "C-U": partial(_controlled, _u_angles_and_phase)},
    ),
}
