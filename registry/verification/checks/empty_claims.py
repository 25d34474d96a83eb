"""Claims that are well written but say nothing: no circuit could fail them, or none could pass.

They are refused when new. Those that are stored already stay valid, and are never passed.
"""

from registry.errors import Problem, RegistryError
from registry.model.circuits import Circuit, Claim, Equivalence
from registry.model.claims.functions import read_function
from registry.model.claims.tables import read_distribution, read_table
from registry.model.libraries import Document, Item
from registry.verification.proofs.boolean import SAMPLED
from registry.verification.proofs.specifications import FunctionSpecification

# What a list of probabilities may be off by in all, and with a margin of its own, leave out.
_MAX_EXCESS, _MAX_TAIL = 0.05, 0.1


def why_empty(claim: Claim, item: Item) -> str | None:
    """Why a well-written claim says nothing, if it does not."""
    if claim.kind == "function" and "assume" in claim.text:
        search = FunctionSpecification(read_function(claim.text, item)).admitted
        if search.witness is None and search.method != SAMPLED:
            return "no input meets the assumptions, so nothing is claimed"
    elif claim.kind == "table":
        table = read_table(claim.text, item)
        if not any(table.whole_row(given)[1].strip("-") for given in table.rows):
            return "every output is - or garbage, so nothing is claimed"
    elif claim.kind == "distribution":
        claimed = read_distribution(claim.text, item)
        total, count = sum(claimed.outcomes.values()), len(claimed.outcomes)
        outcomes = 2 ** min(len(next(iter(claimed.outcomes))), 1000)
        excess = min(claimed.margin * count, _MAX_EXCESS)
        if not 1 - min(claimed.margin * outcomes, _MAX_TAIL) <= total <= 1 + excess:
            return f"the probabilities add up to {total:.6g}, not 1, so they are no distribution"
    return None


def empty_claims(document: Document) -> list[Problem]:
    """A problem for each empty claim in a document. Validation reports the badly written ones."""
    problems = []
    for item in (item for library in document.libraries for item in library.items):
        circuit = item.circuit if isinstance(item, Equivalence) else item
        for claim in circuit.claims if isinstance(circuit, Circuit) else ():
            try:
                reason = why_empty(claim, circuit)
            except RegistryError:
                continue
            if reason:
                place = f"{item.kind} {item.identification.id}"
                message = f"{place}: {claim.kind} claim: {reason}"
                problems.append(Problem(message, claim.line, file=claim.file))
    return problems
