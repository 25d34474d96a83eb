"""The algebra of quantum conditions, and their cases as controls."""

import operator
from collections.abc import Callable, Iterator, Mapping

from registry.builder.budget import Budget
from registry.errors import Refused
from registry.formats.qcl.values import QuantumCondition, Qureg, Value, expect
from registry.settings import Setting

CONDITION_NODES = Setting(
    "QISREG_MAX_QUCOND_NODES", 4096, "Tests of qubits that a QCL quantum condition expands to"
)
_LOGIC = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}
SYMBOLS = (*_LOGIC, "==", "!=")

Decision = QuantumCondition | bool


def combined(symbol: str, left: Value, right: Value, budget: Budget) -> Decision:
    """One of SYMBOLS on two values, of which one is a register or a quantum condition."""
    if symbol in _LOGIC:
        return _merged(_LOGIC[symbol], expect(left, "qucond"), expect(right, "qucond"), budget)
    if not isinstance(left, Qureg):
        left, right = right, left
    same = _equality(expect(left, "qureg").qubits, right, budget)
    return same if symbol == "==" else negated(same, budget)


def negated(condition: Decision, budget: Budget) -> Decision:
    return _merged(operator.xor, condition, True, budget)


def cases(condition: Decision, holds: bool, known: Mapping[int, bool]) -> Iterator[dict[int, bool]]:
    """The values of qubits, besides those known, at which it holds or fails. No two overlap."""
    pending: list[tuple[Decision, dict[int, bool]]] = [(condition, {})]
    while pending:
        rest, case = pending.pop()
        if isinstance(rest, bool):
            if rest == holds:
                yield case
        elif rest.qubit in known:
            pending.append((rest.if_one if known[rest.qubit] else rest.if_zero, case))
        else:
            pending.append((rest.if_zero, {**case, rest.qubit: False}))
            pending.append((rest.if_one, {**case, rest.qubit: True}))


def clauses(condition: Decision, budget: Budget) -> list[tuple[int, ...]]:
    """The condition as QCL keeps it: products of qubits, of which an odd number must be 1."""
    return sorted(_products(condition, budget), key=lambda clause: clause[::-1])


def _products(condition: Decision, budget: Budget) -> set[tuple[int, ...]]:
    if isinstance(condition, bool):
        return {()} if condition else set()
    zero, one = _products(condition.if_zero, budget), _products(condition.if_one, budget)
    budget.spend(len(zero) + len(one))
    return zero | {(condition.qubit, *clause) for clause in zero ^ one}


def _equality(qubits: tuple[int, ...], other: Value, budget: Budget) -> Decision:
    if isinstance(other, Qureg):
        if len(other.qubits) != len(qubits):
            raise Refused(f"registers of {len(qubits)} and {len(other.qubits)} qubits are compared")
        bits: list[Decision] = [_node(qubit, False, True) for qubit in other.qubits]
    elif expect(other, "int") >> len(qubits):
        return False
    else:
        bits = [bool(other >> place & 1) for place in range(len(qubits))]
    same: Decision = True
    for qubit, bit in zip(qubits[::-1], bits[::-1], strict=True):
        agree = _merged(operator.eq, _node(qubit, False, True), bit, budget)
        same = _merged(operator.and_, agree, same, budget)
    return same


def _node(qubit: int, if_zero: Decision, if_one: Decision) -> Decision:
    if if_zero == if_one:
        return if_zero
    nodes = 1 + sum(side.nodes for side in (if_zero, if_one) if not isinstance(side, bool))
    CONDITION_NODES.check(nodes, "the quantum condition is too involved")
    return QuantumCondition(qubit, if_zero, if_one, nodes)


def _merged(
    function: Callable[[bool, bool], bool], left: Decision, right: Decision, budget: Budget
) -> Decision:
    """A symmetric function of two conditions."""
    budget.spend(1)
    if isinstance(left, bool) or (not isinstance(right, bool) and right.qubit < left.qubit):
        left, right = right, left
    if isinstance(right, bool):
        at_false, at_true = function(False, right), function(True, right)
        if at_false == at_true or isinstance(left, bool):
            return at_true if left else at_false
        if at_true:
            return left
    assert not isinstance(left, bool)
    zero = one = right
    if not isinstance(right, bool) and right.qubit == left.qubit:
        zero, one = right.if_zero, right.if_one
    if_zero = _merged(function, left.if_zero, zero, budget)
    return _node(left.qubit, if_zero, _merged(function, left.if_one, one, budget))
