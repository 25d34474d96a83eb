"""Makes a claim on a parameterised item cover its arguments."""

from collections.abc import Callable
from dataclasses import replace

from registry.errors import Refused
from registry.model.circuits import Circuit
from registry.model.gates import Gate
from registry.model.linked import Linked
from registry.model.schedule import Apply, BoundGate, Schedule
from registry.model.symbolic import Call, Expression, Variable, parse
from registry.verification.arguments import (
    ArgumentValues,
    arguments_prefix,
    parameters_of,
    trial_arguments,
)
from registry.verification.checks.functions import fate_of_superpositions
from registry.verification.messages import counted
from registry.verification.proofs.superpositions import KEPT, UNKNOWN
from registry.verification.verdicts import Check, tested

_TRIALS = 16
_NARROW = 8
_WORST_FIRST = ("spoilt", "phases", "unknown", "kept", None)


def at_all_arguments(
    linked: Linked, expand: Callable[[ArgumentValues], Schedule], check: Callable[[Schedule], Check]
) -> Check:
    """A failure at any argument; else a proof if arguments cannot matter, or else a test."""
    parameters = parameters_of(linked.item)
    if not parameters:
        return check(expand(()))
    results: list[tuple[str, Check]] = []
    undefined, only_phases = None, True
    for arguments in trial_arguments(parameters, _TRIALS if linked.item.size <= _NARROW else 4):
        try:
            schedule = expand(arguments)
        except Refused as error:
            undefined = error
            continue
        result, where = check(schedule), arguments_prefix(parameters, arguments)
        if not _uses_parameters(linked):
            return result
        if result.verdict == "failed":
            values = {p.name: a.real for p, a in zip(parameters, arguments, strict=True)}
            data = result.data | {"arguments": values}
            return replace(result, detail=where + result.detail, data=data)
        gates = {step.gate for step in schedule.instructions if isinstance(step, Apply)}
        only_phases &= all(map(_always_permutes, gates))
        results.append((where, result))
    if undefined and not results:
        raise undefined
    where, result = min(results, key=lambda entry: _rank(entry[1]))
    if result.verdict != "passed":
        return replace(result, detail=where + result.detail)
    if only_phases:
        detail, data = result.detail, result.data
        if data.get("superpositions") == "kept":
            (kept, _), (unknown, said) = map(fate_of_superpositions, (KEPT, UNKNOWN))
            detail, data = detail.removesuffix(kept) + unknown, data | said
        detail = f"at all arguments, which only set phases; {where}{detail}"
        return replace(result, detail=detail, data=data)
    tried = f"holds at {counted(len(results), 'sampled argument')}, not proved for all"
    method = f"{result.method}, sampled arguments"
    return tested(replace(result, method=method, detail=f"{tried}; {where}{result.detail}"))


def _rank(check: Check) -> tuple[bool, bool, int, float]:
    """A key that puts the weakest result first."""
    fate = _WORST_FIRST.index(check.data.get("superpositions"))
    return check.verdict == "passed", check.is_tested, fate, -check.data.get("bound", 0)


def _uses_parameters(linked: Linked) -> bool:
    item = linked.runnable.item
    if not isinstance(item, Circuit):
        return True
    texts = {text for operation in item.operations() for text in operation.arguments}
    names = tuple(parameter.name for parameter in item.parameters)
    return any(_has_variable(parse(text, names)) for text in texts)


def _has_variable(expression: Expression) -> bool:
    if isinstance(expression, Call):
        return any(map(_has_variable, expression.operands))
    return isinstance(expression, Variable)


def _always_permutes(gate: BoundGate) -> bool:
    """Whether a gate is defined by one cell in each column, so that no argument can mix states."""
    item = gate.source.item if gate.source else None
    return isinstance(item, Gate) and len({c.col for c in item.cells}) == len(item.cells)
