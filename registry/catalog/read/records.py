"""Records: all that is proved to do an item's job, ranked. Nothing is simulated here."""

import json
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from sqlalchemy import (
    BigInteger,
    Connection,
    Text,
    any_,
    case,
    cast,
    func,
    literal,
    select,
    true,
    union_all,
)
from sqlalchemy.dialects.postgresql import ARRAY, array

from registry.catalog.agencies import timestamp
from registry.catalog.read.claims import refuse_claims
from registry.catalog.read.descriptions import ByRef, with_item
from registry.catalog.read.lookup import CATALOGUED, find, main_item
from registry.catalog.verdicts import ITEM_ASSURANCE
from registry.model.names import BUILTIN_AGENCY, Urn
from registry.schemas import METRIC_NAMES, Metric, NewRecord, RecordEntry, Records
from registry.store.database import Database, in_array
from registry.store.paging import PageRequest, decode_cursor, encode_cursor
from registry.store.prepared import PreparedStatement
from registry.store.record_tables import edges, item_revisions, profiles, record_revision
from registry.store.tables import agencies, changes, items, releases, verifications
from registry.verification import VERSION
from registry.verification.records.chains import Doers, Graph, doers
from registry.verification.records.edges import Edge
from registry.verification.records.eligibility import eligible_for, provisos
from registry.verification.records.interfaces import Interface

# Of the items that have an edge, this many of the newest are looked at for new records.
_NEWEST_ITEMS = 50
# After so many changes, to rank again costs no more than to look through them.
_MOST_CHANGES = 10_000
# It differs after anything that could change a ranking: a verdict, an edge, or a yank.
_REVISION = func.concat_ws(
    " ",
    select(record_revision.c.number).scalar_subquery(),
    select(func.coalesce(func.max(changes.c.serial), 0)).scalar_subquery(),
)
_CURRENT_REVISION = PreparedStatement(select(_REVISION))


def _only_item(column: str) -> Any:
    only = items.alias()
    held = select(only.c[column]).where(only.c.release_id == releases.c.id).correlate(releases)
    named = func.coalesce(
        items.c[column], case((releases.c.item_count == 1, held.scalar_subquery()))
    )
    return named.label(column)


_SUBJECT = ByRef(
    with_item(
        select(_only_item("id"), _only_item("urn"), _REVISION.label("revision")).select_from(
            CATALOGUED
        )
    ),
    as_json=True,
)
_MEMBERS = (
    select(items.c.id, items.c.urn, items.c.name, items.c.kind, ITEM_ASSURANCE)
    .add_columns(agencies.c.name.label("agency"), releases.c.published_at, verifications.c.metrics)
    .add_columns(profiles.c.eligible, verifications.c.verifier)
    .select_from(items.join(CATALOGUED).outerjoin(verifications).outerjoin(profiles))
    .where(releases.c.yank_reason.is_(None))
)
# An edge lapses only with a claim about another item. An item's own proofs outlast its yanking.
_IS_WITHDRAWN = (edges.c.owner_id != edges.c.left_id) & (
    select(releases.c.yank_reason.is_not(None))
    .select_from(items.join(releases))
    .where(items.c.id == edges.c.owner_id)
    .scalar_subquery()
)


@dataclass(frozen=True)
class RankedItem:
    """The item that a REF names, and the revision at which it did."""

    id: int
    urn: str
    revision: str


