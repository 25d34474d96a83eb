"""The meanings of Quipper's named gates and rotations, which are those of its simulator."""

import math
from collections.abc import Callable

import numpy as np

from registry.builder.callees import Invocation, builtin_callee
from registry.builder.faults import UnknownName, shown
from registry.builder.libraries import LibraryBuilder
from registry.errors import Refused
from registry.formats.quipper.syntax import QuipperGate
from registry.gates.records import meanings
from registry.model.printer import argument_text

_HALF = math.sqrt(0.5)
_MATRICES = {
    "E": np.array([[-1 + 1j, 1 + 1j], [-1 + 1j, -1 - 1j]]) / 2,
    "W": np.array(
        [[1, 0, 0, 0], [0, _HALF, _HALF, 0], [0, _HALF, -_HALF, 0], [0, 0, 0, 1]], complex
    ),
}
_FIXED_ANGLES = {"iX": ("RX", "-pi"), "YY": ("RX", "-pi/2"), "omega": ("GPHASE", "pi/4")}
_ALIASES = {"multinot": "not", "x": "not", "hadamard": "H"}
# The built-in gate of each, and its angle for the number that stands for %.
_ROTATIONS: dict[str, tuple[str, Callable[[float], float]]] = {
    **{f"exp(-i%{axis})": (f"R{axis}", lambda t: 2 * t) for axis in "XYZ"},
    "R(2pi/%)": ("P", lambda t: 2 * math.pi / t if t else math.inf),
    "Rz(%)": ("RZ", lambda t: t),
    "T(%)": ("P", lambda t: -t),
    "G(%)": ("GPHASE", lambda t: -t),
    "exp(% pi i)": ("GPHASE", lambda t: t * math.pi),
}


def invocation(gate: QuipperGate, library: LibraryBuilder, line: int) -> Invocation:
    """What a QGate, QRot or GPhase applies, without its controls. `multinot` gives one NOT."""
    if gate.kind == "QGate":
        found = _named(_ALIASES.get(gate.name, gate.name), library, line)
    else:
        found = _rotation("exp(% pi i)" if gate.kind == "GPhase" else gate.name, gate.number)
    size = found.callee.size
    if gate.kind != "GPhase" and gate.name != "multinot" and len(gate.wires) != size:
        raise Refused(f"{shown(gate.name)} takes {size} wire(s), not {len(gate.wires)}")
    undoes_itself = found.callee.builtin_id in ("X", "Y", "Z", "H", "SWAP")
    return found._replace(reverse=found.reverse != gate.inverse and not undoes_itself)


def _named(name: str, library: LibraryBuilder, line: int) -> Invocation:
    if name in meanings("quipper"):
        gate_id, reverse = meanings("quipper")[name]
        return Invocation(builtin_callee(gate_id), (), reverse)
    if name in _FIXED_ANGLES:
        gate_id, angle = _FIXED_ANGLES[name]
        return Invocation(builtin_callee(gate_id), (angle,))
    if name in _MATRICES:
        return library.matrix(name, _MATRICES[name], line)
    known = " ".join([*meanings("quipper"), "multinot", *_FIXED_ANGLES, *_MATRICES])
    raise UnknownName(f"the gate {shown(name)} has no known meaning; those that do are {known}")


def _rotation(name: str, number: float) -> Invocation:
    if name not in _ROTATIONS:
        known = ", ".join(_ROTATIONS)
        raise UnknownName(f"the rotation {shown(name)} has no known meaning; these do: {known}")
    gate_id, angle_of = _ROTATIONS[name]
    if not math.isfinite(number) or not math.isfinite(angle := angle_of(number)):
        raise Refused(f"{name} has no finite angle at {number:g}")
    return Invocation(builtin_callee(gate_id), (argument_text(angle),))
