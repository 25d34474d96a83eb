"""Asks queries below the routes, where planning can be turned off."""

from registry.search.answering import answer
from registry.search.queries import Query
from registry.store.paging import Window


def ask(engine, text, xquery=False, planned=True, limit=1000, **variables):
    """All pages of results, and how they were found."""
    query, results, cursor = Query(text, xquery, variables), [], None
    while True:
        page = answer(engine, query, False, Window(limit, cursor), True, planned)
        results += page["items"]
        if not (cursor := page["next"]):
            return results, page["explanation"]["method"]


def values(registry, text, **options):
    return [result["value"] for result in registry.query(text, **options)]
