"""What is said, and done, when a notation has no place for a layout, ancillas or garbage."""

import re
from collections.abc import Collection, Iterable

from registry.model.circuits import Circuit
from registry.model.gates import Gate
from registry.model.linked import Linked


def omitted(linked: Linked, notation: str, declares: Collection[str] = ()) -> list[str]:
    """A sentence for each fact that such a notation loses, less those that it `declares`.

    Qubits count from 1.
    """
    item, facts = linked.item, []
    if not isinstance(item, Circuit):
        return []
    if layout := item.layout:
        facts.append(
            f"a layout: the logical qubits start on qubits {_listed(layout.start)} and end on "
            f"{_listed(layout.end)}"
        )
    zeros = [ancilla.qubit for ancilla in item.ancillas if not ancilla.value]
    if zeros and "zeros" not in declares:
        facts.append(f"ancillas: qubit(s) {_listed(zeros)} must start at 0")
    if (ones := _ones(item)) and "ones" not in declares:
        facts.append(f"ancillas at 1: qubit(s) {ones} must start at 0, and an added X flips them")
    if item.garbage and "garbage" not in declares:
        facts.append(f"garbage: qubit(s) {_listed(item.garbage)} may end as anything")
    return [f"{notation} cannot declare {fact}" for fact in facts]


def fixed_parameters(linked: Linked, notation: str) -> list[str]:
    """A sentence if the item has parameters, and so is written for one choice of them."""
    item = linked.runnable.item
    if not (isinstance(item, Gate | Circuit) and item.parameters):
        return []
    # A name is the user's text, and this goes into a comment, where QQCS looks for switches.
    names = ", ".join(re.sub(r"\W", "_", parameter.name) for parameter in item.parameters)
    return [f"{notation} cannot declare parameters: this is the item at the defaults of {names}"]


def unread_by_others(linked: Linked) -> list[str]:
    """A warning if other tools would run the item's OpenQASM to another result."""
    if isinstance(linked.item, Circuit) and (ones := _ones(linked.item)):
        return [f"only a comment says that qubit(s) {ones} start at 1; other tools start them at 0"]
    return []


def _ones(circuit: Circuit) -> str:
    return _listed(ancilla.qubit for ancilla in circuit.ancillas if ancilla.value)


def _listed(qubits: Iterable[int]) -> str:
    return " ".join(map(str, qubits))
