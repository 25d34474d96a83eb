"""Chains of edges: finds all that does an item's job, with no simulation.

Equivalence is not transitive, as each proof pairs and fixes qubits in its own way. So a search
holds to one job. Each item has one view as a doer of that job, and an edge is crossed only if it
shows that two such views agree. That is transitive, and the bounds add up.
"""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import NamedTuple

from registry.verification.equivalence.pairing import Pairing, Pairs, Reliance
from registry.verification.records.edges import Edge
from registry.verification.records.interfaces import Interface, Product
from registry.verification.rounding import MAX_ALLOWANCE, least_allowance

# For each item, its neighbours, by edges that have the item on the left.
Graph = Mapping[int, Sequence[tuple[int, Edge]]]

_TOLERATED: dict[Product, set[Reliance]] = {
    "state": {"steering", "idle", "restored"},
    "bits": {"moved"},
    "readout": {"moved", "readout"},
    "outcomes": set(),
}


class _Job(NamedTuple):
    """What is to be done. `is_derived` marks a job of another width, by which the first is done."""

    size: int
    product: Product
    ancillas: Pairs
    garbage: tuple[int, ...] = ()
    is_derived: bool = False


class _View(NamedTuple):
    """The qubits that take a job's inputs and give its outputs, and where the others start."""

    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    starts: dict[int, int]


@dataclass(frozen=True)
class Doers:
    """The items that do one job, each with a bound on its distance and its interface.

    `peers` are those with exactly the same job, and so with the same doers.
    """

    found: dict[int, tuple[float, Interface]]
    peers: set[int]


def doers(graph: Graph, root: int, wanted: Interface) -> Doers:
    result = Doers({root: (0, wanted)}, {root})
    if wanted.has_parameters:
        # Its job covers all arguments, and an edge speaks only of the defaults.
        return result
    steps = cache(lambda job, edge: list(_jobs_beyond(job, edge)))
    first = _Job(wanted.size, wanted.product, wanted.ancillas, wanted.garbage)
    order = count()
    waiting = [(0.0, next(order), root, first, wanted)]
    reached = set()
    while waiting:
        bound, _, item, job, own = heapq.heappop(waiting)
        if (item, job) in reached:
            continue
        reached.add((item, job))
        is_misplaced = _moves_bits(own, wanted) or (job.is_derived and _is_misplaced(own, wanted))
        if bound <= least_allowance(wanted.rounding, own.rounding) and not is_misplaced:
            _keep(result, item, bound, own)
        if is_peer := not bound and job == first and own == wanted:
            result.peers.add(item)
        for other, edge in graph.get(item, ()):
            for beyond in steps(job, edge):
                if is_peer and edge.bound <= edge.allowance:
                    _keep(result, other, edge.bound, edge.right)
                if (total := bound + edge.bound) <= MAX_ALLOWANCE:
                    heapq.heappush(waiting, (total, next(order), other, beyond, edge.right))
    return result


def _moves_bits(own: Interface, wanted: Interface) -> bool:
    """Whether an item's outcomes are as long as the job's, with the results in other places.

    A chain can lead to it through outcomes of another length, where unused bits are left aside.
    """
    is_as_long = len(own.written) == len(wanted.written)
    return wanted.product != "state" and is_as_long and own.written != wanted.written


def _is_misplaced(own: Interface, wanted: Interface) -> bool:
    """Whether an item has ancillas where a comparison would pair them with the job's inputs."""
    if own.size == wanted.size:
        return (own.ancillas, own.overwritten) != (wanted.ancillas, wanted.overwritten)
    free, inputs = _free_qubits(own), _free_qubits(wanted)
    if free != inputs and len(free) == len(inputs):
        return False
    granted = _set_aside(wanted)
    return any(q <= wanted.size and granted.get(q) != v for q, v in _set_aside(own).items())


def _free_qubits(own: Interface) -> tuple[int, ...]:
    return tuple(sorted(set(range(1, own.size + 1)).difference(_set_aside(own))))


