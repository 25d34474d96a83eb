"""The execution of a plan: one SQL statement, then slices of canonical forms if it needs them."""

import time
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import BigInteger, Connection, Row, Select, func, literal, select, true, tuple_
from sqlalchemy.dialects.postgresql import array

from registry.escaping import escape
from registry.formats.qisxml.emitter import NAMESPACE_DECLARATION, as_root
from registry.schemas import Result
from registry.search import result_pages
from registry.search.canonical_bytes import referred_ids, unescaped, without_foreign
from registry.search.planner.plans import QueryPlan
from registry.search.planner.predicates import count_at, count_of
from registry.search.scope import QueryScope, out_of_time
from registry.settings import QUERY_SECONDS
from registry.store import blobs
from registry.store.tables import items, releases

_BLOBS_AT_ONCE = 32
_END_OF_IDENTIFICATION = b"</Identification>"


class PagePosition(NamedTuple):
    """Where a page starts: a row, and the results to skip from there. Aggregates have no row."""

    release_id: int = 0
    start: int = 0
    offset: int = 0


def statement(
    plan: QueryPlan, scope: QueryScope, position: PagePosition, limit: int
) -> Select[Any]:
    """The SQL for one page of a plan, with one row more to show whether another page follows."""
    row = plan.place.row
    rows = (
        select()
        .select_from(row.join(releases, releases.c.id == row.c.release_id))
        .where(scope.condition, *plan.conditions)
    )
    if plan.aggregate in ("exists", "empty"):
        found = rows.add_columns(row.c.start).exists()
        return select(found if plan.aggregate == "exists" else ~found)
    if plan.aggregate == "count":
        each = count_of(plan.computed) if plan.computed else count_at(plan.place)
        return rows.add_columns(func.coalesce(func.sum(each), 0))
    if plan.aggregate != "each":
        return _distinct_statement(plan, rows, position, limit)
    own_urn = select(items.c.urn).where(items.c.id == row.c.item_id).correlate(row)
    urn = func.coalesce(own_urn.scalar_subquery(), releases.c.urn)
    order = row.c.release_id, row.c.start
    rows = rows.add_columns(*order, urn.label("urn"))
    if _needs_content(plan):
        rows = rows.add_columns(row.c.length, releases.c.canonical_sha256)
    else:
        rows = rows.add_columns(plan.value.sql.label("value"))
    if position.release_id:
        rows = rows.where(tuple_(*order) >= tuple_(*(literal(n, BigInteger) for n in position[:2])))
    return rows.order_by(*order).limit(limit + 1)


def _distinct_statement(
    plan: QueryPlan, rows: Select[Any], position: PagePosition, limit: int
) -> Select[Any]:
    """The SQL for distinct values, in order of first occurrence, or for their number."""
    row, value = plan.place.row, plan.value.sql
    order = [row.c.release_id, row.c.start]
    if plan.value.type == "texts":
        members = func.unnest(value).table_valued("member", with_ordinality="n").render_derived()
        rows, value = rows.join(members, true()), members.c.member
        order.append(members.c.n)
    if plan.aggregate == "count distinct":
        return rows.add_columns(func.count(value.distinct()))
    found = rows.add_columns(value.label("value"), array(order).label("place")).subquery()
    distinct = select(found.c.value).group_by(found.c.value).order_by(func.min(found.c.place))
    return distinct.offset(literal(position.offset, BigInteger)).limit(limit + 1)


def _needs_content(plan: QueryPlan) -> bool:
    return not plan.computed and (plan.place.field is None or plan.place.field.shape == "set")


def run(
    plan: QueryPlan, connection: Connection, query: Select[Any], start: PagePosition, limit: int
) -> tuple[list[Result], PagePosition | None]:
    """A page of results, and where the next one starts."""
    rows = connection.execute(query).all()
    positions = []

    def results() -> Iterator[Result]:
        if plan.aggregate == "each":
            for position, result in _node_results(plan, connection, rows, start):
                positions.append(position)
                yield result
        else:
            for offset, row in enumerate(rows, start.offset):
                positions.append(PagePosition(offset=offset))
                yield Result(value=_text(row[0]), urn=None)

    page = result_pages.fill(remaining := results(), limit)
    if len(positions) == len(page):
        next(remaining, None)
    return page, positions[len(page)] if len(positions) > len(page) else None


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _node_results(
    plan: QueryPlan, connection: Connection, rows: Sequence[Row[Any]], start: PagePosition
) -> Iterator[tuple[PagePosition, Result]]:
    if _needs_content(plan):
        lists = (_values_in(plan, fragment) for fragment in _fragments(connection, rows))
    else:
        lists = (row.value if isinstance(row.value, list) else [str(row.value)] for row in rows)
    place = plan.place
    is_bare = plan.atomised or place.is_text or not place.field or place.field.shape == "integer"
    for row, values in zip(rows, lists, strict=True):
        release_id, at = row.release_id, row.start
        skipped = start.offset if (release_id, at) == start[:2] else 0
        for offset, value in enumerate(values[skipped:], skipped):
            shown = value if is_bare else _element(place.path[-1], value)
            result = Result(value=shown, urn=None if plan.atomised else row.urn)
            yield PagePosition(release_id, at, offset), result


def _element(tag: str, text: str) -> str:
    return f"<{tag}{NAMESPACE_DECLARATION}" + (f">{escape(text)}</{tag}>" if text else "/>")


def _values_in(plan: QueryPlan, fragment: bytes) -> list[str]:
    place = plan.place
    if place.field is not None:
        ids = referred_ids(place.path[-2], without_foreign(fragment))
        return [unescaped(text) for text in ids if text or not place.is_text]
    if place.path:
        end = fragment.index(_END_OF_IDENTIFICATION) + len(_END_OF_IDENTIFICATION)
        fragment = fragment[fragment.index(b"<Identification>") : end]
    text = fragment.decode()
    return [text if text.startswith(f"<{place.tag}{NAMESPACE_DECLARATION}") else as_root(text)]


def _fragments(connection: Connection, rows: Sequence[Row[Any]]) -> Iterator[bytes]:
    """Each row's element. A release is inflated once, and only as far as its last row."""
    deadline = time.monotonic() + QUERY_SECONDS.number
    ends: dict[str, int] = {}
    for row in rows:
        ends[row.canonical_sha256] = max(ends.get(row.canonical_sha256, 0), row.start + row.length)
    waiting, deflated, current, form = list(ends), dict[str, bytes](), "", b""
    for row in rows:
        if row.canonical_sha256 != current:
            if time.monotonic() > deadline:
                raise out_of_time()
            current = row.canonical_sha256
            if current not in deflated:
                deflated = blobs.get_deflated(connection, waiting[:_BLOBS_AT_ONCE])
                del waiting[:_BLOBS_AT_ONCE]
            form = zlib.decompressobj().decompress(deflated[current], ends[current])
        yield form[row.start : row.start + row.length]
