"""Runs QCL's statements against a target.

What is left to do is a stack of tasks and not Python's own stack, so that a run can be paused at a
measurement, copied for each result, and compared with another.
"""

import math
from copy import copy
from itertools import product
from typing import Any, NamedTuple, Self

from lark import Token

from registry.builder.budget import Budget
from registry.errors import OverLimit, Refused, RegistryError
from registry.formats.qcl import quantum_conditions
from registry.formats.qcl.calls import QclCaller, QclSession, typed
from registry.formats.qcl.default_library import flips
from registry.formats.qcl.emitter import OUTCOME
from registry.formats.qcl.expressions import PARTS_PER_STEP, QclVariable
from registry.formats.qcl.options import passed_over, styled
from registry.formats.qcl.program import QclRoutine, QclStatement, type_name
from registry.formats.qcl.targets import QclTarget
from registry.formats.qcl.values import (
    DEFAULTS,
    MEASURED,
    ORDERS,
    REGISTERS,
    MeasuredInt,
    MeasuredTest,
    NeedsMachine,
    QuantumCondition,
    Qureg,
    Unsettled,
    Value,
    expect,
    hashable,
)
from registry.settings import NESTING, Setting

PROCEDURE_DEPTH = Setting("QISREG_MAX_QCL_DEPTH", 1000, "Depth of the calls of QCL procedures")
# A quantum `if` with one of these inside holds for the rest of its operator.
_FORKING = ("assign", "assign_element", "leave", "declare", "constant")
_LOOPS = ("next_count", "repeat", "next_until")


class UserExit(Refused):
    """The program has stopped with a message of its own."""


class _PlainExit(Refused):
    """The program has stopped early, and without complaint."""


class _Task(NamedTuple):
    """A call of the method `_KIND`, with a statement and some arguments."""

    kind: str
    statement: QclStatement
    arguments: tuple[Any, ...]


