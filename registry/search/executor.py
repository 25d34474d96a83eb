"""Answers a query by the quickest way that gives the right answer."""

import json
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal

from sqlalchemy import Select, select

from registry.errors import RegistryError
from registry.search import facts, scope
from registry.search.planner import execution, plans
from registry.search.planner.execution import Position
from registry.search.saxon import pool
from registry.search.saxon.errors import as_refusal
from registry.search.saxon.pool import QueryJob, SaxonPool
from registry.search.schemas import Explanation, Result, Results
from registry.search.scope import Scope
from registry.search.xquery.query import Query
from registry.search.xquery.rewriter import Rewritten, functions_called
from registry.store.blobs import digest
from registry.store.paging import PageRequest, decode_cursor, encode_cursor
from registry.store.search_tables import search_lookalikes
from registry.store.tables import releases

_MARK_LENGTH = 8


@dataclass
class _Work:
    """What the database has done, and so what is left for Saxon: `scopes`, one for each root."""

    method: Literal["index", "candidates", "scan"]
    statements: list[Select[Any]] = field(default_factory=list)
    scopes: list[list[pool.ScopeRelease]] = field(default_factory=list)
    facts: str = "{}"

    @property
    def release_ids(self) -> set[int]:
        return {source.id for sources in self.scopes for source in sources}


def answer(
    saxon: SaxonPool,
    query: Query,
    all_versions: bool,
    window: PageRequest,
    explain: bool = False,
    planned: bool = True,
) -> Results:
    """Unless `planned`, Saxon evaluates it on the whole scope, which is what plans must equal."""
    asked = json.dumps([query.text, query.xquery, query.variables, all_versions], sort_keys=True)
    key = digest(asked.encode())
    serial, start = _resumed(window.cursor, key[:_MARK_LENGTH])
    plan = plans.plan(query) if planned else None
    with scope.opened(saxon.database, all_versions, serial) as within:
        if plan and not _has_lookalikes(within, plan.sought):
            sql = execution.statement(plan, within, start, window.limit)
            items, following = execution.run(plan, within.connection, sql, start, window.limit)
            work = _Work("index", [sql])
        else:
            work = _gathered(query, within, planned)
    # No connection is held while Saxon works, or while the query waits for it.
    if work.method != "index":
        job_key = f"{key} {within.serial}"
        items, following = _evaluated(saxon, query, work, job_key, start.offset, window.limit)
    cursor = encode_cursor([key[:_MARK_LENGTH], within.serial, *following]) if following else None
    results: Results = {"items": items, "next": cursor}
    if explain:
        results["explanation"] = _explanation(work, within)
    return results


def _resumed(cursor: str | None, mark: str) -> tuple[int | None, Position]:
    if not cursor:
        return None, Position()
    given, *numbers = decode_cursor(cursor, [str, int, int, int, int])
    if given != mark or not all(0 <= number < 1 << 53 for number in numbers):
        raise RegistryError("the cursor is not one that this query gave out")
    return numbers[0], Position(*numbers[1:])


def _with_lookalikes(names: Collection[str]) -> Select[int]:
    return select(search_lookalikes.c.release_id).where(search_lookalikes.c.name.in_(sorted(names)))


def _has_lookalikes(within: Scope, names: Collection[str]) -> bool:
    found = _with_lookalikes(names).join(releases).where(within.condition).limit(1)
    return bool(names) and within.connection.scalar(found) is not None


def _gathered(query: Query, within: Scope, planned: bool) -> _Work:
    work, everything = _Work("scan"), None
    for narrowing in plans.narrowings(query) if planned else [None] * len(query.roots):
        if narrowing is None:
            everything = everything or pool.sources(within)
            work.scopes.append(everything)
        else:
            chosen = narrowing.release_ids.union_all(_with_lookalikes(narrowing.sought))
            work.scopes.append(pool.sources(within, releases.c.id.in_(chosen)))
            work.statements.append(narrowing.release_ids)
    if work.statements and everything is None:
        work.method = "candidates"
    if wanted := functions_called(query) - {"urn", "release"}:
        with_metrics = not wanted.isdisjoint({"metric", "metrics"})
        work.facts = facts.as_json(within.connection, work.release_ids, with_metrics)
    return work


def _evaluated(
    saxon: SaxonPool, query: Query, work: _Work, key: str, offset: int, limit: int
) -> tuple[list[Result], Position | None]:
    rewritten = Rewritten(query)
    job = QueryJob(key, rewritten.text, query.variables, work.scopes, work.facts, offset, limit)
    found = saxon.evaluate(job)
    if isinstance(found, str):
        raise as_refusal(found, query, rewritten)
    items, total = found
    return items, Position(offset=offset + len(items)) if offset + len(items) < total else None


def _explanation(work: _Work, within: Scope) -> Explanation:
    count = len(work.release_ids)
    amount = f"{count:,} release{'' if count == 1 else 's'}"
    details = {
        "index": "PostgreSQL answered it from the index",
        "candidates": f"PostgreSQL chose {amount}, and Saxon evaluated it on no others",
        "scan": f"Saxon evaluated it on {amount}, which the index could not narrow down",
    }
    options: dict[str, Any] = {
        "dialect": within.connection.dialect,
        "compile_kwargs": {"literal_binds": True},
    }
    sql = [" ".join(str(statement.compile(**options)).split()) for statement in work.statements]
    return {"method": work.method, "detail": details[work.method], "sql": sql}
