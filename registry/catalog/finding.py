"""Finds the gates and circuits that do what a given one does: by fingerprint, then by proof."""

import time
from typing import Any

from sqlalchemy import Connection, Row, func, select

from registry.answers import Closure, Match, Matches
from registry.catalog.closures import closure
from registry.catalog.lookup import find
from registry.catalog.verdicts import ITEM_VERDICT
from registry.confinement import Runner
from registry.errors import OverLimit, Refused
from registry.linking.assembly import open_closure
from registry.model.linked import Linked, Selection
from registry.model.names import Urn
from registry.settings import QUERY_SECONDS
from registry.store.database import Database, among
from registry.store.paging import Window, decode_cursor, encode_cursor
from registry.store.tables import fingerprints, items, releases, verifications

# Items that the worker has not reached have no fingerprint. This many are compared directly.
_PENDING_COMPARED = 50
_COMPARED_AT_ONCE = 20
_CANDIDATES = (
    select(items.c.urn, items.c.name, items.c.kind, items.c.operations, verifications.c.metrics)
    .add_columns(ITEM_VERDICT)
    .select_from(items.join(releases).outerjoin(verifications))
    .where(releases.c.latest, items.c.kind != "program")
)
Subject = Selection | Closure


def find_equivalents(
    database: Database, subject: Subject, window: Window, runner: Runner
) -> Matches:
    """Cheapest first. A page may be short, with a `next`, when confirming takes long."""
    from registry.verification import cost

    started = time.monotonic()
    size, values = runner.call(f"{__name__}:probe", subject)
    with database.reading() as connection:
        rows, unchecked = _candidates(connection, size, values)
    rows.sort(
        key=lambda r: (r.metrics is None, cost(r.metrics) if r.metrics else r.operations, r.urn)
    )
    (position,) = decode_cursor(window.cursor, [int]) if window.cursor else (0,)
    position = max(position, 0)
    matches: list[Match] = []
    while position < len(rows) and len(matches) < window.limit:
        some = rows[position : position + min(_COMPARED_AT_ONCE, window.limit - len(matches))]
        with database.reading() as connection:
            closures = [closure(connection, find(connection, Urn.parse(r.urn))) for r in some]
        for row, proof in zip(some, _confirmed(runner, subject, closures), strict=True):
            if proof is None:
                unchecked += 1
            elif proof:
                facts = {"urn": row.urn, "name": row.name, "kind": row.kind, "verdict": row.verdict}
                matches.append(Match(**facts, method=proof[0], metrics=proof[1]))  # type: ignore[typeddict-item]
        position += len(some)
        if time.monotonic() - started > QUERY_SECONDS.number:
            break
    matches.sort(key=lambda match: cost(match["metrics"]))
    cursor = encode_cursor([position]) if position < len(rows) else None
    return {"items": matches, "next": cursor, "unchecked": unchecked}


def _candidates(connection: Connection, size: int, values: list[str]) -> tuple[list[Row[Any]], int]:
    alike = select(fingerprints.c.item_id).where(among(fingerprints.c.value, values))
    indexed = connection.execute(_CANDIDATES.where(items.c.id.in_(alike))).all()
    pending = _CANDIDATES.where(
        releases.c.verdict == "pending", verifications.c.item_id.is_(None), items.c.size == size
    ).add_columns(func.count().over().label("total"))
    direct = connection.execute(pending.order_by(items.c.id).limit(_PENDING_COMPARED)).all()
    rows = {row.urn: row for row in (*direct, *indexed)}
    return list(rows.values()), direct[0].total - len(direct) if direct else 0


# The method of proof and the candidate's metrics; empty if it differs; None if that is unknown.
Proof = tuple[str, dict[str, Any]] | tuple[()] | None


def _confirmed(runner: Runner, subject: Subject, closures: list[Closure]) -> list[Proof]:
    try:
        proofs: list[Proof] = runner.call(f"{__name__}:confirm", subject, closures)
    except OverLimit:
        return [None] * len(closures)
    return proofs


def _main(subject: Subject) -> Linked:
    return (subject if isinstance(subject, Selection) else open_closure(subject)).main()


def probe(subject: Subject) -> tuple[int, list[str]]:
    from registry.verification import probes

    linked = _main(subject)
    if linked.item.kind == "program":
        raise Refused(f"{linked.id} is a program; only gates and circuits can be found")
    return linked.item.size, [str(value) for value in probes(linked)]


def confirm(subject: Subject, closures: list[Closure]) -> list[Proof]:
    from registry.verification import matches, metrics

    wanted = _main(subject)
    proofs: list[Proof] = []
    for candidate in (open_closure(entry).items[0] for entry in closures):
        method = matches(wanted, candidate)
        proofs.append((method, metrics(candidate)) if method else ())
    return proofs
