"""The query executor: it answers from the index where that is exact, and otherwise with Saxon."""

import json
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal

from sqlalchemy import Select, select

from registry.errors import RegistryError
from registry.schemas import Explanation, Result, Results
from registry.search import facts
from registry.search.planner import execution, plans
from registry.search.planner.execution import PagePosition
from registry.search.saxon import pool
from registry.search.saxon.child import QueryJob, SaxonError, ScopeRelease
from registry.search.saxon.errors import as_refusal
from registry.search.saxon.pool import SaxonPool
from registry.search.scope import QueryScope, open_scope
from registry.search.xquery.query import Query
from registry.search.xquery.rewriter import RewrittenQuery, functions_called
from registry.store.blobs import digest
from registry.store.paging import PageRequest, decode_cursor, encode_cursor
from registry.store.search_tables import search_lookalikes
from registry.store.tables import releases

_CURSOR_KEY_LENGTH = 8


@dataclass
class _Candidates:
    """What PostgreSQL did for a query. `scopes` has the releases left to Saxon for each root."""

    method: Literal["index", "candidates", "scan"]
    statements: list[Select[Any]] = field(default_factory=list)
    scopes: list[list[ScopeRelease]] = field(default_factory=list)
    facts: str = "{}"
    metadata: str = "{}"

    @property
    def release_ids(self) -> set[int]:
        return {release.id for selected in self.scopes for release in selected}


def answer(
    saxon: SaxonPool,
    query: Query,
    all_versions: bool,
    paging: PageRequest,
    explain: bool = False,
    planned: bool = True,
) -> Results:
    """One page of results. Without `planned`, Saxon scans everything, which plans must equal."""
    asked = json.dumps([query.text, query.xquery, query.variables, all_versions], sort_keys=True)
    key = digest(asked.encode())
    short_key = key[:_CURSOR_KEY_LENGTH]
    serial, start = _read_cursor(paging.cursor, short_key)
    plan = plans.plan(query) if planned else None
    with open_scope(saxon.database, all_versions, serial) as scope:
        if plan and not _has_lookalikes(scope, plan.descendants):
            sql = execution.statement(plan, scope, start, paging.limit)
            items, next_page = execution.run(plan, scope.connection, sql, start, paging.limit)
            found = _Candidates("index", [sql])
        else:
            found = _retrieve(query, scope, planned)
    # No connection is held while Saxon works, or while the query waits for it.
    if found.method != "index":
        job_key = f"{key} {scope.serial}"
        items, next_page = _evaluate(saxon, query, found, job_key, start.offset, paging.limit)
    cursor = encode_cursor([short_key, scope.serial, *next_page]) if next_page else None
    results: Results = {"items": items, "next": cursor}
    if explain:
        results["explanation"] = _explanation(found, scope)
    return results


def _read_cursor(cursor: str | None, key: str) -> tuple[int | None, PagePosition]:
    """The serial of the scope that the first page saw, and where the next page starts."""
    if not cursor:
        return None, PagePosition()
    given, *numbers = decode_cursor(cursor, [str, int, int, int, int])
    if given != key or not all(0 <= number < 1 << 53 for number in numbers):
        raise RegistryError("the cursor is not one that this query gave out")
    return numbers[0], PagePosition(*numbers[1:])


def _with_lookalikes(names: Collection[str]) -> Select[int]:
    return select(search_lookalikes.c.release_id).where(search_lookalikes.c.name.in_(sorted(names)))


def _has_lookalikes(scope: QueryScope, names: Collection[str]) -> bool:
    found = _with_lookalikes(names).join(releases).where(scope.condition).limit(1)
    return bool(names) and scope.connection.scalar(found) is not None


def _retrieve(query: Query, scope: QueryScope, planned: bool) -> _Candidates:
    """The releases and facts that Saxon needs, narrowed down by the index where it can."""
    found, everything = _Candidates("scan"), None
    for narrowing in plans.narrowings(query) if planned else [None] * len(query.roots):
        if narrowing is None:
            everything = everything or pool.releases_in(scope)
            found.scopes.append(everything)
        else:
            chosen = narrowing.release_ids.union_all(_with_lookalikes(narrowing.descendants))
            found.scopes.append(pool.releases_in(scope, releases.c.id.in_(chosen)))
            found.statements.append(narrowing.release_ids)
    if found.statements and everything is None:
        found.method = "candidates"
    if wanted := functions_called(query) - {"urn", "release", "meta"}:
        with_metrics = not wanted.isdisjoint({"metric", "metrics"})
        found.facts = facts.as_json(scope.connection, found.release_ids, with_metrics)
    if keys := query.metadata_keys:
        found.metadata = facts.metadata_json(scope.connection, found.release_ids, keys)
    return found


def _evaluate(
    saxon: SaxonPool, query: Query, found: _Candidates, key: str, offset: int, limit: int
) -> tuple[list[Result], PagePosition | None]:
    rewritten = RewrittenQuery(query)
    job = QueryJob(
        key,
        rewritten.text,
        query.variables,
        found.scopes,
        found.facts,
        found.metadata,
        offset,
        limit,
    )
    try:
        items, total = saxon.evaluate(job)
    except SaxonError as error:
        raise as_refusal(error.detail, query, rewritten) from None
    end = offset + len(items)
    return items, PagePosition(offset=end) if end < total else None


def _explanation(found: _Candidates, scope: QueryScope) -> Explanation:
    count = len(found.release_ids)
    amount = f"{count:,} release{'' if count == 1 else 's'}"
    details = {
        "index": "PostgreSQL answered it from the index",
        "candidates": f"PostgreSQL chose {amount}, and Saxon evaluated it on no others",
        "scan": f"Saxon evaluated it on {amount}, which the index could not narrow down",
    }
    options: dict[str, Any] = {
        "dialect": scope.connection.dialect,
        "compile_kwargs": {"literal_binds": True},
    }
    sql = [" ".join(str(statement.compile(**options)).split()) for statement in found.statements]
    return {"method": found.method, "detail": details[found.method], "sql": sql}
