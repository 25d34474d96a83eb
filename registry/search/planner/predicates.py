"""The translation of XPath predicates into conditions on rows of the index."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, JSONB, aggregate_order_by

from registry.model.metadata import KEYS, MOST
from registry.search.indexing import LIBRARY_TAGS
from registry.search.planner.comparisons import Clause, SqlValue, compare, has_substring
from registry.search.planner.places import ANY_ITEM, ANY_LIBRARY, ROW_TAGS, Place
from registry.search.planner.syntax import (
    COMPARISONS,
    CONTEXT,
    CallExpr,
    ConstExpr,
    Expression,
    Path,
    PathStep,
    Unplannable,
)
from registry.store.search_tables import search_elements
from registry.store.tables import (
    agencies,
    items,
    libraries,
    release_metadata,
    releases,
    verifications,
)

_SUBSTRING_TESTS = ("contains", "starts-with", "ends-with")
_ATOMISING_STEPS = (PathStep(CallExpr("string")), PathStep(CallExpr("data")))
_SWAPPED = {"<": ">", "<=": ">=", "lt": "gt", "le": "ge"}
_SWAPPED |= {after: before for before, after in _SWAPPED.items()}


def exists_at(place: Place) -> Clause:
    """The condition that there is a node at this place."""
    if place.field is None:
        if place.repeats:
            raise Unplannable
        return sa.true()
    if place.field.shape == "tally":
        return place.row.c[place.field.column] > 0
    value = value_at(place)
    return sa.func.cardinality(value.sql) > 0 if value.type == "texts" else value.sql.is_not(None)


def value_at(place: Place) -> SqlValue:
    if place.field is None or place.field.shape == "tally":
        raise Unplannable
    column, indexed = place.row.c[place.field.column], (place.row, place.field.column)
    if place.field.shape == "integer":
        return SqlValue(column, "untyped")
    if place.field.shape == "text":
        return SqlValue(sa.func.nullif(column, "") if place.is_text else column, "text", indexed)
    return SqlValue(sa.func.array_remove(column, "") if place.is_text else column, "texts", indexed)


def count_at(place: Place) -> sa.ColumnElement[Any]:
    """The number of nodes at this place."""
    if place.field is not None and place.field.shape == "tally":
        return place.row.c[place.field.column]
    if place.field is not None and place.field.shape == "list":
        return sa.func.cardinality(value_at(place).sql)
    if place.repeats:
        raise Unplannable
    return sa.cast(exists_at(place), sa.Integer)


def count_of(value: SqlValue) -> sa.ColumnElement[Any]:
    if value.type == "texts":
        return sa.func.coalesce(sa.func.cardinality(value.sql), 0)
    return sa.cast(value.sql.is_not(None), sa.Integer)


def inside(inner: Place, outer: Place, descends: bool) -> list[Clause]:
    """The conditions that one row's element is a child, or a descendant, of another's."""
    own, other = inner.row.c, outer.row.c
    within = (own.start > other.start) & (own.start < other.start + other.length)
    level = [] if descends else [own.depth == other.depth + 1]
    return [own.release_id == other.release_id, within, *level]


@cache
def _alias(number: int) -> sa.FromClause:
    """An alias of the index's table. It is cached, since making one costs more than a lookup."""
    return search_elements.alias(f"element_{number}")


