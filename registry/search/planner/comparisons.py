"""SQL comparisons of an indexed value with constants, which give exactly XPath's answer."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import sqlalchemy as sa

from registry.search import index_keys, labels
from registry.search.label_conditions import has_label
from registry.search.planner.syntax import COMPARISONS, Atom, Unplannable

# A condition in SQL.
Clause = sa.ColumnElement[bool]

_OPERATORS: dict[str, Callable[[Any, Any], Clause]] = {
    "=": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_MOST_CONSTANTS = 200
_MOST_TRIGRAMS = 24
_BEYOND_ANY_COUNT = 1 << 62


@dataclass(frozen=True)
class SqlValue:
    """An XPath value in SQL, where NULL is the empty sequence.

    An `untyped` value is a numeric attribute, which compares as a number or as text. `indexed`
    gives the row and the column under which the inverted index has the value. `labelled` gives
    the ID of a release and the key of its metadata, if that is what the value is.
    """

    sql: sa.ColumnElement[Any]
    type: Literal["text", "texts", "untyped", "double", "integer"]
    indexed: tuple[sa.FromClause, str] | None = None
    labelled: tuple[sa.ColumnElement[Any], str] | None = None


def _has_keys(row: sa.FromClause, keys: set[int]) -> Clause:
    return row.c["keys"].contains(sorted(keys)[:_MOST_TRIGRAMS])


def compare(operand: SqlValue, symbol: str, constants: tuple[Atom, ...]) -> Clause:
    """The condition for a general comparison, such as `=`, or a value comparison, such as `eq`."""
    is_general = symbol not in COMPARISONS
    if len(constants) > (_MOST_CONSTANTS if is_general else 1):
        raise Unplannable
    symbol = COMPARISONS.get(symbol, symbol)
    conditions = [
        _compare_text(operand, symbol, constant)
        if isinstance(constant, str)
        else _compare_number(operand, symbol, constant, is_general)
        for constant in constants
    ]
    return sa.or_(*conditions)


def _compare_text(operand: SqlValue, symbol: str, text: str) -> Clause:
    if symbol not in ("=", "!=") or operand.type in ("double", "integer") or not text:
        raise Unplannable
    value = sa.cast(operand.sql, sa.Text) if operand.type == "untyped" else operand.sql
    holds = _OPERATORS[symbol](
        sa.literal(text), sa.any_(value) if operand.type == "texts" else value
    )
    if symbol == "=" and operand.labelled is not None:
        release_id, key = operand.labelled
        return has_label(release_id, labels.exact(key, text)) & holds
    if symbol == "!=" or operand.indexed is None:
        return holds
    row, column = operand.indexed
    return _has_keys(row, {index_keys.exact(column, text)}) & holds


def _compare_number(operand: SqlValue, symbol: str, constant: Any, is_general: bool) -> Clause:
    # `eq` takes an untyped value for a string, and then it is an error to compare with a number.
    if operand.type in ("text", "texts") or (operand.type == "untyped" and not is_general):
        raise Unplannable
    if not -_BEYOND_ANY_COUNT < constant < _BEYOND_ANY_COUNT:
        raise Unplannable
    number = Fraction(constant if operand.type == "integer" else float(constant))
    if number.denominator != 1 and symbol in ("=", "!="):
        return sa.false() if symbol == "=" else operand.sql.is_not(None)
    bound = math.ceil(number) if symbol in ("<", ">=") else math.floor(number)
    return _OPERATORS[symbol](operand.sql, sa.literal(bound, sa.BigInteger))


def has_substring(operand: SqlValue, function: str, part: str) -> Clause:
    """The condition for `contains`, `starts-with` or `ends-with`."""
    if not part or operand.type not in ("text", "texts"):
        raise Unplannable

    def test(text: Any) -> Clause:
        if function == "contains":
            return sa.func.strpos(text, part) > 0
        cut = sa.func.left if function == "starts-with" else sa.func.right
        return cut(text, len(part)) == part

    if operand.type == "texts":
        members = sa.func.unnest(operand.sql).table_valued("member").render_derived()
        return sa.select(members).where(test(members.c.member)).correlate_except(members).exists()
    row, column = operand.indexed or (None, "")
    if row is None or column not in index_keys.SUBSTRING_COLUMNS or len(part) < 3:
        return test(operand.sql)
    likely = _has_keys(row, index_keys.trigrams(column, part))
    return (likely | _has_keys(row, {index_keys.overlong(column)})) & test(operand.sql)
