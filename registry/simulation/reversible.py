"""Circuits that keep basis states basis states, evaluated over any Boolean algebra."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import and_, xor
from typing import Protocol, Self, TypeVar

import numpy as np

from registry.errors import Refused
from registry.model.circuits import Condition
from registry.model.matrices import TOLERANCE
from registry.model.schedule import Apply, BoundGate, MeasureQubit, Schedule, SetQubit
from registry.simulation.gates import per_gate


class Boolean(Protocol):
    """A value of a Boolean algebra: an integer with one input in each bit, or a diagram."""

    def __and__(self, other: Self, /) -> Self: ...
    def __or__(self, other: Self, /) -> Self: ...
    def __xor__(self, other: Self, /) -> Self: ...


Bit = TypeVar("Bit", bound=Boolean)


@per_gate
def permutation_up_to_phases(gate: BoundGate) -> tuple[int, ...] | None:
    """The basis state that each one goes to, whatever phase it picks up on the way."""
    lengths = np.abs(gate.matrix)
    images = lengths.argmax(0)
    lengths[images, np.arange(len(images))] -= 1
    if np.abs(lengths).max() <= TOLERANCE and len(set(images.tolist())) == len(images):
        return tuple(images.tolist())
    return None


@per_gate
def permutation_of(gate: BoundGate) -> tuple[int, ...] | None:
    """The basis state that each one goes to, if the gate has no phase but a global one."""
    images = permutation_up_to_phases(gate)
    if images is None:
        return None
    phases = gate.matrix[images, np.arange(len(images))]
    return images if np.abs(phases - phases[0]).max() <= TOLERANCE else None


def is_reversible(schedule: Schedule, phases: bool = False) -> bool:
    """Whether every gate is a permutation. Measurements, resets and conditions may occur."""
    recognise = permutation_up_to_phases if phases else permutation_of
    gates = {step.gate for step in schedule.instructions if isinstance(step, Apply)}
    return all(recognise(gate) is not None for gate in gates)


def propagate(schedule: Schedule, wires: Sequence[Bit], zero: Bit, one: Bit) -> list[Bit]:
    """The value of every qubit at the end. Qubits past `wires` start at zero.

    Values may be integers holding one input in each bit (`one` then has all those bits set), or
    decision diagrams. Phases are ignored; `is_reversible` tells whether there are any.
    """
    return propagate_with_bits(schedule, wires, zero, one)[0]


def propagate_with_bits(
    schedule: Schedule, wires: Sequence[Bit], zero: Bit, one: Bit
) -> tuple[list[Bit], list[Bit]]:
    """As `propagate`, and also the value of every classical bit."""
    qubits = [*wires, *[zero] * (schedule.width - len(wires))]
    bits = [zero] * schedule.bits
    for step in schedule.instructions:
        if isinstance(step, Apply):
            guards = [_holds(c, bits, zero, one) for c in step.conditions]
            _flip(_form_of(step.gate), step.qubits, qubits, guards, one)
        elif isinstance(step, SetQubit | MeasureQubit):
            if isinstance(step, SetQubit):
                store, index, value = qubits, step.qubit, one if step.value else zero
            else:
                store, index, value = bits, step.bit, qubits[step.qubit]
            if step.conditions:
                guard = reduce(and_, (_holds(c, bits, zero, one) for c in step.conditions))
                value = store[index] ^ (guard & (store[index] ^ value))
            store[index] = value
    return qubits, bits


@dataclass(frozen=True, slots=True)
class _XorForm:
    """A permutation: under its controls, each group of targets flips by an XOR of ANDs."""

    controls: tuple[tuple[int, bool], ...]
    flips: tuple[tuple[tuple[int, ...], tuple[tuple[int, ...], ...]], ...]


def _flip(
    form: _XorForm, at: Sequence[int], qubits: list[Bit], guards: list[Bit], one: Bit
) -> None:
    before = [qubits[qubit] for qubit in at]
    guards += [before[index] if value else before[index] ^ one for index, value in form.controls]
    for targets, products in form.flips:
        factors = guards
        if products != ((),):
            terms = (reduce(and_, [before[i] for i in p]) if p else one for p in products)
            factors = [*guards, reduce(xor, terms)]
        change = reduce(and_, factors) if factors else one
        for target in targets:
            qubits[at[target]] = before[target] ^ change


def _holds(condition: Condition, bits: Sequence[Bit], zero: Bit, one: Bit) -> Bit:
    equal = zero if condition.value >> len(condition.bits) else one
    for place, bit in enumerate(condition.bits):
        equal = equal & (bits[bit] if condition.value >> place & 1 else bits[bit] ^ one)
    return equal ^ one if condition.negated else equal


@per_gate
def _form_of(gate: BoundGate) -> _XorForm:
    images = permutation_up_to_phases(gate)
    if images is None:
        raise Refused(f"gate {gate.name} does not take basis states to basis states")
    return _normal_form(images)


@lru_cache(maxsize=256)
def _normal_form(images: tuple[int, ...]) -> _XorForm:
    size = len(images).bit_length() - 1
    changes = (np.array(images) ^ np.arange(len(images))).reshape([2] * size)
    moved = np.argwhere(changes)
    if not len(moved):
        return _XorForm((), ())
    # Controls are factored out first: as plain products, n that wait for 0 would take 2^n terms.
    controls = {i: int(moved[0, i]) for i in range(size) if (moved[:, i] == moved[0, i]).all()}
    free = [i for i in range(size) if i not in controls]
    table = changes[tuple(controls.get(i, slice(None)) for i in range(size))]
    for axis in range(len(free)):
        table = np.bitwise_xor.accumulate(table, axis)
    groups: dict[tuple[tuple[int, ...], ...], list[int]] = {}
    for target in free:
        terms = np.argwhere(table >> (size - 1 - target) & 1)
        if products := tuple(tuple(free[i] for i in np.flatnonzero(term)) for term in terms):
            groups.setdefault(products, []).append(target)
    return _XorForm(
        tuple((index, bool(value)) for index, value in controls.items()),
        tuple((tuple(targets), products) for products, targets in groups.items()),
    )
