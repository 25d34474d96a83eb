"""Rechecks all that is stored: every digest, every pin, and every link of the change log."""

import contextlib
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from sqlalchemy import Connection, Row, func, select

from registry.catalog.log import changelog, statements
from registry.catalog.log.changelog import SignedStatement
from registry.catalog.log.statements import ParsedStatement
from registry.catalog.read import release_metadata
from registry.catalog.read.lookup import library_urns
from registry.errors import RegistryError
from registry.linking import canonical
from registry.model.uses import uses_of
from registry.store import blobs
from registry.store.database import in_array
from registry.store.tables import changes, items, pins, releases


def audit(connection: Connection, progress: Callable[[int, int], None]) -> dict[str, Any]:
    """Gives what was checked, and each problem found. The connection must be a snapshot."""
    problems, head = list(_log_faults(connection)), changelog.head(connection)
    total = connection.execute(select(func.count()).select_from(releases)).scalar_one()
    ordered = select(releases).order_by(releases.c.id).execution_options(yield_per=200)
    for done, release in enumerate(connection.execute(ordered), 1):
        faults = _release_faults(connection, release, head["registry"])
        problems += (f"{release.urn}: {fault}" for fault in faults)
        progress(done, total)
    counts = {"releases": total, "changes": head["serial"], "registry": head["registry"]}
    return {"ok": not problems, **counts, "problems": problems}


def _log_faults(connection: Connection) -> Iterator[str]:
    serial, last_hash = 0, ""
    ordered = select(changes).order_by(changes.c.serial).execution_options(yield_per=200)
    for entry in connection.execute(ordered):
        expected = changelog.link(last_hash, entry.serial, entry.statement, entry.signature)
        if entry.serial != serial + 1:
            yield f"change log: the entries between {serial} and {entry.serial} are missing"
        elif entry.hash != expected:
            yield f"change log: entry {entry.serial} does not match its hash"
        serial, last_hash = entry.serial, entry.hash


def _release_faults(connection: Connection, release: Row[Any], own: str) -> Iterator[str]:
    history = select(changes).where(changes.c.release_id == release.id).order_by(changes.c.sequence)
    try:
        rows = connection.execute(history).all()
        parsed = [statements.read(SignedStatement(row.statement, row.signature)) for row in rows]
    except RegistryError as error:
        yield error.detail
        return
    if not parsed or parsed[0].action != "publish":
        yield "its publication is not in the change log"
        return
    first, last = parsed[0], parsed[-1]
    logged = {
        "urn": first.urn,
        **first.provenance,
        "canonical_sha256": first.canonical_sha256,
        "published_at": first.at,
        "sequence": last.sequence,
        "yank_reason": last.reason,
        "successor": last.successor,
    }
    for name, value in logged.items():
        if release._mapping[name] != value:
            yield f"its {name} is not what the change log says"
    if release_metadata.of_release(connection, release.id) != first.metadata:
        yield "its metadata is not what the change log says"
    yield from _dependency_faults(connection, release, first)
    contents = {}
    digests = [release.sha256, release.canonical_sha256, *first.attachments.values()]
    stored = blobs.get_deflated(connection, digests)
    for sha256, deflated in stored.items():
        with contextlib.suppress(zlib.error):
            contents[sha256] = zlib.decompress(deflated)
    for what, sha256 in first.attachments.items():
        # A release that came by way of an older mirror has only the digests of these.
        is_owed = sha256 in stored or first.origin == own
        if is_owed and (sha256 not in contents or blobs.digest(contents[sha256]) != sha256):
            yield f"its {what} does not match its digest"
    for what, sha256 in (("published", release.sha256), ("canonical", release.canonical_sha256)):
        if sha256 not in contents or blobs.digest(contents[sha256]) != sha256:
            yield f"its {what} content does not match its digest"
            return
    yield from _item_faults(connection, release, first, contents[release.canonical_sha256])


def _dependency_faults(
    connection: Connection, release: Row[Any], parsed: ParsedStatement
) -> Iterator[str]:
    """Faults in what it depends on, and in whether it is marked as the latest."""
    query = select(releases.c.urn, releases.c.content_digest)
    held = dict(connection.execute(query.where(in_array(releases.c.urn, parsed.depends))).all())
    for urn in parsed.depends:
        if held.get(urn) != parsed.depends[urn]:
            yield f"it depends on {urn}, which is missing or has other content"
    is_instance = release.kind == "instance"
    if is_instance and set(library_urns(connection, release)) != parsed.depends.keys():
        yield "its libraries are not those that the change log says"
    unyanked = (releases.c.library_id == release.library_id) & releases.c.yank_reason.is_(None)
    highest = connection.scalar(select(func.max(releases.c.version_key)).where(unyanked))
    if release.latest != (release.version_key == highest):
        yield "it is wrongly marked as its library's latest, or as not that"


def _item_faults(
    connection: Connection, release: Row[Any], parsed: ParsedStatement, form: bytes
) -> Iterator[str]:
    if canonical.content_digest(form) != release.content_digest:
        yield "its content digest is wrong"
    if release.kind == "instance":
        return
    own = items.c.release_id == release.id
    rows = connection.execute(select(items).where(own).order_by(items.c.position)).all()
    stated = canonical.read(form.decode()).libraries[0].items
    if [row.urn for row in rows] != [f"{release.urn}:{item.identification.id}" for item in stated]:
        yield "its items are not those of its content"
        return
    target = items.alias()
    query = select(pins.c.item_id, pins.c.reference, target.c.urn).where(own)
    query = query.join(items, items.c.id == pins.c.item_id).join(
        target, target.c.id == pins.c.target_id
    )
    pinned: dict[int, dict[str, str]] = {row.id: {} for row in rows}
    for item_id, reference, urn in connection.execute(query):
        pinned[item_id][reference] = urn
    for row, item in zip(rows, stated, strict=True):
        fragment = form[row.start : row.start + row.length]
        is_item = fragment == canonical.of_item(item) and row.size == item.size
        if not is_item or canonical.item_digest(fragment, row.version) != row.content_digest:
            yield f"item {row.key} does not match its content"
        if pinned[row.id] != {r.key: parsed.pins.get(r.key) for r in uses_of(item)}:
            yield f"the pins of item {row.key} are not those that the change log says"
