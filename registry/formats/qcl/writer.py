"""Writes any item as a QCL program that needs only the default library."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from registry.builder.libraries import controlled_cells
from registry.errors import Refused
from registry.formats.qcl.emitter import OUTCOME, QclNames, QclRegisters, comment
from registry.formats.qcl.formulas import argument_formula, matrix_formula
from registry.formats.qcl.gate_calls import QclCall, controlled_calls, library_calls, matrix_calls
from registry.model.calls import KeptCall
from registry.model.circuits import Circuit, Condition
from registry.model.expansion import expand_keeping_calls
from registry.model.formulas import Argument
from registry.model.gates import Gate
from registry.model.linked import Linked, Selection
from registry.model.matrices import WIDEST_CONTROLLED_MATRIX, Matrix, gate_matrix
from registry.model.programs import Program, RegisterLayout
from registry.model.schedule import (
    Apply,
    BoundGate,
    Instruction,
    MeasureQubit,
    QubitBarrier,
    Schedule,
)
from registry.model.symbolic import Variable, plain_name
from registry.model.values import value_of
from registry.settings import NESTING

_DEFAULT_QUBITS = 32
# QCL crashes at some numbers of qubits that are not whole words.
_WORD_BITS = 64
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
        # QCL's name for each parameter. Operators may share one.
        self._parameters: dict[str, str] = {}

    def program(self, linked: Linked) -> list[str]:
        item = linked.item
        heading = comment(item.description or item.name or linked.id)
        arguments = _main_arguments(linked)
        free = [argument.name for argument in arguments if isinstance(argument, Variable)]
        if free and linked.is_only_gates:
            name = self._parametric_operator(linked)
            call = f"{name}({self._arguments(arguments)}{self._q});"
            usage = f"Call it with a real for each parameter: qureg {self._q}[{item.size}]; {call}"
            return [*heading, "", *self._definitions, *comment(usage), *_advice(item.size)]
        inputs = [f"real {name}; input {name};" for name in self._named(free)]
        schedule = _schedule(linked, arguments)
        if isinstance(item, Program) or not schedule.is_unitary:
            schedule = schedule.measured()
        memory, declarations = self._memory(linked, schedule)
        if isinstance(item, Circuit):
            labels = (f"{r.name}{index}" for r in item.bit_registers for index in range(r.size))
            self._bits = {bit: self._names.new(label, "bit") for bit, label in enumerate(labels)}
        body = self._body(linked, schedule, memory, free)
        if schedule.outcome is None:
            body.append(f"dump {self._q};")
        else:
            body.append(f'print "{OUTCOME}", {", ".join(map(self._bit, schedule.outcome))};')
        declarations += [f"int {name};" for name in self._bits.values()]
        declarations = [*_advice(schedule.width), *declarations, *inputs]
        return [*heading, "", *self._definitions, *declarations, "", *body]

    def _body(
        self, linked: Linked, schedule: Schedule[_Called], memory: QclRegisters, free: Sequence[str]
    ) -> list[str]:
        """The main program. A circuit's gates up to its first measurement become an operator."""
        steps = schedule.instructions
        gates = tuple(takewhile(_is_plain, steps)) if isinstance(linked.item, Circuit) else ()
        if isinstance(linked.item, Gate) and linked.item.parameters:
            (step,) = steps
            assert isinstance(step, Apply) and isinstance(step.gate, KeptCall)
            if step.gate.is_real:
                return [self._parametric_call(step.gate).on(step.qubits, memory)]
        if not gates:
            return list(self._statements(steps, memory))
        own = QclRegisters((self._q, schedule.size))
        name = self._define(linked, list(self._statements(gates, own)), free)
        call = f"{name}({self._arguments([*map(Variable, free)])}{self._q});"
        return [call, *self._statements(steps, memory, skipped=len(gates))]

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
        if isinstance(gate, BoundGate):
            return _unnamed_calls(gate.matrix, f"gate {gate.name}")
        if gate.is_symbolic:
            return [self._parametric_call(gate)]
        if isinstance(gate.item, Gate):
            what = f"gate {gate.target.id}"
            if _is_wide(gate.item):
                return controlled_calls(gate.base.matrix(), gate.item.controls, what)
            if gate.arguments:
                return _unnamed_calls(gate.matrix(), what)
            if (calls := library_calls(gate.matrix(), what)) is not None:
                return calls
        name = self._operator(gate.target, gate.arguments)
        return [QclCall(f"!{name}(" if gate.reverse else f"{name}(", (range(size),))]

    def _parametric_call(self, call: KeptCall) -> QclCall:
        call = call.with_defaults()
        if not call.is_real:
            raise Refused(f"{call.target.id} is given a complex number beside a parameter")
        name = f"{'!' if call.reverse else ''}{self._parametric_operator(call.target)}"
        return QclCall(f"{name}({self._arguments(call.arguments)}", (range(call.item.size),))

    def _arguments(self, arguments: Sequence[Argument]) -> str:
        return "".join(f"{argument_formula(each, self._parameters)}, " for each in arguments)

    def _named(self, parameters: Sequence[str]) -> list[str]:
        for name in parameters:
            if name not in self._parameters:
                self._parameters[name] = self._names.new(plain_name(name), "parameter")
        return [self._parameters[name] for name in parameters]

    def _parametric_operator(self, linked: Linked) -> str:
        """Defines an operator with a real for each parameter, and gives its name."""
        item = linked.item
        assert isinstance(item, Gate | Circuit)
        names = [parameter.name for parameter in item.parameters]
        variables = tuple(map(Variable, names))
        key = (id(item), variables)
        if key not in self._operators:
            self._named(names)
            memory = QclRegisters((self._q, item.size))
            if isinstance(item, Circuit):
                body = list(self._statements(_schedule(linked, variables).instructions, memory))
            else:
                body = self._parametric_gate(item, memory)
            self._operators[key] = self._define(linked, body, names)
        return self._operators[key]

    def _parametric_gate(self, gate: Gate, memory: QclRegisters) -> list[str]:
        qubits = range(gate.size)
        # A gate's first input is its most significant, and a register's first qubit its least.
        targets = memory.register(qubits[gate.controls :][::-1])
        if not gate.controls:
            return [f"Matrix({matrix_formula(gate, self._parameters)}, {targets});"]
        cells, size = controlled_cells(gate.base, 1), gate.base.size + 1
        under_one = replace(gate.base, size=size, cells=cells, multiplier=None)
        flag = self._names.new("enabled", "register")
        gather = f"CNot({flag}, {memory.register(qubits[: gate.controls])});"
        apply = f"Matrix({matrix_formula(under_one, self._parameters)}, {targets} & {flag});"
        return [f"qureg {flag}[1];", gather, apply, gather]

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

    def _define(self, linked: Linked, body: list[str], parameters: Sequence[str] = ()) -> str:
        name = self._names.new(linked.id, linked.item.kind)
        self._definitions += comment(linked.item.name if linked.item.name != linked.id else None)
        reals = "".join(f"real {parameter}, " for parameter in self._named(parameters))
        self._definitions.append(f"operator {name}({reals}qureg {self._q}) {{")
        self._definitions += [*(f"  {line}" for line in body), "}", ""]
        return name


