"""An operation's conditions in terms of the tests that OpenQASM and Qiskit's `if_test` have."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from registry.builder.conditions import CASES
from registry.errors import Refused
from registry.formats.openqasm.layout import WireGroup
from registry.model.circuits import Condition
from registry.settings import NESTING


class Branch(NamedTuple):
    """An `if` on a register or one bit. True stands for the operation, and False for nothing."""

    subject: WireGroup | int
    value: int
    then: "Branch | bool"
    otherwise: "Branch | bool"


def branches(
    conditions: Sequence[Condition], registers: Mapping[tuple[int, ...], WireGroup]
) -> Branch | bool:
    """Nested tests that reach the operation by at most one path. `registers` is by their bits."""
    tree: Branch | bool = True
    paths, depth = 1, 0
    for condition in reversed(conditions):
        met, unmet = (False, tree) if condition.negated else (tree, False)
        if condition.value >> len(condition.bits):
            tree = unmet
        elif condition.bits in registers:
            tree, depth = Branch(registers[condition.bits], condition.value, met, unmet), depth + 1
        else:
            for place, bit in reversed(list(enumerate(condition.bits))):
                met = Branch(bit, condition.value >> place & 1, met, unmet)
            tree, depth = met, depth + len(condition.bits)
            paths *= len(condition.bits) if condition.negated else 1
        NESTING.check(depth, f"a condition needs {depth} tests, one inside another")
        CASES.check(paths, f"a condition has {paths:,} cases")
    return tree


def regrouped(registers: list[WireGroup], tests: Iterable[Sequence[Condition]]) -> list[WireGroup]:
    """The same bits in the same order, divided so that each test reads a register of its own.

    OpenQASM 2 can only compare one whole register.
    """
    order = [(bit, register.name) for register in registers for bit in register.wires]
    places = {bit: place for place, (bit, _) in enumerate(order)}
    reach: dict[int, int] = {}
    for conditions in tests:
        read = [places[bit] for condition in conditions for bit in condition.bits]
        reach[min(read)] = max(*read, reach.get(min(read), 0))
    pieces: list[tuple[str, list[int]]] = []
    end, start_of = -1, {register.wires[0] for register in registers}
    for place, (bit, name) in enumerate(order):
        if place > end and (bit in start_of or place in reach or place == end + 1):
            pieces.append((name, []))
        pieces[-1][1].append(bit)
        end = max(end, reach.get(place, -1))
    return [WireGroup(name, bits) for name, bits in pieces]


def values_meeting(conditions: Sequence[Condition], register: WireGroup) -> list[int]:
    """The values of a register, which holds all of their bits, for which the conditions hold."""
    places = {bit: place for place, bit in enumerate(register.wires)}
    known = {
        places[bit]: condition.value >> place & 1
        for condition in conditions
        if not condition.negated
        for place, bit in enumerate(condition.bits)
    }
    free = [place for place in range(len(places)) if place not in known]
    if 1 << len(free) > CASES.value:
        what = f"OpenQASM 2 would need an `if` for each of 2^{len(free)} values of {register.name}"
        raise Refused(f"{CASES.exceeded(what)}; write OpenQASM 3")
    values = [sum(bit << place for place, bit in known.items())]
    for place in free:
        values += [value | 1 << place for value in values]

    def holds(condition: Condition, value: int) -> bool:
        read = sum((value >> places[bit] & 1) << n for n, bit in enumerate(condition.bits))
        return (read == condition.value) != condition.negated

    return [value for value in values if all(holds(c, value) for c in conditions)]
