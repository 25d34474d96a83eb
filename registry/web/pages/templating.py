"""The filters and functions that templates and views use to make text and URLs."""

import re
from collections.abc import Callable
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple

from flask import request, url_for

from registry.model import licenses
from registry.model.metadata import is_address, showable
from registry.model.names import URN_PREFIX, Urn
from registry.schemas import ASSURANCE_MEANINGS, METRIC_NAMES, PROVISO_MEANINGS, check_status
from registry.store.paging import PageRequest

_EXCERPT_SIDE = 60
_MOST_MARKED_BITS = 2000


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


def url_with(**changes: str | None) -> str:
    """The present URL with other arguments. Unless a `cursor` is one, it is of the first page."""
    # Flask gives names that start with an underscore, and `endpoint`, meanings of its own.
    kept = {k: v for k, v in request.args.items() if k[:1].isalpha() and k != "endpoint"}
    values: dict[str, Any] = {**kept, **(request.view_args or {}), "cursor": None, **changes}
    return url_for(request.endpoint or "", **values)


def as_text(text: str, limit: int) -> str:
    """The start of a publisher's text, with a symbol for each control character."""
    return showable(text if len(text) <= limit else text[: limit - 1] + "…")


def brief(urn: str) -> str:
    """An item's or release's URN, less its version and an ID that only repeats the library's."""
    parsed = Urn.parse(urn)
    names = [parsed.agency, parsed.library]
    return ":".join([*names, parsed.item] if parsed.item not in (None, parsed.library) else names)


def differences(bits: object, others: object) -> list[tuple[str, bool]] | None:
    """A bit string in runs, each with whether it differs from the other's. None if it is none."""
    if not (isinstance(bits, str) and isinstance(others, str)) or len(bits) != len(others):
        return None
    if len(bits) > _MOST_MARKED_BITS or (bits + others).strip("01-"):
        return None
    runs = groupby(zip(bits, others, strict=True), lambda pair: set(pair) == {"0", "1"})
    return [("".join(bit for bit, _ in run), differs) for differs, run in runs]


def license_parts(expression: str) -> list[tuple[str, str | None]]:
    """An expression in pieces, each with the address of its text if it is a listed licence."""
    pieces = re.split(r"([()\s]+)", expression)
    return [(p, next(map(licenses.url_of, licenses.listed_in(p)), None)) for p in pieces if p]


def day(timestamp: str) -> str:
    moment = datetime.fromisoformat(timestamp)
    return f"{moment.day} {moment:%b %Y}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


FILTERS: dict[str, Callable[..., Any]] = {
    "as_text": as_text,
    "brief": brief,
    "check_status": check_status,
    "counted": counted,
    "day": day,
    "differences": differences,
    "license_parts": license_parts,
    "page": page_url,
    "short": lambda urn: urn.removeprefix(URN_PREFIX),
    "thousands": "{:,}".format,
    "urn": Urn.parse,
}
GLOBALS: dict[str, Any] = {
    "url_with": url_with,
    "is_address": is_address,
    "excerpt": excerpt,
    "meanings": ASSURANCE_MEANINGS,
    "metric_names": METRIC_NAMES,
    "proviso_meanings": PROVISO_MEANINGS,
}
