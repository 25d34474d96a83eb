"""What stands inside a box: a gate with its arguments, a ket or a measurement, and conditions."""

import re
from dataclasses import dataclass

from registry.errors import Refused

MEASUREMENT = ">"
KETS = ("|0>", "|1>")
# Before an ID or a REF, these say what kind of registered item it names.
GATE, CIRCUIT = KINDS = ("gate ", "circuit ")

_CALL = re.compile(rf"((?:{GATE}|{CIRCUIT})?[\w.:*-]+) ?(?:\((.*)\))? ?(['†]?)")
_MEASUREMENT = re.compile(r"> ?([\w.-]*)")
_TEST = re.compile(r"([\w., -]+?)(!?=) ?([0-9]{1,4000})")


@dataclass(frozen=True, slots=True)
class BitTest:
    """A condition as drawn. `bits` are registers, `c`, or bits, `c.0`, least significant first."""

    bits: tuple[str, ...]
    value: int
    negated: bool = False

    def __str__(self) -> str:
        return f"{','.join(self.bits)}{'!=' if self.negated else '='}{self.value}"


@dataclass(frozen=True, slots=True)
class BoxLabel:
    """A box's text. `name` is a gate's, a ket, or MEASUREMENT, whose argument is what it writes."""

    name: str
    arguments: tuple[str, ...] = ()
    reverse: bool = False
    tests: tuple[BitTest, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "BoxLabel":
        head, guarded, conditions = text.partition(" if ")
        tests = tuple(map(_test, conditions.split("&"))) if guarded else ()
        if head in KETS:
            return cls(head, tests=tests)
        if found := _MEASUREMENT.fullmatch(head):
            return cls(MEASUREMENT, (found[1],) if found[1] else (), tests=tests)
        if found := _CALL.fullmatch(head):
            return cls(found[1], tuple(split_list(found[2] or "")), bool(found[3]), tests)
        raise Refused(f"{head[:60]!r} is not a gate; write NAME, NAME(ARGUMENTS) or NAME'")

    def __str__(self) -> str:
        listed = ",".join(self.arguments)
        head = self.name + (f"({listed})" if listed and self.name != MEASUREMENT else listed)
        guard = f" if {' & '.join(map(str, self.tests))}" if self.tests else ""
        return head + ("'" if self.reverse else "") + guard


def split_list(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")] if text.strip() else []


def _test(text: str) -> BitTest:
    found = _TEST.fullmatch(text.strip())
    if found is None:
        raise Refused(f"{text.strip()[:60]!r} is not a condition; write c=2, c.0=1 or c!=0")
    return BitTest(tuple(split_list(found[1])), int(found[3]), found[2] == "!=")
