"""Asks queries below the routes, where planning can be turned off."""

from registry.search.executor import answer
from registry.search.xquery.query import Query
from registry.store.paging import PageRequest


def ask(saxon, text, xquery=False, planned=True, limit=1000, **variables):
    """All pages of results, and how they were found."""
    query, results, cursor = Query(text, xquery, variables), [], None
    while True:
        page = answer(saxon, query, False, PageRequest(limit, cursor), True, planned)
        results += page["items"]
        if not (cursor := page["next"]):
            return results, page["explanation"]["method"]


def values(registry, text, **options):
    return [result["value"] for result in registry.query(text, **options)]
