"""Checks that run an item, to record its outcomes or to compare them with a distribution."""

import heapq
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from registry.model.claims.tables import DEFAULT_MARGIN, Probabilities
from registry.model.matrices import ROUNDING
from registry.model.schedule import Schedule
from registry.simulation import Distribution, run
from registry.simulation.outcomes import OUTCOMES
from registry.verification.messages import clipped, counted, listed
from registry.verification.proofs.path_runs import run_by_paths
from registry.verification.verdicts import Check, failed, passed, tested, unverified

_MAX_RECORDED_OUTCOMES = 256
_MAX_RECORDED_BITS = 1 << 16
# The chance that sampling alone fails a true claim.
_FALSE_ALARM = 1e-12
# Among many outcomes each probability is below the margin, so the sum of the gaps is limited too.
# A wider margin raises that limit, but never so far that any distribution would do.
_MAX_MISPLACED, _MOST_MISPLACED = 0.05, 0.4
_PROGRAM_MARGIN = 1e-5


def _run(schedule: Schedule) -> Distribution:
    return run_by_paths(schedule) or run(schedule, seed=0)


def _method(result: Distribution) -> str:
    if result.shots is not None:
        return f"{result.engine}, sampled"
    return f"{result.engine}, {'exact' if result.exact else 'bounded'}"


def _record(result: Distribution) -> dict[str, Any]:
    """The data kept with a check: the likeliest outcomes, and how many others are `omitted`."""
    length = max(1, len(next(iter(result.outcomes))))
    room = max(1, min(_MAX_RECORDED_OUTCOMES, _MAX_RECORDED_BITS // length))
    kept = heapq.nlargest(room, result.outcomes.items(), key=lambda row: round(row[1], 12))
    outcomes = {bits: float(share) for bits, share in kept}
    record: dict[str, Any] = {"outcomes": outcomes, "exact": result.exact}
    if result.warnings:
        record["error"] = result.error
    if omitted := len(result.outcomes) - len(kept):
        record["omitted"] = omitted
    return record


def check_run(schedule: Schedule) -> Check:
    result = _run(schedule)
    record = _record(result)
    shown = [f"{clipped(bits)}: {share:.4g}" for bits, share in record["outcomes"].items()]
    if len(result.outcomes) == 1 and result.exact:
        detail = f"gives {shown[0].partition(':')[0]}"
    else:
        detail = f"{counted(len(result.outcomes), 'outcome')}: {listed(shown[:4])}"
        if len(result.outcomes) > 4:
            detail += ", ..."
    check = passed(_method(result), "; ".join([detail, *result.warnings]), **record)
    if result.shots is None:
        return check
    detail = f"frequencies over {result.shots:,} shots, not probabilities; {check.detail}"
    return tested(replace(check, detail=detail))


def check_distribution(claimed: Probabilities, schedule: Schedule) -> Check:
    result = _run(schedule)
    wanted, found = (len(next(iter(each.outcomes))) for each in (claimed, result))
    if wanted != found:
        return failed(_method(result), f"an outcome has {counted(found, 'bit')}, not {wanted}")
    in_all = _MAX_MISPLACED
    if claimed.margin > DEFAULT_MARGIN:
        in_all = min(in_all + claimed.margin * len(claimed.outcomes), _MOST_MISPLACED)
    return _compare(claimed.outcomes, result, claimed.margin, in_all)


def compare_runs(left: Schedule, right: Schedule) -> Check:
    """Whether two programs give the same distribution of outcomes."""
    actual, expected = _run(left), _run(right)
    if expected.shots is not None:
        detail = OUTCOMES.exceeded("the outcomes can only be sampled")
        return unverified(_method(expected), detail)
    return _compare(expected.outcomes, actual, _PROGRAM_MARGIN, _PROGRAM_MARGIN, expected.error)


def _compare(
    expected: Mapping[str, float],
    result: Distribution,
    each: float,
    in_all: float,
    error: float = 0,
) -> Check:
    """Each probability may be off by `each`, and the total variation distance may be `in_all`.

    `error` is that of the expected probabilities. A gap that errors could explain decides nothing.
    """
    gaps = {
        bits: abs(expected.get(bits, 0) - result.outcomes.get(bits, 0))
        for bits in sorted({*expected, *result.outcomes})
    }
    worst, misplaced = max(gaps, key=gaps.__getitem__), math.fsum(gaps.values()) / 2
    method, record, error = _method(result), _record(result), error + result.error
    # Hoeffding's bound, taken over every outcome that the claim lists and all others together.
    spread = math.log(2 * (len(expected) + 1) / _FALSE_ALARM) / 2
    noise = 0 if result.shots is None else math.sqrt(spread / result.shots)
    wanted, found = float(expected.get(worst, 0)), float(result.outcomes.get(worst, 0))
    witness = {"input": worst, "expected": wanted, "actual": found}
    if gaps[worst] > each + noise + error:
        measure = "probability" if result.shots is None else "frequency"
        detail = f"outcome {clipped(worst)} has {measure} {found:.6g}, not {wanted:.6g}"
        return failed(method, detail, counterexample=witness, **record)
    if result.shots is None and misplaced > in_all + error:
        detail = f"{misplaced:.3g} of the probability lies on other outcomes than claimed"
        return failed(method, detail, counterexample=witness, **record)
    if gaps[worst] + error > each + noise or (not noise and misplaced + error > in_all):
        detail = f"the probabilities are known only to within {error:.2g}, which cannot decide it"
        return unverified(method, "; ".join([detail, *result.warnings]), **record)
    if result.shots is not None:
        limit = OUTCOMES.exceeded("the exact distribution is too large")
        detail = f"{result.shots:,} shots agree, which is no proof: {limit}"
        return tested(unverified(method, detail, **record))
    # Engines give probabilities to twelve digits.
    bound = misplaced + error if misplaced + error > ROUNDING else 0
    detail = f"every outcome has its probability, to within {each:.3g}"
    if bound > each:
        detail += f"; at most {bound:.2g} is misplaced in all"
    return passed(method, detail, bound=bound, **record)
