"""Follows an upstream's change log, checking that it goes on from where it was last seen."""

import json
from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection, Row, select
from sqlalchemy.dialects.postgresql import insert

from harvesters.mirror.upstream import Upstream, UpstreamFailed
from registry.catalog.log import changelog
from registry.catalog.read.lookup import CATALOGUED
from registry.errors import Conflict
from registry.federation import mirrors
from registry.model.names import BUILTIN_AGENCY, Urn, folded
from registry.schemas import Change, Changes
from registry.store.database import Database, in_array
from registry.store.tables import agencies, mirror_entries, releases


class Diverged(Conflict):
    """The upstream is no longer the registry that was being followed."""


def follow(database: Database, upstream: Upstream, name: str) -> None:
    """Adds the upstream's new entries to the backlog, each page with the cursor after it."""
    while True:
        with database.writing() as connection:
            mirror = mirrors.get(connection, name)
        page = upstream.changes(mirror.serial)
        _check_continuity(mirror, page)
        _check_chain(mirror, page)
        if not page["items"]:
            return
        with database.writing() as connection:
            if rows := list(_rows(connection, mirror, page["items"])):
                connection.execute(insert(mirror_entries).on_conflict_do_nothing(), rows)
            last, end = page["items"][-1], page["head"]["serial"]
            mirrors.change(
                connection, mirror, serial=last["serial"], hash=last["hash"], upstream_serial=end
            )
        if last["serial"] >= end:
            return


def _check_continuity(mirror: Row[Any], page: Changes) -> None:
    head, url = page["head"], mirror.url
    if not (changelog.is_signed_head(head) and changelog.is_signed_head(page["checkpoint"])):
        raise UpstreamFailed(f"{url}: the signature on its log is not valid")
    advice = f"If its operator confirms that, run: qisreg mirror reset {mirror.name}"
    if head["registry"] != mirror.key:
        keys = f"its key is {head['registry']}, not the pinned {mirror.key}"
        raise Diverged(f"{url} was re-keyed or replaced: {keys}. {advice} --key {head['registry']}")
    if head["serial"] < mirror.serial:
        ends = f"its log ends at serial {head['serial']}, but reached {mirror.serial} before"
        raise Diverged(f"{url} was restored from a backup or has lost entries: {ends}. {advice}")


def _check_chain(mirror: Row[Any], page: Changes) -> None:
    """Checks a page's hashes. A mismatch is a fork only if the pinned key signed the page."""
    serial, last_hash = mirror.serial, page["previous"] or ""
    for entry in page["items"]:
        serial += 1
        last_hash = changelog.link(last_hash, serial, entry["statement"], entry["signature"])
        if (entry["serial"], entry["hash"]) != (serial, last_hash):
            raise UpstreamFailed(f"{mirror.url}: its log was altered; the chain breaks at {serial}")
    vouched = page["checkpoint"]
    if (vouched["registry"], vouched["serial"], vouched["hash"]) != (mirror.key, serial, last_hash):
        raise UpstreamFailed(
            f"{mirror.url}: its log was altered or cut short after {mirror.serial}"
        )
    if (page["previous"] or "") != mirror.hash:
        raise Diverged(
            f"{mirror.url} has forked or rewritten its log: entry {mirror.serial} is not what it "
            f"was. If its operator confirms that, run: qisreg mirror reset {mirror.name}"
        )


def _rows(
    connection: Connection, mirror: Row[Any], entries: list[Change]
) -> Iterator[dict[str, Any]]:
    urns = [_subject(entry) for entry in entries]
    query = select(releases.c.urn).where(
        in_array(releases.c.urn, [str(urn) for urn in urns if urn])
    )
    held = set(
        connection.scalars(query.select_from(CATALOGUED).where(agencies.c.origin.is_not(None)))
    )
    chosen = {folded(agency) for agency in mirror.agencies or ()}
    for entry, urn in zip(entries, urns, strict=True):
        if urn is None or folded(urn.agency) != BUILTIN_AGENCY:
            is_chosen = not chosen or urn is None or folded(urn.agency) in chosen
            yield {
                "mirror_id": mirror.id,
                "serial": entry["serial"],
                "urn": str(urn or f"entry {entry['serial']}"),
                "statement": entry["statement"].replace("\0", "?"),
                "signature": entry["signature"].replace("\0", "?"),
                "wanted": is_chosen or str(urn) in held,
            }


def _subject(entry: Change) -> Urn | None:
    """The release that an entry is about, by its statement: its other fields are not hashed."""
    try:
        return Urn.parse_if_valid(json.loads(entry["statement"])["urn"])
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
