"""Finds the gates and circuits that do what a given one does: by fingerprint, then by proof."""

import time
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, Row, exists, func, select

from registry.catalog.read.claims import IS_OUTSIDE_CLAIM
from registry.catalog.read.closures import closure
from registry.catalog.read.lookup import find
from registry.catalog.verdicts import ITEM_ASSURANCE, ITEM_VERDICT
from registry.confinement import Runner
from registry.errors import OverLimit, Refused
from registry.linking.assembly import open_closure
from registry.model.linked import Linked, Selection
from registry.model.names import Urn
from registry.schemas import Assurance, Closure, Match, Matches
from registry.settings import QUERY_SECONDS
from registry.store.database import Database, in_array
from registry.store.paging import PageRequest, decode_cursor, encode_cursor
from registry.store.tables import fingerprints, items, releases, verifications

# Of the items that the index cannot rule in or out, this many are compared directly.
_UNINDEXED_COMPARED = 50
# A wider comparison may run out of time, and must not take others with it.
_COMPARED_AT_ONCE, _NARROW = 20, 8
_CANDIDATES = (
    select(items.c.urn, items.c.name, items.c.kind, items.c.operations, verifications.c.metrics)
    .add_columns(ITEM_VERDICT, ITEM_ASSURANCE)
    .select_from(items.join(releases).outerjoin(verifications))
    .where(releases.c.latest, items.c.kind != "program", ~IS_OUTSIDE_CLAIM)
)
Subject = Selection | Closure


@dataclass(frozen=True)
class Comparison:
    """How a candidate compares with the subject. A match also has its method and metrics."""

    verdict: str
    assurance: Assurance = "undecided"
    method: str = ""
    metrics: dict[str, Any] = field(default_factory=dict)


def find_equivalents(
    database: Database, subject: Subject, paging: PageRequest, runner: Runner
) -> Matches:
    """The matches, cheapest first. A page is short, with a `next`, if confirming takes long."""
    from registry.verification import cost

    deadline = time.monotonic() + QUERY_SECONDS.number
    size, values = runner.call(probe, subject)
    with database.reading() as connection:
        alike = select(fingerprints.c.item_id).where(in_array(fingerprints.c.value, values))
        indexed = {r.urn: r for r in connection.execute(_CANDIDATES.where(items.c.id.in_(alike)))}
        others, unchecked = _unindexed(connection, size, bool(values))
    rows = sorted(
        ({row.urn: row for row in others} | indexed).values(),
        key=lambda r: (r.metrics is None, cost(r.metrics) if r.metrics else r.operations, r.urn),
    )
    (position,) = decode_cursor(paging.cursor, [int]) if paging.cursor else (0,)
    position, at_once = max(position, 0), _COMPARED_AT_ONCE if size <= _NARROW else 1
    matches: list[Match] = []
    while position < len(rows) and len(matches) < paging.limit:
        chunk = rows[position : position + min(at_once, paging.limit - len(matches))]
        with database.reading() as connection:
            closures = [closure(connection, find(connection, Urn.parse(r.urn))) for r in chunk]
        for row, comparison in zip(chunk, _confirmed(runner, subject, closures), strict=True):
            if comparison.verdict == "passed":
                matches.append(_match(row, comparison))
            elif comparison.verdict != "failed":
                unchecked += 1
        position += len(chunk)
        if time.monotonic() > deadline:
            # Only a fingerprint's match is worth another page.
            if not any(row.urn in indexed for row in rows[position:]):
                unchecked, position = unchecked + len(rows) - position, len(rows)
            break
    matches.sort(key=lambda match: cost(match["metrics"]))
    cursor = encode_cursor([position]) if position < len(rows) else None
    return {"items": matches, "next": cursor, "unchecked": unchecked}


def _match(row: Row[Any], comparison: Comparison) -> Match:
    return Match(
        urn=row.urn,
        name=row.name,
        kind=row.kind,
        verdict=row.verdict,
        assurance=row.assurance,
        match_assurance=comparison.assurance,
        method=comparison.method,
        metrics=comparison.metrics,
    )


def _unindexed(connection: Connection, size: int, has_keys: bool) -> tuple[list[Row[Any]], int]:
    """The items that may match although no fingerprint says so, and how many more there are."""
    from registry.verification.fingerprinting import MAX_DENSE_SIZE

    query = _CANDIDATES.where(items.c.size == size).add_columns(func.count().over().label("total"))
    if has_keys or size <= MAX_DENSE_SIZE:
        query = query.where(~exists().where(fingerprints.c.item_id == items.c.id))
    if has_keys and size <= MAX_DENSE_SIZE:
        # Once the current verifier has seen an item, it has a key if it can match one that has.
        query = query.where(releases.c.assurance == "pending", verifications.c.assurance.is_(None))
    rows = connection.execute(query.order_by(items.c.id).limit(_UNINDEXED_COMPARED)).all()
    return list(rows), rows[0].total - len(rows) if rows else 0


def _confirmed(runner: Runner, subject: Subject, closures: list[Closure]) -> list[Comparison]:
    try:
        return runner.call(confirm, subject, closures)
    except OverLimit:
        return [Comparison("unverified")] * len(closures)


def _main(subject: Subject) -> Linked:
    return (subject if isinstance(subject, Selection) else open_closure(subject)).main()


def probe(subject: Subject) -> tuple[int, list[str]]:
    """The subject's size, and the fingerprints to look for. It runs in a confined process."""
    from registry.verification import probes

    linked = _main(subject)
    if linked.item.kind == "program":
        raise Refused(f"{linked.id} is a program; only gates and circuits can be found")
    return linked.item.size, [str(value) for value in probes(linked)]


def confirm(subject: Subject, closures: list[Closure]) -> list[Comparison]:
    """Compares each candidate with the subject. It runs in a confined process."""
    from registry.verification import matches, metrics_of

    wanted = _main(subject)
    comparisons = []
    for candidate in (open_closure(entry).items[0] for entry in closures):
        check = matches(wanted, candidate)
        metrics = metrics_of(candidate) if check.verdict == "passed" else {}
        comparisons.append(Comparison(check.verdict, check.assurance, check.method, metrics))
    return comparisons
