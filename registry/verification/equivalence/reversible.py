"""Equivalence of circuits that take basis states to basis states, at any width."""

from functools import reduce
from operator import or_
from typing import Any

from registry.verification.equivalence.channels import Channel
from registry.verification.equivalence.witnesses import counterexample
from registry.verification.proofs.boolean import (
    SAMPLED,
    ProofResult,
    Property,
    by_first_use,
    refute,
)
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

    result = _refute(outputs_differ, first, second)
    if result.witness is not None:
        actual, expected = (_run(side, result.witness)[: side.size] for side in (first, second))
        assert actual != expected
        given = left.input_bits(result.witness)
        return counterexample(result.method, left, right, given, actual, expected)
    if phases:
        return None
    if result.method != SAMPLED and max(left.width, right.width) > left.size:
        return _by_ancillas(first, second)
    return result.without_witness(len(left.wires))


def _refute(claim: Property, left: Channel, right: Channel) -> ProofResult:
    count = len(left.wires)
    orders = [by_first_use(side.schedule, side.wires) for side in (left, right)]
    operations = len(left.gates) + len(right.gates) + left.width + right.width
    return refute(claim, [*orders, range(count)[::-1], range(count)], operations)


def _run(channel: Channel, bits: str) -> str:
    """The bit on every wire at the end, for one input."""
    return "".join(map(str, channel.propagated([int(bit) for bit in bits], 0, 1)))


def _by_ancillas(left: Channel, right: Channel) -> Check | None:
    """For circuits whose outputs agree: an ancilla that keeps the input spoils superpositions."""
    zeros = "0" * len(left.wires)
    on_zeros = [_run(side, zeros)[side.size :] for side in (left, right)]

    def ancilla_changes(inputs: list[Any], zero: Any, one: Any) -> tuple[Any, Any]:
        changes = (
            wire ^ one if bit == "1" else wire
            for side, rest in zip((left, right), on_zeros, strict=True)
            for wire, bit in zip(side.propagated(inputs, zero, one)[side.size :], rest, strict=True)
        )
        return one, reduce(or_, changes, zero)

    result = _refute(ancilla_changes, left, right)
    if result.witness is None:
        return result.without_witness(len(zeros), "; no ancilla depends on the input")
    ends = [_run(side, result.witness) for side in (left, right)]
    entangles = [end[left.size :] != rest for end, rest in zip(ends, on_zeros, strict=True)]
    if all(entangles):
        return None
    low, high = _run(left, zeros)[: left.size], ends[0][: left.size]
    actual, expected = (
        f"a mixture of |{low}> and |{high}>" if is_entangled else f"|{low}> + |{high}>"
        for is_entangled in entangles
    )
    given = f"|{left.input_bits(zeros)}> + |{left.input_bits(result.witness)}>"
    return counterexample(result.method, left, right, given, actual, expected)
