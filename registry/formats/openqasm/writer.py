"""Writes any gate, circuit or program as OpenQASM that needs only the standard include file."""

from collections.abc import Iterator

from registry.errors import Refused
from registry.formats.openqasm.branches import Branch, branches, regrouped, values_meeting
from registry.formats.openqasm.emitter import GateEmitter, Statement, comment, written
from registry.formats.openqasm.identifiers import QasmNames
from registry.formats.openqasm.layout import ExportLayout, WireGroup, call_of, input_labels
from registry.formats.openqasm.parser import SCRATCH_COMMENT
from registry.formats.openqasm.placement import placement_comments
from registry.formats.openqasm.timeline import Timeline
from registry.formats.openqasm.vocabulary import INCLUDE_FILES
from registry.model.calls import KeptCall
from registry.model.circuits import Circuit, Condition
from registry.model.formulas import Formula, NeedsValues, substitute
from registry.model.linked import Linked, Selection
from registry.model.programs import Program
from registry.model.schedule import Apply, BoundGate, MeasureQubit, QubitBarrier, SetQubit
from registry.model.symbolic import Variable

Conditions = tuple[Condition, ...]


def write_2(selection: Selection) -> str:
    return _write(selection.main(), 2)


def write_3(selection: Selection) -> str:
    return _write(selection.main(), 3)


def _write(linked: Linked, version: int) -> str:
    try:
        return "\n".join(_QasmWriter(ExportLayout(linked), version).lines()) + "\n"
    except NeedsValues as error:
        raise Refused(
            f"OpenQASM {version} cannot express {linked.id} without values for its parameters: "
            f"{error}; give them defaults, or call it from a circuit"
        ) from None


