"""Reads OpenQASM 2 or 3 as a library: the main circuit, and a subcircuit for each gate defined."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from lark import Token

from registry.builder.budget import UNROLLED, WIRES_PER_OPERATION, Budget
from registry.builder.circuits import CircuitBuilder
from registry.builder.faults import Faults, StopReading
from registry.builder.libraries import LibraryBuilder
from registry.errors import Refused, RegistryError
from registry.formats.openqasm.evaluation import Evaluator, Namespace, Value, Wires
from registry.formats.openqasm.gate_calls import GateCalls
from registry.formats.openqasm.parser import Node, leading_comment, parse, version_of
from registry.formats.openqasm.placement import with_placement
from registry.formats.openqasm.pragmas import apply_pragma
from registry.formats.source import Source
from registry.model.circuits import Circuit
from registry.model.gates import Parameter
from registry.model.libraries import Document
from registry.model.symbolic import FUNCTIONS, Variable
from registry.settings import NESTING, QUBITS

_TOP_LEVEL_ONLY = ("header", "include", "old_register", "qubits", "bits", "definition", "input")
# After a fault in one of these, what follows would be faulty for want of its names.
_DECLARING = (*_TOP_LEVEL_ONLY, "constant", "alias")
_NOT_IN_GATES = {"measure": "measure", "assignment": "measure or assign", "reset": "reset"}


def read(source: Source) -> Document:
    return _QasmReader(source).document()


def _with_placement(document: Document, text: str) -> Document:
    """Gives the layout and ancillas to the last item: the main circuit, or else the last `gate`."""
    (library,) = document.libraries
    *others, last = library.items
    if not isinstance(last, Circuit):
        return document
    last, warnings = with_placement(last, text)
    libraries = (replace(library, items=(*others, last)),)
    return replace(document, libraries=libraries, warnings=(*warnings, *document.warnings))


class _QasmReader:
    """Runs the statements in order, each by the method named after its rule in the grammar."""

    def __init__(self, source: Source) -> None:
        self._source, self._version = source, version_of(source.text)
        self._library = LibraryBuilder(source.stem)
        self._budget = Budget(allowance=len(source.text) // 4)
        self._faults = Faults()
        self._values = Evaluator(self._version, self._physical, self._budget)
        self._calls = GateCalls(self._library, self._budget, self._values, self._version)
        self._main = self._calls.circuit
        self._has_physical_qubits = False
        # The part of the top level that a gate's body can see.
        self._constants: Namespace = {}
        self._depth = 0
        self._deepest = NESTING.value
        self._rounds = 1

    def document(self) -> Document:
        text, name, main = self._source.text, self._source.stem, self._main
        with suppress(StopReading):
            for statement in parse(text, self._version).children:
                self._statement(statement)
        self._faults.raise_any()
        if not main.size and (main.operations or not self._library.callees):
            raise Refused.at(1, "the file declares no qubits, so it holds no circuit")
        main.parameters = tuple(map(Parameter, self._calls.parameters))
        description = leading_comment(text)
        circuit = main.build(name, 1, name, description) if main.size else None
        document = self._library.document(circuit, description, self._calls.warnings.values())
        return _with_placement(document, text)

    def _statement(self, node: Node) -> None:
        circuit = self._calls.circuit
        circuit.line = node.line or circuit.line
        try:
            self._budget.spend(1)
            if self._depth and node.data in _TOP_LEVEL_ONLY:
                raise Refused("this can only be declared at the top level, outside any block")
            if circuit is not self._main and node.data in _NOT_IN_GATES:
                raise Refused(f"a gate cannot {_NOT_IN_GATES[node.data]}")
            getattr(self, f"_{node.data}")(*node.children)
        except RegistryError as error:
            self._faults.add(error, self._calls.circuit.line, fatal=node.data in _DECLARING)

    @contextmanager
    def _inside(self, scope: Namespace) -> Iterator[None]:
        self._depth += 1
        if self._depth > self._deepest:
            NESTING.check(self._depth, "blocks nest too deeply")
        self._values.scopes.append(scope)
        self._calls.forget()
        yield
        self._values.scopes.pop()
        self._calls.forget()
        self._depth -= 1

    def _nested(self, node: Node | None, scope: Namespace | None = None) -> None:
        if node is not None:
            with self._inside(scope or {}):
                for statement in node.children[1:] if node.data == "block" else [node]:
                    self._statement(statement)

    def _declare(self, name: Token, value: Value) -> None:
        if name in self._values.scopes[-1]:
            raise Refused(f"{name[:80]} is declared twice")
        if name in ("pi", "π"):
            raise Refused(f"{name} is a constant, and cannot be declared")
        self._values.scopes[-1][name.value] = value
        if not self._depth and isinstance(value, int | float):
            self._constants[name.value] = value
        self._calls.forget()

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
        if not self._calls.include(quoted[1:-1].replace("\\", "/").rpartition("/")[2]):
            raise Refused(
                f"`include` {quoted[:200]} is never opened; only qelib1.inc and stdgates.inc are "
                "known, so paste its gates into this file"
            )

    def _pragma(self, text: Token) -> None:
        if not apply_pragma(text.value, self._calls, self._values):
            self._calls.warn_once(f"the pragma `{text[:80]}` is not known, and was passed over")

    def _annotation(self, text: Token) -> None:
        self._calls.warn_once(f"the annotation `@{text[:80]}` is not known, and was passed over")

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
        if count < 0:
            raise Refused(f"{name[:80]} cannot have a negative size")
        if kind == "bit":
            bits = self._main.add_bits(name.value, count, name[:80])
            self._declare(name, Wires(kind, bits, size is None))
            return
        qubits = self._main.add_qubits(count, name[:80])
        self._declare(name, Wires(kind, qubits, size is None))
        if self._has_physical_qubits:
            raise Refused("declared qubits cannot be mixed with physical ones such as $0")
        self._budget.spend(len(name) // 64 * count)
        self._main.label_inputs(
            qubits, (f"{name}[{n}]" if size else name.value for n in range(count))
        )

    def _physical(self, index: int) -> Wires:
        main = self._main
        if self._calls.circuit is not main or (main.size and not self._has_physical_qubits):
            raise Refused(f"${index} is a physical qubit, and cannot be mixed with declared ones")
        qubits = main.add_qubits(max(0, index + 1 - main.size), f"${index}")
        main.label_inputs(qubits, (f"${qubit - 1}" for qubit in qubits))
        self._has_physical_qubits = True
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
        QUBITS.check(len(self._calls.parameters) + 1, "the file has too many inputs")
        self._calls.parameters += (name.value,)

    def _parameter(self, name: Token) -> None:
        if name in FUNCTIONS:
            raise Refused(f"{name} is a function, and cannot be a parameter")
        self._declare(name, Variable(name.value))

    def _alias(self, name: Token, joined: Node) -> None:
        self._declare(name, self._values.joined(joined.children))

    def _opaque_gate(self, name: Token, *_: Node) -> None:
        self._calls.opaque.add(name.value)

    def _definition(self, name: Token, parameters: Node | None, qubits: Node, block: Node) -> None:
        if name in self._calls.defined:
            raise Refused(f"gate {name[:80]} is defined twice")
        if not qubits.children:
            raise Refused(f"gate {name[:80]} needs at least one qubit")
        QUBITS.check(len(qubits.children), f"gate {name[:80]} has too many qubits")
        calls, size = self._calls, len(qubits.children)
        outer = (self._values.scopes, calls.parameters)
        self._values.scopes = [self._constants]
        calls.circuit = gate = CircuitBuilder(size, self._main.line, self._budget)
        with self._inside({}):
            for parameter in parameters.children if parameters else ():
                self._parameter(parameter)
            calls.parameters = tuple(self._values.scopes[-1])
            for number, qubit in enumerate(qubits.children, 1):
                self._declare(qubit, Wires("qubit", (number,), True))
                gate.label_inputs([number], [qubit.value])
            for statement in block.children[1:]:
                self._statement(statement)
        gate.parameters = tuple(map(Parameter, calls.parameters))
        calls.defined[name.value] = self._library.subcircuit(name.value, gate, name.line or 0)
        calls.circuit = self._main
        self._values.scopes, calls.parameters = outer

    def _run(self, run: Token) -> None:
        self._calls.plain(run.value, self._faults)

    def _parsed(self, statement: Token) -> None:
        self._statement(statement.value)

    def _call(self, *parts: Any) -> None:
        self._calls.call(*parts)

    def _modified_call(self, *parts: Any) -> None:
        self._calls.modified(*parts)

    def _assignment(self, target: Node, *rest: Node) -> None:
        if len(rest) > 1 or rest[0].data != "measurement":
            raise Refused("assignment has no place in a circuit: only `measure` sets a bit")
        self._measure(rest[0], target)

    def _measure(self, measurement: Node, target: Node | None) -> None:
        qubits = self._values.wires(measurement.children[1], "qubit").numbers
        bits = self._values.wires(target, "bit").numbers if target else ()
        if target and len(bits) != len(qubits):
            raise Refused(f"cannot measure {len(qubits)} qubit(s) into {len(bits)} bit(s)")
        self._budget.spend(len(qubits))
        for place, qubit in enumerate(qubits):
            # Version 2 does not say when the test is made. This is how Qiskit takes it.
            if self._version == 2 and self._main.retest():
                self._calls.warn_once("this `if` is tested anew for each qubit that it measures")
            self._main.measure([qubit], bits[place : place + 1])

    def _each_qubit(self, operands: Node) -> Sequence[int]:
        qubits: dict[int, None] = {}
        for wires in self._calls.operands(operands):
            self._budget.spend(len(wires.numbers) // WIRES_PER_OPERATION)
            qubits.update(dict.fromkeys(wires.numbers))
        return list(qubits)

    def _reset(self, _: Token, operands: Node) -> None:
        if not operands.children:
            raise Refused("reset needs a qubit")
        qubits = self._each_qubit(operands)
        self._budget.spend(len(qubits))
        for qubit in qubits:
            self._main.reset(qubit)

    def _barrier(self, _: Token, operands: Node) -> None:
        everything = range(1, self._calls.circuit.size + 1)
        self._calls.circuit.barrier(self._each_qubit(operands) if operands.children else everything)

    def _branch(self, _: Token, test: Node, then: Node, otherwise: Node | None) -> None:
        blocks = (partial(self._nested, block) for block in (then, otherwise))
        self._calls.circuit.branch(self._values.guard(test), *blocks)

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
        self._budget.spend(len(values) // 4)
        try:
            for value in values:
                self._nested(block, {name.value: self._values.cast(kind or "int", size, value)})
        finally:
            self._rounds = outer
