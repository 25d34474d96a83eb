"""Turns predicates into conditions on rows of the index."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    FromClause,
    Integer,
    Text,
    and_,
    case,
    cast,
    func,
    or_,
    select,
    true,
)

from registry.search.indexing import LIBRARY_TAGS
from registry.search.planner.comparisons import Condition, Operand, compared, has_part
from registry.search.planner.places import ANY_ITEM, ANY_LIBRARY, ROW_TAGS, Place
from registry.search.planner.syntax import (
    COMPARISONS,
    HERE,
    Call,
    Constant,
    Expression,
    Path,
    Step,
    Unplannable,
)
from registry.store.search_tables import search_elements
from registry.store.tables import agencies, items, libraries, releases, verifications

_SWAPPED = {"<": ">", "<=": ">=", "lt": "gt", "le": "ge"}
_SWAPPED |= {after: before for before, after in _SWAPPED.items()}


def present(place: Place) -> Condition:
    """That there is a node at this place."""
    if place.field is None:
        if place.repeats:
            raise Unplannable
        return true()
    if place.field.shape == "tally":
        return place.row.c[place.field.column] > 0
    value = value_at(place)
    return func.cardinality(value.sql) > 0 if value.type == "texts" else value.sql.is_not(None)


def value_at(place: Place) -> Operand:
    if place.field is None or place.field.shape == "tally":
        raise Unplannable
    column, keyed = place.row.c[place.field.column], (place.row, place.field.column)
    if place.field.shape == "integer":
        return Operand(column, "untyped")
    if place.field.shape == "text":
        return Operand(func.nullif(column, "") if place.is_text else column, "text", keyed)
    return Operand(func.array_remove(column, "") if place.is_text else column, "texts", keyed)


def number_at(place: Place) -> ColumnElement[Any]:
    """How many nodes there are at this place."""
    if place.field is not None and place.field.shape == "tally":
        return place.row.c[place.field.column]
    if place.field is not None and place.field.shape == "list":
        return func.cardinality(value_at(place).sql)
    if place.repeats:
        raise Unplannable
    return cast(present(place), Integer)


def inside(inner: Place, outer: Place, descends: bool) -> list[Condition]:
    own, other = inner.row.c, outer.row.c
    within = (own.start > other.start) & (own.start < other.start + other.length)
    level = [] if descends else [own.depth == other.depth + 1]
    return [own.release_id == other.release_id, within, *level]


@cache
def _alias(number: int) -> FromClause:
    """Making one takes longer than most lookups do."""
    return search_elements.alias(f"element_{number}")


class Translator:
    """`sought` gathers the names that follow `//`, which foreign data may also have."""

    def __init__(self) -> None:
        self.sought: set[str] = set()
        self.rows = map(_alias, itertools.count())

    def row(self, step: Step) -> tuple[Place, Condition]:
        """A new row for a step to an indexed element, without the step's predicates."""
        if step.test not in ROW_TAGS:
            raise Unplannable
        place = Place(next(self.rows), str(step.test))
        self._note(step)
        return place, place.row.c.tag == place.tag

    def after(self, place: Place, step: Step) -> Place:
        further = place.after(step)
        self._note(step)
        return further

    def _note(self, step: Step) -> None:
        if step.descends:
            self.sought.add(str(step.test))

    def holds(self, predicate: Expression, place: Place) -> Condition:
        """That it is true of the node at this place, or of any one of them if there are many."""
        match predicate:
            case Path(steps, rooted=False):
                return self.reaches(place, steps)
            case Call("exists", (Path() as inner,)) | Call("boolean", (inner,)):
                return self.holds(inner, place)
            case Call("or", arguments):
                return or_(*(self.holds(argument, place) for argument in arguments))
            # The index does not say which of many nodes has which value.
            case Call("and", arguments) if not place.repeats:
                return and_(*(self.holds(argument, place) for argument in arguments))
            case Call("not", (inner,)) | Call("empty", (Path() as inner,)) if not place.repeats:
                return self.holds(inner, place).is_not(true())
            case Call("contains" | "starts-with" | "ends-with", (text, Constant((str(part),)))):
                return has_part(self.single(text, place), predicate.name, part)
            case Call(symbol, (left, right)) if symbol in (*COMPARISONS, *COMPARISONS.values()):
                return self._comparison(symbol, left, right, place)
        raise Unplannable

    def _comparison(self, symbol: str, left: Expression, right: Expression, at: Place) -> Condition:
        if isinstance(left, Constant):
            symbol, left, right = _SWAPPED.get(symbol, symbol), right, left
        if not isinstance(right, Constant):
            raise Unplannable
        constants = right.values
        if isinstance(left, Path) and not left.rooted and symbol not in COMPARISONS:
            return self.reaches(at, left.steps, lambda p: compared(value_at(p), symbol, constants))
        return compared(self.single(left, at), symbol, constants)

    def reaches(
        self, place: Place, steps: Sequence[Step], end: Callable[[Place], Condition] = present
    ) -> Condition:
        """That some node is reached by these steps, and that `end` is true of it."""
        if not steps:
            return end(place)
        step, *rest = steps
        if step.test in ROW_TAGS and not place.path:
            inner, is_tagged = self.row(step)
            tests = [self.holds(predicate, inner) for predicate in step.predicates]
            found = select(inner.row.c.start).where(is_tagged, *inside(inner, place, step.descends))
            found = found.where(*tests, self.reaches(inner, rest, end))
            return found.correlate_except(inner.row).exists()
        if step in (Step(Call("string")), Step(Call("data"))) and end is not present and not rest:
            if value_at(place).type == "untyped":
                raise Unplannable
            return end(place)
        place = self.after(place, step)
        tests = [self.holds(predicate, place) for predicate in step.predicates]
        if tests and place.repeats:
            if rest or len(tests) > 1 or end is not present:
                raise Unplannable
            return tests[0]
        return and_(*tests, self.reaches(place, rest, end))

    def _plainly(self, path: Expression, place: Place) -> Place:
        if not isinstance(path, Path) or path.rooted or any(s.predicates for s in path.steps):
            raise Unplannable
        for step in path.steps:
            place = self.after(place, step)
        return place

    def single(self, expression: Expression, place: Place) -> Operand:
        """What has at most one value for each node at this place."""
        match expression:
            case Path():
                if not place.has_one(inner := self._plainly(expression, place)):
                    raise Unplannable
                return value_at(inner)
            case Call("string" | "data" | "number" as name, ()):
                return self.single(Call(name, (HERE,)), place)
            case Call("data", (Path() as path,)):
                return self.single(path, place)
            case Call("string", (Path() as path,)) if not place.repeats:
                value = self.single(path, place)
                return replace(value, sql=func.coalesce(cast(value.sql, Text), ""), type="text")
            case Call("number" | "xs:integer" as name, (Path() as path,)):
                if (value := self.single(path, place)).type == "untyped":
                    return replace(value, type="double" if name == "number" else "integer")
            case Call("count", (path,)) if not place.repeats:
                return Operand(number_at(self._plainly(path, place)), "integer")
            case Call(name, (Path((), rooted=False), *rest)) if name.startswith("reg:"):
                if not place.path and place.tag != ANY_ITEM:
                    return _fact(name.removeprefix("reg:"), rest, place)
        raise Unplannable