class QclInterpreter(QclCaller):
    """One run of a program or a routine. Each kind of statement has the method of its name."""

    def __init__(self, session: QclSession, target: QclTarget, budget: Budget) -> None:
        super().__init__(session, target, budget)
        self._tasks: list[_Task] = []
        # The variables of the procedures that wait for this one.
        self._callers: list[dict[str, QclVariable]] = []
        # The tasks below this one are not for the current block to touch.
        self._floor = 0
        # While it is paused, the variable that waits for the result, or "".
        self._waiting: str | None = None
        self._routine_run: QclRoutine | None = None
        self._result: Value = None

    @classmethod
    def start(cls, session: QclSession, target: QclTarget, budget: Budget) -> Self:
        run, program = cls(session, target, budget), session.program
        if program.entry:
            run._tasks.append(_Task("finish", program.entry.definition, (program.entry.name,)))
        run._push(program.main)
        return run

    def advance(self) -> bool:
        """Runs to the end; or gives True, if the target pauses it at a measurement."""
        try:
            self._work()
        except _PlainExit:
            self._tasks.clear()
        return self._waiting is not None

    def resume(self, result: int) -> None:
        if self._waiting:
            self.store(self._waiting, result)
        self._waiting = None

    def copy(self, target: QclTarget) -> Self:
        """A run that goes on from here by itself."""
        self._unshared = {}
        twin = copy(self)
        twin.target, twin.budget, twin._unshared = target, copy(self.budget), {}
        twin._tasks = self._tasks.copy()
        *twin._callers, twin.variables = (each.copy() for each in (*self._callers, self.variables))
        twin.globals = twin._callers[0] if twin._callers else twin.variables
        return twin

    def key(self) -> tuple[object, ...]:
        """The same for two runs that will do the same."""
        scopes = (*self._callers, self.variables)
        values = (tuple((name, hashable(v.value)) for name, v in each.items()) for each in scopes)
        return (tuple(self._tasks), self._waiting, self.style, *values)

    def run_body(self, routine: QclRoutine) -> Value:
        self._routine_run = routine
        self._push(routine.body)
        self._work()
        return self._result

    def _push(self, block: QclStatement) -> None:
        self._tasks.append(_Task("next_statement", block, (0,)))

    def _work(self) -> None:
        while len(self._tasks) > self._floor and self._waiting is None:
            kind, statement, arguments = self._tasks.pop()
            if kind == "next_statement":
                (index,) = arguments
                if index == len(statement.parts):
                    continue
                self._tasks.append(_Task(kind, statement, (index + 1,)))
                statement = statement.parts[index]
                kind, arguments = statement.kind, ()
            try:
                self.budget.spend(1)
                getattr(self, f"_{kind}")(statement, *arguments)
            except RegistryError as error:
                raise statement.fault(error) from None
            except RecursionError:
                # Blocks, brackets and calls may each keep to the limit and still be too deep.
                message = NESTING.exceeded("blocks and calls nest too deeply")
                raise statement.fault(OverLimit(message)) from None

    def _run_apart(self, block: QclStatement) -> None:
        """Runs a block to its end before anything else."""
        outer, self._floor = self._floor, len(self._tasks)
        self._push(block)
        self._work()
        self._floor = outer

    def _finish(self, at: QclStatement, name: str) -> None:
        """Calls the last procedure without parameters, as its author would at QCL's prompt."""
        program = self.session.program
        routine = program.routines[name]
        if self.target.size and not self.session.has_called:
            message = f"nothing is called, so {name} has no effect; to run it, add {name}();"
            self.session.warnings["entry"] = at.remark(message)
        if self.target.size or (self.target.has_printed and not program.declares_register(routine)):
            return
        message = f"nothing else allocates a qubit, so the program is a call of {name}()"
        self.session.warnings["entry"] = at.remark(message)
        self._enter(routine, [], at)

    def _block(self, at: QclStatement) -> None:
        self._push(at)

    def _routine(self, _: QclStatement) -> None:
        self.defined += 1

    _function = _routine

    def _declare(self, at: QclStatement) -> None:
        base, tensor, name, length, initial = at.parts
        wanted = type_name(base, tensor)
        if length is None and initial is not None:
            value = expect(self.evaluate(initial), wanted)
        elif length is None and wanted in DEFAULTS:
            value = DEFAULTS[wanted]
        elif length is None or initial is not None or wanted in DEFAULTS:
            examples = "qureg q[3]; qureg r = q[0]; int vector v[3]; or int i;"
            raise Refused(f"{name} is declared wrongly; write {examples}")
        elif tensor:
            value = self.zeros(base.value, ORDERS[tensor], self.integer(length))
        elif self.routine_kind == "function":
            raise Refused("a function cannot allocate a register")
        elif wanted == "quscratch" and not self._is_in_body(at):
            raise Refused("a quscratch is declared at the start of a qufunct, and only there")
        else:
            value = self.target.allocate(self.integer(length), name.value)
            self.budget.spend(len(value.qubits) // PARTS_PER_STEP)
        self.declare(name, QclVariable(wanted, value, len(self.target.open_tests)))

    def _is_in_body(self, at: QclStatement) -> bool:
        """Whether the statement is in an operator, and outside any further block."""
        routine = self._routine_run
        return routine is not None and routine.kind == "operator" and at in routine.body.parts

    def _enable(self, at: QclStatement) -> None:
        base, tensor, name = at.parts
        if type_name(base, tensor) not in REGISTERS or not self._is_in_body(at):
            raise Refused("cond is a register, to be named at the start of a cond operator")
        self.declare(name, QclVariable(base.value, self.enable))

    def _constant(self, at: QclStatement) -> None:
        name, value = at.parts[0], self.evaluate(at.parts[1])
        if isinstance(value, MEASURED):
            raise NeedsMachine.for_("a constant that depends on a measurement")
        if isinstance(value, Qureg | QuantumCondition):
            raise Refused(f"the constant {name} cannot be a register or a quantum condition")
        self.declare(name, QclVariable(None, value))
        if self.variables is self.globals:
            numbers = self.session.constants
            key = (self.constants, (name.value, hashable(value)))
            self.constants = numbers.setdefault(key, len(numbers) + 1)

    def _assignable(self, name: Token, wanted: str | None = None) -> QclVariable:
        """The variable. If no type is `wanted`, it is about to be given any value."""
        variable = self.variable(name.value)
        if variable.type is None or variable.type in REGISTERS:
            raise Refused(f"{name} is a constant or a register, and cannot be assigned to")
        if wanted and variable.type != wanted:
            raise Refused(f"{name} must be declared as an {wanted}")
        if not wanted and variable.open_tests < len(self.target.open_tests):
            raise NeedsMachine.for_("an assignment that depends on a measurement")
        return variable

    def _assign(self, at: QclStatement) -> None:
        name, expression = at.parts
        wanted = self._assignable(name).type or ""
        self.store(name.value, expect(self.evaluate(expression), wanted))

    def _assign_element(self, at: QclStatement) -> None:
        selection, expression = at.parts
        name = selection.children[0]
        self._assignable(name)
        if selection.data != "subscript":
            raise Refused("a range cannot be assigned to")
        self.store_entry(name.value, self.all(selection.children[1]), self.evaluate(expression))

    def _count(self, at: QclStatement) -> None:
        name, first, last, step, _ = at.parts
        self._assignable(name, "int")
        start, end = self.integer(first), self.integer(last)
        stride = 1 if step is None else self.integer(step)
        if stride == 0:
            raise Refused("the step of a for loop cannot be 0")
        if self.variable(name.value).open_tests < len(self.target.open_tests):
            self._tasks.append(_Task("unsettle", at, ()))
        self._next_count(at, range(start, end + (1 if stride > 0 else -1), stride))

    def _next_count(self, at: QclStatement, values: range) -> None:
        if values:
            self.store(at.parts[0].value, values[0])
            self._tasks.append(_Task("next_count", at, (values[1:],)))
            self._push(at.parts[-1])

    def _unsettle(self, at: QclStatement) -> None:
        self.store(at.parts[0].value, Unsettled())

    def _repeat(self, at: QclStatement) -> None:
        keyword, condition, body = at.parts
        if self._loop_test(keyword, condition):
            self._tasks.append(_Task("repeat", at, ()))
            self._push(body)

    def _until(self, at: QclStatement) -> None:
        self._tasks.append(_Task("next_until", at, ()))
        self._push(at.parts[0])

    def _next_until(self, at: QclStatement) -> None:
        _, keyword, condition = at.parts
        try:
            is_done = self._loop_test(keyword, condition)
        except RegistryError as error:
            raise at.fault(error, keyword) from None
        if not is_done:
            self._until(at)

    def _loop_test(self, keyword: Token, condition: Any) -> bool:
        holds = self.evaluate(condition)
        if isinstance(holds, MeasuredTest):
            raise NeedsMachine.for_(f"a loop whose {keyword} depends on a measurement")
        return bool(expect(holds, "boolean"))

    def _leave(self, _: QclStatement) -> None:
        """Leaves the innermost loop or, if there is none, the routine."""
        while len(self._tasks) > self._floor:
            if self._tasks[-1].kind == "end_procedure" or self._tasks.pop().kind in _LOOPS:
                return
        if self._floor:
            raise NeedsMachine.for_("a break that depends on a measurement")
        if not self.routine_kind:
            raise Refused("break stands outside any loop")

    def _return(self, at: QclStatement) -> None:
        if self._routine_run is None or self.routine_kind != "function":
            raise Refused("return stands outside any function")
        self._result = expect(self.evaluate(at.parts[1]), self._routine_run.result)
        self._tasks.clear()

    def _choose(self, at: QclStatement) -> None:
        _, condition, then, otherwise = at.parts
        holds = self.evaluate(condition)
        if isinstance(holds, Qureg):
            holds = expect(holds, "qucond")
        if isinstance(holds, QuantumCondition):
            self._choose_by_qubits(at, holds)
        elif not isinstance(holds, bool):
            for taken in self.target.branches(MeasuredTest.of(holds), otherwise is not None):
                self._run_apart(then if taken else otherwise)
        elif body := then if holds else otherwise:
            self._push(body)

    def _choose_by_qubits(self, at: QclStatement, condition: QuantumCondition) -> None:
        """Runs each block once for each case of the condition, with that case as its controls."""
        kinds = [statement.kind for statement in at.walk()]
        self.budget.spend(len(kinds) // PARTS_PER_STEP + condition.nodes)
        forks = any(kind in _FORKING for kind in kinds)
        if self.routine_kind == "function":
            raise Refused("an if on a quantum condition is not allowed in a function")
        if forks and not self.routine_kind:
            raise Refused("only in an operator can a quantum if assign, declare or break")
        outer, was_muted = self.controls, self.is_muted
        tasks, variables, in_use = self._tasks, self.variables, self.target.in_use
        for holds, body in zip((True, False), at.parts[2:], strict=True):
            self.is_muted = was_muted
            for case in quantum_conditions.cases(condition, holds, outer) if body or forks else ():
                zeros = tuple(qubit for qubit, value in case.items() if not value)
                self.controls = outer | case
                for flip in flips(zeros):
                    self.act(flip, at)
                if forks:
                    self._tasks, self.variables, self._unshared = tasks.copy(), variables.copy(), {}
                    self._push(body or QclStatement("block", ()))
                    self._work()
                    self.target.in_use = in_use
                else:
                    self._run_apart(body)
                for flip in flips(zeros):
                    self.act(flip, at)
                self.is_muted = True
        self.controls, self.is_muted = outer, was_muted

    def _exit(self, at: QclStatement) -> None:
        if self.target.open_tests:
            raise NeedsMachine.for_("an exit that depends on a measurement")
        if at.parts[1] is None:
            self.outside_conditions("exit")
            raise _PlainExit("the program reaches exit")
        raise UserExit(f"the program reaches exit: {self.text(self.evaluate(at.parts[1]))[:200]!r}")

    def _measure(self, at: QclStatement) -> None:
        keyword, register, name = at.parts
        self.outside_unitaries(keyword)
        qubits = expect(self.evaluate(register), "qureg").qubits
        old = self._assignable(name, "int").value if name else 0
        result = self.target.measure_into(qubits, name or "m", old, at)
        if name:
            self.store(name.value, result if qubits and result is not None else 0)
        if result is None:
            self._waiting = name.value if name else ""

    def _reset(self, at: QclStatement) -> None:
        self.outside_unitaries("reset")
        self.target.reset_all(at.main_line)

    def _print(self, at: QclStatement) -> None:
        arguments = at.parts[1]
        if not self.routine_kind:
            mentioned = (self.find(token.value) for token in arguments.scan_values(bool))
            first, *rest = arguments.children or [None]
            listed = rest if first == f'"{OUTCOME}"' and not self.target.open_tests else []
            outcome = [(_name_of(part), self.evaluate(part)) for part in listed]
            self.target.note_printed([each.value for each in mentioned if each], outcome)
        try:
            line = tuple(
                value if isinstance(value, Qureg | MeasuredInt | MeasuredTest) else self.text(value)
                for value in self.all(arguments)
            )
        except (_PlainExit, UserExit):
            raise
        except Refused as error:
            self.target.cannot_show(error)
        else:
            if not self.is_muted:
                self.target.show(line)

    def _command(self, at: QclStatement) -> None:
        self._pass_over(passed_over(at.parts[0].value), at)

    def _option(self, at: QclStatement) -> None:
        self.style, warning = styled(self.style, at.parts[0])
        if warning:
            self._pass_over(warning, at)
        elif self.target.open_tests:
            self.target.cannot_show(Refused("an option depends on a measurement"))

    def _pass_over(self, warning: str, at: QclStatement) -> None:
        self.session.warnings.setdefault(warning, at.remark(warning))

    def _arrow(self, at: QclStatement) -> None:
        left, arrow, right = at.parts
        registers = [self.evaluate(side) for side in (left, right)]
        self.call_gate("Swap" if arrow == "<->" else "Fanout", registers, arrow == "<-", at)

    def _call(self, at: QclStatement) -> None:
        bang, name, arguments = at.parts
        routine, given = self.routine(name.value), self.all(arguments)
        self.session.has_called = True
        if routine is None and name == "randomize" and not bang:
            self._randomize(typed(name, ["qureg"], given)[0], at)
            return
        if routine is None or routine.kind != "procedure":
            self.call_gate(name.value, given, bang is not None, at)
            return
        self.outside_unitaries(f"a call of procedure {name}")
        if bang:
            raise Refused(f"procedure {name} cannot be inverted")
        self._enter(routine, typed(name, routine.types, given), at)

    def _randomize(self, register: Qureg, at: QclStatement) -> None:
        """The one procedure of the default library."""
        self.outside_unitaries("a call of procedure randomize")
        for qubit, gate in product(register.qubits, ("RotZ", "RotY", "RotZ")):
            self.call_gate(gate, [4 * math.pi * self.target.random(), Qureg((qubit,))], False, at)

    def _enter(self, routine: QclRoutine, arguments: list[Value], at: QclStatement) -> None:
        self.distinct([value for value in arguments if isinstance(value, Qureg)])
        self._callers.append(self.variables)
        PROCEDURE_DEPTH.check(len(self._callers), "calls of procedures nest too deeply")
        self.variables = {}
        self.bind(routine, arguments)
        self._tasks.append(_Task("end_procedure", at, (self.target.in_use,)))
        self._push(routine.body)

    def _end_procedure(self, _: QclStatement, in_use: int) -> None:
        self.variables, self.target.in_use = self._callers.pop(), in_use


def _name_of(expression: Any) -> str:
    return expression.value if isinstance(expression, Token) and expression.type == "NAME" else ""
