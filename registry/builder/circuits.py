"""One circuit as it is built: its wires, and its operations under their conditions."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from registry.builder.budget import WIRES_PER_OPERATION, Budget
from registry.builder.callees import Callee, Invocation, builtin_callee
from registry.builder.conditions import ALWAYS, Cases, Guard, both
from registry.errors import Refused
from registry.model.circuits import (
    Ancilla,
    Barrier,
    BitRegister,
    Circuit,
    Map,
    Measurement,
    Operation,
    Reset,
    Step,
    on,
    pack_steps,
)
from registry.model.gates import Label, Parameter
from registry.model.identity import Identification, Reference
from registry.model.linked import Linked
from registry.model.timing import TimeSpan, Timing
from registry.settings import NESTING, OPERATIONS, QUBITS


class CircuitBuilder:
    """Gathers a circuit within the limits on its wires, operations and nesting.

    Qubits and bits count from 1. An operation is given the current `line`, and is added once for
    each of the current `cases`. Wide barriers and conditions are charged to `budget`. A reader
    whose work has another bound may pass `limited=False`: linking then refuses a circuit too long.
    """

    # A subclass may put this in its notation's own words.
    STALE_TEST = (
        "this follows a measurement into a bit that its own `if` tests, which has no "
        "place in a circuit: each operation tests the bits anew; measure into another"
    )

    def __init__(
        self, size: int = 0, line: int = 0, budget: Budget | None = None, limited: bool = True
    ) -> None:
        self.size, self.bits, self.line = size, 0, line
        self.inputs: list[Label] = []
        self.outputs: list[Label] = []
        self.ancillas: list[Ancilla] = []
        self.garbage: list[int] = []
        self.bit_registers: list[BitRegister] = []
        self.parameters: tuple[Parameter, ...] = ()
        self.operations: list[Operation] = []
        self.cases = ALWAYS
        # The bits that each open `when` tests.
        self.open_tests: list[set[int]] = []
        # The operations and the depth of the circuit with its callees expanded.
        self.expanded, self.depth = 0, 1
        self._budget = budget
        self._most = OPERATIONS.value if limited else math.inf
        self._stale_tests: set[int] = set()
        self._callees: dict[Callee, None] = {}
        self._maps: dict[tuple[int, ...], tuple[Map, ...]] = {}
        self._steps: list[Step] = []
        self._packed = 0
        self._comments: list[str] = []

    def add_qubits(self, count: int, cause: str = "") -> range:
        """New qubits. If they are too many, the message names `cause`."""
        total = self.size + count
        what = f"{cause} brings the qubits to {total:,}" if cause else ""
        QUBITS.check(total, what or f"the circuit has {total:,} qubits")
        self.size = total
        return range(total - count + 1, total + 1)

    def add_bits(self, name: str, count: int, cause: str = "", scratch: bool = False) -> range:
        """A new register of bits. If they are too many, the message names `cause`."""
        total = self.bits + count
        what = f"{cause} brings the bits to {total:,}" if cause else ""
        QUBITS.check(total, what or f"the circuit has {total:,} classical bits")
        self.bits = total
        if count:
            self.bit_registers.append(BitRegister(name, count, scratch))
        return range(total - count + 1, total + 1)

    def label_inputs(self, qubits: Iterable[int], names: Iterable[str]) -> None:
        self.inputs += map(Label, qubits, names)

    def apply(
        self, gate: Invocation, qubits: Sequence[int], negated: Sequence[int] = (), times: int = 1
    ) -> None:
        """Applies a gate. `negated` are those of the qubits that are controls and wait for 0."""
        if negated or times != 1:
            flips = [(Invocation(builtin_callee("X")), [qubit]) for qubit in negated]
            for each in (*flips, *[(gate, qubits)] * times, *flips):
                self.apply(*each)
            return
        callee, arguments, reverse = gate
        if callee.depth >= self.depth:
            self.depth = callee.depth + 1
            NESTING.check(self.depth, f"gate definitions nest {self.depth} levels deep")
        self._callees[callee] = None
        key = tuple(qubits)
        maps = self._maps.get(key) or self._maps.setdefault(key, on(key))
        operation = Operation(callee.reference, maps, reverse, arguments, (), (), self.line)
        self.add(operation, callee.operations)

    def measure(self, qubits: Sequence[int], bits: Sequence[int] = ()) -> None:
        """Measures the qubits in one operation. With no bits, the results are thrown away."""
        self.add(Operation(Measurement(tuple(bits)), on(qubits), line=self.line))

    def reset(self, qubit: int, to_one: bool = False) -> None:
        if to_one:
            identity = builtin_callee("I")
            self._callees[identity] = None
            self.add(Operation(identity.reference, (Map(1, qubit, True),), line=self.line))
        else:
            self.add(Operation(Reset(), on([qubit]), line=self.line))

    def barrier(self, qubits: Sequence[int], timing: Timing | None = None) -> None:
        """Adds a barrier or a delay. It does nothing, so it takes no conditions."""
        self._spend_on(len(qubits))
        if qubits:
            self.expanded += 1
            self.operations.append(Operation(Barrier(timing), on(qubits), line=self.line))

    @contextmanager
    def box(self, duration: tuple[TimeSpan, ...] = ()) -> Iterator[set[int]]:
        """Boxes the block's operations. Idle qubits of the box go into the set that it gives."""
        start, line = len(self.operations), self.line
        qubits: set[int] = set()
        # This holds the place of the first barrier, whose qubits are not known yet.
        self.operations.append(Operation(Barrier(), ()))
        try:
            yield qubits
        finally:
            inside = self.operations[start + 1 :]
            qubits.update(m.qubit for operation in inside for m in operation.maps if m.qubit)
            if qubits:
                first = Barrier(Timing("box", duration))
                self.operations[start] = Operation(first, on(sorted(qubits)), line=line)
                self.expanded += 1
            else:
                del self.operations[start]
        self._spend_on(len(inside))
        self.barrier(sorted(qubits), Timing("end"))

    def add(self, operation: Operation, expands_to: int = 1) -> None:
        """Adds any operation, once for each of the current cases."""
        if self.cases is ALWAYS and not self.open_tests:
            self._append(operation, expands_to)
            return
        action = operation.action
        fields = (action, operation.maps, operation.reverse, operation.arguments)
        for case in self.cases:
            if self._stale_tests:
                raise Refused(self.STALE_TEST)
            self._spend_on(sum(len(condition.bits) for condition in case))
            self._append(Operation(*fields, case, operation.data, operation.line), expands_to)
            if isinstance(action, Measurement):
                tests = enumerate(self.open_tests)
                self._stale_tests.update(n for n, bits in tests if not bits.isdisjoint(action.bits))

    def end_step(self) -> None:
        """Keeps what follows out of the steps so far. Otherwise neighbours share a step."""
        self._steps += self._last_steps()
        self._packed, self._comments = len(self.operations), []

    def comment(self, text: str) -> None:
        """Adds a line to the description of the next step, or of the last if none follows."""
        if len(self.operations) > self._packed:
            self.end_step()
        self._comments.append(text)

    def _last_steps(self) -> list[Step]:
        steps = list(pack_steps(self.operations[self._packed :]))
        if self._comments:
            steps[0] = replace(steps[0], description="\n".join(self._comments))
        return steps

    @contextmanager
    def when(self, cases: Cases) -> Iterator[None]:
        """The block's operations act only in these cases, and may not change their bits."""
        tests = {condition.bits for case in cases for condition in case}
        self.open_tests.append({bit for bits in tests for bit in bits})
        outer, self.cases = self.cases, both(self.cases, cases)
        try:
            self._spend_on(len(self.open_tests[-1]))
            yield
        finally:
            self.cases = outer
            self.open_tests.pop()
            self._stale_tests.discard(len(self.open_tests))

    def branch(self, guard: Guard, then: Callable[[], None], otherwise: Callable[[], None]) -> None:
        """An `if` with an `else`. Each function is called once for each case in which it acts."""
        outer = self.cases
        with self.when(guard.holds + guard.fails):
            for cases, add_operations in ((guard.holds, then), (guard.fails, otherwise)):
                for case in both(outer, cases):
                    self.cases = (tuple(dict.fromkeys(case)),)
                    add_operations()

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """Drops the block's operations if it fails."""
        count, callees, expanded = len(self.operations), len(self._callees), self.expanded
        try:
            yield
        except BaseException:
            del self.operations[count:]
            self._callees, self.expanded = dict.fromkeys(list(self._callees)[:callees]), expanded
            raise

    def build(
        self, circuit_id: str, line: int = 0, name: str | None = None, about: str | None = None
    ) -> Circuit:
        """The circuit so far, with `about` as its description."""
        steps = self._steps.copy()
        if len(self.operations) > self._packed or not steps:
            steps += self._last_steps()
        elif self._comments:
            lines = filter(None, [steps[-1].description, *self._comments])
            steps[-1] = replace(steps[-1], description="\n".join(lines))
        return Circuit(
            self.size,
            tuple(steps),
            Identification(circuit_id, line=line),
            name,
            about,
            inputs=tuple(self.inputs),
            outputs=tuple(self.outputs),
            parameters=self.parameters,
            bit_registers=tuple(self.bit_registers),
            line=line,
            ancillas=tuple(sorted(self.ancillas)),
            garbage=tuple(sorted(self.garbage)),
        )

    @property
    def targets(self) -> dict[Reference, Linked]:
        """What its references stand for, as far as is known, in order of first use."""
        # An empty circuit is built as one identity.
        callees = self._callees if self.operations else [builtin_callee("I")]
        return {callee.reference: callee.linked for callee in callees if callee.linked}

    def _append(self, operation: Operation, expands_to: int) -> None:
        self.expanded += expands_to
        if self.expanded > self._most:
            OPERATIONS.check(self.expanded, f"this expands to {self.expanded:,} operations or more")
        self.operations.append(operation)

    def _spend_on(self, wires: int) -> None:
        if self._budget is not None:
            self._budget.spend(wires // WIRES_PER_OPERATION)
