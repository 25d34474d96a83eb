"""Reading a program case by case, where it depends on bits that are only known when it runs.

Code that needs such a bit asks `CaseSplitter.decide`. If the assumptions so far do not tell, that
raises `Undecided`, and `CaseSplitter.cases` runs the code again under each answer.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from registry.builder.budget import WIRES_PER_OPERATION, Budget
from registry.builder.conditions import CASES
from registry.errors import Refused
from registry.model.circuits import Condition

Held = TypeVar("Held")


class Undecided(Exception):
    """The answer to `test` is needed. A test is never negated, and one of a single bit is for 1."""

    def __init__(self, test: Condition) -> None:
        self.test = test


class Assumptions:
    """Those of `parent`, and that `test` has the answer `truth`. With no parent, none at all."""

    __slots__ = ("_excluded", "_known", "parent", "test", "truth")

    def __init__(
        self,
        parent: "Assumptions | None" = None,
        test: Condition = Condition((), 0),  # noqa: B008
        truth: bool = True,
    ) -> None:
        self.parent, self.test, self.truth = parent, test, truth
        self._known: dict[int, int] = parent._known if parent else {}
        self._excluded: tuple[Condition, ...] = parent._excluded if parent else ()
        if truth:
            self._known = self._known | _spelt(test.bits, test.value)
        elif len(test.bits) == 1:
            self._known = self._known | {test.bits[0]: 0}
        else:
            self._excluded += (test,)

    @property
    def size(self) -> int:
        return len(self._known) + sum(len(test.bits) for test in self._excluded)

    def answer(self, test: Condition) -> bool | None:
        """The test's answer, if it follows from these."""
        if self.parent is None:
            return None
        if (answer := _answer(test, self._known)) is not None:
            return answer
        if test in self._excluded or self._rules_out(test.bits, test.value):
            return False
        return True if len(test.bits) == 1 and self._rules_out(test.bits, 0) else None

    def _rules_out(self, bits: tuple[int, ...], value: int) -> bool:
        if not self._excluded:
            return False
        known = self._known | _spelt(bits, value)
        return any(_answer(excluded, known) for excluded in self._excluded)

    def since(self, earlier: "Assumptions | None" = None) -> list["Assumptions"]:
        """The steps that lead here from `earlier`, or from none."""
        steps, step = [], self
        while step is not earlier and step.parent is not None:
            steps.append(step)
            step = step.parent
        return steps[::-1]

    def imply(self, other: "Assumptions") -> bool:
        return all(self.answer(step.test) == step.truth for step in other.since())

    def conditions(self) -> Iterator[Condition]:
        for step in self.since():
            if step.truth:
                yield step.test
            elif len(step.test.bits) == 1:
                yield Condition(step.test.bits, 0)
            elif _answer(step.test, self._known) is not False:
                yield replace(step.test, negated=True)


def _spelt(bits: tuple[int, ...], value: int) -> dict[int, int]:
    return {bit: value >> place & 1 for place, bit in enumerate(bits)}


def _answer(test: Condition, known: dict[int, int]) -> bool | None:
    answer: bool | None = True
    for place, bit in enumerate(test.bits):
        if bit not in known:
            answer = None
        elif known[bit] != test.value >> place & 1:
            return False
    return answer


@dataclass(frozen=True, slots=True, eq=False)
class Fork(Generic[Held]):
    """What a slot holds after it was written under a test."""

    test: Condition
    yes: "Held | Fork[Held]"
    no: "Held | Fork[Held]"

    @staticmethod
    def of(test: Condition, truth: bool, then: Any, otherwise: Any) -> Any:
        if _same(then, otherwise):
            return then
        return Fork(test, then, otherwise) if truth else Fork(test, otherwise, then)


@dataclass(slots=True, eq=False)
class Slot(Generic[Held]):
    """A place for a value, made under the assumptions `origin` and inside `depth` calls."""

    content: Held | Fork[Held]
    origin: Assumptions
    depth: int
    used_by_gate: bool = False