def _fact(name: str, arguments: list[Expression], place: Place) -> Operand:
    def looked_up(value: Any, key: Any, *tables: Any) -> ColumnElement[Any]:
        wanted = place.row.c.release_id if key.table is release else place.row.c.item_id
        return (
            select(value)
            .select_from(*tables)
            .where(key == wanted)
            .correlate(place.row)
            .scalar_subquery()
        )

    release = releases.alias()
    is_library = place.tag in (*LIBRARY_TAGS, ANY_LIBRARY)
    match name, arguments:
        case "origin", []:
            owners = release.join(libraries).join(agencies)
            return Operand(looked_up(agencies.c.origin, release.c.id, owners), "text")
        case "urn" | "verdict", [] if is_library:
            return Operand(looked_up(release.c[name], release.c.id), "text")
        case "urn", []:
            return Operand(looked_up(items.c.urn, items.c.id), "text")
        case "verdict", []:
            verdict = looked_up(verifications.c.verdict, verifications.c.item_id)
            return Operand(func.coalesce(verdict, "pending"), "text")
        case "metric", [Constant((str(metric),))]:
            value = verifications.c.metrics[metric]
            number = case((func.jsonb_typeof(value) == "number", cast(value, BigInteger)))
            return Operand(looked_up(number, verifications.c.item_id), "integer")
    raise Unplannable