class SqlTranslator:
    """Translates the predicates of one path. `descendants` gathers the names that follow `//`."""

    def __init__(self) -> None:
        self.descendants: set[str] = set()
        self.rows = map(_alias, itertools.count())

    def row(self, step: PathStep) -> tuple[Place, Clause]:
        """A new row for a step to an indexed element, without the step's predicates."""
        if step.test not in ROW_TAGS:
            raise Unplannable
        place = Place(next(self.rows), str(step.test))
        self._note_descendant(step)
        return place, place.row.c.tag == place.tag

    def after(self, place: Place, step: PathStep) -> Place:
        further = place.after(step)
        self._note_descendant(step)
        return further

    def _note_descendant(self, step: PathStep) -> None:
        if step.descends:
            self.descendants.add(str(step.test))

    def holds(self, predicate: Expression, place: Place) -> Clause:
        """The condition that it is true of the node at this place, or of any one of many."""
        match predicate:
            case Path(steps, rooted=False):
                return self.reaches(place, steps)
            case CallExpr("exists", (Path() as inner,)) | CallExpr("boolean", (inner,)):
                return self.holds(inner, place)
            case CallExpr("exists", (CallExpr("reg:meta") as inner,)):
                return self.values(inner, place).sql.is_not(None)
            case CallExpr("empty", (CallExpr("reg:meta") as inner,)):
                return self.values(inner, place).sql.is_(None)
            case CallExpr("reg:meta"):
                return self.scalar(predicate, place).sql.is_not(None)
            case CallExpr("or", arguments):
                return sa.or_(*(self.holds(argument, place) for argument in arguments))
            # The index does not say which of many nodes has which value.
            case CallExpr("and", arguments) if not place.repeats:
                return sa.and_(*(self.holds(argument, place) for argument in arguments))
            case CallExpr("empty", (Path() as inner,)):
                return self.holds(CallExpr("not", (inner,)), place)
            case CallExpr("not", (inner,)) if not place.repeats:
                return self.holds(inner, place).is_not(sa.true())
            case CallExpr(name, (text, ConstExpr((str(part),)))) if name in _SUBSTRING_TESTS:
                return has_substring(self.scalar(text, place), name, part)
            case CallExpr(symbol, (left, right)) if symbol in (*COMPARISONS, *COMPARISONS.values()):
                return self._comparison(symbol, left, right, place)
        raise Unplannable

    def _comparison(self, symbol: str, left: Expression, right: Expression, at: Place) -> Clause:
        if isinstance(left, ConstExpr):
            symbol, left, right = _SWAPPED.get(symbol, symbol), right, left
        if not isinstance(right, ConstExpr):
            raise Unplannable
        constants = right.values
        if isinstance(left, Path) and not left.rooted and symbol not in COMPARISONS:
            return self.reaches(at, left.steps, lambda p: compare(value_at(p), symbol, constants))
        operand = self.scalar(left, at) if symbol in COMPARISONS else self.values(left, at)
        return compare(operand, symbol, constants)

    def reaches(
        self, place: Place, steps: Sequence[PathStep], end: Callable[[Place], Clause] = exists_at
    ) -> Clause:
        """The condition that these steps reach some node of which `end` is true."""
        if not steps:
            return end(place)
        step, *rest = steps
        if step.test in ROW_TAGS and not place.path:
            inner, is_tagged = self.row(step)
            tests = [self.holds(predicate, inner) for predicate in step.predicates]
            found = sa.select(inner.row.c.start).where(
                is_tagged, *inside(inner, place, step.descends)
            )
            found = found.where(*tests, self.reaches(inner, rest, end))
            return found.correlate_except(inner.row).exists()
        if step in _ATOMISING_STEPS and end is not exists_at and not rest:
            if value_at(place).type == "untyped":
                raise Unplannable
            return end(place)
        place = self.after(place, step)
        tests = [self.holds(predicate, place) for predicate in step.predicates]
        if tests and place.repeats:
            if rest or len(tests) > 1 or end is not exists_at:
                raise Unplannable
            return tests[0]
        return sa.and_(*tests, self.reaches(place, rest, end))

    def _follow(self, path: Expression, place: Place) -> Place:
        if not isinstance(path, Path) or path.rooted or any(s.predicates for s in path.steps):
            raise Unplannable
        for step in path.steps:
            place = self.after(place, step)
        return place

    def values(self, expression: Expression, place: Place) -> SqlValue:
        """Like `scalar`, but a key of metadata may have several values."""
        match expression:
            case CallExpr("reg:meta", (Path((), rooted=False), ConstExpr((str(key),)))):
                if not place.path and place.tag != ANY_ITEM:
                    return _metadata(key, place)
        return self.scalar(expression, place)

    def scalar(self, expression: Expression, place: Place) -> SqlValue:
        """The value of an expression that has at most one for each node at this place."""
        match expression:
            case Path():
                if not place.has_one(inner := self._follow(expression, place)):
                    raise Unplannable
                return value_at(inner)
            case CallExpr("string" | "data" | "number" as name, ()):
                return self.scalar(CallExpr(name, (CONTEXT,)), place)
            case CallExpr("data", (Path() as path,)):
                return self.scalar(path, place)
            case CallExpr("string", (Path() as path,)) if not place.repeats:
                value = self.scalar(path, place)
                return replace(
                    value, sql=sa.func.coalesce(sa.cast(value.sql, sa.Text), ""), type="text"
                )
            case CallExpr("number" | "xs:integer" as name, (Path() as path,)):
                if (value := self.scalar(path, place)).type == "untyped":
                    return replace(value, type="double" if name == "number" else "integer")
            case CallExpr("count", (CallExpr("reg:meta") as inner,)):
                return SqlValue(count_of(self.values(inner, place)), "integer")
            case CallExpr("count", (path,)) if not place.repeats:
                return SqlValue(count_at(self._follow(path, place)), "integer")
            case CallExpr(name, (Path((), rooted=False), *rest)) if name.startswith("reg:"):
                if not place.path and place.tag != ANY_ITEM:
                    return _registry_function(name.removeprefix("reg:"), rest, place)
        raise Unplannable


