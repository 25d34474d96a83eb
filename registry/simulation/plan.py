"""Run plans: a schedule cut down to what affects its outcomes, with measurements deferred."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from registry.model.circuits import Condition
from registry.model.schedule import Apply, BoundGate, MeasureQubit, QubitBarrier, Schedule, SetQubit
from registry.simulation.outcomes import Rows

RunStep = Apply | MeasureQubit | SetQubit


@dataclass(frozen=True)
class RunPlan:
    """What an engine does: run `steps`, then measure the first `measured` qubits.

    `readout` gives each digit of an outcome as an index into those results followed by the bits.
    """

    width: int
    bits: int
    steps: tuple[RunStep, ...]
    measured: int
    readout: tuple[int, ...]

    @cached_property
    def uses(self) -> Counter[BoundGate]:
        return Counter(step.gate for step in self.steps if isinstance(step, Apply))

    def outcome_rows(self, results: Rows, bits: list[int]) -> Rows:
        """The outcome for each row of results of the measured qubits."""
        readout = np.array(self.readout, np.intp)
        rows = np.tile(np.array([0] * self.measured + bits, np.uint8)[readout], (len(results), 1))
        quantum = readout < self.measured
        rows[:, quantum] = results[:, readout[quantum]]
        return rows


def plan_of(schedule: Schedule) -> RunPlan:
    schedule = schedule.measured()
    outcome = schedule.outcome or ()
    steps, deferred = _needed(schedule, set(outcome))
    touched = {qubit for step in steps for qubit in qubits_of(step)}
    measured = touched.intersection(deferred.values())
    number = {q: n for n, q in enumerate([*sorted(measured), *sorted(touched - measured)])}
    # A qubit that nothing touches is left out, and read from an extra bit that nothing writes.
    zero = len(measured) + schedule.bits
    readout = tuple(
        number.get(deferred[bit], zero) if bit in deferred else len(measured) + bit
        for bit in outcome
    )
    if any(qubit != new for qubit, new in number.items()):
        steps = [_renumbered(step, number) for step in steps]
    return RunPlan(len(number), schedule.bits + 1, tuple(steps), len(measured), readout)


def qubits_of(step: RunStep) -> tuple[int, ...]:
    return step.qubits if isinstance(step, Apply) else (step.qubit,)


def all_hold(conditions: Sequence[Condition], bits: Sequence[int]) -> bool:
    for condition in conditions:
        value = sum(bits[bit] << place for place, bit in enumerate(condition.bits))
        if (value == condition.value) == condition.negated:
            return False
    return True


def _needed(schedule: Schedule, reported: set[int]) -> tuple[list[RunStep], dict[int, int]]:
    """The steps to keep, and the qubit behind each deferred bit, found backwards from the end."""
    kept: list[RunStep] = []
    deferred: dict[int, int] = {}
    live: set[int] = set()  # qubits whose state here matters
    disturbed: set[int] = set()  # qubits that a later step acts on
    wanted = reported.copy()  # bits whose value here matters
    consulted: set[int] = set()  # bits that a later step reads, or may or may not overwrite
    for step in reversed(schedule.instructions):
        if isinstance(step, QubitBarrier):
            continue
        qubits = qubits_of(step)
        if isinstance(step, MeasureQubit) and step.bit in wanted:
            live.add(step.qubit)
            if step.conditions:
                consulted.add(step.bit)
            else:
                wanted.remove(step.bit)
                if step.qubit not in disturbed and step.bit not in consulted:
                    deferred[step.bit] = step.qubit
                    continue
        elif live.isdisjoint(qubits):
            continue
        elif isinstance(step, SetQubit) and not step.conditions:
            live.remove(step.qubit)
        else:
            live.update(qubits)
        kept.append(step)
        disturbed.update(qubits)
        for condition in step.conditions:
            wanted.update(condition.bits)
            consulted.update(condition.bits)
    return kept[::-1], deferred


def _renumbered(step: RunStep, number: dict[int, int]) -> RunStep:
    if isinstance(step, Apply):
        return Apply(step.gate, tuple([number[qubit] for qubit in step.qubits]), step.conditions)
    return replace(step, qubit=number[step.qubit])
