"""Cancels the gates that two circuits begin and end with alike. Often little is left."""

from collections import defaultdict, deque
from dataclasses import replace

import numpy as np

from registry.model.matrices import FLOAT_ERROR
from registry.model.schedule import Apply, BoundGate
from registry.simulation.gates import per_gate
from registry.verification.equivalence.channels import Gates, inverted, relabelled
from registry.verification.equivalence.deferral import kept_inputs
from registry.verification.equivalence.pairs import Pair
from registry.verification.verdicts import Check

CANCELLATION = "cancellation"


def by_cancellation(pair: Pair) -> Check | None:
    """Proves two copies of one circuit equal, however hard that circuit is."""
    left, right = pair.sides
    is_alike = left.inputs == right.inputs and not (left.steering or right.steering)
    if is_alike and not any(rest for _, rest in _shared_start(left.gates, right.gates, pair.width)):
        return pair.proved(CANCELLATION, 0, "they have the same gates in order on every qubit")
    return None


def without_shared(pair: Pair) -> Pair:
    """A pair without its shared start, and its shared end if that is not measured.

    Only gates on the inputs and outputs alone can go, since other wires must start at 0.
    """
    left, right = pair.sides
    if not _keeps_its_wires(pair):
        return pair
    (start, first), (_, second) = _shared_start(left.gates, right.gates, left.size)
    if not pair.measured:
        ends = _shared_start(first[::-1], second[::-1], left.size)
        first, second = (rest[::-1] for _, rest in ends)
    return _after(pair, start, first, second)


def without_hidden_phases(pair: Pair) -> Pair:
    """A pair without the gates at its end that only turn the phases of measured values."""
    sides = []
    for side in pair.sides:
        hidden, gates = set(pair.measured), []
        for step in reversed(side.gates):
            kept = dict(zip(step.qubits, kept_inputs(step.gate), strict=True))
            if not (hidden.issuperset(kept) and all(kept.values())):
                gates.append(step)
                hidden -= {wire for wire, is_kept in kept.items() if not is_kept}
        sides.append(replace(side, gates=tuple(gates[::-1])))
    return pair.reduced(sides[0], sides[1])


def peeled(pair: Pair) -> Pair:
    """A miter `P† C P` as C alone, as with a reflection between two layers of H."""
    left, right = pair.sides
    if right.gates or pair.measured or not _keeps_its_wires(pair):
        return pair
    gates = tuple(step for step in left.gates if not _is_identity(step.gate))
    halves = gates[: len(gates) // 2], inverted(gates[len(gates) // 2 :])
    (start, first), (_, last) = _shared_start(*halves, left.size)
    return _after(pair, start, first + inverted(last), ())


def _keeps_its_wires(pair: Pair) -> bool:
    """Whether the inputs are on the outputs' wires, in one order on both sides."""
    left, right = pair.sides
    return left.inputs == right.inputs and sorted(left.inputs) == list(range(left.size))


def _after(pair: Pair, start: Gates, left: Gates, right: Gates) -> Pair:
    input_at = {wire: index for index, wire in enumerate(pair.left.inputs)}
    sides = replace(pair.left, gates=left), replace(pair.right, gates=right)
    return pair.reduced(*sides, preparation=relabelled(inverted(start), input_at))


@per_gate
def _is_identity(gate: BoundGate) -> bool:
    return np.array_equal(gate.matrix, np.eye(len(gate.matrix)))


def _is_same(left: Apply, right: Apply) -> bool:
    return left.qubits == right.qubits and (
        left.gate is right.gate
        or bool(np.linalg.norm(left.gate.matrix - right.gate.matrix) <= FLOAT_ERROR)
    )


def _shared_start(left: Gates, right: Gates, wires: int) -> list[tuple[Gates, Gates]]:
    """Each side as the gates on the first `wires` that come first in both, and the rest."""
    sides = left, right
    queues: list[dict[int, deque[int]]] = [defaultdict(deque), defaultdict(deque)]
    for gates, waiting in zip(sides, queues, strict=True):
        for index, step in enumerate(gates):
            for wire in step.qubits:
                waiting[wire].append(index)
    pending = list(queues[0])
    while pending:
        wire = pending.pop()
        if not all(waiting[wire] for waiting in queues):
            continue
        first, second = (gates[q[wire][0]] for gates, q in zip(sides, queues, strict=True))
        is_shared = max(first.qubits) < wires and _is_same(first, second)
        if is_shared and all(
            waiting[other][0] == waiting[wire][0] for waiting in queues for other in first.qubits
        ):
            pending += first.qubits
            for waiting in queues:
                for other in first.qubits:
                    waiting[other].popleft()
    parts = []
    for gates, waiting in zip(sides, queues, strict=True):
        kept: set[int] = set().union(*waiting.values())
        start = tuple(step for index, step in enumerate(gates) if index not in kept)
        parts.append((start, tuple(gates[index] for index in sorted(kept))))
    return parts
