"""Any gate as a few named ones under controls, for notations that write controls on each gate."""

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from registry.errors import Refused
from registry.gates import builtin
from registry.gates.recognition import builtin_called, recognise
from registry.gates.records import RECORDS, uncontrolled
from registry.gates.synthesis import (
    ControlledNot,
    Controls,
    Elementary,
    controlled,
    decompose,
    euler_angles,
    exact_unitary,
)
from registry.model.calls import KeptCall
from registry.model.matrices import ROUNDING, Matrix, gate_matrix, phase_between, split_controls
from registry.model.printer import pi_fraction
from registry.model.schedule import BoundGate, ControlledGate

_NOT = np.array([[0, 1], [1, 0]], np.complex128)
_ROTATIONS = ("P", "RX", "RY", "RZ", "GPHASE")
# What an angle loses on its way through a matrix.
_ANGLE_ERROR = 4e-15


class NamedGate(NamedTuple):
    """A built-in gate on one qubit, or SWAP, under controls. Only a rotation has an `angle`."""

    id: str
    targets: tuple[int, ...]
    controls: Controls = ()
    angle: float = 0
    reverse: bool = False

    def on(self, qubits: Sequence[int], more: Controls = ()) -> "NamedGate":
        """The same with these qubits for its inputs, and under more controls."""
        controls = tuple([(qubits[place], value) for place, value in self.controls])
        targets = tuple([qubits[place] for place in self.targets])
        return NamedGate(self.id, targets, controls + more, self.angle, self.reverse)


class _Factor(NamedTuple):
    """A matrix under controls. `rotation` is its built-in gate and angle, if it was written so."""

    matrix: Matrix
    targets: tuple[int, ...]
    controls: Controls = ()
    rotation: tuple[str, float] | None = None


class _Inexpressible(Exception):
    """The set has no rotation to make a gate from."""


class GateSet:
    """`has` tells whether a notation has a built-in gate under so many controls.

    Every set has NOT under any number. One that has P also has H and S, and RY or RZ; any other is
    classical, and `refusal` says so. The global phase is kept only by one that has GPHASE.
    """

    def __init__(self, has: Callable[[str, int], bool], refusal: str = "") -> None:
        self._has, self._refusal = has, refusal
        self._known: dict[object, list[NamedGate]] = {}

    def parts(self, gate: BoundGate | ControlledGate) -> list[NamedGate]:
        """The gates that make it, on its inputs counted from 0."""
        count, bound = (gate.controls, gate.gate) if isinstance(gate, ControlledGate) else (0, gate)
        key = (count, bound.source or bound, bound.arguments, bound.reverse)
        if key not in self._known:
            factor = _as_factor(bound, count)
            try:
                self._known[key] = list(self._named(factor, f"gate {gate.name}"))
            except _Inexpressible:
                raise Refused(f"gate {gate.name} cannot be written: {self._refusal}") from None
        return self._known[key]

    def _named(self, factor: _Factor, name: str) -> Iterator[NamedGate]:
        matrix, targets, controls, rotation = factor
        if len(targets) > 1:
            own, rest, matrix = split_controls(matrix)
            controls += tuple((targets[place], value) for place, value in own.items())
            targets = tuple(targets[place] for place in rest)
        matrix = exact_unitary(matrix, name)
        keeps_phase = bool(controls) or self._has("GPHASE", 0)
        found = recognise(matrix, up_to_phase=not keeps_phase)
        gate = None
        if rotation and rotation[1] and (not found or found.arguments or found.id == "I"):
            gate = NamedGate(rotation[0], targets, controls, rotation[1])
        elif found and (len(targets) == 1 or found.id == "SWAP") and len(found.arguments) < 2:
            angle = _tidied(found.arguments[0]) if found.arguments else 0
            gate = NamedGate(found.id, targets, controls, angle, found.reverse)
        if gate and (direct := self._direct(gate)) is not None:
            yield from direct
        elif len(targets) > 1:
            for part in _factors(matrix, name, keeps_phase):
                outer = controls + tuple((targets[place], value) for place, value in part.controls)
                inner = tuple(targets[place] for place in part.targets)
                yield from self._named(_Factor(part.matrix, inner, outer, part.rotation), name)
        elif controls:
            for each in controlled(matrix, targets[0], controls):
                yield from self._named(_elementary(each), name)
        else:
            yield from self._euler(matrix, targets, name)

    def _euler(self, matrix: Matrix, targets: tuple[int, ...], name: str) -> Iterator[NamedGate]:
        if not self._has("P", 0):
            raise _Inexpressible
        theta, phi, lam, phase = euler_angles(matrix)
        for gate_id, angle in (("RZ", lam), ("RY", theta), ("RZ", phi), ("GPHASE", phase)):
            if abs(angle) > ROUNDING:
                yield from self._named(_rotation(gate_id, _tidied(angle), targets), name)

    def _direct(self, gate: NamedGate) -> list[NamedGate] | None:
        """The gate itself, or a short exact form of it, if the set has one."""
        count = len(gate.controls)
        if self._has(gate.id, count):
            return [gate]
        if gate.id == "I" or (gate.id == "GPHASE" and not count):
            return []
        if gate.id == "RZ" and not count:
            return self._direct(gate._replace(id="P"))
        if gate.id == "SQRT-NOT" and self._has("S", count):
            turn = NamedGate("H", gate.targets)
            return [turn, gate._replace(id="S"), turn]
        if gate.id in ("RX", "RY") and self._has("RZ", count):
            turn, quarter = NamedGate("H", gate.targets), NamedGate("S", gate.targets)
            about_x = [turn, gate._replace(id="RZ"), turn]
            back = quarter._replace(reverse=True)
            return about_x if gate.id == "RX" else [back, *about_x, quarter]
        if gate.id == "SWAP":
            first, second = gate.targets
            outer = NamedGate("X", (first,), ((second, 1),))
            return [outer, NamedGate("X", (second,), (*gate.controls, (first, 1))), outer]
        return None


