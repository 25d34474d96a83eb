"""An item as a schedule in which subcircuits that are only gates stay whole, as calls."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from registry.errors import Refused
from registry.gates import builtin
from registry.model.circuits import Barrier, Circuit, Equivalence, Operation, Step
from registry.model.expansion import expand
from registry.model.formulas import Argument, Formula, NeedsValues, substitute
from registry.model.gates import Gate
from registry.model.identity import Reference
from registry.model.linked import Linked
from registry.model.matrices import ROUNDING, Matrix, gate_matrix, gate_of, is_close
from registry.model.programs import Program
from registry.model.schedule import Apply, BoundGate, Schedule
from registry.model.symbolic import Variable, parse
from registry.model.values import value_of

# Unrelated to each other and to pi, and of both signs, so that no two formulas agree by chance.
_PROBES = ((0.37, -1.21, 2.93, 0.58), (-7.77, 9.41, -0.13, -4.19), (23.9, 0.07, -11.3, 6.71))


class Call(NamedTuple):
    """A gate, or a circuit of only gates, with an argument for each of its parameters."""

    target: Linked
    arguments: tuple[Argument, ...]
    reverse: bool

    @property
    def item(self) -> Gate | Circuit:
        assert isinstance(self.target.item, Gate | Circuit)
        return self.target.item

    @property
    def is_symbolic(self) -> bool:
        return any(isinstance(argument, Formula) for argument in self.arguments)

    @property
    def is_real(self) -> bool:
        return all(isinstance(value, Formula) or not value.imag for value in self.arguments)

    def matrix(self) -> Matrix:
        assert isinstance(self.item, Gate)
        numbers = [value for value in self.arguments if not isinstance(value, Formula)]
        if self.is_symbolic:
            raise NeedsValues(f"the matrix of {self.target.id} depends on them")
        matrix = gate_matrix(self.item, numbers)
        return matrix.conj().T if self.reverse else matrix


class Outline:
    """`parameters` are those of the item that have no default, and so stay symbols.

    The schedule is the model's own expansion, with a stand-in for each gate and each subcircuit
    that stays whole. Its matrices mean nothing: `call` says what each one stands for.
    """

    def __init__(self, linked: Linked) -> None:
        if isinstance(linked.item, Equivalence):
            linked = linked.part(linked.item.circuit)
        item = linked.item
        assert not isinstance(item, Equivalence)
        self.item = item
        self._builtin = builtin.gates()
        self._stand_ins: dict[int, Linked] = {}
        self._calls: dict[Linked, Call] = {}
        self._whole: dict[int, bool] = {}
        self._builtin_ids: dict[tuple[Linked, bool], str | None] = {}
        declared = () if isinstance(item, Program) else item.parameters
        values: dict[str, Argument] = {
            p.name: Variable(p.name) if p.default is None else value_of(p.default) for p in declared
        }
        self.parameters = tuple(p.name for p in declared if p.default is None)
        self.whole = Call(linked, tuple(values.values()), False) if self._is_whole(linked) else None
        if self.whole and isinstance(item, Gate):
            gate = BoundGate(np.zeros((1, 1), np.complex128), self._stand_in(self.whole))
            only = Apply(gate, tuple(range(item.size)))
            self.schedule = Schedule(item.size, item.size, 0, (only,))
            return
        outer = self._opened(linked)
        if self.parameters:
            outer = self._with_symbols(linked, outer, values)
        schedule = expand(outer, [0 if isinstance(v, Formula) else v for v in values.values()])
        # Without the final measurement, scratch bits or ancillas would pass for the outcome.
        hidden = isinstance(item, Program) or schedule.bits or schedule.width > schedule.size
        self.schedule = schedule.measured() if hidden else schedule

    def call(self, gate: BoundGate) -> Call:
        if gate.source is None:
            return Call(Linked(gate_of(gate.matrix, "prepare")), (), False)
        target, fixed, _ = self._calls[gate.source]
        return _completed(target, fixed or gate.arguments, gate.reverse)

    def body(self, call: Call) -> Iterator[tuple[Call | None, tuple[int, ...]]]:
        """A circuit's calls, or None for a barrier, each with its qubits counted from 0."""
        assert isinstance(call.item, Circuit)
        values = {p.name: v for p, v in zip(call.item.parameters, call.arguments, strict=True)}
        operations = list(call.item.operations())
        for operation in reversed(operations) if call.reverse else operations:
            qubits = tuple(qubit - 1 for qubit in operation.qubits)
            if isinstance(operation.action, Reference):
                stand_in = self._inner(call.target.target(operation.action))
                target, reverse = self._calls[stand_in].target, call.reverse != operation.reverse
                yield _completed(target, _arguments(operation, values), reverse), qubits
            else:
                yield None, qubits

    def builtin_id(self, call: Call) -> str | None:
        """The built-in gate that takes the same arguments to the same matrix, if one is known."""
        gate, key = call.item, (call.target, call.is_symbolic)
        if not isinstance(gate, Gate) or not call.is_real:
            return None
        if key not in self._builtin_ids:
            own = self._builtin.get(call.target.id) is gate
            alike = (name for name, other in self._builtin.items() if _same_formula(gate, other))
            # With numbers for arguments the matrix itself can be looked at, which is certain.
            self._builtin_ids[key] = (
                call.target.id if own else next(alike, None) if call.is_symbolic else None
            )
        return self._builtin_ids[key]

    def _is_whole(self, linked: Linked) -> bool:
        item = linked.item
        if not isinstance(item, Circuit):
            return isinstance(item, Gate)
        if id(item) not in self._whole:
            self._whole[id(item)] = (
                not item.bit_registers
                and all(map(_is_plain, item.operations()))
                and all(self._is_whole(linked.target(ref)) for ref in _called(linked))
            )
        return self._whole[id(item)]

    def _opened(self, linked: Linked) -> Linked:
        targets = {ref: self._inner(linked.target(ref)) for ref in _called(linked)}
        return Linked(linked.item, linked.urn, targets)

    def _inner(self, linked: Linked) -> Linked:
        # By item, because a circuit inside an equivalence is linked anew each time it is asked for.
        key = id(linked.item)
        if key not in self._stand_ins:
            whole = self._is_whole(linked)
            self._stand_ins[key] = (
                self._stand_in(Call(linked, (), False)) if whole else self._opened(linked)
            )
        return self._stand_ins[key]

    def _stand_in(self, call: Call) -> Linked:
        """If the call has its arguments already, the stand-in takes none."""
        parameters = () if call.arguments else call.item.parameters
        stand_in = Linked(Gate(0, (), None, call.item.identification, parameters=parameters))
        self._calls[stand_in] = call
        return stand_in

    def _with_symbols(self, linked: Linked, outer: Linked, values: dict[str, Argument]) -> Linked:
        """Expansion takes only numbers, so each call with a formula gets a stand-in of its own."""
        assert isinstance(linked.item, Circuit)
        targets, operations = dict(outer.targets), []
        for operation in linked.item.operations():
            arguments = _arguments(operation, values)
            if any(isinstance(argument, Formula) for argument in arguments):
                assert isinstance(operation.action, Reference)
                if (call := self._calls.get(targets[operation.action])) is None:
                    raise Refused(
                        f"{linked.id} passes a parameter with no default to {operation.action}, "
                        "which measures, resets or fixes a qubit; give the parameter a default"
                    )
                reference = Reference("gate", f"#{len(targets)}")
                targets[reference] = self._stand_in(call._replace(arguments=arguments))
                operation = replace(operation, action=reference, arguments=())
            operations.append(operation)
        return Linked(replace(linked.item, steps=(Step(tuple(operations)),)), linked.urn, targets)


def _called(linked: Linked) -> list[Reference]:
    return [reference for reference in linked.targets if reference.kind != "item"]


def _is_plain(operation: Operation) -> bool:
    return (
        isinstance(operation.action, Reference | Barrier)
        and not operation.conditions
        and all(mapping.value is None for mapping in operation.maps)
    )


def _arguments(operation: Operation, values: Mapping[str, Argument]) -> tuple[Argument, ...]:
    return tuple(substitute(parse(text, tuple(values)), values) for text in operation.arguments)


def _completed(target: Linked, given: Sequence[Argument], reverse: bool) -> Call:
    assert isinstance(target.item, Gate | Circuit)
    defaults = [value_of(p.default) for p in target.item.parameters[len(given) :] if p.default]
    return Call(target, (*given, *defaults), reverse)


def _same_formula(gate: Gate, other: Gate) -> bool:
    count = len(gate.parameters)
    if (gate.size, count) != (other.size, len(other.parameters)):
        return False
    try:
        return all(
            is_close(gate_matrix(gate, probe[:count]), gate_matrix(other, probe[:count]), ROUNDING)
            for probe in _PROBES
        )
    except Refused:
        return False