class CaseSplitter:
    """The assumptions under which a file is now read, and the reading and writing of slots."""

    def __init__(self, budget: Budget) -> None:
        self.assumed = Assumptions()
        # The subroutines and gates that are being read, one inside another.
        self.depth = 0
        self.in_gate = False
        # Counts what makes an expression's value more than a matter of its text.
        self.reads = 0
        self._spend = budget.spend
        self._done: dict[int, Any] | None = None
        self._outermost_written = math.inf

    def decide(self, test: Condition) -> bool:
        self.reads += 1
        if self.assumed.parent is not None:
            self._spend((self.assumed.size + len(test.bits)) // (8 * WIRES_PER_OPERATION))
        answer = self.assumed.answer(test)
        if answer is None:
            raise Undecided(test)
        return answer

    def bit(self, bit: int) -> int:
        """The value of a bit of a `MeasuredWord`. One that was never measured into is 0."""
        return max(bit, 0) if bit <= 1 else int(self.decide(Condition((bit,), 1)))

    def cases(self, work: Callable[[], Held]) -> list[tuple[Assumptions, Held]]:
        """What `work` gives in each case. It must do nothing before its last `decide`."""
        assumed, done, outermost = self.assumed, self._done, self._outermost_written
        waiting: list[tuple[Assumptions, dict[int, Any]]] = [(assumed, {})]
        found: list[tuple[Assumptions, Held]] = []
        count = 1
        try:
            while waiting:
                self.assumed, results = waiting.pop()
                self._done, self._outermost_written = results, math.inf
                try:
                    _add_merging(found, self.assumed, work())
                except Undecided as undecided:
                    count += 1
                    self._check_split(count)
                    for truth in (False, True):
                        narrower = Assumptions(self.assumed, undecided.test, truth)
                        waiting.append((narrower, results.copy()))
                outermost = min(outermost, self._outermost_written)
        finally:
            self.assumed, self._done, self._outermost_written = assumed, done, outermost
        return found

    def _check_split(self, count: int) -> None:
        self._spend(1)
        if self.in_gate:
            raise Refused("a gate cannot depend on measured bits")
        if count > 2:
            CASES.check(count, f"this depends on measured bits in {count:,} cases or more")
        if self._outermost_written <= self.depth:
            raise Refused(
                "a subroutine that changes a variable outside it is called in an expression that "
                "depends on measured bits; assign its result to a variable first"
            )

    def once(self, key: object, work: Callable[[], Held]) -> Held:
        """Does work that has effects, unless this case has been through it already."""
        self.reads += 1
        done = {} if self._done is None else self._done
        if id(key) not in done:
            done[id(key)] = work()
        found: Held = done[id(key)]
        return found

    @contextmanager
    def in_call(self) -> Iterator[None]:
        done, self._done = self._done, None
        self.depth += 1
        try:
            yield
        finally:
            self._done = done
            self.depth -= 1

    @contextmanager
    def assuming(self, assumptions: Assumptions) -> Iterator[None]:
        outer, self.assumed = self.assumed, assumptions
        try:
            yield
        finally:
            self.assumed = outer

    def slot(self, content: Held) -> Slot[Held]:
        return Slot(content, self.assumed, self.depth)

    def read(self, slot: Slot[Held]) -> Held:
        self.reads += 1
        content, steps = slot.content, 0
        while isinstance(content, Fork):
            content, steps = content.yes if self.decide(content.test) else content.no, steps + 1
        if steps > WIRES_PER_OPERATION:
            self._spend(steps // WIRES_PER_OPERATION)
        return content

    def write(self, slot: Slot[Held], value: Held, everywhere: bool = False) -> None:
        """Sets the slot in the present case, or in all."""
        self._outermost_written = min(self._outermost_written, slot.depth)
        if everywhere or self.assumed is slot.origin:
            slot.content = value
            return
        old, passed = slot.content, []
        while isinstance(old, Fork) and (truth := self.assumed.answer(old.test)) is not None:
            passed.append((old.test, truth, old.no if truth else old.yes))
            old = old.yes if truth else old.no
        tested = {test for test, _, _ in passed}
        steps = self.assumed.since(slot.origin)
        passed += [(step.test, step.truth, old) for step in steps if step.test not in tested]
        self._spend(len(passed) // 2)
        content: Held | Fork[Held] = value
        for test, truth, otherwise in reversed(passed):
            content = Fork.of(test, truth, content, otherwise)
        slot.content = content


def _same(left: object, right: object) -> bool:
    return type(left) is type(right) and left == right


def _add_merging(found: list[tuple[Assumptions, Held]], case: Assumptions, result: Held) -> None:
    """Adds a case. If the other answer to its last test gave the same, they become one."""
    while found and found[-1][0].parent is case.parent and _same(found[-1][1], result):
        assert case.parent is not None
        case = case.parent
        found.pop()
    found.append((case, result))
