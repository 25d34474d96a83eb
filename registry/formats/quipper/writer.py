"""Writes any item as Quipper's text. Qubit n is wire n - 1, and further wires hold results."""

import math
from collections.abc import Iterable, Sequence
from itertools import count

from registry.builder.conditions import ALWAYS, CASES, Cases, both, failing
from registry.formats.commented_schedules import commented_schedule
from registry.formats.quipper.strings import literal
from registry.formats.quipper.syntax import GARBAGE
from registry.gates.gate_sets import GateSet, NamedGate, with_negative_controls
from registry.gates.records import usual_names
from registry.gates.synthesis import Controls
from registry.model.circuits import Circuit, Condition
from registry.model.gates import Gate, Label
from registry.model.linked import Linked, Selection
from registry.model.printer import pi_fraction
from registry.model.schedule import Apply, MeasureQubit, SetQubit

_GATES = ("X", "Y", "Z", "H", "S", "T", "SQRT-NOT", "SWAP", "P", "RZ", "GPHASE")


def write(selection: Selection) -> str:
    return "\n".join(_QuipperWriter(selection.main().runnable).rows()) + "\n"


class _QuipperWriter:
    def __init__(self, linked: Linked) -> None:
        self._item = linked.item
        self._width, self._steps, outcome = commented_schedule(linked)
        self._outcome = outcome or ()
        self._gates = GateSet(lambda gate_id, _: gate_id in _GATES)
        self._rows: list[NamedGate | str] = []
        self._new_wires = count(self._width)
        # The qubits that are live and unmeasured, and the wire that holds each bit.
        self._qubits: set[int] = set()
        self._bits: dict[int, int] = {}

    def rows(self) -> list[str]:
        item = self._item
        circuit = item if isinstance(item, Circuit) else Circuit(item.size, ())
        names, results = (
            (item.inputs, item.outputs) if isinstance(item, Gate | Circuit) else ((), ())
        )
        ancillas = {ancilla.qubit - 1: ancilla.value for ancilla in circuit.ancillas}
        inputs = [qubit for qubit in range(item.size) if qubit not in ancillas]
        self._rows += [f"QInit{value:d}({qubit})" for qubit, value in ancillas.items()]
        self._qubits.update(range(item.size))
        self._label(names)
        garbage = {qubit - 1 for qubit in circuit.garbage}
        self._add_steps(garbage)
        self._end_wires(garbage)
        self._label(results)
        outputs = [f"{qubit}:Qbit" for qubit in sorted(self._qubits)]
        outputs += [f"{self._bits[bit]}:Cbit" for bit in self._outcome]
        rows = with_negative_controls(self._rows)
        return [
            f"Inputs: {', '.join(f'{qubit}:Qbit' for qubit in inputs) or 'none'}",
            *([_comment(item.description)] if item.description else []),
            *(row if isinstance(row, str) else _spelt(row) for row in rows),
            f"Outputs: {', '.join(outputs) or 'none'}",
        ]

    def _label(self, labels: Iterable[Label]) -> None:
        named = {each.qubit - 1: each.name for each in labels if each.qubit}
        if live := {qubit: name for qubit, name in named.items() if qubit in self._qubits}:
            self._rows.append(_comment("", live))

    def _add_steps(self, garbage: set[int]) -> None:
        last_use: dict[int, int] = {}
        last_write: dict[int, int] = {}
        for position, step in enumerate(self._steps):
            last_use.update(dict.fromkeys(() if isinstance(step, str) else step.qubits, position))
            if isinstance(step, MeasureQubit):
                last_write[step.bit] = position
        reported = set(self._outcome)
        for position, step in enumerate(self._steps):
            if isinstance(step, str):
                self._rows.append(_comment(step))
            elif isinstance(step, Apply):
                for case in self._cases(step.conditions):
                    self._rows += [p.on(step.qubits, case) for p in self._gates.parts(step.gate)]
            elif isinstance(step, MeasureQubit):
                is_final = last_use[step.qubit] == last_write[step.bit] == position
                is_result = step.bit in reported and step.qubit not in garbage
                self._measure(step, is_final and is_result and not step.conditions)
            else:
                self._set(step)

    def _cases(self, conditions: Sequence[Condition]) -> list[Controls]:
        """The controls for each way that the conditions can hold. No two hold together."""
        cases: Cases = ALWAYS
        for condition in conditions:
            bits, value = condition.bits, condition.value
            each = tuple(Condition((bit,), value >> place & 1) for place, bit in enumerate(bits))
            if value >> len(bits):
                cases = cases if condition.negated else ()
            else:
                cases = both(cases, failing(each) if condition.negated else (each,))
            CASES.check(len(cases), f"a condition has {len(cases):,} cases")
        found = []
        for case in cases:
            # A bit that was never measured is 0.
            wanted = dict.fromkeys((self._bits.get(test.bits[0], -1), test.value) for test in case)
            if (-1, 1) not in wanted and len(dict(list(wanted))) == len(wanted):
                found.append(tuple(control for control in wanted if control[0] >= 0))
        return found

    def _measure(self, step: MeasureQubit, is_final: bool) -> None:
        """Quipper's measurement uses its qubit up, so one that goes on is measured by a copy."""
        wire, old = step.qubit, self._bits.get(step.bit)
        if is_final:
            self._qubits.remove(wire)
        else:
            wire, cases = self._new_qubit(), self._cases(step.conditions)
            self._rows += [NamedGate("X", (wire,), ((step.qubit, 1), *case)) for case in cases]
            if step.conditions and old is not None:
                # The old value stays unless the conditions hold: it is added once, and then again.
                again = (
                    tuple({**dict(case), old: 1}.items()) for case in cases if (old, 0) not in case
                )
                self._rows += [NamedGate("X", (wire,), case) for case in (((old, 1),), *again)]
        self._rows.append(f"QMeas({wire})")
        if old is not None:
            self._rows.append(f"CDiscard({old})")
        self._bits[step.bit] = wire

    def _set(self, step: SetQubit) -> None:
        qubit = step.qubit
        if qubit not in self._qubits or not step.conditions:
            if qubit in self._qubits:
                self._rows.append(f"QDiscard({qubit})")
            self._rows.append(f"QInit{step.value:d}({qubit})")
            self._qubits.add(qubit)
            return
        spare = self._new_qubit(step.value)
        self._rows += [NamedGate("SWAP", (qubit, spare), c) for c in self._cases(step.conditions)]
        self._rows.append(f"QDiscard({spare})")

    def _new_qubit(self, value: bool = False) -> int:
        wire = next(self._new_wires)
        self._rows.append(f"QInit{value:d}({wire})")
        return wire

    def _end_wires(self, garbage: set[int]) -> None:
        for bit in self._outcome:
            if bit not in self._bits:
                self._bits[bit] = next(self._new_wires)
                self._rows.append(f"CInit0({self._bits[bit]})")
        unreported = self._bits.keys() - set(self._outcome)
        self._rows += [f"CDiscard({self._bits[bit]})" for bit in sorted(unreported)]
        if garbage:
            self._rows.append(_comment(GARBAGE, dict.fromkeys(sorted(garbage), "garbage")))
        ended = garbage | {qubit for qubit in self._qubits if qubit >= self._item.size}
        self._rows += [f"QDiscard({qubit})" for qubit in sorted(ended)]
        self._qubits -= ended