def _set_aside(own: Interface) -> dict[int, int]:
    """The qubits that take no input, and the values that they may start at."""
    return dict.fromkeys(own.overwritten, 0) | dict(own.ancillas)


def _keep(result: Doers, item: int, bound: float, own: Interface) -> None:
    if item not in result.found or bound < result.found[item][0]:
        result.found[item] = bound, own


def _jobs_beyond(job: _Job, edge: Edge) -> Iterator[_Job]:
    """Given that the left item does the job: the jobs by which the right one does it."""
    pairing = edge.pairing
    tolerated = _TOLERATED[job.product]
    if job.garbage:
        tolerated = tolerated | {"garbage"} if job.product == "state" else set()
    near, far = _view(job, edge.left), _view(job, edge.right)
    if near is None or not tolerated.issuperset(pairing.rests_on):
        return
    # A derived job may stand for one whose ancillas end as they started, so all others must too.
    is_whole = len(pairing.outputs) == edge.left.size == edge.right.size
    if job.is_derived and not (is_whole or {"restored", "idle"}.intersection(pairing.rests_on)):
        return
    if far is not None and _shows_agreement(pairing, near, far):
        yield job
    elif derived := _derived_job(job, edge):
        yield derived


def _shows_agreement(pairing: Pairing, near: _View, far: _View) -> bool:
    inputs = set(zip(near.inputs, far.inputs, strict=True))
    outputs = set(zip(near.outputs, far.outputs, strict=True))
    if not (inputs <= set(pairing.inputs) and outputs <= set(pairing.outputs)):
        return False
    # Bits stand for some of the outputs then, so none can be left out by its position.
    if {"moved", "readout"}.intersection(pairing.rests_on) and outputs != set(pairing.outputs):
        return False
    for one, other in set(pairing.inputs) - inputs:
        if one not in near.starts or near.starts[one] != far.starts.get(other):
            return False
    left, right = pairing.fixed
    return set(left) <= near.starts.items() and set(right) <= far.starts.items()


def _derived_job(job: _Job, edge: Edge) -> _Job | None:
    """The same job without qubits that end as they started, or with some that are left alone."""
    pairing, size = edge.pairing, edge.right.size
    is_narrowed = "restored" in pairing.rests_on and size < edge.left.size
    if job.garbage or edge.left.size != job.size or not (is_narrowed or "idle" in pairing.rests_on):
        return None
    if not set(pairing.fixed[0]) <= set(job.ancillas):
        return None
    starts = dict(job.ancillas)
    ancillas = sorted((b, starts[a]) for a, b in pairing.outputs if a in starts and b <= size)
    return _Job(size, job.product, tuple(ancillas), is_derived=True)


def _view(job: _Job, own: Interface) -> _View | None:
    """How an item would do a job, if it asks for no more than the job grants."""
    qubits, declared = range(1, own.size + 1), dict(own.ancillas)
    positional = _by_position(job, own)
    if positional and own.size == job.size:
        return positional
    if job.garbage:
        inputs = tuple(qubit for qubit in qubits if qubit not in declared)
        kept = tuple(sorted(set(qubits).difference(own.garbage)))
        if (len(inputs), len(kept)) == (job.size - len(job.ancillas), job.size - len(job.garbage)):
            return _View(inputs, kept, declared)
    if positional or job.garbage or job.ancillas or own.garbage:
        return positional
    free = _free_qubits(own)
    return _View(free, free, _set_aside(own)) if len(free) == job.size else None


def _by_position(job: _Job, own: Interface) -> _View | None:
    """The job's qubits are the item's first. Any others are its own ancillas."""
    granted, shared = dict(job.ancillas), range(1, job.size + 1)
    extra = {qubit: value for qubit, value in _set_aside(own).items() if qubit > job.size}
    if (
        own.size != job.size + len(extra)
        or any(qubit in shared and granted.get(qubit) != value for qubit, value in own.ancillas)
        or not set(own.garbage) <= set(job.garbage)
    ):
        return None
    inputs = tuple(qubit for qubit in shared if qubit not in granted)
    return _View(inputs, tuple(sorted(set(shared).difference(job.garbage))), granted | extra)
