"""How a comparison reports an input that tells two items apart."""

from typing import Any

from registry.verification.equivalence.channels import Channel
from registry.verification.messages import clipped
from registry.verification.verdicts import Check, failed


def told_apart(
    method: str, left: Channel, right: Channel, given: str, actual: str, expected: str, **data: Any
) -> Check:
    """The right item is the one expected."""
    first, second = left.name, right.name
    if first == second:
        first, second = "the first", "the second"
    detail = (
        f"on {clipped(given)}, {first} gives {clipped(actual)} "
        f"but {second} gives {clipped(expected)}"
    )
    witness = {"input": given, "expected": expected, "actual": actual}
    return failed(method, detail, counterexample=witness, **data)
