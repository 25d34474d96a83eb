"""The tests of Qiskit's `if_test` and `switch`, as guards on bits."""

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from typing import Any

from qiskit import circuit as qiskit
from qiskit.circuit.classical import expr, types

from registry.builder.conditions import CASES, Cases, Guard, both, equal
from registry.errors import Refused
from registry.settings import NESTING

# Qiskit's qubits and bits, each with its number here.
Wiring = Mapping[Any, int]
SwitchCase = tuple[Guard, qiskit.QuantumCircuit]

_JOINS = {
    "LOGIC_AND": Guard.__and__,
    "BIT_AND": Guard.__and__,
    "LOGIC_OR": Guard.__or__,
    "BIT_OR": Guard.__or__,
    "BIT_XOR": Guard.__xor__,
}
# The signs of left minus right for which each comparison holds.
_SIGNS = {
    "EQUAL": {0}, "NOT_EQUAL": {-1, 1}, "LESS": {-1}, "LESS_EQUAL": {-1, 0}, "GREATER": {1},
    "GREATER_EQUAL": {0, 1},
}  # fmt: skip


def _bits(subject: Any, wiring: Wiring) -> list[int] | None:
    """The bits that part of a condition reads, if it is no more than a bit or a register."""
    if isinstance(subject, expr.Cast) and subject.implicit:
        return _bits(subject.operand, wiring)
    if isinstance(subject, expr.Cast) and subject.type.kind is types.Uint:
        bits = _bits(subject.operand, wiring)
        return bits and bits[: subject.type.width]
    if isinstance(subject, expr.Index) and isinstance(subject.index, expr.Value):
        bits = _bits(subject.target, wiring)
        return bits and bits[subject.index.value : subject.index.value + 1]
    subject = subject.var if isinstance(subject, expr.Var) else subject
    if isinstance(subject, qiskit.ClassicalRegister):
        return [wiring[bit] for bit in subject]
    return [wiring[subject]] if isinstance(subject, qiskit.Clbit) else None


def guard_of(test: Any, wiring: Wiring, depth: int = 0) -> Guard:
    NESTING.check(depth, "a condition nests too deeply")
    inner = partial(guard_of, wiring=wiring, depth=depth + 1)
    if isinstance(test, tuple):
        return Guard.equal(_bits(test[0], wiring) or [], int(test[1]))
    if bits := _bits(test, wiring):
        return ~Guard.equal(bits, 0)
    if isinstance(test, expr.Value):
        return Guard.always(bool(test.value))
    if isinstance(test, expr.Cast) and test.type == types.Bool():
        return inner(test.operand)
    if isinstance(test, expr.Unary) and test.type == types.Bool():
        return ~inner(test.operand)
    if isinstance(test, expr.Binary) and test.op.name in _SIGNS:
        signs = _SIGNS[test.op.name]
        left, right = _bits(test.left, wiring), _bits(test.right, wiring)
        if left and right:
            return _between_bits(left, right, signs)
        if left and isinstance(test.right, expr.Value):
            return _compared(left, int(test.right.value), signs)
        if right and isinstance(test.left, expr.Value):
            return _compared(right, int(test.left.value), {-sign for sign in signs})
    if isinstance(test, expr.Binary) and test.op.name in _JOINS and test.type == types.Bool():
        return _JOINS[test.op.name](inner(test.left), inner(test.right))
    raise Refused(
        "this `if_test` has no place in a circuit: compare bits with bits or numbers, and join "
        "such tests with and, or, not"
    )


def _compared(bits: Sequence[int], value: int, signs: set[int]) -> Guard:
    """Holds where the number that the bits spell, less the value, has one of the signs."""
    if value >> len(bits):
        return Guard.always(-1 in signs)
    if (-1 in signs) == (1 in signs):
        return Guard.equal(bits, value) if 0 in signs else ~Guard.equal(bits, value)
    CASES.check(len(bits) + 1, f"the condition has {len(bits) + 1:,} cases")
    # The highest bit that differs from the value's decides.
    cases: dict[int, Cases] = {-1: (), 0: equal(bits, value), 1: ()}
    for place in range(len(bits)):
        cases[-1 if value >> place & 1 else 1] += equal(bits[place:], value >> place ^ 1)
    holds = tuple(case for sign in cases if sign in signs for case in cases[sign])
    fails = tuple(case for sign in cases if sign not in signs for case in cases[sign])
    return Guard(holds, fails)


def _between_bits(left: Sequence[int], right: Sequence[int], signs: set[int]) -> Guard:
    """The same for two sets of bits, by each value of the shorter."""
    if len(right) > len(left):
        return _between_bits(right, left, {-sign for sign in signs})
    holds: Cases = ()
    fails: Cases = ()
    for value in range(1 << len(right)):
        given, guard = equal(right, value), _compared(left, value, signs)
        holds, fails = holds + both(given, guard.holds), fails + both(given, guard.fails)
        count = len(holds) + len(fails)
        CASES.check(count, f"the condition has {count:,} cases or more")
    return Guard(holds, fails)


def switch_guards(switch: Any, wiring: Wiring) -> list[SwitchCase]:
    """Each case's block, with its test for when no earlier case has been taken."""
    bits = _bits(switch.target, wiring)
    if not bits:
        raise Refused("this `switch` has no place in a circuit: switch on a bit or a register")

    def guard(value: Any) -> Guard:
        return Guard.always(True) if value is qiskit.CASE_DEFAULT else Guard.equal(bits, int(value))

    cases = switch.cases_specifier()
    return [(reduce(Guard.__or__, map(guard, values)), block) for values, block in cases]
