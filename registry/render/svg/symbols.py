"""Chooses a gate's symbol by its matrix, so that a wrong gate never looks like a right one."""

import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np

from registry.errors import RegistryError
from registry.gates import builtin
from registry.gates.recognition import BuiltinMatch, recognise
from registry.model.gates import Gate
from registry.model.matrices import (
    TOLERANCE,
    Matrix,
    equal_up_to_phase,
    gate_matrix,
    is_close,
    is_unitary,
    split_controls,
)
from registry.model.timing import Timing
from registry.render.svg.formulas import angle
from registry.render.svg.lettering import Run, Text, indexed, legible

Shape = Literal["box", "target", "dot", "swap", "meter", "ket", "barrier", "delay", "start", "end"]
Tone = Literal["standard", "named", "doubtful", "idle"]

_WIDEST_ANALYSED, _WIDEST_SPLIT = 8, 10
_DAGGER = Run("†", level=1)
_CONTROLLED_SHAPES: dict[str, Shape] = {"X": "target", "Z": "dot"}
_CONTROL_PREFIX = re.compile(r"\A(?:C+[0-9]*[-_])+(?=.)", re.IGNORECASE)
_LABELS: dict[str, Text] = {
    "SQRT-NOT": (Run("√"), Run("X", italic=True)),
    "ISWAP": (Run("iSWAP"),),
    **{f"R{axes}": indexed("R", axes.lower()) for axes in ("X", "Y", "Z", "XX", "YY", "ZZ", "ZX")},
}


@dataclass(frozen=True, slots=True)
class Symbol:
    """How an operation is drawn: a shape on every input that is not a control.

    `controls` pairs an input, from 0, with the value that it waits for. `doubt` says why a gate is
    not what its name suggests.
    """

    shape: Shape
    label: Text = ()
    controls: tuple[tuple[int, int], ...] = ()
    tone: Tone = "standard"
    doubt: str = ""

    @property
    def is_boundary(self) -> bool:
        """Whether it only stands between operations: a barrier, or an end of a timed box."""
        return self.shape in ("barrier", "start", "end")

    def with_arguments(self, arguments: list[Text]) -> "Symbol":
        if not arguments or self.shape != "box":
            return self
        listed = [run for argument in arguments for run in (Run(", "), *argument)][1:]
        return replace(self, label=(*self.label, Run("("), *listed, Run(")")))


def named_box(name: str, reverse: bool) -> Symbol:
    return Symbol("box", _label(name, reverse), tone="named")


def duration_of(timing: Timing) -> str:
    """Such as `2 µs + 3 × pause`, or nothing if no time is given."""
    terms = []
    for span in timing.duration:
        amount, unit = f"{span.amount:.6g}", legible(span.unit, 24)
        if span.is_stretch:
            terms.append(unit if span.amount == 1 else f"{amount} × {unit}")
        else:
            terms.append(f"{amount} {'µs' if unit == 'us' else unit}")
    return " + ".join(terms).replace("+ -", "− ")


def timing_symbol(timing: Timing) -> Symbol:
    duration = legible(duration_of(timing), 32)
    if timing.kind == "delay":
        return Symbol("delay", (Run(f"delay {duration}".rstrip()),), tone="idle")
    return Symbol("start", (Run(duration),)) if timing.kind == "box" else Symbol("end")


def _label(name: str, reverse: bool) -> Text:
    run = Run(legible(name, 24), italic=len(name) == 1)
    return (run, _DAGGER) if reverse else (run,)