def _comment(text: str, labels: dict[int, str] | None = None) -> str:
    listed = ", ".join(f"{wire}:{literal(name)}" for wire, name in (labels or {}).items())
    return f"Comment[{literal(text)}]({listed})"


def _spelt(gate: NamedGate) -> str:
    wires = ",".join(map(str, gate.targets))
    if gate.id == "GPHASE":
        text = f"GPhase() with t={_number(gate.angle / math.pi)}"
    elif gate.id == "RZ":
        text = f'QRot["exp(-i%Z)",{_number(gate.angle / 2)}]({wires})'
    elif gate.id == "P":
        above, below = pi_fraction(abs(gate.angle)) or (0, 0)
        parts = 2 * below / above if above else min(2 * math.pi / abs(gate.angle), 1e308)
        text = f'QRot["R(2pi/%)",{_number(parts)}]{"*" if gate.angle < 0 else ""}({wires})'
    else:
        names = usual_names("quipper")
        name = names.get((gate.id, gate.reverse))
        text = f'QGate["{name}"]' if name else f'QGate["{names[gate.id, not gate.reverse]}"]*'
        text += f"({wires})"
    signed = ",".join([f"{'+' if value else '-'}{wire}" for wire, value in gate.controls])
    return f"{text} with controls=[{signed}]" if signed else text


def _number(value: float) -> str:
    """As Haskell reads it: with a point, and with no + in its exponent."""
    digits, _, exponent = repr(float(value)).partition("e")
    digits += "" if "." in digits else ".0"
    return f"{digits}e{int(exponent)}" if exponent else digits
