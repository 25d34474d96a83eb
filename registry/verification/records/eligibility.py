"""The metrics by which an item may hold a record: those that count all the work that it does."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from registry.gates.cliffords import nearest_clifford
from registry.gates.recognition import recognise
from registry.model.gates import Gate
from registry.model.linked import Linked
from registry.model.matrices import TOLERANCE, Matrix, norm_bound, phase_between, split_controls
from registry.model.schedule import Apply, BoundGate, ControlledGate
from registry.schemas import METRIC_NAMES, Metric, Proviso
from registry.simulation.gates import per_gate, renormalised
from registry.verification.metrics import counted_schedule, metric_of
from registry.verification.records.interfaces import Interface
from registry.verification.rounding import MAX_ALLOWANCE

_WIDEST_CLIFFORD = 5


class _GateFacts(NamedTuple):
    """`drift` is its distance from the Clifford, T or Toffoli gate that it is taken for."""

    counted_as: str | None
    is_clifford: bool
    drift: float
    is_standard: bool


def eligible_metrics(linked: Linked) -> list[Metric]:
    if isinstance(linked.item, Gate):
        return []
    steps = [step for step in counted_schedule(linked).instructions if isinstance(step, Apply)]
    uses = [(_facts(gate), count) for gate, count in Counter(s.gate for s in steps).items()]
    eligible: set[Metric] = set()
    # Enough rotations that each pass for the identity would make a T gate.
    if sum(facts.drift * count for facts, count in uses) <= MAX_ALLOWANCE:
        others = {facts.counted_as for facts, _ in uses if not facts.is_clifford}
        eligible.update(metric for metric in ("t_count", "toffoli") if others <= {metric})
    if all(facts.is_standard for facts, _ in uses):
        eligible.update(("depth", "operations", "qubits"))
        if all(len(step.qubits) <= 2 for step in steps):
            eligible.add("two_qubit")
    return [metric for metric in METRIC_NAMES if metric in eligible]


def eligible_for(wanted: Interface, own: Interface, metrics: Iterable[Metric]) -> list[Metric]:
    """Without the metrics in which an item saves by leaving a part of the job to its user."""
    unfair: set[Metric] = set()
    if wanted.product == "readout" and own.product == "state":
        unfair.update(("depth", "operations"))
    if own.permutes and not wanted.permutes and wanted.product != "readout":
        unfair.update(("two_qubit", "depth", "operations"))
    # If superpositions need not survive, measured inputs and conditions can replace every control.
    is_classical = wanted.garbage or wanted.product in ("bits", "readout")
    if is_classical and own.has_conditions and not wanted.has_conditions:
        unfair.update(("t_count", "two_qubit", "toffoli"))
    return [metric for metric in metrics if metric not in unfair]


def provisos(wanted: Interface, own: Interface) -> list[Proviso]:
    """What an item's doing a job may rest on."""
    holds: dict[Proviso, object] = {
        "ancillas": wanted.ancillas or own.ancillas or own.has_spare_qubits,
        "garbage": wanted.garbage,
        "measurements": wanted.product in ("bits", "readout"),
        "layout": wanted.has_layout or own.has_layout,
        "width": wanted.size != own.size,
        "defaults": own.has_parameters and not wanted.has_parameters,
    }
    return [proviso for proviso, is_so in holds.items() if is_so]


def _facts(gate: BoundGate | ControlledGate) -> _GateFacts:
    if isinstance(gate, ControlledGate):
        return _GateFacts(None, False, 0, _matrix_facts(gate.gate).is_standard)
    return _matrix_facts(gate)


@per_gate
def _matrix_facts(gate: BoundGate) -> _GateFacts:
    matrix, counted_as = renormalised(gate), metric_of(gate)
    clifford = nearest_clifford(matrix) if len(matrix) <= 1 << _WIDEST_CLIFFORD else None
    exact = matrix
    if clifford:
        exact = clifford[1]
    elif counted_as == "t_count":
        eighths = round(float(np.angle(matrix[1, 1] / matrix[0, 0])) * 4 / math.pi)
        exact = np.diag([1, np.exp(1j * math.pi * eighths / 4)])
    elif counted_as == "toffoli":
        exact = np.abs(matrix).round().astype(np.complex128)
    drift = norm_bound(matrix - phase_between(matrix, exact) * exact)
    return _GateFacts(counted_as, clifford is not None, drift, _is_standard(matrix))


def _is_standard(matrix: Matrix) -> bool:
    """Whether it is a one-qubit gate or a built-in one, under any controls."""
    if len(matrix) == 2 or recognise(matrix, up_to_phase=True, tolerance=TOLERANCE):
        return True
    inner = split_controls(matrix, TOLERANCE)[2]
    return len(inner) == 2 or recognise(inner, up_to_phase=True, tolerance=TOLERANCE) is not None