def _metadata(key: str, place: Place) -> SqlValue:
    """The values of a key of the release's metadata. A README is compressed, so SQL has none."""
    if key not in KEYS or key == "readme":
        raise Unplannable
    stated = release_metadata.alias()
    query, release_id = sa.select(stated.c.fields[key].astext), place.row.c.release_id
    if key in MOST:
        members = sa.func.jsonb_array_elements(stated.c.fields[key])
        listed = members.table_valued("member", with_ordinality="n").render_derived()
        member = sa.type_coerce(listed.c.member, JSONB)
        text = sa.func.coalesce(member["name"].astext, member.op("#>>")(sa.literal_column("'{}'")))
        query = sa.select(sa.func.array_agg(aggregate_order_by(text, listed.c.n)))
        query = query.select_from(stated.join(listed, sa.true()))
    sql = query.where(stated.c.release_id == release_id).correlate(place.row).scalar_subquery()
    if key not in MOST:
        return SqlValue(sql, "text", labelled=(release_id, key))
    # Without the cast, ANY would take the subquery for a set of rows.
    return SqlValue(sa.cast(sql, ARRAY(sa.Text)), "texts", labelled=(release_id, key))


def _registry_function(name: str, arguments: list[Expression], place: Place) -> SqlValue:
    def looked_up(value: Any, key: Any, *tables: Any) -> sa.ColumnElement[Any]:
        wanted = place.row.c.release_id if key.table is release else place.row.c.item_id
        query = sa.select(value).select_from(*tables).where(key == wanted)
        return query.correlate(place.row).scalar_subquery()

    release = releases.alias()
    is_library = place.tag in (*LIBRARY_TAGS, ANY_LIBRARY)
    match name, arguments:
        case "meta", [ConstExpr((str(key),))] if key not in MOST:
            return _metadata(key, place)
        case "origin", []:
            owners = release.join(libraries).join(agencies)
            return SqlValue(looked_up(agencies.c.origin, release.c.id, owners), "text")
        case "urn" | "verdict" | "assurance", [] if is_library:
            return SqlValue(looked_up(release.c[name], release.c.id), "text")
        case "urn", []:
            return SqlValue(looked_up(items.c.urn, items.c.id), "text")
        case "verdict" | "assurance", []:
            stored = looked_up(verifications.c[name], verifications.c.item_id)
            return SqlValue(sa.func.coalesce(stored, "pending"), "text")
        case "metric", [ConstExpr((str(metric),))]:
            value = verifications.c.metrics[metric]
            number = sa.case(
                (sa.func.jsonb_typeof(value) == "number", sa.cast(value, sa.BigInteger))
            )
            return SqlValue(looked_up(number, verifications.c.item_id), "integer")
    raise Unplannable
