"""A circuit's metrics. Gates are classified by their matrices, and listed by their IDs."""

import cmath
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from registry.errors import Refused, RegistryError
from registry.model.circuits import Circuit
from registry.model.expansion import expand_keeping_controls
from registry.model.gates import Gate, Number
from registry.model.linked import Linked
from registry.model.matrices import TOLERANCE, is_close, split_controls
from registry.model.schedule import (
    Apply,
    BoundGate,
    ControlledGate,
    MeasureQubit,
    QubitBarrier,
    Schedule,
)
from registry.verification.arguments import (
    ArgumentValues,
    random_arguments,
    schedule_of,
    usual_arguments,
)

_NOT = np.array([[0, 1], [1, 0]], np.complex128)
_COST = ("operations", "two_qubit", "t_count", "depth", "qubits")


def metrics_of(linked: Linked) -> dict[str, Any]:
    """Counts after expanding subcircuits. An item that cannot be expanded has only `qubits`."""
    try:
        schedule = counted_schedule(linked)
    except RegistryError:
        return {"qubits": linked.item.size}
    uses = Counter(step.gate for step in schedule.instructions if isinstance(step, Apply))
    gates: Counter[str] = Counter()
    counts: Counter[str | None] = Counter()
    for gate, count in uses.items():
        gates[gate.name] += count
        counts[metric_of(gate)] += count
    return {
        "qubits": schedule.width,
        "depth": _depth(schedule),
        "operations": sum(not isinstance(step, QubitBarrier) for step in schedule.instructions),
        "gates": dict(sorted(gates.items())),
        "two_qubit": counts["two_qubit"],
        "t_count": counts["t_count"],
        "toffoli": counts["toffoli"],
    }


def cost(measured: Mapping[str, Any]) -> tuple[float, ...]:
    """A sort key for metrics: the cheapest first, and the unknown last."""
    return tuple(measured.get(name, math.inf) for name in _COST)


def counted_schedule(linked: Linked) -> Schedule[Any]:
    """The schedule whose instructions the metrics count."""
    try:
        return _as_written(linked, usual_arguments(linked.item))
    except Refused:
        return _as_written(_with_defaults(linked), ())


def _as_written(linked: Linked, arguments: ArgumentValues) -> Schedule[Any]:
    schedule = schedule_of(linked, arguments)
    # Work qubits, and the Toffoli gates on them, are no part of the circuit.
    if schedule.width > schedule.size:
        return expand_keeping_controls(linked, arguments)
    return schedule


def _with_defaults(root: Linked) -> Linked:
    """The item with a default for every parameter, so that its operations can be counted."""
    ordinary = Number.of(random_arguments(1)[0])

    @cache
    def completed(linked: Linked) -> Linked:
        item = linked.item
        if isinstance(item, Gate | Circuit):
            parameters = tuple(replace(p, default=p.default or ordinary) for p in item.parameters)
            item = replace(item, parameters=parameters)
        targets = {reference: completed(target) for reference, target in linked.targets.items()}
        return Linked(item, linked.urn, targets)

    return completed(root)


def metric_of(gate: BoundGate | ControlledGate) -> str | None:
    """The one of `t_count`, `two_qubit` and `toffoli` that counts a gate, if any does."""
    if isinstance(gate, ControlledGate):
        return None
    side = len(gate.matrix)
    if side == 4:
        return "two_qubit"
    return _matrix_metric(gate.matrix.tobytes(), side) if side <= 8 else None


@lru_cache(maxsize=1 << 10)
def _matrix_metric(cells: bytes, side: int) -> str | None:
    matrix = np.frombuffer(cells, np.complex128).reshape(side, side)
    if not (np.abs(matrix) <= 1 + TOLERANCE).all():
        return None
    if side == 2:
        # The odd eighths of a turn are T and its inverse, with or without an S or a Z.
        turn = complex(matrix[1, 1] * matrix[0, 0].conjugate())
        return "t_count" if abs(turn**4 + 1) <= 4 * TOLERANCE else None
    levelled = matrix * cmath.exp(-1j * cmath.phase(matrix.trace()))
    _, targets, inner = split_controls(levelled, TOLERANCE)
    return "toffoli" if len(targets) == 1 and is_close(inner, _NOT) else None


def _depth(schedule: Schedule[Any]) -> int:
    """The longest chain of operations that share a qubit or a bit. A barrier adds no step."""
    levels = [0] * (schedule.width + schedule.bits)
    for step in schedule.instructions:
        wires = step.qubits if isinstance(step, Apply | QubitBarrier) else (step.qubit,)
        if isinstance(step, MeasureQubit):
            wires += (schedule.width + step.bit,)
        if not isinstance(step, QubitBarrier) and step.conditions:
            wires += tuple(schedule.width + bit for c in step.conditions for bit in c.bits)
        level = max([levels[wire] for wire in wires], default=0)
        if not isinstance(step, QubitBarrier):
            level += 1
        for wire in wires:
            levels[wire] = level
    return max(levels)
