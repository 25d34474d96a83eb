"""The reader of `ClaimAbout`, which makes a circuit a claim about another item."""

from dataclasses import replace
from typing import cast, get_args

from registry.formats.qisxml import emitter
from registry.formats.qisxml.context import ReadContext
from registry.formats.qisxml.xml_parser import Element
from registry.model.circuits import Circuit, Claim, ClaimKind, OutsideClaim
from registry.model.claims.outside import carrier
from registry.model.names import Urn


def as_outside_claim(context: ReadContext, element: Element, circuit: Circuit) -> Circuit:
    """The claim, if the circuit is exactly its carrier. Any other stays an ordinary circuit."""
    subject, kind, text = (element.get(name, "") for name in ("item", "kind", "text"))
    texts = [subject, text] if kind == "equivalence" else [subject]
    urns = map(Urn.parse_if_valid, texts)
    if kind in get_args(ClaimKind) and all(urn and urn.item and urn.is_exact for urn in urns):
        about = OutsideClaim(subject, Claim(cast(ClaimKind, kind), text))
        found = carrier(about, circuit.identification)
        if emitter.item(found) == emitter.item(circuit):
            return replace(found, line=circuit.line)
    message = "<ClaimAbout> is kept, to no effect: its circuit is not as `qisreg claim` writes it"
    context.warn(element, message)
    return circuit