def _schedule(linked: Linked, arguments: Sequence[Argument] = ()) -> Schedule[_Called]:
    """The schedule, with a call for each gate, and each circuit that can be an operator."""
    return expand_keeping_calls(linked, arguments, gates=True, inline_circuits=True)


def _main_arguments(linked: Linked) -> list[Argument]:
    """The item's defaults; or, if it lacks one, each parameter itself."""
    parameters = linked.item.parameters if isinstance(linked.item, Gate | Circuit) else ()
    defaults = [value_of(each.default) for each in parameters if each.default is not None]
    if len(defaults) < len(parameters):
        return [Variable(parameter.name) for parameter in parameters]
    return [*defaults]


def _advice(width: int) -> list[str]:
    if width <= _DEFAULT_QUBITS:
        return []
    return comment(f"QCL needs --bits={width + -width % _WORD_BITS} to run this.")


def _is_wide(gate: Gate) -> bool:
    return gate.controls > 0 and gate.size > WIDEST_CONTROLLED_MATRIX


def _unnamed_calls(matrix: Matrix, name: str) -> list[QclCall]:
    calls = library_calls(matrix, name)
    return matrix_calls(matrix, name) if calls is None else calls


def _is_plain(step: Instruction[_Called]) -> bool:
    return isinstance(step, Apply | QubitBarrier) and not step.conditions
