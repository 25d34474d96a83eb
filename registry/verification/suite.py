"""The suite of checks that an item gets. SUITE lists them, cheapest first."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from registry.builder.ancillas import with_ancillas_set
from registry.errors import Refused
from registry.gates.builtin import CORE
from registry.model.circuits import Circuit, Claim, ClaimKind, Equivalence, OutsideClaim
from registry.model.claims import adder_claim
from registry.model.claims.functions import read_function
from registry.model.claims.registers import labelled_registers
from registry.model.claims.stated import StatedClaim, stated_claims
from registry.model.claims.tables import read_distribution, read_table
from registry.model.gates import Gate
from registry.model.linked import Linked
from registry.model.names import BUILTIN_AGENCY
from registry.model.programs import Program
from registry.verification.arguments import parameters_of, schedule_of
from registry.verification.checks.empty_claims import why_empty
from registry.verification.checks.functions import check_function, check_table
from registry.verification.checks.gates import gate_check, gate_check_names
from registry.verification.checks.gates_used import check_gates_used
from registry.verification.checks.layouts import logical_schedule
from registry.verification.checks.parameters import at_all_arguments
from registry.verification.checks.runs import check_distribution, check_run
from registry.verification.equivalence import check_claim
from registry.verification.verdicts import Check, run_guarded, tested, unverified


class NamedCheck(NamedTuple):
    """A check that is still to be made, and the claim that it decides, if it decides one."""

    name: str
    perform: Callable[[], Check]
    claim: StatedClaim | None = None


_ClaimCheck = Callable[[Linked, Claim], Check]

_LABELLED_ADDER = Claim("function", "[Sum, CarryOut] = InputA + InputB")


def check_names(linked: Linked, claims: Sequence[Claim] = ()) -> list[str]:
    """The names of the checks that `run_checks` will yield, in order."""
    return [task.name for task in _tasks(linked, claims)]


def checked_claims(linked: Linked) -> dict[str, StatedClaim]:
    """What an item claims, by the name of its check. Its labels or its ID may imply a claim."""
    return {task.name: task.claim for task in _tasks(linked, ()) if task.claim}


def run_checks(linked: Linked, claims: Sequence[Claim] = ()) -> Iterator[Check]:
    """The result of each check in turn. `claims` are tried besides the item's own."""
    for task in _tasks(linked, claims):
        yield run_guarded(task.name, task.perform)


def _tasks(linked: Linked, extra: Sequence[Claim]) -> list[NamedCheck]:
    circuit = _circuit_of(linked)
    if circuit and circuit.about and circuit is linked.item:
        return [_outside_check(linked, circuit.about)]
    claims = list(dict.fromkeys((*(circuit.claims if circuit else ()), *extra)))
    tasks = [task for propose in SUITE for task in propose(linked, claims)]
    if not isinstance(linked.item, Gate):
        tasks.insert(0, NamedCheck("gates", partial(check_gates_used, linked, alone=not tasks)))
    seen: Counter[str] = Counter()
    for index, task in enumerate(tasks):
        seen[task.name] += 1
        if seen[task.name] > 1:
            tasks[index] = task._replace(name=f"{task.name} {seen[task.name]}")
    return tasks


def _outside_check(carrier: Linked, about: OutsideClaim) -> NamedCheck:
    """The check that the claim would get on the item that it is about."""
    subject, claim = carrier.target(about.reference), about.claim
    if reference := claim.reference:
        targets = {**subject.targets, reference: carrier.target(reference)}
        subject = Linked(subject.item, subject.urn, targets)
    task = next(
        task
        for propose in SUITE
        for task in propose(subject, [claim])
        if task.claim == StatedClaim.of(claim)
    )
    return task._replace(claim=stated_claims(carrier.item)[0])


def _circuit_of(linked: Linked) -> Circuit | None:
    item = linked.item.circuit if isinstance(linked.item, Equivalence) else linked.item
    return item if isinstance(item, Circuit) else None


def _gate_checks(linked: Linked, _: list[Claim]) -> Iterator[NamedCheck]:
    for name in gate_check_names(linked):
        claim = StatedClaim("standard", f"{BUILTIN_AGENCY}:{CORE}:{linked.id}")
        is_claim = name == "standard"
        yield NamedCheck(name, partial(gate_check, linked, name), claim if is_claim else None)


