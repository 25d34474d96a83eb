"""Compiles any item to SQRAM code with the same outcomes.

Every MSRE adds a bit to the outcome, so the code may measure only what the item reports, and only
in that order. Any other measurement is deferred: its result is copied to a spare qubit, the
bit's record, which controls what depends on it and is measured when its turn comes, if ever.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from registry.formats.sqram.emitter import Emitter, JumpLabel, instruction_for
from registry.formats.sqram.instructions import Code, Instruction, listing
from registry.gates.synthesis import ControlledNot, Controls, Elementary, controlled, decompose
from registry.model.circuits import Condition
from registry.model.expansion import expand
from registry.model.linked import Selection
from registry.model.schedule import Apply, BoundGate, MeasureQubit, QubitBarrier, Schedule, SetQubit


def write(selection: Selection) -> str:
    linked = selection.main()
    schedule = expand(linked)
    heading = [f"{linked.item.kind} {linked.id}, whose qubit 1 is 0x00"]
    # Without any MSRE, a run ends by measuring every qubit, as it does for the item.
    is_plain = schedule.is_unitary and schedule.width == schedule.size
    code = _ScheduleCompiler(schedule if is_plain else schedule.measured()).code()
    if spare := sum(step.name == "AQBIT" for step in code) - schedule.size:
        heading.append(f"The last {spare} qubit(s) serve as ancillas, for resets, or hold results.")
    return listing(code, heading)


class _StoredTest(NamedTuple):
    """The value wanted of each data cell and of each record."""

    cells: tuple[tuple[int, int], ...]
    records: Controls


class _ScheduleCompiler:
    def __init__(self, schedule: Schedule) -> None:
        self._steps = [step for step in schedule.instructions if not isinstance(step, QubitBarrier)]
        self._out = Emitter()
        for _ in range(schedule.width):
            self._out.new_qubit()
        # The bits of the outcome that are still to be measured, the next one last.
        self._awaited = list(reversed(schedule.outcome or ()))
        self._last_write: dict[int, int] = {}
        self._last_use: dict[int, int] = {}
        self._tested = {bit for s in self._steps for c in s.conditions for bit in c.bits}
        for position, step in enumerate(self._steps):
            self._last_use.update(dict.fromkeys(step.qubits, position))
            if isinstance(step, MeasureQubit):
                self._last_write[step.bit] = position
        self._records: dict[int, int] = {}
        self._cells: dict[int, int] = {}
        self._touched: set[int] = set()
        # For a qubit left alone since it was measured, the bit that took its value, and when.
        self._measured_as: dict[int, tuple[int, int]] = {}
        self._written_at: dict[int, int] = {}
        self._flags: list[int] = []
        self._templates: dict[tuple[BoundGate, bool], list[Instruction]] = {}

    def code(self) -> Code:
        for position, step in enumerate(self._steps):
            if isinstance(step, MeasureQubit):
                self._measure(step, position)
            elif isinstance(step, SetQubit):
                self._set(step)
            else:
                self._apply(step)
            self._touched.update(step.qubits)
            self._report(position)
        self._report(len(self._steps))
        return self._out.finish()

    def _apply(self, step: Apply) -> None:
        with self._when(step.conditions) as flag:
            key = (step.gate, bool(flag))
            if key not in self._templates:
                gates = decompose(step.gate.matrix, f"gate {step.gate.name}")
                if flag:
                    gates = [new for gate in gates for new in _under(gate, len(step.qubits))]
                self._templates[key] = [instruction_for(gate) for gate in gates]
            self._out.apply(self._templates[key], (*step.qubits, *flag))
        for qubit in step.qubits:
            self._measured_as.pop(qubit, None)

    def _measure(self, step: MeasureQubit, position: int) -> None:
        qubit, bit = step.qubit, step.bit
        is_due = self._awaited[-1:] == [bit] and self._last_write[bit] == position
        self._written_at[bit] = position
        if not step.conditions and (is_due or self._last_use[qubit] == position):
            record = qubit
        else:
            record = self._out.new_qubit()
            old = self._records.get(bit) if step.conditions else None
            if old is not None:
                self._out.cnot(record, old)
            with self._when(step.conditions) as flag:
                if old is not None:
                    self._out.cnot(record, old, *flag)
                self._out.cnot(record, qubit, *flag)
        self._records[bit] = record
        if not step.conditions and self._last_use[qubit] > position:
            self._measured_as[qubit] = (bit, position)
            self._tested.add(bit)

    def _report(self, position: int) -> None:
        """Measures the next bits of the outcome, as far as their last writes are past."""
        while self._awaited and self._last_write.get(self._awaited[-1], -1) <= position:
            bit = self._awaited.pop()
            record = self._records.pop(bit, None)
            self._out.emit("MSRE", self._flag(0) if record is None else record)
            if bit in self._tested:
                self._cells[bit] = self._out.new_cell()
                self._out.emit("SAVE", self._cells[bit])

    def _set(self, step: SetQubit) -> None:
        qubit = step.qubit
        bit, position = self._measured_as.pop(qubit, (-1, -1))
        if self._written_at.get(bit) == position:
            with self._when((*step.conditions, Condition((bit,), int(not step.value)))) as flag:
                self._out.cnot(qubit, *flag)
            return
        with self._when(step.conditions) as flag:
            if qubit in self._touched:
                spare = self._out.new_qubit()
                self._out.cnot(spare, qubit, *flag)
                self._out.cnot(qubit, spare)
            if step.value:
                self._out.cnot(qubit, *flag)

    @contextmanager
    def _when(self, conditions: Sequence[Condition]) -> Iterator[tuple[int, ...]]:
        """Jumps over the body if bits in the data store rule it out.

        If records have a say too, gives the qubit that must control the body.
        """
        tests = [(self._test(condition), condition.negated) for condition in conditions]
        end = JumpLabel()
        controls: dict[int, int] = {}
        flips: list[tuple[int, _StoredTest]] = []
        for test, negated in tests:
            if test is None:
                if not negated:
                    self._out.jump(end)
            elif not negated:
                self._jump_unless(test.cells, end)
                if any(controls.setdefault(q, value) != value for q, value in test.records):
                    self._out.jump(end)
            elif test.records:
                flips.append((self._flag(len(flips)), test))
                controls[flips[-1][0]] = 0
            else:
                differs = JumpLabel()
                self._jump_unless(test.cells, differs)
                self._out.jump(end)
                self._out.mark(differs)
        if list(controls.values()) not in ([], [1]):
            flips.append((self._flag(len(flips)), _StoredTest((), tuple(controls.items()))))
            controls = {flips[-1][0]: 1}
        self._flip(flips)
        yield tuple(controls)
        self._flip(flips[::-1])
        self._out.mark(end)

    def _test(self, condition: Condition) -> _StoredTest | None:
        """What makes the bits spell the value, or None if nothing can."""
        wanted: dict[int, int] = {}
        for place, bit in enumerate(condition.bits):
            value = condition.value >> place & 1
            unwritten = bit not in self._cells and bit not in self._records
            if wanted.setdefault(bit, value) != value or (value and unwritten):
                return None
        if condition.value >> len(condition.bits):
            return None
        return _StoredTest(
            tuple((self._cells[b], v) for b, v in wanted.items() if b in self._cells),
            tuple((self._records[b], v) for b, v in wanted.items() if b in self._records),
        )

    def _jump_unless(self, cells: Iterable[tuple[int, int]], label: JumpLabel) -> None:
        for cell, value in cells:
            self._out.jump_if_equal(cell, 1 - value, label)

    def _flip(self, flips: Iterable[tuple[int, _StoredTest]]) -> None:
        for flag, test in flips:
            skip = JumpLabel()
            self._jump_unless(test.cells, skip)
            self._out.emit("CNOT", flag, test.records)
            self._out.mark(skip)

    def _flag(self, number: int) -> int:
        """A qubit that is 0 between steps."""
        if number == len(self._flags):
            self._flags.append(self._out.new_qubit())
        return self._flags[number]


def _under(gate: Elementary, flag: int) -> list[Elementary]:
    """The gate under one more control. The control is as good as measured, so phase is free."""
    if isinstance(gate, ControlledNot):
        return [ControlledNot(gate.target, (*gate.controls, (flag, 1)))]
    return list(controlled(gate.matrix, gate.target, ((flag, 1),)))
