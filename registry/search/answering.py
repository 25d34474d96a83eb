"""Answers a query by the quickest way that gives the right answer."""

import json

from registry.errors import RegistryError
from registry.search import engine, facts, scope
from registry.search.answers import Results
from registry.search.complaints import as_refusal
from registry.search.engine import Engine, Job
from registry.search.queries import Query
from registry.search.rewriting import Rewritten, functions_called
from registry.store.blobs import digest
from registry.store.paging import Window, decode_cursor, encode_cursor


def answer(
    saxon: Engine, query: Query, all_versions: bool, window: Window, explain: bool
) -> Results:
    asked = json.dumps([query.text, query.xquery, query.variables, all_versions], sort_keys=True)
    mark, serial, offset = digest(asked.encode()), None, 0
    if window.cursor:
        given, serial, offset = decode_cursor(window.cursor, [str, int, int])
        if given != mark[:8] or offset < 0:
            raise RegistryError("the cursor is not one that this query gave out")
    with scope.opened(saxon.database, all_versions, serial) as within:
        everything = engine.sources(within) if query.roots else []
        called = functions_called(query)
        known = (
            facts.as_json(within.connection, [s.id for s in everything], True) if called else "{}"
        )
    rewritten = Rewritten(query)
    scopes = [everything] * len(query.roots)
    key = f"{mark} {within.serial}"
    found = saxon.evaluate(
        Job(key, rewritten.text, query.variables, scopes, known, offset, window.limit)
    )
    if isinstance(found, str):
        raise as_refusal(found, query, rewritten)
    offset += len(found[0])
    more = offset < found[1]
    return {
        "items": found[0],
        "next": encode_cursor([mark[:8], within.serial, offset]) if more else None,
    }
