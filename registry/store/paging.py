"""Pages through a query by its sort key, so that rows added meanwhile shift nothing."""

import base64
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import BigInteger, ColumnElement, Connection, Integer, Select, literal, tuple_

from registry.errors import RegistryError
from registry.schemas import Page

DEFAULT_LIMIT, MAX_LIMIT = 100, 1000


@dataclass(frozen=True)
class PageRequest:
    """The page that is asked for: how many entries, and after which."""

    limit: int = DEFAULT_LIMIT
    cursor: str | None = None


def encode_cursor(values: Sequence[object]) -> str:
    return base64.urlsafe_b64encode(json.dumps(list(values)).encode()).decode().rstrip("=")


def decode_cursor(cursor: str, types: Sequence[type]) -> list[Any]:
    try:
        values = json.loads(base64.urlsafe_b64decode(cursor + "=="))
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, list) or [*map(type, values)] != [*types] or not _storable(values):
        raise RegistryError("the cursor is not one that this list gave out")
    return values


def _storable(values: list[Any], bound: int = 1 << 63) -> bool:
    return all(
        (isinstance(value, str) and value.isprintable())
        or (type(value) in (int, float) and abs(value) < bound)
        or (isinstance(value, list) and all(type(v) is int and 0 <= v < 1 << 31 for v in value))
        for value in values
    )


def page(
    connection: Connection,
    query: Select[*tuple[Any, ...]],
    keys: Sequence[ColumnElement[Any]],
    paging: PageRequest,
    descending: bool = False,
) -> Page[Any]:
    """A page of rows as dictionaries, in the order of `keys`, which must be unique together."""
    names = query.selected_columns.keys()
    if paging.cursor:
        after = decode_cursor(paging.cursor, [key.type.python_type for key in keys])
        # A cursor's number may be too large for the key's own type.
        types = [BigInteger() if isinstance(key.type, Integer) else key.type for key in keys]
        bound = tuple_(*map(literal, after, types))
        query = query.where(tuple_(*keys) < bound if descending else tuple_(*keys) > bound)
    query = query.add_columns(*(key.label(f"page_key_{n}") for n, key in enumerate(keys)))
    ordered = query.order_by(*(key.desc() if descending else key for key in keys))
    rows = connection.execute(ordered.limit(paging.limit + 1)).all()
    more = len(rows) > paging.limit
    cursor = encode_cursor(rows[paging.limit - 1][-len(keys) :]) if more else None
    entries = [dict(zip(names, row, strict=False)) for row in rows[: paging.limit]]
    return {"items": entries, "next": cursor}
