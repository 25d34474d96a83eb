"""The durations of Qiskit's delays and boxes, to and from sums of time spans."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

from qiskit.circuit import Duration, ParameterExpression
from qiskit.circuit.classical import expr

from registry.errors import Refused
from registry.model.timing import TimeSpan
from registry.settings import NESTING

Spans = tuple[TimeSpan, ...]


def spans_of(operation: Any, stretch_name: Callable[[Any], str]) -> Spans:
    """The duration of a delay or a box. It is empty for a box that has none."""
    duration = operation.duration
    if duration is None:
        return ()
    if isinstance(duration, ParameterExpression) and duration.parameters:
        raise Refused(f"the duration of a `{operation.name}` cannot be a parameter; bind it first")
    if isinstance(duration, expr.Expr):
        return _linear(duration, stretch_name, 0)
    return _span(float(duration), operation.unit)


def _span(amount: float, unit: str) -> Spans:
    if not math.isfinite(amount):
        raise Refused("a duration must be finite")
    return (TimeSpan(amount / 1000, "ns") if unit == "ps" else TimeSpan(float(amount), unit),)


def _linear(node: Any, stretch_name: Callable[[Any], str], depth: int) -> Spans:
    NESTING.check(depth, "a duration nests too deeply")

    def scaled(part: Any, factor: float) -> Spans:
        spans = _linear(part, stretch_name, depth + 1)
        return tuple(replace(span, amount=span.amount * factor) for span in spans)

    if isinstance(node, expr.Stretch):
        return (TimeSpan(1.0, stretch_name(node), is_stretch=True),)
    if isinstance(node, expr.Value) and isinstance(node.value, Duration):
        return _span(node.value.value(), node.value.unit())
    if isinstance(node, expr.Binary):
        operator, left, right = node.op.name, node.left, node.right
        if operator in ("ADD", "SUB"):
            return scaled(left, 1) + scaled(right, 1 if operator == "ADD" else -1)
        if operator == "MUL" and _number(left) is not None:
            left, right = right, left
        if operator == "MUL" and (factor := _number(right)) is not None:
            return scaled(left, factor)
        if operator == "DIV" and (divisor := _number(right)):
            return scaled(left, 1 / divisor)
    raise Refused("a duration must be a sum of times and stretches, each scaled by a number")


def _number(node: Any) -> float | None:
    is_number = isinstance(node, expr.Value) and isinstance(node.value, int | float)
    return float(node.value) if is_number else None


def qiskit_duration(spans: Sequence[TimeSpan], stretch: Callable[[str], Any]) -> tuple[Any, Any]:
    """The `duration` and `unit` of a delay or a box."""
    if not spans:
        return None, None
    first = spans[0]
    if len(spans) == 1 and not first.is_stretch and first.amount >= 0:
        if first.unit != "dt":
            return first.amount, first.unit
        if first.amount.is_integer():
            return int(first.amount), "dt"
    return reduce(expr.add, (_term(span, stretch) for span in spans)), None


def _term(span: TimeSpan, stretch: Callable[[str], Any]) -> Any:
    if span.is_stretch:
        unit = stretch(span.unit)
    elif span.unit != "dt":
        return expr.lift(getattr(Duration, span.unit)(span.amount))
    elif span.amount.is_integer() and abs(span.amount) < 2**63:
        return expr.lift(Duration.dt(int(span.amount)))
    else:
        unit = expr.lift(Duration.dt(1))
    return unit if span.amount == 1 else expr.mul(unit, float(span.amount))