def _label_checks(linked: Linked, _: list[Claim]) -> Iterator[NamedCheck]:
    circuit = _circuit_of(linked)
    if circuit is None or circuit.claims or not circuit.outputs:
        return
    before, after = labelled_registers(circuit.inputs), labelled_registers(circuit.outputs)
    if {"InputA", "InputB"} <= before.keys() and {"Sum", "CarryOut"} <= after.keys():
        perform = partial(_check_function_claim, linked, _LABELLED_ADDER)
        yield NamedCheck("adder", perform, StatedClaim.of(_LABELLED_ADDER))


def _claim_checks(
    kind: ClaimKind, check: _ClaimCheck, linked: Linked, claims: list[Claim]
) -> Iterator[NamedCheck]:
    for claim in claims:
        if claim.kind == kind:
            is_adder = claim == adder_claim(linked.item.size // 3)
            perform = partial(_unless_empty, check, linked, claim)
            yield NamedCheck("adder" if is_adder else kind, perform, StatedClaim.of(claim))


def _equivalence_checks(linked: Linked, _: list[Claim]) -> Iterator[NamedCheck]:
    if isinstance(linked.item, Equivalence):
        perform = partial(check_claim, linked, linked.target(linked.item.gate))
        yield NamedCheck("equivalence", perform, stated_claims(linked.item)[0])


def _outcome_checks(linked: Linked, _: list[Claim]) -> Iterator[NamedCheck]:
    circuit = _circuit_of(linked)
    if isinstance(linked.item, Program) or (circuit and circuit.bit_registers):
        yield NamedCheck("run", partial(_check_run, linked))


def _refuse_program(linked: Linked) -> None:
    if isinstance(linked.item, Program):
        raise Refused("a program has no inputs; claim the distribution of its outcomes instead")


def _unless_empty(check: _ClaimCheck, linked: Linked, claim: Claim) -> Check:
    reason = why_empty(claim, linked.item)
    return unverified("none", reason) if reason else check(linked, claim)


def _check_run(linked: Linked) -> Check:
    check = check_run(schedule_of(with_ancillas_set(linked)))
    if not parameters_of(linked.item):
        return check
    return tested(replace(check, detail=f"at its default arguments: {check.detail}"))


def _check_function_claim(linked: Linked, claim: Claim) -> Check:
    _refuse_program(linked)
    at_one = partial(check_function, read_function(claim.text, linked.item))
    check = at_all_arguments(linked, partial(logical_schedule, linked), at_one)
    if claim is _LABELLED_ADDER:
        return replace(check, detail=f"labelled as an adder: {check.detail}")
    return check


def _check_table_claim(linked: Linked, claim: Claim) -> Check:
    _refuse_program(linked)
    at_one = partial(check_table, read_table(claim.text, linked.item))
    return at_all_arguments(linked, partial(logical_schedule, linked), at_one)


def _check_distribution_claim(linked: Linked, claim: Claim) -> Check:
    at_one = partial(check_distribution, read_distribution(claim.text, linked.item))
    return at_all_arguments(linked, partial(schedule_of, with_ancillas_set(linked)), at_one)


def _check_equivalence_claim(linked: Linked, claim: Claim) -> Check:
    if claim.reference not in linked.targets:
        raise Refused(f"{claim.text} has not been resolved")
    assert claim.reference is not None
    other = linked.target(claim.reference)
    if other.urn == linked.urn and other.item == linked.item:
        return unverified("none", f"{claim.text} is the item itself, so nothing is claimed")
    return check_claim(linked, other)


# Each proposes the checks that it has for an item and its claims. The gates used come before all.
SUITE: tuple[Callable[[Linked, list[Claim]], Iterator[NamedCheck]], ...] = (
    _gate_checks,
    partial(_claim_checks, "table", _check_table_claim),
    _label_checks,
    partial(_claim_checks, "function", _check_function_claim),
    _outcome_checks,
    partial(_claim_checks, "distribution", _check_distribution_claim),
    _equivalence_checks,
    partial(_claim_checks, "equivalence", _check_equivalence_claim),
)
