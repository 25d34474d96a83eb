"""Tests on classical bits, as the conditions that operations can carry."""

from collections.abc import Sequence
from dataclasses import dataclass

from registry.model.circuits import Condition
from registry.settings import Setting

CASES = Setting("QISREG_MAX_CONDITION_CASES", 256, "Cases that one test on bits is split into")

Cases = tuple[tuple[Condition, ...], ...]


@dataclass(frozen=True)
class Guard:
    """The cases in which a test holds and those in which it fails. No two of them overlap."""

    holds: Cases
    fails: Cases

    @classmethod
    def always(cls, truth: bool) -> "Guard":
        return cls(((),), ()) if truth else cls((), ((),))

    @classmethod
    def equal(cls, bits: Sequence[int], value: int) -> "Guard":
        if not bits or value < 0 or value >> len(bits):
            return cls.always(value == 0)
        test = Condition(tuple(bits), value)
        single = len(bits) == 1
        opposite = Condition(test.bits, 1 - value if single else value, negated=not single)
        return cls(((test,),), ((opposite,),))

    def __invert__(self) -> "Guard":
        return Guard(self.fails, self.holds)

    def __and__(self, other: "Guard") -> "Guard":
        count = len(self.fails) + len(self.holds) * (len(other.holds) + len(other.fails))
        CASES.check(count, f"the condition has {count:,} cases")
        return Guard(
            tuple(left + right for left in self.holds for right in other.holds),
            self.fails + tuple(left + right for left in self.holds for right in other.fails),
        )

    def __or__(self, other: "Guard") -> "Guard":
        return ~(~self & ~other)

    def __xor__(self, other: "Guard") -> "Guard":
        return (self | other) & ~(self & other)
