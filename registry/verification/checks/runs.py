"""Checks that run an item, to record its outcomes or to compare them with a distribution."""

import heapq
import math
from collections.abc import Mapping
from typing import Any

from registry.model.claims.tables import DEFAULT_MARGIN, Probabilities
from registry.model.schedule import Schedule
from registry.simulation import Distribution, run
from registry.simulation.outcomes import OUTCOMES
from registry.verification.messages import clipped, counted, listed
from registry.verification.verdicts import Check, failed, passed, unverified

_MAX_RECORDED_OUTCOMES = 256
_MAX_RECORDED_BITS = 1 << 16
# The chance that sampling alone fails a true claim.
_FALSE_ALARM = 1e-12
# Among many outcomes each probability is below the default margin, so their sum is limited too.
_MAX_MISPLACED = 0.05


def _method(result: Distribution) -> str:
    return f"{result.engine}, {'exact' if result.exact else 'sampled'}"


def _record(result: Distribution) -> dict[str, Any]:
    """The data kept with a check: the likeliest outcomes, and how many others are `omitted`."""
    length = max(1, len(next(iter(result.outcomes))))
    room = max(1, min(_MAX_RECORDED_OUTCOMES, _MAX_RECORDED_BITS // length))
    kept = heapq.nlargest(room, result.outcomes.items(), key=lambda row: round(row[1], 12))
    outcomes = {bits: float(share) for bits, share in kept}
    record: dict[str, Any] = {"outcomes": outcomes, "exact": result.exact}
    if omitted := len(result.outcomes) - len(kept):
        record["omitted"] = omitted
    return record


def check_run(schedule: Schedule) -> Check:
    result = run(schedule, seed=0)
    record = _record(result)
    shown = [f"{clipped(bits)}: {share:.4g}" for bits, share in record["outcomes"].items()]
    if len(result.outcomes) == 1 and result.exact:
        detail = f"gives {shown[0].partition(':')[0]}"
    else:
        detail = f"{counted(len(result.outcomes), 'outcome')}: {listed(shown[:4])}"
        if len(result.outcomes) > 4:
            detail += ", ..."
    if not result.exact:
        detail = f"frequencies over {result.shots:,} shots, not probabilities; {detail}"
    return passed(_method(result), detail, **record)


def check_distribution(claimed: Probabilities, schedule: Schedule) -> Check:
    result = run(schedule, seed=0)
    wanted, found = (len(next(iter(each.outcomes))) for each in (claimed, result))
    if wanted != found:
        return failed(_method(result), f"an outcome has {counted(found, 'bit')}, not {wanted}")
    return _compare_distribution(claimed.outcomes, claimed.margin, result)


def compare_runs(left: Schedule, right: Schedule) -> Check:
    """Whether two programs give the same distribution of outcomes."""
    actual, expected = run(left, seed=0), run(right, seed=0)
    if not expected.exact:
        return unverified(_method(expected), OUTCOMES.exceeded("the outcomes can only be sampled"))
    return _compare_distribution(expected.outcomes, DEFAULT_MARGIN / 10, actual, in_total=True)


def _compare_distribution(
    expected: Mapping[str, float], margin: float, result: Distribution, in_total: bool = False
) -> Check:
    gaps = {
        bits: abs(expected.get(bits, 0) - result.outcomes.get(bits, 0))
        for bits in sorted({*expected, *result.outcomes})
    }
    worst = max(gaps, key=gaps.__getitem__)
    # Hoeffding's bound, taken over every outcome that the claim lists and all others together.
    spread = math.log(2 * (len(expected) + 1) / _FALSE_ALARM) / 2
    noise = 0 if result.exact else math.sqrt(spread / (result.shots or 1))
    misplaced = sum(gaps.values()) / 2
    gap = misplaced if in_total and result.exact else gaps[worst]
    wanted, found = float(expected.get(worst, 0)), float(result.outcomes.get(worst, 0))
    witness = {"input": worst, "expected": wanted, "actual": found}
    if gap > margin + noise:
        measure = "probability" if result.exact else "frequency"
        detail = f"outcome {clipped(worst)} has {measure} {found:.6g}, not {wanted:.6g}"
        return failed(_method(result), detail, counterexample=witness, **_record(result))
    if result.exact and margin <= DEFAULT_MARGIN and misplaced > _MAX_MISPLACED:
        detail = f"{misplaced:.3g} of the probability lies on other outcomes than claimed"
        return failed(_method(result), detail, counterexample=witness, **_record(result))
    if result.exact:
        detail = f"every outcome has its probability, to within {margin:.3g}"
        return passed(_method(result), detail, **_record(result))
    limit = OUTCOMES.exceeded("the exact distribution is too large")
    detail = f"{result.shots:,} shots agree, which is no proof: {limit}"
    return unverified(_method(result), detail, **_record(result))
