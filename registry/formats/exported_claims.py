"""The claims of an export, each restated for the circuit that reading the export gives."""

import re
from functools import cache

from registry import formats
from registry.errors import Refused, RegistryError
from registry.formats.claim_comments import ClaimText
from registry.formats.claimed_circuits import claim_of, main_item
from registry.formats.source import Source
from registry.gates.builtin import CORE
from registry.model.circuits import Circuit, Claim
from registry.model.claims import claim_problems
from registry.model.claims.restatement import restated
from registry.model.expansion import expand
from registry.model.libraries import Document
from registry.model.linked import Linked
from registry.model.names import BUILTIN_AGENCY, Urn
from registry.model.schedule import QubitBarrier, SetQubit

_STEM = "export"


def exported_claims(
    linked: Linked, text: str, entry: formats.Format
) -> tuple[list[str], list[str]]:
    """The texts of the claims that hold their meaning, and a sentence for each of the others."""
    old = linked.runnable.item
    if not (isinstance(old, Circuit) and old.claims):
        return [], []
    try:
        document = formats.read(Source(_STEM, text.encode()), entry.name)
        new = main_item(document, _STEM)
        if not isinstance(new, Circuit) or _STEM not in (new.identification.id or ""):
            raise Refused("no circuit")
    except RegistryError:
        reason = "the export does not read back as one circuit"
        return [], [_lost(entry, claim, reason) for claim in old.claims]
    kept, lost = [], []
    is_reset_lost = cache(lambda: entry.starts_at_zero and _resets_an_input(linked))
    for claim in old.claims:
        try:
            if claim.kind != "distribution" and is_reset_lost():
                raise Refused("qubits start at 0 there, so the reset of an input is left out")
            line = restated(claim, old, new)
            if claim.reference is not None:
                line = _pinned(line, linked.target(claim.reference), document)
            again = claim_of(ClaimText(line))
            if again.kind != claim.kind or claim_problems(again, new):
                raise Refused("it would read as something else")
            kept.append(line)
        except RegistryError as error:
            lost.append(_lost(entry, claim, error.detail))
    return kept, lost


def _resets_an_input(linked: Linked) -> bool:
    circuit = linked.runnable.item
    # With parameters it may have no schedule, and an export that keeps them has no reset.
    if not isinstance(circuit, Circuit) or circuit.parameters:
        return False
    untouched = set(range(circuit.size)) - {ancilla.qubit - 1 for ancilla in circuit.ancillas}
    for step in expand(linked).instructions:
        if isinstance(step, SetQubit) and step.qubit in untouched:
            return True
        if not (isinstance(step, QubitBarrier) or step.conditions):
            untouched.difference_update(step.qubits)
    return False


def _pinned(text: str, target: Linked, export: Document) -> str:
    """The target's exact URN; or a core gate's bare ID, if nothing in the export has that too."""
    if target.is_unpublished:
        raise Refused("the item that it names is not published")
    urn = Urn.parse(target.urn)
    own = {item.identification.id for library in export.libraries for item in library.items}
    is_core = (urn.agency, urn.library) == (BUILTIN_AGENCY, CORE)
    return text if is_core and text == urn.item and text not in own else target.urn


def _lost(entry: formats.Format, claim: Claim, reason: str) -> str:
    # This goes into a comment, where QQCS looks for switches.
    words = re.sub(r"[$\s]+", " ", claim.text).strip()
    start = words if len(words) <= 60 else f"{words[:57]}..."
    cause = reason.partition("\n")[0]
    return f"{entry.title} cannot keep the {claim.kind} claim `{start}`: {cause}"
