"""Query plans. SQL either answers all of a query, or chooses candidate releases for its paths."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from sqlalchemy import Select, select

from registry.search.indexing import DECLARATIONS
from registry.search.planner import syntax
from registry.search.planner.comparisons import Clause, SqlValue
from registry.search.planner.places import ANY_ITEM, ANY_LIBRARY, ROW_TAGS, Place
from registry.search.planner.predicates import SqlTranslator, count_at, exists_at, inside, value_at
from registry.search.planner.syntax import CallExpr, Expression, Path, PathStep, Unplannable
from registry.search.xquery.lexer import QueryToken
from registry.search.xquery.query import Query

Aggregate = Literal["each", "count", "exists", "empty", "distinct", "count distinct"]
_AGGREGATES: dict[str, Aggregate] = {
    "count": "count", "exists": "exists", "empty": "empty", "distinct-values": "distinct",
}  # fmt: skip
_MOST_ROOTS = 16
_ATOMISING = [CallExpr(name, on) for name in ("string", "data") for on in ((), (syntax.CONTEXT,))]


@dataclass(frozen=True)
class QueryPlan:
    """A query that SQL answers alone.

    It selects the nodes at `place` in the rows that meet `conditions`, or else a `computed` value
    for each. It is exact only if no release in the scope has a lookalike of a name in
    `descendants`.
    """

    place: Place
    conditions: list[Clause]
    descendants: set[str]
    aggregate: Aggregate = "each"
    atomised: bool = False
    computed: SqlValue | None = None

    @property
    def value(self) -> SqlValue:
        return self.computed or value_at(self.place)


@dataclass(frozen=True)
class Narrowing:
    """The releases in which a path can match, besides those with a lookalike in `descendants`."""

    release_ids: Select[int]
    descendants: set[str]


@dataclass
class _PathPlanner:
    """Follows a path from the scope, step by step, for as long as the index can."""

    translator: SqlTranslator = field(default_factory=SqlTranslator)
    place: Place | None = None
    conditions: list[Clause] = field(default_factory=list)

    def advance(self, step: PathStep) -> Place:
        """Takes a step without its predicates. If it cannot, nothing has changed."""
        if self.place is None:
            self.place, self.conditions = self._first(step)
        elif step.test in ROW_TAGS and not self.place.path:
            inner, is_tagged = self.translator.row(step)
            around = select(self.place.row.c.start).correlate_except(self.place.row)
            around = around.where(*self.conditions, *inside(inner, self.place, step.descends))
            self.place, self.conditions = inner, [is_tagged, around.exists()]
        else:
            self.place = self.translator.after(self.place, step)
        return self.place

    def _first(self, step: PathStep) -> tuple[Place, list[Clause]]:
        if step.test in ROW_TAGS:
            place, is_tagged = self.translator.row(step)
            return place, [is_tagged] if step.descends else [is_tagged, place.row.c.depth == 1]
        row = next(self.translator.rows)
        if step.test == "*" and not step.descends:
            return Place(row, ANY_LIBRARY), [row.c.depth == 1]
        return self.translator.after(Place(row, ANY_ITEM), step), [row.c.depth == 2]


def plan(query: Query) -> QueryPlan | None:
    """A plan that answers the whole query, if there is one."""
    if len(query.roots) != 1 or not syntax.has_default_names(query):
        return None
    # Saxon alone can tell whether a declaration is valid.
    if not all(_is_plain_external(query, d) for d in query.declarations):
        return None
    try:
        return _plan_expression(syntax.parse_body(query))
    except Unplannable:
        return None


def _is_plain_external(query: Query, declaration: Sequence[QueryToken]) -> bool:
    """Whether it is the only declaration of a given variable, and says no more than `external`."""
    words = [token.text for token in declaration]
    given = [["declare", "variable", f"${name}", "external"] for name in query.variables]
    return words in given and [t.text for t in query.tokens[: query.body]].count(words[2]) == 1


def _plan_expression(expression: Expression) -> QueryPlan:
    match expression:
        case CallExpr("count", (CallExpr("distinct-values") as inner,)):
            return replace(_plan_expression(inner), aggregate="count distinct")
        case CallExpr(name, (Path(steps, rooted=True),)) if name in _AGGREGATES:
            return _checked(replace(_plan_path(steps), aggregate=_AGGREGATES[name]))
        case CallExpr("data", (Path(steps, rooted=True),)):
            return _checked(replace(_plan_path(steps), atomised=True))
        case Path(steps, rooted=True):
            return _checked(_plan_path(steps))
    raise Unplannable


def _plan_path(steps: Sequence[PathStep]) -> QueryPlan:
    planner, last = _PathPlanner(), None
    if steps and isinstance(steps[-1].test, CallExpr) and steps[-1] == PathStep(steps[-1].test):
        last, steps = steps[-1].test, steps[:-1]
    translator = planner.translator
    for step in steps:
        place = planner.advance(step)
        if step.predicates and place.repeats:
            raise Unplannable
        planner.conditions += [translator.holds(p, place) for p in step.predicates]
    # An instance is a root element too, and has no row.
    if planner.place is None or planner.place.tag == ANY_LIBRARY:
        raise Unplannable
    place = planner.place
    found = QueryPlan(place, [*planner.conditions, exists_at(place)], translator.descendants)
    if last is None or last in _ATOMISING:
        return replace(found, atomised=last is not None)
    if place.repeats:
        raise Unplannable
    computed = translator.values(last, place)
    conditions = [*found.conditions, computed.sql.is_not(None)]
    return replace(found, conditions=conditions, computed=computed, atomised=True)


def _checked(found: QueryPlan) -> QueryPlan:
    """Raises unless the index, or a slice of the canonical form, has what the plan asks for."""
    place = found.place
    # Programs nest, so two rows may hold the same node, or hold theirs out of order.
    if place.tag == "Program" and place.repeats and found.aggregate not in ("exists", "empty"):
        raise Unplannable
    if found.computed is None and found.aggregate == "count":
        count_at(place)
    elif found.aggregate == "distinct" or (found.aggregate == "each" and found.atomised):
        _ = found.value  # It raises `Unplannable` if the index has none.
    elif found.aggregate == "each" and not place.path:
        found.descendants.add(DECLARATIONS)
    elif found.aggregate == "each" and place.path != ("Identification",):
        value_at(place)
    return found


def narrowings(query: Query) -> list[Narrowing | None]:
    """For each root, the releases in which the path from it can select anything."""
    if len(query.roots) > _MOST_ROOTS or not syntax.has_default_names(query):
        return [None] * len(query.roots)
    return [_narrowing(syntax.parse_path(query, root)) for root in query.roots]


def _narrowing(path: Expression) -> Narrowing | None:
    if not isinstance(path, Path) or not path.rooted:
        return None
    planner, is_selective = _PathPlanner(), False
    with contextlib.suppress(Unplannable):
        for step in path.steps:
            place = planner.advance(step)
            is_selective |= place.tag not in ("Circuit", "CircuitLibrary", ANY_ITEM, ANY_LIBRARY)
            for test in _conjuncts(step.predicates):
                try:
                    planner.conditions.append(planner.translator.holds(test, place))
                    is_selective = True
                except Unplannable:
                    # Narrowing by what comes after it could hide an error that it raises.
                    if not syntax.cannot_fail(test):
                        raise
    # Most releases have circuits, so that alone leaves out too little to be worth asking for.
    if planner.place is None or planner.place.tag == ANY_LIBRARY or not is_selective:
        return None
    release_ids = select(planner.place.row.c.release_id).where(*planner.conditions)
    return Narrowing(release_ids, planner.translator.descendants)


def _conjuncts(predicates: Sequence[Expression]) -> Iterator[Expression]:
    for predicate in predicates:
        if isinstance(predicate, CallExpr) and predicate.name == "and":
            yield from _conjuncts(predicate.arguments)
        else:
            yield predicate
