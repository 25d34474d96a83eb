"""The circuit that carries a claim about another item, since a release can hold only items.

Nothing in it bears on the claim, which is checked on the item that it is pinned to.
"""

from registry.model.circuits import Circuit, Claim, Operation, OutsideClaim, Step, on
from registry.model.identity import Identification, builtin_gate

_NAME = "A claim about another item"
# With no argument it cannot be run. So release 0.1.0, which sees a circuit, leaves it unverified.
_STEPS = (Step((Operation(builtin_gate("SHIFT"), on([1])),)),)


def carrier(about: OutsideClaim, identification: Identification) -> Circuit:
    return Circuit(1, _STEPS, identification, _NAME, about=about)


def pinning_claims(about: OutsideClaim) -> tuple[Claim, ...]:
    """What is stored beside the claim, so that release 0.1.0 finds the same references."""
    texts = [about.subject, about.claim.text] if about.claim.reference else [about.subject]
    return tuple(Claim("equivalence", text) for text in texts)
