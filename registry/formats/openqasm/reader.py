"""Reads OpenQASM 2 or 3 as a library: the main circuit, and a subcircuit for each gate defined."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Literal

from lark import Token

from registry.errors import Problem, Refused, RegistryError
from registry.formats.openqasm.body import Body
from registry.formats.openqasm.building import UNROLLED, Definitions
from registry.formats.openqasm.evaluation import Evaluator, Scope, Value, Wires
from registry.formats.openqasm.faults import Faults, StopReading
from registry.formats.openqasm.gate_calls import GateCalls
from registry.formats.openqasm.parser import Node, leading_comment, parse, version_of
from registry.formats.openqasm.vocabulary import INCLUDE_FILES
from registry.formats.source import Source
from registry.model.circuits import BitRegister
from registry.model.libraries import Document
from registry.model.symbolic import FUNCTIONS, Variable
from registry.settings import NESTING, QUBITS

_TOP_LEVEL_ONLY = ("header", "include", "old_register", "qubits", "bits", "definition", "input")
# After a fault in one of these, what follows would be faulty for want of its names.
_DECLARING = (*_TOP_LEVEL_ONLY, "constant", "alias")
_NOT_IN_GATES = {"measure": "measure", "assignment": "measure or assign", "reset": "reset"}


def read(source: Source) -> Document:
    version = version_of(source.text)
    reading = _Reading(source.stem, version, len(source.text))
    with suppress(StopReading):
        for statement in parse(source.text, version).children:
            reading.statement(statement)
    reading.faults.raise_any()
    description, inputs = leading_comment(source.text), reading.calls.parameters
    library = reading.definitions.library(
        reading.body, reading.labels, reading.registers, description, inputs
    )
    if not library.items or (reading.body.operations and not reading.labels):
        raise Refused.at(1, "the file declares no qubits, so it holds no circuit")
    return Document((library,), warnings=tuple(reading.calls.warnings.values()))


class _Reading:
    """Runs the statements in order. An error without a line belongs to `body.line`."""

    def __init__(self, main_id: str, version: int, length: int) -> None:
        self.definitions = Definitions(main_id, allowance=length // 4)
        self.body = self._main = Body(self.definitions.spend)
        self.labels: list[str] = []
        self.registers: list[BitRegister] = []
        self.faults = Faults()
        self._version = version
        self._values = Evaluator(version, self._physical, self.definitions.spend)
        self._bit_count = 0
        self.calls = GateCalls(self.definitions, self._values, version)
        # The part of the top level that a gate's body can see.
        self._constants: Scope = {}
        self._gate_size = 0
        self._depth = 0
        self._deepest = NESTING.value
        self._rounds = 1

    def statement(self, node: Node) -> None:
        self.body.line = node.line or self.body.line
        try:
            self.definitions.spend(1)
            if self._depth and node.data in _TOP_LEVEL_ONLY:
                raise Refused("this can only be declared at the top level, outside any block")
            if self.body is not self._main and node.data in _NOT_IN_GATES:
                raise Refused(f"a gate cannot {_NOT_IN_GATES[node.data]}")
            getattr(self, f"_{node.data}")(*node.children)
        except RegistryError as error:
            self.faults.add(error, self.body.line, fatal=node.data in _DECLARING)

    @contextmanager
    def _inside(self, scope: Scope) -> Iterator[None]:
        self._depth += 1
        if self._depth > self._deepest:
            NESTING.check(self._depth, "blocks nest too deeply")
        self._values.scopes.append(scope)
        self.calls.forget()
        yield
        self._values.scopes.pop()
        self.calls.forget()
        self._depth -= 1

    def _nested(self, node: Node | None, scope: Scope | None = None) -> None:
        if node is not None:
            with self._inside(scope or {}):
                for statement in node.children[1:] if node.data == "block" else [node]:
                    self.statement(statement)

    def _declare(self, name: Token, value: Value) -> None:
        if name in self._values.scopes[-1]:
            raise Refused(f"{name[:80]} is declared twice")
        if name in ("pi", "π"):
            raise Refused(f"{name} is a constant, and cannot be declared")
        self._values.scopes[-1][name.value] = value
        if not self._depth and isinstance(value, int | float):
            self._constants[name.value] = value
        self.calls.forget()

    def _nothing(self) -> None:
        """A stray semicolon."""

    def _block(self, *parts: Node) -> None:
        self._nested(Node("block", list(parts)))

    def _header(self, _: Token, number: Token) -> None:
        if number.partition(".")[0] not in ("2", "3"):
            raise Refused(f"OpenQASM {number[:20]} is unknown; versions 2 and 3 can be read")
        if int(number[0]) != self._version:
            raise Refused("the OPENQASM line must come first, and only once")

    def _include(self, _: Token, quoted: Token) -> None:
        if quoted[1:-1].replace("\\", "/").rpartition("/")[2] not in INCLUDE_FILES.values():
            raise Refused(
                f"`include` {quoted[:200]} is never opened; only qelib1.inc and stdgates.inc are "
                "known, so paste its gates into this file"
            )

    def _old_register(self, keyword: Token, name: Token, size: Node | None) -> None:
        self._register("qubit" if keyword == "qreg" else "bit", name, size)

    def _qubits(self, _: Token, size: Node | None, name: Token) -> None:
        self._register("qubit", name, size)

    def _bits(self, _: Token, size: Node | None, name: Token, start: Node | None) -> None:
        self._register("bit", name, size)
        if start is not None and start.data == "measurement":
            self._measure(start, Node("name", [name]))
        elif start is not None and self._values.value(start) != 0:
            raise Refused("an initial value has no place in a circuit: its bits start at 0")

    def _register(self, kind: Literal["qubit", "bit"], name: Token, size: Node | None) -> None:
        count = 1 if size is None else self._values.integer(size, "a size")
        before = len(self.labels) if kind == "qubit" else self._bit_count
        if count < 0:
            raise Refused(f"{name[:80]} cannot have a negative size")
        QUBITS.check(before + count, f"{name[:80]} brings the {kind}s to {before + count:,}")
        self._declare(name, Wires(kind, range(before + 1, before + count + 1), size is None))
        if kind == "bit":
            self._bit_count += count
            self.registers += [BitRegister(name.value, count)] if count else []
        elif self.labels[:1] == ["$0"]:
            raise Refused("declared qubits cannot be mixed with physical ones such as $0")
        else:
            self.definitions.spend(len(name) // 64 * count)
            self.labels += [f"{name}[{n}]" if size else name.value for n in range(count)]

    def _physical(self, index: int) -> Wires:
        if self.body is not self._main or self.labels[:1] not in ([], ["$0"]):
            raise Refused(f"${index} is a physical qubit, and cannot be mixed with declared ones")
        QUBITS.check(index + 1, f"${index} brings the qubits to {index + 1:,}")
        self.labels += [f"${n}" for n in range(len(self.labels), index + 1)]
        return Wires("qubit", (index + 1,), True)

    def _constant(self, kind: Token, size: Node | None, name: Token, start: Node | None) -> None:
        value = None if start is None else self._values.value(start)
        if not isinstance(value, int | float):
            raise Refused(
                f"the variable `{kind} {name[:80]}` has no place in a circuit: its only classical "
                "data are bits and constants"
            )
        self._declare(name, self._values.cast(kind, size, value))

    def _input(self, _: Token, kind: Token, _size: Node | None, name: Token) -> None:
        if kind not in ("float", "angle"):
            raise Refused(f"`input {kind}` has no place in a circuit: its parameters are real")
        self._parameter(name)
        QUBITS.check(len(self.calls.parameters) + 1, "the file has too many inputs")
        self.calls.parameters += (name.value,)

    def _parameter(self, name: Token) -> None:
        if name in FUNCTIONS:
            raise Refused(f"{name} is a function, and cannot be a parameter")
        self._declare(name, Variable(name.value))

    def _alias(self, name: Token, joined: Node) -> None:
        self._declare(name, self._values.joined(joined.children))

    def _opaque_gate(self, name: Token, *_: Node) -> None:
        self.calls.opaque.add(name.value)

    def _definition(self, name: Token, parameters: Node | None, qubits: Node, block: Node) -> None:
        if name in self.calls.defined:
            raise Refused(f"gate {name[:80]} is defined twice")
        if not qubits.children:
            raise Refused(f"gate {name[:80]} needs at least one qubit")
        QUBITS.check(len(qubits.children), f"gate {name[:80]} has too many qubits")
        outer, inputs = self._values.scopes, self.calls.parameters
        self._values.scopes, self._gate_size = [self._constants], len(qubits.children)
        self.body = body = Body(self.definitions.spend, self.body.line)
        with self._inside({}):
            for parameter in parameters.children if parameters else ():
                self._parameter(parameter)
            self.calls.parameters = tuple(self._values.scopes[-1])
            for number, qubit in enumerate(qubits.children, 1):
                self._declare(qubit, Wires("qubit", (number,), True))
            for statement in block.children[1:]:
                self.statement(statement)
        labels = [qubit.value for qubit in qubits.children]
        self.calls.defined[name.value] = self.definitions.circuit(
            name.value, body, len(labels), self.calls.parameters, labels, name.line or 0
        )
        self.body, self._values.scopes = self._main, outer
        self.calls.parameters, self._gate_size = inputs, 0

    def _run(self, run: Token) -> None:
        self.calls.plain(self.body, run.value, self.faults)

    def _parsed(self, statement: Token) -> None:
        self.statement(statement.value)

    def _call(self, name: Token, arguments: Node | None, operands: Node) -> None:
        self.calls.call(self.body, name.value, arguments, operands)

    def _modified_call(
        self, modifiers: Node, name: Token, arguments: Node | None, operands: Node
    ) -> None:
        self.calls.modified(self.body, modifiers, name.value, arguments, operands)

    def _assignment(self, target: Node, *rest: Node) -> None:
        if len(rest) > 1 or rest[0].data != "measurement":
            raise Refused("assignment has no place in a circuit: only `measure` sets a bit")
        self._measure(rest[0], target)

    def _measure(self, measurement: Node, target: Node | None) -> None:
        qubits = self._values.wires(measurement.children[1], "qubit").numbers
        bits = self._values.wires(target, "bit").numbers if target else [None] * len(qubits)
        if len(bits) != len(qubits):
            raise Refused(f"cannot measure {len(qubits)} qubit(s) into {len(bits)} bit(s)")
        self.definitions.spend(len(qubits))
        for qubit, bit in zip(qubits, bits, strict=True):
            # Version 2 does not say when the test is made. This is how Qiskit takes it.
            if self._version == 2 and self.body.retest():
                message = "this `if` is tested anew for each qubit that it measures"
                self.calls.warnings.setdefault(message, Problem(message, self.body.line))
            self.body.measure(qubit, bit)

    def _each_qubit(self, operands: Node) -> Sequence[int]:
        qubits: dict[int, None] = {}
        for wires in self.calls.operands(operands):
            self.definitions.spend(len(wires.numbers) // 8)
            qubits.update(dict.fromkeys(wires.numbers))
        return list(qubits)

    def _reset(self, _: Token, operands: Node) -> None:
        if not operands.children:
            raise Refused("reset needs a qubit")
        qubits = self._each_qubit(operands)
        self.definitions.spend(len(qubits))
        for qubit in qubits:
            self.body.reset(qubit)

    def _barrier(self, _: Token, operands: Node) -> None:
        everything = range(1, (self._gate_size or len(self.labels)) + 1)
        self.body.barrier(self._each_qubit(operands) if operands.children else everything)

    def _branch(self, _: Token, test: Node, then: Node, otherwise: Node | None) -> None:
        guard = self._values.guard(test)
        self.body.branch(guard, partial(self._nested, then), partial(self._nested, otherwise))

    def _loop(
        self, _: Token, kind: Token | None, size: Node | None, name: Token, over: Node, block: Node
    ) -> None:
        values: Sequence[Value]
        if over.data == "set":
            values = [self._values.value(member) for member in over.children[1].children]
        else:
            values = self._values.integers(over)
        outer, self._rounds = self._rounds, self._rounds * len(values)
        UNROLLED.check(self._rounds, f"these loops go round {self._rounds:,} times")
        self.definitions.spend(len(values) // 4)
        try:
            for value in values:
                self._nested(block, {name.value: self._values.cast(kind or "int", size, value)})
        finally:
            self._rounds = outer
