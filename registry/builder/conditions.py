"""Tests on classical bits, as the conditions that operations can carry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from registry.model.circuits import Condition
from registry.settings import Setting

CASES = Setting("QISREG_MAX_CONDITION_CASES", 256, "Cases that one test on bits is split into")

# A test holds if all the conditions of one case do. No two cases can hold together.
Cases = tuple[tuple[Condition, ...], ...]
ALWAYS: Cases = ((),)


def equal(bits: Sequence[int], value: int) -> Cases:
    """Where the bits, least significant first, spell the value."""
    if value < 0 or value >> len(bits):
        return ()
    return ((Condition(tuple(bits), value),),) if bits else ALWAYS


def both(left: Cases, right: Cases) -> Cases:
    return tuple(first + second for first in left for second in right)


def failing(case: tuple[Condition, ...]) -> Cases:
    """Where a case does not hold: one case for each condition that can be the first to fail."""
    return tuple((*case[:place], _opposite(condition)) for place, condition in enumerate(case))


def _opposite(condition: Condition) -> Condition:
    if len(condition.bits) == 1:
        return replace(condition, value=1 - condition.value)
    return replace(condition, negated=not condition.negated)


@dataclass(frozen=True)
class Guard:
    """The test of an `if`: the cases in which it holds and those in which it fails."""

    holds: Cases
    fails: Cases

    @classmethod
    def always(cls, truth: bool) -> "Guard":
        return cls(ALWAYS, ()) if truth else cls((), ALWAYS)

    @classmethod
    def equal(cls, bits: Sequence[int], value: int) -> "Guard":
        holds = equal(bits, value)
        return cls(holds, failing(holds[0]) if holds else ALWAYS)

    def __invert__(self) -> "Guard":
        return Guard(self.fails, self.holds)

    def __and__(self, other: "Guard") -> "Guard":
        count = len(self.fails) + len(self.holds) * (len(other.holds) + len(other.fails))
        CASES.check(count, f"the condition has {count:,} cases")
        return Guard(both(self.holds, other.holds), self.fails + both(self.holds, other.fails))

    def __or__(self, other: "Guard") -> "Guard":
        return ~(~self & ~other)

    def __xor__(self, other: "Guard") -> "Guard":
        return (self | other) & ~(self & other)
