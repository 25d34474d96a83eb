"""What templates use to put facts into words and addresses."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

from flask import request, url_for

from registry.model.names import URN_PREFIX, Urn
from registry.store.paging import PageRequest

_EXCERPT_SIDE = 60


class Excerpt(NamedTuple):
    """A line, cut at the place of a problem."""

    before: str
    at: str
    after: str


def excerpt(text: str, line: int, column: int) -> Excerpt | None:
    lines = text.replace("\r\n", "\n").split("\n")
    if not 1 <= line <= len(lines):
        return None
    whole, start = lines[line - 1], max(column - 1, 0)
    if not column:
        return Excerpt("", "", whole[: 2 * _EXCERPT_SIDE])
    before = "…" * (start > _EXCERPT_SIDE) + whole[max(0, start - _EXCERPT_SIDE) : start]
    return Excerpt(before, whole[start : start + 1] or " ", whole[start + 1 :][:_EXCERPT_SIDE])


def page_of(ref: object) -> str:
    return url_for("site.objects.page", ref=str(ref))


def window(limit: int) -> PageRequest:
    return PageRequest(limit, request.args.get("cursor") or None)


def at_cursor(cursor: str | None) -> str:
    """The present address, at another page of its list."""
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
    "counted": counted,
    "day": day,
    "page": page_of,
    "short": lambda urn: urn.removeprefix(URN_PREFIX),
    "thousands": "{:,}".format,
    "urn": Urn.parse,
}
GLOBALS: dict[str, Callable[..., Any]] = {"at_cursor": at_cursor, "excerpt": excerpt}
