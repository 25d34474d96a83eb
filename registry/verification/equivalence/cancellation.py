"""Equivalence by cancelling the gates that two circuits begin and end with alike."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace

from registry.model.matrices import ROUNDING, is_close
from registry.model.schedule import Apply
from registry.verification.equivalence.channels import Channel
from registry.verification.equivalence.dense import by_matrix
from registry.verification.messages import listed
from registry.verification.rounding import LARGE_ROUNDING
from registry.verification.verdicts import Check, passed


def same_gate(left: Apply, right: Apply) -> bool:
    return (left.qubits, left.conditions) == (right.qubits, right.conditions) and (
        left.gate is right.gate or is_close(left.gate.matrix, right.gate.matrix, ROUNDING)
    )


def without_shared(left: Channel, right: Channel) -> tuple[Channel, Channel]:
    """Both channels without the gates that they begin and end with alike."""
    first, second = _after_shared(left.gates, right.gates)
    first, second = _after_shared(first[::-1], second[::-1])
    return _with_only(left, first[::-1]), _with_only(right, second[::-1])


def _with_only(channel: Channel, gates: tuple[Apply, ...]) -> Channel:
    """The channel with fewer gates. Shared ones round alike, so their allowance goes with them."""
    rounding = min(channel.rounding, LARGE_ROUNDING * len(gates))
    return replace(channel, gates=gates, rounding=rounding)


def _after_shared(*sides: Sequence[Apply]) -> list[tuple[Apply, ...]]:
    """Drops each gate that comes first on all its wires in both, for as long as there is one."""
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
        if same_gate(first, second) and all(
            waiting[other][0] == waiting[wire][0] for waiting in queues for other in first.qubits
        ):
            pending += first.qubits
            for waiting in queues:
                for other in first.qubits:
                    waiting[other].popleft()
    return [
        tuple(gates[index] for index in sorted(set().union(*waiting.values())))
        for gates, waiting in zip(sides, queues, strict=True)
    ]


def by_cancellation(left: Channel, right: Channel) -> Check | None:
    """Compares what is left after cancelling by its matrix, if that is small enough."""
    if left.inputs != right.inputs:
        return None
    rests = without_shared(left, right)
    wires = sorted({wire for rest in rests for step in rest.gates for wire in step.qubits})
    if not wires:
        return passed("cancellation", "they have the same gates in the same order on every qubit")
    number = {wire: index for index, wire in enumerate(wires)}
    first, second = (
        replace(
            rest,
            size=len(wires),
            width=len(wires),
            inputs=tuple(range(len(wires))),
            gates=tuple(
                Apply(s.gate, tuple(map(number.__getitem__, s.qubits))) for s in rest.gates
            ),
        )
        for rest in rests
    )
    check = by_matrix(first, second)
    # A difference may lie only in states that ancillas never take.
    if check is None or (check.verdict == "failed" and not (left.is_unitary and right.is_unitary)):
        return None
    qubits = [wire + 1 for wire in wires]
    place = f"without the gates that they share, what is left is on qubits {listed(qubits, 10)}"
    data = {**check.data, "qubits": qubits}
    return Check("", check.verdict, "cancellation", f"{place}; {check.detail}", data)
