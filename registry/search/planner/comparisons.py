"""Compares an indexed value with constants, in SQL, exactly as XPath would."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    FromClause,
    Text,
    any_,
    cast,
    false,
    func,
    literal,
    or_,
    select,
)

from registry.search import index_keys
from registry.search.planner.syntax import COMPARISONS, Atom, Unplannable

Condition = ColumnElement[bool]

_OPERATORS: dict[str, Callable[[Any, Any], Condition]] = {
    "=": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_MOST_CONSTANTS = 200
_MOST_TRIGRAMS = 24
_BEYOND_ANY_COUNT = 1 << 62


@dataclass(frozen=True)
class Operand:
    """NULL is the empty sequence. An `untyped` number is an attribute's, and is also its text.

    `keyed` gives the row and the column under which the inverted index has the value.
    """

    sql: ColumnElement[Any]
    type: Literal["text", "texts", "untyped", "double", "integer"]
    keyed: tuple[FromClause, str] | None = None


def _has_keys(row: FromClause, keys: set[int]) -> Condition:
    return row.c["keys"].contains(sorted(keys)[:_MOST_TRIGRAMS])


def compared(operand: Operand, symbol: str, constants: tuple[Atom, ...]) -> Condition:
    is_general = symbol not in COMPARISONS
    if len(constants) > (_MOST_CONSTANTS if is_general else 1):
        raise Unplannable
    symbol = COMPARISONS.get(symbol, symbol)
    return or_(
        *(
            _with_text(operand, symbol, constant)
            if isinstance(constant, str)
            else _with_number(operand, symbol, constant, is_general)
            for constant in constants
        )
    )


def _with_text(operand: Operand, symbol: str, text: str) -> Condition:
    if symbol not in ("=", "!=") or operand.type in ("double", "integer") or not text:
        raise Unplannable
    value = cast(operand.sql, Text) if operand.type == "untyped" else operand.sql
    holds = _OPERATORS[symbol](literal(text), any_(value) if operand.type == "texts" else value)
    if symbol == "!=" or operand.keyed is None:
        return holds
    row, column = operand.keyed
    return _has_keys(row, {index_keys.whole(column, text)}) & holds


def _with_number(operand: Operand, symbol: str, constant: Any, is_general: bool) -> Condition:
    # `eq` takes an untyped value for a string, and then it is an error to compare with a number.
    if operand.type in ("text", "texts") or (operand.type == "untyped" and not is_general):
        raise Unplannable
    if not -_BEYOND_ANY_COUNT < constant < _BEYOND_ANY_COUNT:
        raise Unplannable
    number = Fraction(constant if operand.type == "integer" else float(constant))
    if number.denominator != 1 and symbol in ("=", "!="):
        return false() if symbol == "=" else operand.sql.is_not(None)
    bound = math.ceil(number) if symbol in ("<", ">=") else math.floor(number)
    return _OPERATORS[symbol](operand.sql, literal(bound, BigInteger))


def has_part(operand: Operand, function: str, part: str) -> Condition:
    """`contains`, `starts-with` or `ends-with`."""
    if not part or operand.type not in ("text", "texts"):
        raise Unplannable

    def test(text: Any) -> Condition:
        if function == "contains":
            return func.strpos(text, part) > 0
        return (func.left if function == "starts-with" else func.right)(text, len(part)) == part

    if operand.type == "texts":
        members = func.unnest(operand.sql).table_valued("member").render_derived()
        return select(members).where(test(members.c.member)).correlate_except(members).exists()
    if (
        operand.keyed is None
        or operand.keyed[1] not in index_keys.SUBSTRING_COLUMNS
        or len(part) < 3
    ):
        return test(operand.sql)
    row, column = operand.keyed
    likely = _has_keys(row, index_keys.trigrams(column, part))
    return (likely | _has_keys(row, {index_keys.overlong(column)})) & test(operand.sql)
