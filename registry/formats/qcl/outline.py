"""Expands an item only as far as QCL needs: circuits that can be operators stay whole."""

from collections.abc import Sequence
from dataclasses import replace

from registry.model.circuits import Barrier, Circuit
from registry.model.expansion import expand
from registry.model.gates import Gate
from registry.model.identity import Reference
from registry.model.linked import Linked
from registry.model.programs import Execute, Program
from registry.model.schedule import Schedule
from registry.model.uses import uses_of


class Outline:
    """In its schedules, a stand-in gate takes the place of each circuit that is only gates.

    An operator cannot measure, so every other circuit is written out where it is used.
    """

    def __init__(self) -> None:
        # The circuit that each stand-in is for.
        self.circuits: dict[Linked, Linked] = {}
        self._opened: dict[int, Linked] = {}
        self._used_as: dict[int, Linked] = {}

    def schedule(self, linked: Linked, arguments: Sequence[complex] = ()) -> Schedule:
        return expand(self._open(linked), arguments)

    def _use(self, linked: Linked) -> Linked:
        # Keyed by the item, because a circuit inside an equivalence gets a new Linked at each use.
        item = linked.item
        if id(item) not in self._used_as:
            used = opened = self._open(linked)
            if isinstance(item, Circuit) and self._is_only_gates(item, opened):
                used = Linked(Gate(0, (), None, item.identification, parameters=item.parameters))
                self.circuits[used] = linked
            self._used_as[id(item)] = used
        return self._used_as[id(item)]

    def _open(self, linked: Linked) -> Linked:
        item = linked.item
        if isinstance(item, Gate):
            return linked
        if id(item) not in self._opened:
            targets = {
                reference: self._use(linked.target(reference))
                for reference, use in uses_of(item).items()
                if use.runs
            }
            if isinstance(item, Program):
                statements = list(item.statements)
                for number, step in enumerate(statements):
                    if isinstance(step, Execute) and not isinstance(step.target, Reference):
                        reference = Reference("item", f"statement {number}")
                        targets[reference] = self._use(linked.part(step.target))
                        statements[number] = replace(step, target=reference)
                item = replace(item, statements=tuple(statements))
            self._opened[id(linked.item)] = Linked(item, linked.urn, targets)
        return self._opened[id(linked.item)]

    @staticmethod
    def _is_only_gates(circuit: Circuit, opened: Linked) -> bool:
        return (
            not circuit.bit_registers
            and all(isinstance(target.item, Gate) for target in opened.targets.values())
            and all(
                isinstance(operation.action, Reference | Barrier)
                and all(mapping.value is None for mapping in operation.maps)
                for operation in circuit.operations()
            )
        )