def gate_symbol(gate: Gate, reverse: bool, split: bool = True) -> Symbol:
    """A gate's symbol, without its arguments. Unless `split`, controls stay inside the box."""
    if split and gate.controls > 1:
        symbol = gate_symbol(gate.with_controls(1), reverse)
        if (0, 1) in symbol.controls:
            added = gate.controls - 1
            moved = ((index + added, value) for index, value in symbol.controls)
            return replace(symbol, controls=(*((index, 1) for index in range(added)), *moved))
        return replace(symbol, controls=()) if symbol.doubt else gate_symbol(gate, reverse, False)
    name = gate.identification.id or "gate"
    matrix = _typical_matrix(gate)
    if matrix is None:
        return named_box(name, reverse)
    controls, _, inner = split_controls(matrix, TOLERANCE) if split else ({}, (), matrix)
    if len(inner) > 1 << _WIDEST_ANALYSED:
        return named_box(name, reverse)
    if not is_unitary(inner):
        return _doubtful(name, reverse, "is not unitary")
    standard = _standard_symbol(gate, inner, bool(controls), reverse)
    is_idle = gate.size > 1 and is_close(inner, np.eye(len(inner), dtype=np.complex128))
    if standard is not None and not is_idle:
        return replace(standard, controls=tuple(controls.items()))
    expected = _builtin_matrix(name, gate, gate.size)
    if expected is not None and not equal_up_to_phase(matrix, expected):
        return _doubtful(name, reverse, "has a standard gate's name, but not its matrix")
    rest = _CONTROL_PREFIX.sub("", name)
    expected = _builtin_matrix(rest, gate, gate.size - len(controls))
    # Under a control, a phase is no longer global.
    if not controls or is_idle or (expected is not None and not is_close(inner, expected)):
        return named_box(name, reverse)
    return replace(named_box(rest, reverse), controls=tuple(controls.items()))


def _doubtful(name: str, reverse: bool, reason: str) -> Symbol:
    label = (*_label(name, reverse), Run("*"))
    return Symbol("box", label, tone="doubtful", doubt=f"* {legible(name, 60)} {reason}.")


def _typical_arguments(gate: Gate) -> list[float]:
    """Angles at which nothing vanishes by chance, so that a rotation by 0 is still a rotation."""
    return [0.3719 + 0.2137 * position for position in range(len(gate.parameters))]


def _typical_matrix(gate: Gate) -> Matrix | None:
    if gate.size > _WIDEST_SPLIT:
        return None
    try:
        return gate_matrix(gate, _typical_arguments(gate))
    except RegistryError:
        return None


def _standard_symbol(gate: Gate, inner: Matrix, controlled: bool, reverse: bool) -> Symbol | None:
    if gate.parameters:
        found = recognise(inner, tolerance=TOLERANCE)
        typical = _typical_arguments(gate)
        if found and len(found.arguments) == len(typical) and np.allclose(found.arguments, typical):
            return Symbol("box", _standard_label(found._replace(reverse=reverse)))
        return None
    found = recognise(inner.conj().T if reverse else inner, tolerance=TOLERANCE)
    # Every one-qubit gate is a rotation by some angles, and its own name says more than they do.
    if found is None or len(found.arguments) > (1 if controlled else 0):
        return None
    if found.id == "SWAP":
        return Symbol("swap")
    if controlled and found.id in _CONTROLLED_SHAPES:
        return Symbol(_CONTROLLED_SHAPES[found.id])
    return Symbol("box", _standard_label(found)).with_arguments([*map(angle, found.arguments)])


def _standard_label(found: BuiltinMatch) -> Text:
    label = _LABELS.get(found.id, _label(found.id, False))
    return (*label, _DAGGER) if found.reverse else label


@cache
def _builtin_by_name() -> dict[str, Gate]:
    gates = builtin.gates()
    return {name.upper(): gate for key, gate in gates.items() for name in (key, *gate.nicknames)}


def _builtin_matrix(label: str, gate: Gate, size: int) -> Matrix | None:
    """The matrix of the built-in gate that a box with this label would be taken for."""
    namesake = _builtin_by_name().get(label.upper())
    if namesake and namesake.size == size and len(namesake.parameters) == len(gate.parameters):
        return _typical_matrix(namesake)
    return None
