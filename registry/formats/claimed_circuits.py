"""A document's main circuit, which takes the claims of comments, manifests and options."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

from registry.errors import Problem, Refused, RegistryError
from registry.formats.claim_comments import ClaimText
from registry.formats.source import NOT_IN_XML
from registry.gates import builtin
from registry.model.circuits import Circuit, Claim, Equivalence
from registry.model.claims import parse_claim
from registry.model.identity import Reference
from registry.model.libraries import Document, Item
from registry.model.names import BUILTIN_AGENCY, Urn
from registry.model.uses import uses_of

_MOST_LISTED = 8
_KINDS = ("program", "circuit", "gate", "equivalence")


def main_item(document: Document, stem: str) -> Item:
    """The item that `Selection.main` will choose, found before any reference is resolved."""
    items = [item for library in document.libraries for item in library.items]
    kinds = {(item.identification.id, item.kind) for item in items}
    references = [
        reference
        for item in items
        for reference in (uses_of(item) if items[1:] else ())
        if reference.kind != "item"
        and reference.id not in (None, item.identification.id)
        and reference.agency != BUILTIN_AGENCY
        and any((reference.id, kind) in kinds for kind in _KINDS if reference.accepts(kind))
    ]
    # A bare ID finds the document's own item. One with more may find that, or another's.
    perhaps_used = {reference.id for reference in references}
    used = {r.id for r in references if r == Reference(r.kind, r.id)}
    try:
        main = _chosen_root(document, used, stem)
    except Refused:
        return _chosen_root(document, perhaps_used, stem)
    other = main
    with suppress(Refused):
        other = _chosen_root(document, perhaps_used, stem)
    if other is not main:
        either = f"{main.identification.id} or {other.identification.id}"
        raise Refused(f"that may be {either}, by where its references lead")
    return main


def _chosen_root(document: Document, used: Collection[str | None], stem: str) -> Item:
    unused = [
        (item, library.identification.id or stem)
        for library in document.libraries
        for item in library.items
        if item.identification.id not in used
    ]
    for kind in _KINDS:
        roots = [item for item, _ in unused if item.kind == kind]
        named = [i for i, library in unused if (i.kind, i.identification.id) == (kind, library)]
        if len(roots) == 1 or len(named) == 1:
            return (named or roots)[0]
        if roots:
            listed = ", ".join(str(item.identification.id) for item in roots[:_MOST_LISTED])
            raise Refused(f"it has several {kind}s, and none is named as its library is: {listed}")
    raise Refused("it has no circuit")


def naming_an_item(text: str) -> str:
    """A claim in which a REF with no item stands for the one that is named as its library is."""
    urn = Urn.parse_if_valid(text)
    return f"{text.strip()}:{urn.library}" if urn and urn.item is None else text


def claim_of(given: ClaimText) -> Claim:
    text = naming_an_item(given.text.replace("\r\n", "\n").replace("\r", "\n"))
    try:
        if control := NOT_IN_XML.search(text):
            raise Refused(f"the control character U+{ord(control[0]):04X} has no place in it")
        return replace(parse_claim(text), line=given.line, file=given.file)
    except RegistryError as error:
        raise Refused.of([Problem(f"claim: {error.detail}", given.line, file=given.file)]) from None


def with_claims(document: Document, texts: Sequence[ClaimText], name: str, stem: str) -> Document:
    """The document with these claims on its main circuit, or with a problem for each."""
    try:
        main = main_item(document, stem)
        circuit = main.circuit if isinstance(main, Equivalence) else main
        if not isinstance(circuit, Circuit):
            raise Refused(f"its main item, {main.identification.id or stem}, is a {main.kind}")
        if circuit.is_program_part:
            raise Refused("it is no circuit, and only the operators of its program are read")
        if circuit.about:
            raise Refused(f"it is itself a claim, about {circuit.about.subject}")
    except Refused as error:
        advice = "publish it without, and then use `qisreg claim REF TEXT` on the item meant"
        message = f"a claim belongs to the main circuit of {name}, but {error.detail}; {advice}"
        refusals = (Problem(message, given.line, file=given.file) for given in texts)
        return replace(document, problems=(*document.problems, *dict.fromkeys(refusals)))
    claims, problems = dict.fromkeys(circuit.claims), list(document.problems)
    known = len(claims)
    for given in texts:
        try:
            claims[_of_another(claim_of(given), circuit)] = None
        except Refused as error:
            problems += error.problems
    circuit = replace(circuit, claims=(*circuit.claims, *list(claims)[known:]))
    claimed = replace(main, circuit=circuit) if isinstance(main, Equivalence) else circuit
    libraries = (
        replace(library, items=tuple(claimed if item is main else item for item in library.items))
        for library in document.libraries
    )
    return replace(document, libraries=tuple(libraries), problems=tuple(problems))


def _of_another(claim: Claim, circuit: Circuit) -> Claim:
    """A bare ID would find the circuit itself first, as in SWAP.qasm with the claim SWAP."""
    if claim.kind != "equivalence" or claim.text != circuit.identification.id:
        return claim
    if claim.text in builtin.items():
        return replace(claim, text=builtin.items()[claim.text].urn)
    message = f"claim: {claim.text} is the item itself; name another by its REF"
    raise Refused.of([Problem(message, claim.line, file=claim.file)])