@dataclass
class Ranking:
    """The entries of one job, which is that of each of the items `peers`.

    Only a change to one of the `connected` items, or to an edge at one, can outdate it.
    """

    entries: list[RecordEntry]
    peers: set[int]
    pending: int
    connected: set[int] = field(default_factory=set)
    _sorted: dict[tuple[Metric, bool], list[RecordEntry]] = field(default_factory=dict)

    def ranked(self, by: Metric, everything: bool = False) -> list[RecordEntry]:
        """Best first, and of equals the earliest. With `everything`, the ineligible follow."""
        if (by, everything) not in self._sorted:
            chosen = (entry for entry in self.entries if everything or by in entry["eligible"])
            self._sorted[by, everything] = sorted(chosen, key=lambda entry: _place(entry, by))
        return self._sorted[by, everything]

    def trade_offs(self, first: Metric, second: Metric) -> list[RecordEntry]:
        """Those that nothing beats in one metric without losing in the other, by the first."""
        both = (entry for entry in self.ranked(second) if first in entry["eligible"])
        best: list[RecordEntry] = []
        for entry in sorted(both, key=lambda entry: entry["metrics"][first]):
            if not best or entry["metrics"][second] < best[-1]["metrics"][second]:
                best.append(entry)
        return best

    def page(self, subject: str, by: Metric, paging: PageRequest, everything: bool) -> Records:
        ranked, start = self.ranked(by, everything), 0
        if paging.cursor:
            after = tuple(decode_cursor(paging.cursor, [int, int, str, str]))
            start = bisect_right(ranked, after, key=lambda entry: _place(entry, by))
        entries = ranked[start : start + paging.limit]
        is_last = start + paging.limit >= len(ranked)
        return {
            "items": entries,
            "next": None if is_last else encode_cursor(_place(entries[-1], by)),
            "subject": subject,
            "by": by,
            "total": len(ranked),
            "pending": self.pending,
        }


def _place(entry: RecordEntry, by: Metric) -> tuple[int, int, str, str]:
    is_ineligible = by not in entry["eligible"]
    return int(is_ineligible), entry["metrics"][by], _seniority(entry), entry["urn"]


def _seniority(entry: RecordEntry) -> str:
    # Each registry installs the built-in libraries at a time of its own.
    return "" if entry["agency"] == BUILTIN_AGENCY else entry["published_at"]


def revision(database: Database) -> str:
    row = database.first(_CURRENT_REVISION)
    assert row is not None
    return row[0].decode()


def ranked_item(database: Database, ref: Urn) -> RankedItem:
    """The item, or a release's main one. For most REFs this is one prepared statement."""
    row = json.loads(_SUBJECT.first(database, ref)[0])
    if row["id"] is None:
        with database.reading() as connection:
            item = main_item(connection, find(connection, ref)).item
        assert item is not None
        row |= {"id": item.id, "urn": item.urn}
    return RankedItem(**row)


def still_holds(connection: Connection, found: Ranking, since: str, now: str) -> bool:
    """Whether a ranking that held at one revision holds at another."""
    (number, serial), (new_number, new_serial) = (map(int, each.split()) for each in (since, now))
    if new_number < number or new_serial < serial:
        return False
    yanked = select(items.c.id).join(changes, changes.c.release_id == items.c.release_id)
    yanked = yanked.where(changes.c.serial > serial, changes.c.action != "publish")
    ends = select(func.unnest(array([edges.c.left_id, edges.c.right_id])))
    changed = union_all(
        select(item_revisions.c.item_id).where(item_revisions.c.number > number),
        yanked,
        ends.where(edges.c.owner_id.in_(yanked)),
    )
    item_ids = connection.scalars(changed.limit(_MOST_CHANGES)).all()
    return len(item_ids) < _MOST_CHANGES and found.connected.isdisjoint(item_ids)


def ranking(connection: Connection, item: RankedItem) -> Ranking:
    graph = _graph(connection, [item.id])
    if not graph:
        refuse_claims(connection, find(connection, Urn.parse(item.urn)))
    return _ranking(connection, graph, item.id)


