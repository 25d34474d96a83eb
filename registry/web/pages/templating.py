"""The filters and functions that templates and views use to make text and URLs."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

from flask import request, url_for

from registry.model.names import URN_PREFIX, Urn
from registry.schemas import ASSURANCE_MEANINGS, check_status
from registry.store.paging import PageRequest

_EXCERPT_SIDE = 60


class Excerpt(NamedTuple):
    """A line, cut at the place of a problem."""

    before: str
    at: str
    after: str


def excerpt(text: str, line: int, column: int) -> Excerpt | None:
    """The part of a line around a problem, or None if there is no such line."""
    lines = text.replace("\r\n", "\n").split("\n")
    if not 1 <= line <= len(lines):
        return None
    whole, start = lines[line - 1], max(column - 1, 0)
    if not column:
        return Excerpt("", "", whole[: 2 * _EXCERPT_SIDE])
    before = whole[:start] if start <= _EXCERPT_SIDE else "…" + whole[start - _EXCERPT_SIDE : start]
    return Excerpt(before, whole[start : start + 1] or " ", whole[start + 1 :][:_EXCERPT_SIDE])


def page_url(ref: object) -> str:
    return url_for("site.objects.page", ref=str(ref))


def requested_page(limit: int) -> PageRequest:
    """The page of a list that the request's `cursor` asks for."""
    return PageRequest(limit, request.args.get("cursor") or None)


def url_at_cursor(cursor: str | None) -> str:
    """The present URL, at another page of its list."""
    # Flask gives names that start with an underscore, and `endpoint`, meanings of its own.
    kept = {k: v for k, v in request.args.items() if k[:1].isalpha() and k != "endpoint"}
    values: dict[str, Any] = {**kept, **(request.view_args or {}), "cursor": cursor}
    return url_for(request.endpoint or "", **values)


def day(timestamp: str) -> str:
    moment = datetime.fromisoformat(timestamp)
    return f"{moment.day} {moment:%b %Y}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


FILTERS: dict[str, Callable[..., Any]] = {
    "check_status": check_status,
    "counted": counted,
    "day": day,
    "page": page_url,
    "short": lambda urn: urn.removeprefix(URN_PREFIX),
    "thousands": "{:,}".format,
    "urn": Urn.parse,
}
GLOBALS: dict[str, Any] = {
    "url_at_cursor": url_at_cursor,
    "excerpt": excerpt,
    "meanings": ASSURANCE_MEANINGS,
}
