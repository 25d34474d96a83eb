"""The tests of Qiskit's `if_test` and `switch`, as guards on bits."""

from collections.abc import Mapping
from functools import partial, reduce
from typing import Any

from qiskit import circuit as qiskit
from qiskit.circuit.classical import expr, types

from registry.builder.conditions import Guard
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


def _bits(subject: Any, wiring: Wiring) -> list[int] | None:
    """The bits that part of a condition reads, if it is no more than a bit or a register."""
    if isinstance(subject, expr.Cast) and subject.implicit:
        return _bits(subject.operand, wiring)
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
    if isinstance(test, expr.Binary) and test.op.name in ("EQUAL", "NOT_EQUAL"):
        for subject, value in ((test.left, test.right), (test.right, test.left)):
            if isinstance(value, expr.Value) and (bits := _bits(subject, wiring)):
                guard = Guard.equal(bits, int(value.value))
                return guard if test.op.name == "EQUAL" else ~guard
    if isinstance(test, expr.Binary) and test.op.name in _JOINS and test.type == types.Bool():
        return _JOINS[test.op.name](inner(test.left), inner(test.right))
    raise Refused("this `if_test` has no place in a circuit: test bits with ==, !=, and, or, not")


def switch_guards(switch: Any, wiring: Wiring) -> list[SwitchCase]:
    """Each case's block, with its test for when no earlier case has been taken."""
    bits = _bits(switch.target, wiring)
    if not bits:
        raise Refused("this `switch` has no place in a circuit: switch on a bit or a register")

    def guard(value: Any) -> Guard:
        return Guard.always(True) if value is qiskit.CASE_DEFAULT else Guard.equal(bits, int(value))

    cases = switch.cases_specifier()
    return [(reduce(Guard.__or__, map(guard, values)), block) for values, block in cases]
