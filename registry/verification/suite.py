"""The suite of checks that an item gets. SUITE lists them, cheapest first."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from registry.builder.ancillas import with_ancillas_set
from registry.errors import Refused
from registry.model.circuits import Circuit, Claim, ClaimKind, Equivalence
from registry.model.claims import adder_claim
from registry.model.claims.functions import read_function
from registry.model.claims.registers import labelled_registers
from registry.model.claims.tables import read_distribution, read_table
from registry.model.gates import Gate
from registry.model.linked import Linked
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

NamedCheck = tuple[str, Callable[[], Check]]
_ClaimCheck = Callable[[Linked, Claim], Check]

_LABELLED_ADDER = Claim("function", "[Sum, CarryOut] = InputA + InputB")


def check_names(linked: Linked, claims: Sequence[Claim] = ()) -> list[str]:
    """The names of the checks that `run_checks` will yield, in order."""
    return [name for name, _ in _tasks(linked, claims)]


def run_checks(linked: Linked, claims: Sequence[Claim] = ()) -> Iterator[Check]:
    """The result of each check in turn. `claims` are tried besides the item's own."""
    for name, perform in _tasks(linked, claims):
        yield run_guarded(name, perform)


def _tasks(linked: Linked, extra: Sequence[Claim]) -> list[NamedCheck]:
    circuit = _circuit_of(linked)
    claims = list(dict.fromkeys((*(circuit.claims if circuit else ()), *extra)))
    tasks = [task for propose in SUITE for task in propose(linked, claims)]
    if not isinstance(linked.item, Gate):
        tasks.insert(0, ("gates", partial(check_gates_used, linked, alone=not tasks)))
    seen: Counter[str] = Counter()
    for index, (name, perform) in enumerate(tasks):
        seen[name] += 1
        tasks[index] = (name if seen[name] == 1 else f"{name} {seen[name]}", perform)
    return tasks


def _circuit_of(linked: Linked) -> Circuit | None:
    item = linked.item.circuit if isinstance(linked.item, Equivalence) else linked.item
    return item if isinstance(item, Circuit) else None


def _gate_checks(linked: Linked, _: list[Claim]) -> Iterator[NamedCheck]:
    for name in gate_check_names(linked):
        yield name, partial(gate_check, linked, name)


def _label_checks(linked: Linked, _: list[Claim]) -> Iterator[NamedCheck]:
    circuit = _circuit_of(linked)
    if circuit is None or circuit.claims or not circuit.outputs:
        return
    before, after = labelled_registers(circuit.inputs), labelled_registers(circuit.outputs)
    if {"InputA", "InputB"} <= before.keys() and {"Sum", "CarryOut"} <= after.keys():
        yield "adder", partial(_check_function_claim, linked, _LABELLED_ADDER)


def _claim_checks(
    kind: ClaimKind, check: _ClaimCheck, linked: Linked, claims: list[Claim]
) -> Iterator[NamedCheck]:
    for claim in claims:
        if claim.kind == kind:
            is_adder = claim == adder_claim(linked.item.size // 3)
            yield "adder" if is_adder else kind, partial(_unless_empty, check, linked, claim)


def _equivalence_checks(linked: Linked, _: list[Claim]) -> Iterator[NamedCheck]:
    if isinstance(linked.item, Equivalence):
        yield "equivalence", partial(check_claim, linked, linked.target(linked.item.gate))


def _outcome_checks(linked: Linked, _: list[Claim]) -> Iterator[NamedCheck]:
    circuit = _circuit_of(linked)
    if isinstance(linked.item, Program) or (circuit and circuit.bit_registers):
        yield "run", partial(_check_run, linked)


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
