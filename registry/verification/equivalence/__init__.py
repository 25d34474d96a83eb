"""Whether two items do the same thing, up to global phase.

`deferral` makes each a unitary circuit, `alignment` makes a pair of them, and `methods` decides.
Items that declare garbage are paired and compared by `garbage`.
"""

import math
from dataclasses import replace

from registry.errors import Refused
from registry.model.circuits import Equivalence
from registry.model.gates import Gate, Parameter
from registry.model.linked import Linked
from registry.model.programs import Program
from registry.model.values import value_of
from registry.verification.arguments import (
    ArgumentValues,
    arguments_prefix,
    parameters_of,
    schedule_of,
    trial_arguments,
)
from registry.verification.checks.runs import compare_runs
from registry.verification.equivalence.alignment import Alignment, ReportsDiffer
from registry.verification.equivalence.deferral import DeferredCircuit
from registry.verification.equivalence.garbage import compare_functions
from registry.verification.equivalence.methods import decide
from registry.verification.messages import counted
from registry.verification.rounding import NotUnitary
from registry.verification.verdicts import Check, failed, passed, run_guarded, tested, unverified

_TRIALS = 16
_NARROW = 8


def compare(left: Linked, right: Linked) -> Check:
    """Passes if the items are equivalent. In a counterexample, `right` gives what is expected."""
    return run_guarded("equivalence", lambda: _compare(left, right, searching=False))


def check_claim(claimant: Linked, other: Linked) -> Check:
    """As `compare`, for a claim, which also covers arguments that only the claimant takes."""
    return run_guarded("equivalence", lambda: _compare(claimant, other, False, is_claim=True))


def matches(left: Linked, right: Linked) -> Check:
    """As `compare`, for a search: final measurements are left aside, and the widths must agree."""
    return run_guarded("equivalence", lambda: _compare(left, right, searching=True))


def _compare(left: Linked, right: Linked, searching: bool, is_claim: bool = False) -> Check:
    programs = [side for side in (left, right) if isinstance(side.item, Program)]
    if len(programs) == 2:
        return compare_runs(schedule_of(left), schedule_of(right))
    if programs:
        raise Refused(f"{programs[0].id} is a program, so it compares only with other programs")
    shared, places = _shared_parameters(left, right)
    if is_claim:
        extra = [(n, p) for n, p in enumerate(parameters_of(left.item)) if n not in places[0]]
        shared += [parameter for _, parameter in extra]
        places[0] = places[0] + [index for index, _ in extra]
    unpaired = [
        (side, parameter)
        for side, own in zip((left, right), places, strict=True)
        for index, parameter in enumerate(parameters_of(side.item))
        if index not in own
    ]
    if searching and any(parameter.default is None for _, parameter in unpaired):
        return failed("parameters", "one of them needs an argument that the other does not take")
    results: list[Check] = []
    undefined = None
    for values in trial_arguments(shared, _TRIALS if left.item.size <= _NARROW else _TRIALS // 4):
        try:
            first, second = (
                _arguments(side, dict(zip(own, values, strict=False)))
                for side, own in zip((left, right), places, strict=True)
            )
            check = _compare_at(left, first, right, second, searching)
        except Refused as error:
            undefined = error
            continue
        if check.verdict == "failed" or not (check.verdict == "passed" or check.is_tested):
            return replace(check, detail=arguments_prefix(shared, values) + check.detail)
        results.append(check)
    if undefined and not results:
        raise undefined
    defaulted = dict.fromkeys(side.id for side, _ in unpaired)
    note = "".join(f"; {name} is taken at its default arguments" for name in defaulted)
    weakest = max(results, key=lambda check: check.data.get("bound", math.inf))
    if not shared or weakest.verdict != "passed":
        check = replace(weakest, detail=weakest.detail + note)
        # An item with parameters of its own is equivalent at those arguments only.
        return tested(check) if any(side is left for side, _ in unpaired) else check
    detail = f"equal at {counted(len(results), 'sampled argument')}; not proved for all{note}"
    return tested(passed(f"{weakest.method}, sampled arguments", detail, **weakest.data))


def _shared_parameters(left: Linked, right: Linked) -> tuple[list[Parameter], list[list[int]]]:
    """The parameters that both take, and where each side has them.

    They pair up by name if the names of one are among those of the other, and else by position.
    """
    fewer = min(parameters_of(left.item), parameters_of(right.item), key=len)
    names = [[parameter.name for parameter in parameters_of(side.item)] for side in (left, right)]
    if all(parameter.name in own for parameter in fewer for own in names):
        return list(fewer), [[own.index(parameter.name) for parameter in fewer] for own in names]
    return list(fewer), [list(range(len(fewer)))] * 2


def _arguments(side: Linked, given: dict[int, complex]) -> ArgumentValues:
    """The arguments up to the last one given, with defaults between."""
    values = []
    for index, parameter in enumerate(parameters_of(side.item)[: max(given, default=-1) + 1]):
        if index in given:
            values.append(given[index])
        elif parameter.default is not None:
            values.append(value_of(parameter.default))
        else:
            raise Refused(f"{side.id} needs an argument for {parameter.name}")
    return tuple(values)


def _compare_at(
    left: Linked, first: ArgumentValues, right: Linked, second: ArgumentValues, searching: bool
) -> Check:
    circuits: list[DeferredCircuit] = []
    faults: list[str] = []
    for side, arguments in ((left, first), (right, second)):
        try:
            circuits.append(DeferredCircuit(side, arguments))
        except NotUnitary as error:
            faults.append(f"in {side.id}, {error.detail}")
    if faults:
        # A unitary differs from what is not one, but two that are not may still be equal.
        verdict = failed if circuits else unverified
        return verdict("matrix", "; ".join(faults))
    one, other = circuits
    if one.size != other.size and (searching or isinstance(left.item, Equivalence)):
        sizes = f"{counted(one.size, 'qubit')}, but {other.name} acts on {other.size}"
        return failed("size", f"{one.name} acts on {sizes}")
    stands_for_gate = isinstance(left.item, Equivalence) and isinstance(right.item, Gate)
    if stands_for_gate and not searching and not one.collapsed.isdisjoint(one.outputs):
        return failed("measurements", f"{one.name} measures, so it cannot stand for a gate")
    if one.garbage or other.garbage:
        if stands_for_gate:
            return failed("garbage", f"{one.name} declares garbage, so it cannot stand for a gate")
        return compare_functions(one, other)
    try:
        alignment = Alignment(one, other, measurements=not searching)
    except ReportsDiffer as error:
        return failed("measurements", error.detail)
    check = alignment.pairing.added_to(decide(alignment.pair))
    return replace(check, detail="; ".join([check.detail, *alignment.notes]))
