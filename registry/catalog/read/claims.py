"""Lists what is claimed about items, by themselves and by others."""

from typing import Any, Literal

from sqlalchemy import Connection, Integer, Select, case, cast, exists, func, select
from sqlalchemy.dialects.postgresql import distinct_on

from registry.catalog.agencies import timestamp
from registry.catalog.read.lookup import CATALOGUED, Target, library_ids
from registry.errors import Refused
from registry.schemas import Assurance, ClaimEntry, Page
from registry.store.database import in_array
from registry.store.paging import PageRequest, page
from registry.store.record_tables import claims
from registry.store.tables import agencies, items, releases

_ORDER = ("proved", "tested", "undecided", "pending", "refuted", "unclaimed")
_stated = claims.alias("stated")
# Whether a row of `items` is a claim about another item, and so no circuit.
IS_OUTSIDE_CLAIM = exists().where(
    _stated.c.item_id == items.c.id, _stated.c.subject_id != _stated.c.item_id
)
_IS_OWN = claims.c.subject_id == claims.c.item_id


def _urn_of(item_id: Any) -> Any:
    named = items.alias()
    return select(named.c.urn).where(named.c.id == item_id).scalar_subquery()


_ENTRIES = select(
    items.c.urn,
    agencies.c.name.label("agency"),
    *claims.c["text", "assurance", "kind"],
    _urn_of(claims.c.subject_id).label("subject"),
    _IS_OWN.label("own"),
    _urn_of(claims.c.other_id).label("other"),
    claims.c.result.label("check"),
    releases.c.published_at,
).select_from(claims.join(items, items.c.id == claims.c.item_id).join(CATALOGUED))


def _conditions(connection: Connection, target: Target) -> tuple[Any, Any]:
    """Whether the target makes a claim; and whether another makes it about the target."""
    if target.item is not None:
        item_ids = [target.item.id]
    else:
        held = items.c.release_id.in_(library_ids(connection, target.release))
        item_ids = list(connection.scalars(select(items.c.id).where(held)))
    is_made, is_about = (in_array(claims.c[name], item_ids) for name in ("item_id", "subject_id"))
    return is_made, is_about & ~is_made & releases.c.yank_reason.is_(None)


def list_claims(
    connection: Connection,
    target: Target,
    paging: PageRequest,
    only: Literal["made", "received"] | None = None,
) -> Page[ClaimEntry]:
    """The claims about the target's items, and those that it makes. Proved ones come first."""
    made, received = _conditions(connection, target)
    query = _ENTRIES.where({"made": made, "received": received, None: made | received}[only])
    rank = case({name: place for place, name in enumerate(_ORDER)}, value=claims.c.assurance)
    keys = [rank, cast(~_IS_OWN, Integer), items.c.urn, claims.c.position]
    found = page(connection, query, keys, paging)
    return {"items": list(map(_entry, found["items"])), "next": found["next"]}


def count_received(connection: Connection, target: Target) -> dict[Assurance, int]:
    """How many of others' claims about the target's items have each result, in a list's order."""
    _, received = _conditions(connection, target)
    query = _ENTRIES.with_only_columns(claims.c.assurance, func.count()).where(received)
    counts = connection.execute(query.group_by(claims.c.assurance)).all()
    return dict(sorted(counts, key=lambda row: _ORDER.index(row.assurance)))


def newest_refutations(connection: Connection, limit: int) -> list[ClaimEntry]:
    """The newest false claims. No item is the subject of two, so that none can fill the list."""
    newest_first = releases.c.published_at.desc(), items.c.urn, claims.c.position
    latest = (
        _ENTRIES.ext(distinct_on(claims.c.subject_id))
        .where(claims.c.assurance == "refuted", releases.c.yank_reason.is_(None))
        .order_by(claims.c.subject_id, *newest_first)
        .subquery()
    )
    query: Select[Any] = select(latest).order_by(latest.c.published_at.desc(), latest.c.urn)
    return [_entry(row._asdict()) for row in connection.execute(query.limit(limit))]


def _entry(row: Any) -> ClaimEntry:
    entry: ClaimEntry = row | {"published_at": timestamp(row["published_at"])}
    if not entry["own"] and entry["other"]:
        # The pin is what was checked, whatever another registry has signed beside it.
        entry["text"] = entry["other"]
    return entry


def refuse_claims(connection: Connection, target: Target) -> None:
    """Raises if the item is a claim about another, where a gate, circuit or program is needed."""
    assert target.item is not None
    query = select(_urn_of(claims.c.subject_id)).where(claims.c.item_id == target.item.id, ~_IS_OWN)
    if subject := connection.scalar(query):
        raise Refused(f"{target.urn} is no circuit, but a claim about {subject}")
