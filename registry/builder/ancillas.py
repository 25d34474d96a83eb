"""Brings a circuit's declared ancillas to their values, where every qubit starts at 0."""

from dataclasses import replace

from registry.gates import builtin
from registry.model.circuits import Circuit, Operation, Step, on
from registry.model.identity import builtin_gate
from registry.model.linked import Linked


def with_ancillas_set(linked: Linked) -> Linked:
    """The item as it is run: first X on each qubit that is declared to start at 1.

    The flips are no part of its matrix, nor of its use as a subcircuit.
    """
    item = linked.item
    if not isinstance(item, Circuit) or not any(ancilla.value for ancilla in item.ancillas):
        return linked
    flip = builtin_gate("X")
    flips = Step(tuple(Operation(flip, on([a.qubit])) for a in item.ancillas if a.value))
    ancillas = tuple(replace(ancilla, value=False) for ancilla in item.ancillas)
    started = replace(item, steps=(flips, *item.steps), ancillas=ancillas)
    return Linked(started, linked.urn, {**linked.targets, flip: builtin.items()["X"]})
