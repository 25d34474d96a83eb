"""The check of the gates that an item uses: if one of them fails, so does the item."""

from weakref import WeakKeyDictionary

from registry.model.circuits import Equivalence
from registry.model.gates import Gate
from registry.model.linked import Linked
from registry.model.schedule import Apply
from registry.model.uses import uses_of
from registry.verification.arguments import (
    arguments_prefix,
    parameters_of,
    schedule_of,
    usual_arguments,
)
from registry.verification.checks.gates import gate_check, gate_check_names, why_not_unitary
from registry.verification.messages import counted, listed
from registry.verification.verdicts import Check, failed, passed, tested, unverified

_METHOD = "gate checks"
_MAX_GATES_NAMED = 64

_faults: WeakKeyDictionary[Linked, Check | None] = WeakKeyDictionary()


def _fault_of(linked: Linked) -> Check | None:
    """A gate's first failed check, or else its first unverified one."""
    if linked not in _faults:
        results = [gate_check(linked, name) for name in gate_check_names(linked)]
        faults = [check for check in results if check.verdict != "passed"]
        _faults[linked] = min(faults, key=lambda check: check.verdict != "failed", default=None)
    return _faults[linked]


def _gates_in(linked: Linked) -> list[Linked]:
    """The gates used at any depth. What a claim merely compares the item with is not used."""
    reached = {linked: None}
    pending = [linked]
    while pending:
        user = pending.pop()
        references = list(user.targets)
        if isinstance(user.item, Equivalence) and user is not linked:
            references = list(uses_of(user.item.circuit))
        for reference in references:
            if reference.kind != "item" and (target := user.targets[reference]) not in reached:
                reached[target] = None
                pending.append(target)
    return [found for found in reached if isinstance(found.item, Gate)]


def _faulty(gates: list[Linked], verdict: str) -> dict[Linked, Check]:
    return {g: fault for g in gates if (fault := _fault_of(g)) and fault.verdict == verdict}


def failed_gates(linked: Linked) -> list[str]:
    """A warning for each failed gate that an item is, or uses at any depth."""
    return [
        f"gate {gate.id} fails its {check.name} check: {check.detail}"
        for gate, check in _faulty(_gates_in(linked), "failed").items()
    ]


def check_gates_used(linked: Linked, alone: bool) -> Check:
    """The verdict on an item's gates. `alone` says that no other check applies to the item."""
    gates = _gates_in(linked)
    if wrong := _faulty(gates, "failed"):
        urns = [gate.urn or gate.id for gate in wrong][:_MAX_GATES_NAMED]
        return failed(_METHOD, listed(failed_gates(linked), 4, "; "), gates=urns)
    for gate, check in _faulty(gates, "unverified").items():
        return unverified(_METHOD, f"gate {gate.id} is unverified: {check.detail}")
    if any(parameters_of(gate.item) for gate in gates) and (fault := _bad_argument(linked)):
        return fault
    detail = f"{counted(len(gates), 'distinct gate')} used, none faulty"
    note = "; nothing is claimed about what it does" if alone else ""
    check = passed(_METHOD, detail + note)
    # Arguments that are passed on are seen at one value only.
    is_open = parameters_of(linked.item) and any(parameters_of(gate.item) for gate in gates)
    return tested(check) if is_open else check


def _bad_argument(linked: Linked) -> Check | None:
    """A failure for a gate that is unitary where it was tried, but not at an argument it gets."""
    steps = schedule_of(linked, usual_arguments(linked.item)).instructions
    for bound in dict.fromkeys(step.gate for step in steps if isinstance(step, Apply)):
        if bound.source and bound.arguments and (reason := why_not_unitary(bound.matrix)):
            where = arguments_prefix(parameters_of(bound.source.item), bound.arguments)
            detail = f"gate {bound.name} {where}not unitary: {reason}"
            return failed(_METHOD, detail, gates=[bound.source.urn or bound.name])
    return None
