"""Writes any item as a QCL program that needs only the default library."""

from collections.abc import Iterator, Sequence
from itertools import takewhile

from registry.formats.qcl.emitter import OUTCOME, QclNames, QclRegisters, comment
from registry.formats.qcl.gate_calls import QclCall, library_calls, matrix_calls
from registry.model.calls import KeptCall
from registry.model.circuits import Circuit, Condition
from registry.model.expansion import expand_keeping_calls
from registry.model.formulas import Argument
from registry.model.gates import Gate
from registry.model.linked import Linked, Selection
from registry.model.matrices import gate_matrix
from registry.model.programs import Program, RegisterLayout
from registry.model.schedule import (
    Apply,
    BoundGate,
    Instruction,
    MeasureQubit,
    QubitBarrier,
    Schedule,
)
from registry.settings import NESTING

_DEFAULT_QUBITS = 32
_Called = BoundGate | KeptCall


def write(selection: Selection) -> str:
    return "\n".join(_QclWriter().program(selection.main().runnable)) + "\n"


class _QclWriter:
    def __init__(self) -> None:
        self._names = QclNames()
        self._q = self._names.new("q", "register")
        self._definitions: list[str] = []
        self._operators: dict[tuple[int, tuple[Argument, ...]], str] = {}
        self._calls: dict[_Called, list[QclCall]] = {}
        self._bits: dict[int, str] = {}

    def program(self, linked: Linked) -> list[str]:
        item = linked.item
        schedule = _schedule(linked)
        if isinstance(item, Program) or not schedule.is_unitary:
            schedule = schedule.measured()
        memory, declarations = self._memory(linked, schedule)
        if isinstance(item, Circuit):
            labels = (f"{r.name}{index}" for r in item.bit_registers for index in range(r.size))
            self._bits = {bit: self._names.new(label, "bit") for bit, label in enumerate(labels)}
        body = self._body(linked, schedule, memory)
        if schedule.outcome is None:
            body.append(f"dump {self._q};")
        else:
            body.append(f'print "{OUTCOME}", {", ".join(map(self._bit, schedule.outcome))};')
        declarations += [f"int {name};" for name in self._bits.values()]
        if schedule.width > _DEFAULT_QUBITS:
            declarations[:0] = comment(f"QCL needs --bits={schedule.width} to run this.")
        heading = comment(item.description or item.name or linked.id)
        return [*heading, "", *self._definitions, *declarations, "", *body]

    def _body(self, linked: Linked, schedule: Schedule[_Called], memory: QclRegisters) -> list[str]:
        """The main program. A circuit's gates up to its first measurement become an operator."""
        steps = schedule.instructions
        gates = tuple(takewhile(_is_plain, steps)) if isinstance(linked.item, Circuit) else ()
        if not gates:
            return list(self._statements(steps, memory))
        own = QclRegisters((self._q, schedule.size))
        name = self._define(linked, list(self._statements(gates, own)))
        return [f"{name}({self._q});", *self._statements(steps, memory, skipped=len(gates))]

    def _memory(
        self, linked: Linked, schedule: Schedule[_Called]
    ) -> tuple[QclRegisters, list[str]]:
        item, name = linked.item, self._q
        if isinstance(item, Program):
            name = self._names.new(item.memory.identification.id or "memory", "register")
        registers = [(name, schedule.size)]
        if ancillas := schedule.width - schedule.size:
            registers.append((self._names.new("ancilla", "register"), ancillas))
        memory = QclRegisters(*registers)
        lines = [f"qureg {name}[{size}];" for name, size in registers]
        if isinstance(item, Program):
            layout = RegisterLayout(item, NESTING.value)
            aliases = {}
            for register in item.all_registers():
                if wish := register.identification.id or register.name:
                    qubits = tuple(qubit - 1 for qubit in layout.qubits(register))
                    aliases[qubits] = self._names.new(wish, "register")
                    lines.append(f"qureg {aliases[qubits]} = {memory.register(qubits)};")
            memory.aliases = aliases
        return memory, lines

    def _bit(self, bit: int) -> str:
        """The int variable that holds a bit. Bit -1 takes the measurement that starts a reset."""
        if bit not in self._bits:
            self._bits[bit] = self._names.new("old" if bit < 0 else f"m{bit}", "bit")
        return self._bits[bit]

    def _statements(
        self, steps: Sequence[Instruction[_Called]], memory: QclRegisters, skipped: int = 0
    ) -> Iterator[str]:
        touched = {q for step in steps[:skipped] if isinstance(step, Apply) for q in step.qubits}
        for step in steps[skipped:]:
            if isinstance(step, QubitBarrier):
                yield "// barrier"
                continue
            qubits = step.qubits
            if isinstance(step, Apply):
                lines = [call.on(qubits, memory) for call in self._calls_of(step)]
            elif isinstance(step, MeasureQubit):
                lines = [f"measure {memory.register(qubits)}, {self._bit(step.bit)};"]
            elif step.qubit in touched:
                # QCL's own reset clears every qubit.
                qubit, old = memory.register(qubits), self._bit(-1)
                flip = f"if {old} != {int(step.value)} {{ Not({qubit}); }}"
                lines = [f"measure {qubit}, {old};", flip]
            else:
                lines = [f"Not({memory.register(qubits)});"] if step.value else []
            touched.update(qubits)
            if step.conditions and lines:
                yield f"if {self._test(step.conditions)} {{ {' '.join(lines)} }}"
            else:
                yield from lines

    def _test(self, conditions: Sequence[Condition]) -> str:
        terms = []
        for condition in conditions:
            bits, value, negated = condition.bits, condition.value, condition.negated
            parts = [f"{self._bit(bit)} == {value >> place & 1}" for place, bit in enumerate(bits)]
            term = "false" if value >> len(bits) else " and ".join(parts) or "true"
            terms.append(f"(not ({term}))" if negated else term)
        return " and ".join(terms)

    def _calls_of(self, step: Apply[_Called]) -> list[QclCall]:
        if step.gate not in self._calls:
            self._calls[step.gate] = self._translate(step.gate, len(step.qubits))
        return self._calls[step.gate]

    def _translate(self, gate: _Called, size: int) -> list[QclCall]:
        if isinstance(gate, KeptCall):
            name = self._operator(gate.target, gate.arguments)
        elif (calls := library_calls(gate.matrix, f"gate {gate.name}")) is not None:
            return calls
        elif gate.source is None or gate.arguments:
            return matrix_calls(gate.matrix, f"gate {gate.name}")
        else:
            name = self._operator(gate.source, ())
        return [QclCall(f"!{name}(" if gate.reverse else f"{name}(", (range(size),))]

    def _operator(self, linked: Linked, arguments: tuple[Argument, ...]) -> str:
        """Defines a gate or circuit, if that is still to do, and gives its name."""
        item = linked.item
        key = (id(item), arguments)
        if key not in self._operators:
            memory = QclRegisters((self._q, item.size))
            if isinstance(item, Gate):
                calls = matrix_calls(gate_matrix(item), f"gate {linked.id}")
                body = [call.on(range(item.size), memory) for call in calls]
            else:
                steps = _schedule(linked, arguments).instructions
                body = list(self._statements(steps, memory))
            self._operators[key] = self._define(linked, body)
        return self._operators[key]

    def _define(self, linked: Linked, body: list[str]) -> str:
        name = self._names.new(linked.id, linked.item.kind)
        self._definitions += comment(linked.item.name if linked.item.name != linked.id else None)
        self._definitions.append(f"operator {name}(qureg {self._q}) {{")
        self._definitions += [*(f"  {line}" for line in body), "}", ""]
        return name


def _schedule(linked: Linked, arguments: Sequence[Argument] = ()) -> Schedule[_Called]:
    """The schedule, with a call for each circuit that can be an operator."""
    return expand_keeping_calls(linked, arguments, gates=False, inline_circuits=True)


def _is_plain(step: Instruction[_Called]) -> bool:
    return isinstance(step, Apply | QubitBarrier) and not step.conditions
