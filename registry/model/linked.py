"""Items together with what their references resolve to: all that running or exporting needs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from registry.errors import NotFound, Refused
from registry.model.circuits import Barrier, Circuit, Equivalence, Operation
from registry.model.gates import Gate
from registry.model.identity import Reference
from registry.model.libraries import Document, Item


@dataclass(frozen=True, eq=False)
class Linked:
    """An item and the target of each reference in it. Equal only to itself, so it keys caches."""

    item: Item
    urn: str = ""
    targets: Mapping[Reference, "Linked"] = field(default_factory=dict, repr=False)
    # Of an item that was read from a file: its URN is only what it would be published as.
    is_unpublished: bool = False

    @property
    def id(self) -> str:
        return self.item.identification.id or self.item.kind

    def target(self, reference: Reference) -> "Linked":
        """What a reference resolves to. A call of an equivalence means its circuit."""
        target = self.targets[reference]
        return target if reference.kind == "item" else target.runnable

    @property
    def runnable(self) -> "Linked":
        """What runs when it is run: an equivalence's circuit, and any other item itself."""
        return self._own_circuit if isinstance(self.item, Equivalence) else self

    @cached_property
    def _own_circuit(self) -> "Linked":
        assert isinstance(self.item, Equivalence)
        return self.part(self.item.circuit)

    @cached_property
    def is_only_gates(self) -> bool:
        """Whether it is a gate, or a circuit that never measures, resets, fixes or tests."""
        if not isinstance(self.item, Circuit):
            return isinstance(self.item, Gate)
        return not self.item.bit_registers and all(map(self._is_gate, self.item.operations()))

    def _is_gate(self, operation: Operation) -> bool:
        action = operation.action
        if operation.conditions or any(mapping.value is not None for mapping in operation.maps):
            return False
        if isinstance(action, Reference):
            return self.target(action).is_only_gates
        return isinstance(action, Barrier)

    def part(self, item: Item) -> "Linked":
        """A circuit or program written inside this item, which shares its references."""
        return Linked(item, self.urn, self.targets)

    def closure(self) -> Iterator["Linked"]:
        """Everything that it depends on, each once and before its users, then itself."""
        seen: set[Linked] = set()

        def visit(linked: Linked) -> Iterator[Linked]:
            if linked not in seen:
                seen.add(linked)
                for target in linked.targets.values():
                    yield from visit(target)
                yield linked

        return visit(self)


@dataclass(frozen=True, eq=False)
class Selection:
    """What a SOURCE names: one item, or a whole file or release, which `document` then holds."""

    name: str
    items: tuple[Linked, ...]
    document: Document | None = None

    @classmethod
    def of(cls, linked: Linked) -> "Selection":
        return cls(linked.urn or linked.id, (linked,))

    def choose(self, item_id: str) -> "Selection":
        matches = [linked for linked in self.items if linked.id == item_id]
        if not matches:
            raise NotFound(f"{self.name} has no item {item_id}; it has {_listed(self.items)}")
        if len(matches) > 1:
            urns = " and ".join(linked.urn for linked in matches)
            raise Refused(f"{item_id} occurs more than once in {self.name}: {urns}")
        return Selection.of(matches[0])

    def roots(self) -> list[Linked]:
        """The items that no other item here uses."""
        used = {
            target
            for linked in self.items
            for reference, target in linked.targets.items()
            if reference.kind != "item"
        }
        return [linked for linked in self.items if linked not in used]

    def main(self) -> Linked:
        """The one item meant where only one will do, such as the circuit of an OpenQASM file."""
        roots = self.roots()
        for kind in ("program", "circuit", "gate", "equivalence"):
            candidates = [linked for linked in roots if linked.item.kind == kind]
            named = [c for c in candidates if c.urn.split(":")[3:4] == [c.id]]
            if len(candidates) == 1 or len(named) == 1:
                chosen = (named or candidates)[0]
                if self.document and is_program_part(chosen.item):
                    raise only_operators(self.name, _listed(tuple(candidates)))
                return chosen
            if candidates:
                raise Refused(
                    f"{self.name} has several {kind}s; choose one with FILE#ID or REF:ID: "
                    f"{_listed(tuple(candidates))}"
                )
        raise Refused(f"{self.name} has no items")


def is_program_part(item: Item) -> bool:
    return isinstance(item, Circuit) and item.is_program_part


def only_operators(name: str, listed: str) -> Refused:
    """The error for taking a library of a program's operators for the program."""
    return Refused(
        f"{name} holds only the operators of a QCL file whose program or main routine is no "
        f"circuit; to use an operator, name it as FILE#ID or REF:ID: {listed}"
    )


def _listed(items: tuple[Linked, ...]) -> str:
    shown = ", ".join(linked.id for linked in items[:20]) or "none"
    return f"{shown} and {len(items) - 20} more" if len(items) > 20 else shown
