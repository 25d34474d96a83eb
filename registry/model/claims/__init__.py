"""The language of claims. One text serves `<x:Claim>` and `verify --claim`."""

import re
from collections.abc import Mapping

from registry.errors import Refused, RegistryError
from registry.model.circuits import Claim, ClaimKind
from registry.model.claims.functions import read_function
from registry.model.claims.syntax import check_length, statements, without_comments
from registry.model.claims.tables import read_distribution, read_table, split_table
from registry.model.identity import Reference
from registry.model.libraries import Item
from registry.model.names import Urn, is_name

__all__ = ["adder_claim", "claim_problems", "distribution_claim", "parse_claim"]


def claim_problems(claim: Claim, item: Item) -> list[str]:
    """What is wrong with how a claim is written. Whether it is true is for verification."""
    try:
        if not claim.text.strip():
            return ["the claim is empty"]
        check_length(claim.text)
        if claim.kind == "function":
            read_function(claim.text, item)
        elif claim.kind == "table":
            read_table(claim.text, item)
        elif claim.kind == "distribution":
            read_distribution(claim.text, item)
        else:
            Reference.parse("item", claim.text)
    except RegistryError as error:
        return [f"{claim.kind} claim: {error.detail}"]
    return []


def parse_claim(text: str) -> Claim:
    """A claim of the kind that its text shows. `claim_problems` says whether it fits an item."""
    text = text.strip()
    if not text:
        raise Refused("the claim is empty")
    check_length(text)
    kind = _kind_of(text)
    if kind == "function":
        statements(text)
    elif kind == "table":
        split_table(text)
    elif kind == "distribution":
        read_distribution(text)
    else:
        Reference.parse("item", text)
    return Claim(kind, text)


def _kind_of(text: str) -> ClaimKind:
    if is_name(text) or Urn.parse_if_valid(text):
        return "equivalence"
    text = without_comments(text)
    if "->" in text or "→" in text:
        return "table"
    return "distribution" if re.match(r"\s*(within\b|[01]+\s*:)", text) else "function"


def adder_claim(width: int) -> Claim:
    """GenAdder's layout: a bit of a, a bit of b and an ancilla, the last of which is the carry."""
    a, b = (f"[{n}..{3 * width - 3 + n} by 3]" if width > 1 else f"[{n}]" for n in (1, 2))
    return Claim("function", f"input a = {a}, b = {b}; output sum = [b, {3 * width}]; sum = a + b")


def distribution_claim(outcomes: Mapping[str, float]) -> Claim:
    rows = (f"{bits}: {share:.12g}" for bits, share in sorted(outcomes.items()) if share)
    return Claim("distribution", ", ".join(rows))
