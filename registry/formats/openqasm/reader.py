"""Reads OpenQASM 2 or 3 as a library: the main circuit, and a subcircuit for each gate defined."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import islice

from lark import Token

from registry.builder.budget import Budget
from registry.builder.circuits import CircuitBuilder
from registry.builder.faults import Faults, StopReading, located
from registry.builder.libraries import LibraryBuilder
from registry.errors import OverLimit, Problem, Refused, RegistryError
from registry.formats.openqasm.assignments import Assignments
from registry.formats.openqasm.assumptions import Undecided
from registry.formats.openqasm.barriers import Barriers
from registry.formats.openqasm.control_flow import ControlFlow
from registry.formats.openqasm.evaluation import Evaluator
from registry.formats.openqasm.gate_calls import GateCalls
from registry.formats.openqasm.parser import (
    Node,
    leading_comment,
    parse,
    scratch_registers,
    version_of,
)
from registry.formats.openqasm.placement import first_placement_line, with_placement
from registry.formats.openqasm.pragmas import apply_pragma
from registry.formats.openqasm.subroutines import Subroutines
from registry.formats.openqasm.values import Wires
from registry.formats.openqasm.variables import Variables
from registry.formats.source import Source
from registry.gates.records import meanings
from registry.model.circuits import Circuit
from registry.model.gates import Parameter
from registry.model.libraries import Document
from registry.model.symbolic import FUNCTIONS, Variable
from registry.settings import NESTING, QUBITS

_TOP_LEVEL_ONLY = frozenset(
    {"header", "include", "old_register", "qubits", "definition", "input", "subroutine", "extern"}
)
# After a fault in one of these, what follows would be faulty for want of its names.
_DECLARING = _TOP_LEVEL_ONLY | {"variable", "constant", "alias", "opaque_gate"}
# These hold other statements, and divide into cases by themselves.
_COMPOUND = frozenset({"block", "branch", "switch", "for_loop", "while_loop", "box"})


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
    """Runs the statements in order, each by the handler named after its rule in the grammar."""

    def __init__(self, source: Source) -> None:
        self._source, self._version = source, version_of(source.text)
        self._library = LibraryBuilder(source.stem)
        self._budget = budget = Budget(allowance=len(source.text) // 4)
        self._faults = Faults()
        self._values = values = Evaluator(self._version, self._physical, budget, self._warn)
        self._calls = calls = GateCalls(self._library, budget, values, self._version, self._split)
        self._main, self._splitter = calls.circuit, values.splitter
        self._variables = variables = Variables(values, budget, calls.forget, self._warn)
        self._flow = flow = ControlFlow(values, variables, budget, self._statement)
        self._subroutines = Subroutines(values, variables, flow)
        self._barriers = barriers = Barriers(values, flow, calls, budget)
        self._assignments = data = Assignments(
            values, variables, flow, calls, budget, self._version, self._in_each_case
        )
        self._memory = data.memory
        self._has_physical_qubits = False
        self._trees: dict[str, Node] = {}
        self._handlers: dict[str, Callable[..., None]] = {
            "header": self._header, "include": self._include, "pragma": self._pragma,
            "annotation": self._annotation, "old_register": self._old_register,
            "qubits": self._qubits, "input": self._input, "alias": self._alias,
            "opaque_gate": self._opaque_gate, "definition": self._definition,
            "subroutine": self._subroutine, "extern": self._subroutines.declare_extern,
            "run": self._run, "call": self._call,
            "modified_call": calls.modified, "reset": self._reset, "nothing": lambda: None,
            "variable": data.variable, "constant": data.constant, "assignment": data.assignment,
            "measure": data.measure, "returning": data.returning, "block": self._block,
            "branch": flow.branch, "switch": flow.switch, "for_loop": flow.for_loop,
            "while_loop": flow.while_loop, "jump": flow.jump, "barrier": barriers.barrier,
            "delay": barriers.delay, "nop": barriers.nop, "box": barriers.box,
        }  # fmt: skip

    def document(self) -> Document:
        text, name, main = self._source.text, self._source.stem, self._main
        with suppress(StopReading):
            for statement in parse(text, self._version).children:
                self._statement(statement)
        self._faults.raise_any()
        if not main.size and (main.operations or not self._library.callees):
            raise Refused.at(1, "the file declares no qubits, so it holds no circuit")
        warnings = list(self._calls.warnings.values())
        if main.size and main.bits and not self._memory.measures_declared_bits:
            advice = "so no outcome tells anything of the qubits; measure them, or declare no bits"
            warnings.append(Problem(f"no bit is ever measured, {advice}", self._memory.first_line))
        scratch = scratch_registers(text)
        main.bit_registers = [replace(r, scratch=r.name in scratch) for r in main.bit_registers]
        with located(main.line):
            self._memory.finish()
        main.parameters = tuple(map(Parameter, self._calls.parameters))
        description = leading_comment(text)
        circuit = main.build(name, 1, name, description) if main.size else None
        return _with_placement(self._library.document(circuit, description, warnings), text)

    def _statement(self, node: Node) -> None:
        circuit = self._calls.circuit
        line = circuit.line = node.line or circuit.line
        if node.data == "parsed":
            node = node.children[0].value
        kind = node.data
        try:
            self._budget.spend(1)
            self._handle(kind, partial(self._handlers[kind], *node.children))
        except RegistryError as error:
            line = self._calls.circuit.line if kind == "run" else line
            self._faults.add(error, line, fatal=kind in _DECLARING)

    def _handle(self, kind: str, work: Callable[[], None]) -> None:
        try:
            if kind in _COMPOUND:
                for case in self._flow.running():
                    with self._splitter.assuming(case):
                        work()
            elif kind not in _DECLARING:
                self._in_each_case(work)
            elif kind in _TOP_LEVEL_ONLY and self._variables.depth:
                raise Refused("this can only be declared at the top level, outside any block")
            else:
                work()
        except Undecided:
            raise Refused(
                "this must be known before running, but depends on measured bits"
            ) from None
        except RecursionError:
            raise OverLimit(NESTING.exceeded("blocks and calls nest too deeply")) from None

    def _in_each_case(self, work: Callable[[], None]) -> None:
        """Does a statement's work, under the conditions of each case that it divides into."""
        if self._flow.is_straight:
            self._splitter.cases(partial(self._in_case, work))
            return
        for case in self._flow.running():
            with self._splitter.assuming(case):
                self._splitter.cases(partial(self._in_case, work))

    def _split(self, work: Callable[[], None]) -> None:
        """Does part of a statement's work case by case, and goes on with the rest undivided."""
        try:
            self._splitter.cases(partial(self._in_case, work))
        finally:
            self._memory.apply_assumptions()

    def _in_case(self, work: Callable[[], None]) -> None:
        self._memory.apply_assumptions()
        work()

    def _warn(self, message: str) -> None:
        self._calls.warn_once(message)

    def _block(self, *parts: Node) -> None:
        self._flow.block(Node("block", list(parts)))

    def _header(self, _: Token, number: Token) -> None:
        if number.partition(".")[0] not in ("2", "3"):
            raise Refused(f"OpenQASM {number[:20]} is unknown; versions 2 and 3 can be read")
        if int(number[0]) != self._version and self._source.includers:
            raise Refused(f"this is included in OpenQASM {self._version}, and must be of it too")
        if int(number[0]) != self._version:
            raise Refused("the OPENQASM line must come first, and only once")

    def _include(self, _: Token, quoted: Token) -> None:
        if self._calls.include(quoted[1:-1].replace("\\", "/").rpartition("/")[2]):
            return
        included = self._source.include(quoted[1:-1])
        if included.name not in self._trees:
            try:
                self._trees[included.name] = parse(included.text, self._version)
            except RegistryError as error:
                raise error.within(included.name) from None
            self._budget.allow(len(included.text) // 4)
            for warning in included.warnings:
                self._calls.warnings[included.name] = warning.within(included.name)
        with self._located(included):
            if line := first_placement_line(included.text):
                self._calls.circuit.line = line
                self._warn("a comment on layout, ancillas or garbage is read only in the main file")
            for statement in self._trees[included.name].children:
                self._statement(statement)

    @contextmanager
    def _located(self, source: Source) -> Iterator[None]:
        """For statements that stand elsewhere: in an included file, or in a subroutine."""
        circuit, warnings = self._calls.circuit, self._calls.warnings
        line, outer, count = circuit.line, self._source, len(warnings)
        self._source, self._faults.file = source, source.name if source.includers else ""
        try:
            yield
        finally:
            for key in list(islice(reversed(warnings), len(warnings) - count)):
                warnings[key] = warnings[key].within(source.name)
            self._source, self._faults.file = outer, outer.name if outer.includers else ""
            circuit.line = line
        self._memory.apply_assumptions()

    def _pragma(self, text: Token) -> None:
        if not apply_pragma(text.value, self._calls, self._values):
            self._warn(f"the pragma `{text[:80]}` is not known, and was passed over")

    def _annotation(self, text: Token) -> None:
        what = "annotation" if text.startswith("@") else "directive"
        self._warn(f"the {what} `{text[:80]}` is not known, and was passed over")

    def _old_register(self, keyword: Token, name: Token, size: Node | None) -> None:
        if keyword == "qreg":
            self._qubits(keyword, size, name, None)
        else:
            self._assignments.bit_register(name, size)

    def _qubits(self, _: Token, size: Node | None, name: Token, old_size: Node | None) -> None:
        if size and old_size:
            raise Refused(f"{name[:80]} is given two sizes")
        size = size or old_size
        count = 1 if size is None else self._values.integer(size, "a size")
        if count < 0:
            raise Refused(f"{name[:80]} cannot have a negative size")
        qubits = self._main.add_qubits(count, name[:80])
        self._variables.declare(name, Wires("qubit", qubits, size is None))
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

    def _input(self, _: Token, kind: Node, name: Token) -> None:
        if (keyword := kind.children[0]) not in ("float", "angle"):
            raise Refused(f"`input {keyword}` has no place in a circuit: its parameters are real")
        self._values.casts.convert(self._values.type(kind), Variable(name.value))
        self._parameter(name)
        QUBITS.check(len(self._calls.parameters) + 1, "the file has too many inputs")
        self._calls.parameters += (name.value,)

    def _parameter(self, name: Token) -> None:
        if name in FUNCTIONS:
            raise Refused(f"{name} is a function, and cannot be a parameter")
        self._variables.declare(name, Variable(name.value))

    def _alias(self, name: Token, joined: Node) -> None:
        if any(name in scope for scope in self._values.scopes[:-1]):
            self._warn(f"this `let` changes {name[:80]} only until the end of its block")
        self._variables.declare(name, self._values.joined(joined.children))

    def _opaque_gate(self, name: Token, *_: Node) -> None:
        self._calls.opaque.add(name.value)
        if name in meanings("qasm"):
            self._warn(f"the `opaque` gate {name} is taken for the standard gate of that name")

    def _definition(self, name: Token, parameters: Node | None, qubits: Node, block: Node) -> None:
        if name in self._calls.defined:
            raise Refused(f"gate {name[:80]} is defined twice")
        if not qubits.children:
            raise Refused(f"gate {name[:80]} needs at least one qubit")
        QUBITS.check(len(qubits.children), f"gate {name[:80]} has too many qubits")
        calls, inputs = self._calls, self._calls.parameters
        calls.circuit = gate = CircuitBuilder(len(qubits.children), self._main.line, self._budget)
        with self._flow.in_gate(), self._variables.inside({}, self._variables.classical):
            for parameter in parameters.children if parameters else ():
                self._parameter(parameter)
            calls.parameters = tuple(self._values.scopes[-1])
            for number, qubit in enumerate(qubits.children, 1):
                self._variables.declare(qubit, Wires("qubit", (number,), True))
                gate.label_inputs([number], [qubit.value])
            self._flow.statements(block.children[1:])
        gate.parameters = tuple(map(Parameter, calls.parameters))
        calls.defined[name.value] = self._library.subcircuit(name.value, gate, name.line or 0)
        calls.circuit, calls.parameters = self._main, inputs

    def _subroutine(self, name: Token, parameters: Node, returns: Node | None, body: Node) -> None:
        in_its_file = partial(self._located, self._source)
        self._subroutines.define(name, parameters, returns, body, in_its_file)

    def _run(self, run: Token) -> None:
        self._calls.plain(run.value, self._faults)

    def _call(self, name: Token, arguments: Node | None, operands: Node) -> None:
        if name in self._values.subroutines and not operands.children:
            self._values.subroutines[name](name, arguments.children if arguments else [])
        elif self._barriers.is_opaque_delay(name):
            self._barriers.opaque_delay(arguments, operands)
        else:
            self._calls.call(name, arguments, operands)

    def _reset(self, _: Token, operands: Node) -> None:
        if self._splitter.in_gate:
            raise Refused("a gate cannot reset")
        if not operands.children:
            raise Refused("reset needs a qubit")
        qubits = self._barriers.qubits(operands)
        self._budget.spend(len(qubits))
        for qubit in qubits:
            self._main.reset(qubit)
