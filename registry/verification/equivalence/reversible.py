"""Compares circuits that take basis states to basis states, at any width."""

import math
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any

from registry.verification.equivalence.channels import Channel
from registry.verification.equivalence.pairs import Pair
from registry.verification.equivalence.witnesses import as_bits, sum_of, told_apart
from registry.verification.proofs.boolean import (
    SAMPLED,
    ProofResult,
    Property,
    by_first_use,
    refute,
)
from registry.verification.verdicts import Check

# Between orthogonal states, and between a sum of two basis states and their mixture.
_APART, _DEPHASED = math.sqrt(2), 0.765


def by_bits(pair: Pair, as_functions: bool = False) -> Check | None:
    """Decides for plain permutations. With phases, it can only show that the bits differ.

    `as_functions` asks about basis states alone, so that phases and the environment do not count.
    """
    for phases in (False, True):
        found = pair.left.reversible(phases, pair.allowance)
        if found and (other := pair.right.reversible(phases, pair.allowance)):
            break
    else:
        return None
    first, second = found[0], other[0]
    pair = replace(pair, error=pair.error + found[1] + other[1])

    def outputs_differ(inputs: list[Any], zero: Any, one: Any) -> tuple[Any, Any]:
        ends = [side.propagated(inputs, zero, one)[: side.size] for side in (first, second)]
        return one, next((a ^ b for a, b in zip(*ends, strict=True) if a != b), zero)

    result = _refute(outputs_differ, first, second)
    if result.witness is not None:
        actual, expected = (_ends(side, result.witness)[: side.size] for side in (first, second))
        assert actual != expected
        given = sum_of(result.witness)
        check = told_apart(result.method, pair, given, _APART, (actual, expected))
        return check if pair.original else as_bits(check)
    if as_functions:
        return _concluded(pair, result)
    # With every output measured and nothing discarded, each phase goes with one outcome.
    is_hidden = len(pair.measured) == first.size == first.width == second.width
    if phases and not is_hidden:
        return None
    if result.method != SAMPLED and pair.width > first.size:
        return _by_environment(pair, first, second)
    return _concluded(pair, result)


def _concluded(pair: Pair, result: ProofResult, note: str = "") -> Check | None:
    check = result.without_witness(pair.input_count, note)
    return pair.proved(check.method, 0, check.detail) if check.verdict == "passed" else check


def _refute(claim: Property, left: Channel, right: Channel) -> ProofResult:
    count = len(left.inputs)
    orders = [by_first_use(side.schedule, side.inputs) for side in (left, right)]
    operations = len(left.gates) + len(right.gates) + left.width + right.width
    return refute(claim, [*orders, range(count)[::-1], range(count)], max(operations, 1))


def _ends(channel: Channel, bits: str) -> str:
    return "".join(map(str, channel.propagated([int(bit) for bit in bits], 0, 1)))


def _by_environment(pair: Pair, left: Channel, right: Channel) -> Check | None:
    """The outputs agree. But an ancilla that remembers the input spoils superpositions."""
    zeros = "0" * pair.input_count
    resting = [_ends(side, zeros)[side.size :] for side in (left, right)]

    def remembers(inputs: list[Any], zero: Any, one: Any) -> tuple[Any, Any]:
        changes = (
            wire ^ one if bit == "1" else wire
            for side, rest in zip((left, right), resting, strict=True)
            for wire, bit in zip(side.propagated(inputs, zero, one)[side.size :], rest, strict=True)
        )
        return one, reduce(or_, changes, zero)

    result = _refute(remembers, left, right)
    if result.witness is None:
        return _concluded(pair, result, "; no ancilla depends on the input")
    ends = [_ends(side, result.witness) for side in (left, right)]
    spoils = [end[left.size :] != rest for end, rest in zip(ends, resting, strict=True)]
    low, high = _ends(left, zeros)[: left.size], ends[0][: left.size]
    if all(spoils) or any(low[wire] != high[wire] for wire in pair.measured):
        return None
    actual, expected = (
        f"a mixture of |{low}> and |{high}>" if spoilt else f"|{low}> + |{high}>"
        for spoilt in spoils
    )
    given = sum_of(zeros, result.witness)
    return told_apart(result.method, pair, given, _DEPHASED, (actual, expected))