def _tidied(angle: float) -> float:
    """The fraction of pi that an angle is but for rounding, or else the angle."""
    fraction = pi_fraction(angle, _ANGLE_ERROR / abs(angle)) if angle else None
    return angle if fraction is None else fraction[0] * math.pi / fraction[1]


def _rotation(gate_id: str, angle: float, targets: tuple[int, ...]) -> _Factor:
    return _Factor(gate_matrix(builtin.gates()[gate_id], [angle]), targets, (), (gate_id, angle))


def _elementary(gate: Elementary) -> _Factor:
    if isinstance(gate, ControlledNot):
        return _Factor(_NOT, (gate.target,), gate.controls)
    return _Factor(gate.matrix, (gate.target,))


def _as_factor(gate: BoundGate, count: int) -> _Factor:
    """A gate under `count` controls. A built-in rotation keeps its angle as it was given."""
    size = len(gate.matrix).bit_length() - 1
    gate_id = gate.source and builtin_called(KeptCall(gate.source, gate.arguments))
    inputs = tuple(range(count, count + size))
    factor = _Factor(gate.matrix, inputs)
    if gate_id and gate.arguments:
        factor = _builtin(gate_id, [each.real for each in gate.arguments], gate.reverse, inputs)
    return factor._replace(controls=(*((place, 1) for place in range(count)), *factor.controls))


def _builtin(gate_id: str, angles: list[float], reverse: bool, inputs: tuple[int, ...]) -> _Factor:
    base, own = uncontrolled(gate_id)
    if base in _ROTATIONS:
        factor = _rotation(base, -angles[0] if reverse else angles[0], inputs[own:])
        return factor._replace(controls=tuple((place, 1) for place in inputs[:own]))
    matrix = gate_matrix(builtin.gates()[gate_id], angles)
    return _Factor(matrix.conj().T if reverse else matrix, inputs)


def _factors(matrix: Matrix, name: str, keeps_phase: bool) -> list[_Factor]:
    """Simpler gates whose product is the matrix: those of its record, if it has one."""
    found = recognise(matrix)
    angles = [_tidied(angle) for angle in found.arguments] if found else []
    recorded = RECORDS[found.id].decomposition(angles, found.reverse) if found else []
    factors = [
        _builtin(gate_id, [a.real for a in given if isinstance(a, complex | float)], back, inputs)
        for gate_id, given, inputs, back in recorded
    ] or [_elementary(gate) for gate in decompose(matrix, name)]
    if keeps_phase:
        phase = cmath.phase(phase_between(matrix[:, 0], _first_column(factors, len(matrix))))
        if abs(phase) > ROUNDING:
            factors.append(_rotation("GPHASE", _tidied(phase), (0,)))
    return factors


def _first_column(factors: list[_Factor], side: int) -> Matrix:
    size = side.bit_length() - 1
    state = np.zeros((2,) * size, np.complex128)
    state[(0,) * size] = 1
    for matrix, targets, controls, _ in factors:
        held = {place: slice(value, value + 1) for place, value in controls}
        part = state[tuple(held.get(place, slice(None)) for place in range(size))]
        part = np.moveaxis(part, targets, range(len(targets)))
        part[...] = (matrix @ part.reshape(len(matrix), -1)).reshape(part.shape)
    return state.reshape(side)


def with_negative_controls(rows: Sequence[NamedGate | str]) -> list[NamedGate | str]:
    """The same, with each pair of NOTs that stands right around a control worked into it."""
    kept: list[NamedGate | str] = []
    skipped: set[int] = set()
    for position, row in enumerate(rows):
        if position in skipped:
            continue
        if isinstance(row, NamedGate) and row.controls and kept and _is_flip(kept[-1]):
            reach = len(row.controls)
            before = _flips(kept, range(len(kept) - 1, max(len(kept) - reach, 0) - 1, -1))
            after = _flips(rows, range(position + 1, min(position + 1 + reach, len(rows))))
            paired = {qubit for qubit, _ in row.controls if qubit in before and qubit in after}
            for place in sorted((before[qubit] for qubit in paired), reverse=True):
                del kept[place]
            skipped.update(after[qubit] for qubit in paired)
            row = row._replace(controls=tuple((q, v ^ (q in paired)) for q, v in row.controls))
        kept.append(row)
    return kept


def _is_flip(row: NamedGate | str) -> bool:
    return isinstance(row, NamedGate) and row.id == "X" and not row.controls


def _flips(rows: Sequence[NamedGate | str], places: range) -> dict[int, int]:
    """For each qubit in the run of plain NOTs at these places, the place of its first."""
    found: dict[int, int] = {}
    for place in places:
        row = rows[place]
        if isinstance(row, str) or not _is_flip(row):
            break
        found.setdefault(row.targets[0], place)
    return found
