"""The order of gates and of qubits along a line, and the moves that bring qubits together."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

# Orders are compared on this many gates, which bounds the time that the choice takes.
_TRIAL_GATES = 5000


class Move(NamedTuple):
    """A qubit's way from one place to another, by exchanges with its neighbours."""

    start: int
    end: int


def depth_first(gates: Sequence[tuple[int, ...]]) -> Iterator[int]:
    """The gates' indices, with each gate as soon as those before it on its qubits have been.

    A wide circuit then reaches its full depth in one corner, and shows early how entangled it gets.
    """
    followers: list[list[int]] = [[] for _ in gates]
    waiting_for = []
    last: dict[int, int] = {}
    for index, qubits in enumerate(gates):
        earlier = {last[qubit] for qubit in qubits if qubit in last}
        for other in earlier:
            followers[other].append(index)
        waiting_for.append(len(earlier))
        last.update(dict.fromkeys(qubits, index))
    ready = [index for index, count in enumerate(waiting_for) if not count][::-1]
    while ready:
        yield (index := ready.pop())
        for follower in reversed(followers[index]):
            waiting_for[follower] -= 1
            if not waiting_for[follower]:
                ready.append(follower)


def next_partners(gates: Sequence[tuple[int, ...]]) -> list[dict[int, int]]:
    """For each gate, some qubit that each of its own will next share a gate with."""
    coming: dict[int, int] = {}
    partners = []
    for qubits in reversed(gates):
        partners.append({qubit: coming[qubit] for qubit in qubits if qubit in coming})
        if len(qubits) > 1:
            coming.update(zip(qubits, (*qubits[1:], qubits[0]), strict=True))
    return partners[::-1]


def gather(order: list[int], qubits: Sequence[int], partners: dict[int, int]) -> list[Move]:
    """Makes the qubits neighbours in `order`, round the one that suits their next gates best.

    They stay where they meet, so a qubit that visits all the others walks the line only once.
    """
    places = sorted(map(order.index, qubits))
    if places[-1] - places[0] < len(places):
        return []
    goals = [
        (rank, order.index(partners[order[place]]))
        for rank, place in enumerate(places)
        if order[place] in partners and partners[order[place]] not in qubits
    ]

    def cost(first: int) -> int:
        now = sum(abs(first + rank - place) for rank, place in enumerate(places))
        return now + sum(abs(first + rank - goal) for rank, goal in goals)

    first = min((place - rank for rank, place in enumerate(places)), key=cost)
    moves = [Move(place, first + rank) for rank, place in enumerate(places)]
    # The nearest go first, so that none passes another.
    moves = [m for m in reversed(moves) if m.start < m.end] + [m for m in moves if m.start > m.end]
    for start, end in moves:
        order.insert(end, order.pop(start))
    return moves


def starting_order(width: int, gates: Sequence[tuple[int, ...]]) -> list[int]:
    """Of a few likely orders, the one that needs the fewest exchanges.

    That keeps qubits that interact close together, and so little entanglement crosses any cut.
    """
    joint = [qubits for qubits in gates if len(qubits) > 1]
    trial = joint[:_TRIAL_GATES]
    partners = next_partners(trial)

    def exchanges(start: list[int]) -> int:
        order = start.copy()
        moves = (gather(order, *gate) for gate in zip(trial, partners, strict=True))
        return sum(abs(move.end - move.start) for each in moves for move in each)

    uses = [qubit for qubits in joint for qubit in qubits]
    by_last_use = [*dict.fromkeys(reversed(uses))][::-1]
    candidates = (range(width), uses, by_last_use, _breadth_first(joint))
    return min(([*dict.fromkeys([*each, *range(width)])] for each in candidates), key=exchanges)


def _breadth_first(gates: Sequence[tuple[int, ...]]) -> Iterator[int]:
    """The Cuthill-McKee order, which straightens a line or a ladder however it is numbered."""
    neighbours: dict[int, set[int]] = {}
    for qubits in set(gates):
        for qubit in qubits:
            neighbours.setdefault(qubit, set()).update(qubits)

    def degree(qubit: int) -> tuple[int, int]:
        return len(neighbours[qubit]), qubit

    seen: set[int] = set()
    for root in sorted(neighbours, key=degree):
        queue = [] if root in seen else [root]
        seen.add(root)
        for qubit in queue:
            queue += sorted(neighbours[qubit] - seen, key=degree)
            seen |= neighbours[qubit]
        yield from queue
