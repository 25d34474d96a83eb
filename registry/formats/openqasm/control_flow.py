"""OpenQASM's branches, loops and subroutines, unrolled into operations with conditions."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from lark import Token

from registry.builder.budget import UNROLLED, Budget
from registry.errors import Refused
from registry.formats.openqasm.assumptions import Assumptions, Fork, Slot
from registry.formats.openqasm.evaluation import BitSlice, Evaluator
from registry.formats.openqasm.parser import Node
from registry.formats.openqasm.values import (
    ClassicalArray,
    ClassicalVariable,
    MeasuredWord,
    Namespace,
    ScalarType,
    Value,
    Word,
    describe,
    word_of,
)
from registry.formats.openqasm.variables import Variables

# A `while` is taken to have no end of its own once it has gone round so often on measured bits.
_MOST_UNCERTAIN_ROUNDS = 64
_FIXED = frozenset({
    "block", "run", "call", "modified_call", "modifiers", "modifier", "arguments", "operands",
    "index", "physical", "number", "bit_string", "binary", "unary",
})  # fmt: skip


@dataclass
class Frame:
    """The top level, a gate's body, or a call of a subroutine, which has a `name`."""

    name: str = ""
    result: ClassicalVariable | None = None
    loops: int = 0


class ControlFlow:
    """Runs the statements that hold others. `run` runs any one, in the case that is being read."""

    def __init__(
        self, values: Evaluator, variables: Variables, budget: Budget, run: Callable[[Node], None]
    ) -> None:
        self.frame = Frame()
        self._values, self._variables, self._splitter = values, variables, values.splitter
        self._spend, self._run = budget.spend, run
        # The `break`, `continue`, `return` or `end` that is under way, if any.
        self._jump: Slot[str] = Slot("", self._splitter.assumed, 1 << 30)
        self._rounds = 1

    @property
    def is_straight(self) -> bool:
        """Whether no case is in the middle of a jump."""
        return self._jump.content == ""

    def running(self) -> list[Assumptions]:
        """The cases that have not jumped past this point."""
        if not isinstance(self._jump.content, Fork):
            return [] if self._jump.content else [self._splitter.assumed]
        cases = self._splitter.cases(lambda: bool(self._splitter.read(self._jump)))
        return [case for case, has_jumped in cases if not has_jumped]

    def block(
        self, node: Node | None, scope: Namespace | None = None, outer: Namespace | None = None
    ) -> None:
        if node is not None:
            with self._variables.inside(scope or {}, outer):
                self.statements(node.children[1:] if node.data == "block" else [node])

    def statements(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            if not self.is_straight and not self.running():
                return
            self._run(node)

    def branch(self, _: Token, test: Node, then: Node, otherwise: Node | None) -> None:
        cases = self._splitter.cases(partial(self._values.truth, test))
        for case, holds in sorted(cases, key=lambda found: (not found[1], len(found[0].since()))):
            if block := then if holds else otherwise:
                with self._splitter.assuming(case):
                    self.block(block)
        if len(cases) == 1 and self._splitter.assumed.parent is not None:
            unreached = otherwise if cases[0][1] else then
            if unreached and self._is_fixed(test) and self._is_fixed(unreached):
                self._keep_unreached(test, not cases[0][1], unreached)

    def _is_fixed(self, node: Node) -> bool:
        """Whether it holds only calls of gates, and uses no variable or subroutine."""
        if node.data == "parsed":
            return self._is_fixed(node.children[0].value)
        if node.data == "name":
            name = node.children[0]
            found = (scope[name] for scope in reversed(self._values.scopes) if name in scope)
            return not isinstance(next(found, None), ClassicalVariable | ClassicalArray)
        if node.data == "call" and node.children[0] in self._values.subroutines:
            return False
        self._spend(len(node.children) // 8)
        parts = (part for part in node.children if isinstance(part, Node))
        return node.data in _FIXED and all(map(self._is_fixed, parts))

    def _keep_unreached(self, test: Node, truth: bool, block: Node) -> None:
        """Keeps gates that an outer test rules out, under conditions that never hold together.

        A file must give the canonical form that it gave before.
        """
        outer = self._splitter.assumed
        made = {(step.test, step.truth) for step in outer.since()}
        with self._splitter.assuming(Assumptions()):
            cases = self._splitter.cases(partial(self._values.truth, test))
        for case in (case for case, holds in cases if holds == truth):
            both = outer
            for step in case.since():
                if (step.test, step.truth) not in made:
                    both = Assumptions(both, step.test, step.truth)
            with self._splitter.assuming(both):
                self.block(block)

    def switch(self, _: Token, subject: Node, _open: Token, *arms: Node) -> None:
        labels: dict[int, Node] = {}
        defaults = [arm.children[1] for arm in arms if arm.children[0] == "default"]
        if len(defaults) > 1:
            raise Refused("a `switch` takes only one `default`")
        for arm in arms:
            for label in arm.children[1].children if arm.children[0] == "case" else ():
                number = self._values.integer(label, "a `case`")
                if number in labels:
                    raise Refused("this `switch` has two `case`s for one value")
                labels[number] = arm.children[2]
        self._spend(len(labels) // 4)
        for case, block in self._splitter.cases(partial(self._arm, subject, labels)):
            with self._splitter.assuming(case):
                self.block(block or (defaults[0] if defaults else None))

    def _arm(self, subject: Node, labels: dict[int, Node]) -> Node | None:
        value = self._values.value(subject)
        if isinstance(value, MeasuredWord) and value.kind != "angle":
            # A negative label goes first, since a positive one may stand for the same bits.
            for number in sorted(labels, key=lambda number: number >= 0):
                if self._values.arithmetic.binary("==", value, number):
                    return labels[number]
            return None
        if not isinstance(chosen := self._values.casts.number(value), int):
            raise Refused(f"`switch` needs an integer, not {describe(value)}")
        return labels.get(chosen)

    def for_loop(self, _: Token, kind: Node | None, name: Token, over: Node, block: Node) -> None:
        for case, members in self._splitter.cases(partial(self._members, over)):
            with self._splitter.assuming(case):
                self._go_through(members, kind, name.value, block)

    def _members(self, over: Node) -> Sequence[Value]:
        if over.data == "range":
            return self._values.integers(over)
        if over.data == "set":
            return [self._values.value(member) for member in over.children[1].children]
        place = self._values.place(over)
        value = self._values.load(place)
        if isinstance(value, ClassicalArray) and len(value.shape) == 1:
            return [self._values.load(item, "an element of the array") for item in value.items]
        if isinstance(value, Word | MeasuredWord) and value.kind == "bit":
            return [word_of("bit", [bit]) for bit in value.bits]
        shown = describe(value if isinstance(place, BitSlice) else place)
        raise Refused(f"a loop goes over a range, a set, bits or an array of one row, not {shown}")

    def _go_through(
        self, members: Sequence[Value], kind: Node | None, name: str, block: Node
    ) -> None:
        outer, self._rounds = self._rounds, self._rounds * len(members)
        declared, before = self._values.type(kind) if kind else None, self._jump.content
        try:
            UNROLLED.check(self._rounds, f"these loops go round {self._rounds:,} times")
            self._spend(len(members) // 4)
            for member in members:
                if not (running := self.running()):
                    break
                for case in running:
                    with self._splitter.assuming(case):
                        self._round(block, name, self._counter(declared, member))
        finally:
            self._rounds = outer
            self._land(before, "break")

    def _counter(self, kind: ScalarType | None, value: Value) -> Value | ClassicalVariable:
        """A loop's variable. With no type it keeps each value as it is."""
        if kind is None and isinstance(value, int | float):
            kind = ScalarType("int" if isinstance(value, int) else "float")
        if kind is None:
            return value
        variable = self._variables.new(kind)
        if isinstance(value, MeasuredWord):
            self._splitter.cases(
                partial(self._variables.store, "the loop's variable", variable, value)
            )
        else:
            variable.slot.content = self._variables.converted(variable.type, value)
        return variable

    def _round(self, block: Node, name: str = "", value: Value | ClassicalVariable = 0) -> None:
        before = self._jump.content
        self.frame.loops += 1
        try:
            self.block(block, {name: value} if name else {})
        finally:
            self.frame.loops -= 1
            self._land(before, "continue")

    def while_loop(self, _: Token, test: Node, block: Node) -> None:
        before, uncertain = self._jump.content, 0
        try:
            while running := self.running():
                self._spend(1)
                uncertain += running != [self._splitter.assumed]
                if uncertain > _MOST_UNCERTAIN_ROUNDS:
                    raise Refused(
                        "this `while` goes on until a measurement ends it, which has no place in "
                        f"a circuit: its operations are fixed; bound it by a count of at most "
                        f"{_MOST_UNCERTAIN_ROUNDS}"
                    )
                for case in running:
                    with self._splitter.assuming(case):
                        self._round_if(test, block)
        finally:
            self._land(before, "break")

    def _round_if(self, test: Node, block: Node) -> None:
        for case, holds in self._splitter.cases(partial(self._values.truth, test)):
            with self._splitter.assuming(case):
                if holds:
                    self._round(block)
                else:
                    self._splitter.write(self._jump, "break")

    def jump(self, keyword: Token) -> None:
        if keyword in ("break", "continue") and not self.frame.loops:
            raise Refused(f"`{keyword}` is outside any loop")
        if keyword == "end" and (self._splitter.in_gate or self.frame.result):
            raise Refused("`end` has no place in a gate, or in a subroutine that returns a value")
        self._splitter.write(self._jump, keyword.value)

    @contextmanager
    def in_gate(self) -> Iterator[None]:
        """For a gate's body, which is read whole even if the program has ended by then."""
        before, self._jump.content = self._jump.content, ""
        self._splitter.in_gate, self._splitter.depth = True, 1
        yield
        self._splitter.in_gate, self._splitter.depth = False, 0
        self._jump.content = before

    def call(self, frame: Frame, body: Node, scope: Namespace, outer: Namespace) -> None:
        """Runs the body of a subroutine."""
        caller, self.frame, before = self.frame, frame, self._jump.content
        try:
            self.block(body, scope, outer)
        finally:
            self.frame = caller
            self._land(before, "return")

    def _land(self, before: str | Fork[str], jump: str) -> None:
        """Ends the jumps of one kind. `before` is what was under way when they could start."""
        if self._jump.content is before:
            return
        cases = self._splitter.cases(partial(self._splitter.read, self._jump))
        self._jump.content = before
        for case, other in cases:
            if other not in ("", jump):
                with self._splitter.assuming(case):
                    self._splitter.write(self._jump, other)