def _graph(connection: Connection, item_ids: Sequence[int]) -> dict[int, list[tuple[int, Edge]]]:
    """The edges of all that is connected to these items."""
    start = func.unnest(literal(list(item_ids), ARRAY(BigInteger))).label("id")
    reached = select(start).cte(recursive=True)
    ahead = select(edges.c.right_id.label("id")).where(edges.c.left_id == reached.c.id)
    behind = select(edges.c.left_id).where(edges.c.right_id == reached.c.id)
    near = ahead.correlate(reached).union_all(behind.correlate(reached)).lateral()
    reached = reached.union(select(near.c.id).select_from(reached.join(near, true())))
    query = select(edges.c.left_id, edges.c.right_id, cast(edges.c.proof, Text)).where(
        edges.c.left_id == any_(func.array(select(reached.c.id).scalar_subquery())), ~_IS_WITHDRAWN
    )

    @cache
    def both_ways(proof: str) -> tuple[Edge, Edge]:
        edge = Edge.from_json(json.loads(proof))
        return edge, edge.reversed()

    graph = defaultdict(list)
    for left, right, proof in connection.execute(query):
        forward, backward = both_ways(proof)
        graph[left].append((right, forward))
        graph[right].append((left, backward))
    return dict(graph)


def _ranking(connection: Connection, graph: Graph, root: int) -> Ranking:
    if root in graph:
        wanted = graph[root][0][1].left
    else:
        stored = connection.scalar(select(profiles.c.interface).where(profiles.c.item_id == root))
        # An item with no profile is not listed, so its interface is never looked at.
        wanted = Interface.from_json(stored) if stored else Interface(0)
    found = doers(graph, root, wanted)
    rows = connection.execute(_MEMBERS.where(in_array(items.c.id, found.found))).all()
    pending = sum(map(_is_pending, rows))
    return Ranking(list(_entries(rows, found, wanted)), found.peers, pending, {root, *graph})


def _is_pending(row: Any) -> bool:
    """Whether an item has no verdict, or one that was made before there were profiles."""
    return bool(row.assurance == "pending" or (row.eligible is None and row.verifier < VERSION))


def _entries(rows: Sequence[Any], found: Doers, wanted: Interface) -> Iterator[RecordEntry]:
    for row in rows:
        is_counted = row.eligible is not None and METRIC_NAMES.keys() <= (row.metrics or {}).keys()
        if is_counted and row.assurance not in ("pending", "refuted"):
            bound, own = found.found[row.id]
            yield {
                "urn": row.urn,
                "metrics": row.metrics,
                "agency": row.agency,
                "name": row.name,
                "kind": row.kind,
                "assurance": row.assurance,
                "eligible": eligible_for(wanted, own, row.eligible),
                "provisos": provisos(wanted, own),
                "bound": bound,
                "published_at": timestamp(row.published_at),
            }


def newest_records(connection: Connection, limit: int) -> list[NewRecord]:
    """The newest items that hold a record for their own job, and took it from an earlier one."""
    ends = select(edges.c.left_id).union(select(edges.c.right_id))
    query = select(items.c.id, items.c.urn).select_from(items.join(releases))
    query = query.where(
        items.c.id.in_(ends), items.c.kind != "gate", releases.c.yank_reason.is_(None)
    )
    query = query.where(items.c.agency_key != BUILTIN_AGENCY)
    query = query.order_by(releases.c.published_at.desc(), items.c.urn).limit(_NEWEST_ITEMS)
    newest = dict(connection.execute(query).all())
    graph = _graph(connection, list(newest))
    rankings: dict[int, Ranking] = {}
    taken: list[NewRecord] = []
    for item_id, urn in newest.items():
        if item_id not in rankings:
            found = _ranking(connection, graph, item_id)
            rankings |= dict.fromkeys(found.peers, found)
        if record := _taken_by(urn, rankings[item_id]):
            taken.append(record)
        if len(taken) == limit:
            break
    return taken


def _taken_by(urn: str, found: Ranking) -> NewRecord | None:
    """`previous` is the best earlier entry by the first metric in which the item beat one."""
    record: NewRecord | None = None
    for metric in METRIC_NAMES:
        ranked = found.ranked(metric)
        if not ranked or (holder := ranked[0])["urn"] != urn:
            continue
        earlier = (entry for entry in ranked[1:] if _seniority(entry) <= _seniority(holder))
        previous = next(earlier, None)
        if previous and previous["metrics"][metric] > holder["metrics"][metric]:
            record = record or {"holder": holder, "previous": previous, "by": []}
            record["by"].append(metric)
    return record
