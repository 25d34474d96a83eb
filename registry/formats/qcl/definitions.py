"""Which operators to publish from a QCL file that is no circuit, and for what arguments."""

import random
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations_with_replacement, count, islice

from lark import Token, Tree

from registry.builder.budget import Budget
from registry.errors import OverLimit, Problem, Refused, RegistryError
from registry.formats.qcl.calls import QclSession
from registry.formats.qcl.default_library import MatrixUse, Qubits
from registry.formats.qcl.interpreter import QclInterpreter, UserExit
from registry.formats.qcl.program import QclProgram, QclRoutine, QclStatement
from registry.formats.qcl.targets import BoundOperator, OperatorUse, QclTarget
from registry.formats.qcl.values import REGISTERS, Qureg, Value

_MOST_MEASUREMENTS = 1000
# Arguments that depend on measurements could give an operator without end.
_MOST_VARIANTS = 16
_MOST_SIZES_TRIED = 200


class _TrialRun(QclTarget):
    """Notes the operators that are called. It simulates nothing, and makes up its results."""

    def __init__(self) -> None:
        super().__init__()
        self.operators: dict[BoundOperator, None] = {}
        self.has_drawn = False
        self._variants: Counter[str] = Counter()
        self._measurements = 0
        self._results = random.Random(0)

    def act(self, use: MatrixUse | OperatorUse, line: int) -> None:
        if isinstance(use, OperatorUse) and use.operator not in self.operators:
            self._variants[use.operator.name] += 1
            if self._variants[use.operator.name] <= _MOST_VARIANTS:
                self.operators[use.operator] = None

    def measure_into(self, qubits: Qubits, name: str, old: Value, at: QclStatement) -> int | None:
        self._measurements += 1
        if self._measurements > _MOST_MEASUREMENTS:
            return None
        return self._results.getrandbits(len(qubits))

    def reset_all(self, line: int) -> None:
        """There is no state to reset."""

    def random(self) -> float:
        self.has_drawn = True
        return self._results.random()


def operators_of(program: QclProgram) -> tuple[list[BoundOperator], list[Problem]]:
    """Those that a trial run calls and those of fixed size, with warnings for all the others."""
    session, trial, warnings = QclSession(program), _TrialRun(), []
    run = QclInterpreter.start(session, trial, session.budget())
    try:
        run.advance()
    except UserExit:
        pass
    except RegistryError as error:
        message = f"a trial run stops here, so later calls are not seen: {_cause(error)}"
        place = error.problems[0]
        warnings.append(Problem(message, place.line, place.column, place.file))
    operators = list(trial.operators)
    called = {operator.name for operator in session.operators.values()}
    budget = session.budget()
    for routine in program.own_routines("operator"):
        if routine.name not in called:
            try:
                operators.append(_fixed(run, routine, budget))
            except RegistryError as error:
                warnings.append(routine.definition.remark(f"{routine.name} is left out: {error}"))
    if trial.has_drawn and operators:
        warnings.append(Problem("the operators are those for one fixed series of random()", 1))
    return operators, warnings


def _fixed(run: QclInterpreter, routine: QclRoutine, budget: Budget) -> BoundOperator:
    """The operator on the smallest registers that fit, unless it adapts to others too."""
    advice = "to publish it, call it in a file that includes this one"
    if any(wanted not in REGISTERS for wanted in routine.types) or not routine.types:
        raise Refused(f"it needs classical arguments; {advice}")
    faults = []
    for sizes in islice(_growing(_least_sizes(routine)), _MOST_SIZES_TRIED):
        try:
            operator, adapts = _tried(run, routine, sizes, budget)
        except Refused as error:
            faults.append(error)
            continue
        except OverLimit as error:
            raise Refused(_cause(error)) from None
        for larger in _larger(sizes) if adapts else ():
            with suppress(Refused):
                _tried(run, routine, larger, budget)
                break
        else:
            if not operator.steps:
                raise Refused("it applies no gate")
            return operator
        raise Refused(f"it adapts to the size of its registers; {advice}")
    raise Refused(f"it fits none of the sizes tried ({faults[0].problems[0]})")


def _tried(
    run: QclInterpreter, routine: QclRoutine, sizes: Sequence[int], budget: Budget
) -> tuple[BoundOperator, bool]:
    """The operator for these sizes, and whether it looks at any register's length."""
    caller = QclInterpreter(QclSession(run.session.program), QclTarget(), budget)
    caller.globals, caller.defined = run.globals, len(run.session.program.routines)
    try:
        registers: list[Qureg] = [caller.target.allocate(size) for size in sizes]
        return caller.bound(routine, registers), caller.lengths_taken > 0
    except RegistryError as error:
        raise routine.definition.fault(error) from None


def _least_sizes(routine: QclRoutine) -> list[int]:
    """For each register, the size that its highest subscript needs, if that is a plain number."""
    least = dict.fromkeys(routine.names, 1)
    trees = (part for each in routine.body.walk() for part in each.parts if isinstance(part, Tree))
    for node in (node for tree in trees for node in tree.iter_subtrees()):
        if node.data == "subscript" and (name := str(node.children[0])) in least:
            for index in node.children[1].children:
                if isinstance(index, Token) and index.isdecimal() and len(index) < 6:
                    least[name] = max(least[name], int(index) + 1)
    return [least[name] for name in routine.names]


def _growing(least: Sequence[int]) -> Iterator[list[int]]:
    for extra in count():
        for places in combinations_with_replacement(range(len(least)), extra):
            yield [size + places.count(place) for place, size in enumerate(least)]


def _larger(sizes: Sequence[int]) -> Iterator[list[int]]:
    yield [size + 1 for size in sizes]
    yield [size * 2 for size in sizes]
    yield from islice(_growing(sizes), 1, 1 + len(sizes) * (len(sizes) + 3) // 2)


def _cause(error: RegistryError) -> str:
    return error.problems[0].message if error.problems else error.detail
