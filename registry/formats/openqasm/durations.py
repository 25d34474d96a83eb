"""Durations: their arithmetic as they are read, and their text as they are written."""

import math
from collections.abc import Mapping, Sequence

from registry.errors import Refused
from registry.formats.openqasm.values import Duration, Value, describe
from registry.model.timing import NANOSECONDS, TimeSpan

_MOST_TERMS = 100


def binary(mark: str, left: Value, right: Value) -> Value:
    if isinstance(left, Duration) and isinstance(right, Duration):
        if mark in ("+", "-"):
            return _sum(left.spans + _scaled(right, 1 if mark == "+" else -1).spans)
        if mark == "/":
            above, below = in_one_unit(left, right)
            return _finite(above / below if below else math.inf)
    elif isinstance(right, Duration) and mark == "*":
        return binary(mark, right, left)
    elif isinstance(left, Duration) and isinstance(right, int | float) and abs(right) < 1e280:
        if mark == "*":
            return _scaled(left, right)
        if mark == "/" and right:
            return _sum([TimeSpan(s.amount / right, s.unit, s.is_stretch) for s in left.spans])
    raise Refused(f"{mark} cannot join {describe(left)} and {describe(right)}")


def in_one_unit(left: Duration, right: Duration) -> tuple[float, float]:
    spans = left.spans + right.spans
    if any(span.is_stretch for span in spans) or len({span.unit == "dt" for span in spans}) > 1:
        raise Refused("only a device or a compiler can tell how these two durations compare")
    first, second = (
        sum(span.amount * NANOSECONDS.get(span.unit, 1) for span in duration.spans)
        for duration in (left, right)
    )
    return first, second


def duration_text(spans: Sequence[TimeSpan], stretches: Mapping[str, str]) -> str:
    """In OpenQASM 3. `stretches` gives the name that each stretch is written with."""
    terms = []
    for span in spans:
        amount = repr(span.amount).removesuffix(".0")
        if not span.is_stretch:
            terms.append(amount + span.unit)
        else:
            terms.append(("" if amount == "1" else f"{amount} * ") + stretches[span.unit])
    return " + ".join(terms).replace("+ -", "- ")


def _scaled(duration: Duration, factor: float) -> Duration:
    return _sum([TimeSpan(s.amount * factor, s.unit, s.is_stretch) for s in duration.spans])


def _sum(spans: Sequence[TimeSpan]) -> Duration:
    """With one term for each stretch, one for `dt`, and one in the finest unit of time used."""
    timed = [span.unit for span in spans if not span.is_stretch and span.unit != "dt"]
    finest = min(timed, key=NANOSECONDS.__getitem__, default="")
    totals: dict[tuple[str, bool], float] = {}
    for span in spans:
        amount, key = span.amount, (span.unit, span.is_stretch)
        if not span.is_stretch and span.unit != "dt":
            amount, key = amount * (NANOSECONDS[span.unit] / NANOSECONDS[finest]), (finest, False)
        totals[key] = _finite(totals.get(key, 0.0) + amount)
    if len(totals) > _MOST_TERMS:
        raise Refused(f"a duration has more than {_MOST_TERMS} stretches")
    return Duration(tuple(TimeSpan(amount, *key) for key, amount in totals.items()))


def _finite(number: float) -> float:
    if not math.isfinite(number):
        raise Refused("an expression has no finite value")
    return number
