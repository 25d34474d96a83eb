"""The state of the search for equivalences that nobody claimed.

An item is compared with the first few earlier items that share a key with it and have no earlier
equal themselves. Earlier means by the time that the origin signed. An item is due again whenever
those change, so every registry ends with the same edges, in whatever order the items came.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Row, Select, literal, select, tuple_, update

from registry.catalog import findings
from registry.model.names import BUILTIN_AGENCY
from registry.settings import Setting
from registry.store import jobs
from registry.store.database import in_array
from registry.store.record_tables import edges, profiles
from registry.store.tables import items, releases
from registry.verification.records.edges import Edge

CANDIDATES = Setting(
    "QISREG_MAX_DISCOVERY_CANDIDATES",
    8,
    "Items with its fingerprint that the worker compares a new item with; 0 means none",
)
_AT_ONCE = 200
# A row of `_PROFILES`.
ProfiledItem = Row[*tuple[Any, ...]]
# Each registry installs the built-in libraries at a time of its own, so they come first.
_IS_BUILTIN = items.c.agency_key == BUILTIN_AGENCY
_AGE = (~_IS_BUILTIN).label("is_published"), releases.c.published_at, items.c.urn
_PROFILES: Select[*tuple[Any, ...]] = select(
    items.c.id, items.c.release_id, *_AGE, profiles.c["keys"]
).select_from(profiles.join(items).join(releases))


def due(connection: Connection) -> Sequence[ProfiledItem]:
    """The earliest items that are to be searched for."""
    query = _PROFILES.where(profiles.c.is_due).order_by(*_AGE)
    return connection.execute(query.limit(_AT_ONCE)).all()


def queue_due(connection: Connection, besides: Collection[int]) -> int:
    """Queues a job that goes on with the search, if any item is due. Gives the number queued."""
    query = _PROFILES.where(profiles.c.is_due, ~in_array(items.c.release_id, besides)).limit(1)
    release_ids = [row.release_id for row in connection.execute(query)]
    jobs.enqueue_verification(connection, release_ids, jobs.RENEWAL_PRIORITY)
    return len(release_ids)


def candidates(connection: Connection, item: ProfiledItem) -> Sequence[ProfiledItem]:
    query = _PROFILES.where(profiles.c.leads, _shares_key(item), tuple_(*_AGE) < _age(item))
    return connection.execute(query.order_by(*_AGE).limit(CANDIDATES.value)).all()


def claimed_edges(connection: Connection, item_id: int, other_id: int) -> list[Edge]:
    """What an item's own claim about another has proved, and so need not be proved again."""
    is_own = (edges.c.owner_id == item_id) & (edges.c.left_id == item_id) & ~edges.c.is_discovered
    proofs = connection.scalars(select(edges.c.proof).where(is_own, edges.c.right_id == other_id))
    return list(map(Edge.from_json, proofs))


def record(
    connection: Connection,
    item: ProfiledItem,
    compared: Sequence[ProfiledItem],
    found: Mapping[int, Sequence[Edge]],
) -> None:
    """Stores an item's edges by candidate, unless its candidates are no longer those `compared`."""
    findings.begin_change(connection)
    own = profiles.c.item_id == item.id
    led = connection.scalar(select(profiles.c.leads).where(own, profiles.c.is_due))
    if led is None or candidates(connection, item) != compared:
        return
    findings.remove_edges(connection, (edges.c.owner_id == item.id) & edges.c.is_discovered)
    rows = [(item.id, item.id, other, edge) for other, proved in found.items() for edge in proved]
    findings.add_edges(connection, rows, is_discovered=True)
    leads = not any(edge.joins_equals for proved in found.values() for edge in proved)
    connection.execute(update(profiles).where(own).values(is_due=False, leads=leads))
    if leads != led:
        later = _PROFILES.with_only_columns(items.c.id).where(
            ~profiles.c.is_due, _shares_key(item), tuple_(*_AGE) > _age(item)
        )
        again = update(profiles).where(profiles.c.item_id.in_(later.correlate(None)))
        connection.execute(again.values(is_due=True))


def _shares_key(item: ProfiledItem) -> Any:
    return profiles.c["keys"].overlap(item._mapping["keys"])


def _age(item: ProfiledItem) -> Any:
    return tuple_(*(literal(item._mapping[column], column.type) for column in _AGE))
