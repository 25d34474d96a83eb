"""Decides what SQL can do for a query: answer all of it, or choose candidates for its paths."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from sqlalchemy import Select, select

from registry.search.indexing import DECLARATIONS
from registry.search.planner import syntax
from registry.search.planner.comparisons import Condition, Operand
from registry.search.planner.places import ANY_ITEM, ANY_LIBRARY, ROW_TAGS, Place
from registry.search.planner.predicates import Translator, inside, number_at, present, value_at
from registry.search.planner.syntax import Call, Expression, Path, Step, Unplannable
from registry.search.xquery.lexer import Token
from registry.search.xquery.query import Query

Summary = Literal["each", "count", "exists", "empty", "distinct", "count distinct"]
_SUMMARIES: dict[str, Summary] = {
    "count": "count", "exists": "exists", "empty": "empty", "distinct-values": "distinct",
}  # fmt: skip
_MOST_ROOTS = 16
_ATOMISING = (
    Call("string"),
    Call("data"),
    Call("string", (syntax.HERE,)),
    Call("data", (syntax.HERE,)),
)


@dataclass(frozen=True)
class Plan:
    """The nodes at `place` in the rows that meet `conditions`, or else a `computed` value for each.

    It is exact only if no release in the scope has foreign elements with a name in `sought`.
    """

    place: Place
    conditions: list[Condition]
    sought: set[str]
    summary: Summary = "each"
    atomised: bool = False
    computed: Operand | None = None

    @property
    def value(self) -> Operand:
        return self.computed or value_at(self.place)


@dataclass(frozen=True)
class Narrowing:
    """A path selects nothing outside these releases and those with a lookalike in `sought`."""

    release_ids: Select[int]
    sought: set[str]


@dataclass
class _Selection:
    """Follows a path from the scope, for as long as the index can."""

    translator: Translator = field(default_factory=Translator)
    place: Place | None = None
    conditions: list[Condition] = field(default_factory=list)

    def advance(self, step: Step) -> Place:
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

    def _first(self, step: Step) -> tuple[Place, list[Condition]]:
        if step.test in ROW_TAGS:
            place, is_tagged = self.translator.row(step)
            return place, [is_tagged, *([] if step.descends else [place.row.c.depth == 1])]
        row = next(self.translator.rows)
        if step.test == "*" and not step.descends:
            return Place(row, ANY_LIBRARY), [row.c.depth == 1]
        return self.translator.after(Place(row, ANY_ITEM), step), [row.c.depth == 2]


def plan(query: Query) -> Plan | None:
    """A plan that answers the whole query, if there is one."""
    if len(query.roots) != 1 or not syntax.keeps_names(query):
        return None
    # Saxon alone can tell whether a declaration is valid.
    if not all(_is_plain_external(query, d) for d in query.declarations):
        return None
    try:
        return _summarised(syntax.whole(query))
    except Unplannable:
        return None


def _is_plain_external(query: Query, declaration: Sequence[Token]) -> bool:
    words = [token.text for token in declaration]
    given = [["declare", "variable", f"${name}", "external"] for name in query.variables]
    return words in given and [t.text for t in query.tokens[: query.body]].count(words[2]) == 1


def _summarised(expression: Expression) -> Plan:
    match expression:
        case Call("count", (Call("distinct-values") as inner,)):
            return replace(_summarised(inner), summary="count distinct")
        case Call(name, (Path(steps, rooted=True),)) if name in _SUMMARIES:
            return _checked(replace(_selected(steps), summary=_SUMMARIES[name]))
        case Call("data", (Path(steps, rooted=True),)):
            return _checked(replace(_selected(steps), atomised=True))
        case Path(steps, rooted=True):
            return _checked(_selected(steps))
    raise Unplannable


def _selected(steps: Sequence[Step]) -> Plan:
    selection, last = _Selection(), None
    if steps and isinstance(steps[-1].test, Call) and steps[-1] == Step(steps[-1].test):
        last, steps = steps[-1].test, steps[:-1]
    translator = selection.translator
    for step in steps:
        place = selection.advance(step)
        if step.predicates and place.repeats:
            raise Unplannable
        selection.conditions += [translator.holds(p, place) for p in step.predicates]
    # An instance is a root element too, and has no row.
    if selection.place is None or selection.place.tag == ANY_LIBRARY:
        raise Unplannable
    place = selection.place
    found = Plan(place, [*selection.conditions, present(place)], translator.sought)
    if last is None or last in _ATOMISING:
        return replace(found, atomised=last is not None)
    if place.repeats:
        raise Unplannable
    computed = translator.single(last, place)
    conditions = [*found.conditions, computed.sql.is_not(None)]
    return replace(found, conditions=conditions, computed=computed, atomised=True)


def _checked(found: Plan) -> Plan:
    """Raises unless the index, or a slice of the canonical form, has what the plan asks for."""
    place = found.place
    # Programs nest, so two rows may hold the same node, or hold theirs out of order.
    if place.tag == "Program" and place.repeats and found.summary not in ("exists", "empty"):
        raise Unplannable
    if found.computed is None and found.summary == "count":
        number_at(place)
    elif found.summary == "distinct" or (found.summary == "each" and found.atomised):
        _ = found.value
    elif found.summary == "each" and not place.path:
        found.sought.add(DECLARATIONS)
    elif found.summary == "each" and place.path != ("Identification",):
        value_at(place)
    return found


def narrowings(query: Query) -> list[Narrowing | None]:
    """For each root, the releases in which the path from it can select anything."""
    if len(query.roots) > _MOST_ROOTS or not syntax.keeps_names(query):
        return [None] * len(query.roots)
    return [_narrowing(syntax.path_from(query, root)) for root in query.roots]


def _narrowing(path: Expression) -> Narrowing | None:
    if not isinstance(path, Path) or not path.rooted:
        return None
    selection, is_selective = _Selection(), False
    with contextlib.suppress(Unplannable):
        for step in path.steps:
            place = selection.advance(step)
            is_selective |= place.tag not in ("Circuit", "CircuitLibrary", ANY_ITEM, ANY_LIBRARY)
            for test in _conjuncts(step.predicates):
                try:
                    selection.conditions.append(selection.translator.holds(test, place))
                    is_selective = True
                except Unplannable:
                    # Narrowing by what comes after it could hide an error that it raises.
                    if not syntax.cannot_fail(test):
                        raise
    # Most releases have circuits, so that alone leaves out too little to be worth asking for.
    if selection.place is None or selection.place.tag == ANY_LIBRARY or not is_selective:
        return None
    release_ids = select(selection.place.row.c.release_id).where(*selection.conditions)
    return Narrowing(release_ids, selection.translator.sought)


def _conjuncts(predicates: Sequence[Expression]) -> Iterator[Expression]:
    for predicate in predicates:
        if isinstance(predicate, Call) and predicate.name == "and":
            yield from _conjuncts(predicate.arguments)
        else:
            yield predicate
