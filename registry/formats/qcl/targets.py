"""What the interpreter acts on, and operators with their arguments worked in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from registry.errors import Refused
from registry.formats.qcl.default_library import MatrixUse, Qubits
from registry.formats.qcl.printing import PrintedLine
from registry.formats.qcl.program import QclStatement
from registry.formats.qcl.values import MeasuredTest, Qureg, Value
from registry.model.gates import Label
from registry.settings import QUBITS


class CallOutput(NamedTuple):
    """What a call of an operator prints, and what its inverse does."""

    forward: tuple[PrintedLine, ...]
    backward: tuple[PrintedLine, ...]

    def inverse(self) -> "CallOutput":
        return CallOutput(self.backward, self.forward)

    def on(self, qubits: Qubits) -> "CallOutput":
        """With the caller's numbers for the operator's qubits."""

        def moved(part: Any) -> Any:
            if isinstance(part, Qureg):
                return Qureg(tuple(qubits[qubit - 1] for qubit in part.qubits))
            return part

        return CallOutput(*(tuple(tuple(map(moved, line)) for line in lines) for lines in self))


@dataclass(frozen=True, eq=False)
class BoundOperator:
    """An operator for given register sizes and classical arguments, which `call` shows.

    Its first `given` qubits are those of the quantum condition and then of its registers. The rest
    are its own. Each step has its line, and `gates` counts the matrices that they all come to.
    """

    name: str
    call: str
    size: int
    given: int
    labels: tuple[Label, ...]
    steps: tuple[tuple["MatrixUse | OperatorUse", int], ...]
    gates: int
    output: CallOutput


class OperatorUse(NamedTuple):
    operator: BoundOperator
    qubits: Qubits
    reverse: bool = False

    def inverse(self) -> "OperatorUse":
        return self._replace(reverse=not self.reverse)

    def matrices(self) -> Iterator[MatrixUse]:
        place = (0, *self.qubits).__getitem__
        for step, _ in self.operator.steps[::-1] if self.reverse else self.operator.steps:
            step = step.inverse() if self.reverse else step
            if isinstance(step, MatrixUse):
                targets, controls = map(place, step.targets), map(place, step.controls)
                yield MatrixUse(step.matrix, tuple(targets), tuple(controls))
            else:
                yield from step._replace(qubits=tuple(map(place, step.qubits))).matrices()


class QclTarget:
    """A stack of qubits, counted from 1, and an output.

    A target that can run a whole program also measures, resets and draws random numbers.
    """

    def __init__(self) -> None:
        self.size = self.in_use = 0
        self.inputs: list[Label] = []
        # The bits of each `if` round the current statement whose test is still to be measured.
        self.open_tests: list[set[int]] = []
        self.has_printed = False

    def allocate(self, size: int, name: str | None = None) -> Qureg:
        if size < 0:
            raise Refused(f"a register cannot have {size} qubits")
        QUBITS.check(self.in_use + size, f"the registers hold {self.in_use + size:,} qubits")
        qubits = range(self.in_use + 1, self.in_use + size + 1)
        if name is not None:
            new = qubits[self.size - self.in_use :]
            self.inputs += (Label(qubit, f"{name}[{qubit - qubits.start}]") for qubit in new)
        self.in_use += size
        self.size = max(self.size, self.in_use)
        return Qureg(tuple(qubits))

    def act(self, use: MatrixUse | OperatorUse, line: int) -> None:
        raise NotImplementedError

    def show(self, line: PrintedLine) -> None:
        self.has_printed = True

    def show_call(self, output: CallOutput) -> None:
        for line in output.forward:
            self.show(line)

    def cannot_show(self, error: Refused) -> None:
        """Told that a `print` could not be worked out."""
        raise error

    def note_printed(
        self, variables: Sequence[Value], outcome: Sequence[tuple[str, Value]]
    ) -> None:
        """Told the variables that a `print` mentions, and those that it lists as the outcome."""

    def measure_into(self, qubits: Qubits, name: str, old: Value, at: QclStatement) -> Value:
        """The variable's new value; or None, to pause the program until that is known."""
        raise NotImplementedError

    def reset_all(self, line: int) -> None:
        raise NotImplementedError

    def random(self) -> float:
        raise NotImplementedError

    def branches(self, test: MeasuredTest, has_else: bool) -> Iterator[bool]:
        """Gives True and perhaps False, each while what follows acts only in that case."""
        raise NotImplementedError


class OperatorBody(QclTarget):
    """The steps of an operator as they are gathered."""

    def __init__(self, caller: QclTarget) -> None:
        super().__init__()
        self._caller = caller
        self._steps: list[tuple[MatrixUse | OperatorUse, int]] = []
        self._lines: list[PrintedLine] = []
        self._called: list[CallOutput] = []

    def act(self, use: MatrixUse | OperatorUse, line: int) -> None:
        self._steps.append((use, line))

    def show(self, line: PrintedLine) -> None:
        self._lines.append(line)

    def show_call(self, output: CallOutput) -> None:
        self._called.append(output)

    def cannot_show(self, error: Refused) -> None:
        self._caller.cannot_show(error)

    def uncompute(self, copies: Sequence[MatrixUse], line: int) -> None:
        """Copies the results out, and undoes all that led to them."""
        undone = [(use.inverse(), at) for use, at in reversed(self._steps)]
        self._steps += [*((copy, line) for copy in copies), *undone]
        self._called += [output.inverse() for output in reversed(self._called)]

    def bound(self, name: str, call: str, given: int) -> BoundOperator:
        # QCL runs an operator's own statements first, and only then the calls that they made.
        forward = (line for output in self._called for line in output.forward)
        backward = (line for output in reversed(self._called) for line in output.backward)
        output = CallOutput((*self._lines, *forward), (*self._lines, *backward))
        uses = (use for use, _ in self._steps)
        gates = sum(1 if isinstance(use, MatrixUse) else use.operator.gates for use in uses)
        labels, steps = tuple(self.inputs), tuple(self._steps)
        return BoundOperator(name, call, self.size, given, labels, steps, gates, output)
