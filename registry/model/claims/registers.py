"""The qubits that the names and lists in a claim stand for. They count from 0 here."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches

from registry.model.circuits import Circuit, Equivalence
from registry.model.claims.syntax import ClaimFault, Declaration, Place, RegisterPart, Span
from registry.model.gates import Label
from registry.model.libraries import Item
from registry.model.programs import Program
from registry.settings import Setting

CLAIM_OPERATIONS = Setting(
    "QISREG_MAX_CLAIM_OPERATIONS", 2_000_000, "Operations on bits to evaluate one claim"
)

Qubits = tuple[int, ...]


def labelled_registers(labels: Iterable[Label]) -> dict[str, Qubits]:
    """Each label names its qubit, and `a0`, `a1` or `a[0]`, `a[1]` make up a register `a`."""
    members: dict[str, set[tuple[int, int]]] = defaultdict(set)
    for label in labels:
        if label.qubit is None:
            continue
        name = re.sub(r"\W+", "_", label.name).strip("_")
        members[name].add((-1, label.qubit - 1))
        stem = name.rstrip("0123456789")
        if stem and 0 < len(name) - len(stem) < 10:
            members[stem.rstrip("_")].add((int(name[len(stem) :]), label.qubit - 1))
    return {
        name: tuple(dict.fromkeys(qubit for _, qubit in sorted(found)))
        for name, found in members.items()
    }


def _logical(labels: Iterable[Label], places: Sequence[int]) -> list[Label]:
    """The labels of the qubits in a layout, numbered as it lists them."""
    number = {qubit: index for index, qubit in enumerate(places, 1)}
    return [replace(label, qubit=number[label.qubit]) for label in labels if label.qubit in number]


class Registers:
    """Resolves the places of one claim, and keeps count of the work that the claim asks for.

    If the item has a layout, the qubits are its logical ones.
    """

    def __init__(self, item: Item) -> None:
        item = item.circuit if isinstance(item, Equivalence) else item
        inputs: Sequence[Label] = () if isinstance(item, Program) else item.inputs
        outputs: Sequence[Label] = () if isinstance(item, Program) else item.outputs
        starts: Sequence[int] = range(1, item.size + 1)
        ends = starts
        if isinstance(item, Circuit) and item.layout:
            starts, ends = item.layout.start, item.layout.end
            inputs, outputs = _logical(inputs, starts), _logical(outputs, ends)
        discarded = set(item.garbage) if isinstance(item, Circuit) else set()
        # The item's own garbage. A claim may still say what such a qubit ends as.
        self.item_garbage = {n for n, qubit in enumerate(ends) if qubit in discarded}
        self.size = len(starts)
        self.ancillas: dict[int, bool] = {}
        if isinstance(item, Circuit) and item.ancillas:
            declared = {ancilla.qubit: ancilla.value for ancilla in item.ancillas}
            self.ancillas = {n: declared[q] for n, q in enumerate(starts) if q in declared}
        before, after = labelled_registers(inputs), labelled_registers(outputs)
        # One name may label different qubits on the way in and on the way out.
        self._before, self._after = after | before, before | after
        self._declared: set[str] = set()
        self._max_operations = CLAIM_OPERATIONS.value
        self.operations = 0
        self.inputs: dict[Qubits, str] = {}
        self.garbage: set[int] = set()

    def charge(self, operations: int, at: int) -> None:
        self.operations += operations
        if self.operations > self._max_operations:
            raise ClaimFault(at, CLAIM_OPERATIONS.exceeded("the claim takes too many operations"))

    def declare(self, declaration: Declaration) -> None:
        for named, place in declaration.entries:
            qubits = self.qubits(place, written=declaration.role != "input")
            if named is not None:
                if named.name in self._declared:
                    raise ClaimFault(named.at, f"{named.name} is declared twice")
                self._declared.add(named.name)
                self._before[named.name] = self._after[named.name] = qubits
            if declaration.role == "input":
                self.inputs.setdefault(qubits, named.name if named else place_text(place))
            elif declaration.role == "garbage":
                self.garbage.update(qubits)

    def qubits(self, place: Place, written: bool = False) -> Qubits:
        """The qubits of a place, least significant first."""
        found: dict[int, None] = {}
        for part in place:
            qubits = self._listed(part) if isinstance(part, Span) else self._named(part, written)
            self.charge(len(qubits), part.at)
            for qubit in qubits:
                if qubit in found:
                    raise ClaimFault(part.at, f"qubit {qubit + 1} is listed twice")
                found[qubit] = None
        return tuple(found)

    def _listed(self, span: Span) -> Qubits:
        for end in (span.numbers[0], span.numbers[-1]):
            if not 1 <= end <= self.size:
                message = f"qubit {end} is out of range; the qubits are 1 to {self.size}"
                raise ClaimFault(span.at, message)
        return tuple(number - 1 for number in span.numbers)

    def _named(self, named: RegisterPart, written: bool) -> Qubits:
        known = self._after if written else self._before
        if named.name not in known:
            raise ClaimFault(named.at, _unknown(named.name[:40], known))
        register = known[named.name]
        for span in named.bits:
            if (end := max(span.numbers[0], span.numbers[-1])) >= len(register):
                message = f"{named.name} has bits 0 to {len(register) - 1}"
                raise ClaimFault(span.at, f"bit {end} is out of range; {message}")
            self.charge(len(span.numbers), span.at)
        return tuple(register[bit] for span in named.bits for bit in span.numbers) or register


def _unknown(name: str, known: dict[str, Qubits]) -> str:
    registers = [other for other in known if other.rstrip("0123456789").rstrip("_") == other]
    listed = ", ".join(get_close_matches(name, registers[:200], 8, 0))
    hint = f"use one of {listed}, or " if listed else ""
    return f"there is no register {name}; {hint}declare it, as in: input {name} = [1..2]"


def place_text(place: Place) -> str:
    """A place as text, for a counterexample."""

    def part_text(part: Span | RegisterPart) -> str:
        if isinstance(part, RegisterPart):
            return part.name + (f"[{', '.join(map(part_text, part.bits))}]" if part.bits else "")
        first, last, step = part.numbers[0], part.numbers[-1], abs(part.numbers.step)
        if first == last:
            return str(first)
        return f"{first}..{last} by {step}" if step > 1 else f"{first}..{last}"

    text = ", ".join(map(part_text, place))
    return text if len(place) == 1 and isinstance(place[0], RegisterPart) else f"[{text}]"
