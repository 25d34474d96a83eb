"""Edges: proved equivalences, each with all that is needed to tell where it serves."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from registry.model.linked import Linked
from registry.model.matrices import TOLERANCE
from registry.schemas import CheckEntry
from registry.verification.equivalence.alignment import Alignment
from registry.verification.equivalence.deferral import DeferredCircuit
from registry.verification.equivalence.methods import decide
from registry.verification.equivalence.pairing import Pairing
from registry.verification.records.interfaces import Interface, interface_of
from registry.verification.verdicts import run_guarded

# A bound below this is what floating point leaves of an exact proof.
_NOISE = 1e-11


@dataclass(frozen=True)
class Edge:
    """Two items are within `bound` of each other when they are paired as `pairing` says."""

    left: Interface
    right: Interface
    pairing: Pairing
    bound: float
    allowance: float

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Edge":
        left, right = (Interface.from_json(data[side]) for side in ("left", "right"))
        pairing = Pairing.from_json(data["pairing"])
        return cls(left, right, pairing, data["bound"], data["allowance"])

    def reversed(self) -> "Edge":
        return replace(self, left=self.right, right=self.left, pairing=self.pairing.reversed())

    @property
    def joins_equals(self) -> bool:
        """Whether each does exactly the other's job, so that either may speak for both."""
        return not self.bound and self.left == self.right


def edges_of(left: Linked, right: Linked, check: CheckEntry) -> Iterator[Edge]:
    """The edges that a comparison gives: none unless it is a proof."""
    if check["assurance"] != "proved":
        return
    data = check["data"]
    # Programs have no qubits to pair.
    pairing = Pairing.from_json(data["pairing"]) if "pairing" in data else Pairing()
    if "irregular" in pairing.rests_on:
        return
    edge = Edge(interface_of(left), interface_of(right), pairing, *_figures(data))
    yield edge
    if edge.left.size < edge.right.size:
        yield from (found.reversed() for found in _restoring(right, left, edge.reversed()))
    elif edge.left.size > edge.right.size:
        yield from _restoring(left, right, edge)


def _figures(data: Mapping[str, Any]) -> tuple[float, float]:
    return data["bound"] if data["bound"] > _NOISE else 0, data.get("allowance", TOLERANCE)


def _restoring(wide: Linked, narrow: Linked, edge: Edge) -> Iterator[Edge]:
    """A second edge, if the wider item's other qubits are proved to end as they started.

    The comparison let them end in any state. But to prepare a state there is a job too.
    """
    places = {own - 1: other - 1 for own, other in edge.pairing.outputs}
    if set(edge.pairing.rests_on) - {"steering"} or len(places) != edge.right.size:
        return
    first, second = DeferredCircuit(wide), DeferredCircuit(narrow)
    idle = {qubit: second.new_wire() for qubit in range(first.size) if qubit not in places}
    second.inputs = [idle[q] if q in idle else second.inputs[places[q]] for q in range(first.size)]
    second.outputs = [
        idle[q] if q in idle else second.outputs[places[q]] for q in range(first.size)
    ]
    second.ancillas = {q: second.ancillas[n] for q, n in places.items() if n in second.ancillas}
    alignment = Alignment(first, second)
    if set(alignment.pairing.rests_on) - {"steering"}:
        return
    check = run_guarded("equivalence", lambda: decide(alignment.pair))
    if check.assurance == "proved":
        pairing = replace(edge.pairing, rests_on=(*edge.pairing.rests_on, "restored"))
        yield Edge(edge.left, edge.right, pairing, *_figures(check.data))
