"""The report of a witness: an input that tells two items apart."""

from registry.verification.equivalence.channels import Channel
from registry.verification.messages import clipped
from registry.verification.verdicts import Check, failed


def counterexample(
    method: str, left: Channel, right: Channel, given: str, actual: str, expected: str
) -> Check:
    """A failed comparison: on `given`, the left gives `actual` and the right `expected`."""
    first, second = left.name, right.name
    if first == second:
        first, second = "the first", "the second"
    detail = (
        f"on {clipped(given)}, {first} gives {clipped(actual)} "
        f"but {second} gives {clipped(expected)}"
    )
    witness = {"input": given, "expected": expected, "actual": actual}
    return failed(method, detail, counterexample=witness)
