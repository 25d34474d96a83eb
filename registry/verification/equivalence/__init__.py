"""Equivalence of two items up to global phase. METHODS lists the ways of deciding it."""

from collections.abc import Callable
from dataclasses import replace

from registry.errors import OverLimit, Refused
from registry.model.circuits import Equivalence
from registry.model.gates import Gate
from registry.model.linked import Linked
from registry.model.programs import Program
from registry.model.schedule import Apply, QubitBarrier
from registry.simulation.reversible import is_reversible
from registry.verification.arguments import (
    ArgumentValues,
    arguments_prefix,
    parameters_of,
    schedule_of,
    trial_arguments,
)
from registry.verification.checks.runs import compare_runs
from registry.verification.equivalence import dense
from registry.verification.equivalence.cancellation import by_cancellation, same_gate
from registry.verification.equivalence.channels import Channel, DynamicCircuit, channel_of
from registry.verification.equivalence.clifford import by_tableaus
from registry.verification.equivalence.qcec import by_qcec
from registry.verification.equivalence.reversible import by_bits
from registry.verification.equivalence.sparse import by_sparse_states
from registry.verification.messages import counted, listed
from registry.verification.rounding import NotUnitary
from registry.verification.verdicts import Check, failed, passed, run_guarded, unverified

_TRIALS = 16
_NARROW = 8


def _by_early_cancellation(left: Channel, right: Channel) -> Check | None:
    """A quick proof for near copies. A difference is left to methods with better witnesses."""
    check = None if dense.is_small(left, right) else by_cancellation(left, right)
    return check if check and check.verdict == "passed" else None


def _by_plain_bits(left: Channel, right: Channel) -> Check | None:
    plain = is_reversible(left.schedule) and is_reversible(right.schedule)
    return by_bits(left, right) if plain or not dense.is_small(left, right) else None


# Tried in order until one decides. Each gives None where it does not apply.
METHODS: tuple[Callable[[Channel, Channel], Check | None], ...] = (
    _by_early_cancellation,
    _by_plain_bits,
    dense.by_matrix,
    by_tableaus,
    dense.by_random_states,
    by_cancellation,
    by_sparse_states,
    by_qcec,
    dense.by_columns,
)


def compare(left: Linked, right: Linked) -> Check:
    """Passes if the items are equivalent. In a counterexample, `right` gives what is expected."""
    return run_guarded("equivalence", lambda: _compare(left, right, searching=False))


def matches(left: Linked, right: Linked) -> Check:
    """As `compare`, for a search: final measurements are left aside, and sampled states suffice."""
    return run_guarded("equivalence", lambda: _compare(left, right, searching=True))


def _compare(left: Linked, right: Linked, searching: bool) -> Check:
    programs = [side for side in (left, right) if isinstance(side.item, Program)]
    if len(programs) == 2:
        return compare_runs(schedule_of(left), schedule_of(right))
    if programs:
        raise Refused(f"{programs[0].id} is a program, so it compares only with other programs")
    # Parameters pair up by position. Those that only one side has take their defaults.
    shared = min(parameters_of(left.item), parameters_of(right.item), key=len)
    unpaired = [p for side in (left, right) for p in parameters_of(side.item)[len(shared) :]]
    if searching and any(parameter.default is None for parameter in unpaired):
        return failed("parameters", "one of them needs an argument that the other does not take")
    trials = trial_arguments(shared, _TRIALS if left.item.size <= _NARROW else _TRIALS // 4)
    results: list[Check] = []
    undefined = None
    for arguments in trials:
        try:
            check = _compare_at(left, right, arguments, searching)
        except Refused as error:
            undefined = error
            continue
        if check.verdict != "passed":
            return replace(check, detail=arguments_prefix(shared, arguments) + check.detail)
        results.append(check)
    if undefined and not results:
        raise undefined
    defaulted = [side.id for side in (left, right) if len(parameters_of(side.item)) > len(shared)]
    note = "".join(f"; {name} is taken at its default arguments" for name in defaulted)
    if not shared:
        return replace(results[0], detail=results[0].detail + note)
    detail = f"equal at {counted(len(results), 'sampled argument')}; not proved for all{note}"
    return passed(f"{results[0].method}, sampled arguments", detail)


def _compare_at(left: Linked, right: Linked, arguments: ArgumentValues, searching: bool) -> Check:
    channels: list[Channel] = []
    faults: list[str] = []
    for side in (left, right):
        try:
            channels.append(channel_of(side, arguments))
        except NotUnitary as error:
            faults.append(f"in {side.id}, {error.detail}")
        except DynamicCircuit as error:
            if _same_instructions(left, right, arguments):
                return passed("cancellation", "they have the same operations in the same order")
            scope = "only circuits that measure last, if at all, can be compared"
            return unverified("none", f"{error.detail}; {scope}")
    if faults:
        # A unitary differs from what is not one, but two that are not may still be equal.
        verdict = failed if channels else unverified
        return verdict("matrix", "; ".join(faults))
    first, second = channels
    if first.size != second.size:
        sizes = f"{counted(first.size, 'qubit')}, but {second.name} acts on {second.size}"
        return failed("size", f"{first.name} acts on {sizes}")
    unread = {n for n, wire in enumerate(first.inputs) if wire is second.inputs[n] is None}
    check = _decide(first.with_inputs(unread), second.with_inputs(unread), searching)
    if searching or check.verdict == "failed":
        return check
    if first.measures and isinstance(left.item, Equivalence) and isinstance(right.item, Gate):
        return failed("measurements", f"{first.name} measures, so it cannot stand for a gate")
    if first.readout == second.readout:
        note = "" if first.measures == second.measures else "; only one of them ends by measuring"
        return replace(check, detail=check.detail + note)
    read = [listed(["none" if q is None else q + 1 for q in c.readout], 12) for c in channels]
    agreement = "the gates agree, but " if check.verdict == "passed" else ""
    detail = f"{first.name} reports qubits {read[0]} and {second.name} reports {read[1]}"
    return failed("measurements", agreement + detail)


def _decide(left: Channel, right: Channel, searching: bool) -> Check:
    undecided: list[Check] = []
    for method in METHODS:
        try:
            check = method(left, right)
        except OverLimit as error:
            check = unverified("none", error.detail)
        if check is None:
            continue
        if check.verdict != "unverified":
            return check
        if searching and check.method == dense.RANDOM_STATES:
            return by_cancellation(left, right) or replace(check, verdict="passed")
        undecided.append(check)
    if not undecided:
        excess = f"no method fits {max(left.width, right.width):,} qubits with these gates"
        return unverified("none", dense.DENSE_WORK.exceeded(excess))
    return replace(undecided[0], detail="; ".join(check.detail for check in undecided))


def _same_instructions(left: Linked, right: Linked, arguments: ArgumentValues) -> bool:
    schedules = [schedule_of(side, arguments) for side in (left, right)]
    first, second = (
        [s for s in each.instructions if not isinstance(s, QubitBarrier)] for each in schedules
    )
    shapes = {replace(schedule, instructions=()) for schedule in schedules}
    maps = {side.item.maps if isinstance(side.item, Equivalence) else () for side in (left, right)}
    if len(shapes) > 1 or len(maps) > 1 or len(first) != len(second):
        return False
    return all(
        same_gate(a, b) if isinstance(a, Apply) and isinstance(b, Apply) else a == b
        for a, b in zip(first, second, strict=True)
    )
