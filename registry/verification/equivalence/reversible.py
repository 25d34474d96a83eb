"""Compares circuits that take basis states to basis states, at any width."""

from functools import reduce
from operator import or_
from typing import Any

from registry.verification.equivalence.channels import Channel
from registry.verification.equivalence.witnesses import told_apart
from registry.verification.proofs.boolean import SAMPLED, Finding, Property, by_first_use, refute
from registry.verification.verdicts import Check


def by_bits(left: Channel, right: Channel) -> Check | None:
    """Decides for plain permutations. With phases, it can only show that the bits differ."""
    for phases in (False, True):
        first = left.reversible(phases)
        if first and (second := right.reversible(phases)):
            break
    else:
        return None

    def outputs_differ(inputs: list[Any], zero: Any, one: Any) -> tuple[Any, Any]:
        ends = [side.propagated(inputs, zero, one)[: side.size] for side in (first, second)]
        return one, next((a ^ b for a, b in zip(*ends, strict=True) if a != b), zero)

    finding = _refute(outputs_differ, first, second)
    if finding.witness is not None:
        actual, expected = (_ends(side, finding.witness)[: side.size] for side in (first, second))
        assert actual != expected
        given = left.spelled(finding.witness)
        return told_apart(finding.method, left, right, given, actual, expected)
    if phases:
        return None
    if finding.method != SAMPLED and max(left.width, right.width) > left.size:
        return _by_ancillas(first, second)
    return finding.without_witness(len(left.wires))


def _refute(claim: Property, left: Channel, right: Channel) -> Finding:
    count = len(left.wires)
    orders = [by_first_use(side.schedule, side.wires) for side in (left, right)]
    operations = len(left.gates) + len(right.gates) + left.width + right.width
    return refute(claim, [*orders, range(count)[::-1], range(count)], operations)


def _ends(channel: Channel, bits: str) -> str:
    return "".join(map(str, channel.propagated([int(bit) for bit in bits], 0, 1)))


def _by_ancillas(left: Channel, right: Channel) -> Check | None:
    """The outputs agree. But an ancilla that remembers the input spoils superpositions."""
    zeros = "0" * len(left.wires)
    resting = [_ends(side, zeros)[side.size :] for side in (left, right)]

    def remembers(inputs: list[Any], zero: Any, one: Any) -> tuple[Any, Any]:
        changes = (
            wire ^ one if bit == "1" else wire
            for side, rest in zip((left, right), resting, strict=True)
            for wire, bit in zip(side.propagated(inputs, zero, one)[side.size :], rest, strict=True)
        )
        return one, reduce(or_, changes, zero)

    finding = _refute(remembers, left, right)
    if finding.witness is None:
        return finding.without_witness(len(zeros), "; no ancilla depends on the input")
    ends = [_ends(side, finding.witness) for side in (left, right)]
    spoils = [end[left.size :] != rest for end, rest in zip(ends, resting, strict=True)]
    if all(spoils):
        return None
    low, high = _ends(left, zeros)[: left.size], ends[0][: left.size]
    actual, expected = (
        f"a mixture of |{low}> and |{high}>" if spoilt else f"|{low}> + |{high}>"
        for spoilt in spoils
    )
    given = f"|{left.spelled(zeros)}> + |{left.spelled(finding.witness)}>"
    return told_apart(finding.method, left, right, given, actual, expected)
