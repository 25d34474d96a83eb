"""All that an item states, in one form: its own claims, its gate, or its claim about another."""

from dataclasses import dataclass, replace

from registry.model.circuits import Circuit, Claim, Equivalence
from registry.model.identity import Reference
from registry.model.libraries import Item


@dataclass(frozen=True, slots=True)
class StatedClaim:
    """`other` is what an equivalence names. With no `subject`, it is about the item itself."""

    kind: str
    text: str
    other: Reference | None = None
    subject: Reference | None = None

    @classmethod
    def of(cls, claim: Claim) -> "StatedClaim":
        return cls(claim.kind, claim.text, claim.reference)


def stated_claims(item: Item) -> tuple[StatedClaim, ...]:
    if isinstance(item, Equivalence):
        own = map(StatedClaim.of, dict.fromkeys(item.circuit.claims))
        return (StatedClaim("equivalence", str(item.gate), item.gate), *own)
    if not isinstance(item, Circuit):
        return ()
    if item.about:
        return (replace(StatedClaim.of(item.about.claim), subject=item.about.reference),)
    return tuple(map(StatedClaim.of, dict.fromkeys(item.claims)))
