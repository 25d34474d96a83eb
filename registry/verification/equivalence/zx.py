"""Proves pairs whose angles are pi over powers of two, by path sums or by ZX rewriting.

Both are exact, so the bound is only what it took to make the angles so. Neither ever refutes.
Path sums take any pair, and are quickest on circuits that keep their H gates in place. ZX rewriting
also follows circuits that were made anew, but it is sound only for unitaries.
"""

import contextlib
from collections.abc import Collection
from typing import NamedTuple

from registry.errors import OverLimit
from registry.settings import Setting
from registry.verification.equivalence.channels import Channel
from registry.verification.equivalence.dyadic import DyadicGate, as_dyadic
from registry.verification.equivalence.pairs import Pair
from registry.verification.equivalence.path_sums import ZERO, OutOfWork, PathSum
from registry.verification.equivalence.zx_checker import reduces_to_identity
from registry.verification.verdicts import Check, unverified

QCEC_SECONDS = Setting(
    "QISREG_MAX_QCEC_SECONDS", 20, "Time for ZX rewriting to compare two circuits; 0 turns it off"
)

PATH_SUMS, ZX = "path sums", "ZX rewriting"
# Path sums count their work, so that answers repeat. A second allows them about 0.3 s of it.
_WORK_PER_SECOND = 100_000


class _ExactSide(NamedTuple):
    """A channel, with gates of exact angles that stand for its own."""

    channel: Channel
    gates: list[DyadicGate]


class _ExactPair(NamedTuple):
    left: _ExactSide
    right: _ExactSide
    error: float


def by_path_sums(pair: Pair) -> Check | None:
    """A short try, with work in proportion to the gates."""
    exact = _made_dyadic(pair)
    with contextlib.suppress(OutOfWork):
        return exact and _by_overlaps(pair, exact, _quick_work(exact))
    return None


def by_zx(pair: Pair) -> Check | None:
    """The short try of path sums, then ZX rewriting, and then path sums at length."""
    if (exact := _made_dyadic(pair)) is None:
        return None
    is_unfinished, doubt = False, None
    try:
        if check := _by_overlaps(pair, exact, _quick_work(exact)):
            return check
    except OutOfWork:
        is_unfinished = True
    try:
        if _may_ignore_steering(pair, ()) and reduces_to_identity(_miter(exact), QCEC_SECONDS):
            return pair.proved(ZX, exact.error, "equal up to global phase")
    except OverLimit as error:
        doubt = unverified(ZX, error.detail)
    try:
        return (is_unfinished and _by_overlaps(pair, exact, _most_work())) or doubt
    except OutOfWork:
        spent = QCEC_SECONDS.exceeded("path sums used up the work that the time limit allows")
        return doubt or unverified(PATH_SUMS, spent)


def _made_dyadic(pair: Pair) -> _ExactPair | None:
    sides, error = [], 0.0
    for channel in pair.sides:
        if not QCEC_SECONDS.number or (circuit := as_dyadic(channel.gates)) is None:
            return None
        sides.append(_ExactSide(channel, circuit.gates))
        error += circuit.error
    return _ExactPair(sides[0], sides[1], error) if error + pair.error <= pair.allowance else None


def _most_work() -> float:
    return QCEC_SECONDS.number * _WORK_PER_SECOND


def _quick_work(exact: _ExactPair) -> float:
    gates = len(exact.left.gates) + len(exact.right.gates)
    # Most proofs take under 15 for each gate. Those with wide parities take 50, which is allowed
    # while it is cheap.
    return min(20_000 + 50 * gates, 200_000 + 15 * gates, _most_work())


def _may_ignore_steering(pair: Pair, measured: Collection[int]) -> bool:
    """Whether equal channels leave steering bits no way to depend on the input.

    A channel that loses nothing of its input can tell its environment nothing about it.
    """
    is_lossless = not measured and not all(side.has_environment for side in pair.sides)
    return is_lossless or not (pair.left.steering or pair.right.steering)


def _by_overlaps(pair: Pair, exact: _ExactPair, work: float) -> Check | None:
    # Channels that are equal unmeasured are equal measured, and that may be easier to show.
    is_worth_both = pair.measured and not pair.is_unitary
    for measured in (pair.measured, ()) if is_worth_both else (pair.measured,):
        if _may_ignore_steering(pair, measured) and _are_equal(exact, measured, work):
            return pair.proved(PATH_SUMS, exact.error, "equal up to global phase")
    return None


def _are_equal(exact: _ExactPair, measured: Collection[int], work: float) -> bool:
    """Two Choi matrices are equal if their inner product is that of each with itself."""
    left, right, _ = exact
    if (overlap := _overlap(left, right, measured, work)) is None:
        return False
    for channel in (left.channel, right.channel):
        if channel.is_unitary or not (measured or channel.has_environment):
            # Its Choi matrix is a multiple of a projector, and only that channel lies within it.
            return overlap == 4 * len(channel.inputs) - 2 * len(measured)
    return all(_overlap(side, side, measured, work) == overlap for side in (left, right))


def _overlap(
    first: _ExactSide, second: _ExactSide, measured: Collection[int], work: float
) -> int | None:
    """The inner product of the Choi matrices, as a power of sqrt(2), if the rules can find it.

    It is the sum of |tr(B† A)|^2 over their Kraus operators, of which there is one for each value
    of the environment and of the measured outputs.
    """
    total = PathSum(work)
    inputs = [total.variable() for _ in first.channel.inputs]
    ends = []
    for (channel, gates), sign in ((first, 1), (second, -1)):
        values = [ZERO] * channel.width
        for wire, value in zip(channel.inputs, inputs, strict=True):
            values[wire] = value
        total.apply(gates, values, sign)
        ends.append(values[: channel.size])
        for value in values[channel.size :]:
            total.equate(value, total.variable(is_summed=False))
    for wire, (one, other) in enumerate(zip(*ends, strict=True)):
        total.equate(one, other)
        if wire in measured:
            total.equate(one, total.variable(is_summed=False))
    total.reduce()
    total.square()
    total.reduce()
    return None if total.summed else total.scale


def _miter(exact: _ExactPair) -> list[DyadicGate]:
    """Gates that are the identity if the sides are one unitary on all their wires.

    That is more than is asked, as it takes the wires that start at 0, in order, for inputs too.
    """
    left, right, _ = exact
    wires = range(max(left.channel.width, right.channel.width))
    first, second = (
        [*side.channel.inputs, *sorted(set(wires).difference(side.channel.inputs))]
        for side in (left, right)
    )
    gates = left.gates + [gate._replace(angle=-gate.angle) for gate in reversed(right.gates)]
    # Each input is now where the right side takes it, and goes back to where the left does.
    home = dict(zip(second, first, strict=True))
    for wire in wires:
        while (other := home[wire]) != wire:
            there, back = DyadicGate("not", (wire, other)), DyadicGate("not", (other, wire))
            gates += [there, back, there]
            home[wire], home[other] = home[other], other
    return gates
