"""Profiles: what records need to know of one item, besides its metrics."""

from dataclasses import dataclass
from hashlib import sha256, shake_256

from registry.model.linked import Linked
from registry.model.programs import Program
from registry.schemas import Metric
from registry.verification.arguments import parameters_of, schedule_of
from registry.verification.equivalence.deferral import DeferredCircuit
from registry.verification.equivalence.product_states import ProductState, TooEntangled, WorkBudget
from registry.verification.equivalence.witnesses import sum_of
from registry.verification.fingerprinting import MAX_DENSE_SIZE, probes
from registry.verification.records.interfaces import Interface

_INPUTS = 4
# Under a second's work.
_WORK, _LEAST_GATE_WORK = 300_000, 4
_CUTOFF = 1e-5
# Chances are cut into steps, shifted so that no simple fraction lies on a boundary.
_STEPS, _SHIFT = 16, 0.3183


@dataclass(frozen=True)
class Profile:
    """Items that share one of their `keys` may be equivalent, and are worth comparing."""

    interface: Interface
    eligible: list[Metric]
    keys: list[str]


def search_keys(linked: Linked) -> list[str]:
    """There are none for an item with parameters, of which no comparison is a proof."""
    if isinstance(linked.item, Program) or parameters_of(linked.item):
        return []
    return probes(linked) + (_wide_keys(linked) if linked.item.size > MAX_DENSE_SIZE else [])


def _wide_keys(linked: Linked) -> list[str]:
    """A digest of each output's chance of 1, for a few basis states that stay sparse."""
    if _LEAST_GATE_WORK * _INPUTS * len(schedule_of(linked).instructions) > _WORK:
        return []
    circuit = DeferredCircuit(linked)
    wires = [circuit.new_wire() if wire is None else wire for wire in circuit.inputs]
    budget, digest = WorkBudget(_WORK), sha256()
    for trial in range(_INPUTS):
        # Mostly 1 in every other trial, since a long carry shows only there.
        least = 32 if trial % 2 else 128
        octets = shake_256(b"input %d" % trial).digest(circuit.size)
        given = sum_of("".join("1" if octet >= least else "0" for octet in octets))
        try:
            end = ProductState(circuit.width, wires, given, _CUTOFF, budget).apply(circuit.gates)
        except TooEntangled:
            return []
        digest.update(bytes(int(end.chance_of_one(w) * _STEPS + _SHIFT) for w in circuit.outputs))
    return [f"s{circuit.size}:{digest.hexdigest()[:24]}"]
