"""Reads QCL by running its classical part and recording what it does to the qubits."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
from lark import Token

from registry.builder.budget import Budget
from registry.builder.callees import Callee, Invocation
from registry.builder.faults import placed
from registry.builder.libraries import LibraryBuilder
from registry.errors import OverLimit, Problem, Refused, RegistryError
from registry.formats.comments import leading_comment
from registry.formats.lark_parser import position
from registry.formats.qcl.default_library import PRIMITIVES
from registry.formats.qcl.emitter import OUTCOME
from registry.formats.qcl.expressions import QCL_STEPS, QUBITS_PER_STEP, QclScope, QclVariable
from registry.formats.qcl.grammar import parse_program, unsupported
from registry.formats.qcl.recording import Recording
from registry.formats.qcl.values import DEFAULTS, MeasuredInt, MeasuredTest, Qureg, Value, expect
from registry.formats.source import Source
from registry.model.libraries import Document
from registry.settings import NESTING

_STEPS_TO_NAME_A_MATRIX = 30


class _Routine(NamedTuple):
    is_procedure: bool
    names: list[str]
    types: list[str]
    body: Any
    line: int


class _Break(Exception):
    """Leaves the innermost loop."""


def read(source: Source) -> Document:
    interpreter, name = _QclInterpreter(source.stem, len(source.text)), source.stem
    interpreter.run(parse_program(source.text))
    warnings = () if interpreter.recording.size else interpreter.call_last_procedure()
    if not interpreter.recording.size:
        message = (
            "no register is allocated, so there is no circuit; "
            "declare one, as in qureg q[3]; and call an operator on it, or call a procedure"
        )
        raise Refused.at(1, message, 1)
    main = interpreter.recording.reporting_outcome(interpreter.library)
    description = leading_comment(source.text, "//")
    return interpreter.library.document(
        main.build(name, 1, name, description), description, warnings
    )


class _QclInterpreter:
    """Runs each kind of statement in the grammar by the method of its name."""

    def __init__(self, main_id: str, length: int) -> None:
        self.library = LibraryBuilder(main_id)
        self.recording = Recording()
        self._budget = Budget(length, QCL_STEPS, "the program takes too many steps to unroll")
        self._scope = self._globals = QclScope(self._budget)
        self._routines: dict[str, _Routine] = {}
        self._subcircuits: dict[tuple[object, ...], Callee | None] = {}
        self._calls = 0
        # How many measured tests were open when the innermost loop began.
        self._tests_at_loop: int | None = None

    def run(self, block: Any) -> None:
        for statement in block.children:
            try:
                self._budget.spend(1)
                if statement.data == "block":
                    self.run(statement)
                else:
                    getattr(self, f"_{statement.data}")(*statement.children)
            except RegistryError as error:
                raise placed(error, *position(statement)) from None
            except RecursionError:
                # Blocks, brackets and calls may each keep to the limit and still be too deep.
                raise OverLimit(NESTING.exceeded("blocks and calls nest too deeply")) from None

    def call_last_procedure(self) -> tuple[Problem, ...]:
        """Calls the last procedure with no parameters, as its author would at QCL's prompt."""
        for name, routine in reversed(self._routines.items()):
            if routine.is_procedure and not routine.names:
                self._enter(routine, [], self.recording)
                message = f"nothing else allocates a qubit, so the circuit is a call of {name}()"
                return (Problem(message, routine.line),)
        return ()

    def _routine(self, *parts: Any) -> None:
        kind, *_, name, parameters, body = parts
        if name.value in self._routines:
            raise Refused(f"{name} is already defined")
        listed = [parameter.children for parameter in parameters.children]
        types = [str(tensor or base) for base, tensor, _ in listed]
        names = [name.value for _, _, name in listed]
        self._routines[name.value] = _Routine(kind == "procedure", names, types, body, name.line)

    def _declare(self, base: Token, tensor: Any, name: Token, length: Any, initial: Any) -> None:
        wanted = str(tensor or base)
        if length is None and initial is not None:
            value = expect(self._scope.evaluate(initial), wanted)
        elif length is None and wanted in DEFAULTS:
            value = DEFAULTS[wanted]
        elif tensor:
            unsupported(tensor, f"a {tensor} that is filled in piece by piece")
        elif wanted in DEFAULTS or length is None or initial is not None:
            raise Refused(
                f"{name} is declared wrongly; write qureg q[3]; qureg r = q[0]; or int i;"
            )
        else:
            size = expect(self._scope.evaluate(length), "int")
            value = self.recording.allocate(size, name.value)
            self._budget.spend(size // QUBITS_PER_STEP)
        self._scope.declare(name, QclVariable(wanted, value, len(self.recording.open_tests)))

    def _constant(self, name: Token, expression: Any) -> None:
        value = self._scope.evaluate(expression)
        if isinstance(value, Qureg | MeasuredInt | MeasuredTest):
            raise Refused(f"the constant {name} cannot be a register or a measured value")
        self._scope.declare(name, QclVariable(None, value))

    def _assignable(self, name: Token) -> QclVariable:
        variable = self._scope.variable(name.value)
        if variable.type is None or isinstance(variable.value, Qureg):
            raise Refused(f"{name} is a constant or a register, and cannot be assigned to")
        return variable

    def _integer_variable(self, name: Token) -> QclVariable:
        variable = self._assignable(name)
        if variable.type != "int":
            raise Refused(f"{name} must be declared as an int")
        return variable

    def _assign(self, name: Token, expression: Any) -> None:
        variable = self._assignable(name)
        if variable.open_tests < len(self.recording.open_tests):
            unsupported(name, "an assignment that depends on a measurement")
        variable.value = expect(self._scope.evaluate(expression), variable.type or "")

    def _count(self, name: Token, first: Any, last: Any, step: Any, body: Any) -> None:
        variable = self._integer_variable(name)
        start, end = (expect(self._scope.evaluate(bound), "int") for bound in (first, last))
        stride = 1 if step is None else expect(self._scope.evaluate(step), "int")
        if stride == 0:
            raise Refused("the step of a for loop cannot be 0")
        self._budget.spend(max(0, (end - start) // stride))
        with self._loop():
            for value in range(start, end + (1 if stride > 0 else -1), stride):
                variable.value = value
                self.run(body)

    def _repeat(self, keyword: Token, condition: Any, body: Any) -> None:
        with self._loop():
            while self._loop_test(keyword, condition):
                self.run(body)

    def _until(self, body: Any, keyword: Token, condition: Any) -> None:
        with self._loop():
            self.run(body)
            while not self._loop_test(keyword, condition):
                self.run(body)

    @contextmanager
    def _loop(self) -> Iterator[None]:
        outer, self._tests_at_loop = self._tests_at_loop, len(self.recording.open_tests)
        with suppress(_Break):
            yield
        self._tests_at_loop = outer

    def _loop_test(self, keyword: Token, condition: Any) -> bool:
        self._budget.spend(1)
        holds = self._scope.evaluate(condition)
        if isinstance(holds, MeasuredTest):
            unsupported(keyword, f"a loop whose {keyword} depends on a measurement")
        return bool(expect(holds, "boolean"))

    def _leave(self, keyword: Token) -> None:
        if self._tests_at_loop is None:
            raise Refused("break stands outside any loop")
        if self._tests_at_loop < len(self.recording.open_tests):
            unsupported(keyword, "a break that depends on a measurement")
        raise _Break

    def _choose(self, _: Token, condition: Any, then: Any, otherwise: Any) -> None:
        holds = self._scope.evaluate(condition)
        if isinstance(holds, bool):
            if body := then if holds else otherwise:
                self.run(body)
            return
        test, outer = MeasuredTest.of(holds), MeasuredTest(self.recording.cases)
        branches = [(test, then), (~test, otherwise)] if otherwise else [(test, then)]
        with self.recording.when(test.cases):
            for guard, body in branches:
                self.recording.cases = (outer & guard).cases
                self._budget.spend(sum(map(len, self.recording.cases)))
                self.run(body)

    def _exit(self, keyword: Token, message: Any) -> None:
        if message is None:
            unsupported(keyword, "exit")
        raise Refused(f"the program reaches exit: {str(self._scope.evaluate(message))[:200]!r}")

    def _outside_operators(self, keyword: str) -> None:
        if self._scope.is_operator:
            raise Refused(f"{keyword} is not allowed in an operator or qufunct")

    def _measure(self, keyword: Token, register: Any, name: Token | None) -> None:
        self._outside_operators(keyword)
        qubits = expect(self._scope.evaluate(register), "qureg").qubits
        variable = self._integer_variable(name) if name else QclVariable("int", 0)
        self._budget.spend(len(qubits) * len(self.recording.cases))
        self.recording.line = keyword.line or 0
        result = self.recording.measure_into(qubits, name or "m", variable.value)
        variable.value = result if qubits else 0

    def _reset(self, keyword: Token) -> None:
        self._outside_operators(keyword)
        self.recording.line = keyword.line or 0
        for qubit in sorted(self.recording.touched):
            self._budget.spend(len(self.recording.cases))
            self.recording.reset(qubit)
        if not self.recording.open_tests:
            self.recording.touched.clear()

    def _display(self, keyword: Token, arguments: Any) -> None:
        if keyword != "print" or self._scope.is_operator:
            return
        for token in arguments.scan_values(bool):
            variable = self._scope.find(token.value)
            value = variable.value if variable else None
            bits = value.bits if isinstance(value, MeasuredInt) else ()
            self.recording.printed.update(bits)
            self._budget.spend(1 + len(bits) // QUBITS_PER_STEP)
        if arguments.children[:1] == [f'"{OUTCOME}"'] and not self.recording.open_tests:
            self._list_outcome(arguments.children[1:])

    def _list_outcome(self, parts: Sequence[Any]) -> None:
        outcome = self.recording.outcome or []
        for part in parts:
            value = self._scope.evaluate(part)
            if isinstance(value, MeasuredInt):
                outcome += value.bits
            elif isinstance(part, Token) and part.type == "NAME" and expect(value, "int") == 0:
                outcome.append(self.recording.new_bit(part.value))
            else:
                raise Refused(f'after "{OUTCOME}", print only variables that take measurements')
        self._budget.spend(len(outcome) // QUBITS_PER_STEP)
        if len(set(outcome)) < len(outcome):
            raise Refused("the outcome lists a measurement twice")
        self.recording.outcome = outcome

    def _apply(self, gate: Invocation, qubits: Sequence[int], line: int) -> None:
        self._budget.spend(len(self.recording.cases) + len(qubits) // 4)
        self.recording.line = line
        self.recording.apply(gate, qubits)

    def _arrow(self, left: Any, arrow: Token, right: Any) -> None:
        registers = [self._scope.evaluate(side) for side in (left, right)]
        self._invoke("Swap" if arrow == "<->" else "Fanout", registers, arrow == "<-", arrow.line)

    def _call(self, bang: Token | None, name: Token, arguments: Any) -> None:
        self._invoke(name.value, self._scope.all(arguments), bang is not None, name.line)

    def _invoke(self, name: str, given: list[Value], reverse: bool, line: Any) -> None:
        routine = self._routines.get(name)
        if routine is None and name not in PRIMITIVES:
            raise Refused(f"{name[:40]} is neither defined above nor a gate that can be read")
        types = routine.types if routine else PRIMITIVES[name].parameters
        if len(given) != len(types):
            raise Refused(f"{name} takes {len(types)} argument(s), not {len(given)}")
        arguments = [expect(value, wanted) for value, wanted in zip(given, types, strict=True)]
        qubits = self._scope.distinct([value for value in arguments if isinstance(value, Qureg)])
        if routine is None:
            plain = (value.qubits if isinstance(value, Qureg) else value for value in arguments)
            for matrix, targets, controls in PRIMITIVES[name].uses(*plain):
                known = len(self.library.matrices)
                matrix = matrix.conj().T + 0.0 if reverse else matrix
                gate = self.library.controlled_matrix(matrix, len(controls), line)
                naming = _STEPS_TO_NAME_A_MATRIX if len(self.library.matrices) > known else 0
                self._budget.spend(matrix.size // 256 + naming)
                self._apply(gate, controls + targets, line)
        elif routine.is_procedure:
            self._outside_operators(f"a call of procedure {name}")
            if reverse:
                raise Refused(f"procedure {name} cannot be inverted")
            self._enter(routine, arguments, self.recording)
        elif qubits and (callee := self._subcircuit(name, routine, arguments)):
            scratch = self.recording.allocate((callee.size or 0) - len(qubits)).qubits
            self.recording.in_use -= len(scratch)
            self._apply(Invocation(callee, reverse=reverse), qubits + scratch, line)

    def _subcircuit(self, name: str, routine: _Routine, arguments: list[Value]) -> Callee | None:
        """The operator's circuit for these sizes and classical values, if it does anything."""
        key = (name, *map(_shape, arguments))
        if key not in self._subcircuits:
            inner = Recording()
            own = [
                inner.allocate(len(value.qubits), label) if isinstance(value, Qureg) else value
                for value, label in zip(arguments, routine.names, strict=True)
            ]
            self._budget.spend(inner.size)
            self._enter(routine, own, inner)
            self._subcircuits[key] = None
            if inner.operations:
                name = self.library.ids.new(name)
                circuit = inner.build(name, inner.operations[0].line, name)
                self._subcircuits[key] = self.library.add(circuit)
        return self._subcircuits[key]

    def _enter(self, routine: _Routine, arguments: list[Value], recording: Recording) -> None:
        self._calls += 1
        NESTING.check(self._calls, "calls nest too deeply")
        outer, in_use = (self._scope, self.recording, self._tests_at_loop), recording.in_use
        self._scope = QclScope(self._budget, self._globals, not routine.is_procedure)
        self.recording, self._tests_at_loop = recording, None
        for name, wanted, value in zip(routine.names, routine.types, arguments, strict=True):
            self._scope.declare(name, QclVariable(wanted, value, len(recording.open_tests)))
        self.run(routine.body)
        self._scope, self.recording, self._tests_at_loop = outer
        recording.in_use = in_use
        self._calls -= 1


def _shape(value: Value) -> object:
    """All that an operator's circuit can depend on in an argument."""
    if isinstance(value, Qureg):
        return len(value.qubits)
    return (value.dtype, value.tobytes()) if isinstance(value, np.ndarray) else value