class _QasmWriter:
    def __init__(self, layout: ExportLayout, version: int) -> None:
        self._layout, self._version = layout, version
        self._instructions = layout.schedule.instructions
        names = QasmNames(version)
        self._emitter = GateEmitter(names, version)
        bits = layout.bit_registers()
        if version == 2:
            bits = regrouped(bits, {step.conditions for step in self._instructions} - {()})
        self._qregs = [r._replace(name=names.new(r.name)) for r in layout.qubit_registers()]
        self._cregs = [r._replace(name=names.new(r.name)) for r in bits]
        inputs = layout.parameters if version == 3 else ()
        self._inputs = dict(zip(inputs, map(Variable, names.inputs(inputs)), strict=True))
        self._qubits = [f"{name}[{n}]" for name, wires in self._qregs for n in range(len(wires))]
        physical = [f"${n}" for n in range(layout.schedule.width)]
        if version == 3 and input_labels(layout.item) == physical[: layout.schedule.size]:
            # Ancillas are the next ones, since declared qubits cannot be mixed with these.
            self._qregs, self._qubits = [], physical
        barriers = (step for step in self._instructions if isinstance(step, QubitBarrier))
        self._timeline = Timeline(barriers, names, version)
        self._bits = {bit: f"{r.name}[{n}]" for r in self._cregs for n, bit in enumerate(r.wires)}
        self._register_of = {bit: register for register in self._cregs for bit in register.wires}
        self._by_bits = {tuple(register.wires): register for register in self._cregs}
        self._known: dict[BoundGate | KeptCall, list[Statement]] = {}
        self._values: dict[Conditions, list[int]] = {}
        # A program sets its fresh qubits, which needs no reset. A circuit's resets are its own.
        fresh = isinstance(layout.item, Program)
        self._fresh = set(range(layout.schedule.width) if fresh else ())

    def lines(self) -> list[str]:
        if self._layout.parameters and self._version == 2:
            declarations, body = [], self._definition_alone()
        else:
            declarations = list(self._declarations())
            body = self._body()
        definitions, item = self._emitter.definitions, self._layout.item
        return [
            *comment(item.description),
            *(placement_comments(item, len(self._qubits)) if isinstance(item, Circuit) else ()),
            f"OPENQASM {self._version}.0;",
            f'include "{INCLUDE_FILES[self._version]}";',
            *(["", *definitions] if definitions else []),
            "",
            *declarations,
            *body,
        ]

    def _definition_alone(self) -> list[str]:
        """Defines the item as a gate, since OpenQASM 2 has parameters nowhere else."""
        if not self._layout.linked.is_only_gates:
            raise NeedsValues("only a gate can have parameters there, and this is not unitary")
        name = self._emitter.define_whole(KeptCall(self._layout.linked, self._layout.arguments))
        return [f"// Declare a register and call {name} with a value for each parameter."]

    def _declarations(self) -> Iterator[str]:
        for variable in self._inputs.values():
            yield f"input float[64] {variable.name};"
        item, outcome = self._layout.item, set(self._layout.schedule.outcome or ())
        has_scratch = isinstance(item, Circuit) and any(r.scratch for r in item.bit_registers)
        for old, new, registers in (("qreg", "qubit", self._qregs), ("creg", "bit", self._cregs)):
            for name, wires in registers:
                size = len(wires)
                line = f"{old} {name}[{size}];" if self._version == 2 else f"{new}[{size}] {name};"
                is_scratch = has_scratch and new == "bit" and outcome.isdisjoint(wires)
                yield f"{line} {SCRATCH_COMMENT}" if is_scratch else line
        yield from self._timeline.declarations()

    def _body(self) -> list[str]:
        lines: list[str] = []
        for step in self._instructions:
            if isinstance(step, QubitBarrier):
                lines += self._timeline.lines(step.timing, [self._qubits[q] for q in step.qubits])
            else:
                lines += self._timeline.indented(self._instruction(step))
        lines += self._timeline.ending()
        # Physical qubits are not declared, so only a use of the last tells how many there are.
        last = self._qubits[-1]
        if not self._qregs and not any(f"{last};" in line or f"{last}," in line for line in lines):
            lines.append(f"barrier {last};")
        return lines

    def _instruction(
        self, step: Apply[BoundGate | KeptCall] | MeasureQubit | SetQubit
    ) -> list[str]:
        if isinstance(step, Apply):
            qubits = [self._qubits[qubit] for qubit in step.qubits]
            lines = [written(statement, qubits) for statement in self._statements(step.gate)]
        elif isinstance(step, MeasureQubit):
            qubit, bit = self._qubits[step.qubit], self._bits[step.bit]
            lines = [
                f"measure {qubit} -> {bit};" if self._version == 2 else f"{bit} = measure {qubit};"
            ]
        else:
            lines = [] if step.qubit in self._fresh else [f"reset {self._qubits[step.qubit]};"]
            if step.value:
                lines.append(f"x {self._qubits[step.qubit]};")
        self._fresh.difference_update(step.qubits)
        if not step.conditions or not lines:
            return lines
        if self._version == 3:
            return self._nested(branches(step.conditions, self._by_bits), lines)
        register = self._register_of[step.conditions[0].bits[0]]
        if step.conditions not in self._values:
            self._values[step.conditions] = values_meeting(step.conditions, register)
        values = self._values[step.conditions]
        if len(values) > 1 and isinstance(step, MeasureQubit) and step.bit in register.wires:
            raise Refused(
                f"OpenQASM 2 cannot express a measurement into {register.name} that waits for "
                "any of several values of it; write OpenQASM 3"
            )
        return [f"if ({register.name} == {value}) {line}" for value in values for line in lines]

    def _statements(self, gate: BoundGate | KeptCall) -> list[Statement]:
        if gate not in self._known:
            target, arguments, reverse = call_of(gate)
            renamed = tuple(
                substitute(value, self._inputs) if isinstance(value, Formula) else value
                for value in arguments
            )
            self._known[gate] = self._emitter.statements(KeptCall(target, renamed, reverse))
        return self._known[gate]

    def _nested(self, tree: Branch | bool, lines: list[str]) -> list[str]:
        if isinstance(tree, bool):
            return lines if tree else []
        if isinstance(tree.subject, WireGroup):
            test = f"{tree.subject.name} == {tree.value}"
        else:
            test = f"{'' if tree.value else '!'}{self._bits[tree.subject]}"
        then, otherwise = (
            [f"  {line}" for line in self._nested(part, lines)]
            for part in (tree.then, tree.otherwise)
        )
        # Qiskit reads no != on a register, so a negated test keeps its empty first branch.
        return [f"if ({test}) {{", *then, *(["} else {", *otherwise] if otherwise else []), "}"]
