"""Calls of gates, operators and functions, under the quantum condition in force."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

from registry.builder.budget import Budget
from registry.errors import Problem, Refused
from registry.formats.qcl.default_library import PRIMITIVES, MatrixUse, Qubits
from registry.formats.qcl.expressions import QclScope, QclVariable
from registry.formats.qcl.program import QclProgram, QclRoutine, QclStatement
from registry.formats.qcl.targets import BoundOperator, OperatorBody, OperatorUse, QclTarget
from registry.formats.qcl.values import QuantumCondition, Qureg, Value, expect, hashable
from registry.settings import NESTING, Setting

QCL_STEPS = Setting(
    "QISREG_MAX_QCL_STEPS",
    1_000_000,
    "Steps of one run of a QCL file, beyond the length of its text",
)
_LONGEST_ARGUMENT = 60


@dataclass
class QclSession:
    """What all routines and all branches of one program share."""

    program: QclProgram
    operators: dict[tuple[object, ...], BoundOperator] = field(default_factory=dict)
    # A number for each list of global constants, since `random()` can make those differ.
    constants: dict[tuple[int, object], int] = field(default_factory=dict)
    # The first of each kind.
    warnings: dict[str, Problem] = field(default_factory=dict)
    # Whether anything has been called, and whether any of that has a `quscratch`.
    has_called: bool = False
    has_scratch: bool = False

    def budget(self) -> Budget:
        message = "the program takes too many steps, and may never end"
        return Budget(self.program.length, QCL_STEPS, message)


class QclCaller(QclScope):
    """A scope that calls. Each function and operator runs in another of the same class."""

    def __init__(self, session: QclSession, target: QclTarget, budget: Budget) -> None:
        super().__init__(budget)
        self.session, self.target = session, target
        # How many of the routines are defined so far, and the session's number for the constants.
        self.defined = self.constants = 0
        # The qubits of the quantum condition, which are all 1 now, and their true values.
        self.controls: dict[int, bool] = {}
        # The condition that the operator was called under.
        self.enable = Qureg(())
        self.is_muted = False
        self.depth = 0

    def run_body(self, routine: QclRoutine) -> Value:
        """Runs a routine in this scope, and gives what it returns."""
        raise NotImplementedError

    def routine(self, name: str) -> QclRoutine | None:
        found = self.session.program.routines.get(name)
        return found if found and found.order < self.defined else None

    def outside_routines(self, action: str) -> None:
        if self.routine_kind:
            inside = "an operator or qufunct" if self.routine_kind == "operator" else "a function"
            raise Refused(f"{action} is not allowed in {inside}")

    def outside_conditions(self, action: str) -> None:
        if self.controls:
            raise Refused(f"{action} is not allowed under a quantum condition")

    def outside_unitaries(self, action: str) -> None:
        self.outside_routines(action)
        self.outside_conditions(action)

    def call_function(self, name: str, arguments: list[Value]) -> Value:
        routine = self.routine(name)
        if routine is None or routine.kind != "function":
            if name != "random":
                return None
            # Each case of a quantum condition would draw a number of its own.
            self.outside_unitaries("random()")
            typed(name, (), arguments)
            return self.target.random()
        inner = self._inner(routine, self.target)
        inner.is_muted = self.is_muted
        inner.bind(routine, typed(name, routine.types, arguments))
        result = inner.run_body(routine)
        self.lengths_taken += inner.lengths_taken
        if result is None:
            raise Refused(f"the function {name} ends without a return")
        return result

    def bind(self, routine: QclRoutine, arguments: Sequence[Value]) -> None:
        for name, wanted, value in zip(routine.names, routine.types, arguments, strict=True):
            self.declare(name, QclVariable(wanted, value, len(self.target.open_tests)))

    def call_gate(self, name: str, given: list[Value], reverse: bool, at: QclStatement) -> None:
        """Applies a gate of the default library, or one of the program's operators."""
        routine, controls = self.routine(name), tuple(self.controls)
        if routine is None and name not in PRIMITIVES:
            raise Refused(f"{name[:40]} is neither defined above nor a gate that can be read")
        if routine and routine.kind == "function":
            raise Refused(f"{name} is a function, so its value must be used")
        if self.routine_kind == "function":
            raise Refused(f"a call of {name} is not allowed in a function")
        arguments = typed(name, routine.types if routine else PRIMITIVES[name].parameters, given)
        qubits = self.distinct([value for value in arguments if isinstance(value, Qureg)])
        if not self.controls.keys().isdisjoint(qubits):
            raise Refused(f"the arguments of {name} overlap with the quantum condition")
        if routine is None:
            for use in _matrices(name, arguments):
                self.act((use.inverse() if reverse else use).under(controls), at)
        elif qubits or controls:
            self._apply_operator(self.bound(routine, arguments), controls + qubits, reverse, at)

    def act(self, use: MatrixUse, at: QclStatement) -> None:
        self.budget.spend(1 + use.matrix.size // 256 + len(use.controls) // 4)
        if use.targets:
            self.target.act(use, at.main_line)

    def bound(self, routine: QclRoutine, arguments: list[Value]) -> BoundOperator:
        """The operator for these sizes and classical values, under the current condition."""
        if any(isinstance(value, QuantumCondition) for value in arguments):
            raise Refused(f"{routine.name} is given a qucond; call it inside an if on that instead")
        shapes = (len(v.qubits) if isinstance(v, Qureg) else hashable(v) for v in arguments)
        key = (routine.name, len(self.controls), self.constants, self.style, *shapes)
        if key not in self.session.operators:
            self.session.operators[key] = self._gather(routine, arguments)
        return self.session.operators[key]

    def _apply_operator(
        self, operator: BoundOperator, qubits: Qubits, reverse: bool, at: QclStatement
    ) -> None:
        output = operator.output.inverse() if reverse else operator.output
        self.budget.spend(1 + operator.size // 4 + 2 * len(output.forward))
        if operator.steps or output.forward:
            qubits += self.target.allocate(scratch := operator.size - len(qubits)).qubits
            self.target.in_use -= scratch
        if output.forward and not self.is_muted:
            self.target.show_call(output.on(qubits))
        if operator.steps:
            self.target.act(OperatorUse(operator, qubits, reverse), at.main_line)

    def _gather(self, routine: QclRoutine, arguments: list[Value]) -> BoundOperator:
        body, shown = OperatorBody(self.target), []
        inner = self._inner(routine, body)
        inner.enable = body.allocate(len(self.controls), "cond")
        # An operator that takes the condition as a register sees to it by itself.
        if not any(statement.kind == "enable" for statement in routine.body.parts):
            inner.controls = dict.fromkeys(inner.enable.qubits, True)
        own = list(arguments)
        for place, (name, value) in enumerate(zip(routine.names, arguments, strict=True)):
            if isinstance(value, Qureg):
                own[place] = body.allocate(len(value.qubits), name)
                shown.append(f"{name}[{len(value.qubits)}]")
            else:
                shown.append(f"{name} = {self.text(value)[:_LONGEST_ARGUMENT]}")
        given = body.size
        # With scratch space, it works on stand-ins for its void registers, and is then undone.
        has_scratch = any(map(_declares_scratch, routine.body.parts))
        copies: list[MatrixUse] = []
        for place, wanted in enumerate(routine.types if has_scratch else ()):
            if wanted == "qureg":
                raise Refused(f"{routine.name} has a quscratch, so it cannot take a qureg")
            if wanted == "quvoid":
                void, own[place] = own[place], body.allocate(len(own[place].qubits))
                copies += _matrices("Fanout", [own[place], void])
        self.budget.spend(body.size)
        inner.bind(routine, own)
        inner.run_body(routine)
        self.lengths_taken += inner.lengths_taken
        if has_scratch:
            self.session.has_scratch = True
            body.uncompute(copies, routine.definition.main_line)
        return body.bound(routine.name, f"{routine.name}({', '.join(shown)})", given)

    def _inner(self, routine: QclRoutine, target: QclTarget) -> Self:
        inner = type(self)(self.session, target, self.budget)
        inner.globals, inner.variables, inner.routine_kind = self.globals, {}, routine.kind
        inner.defined, inner.constants, inner.style = self.defined, self.constants, self.style
        inner.depth = self.depth + 1
        NESTING.check(inner.depth, "calls nest too deeply")
        return inner


def typed(name: str, types: Sequence[str], given: Sequence[Value]) -> list[Value]:
    """The arguments of a call, each as the type of its parameter."""
    if len(given) != len(types):
        raise Refused(f"{name} takes {len(types)} argument(s), not {len(given)}")
    return [expect(value, wanted) for value, wanted in zip(given, types, strict=True)]


def _matrices(name: str, arguments: Sequence[Value]) -> Iterator[MatrixUse]:
    return PRIMITIVES[name].uses(*(v.qubits if isinstance(v, Qureg) else v for v in arguments))


def _declares_scratch(statement: QclStatement) -> bool:
    return statement.kind == "declare" and statement.parts[0] == "quscratch"
