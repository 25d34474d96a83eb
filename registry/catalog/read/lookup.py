"""Looks up the release or item that a REF names, and the targets of references."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, bindparam, or_, select

from registry.errors import NotFound, Refused
from registry.formats.qisxml.emitter import as_root
from registry.formats.qisxml.proprietary_data import PROGRAM_PART
from registry.linking import canonical
from registry.linking.addresses import urn_at
from registry.linking.signatures import ItemSignature, ReleaseIndex, ReleaseSignature
from registry.model.linked import is_program_part, only_operators
from registry.model.names import Urn, folded, version_key, version_matches
from registry.store import blobs
from registry.store.tables import agencies, items, libraries, members, mirrors, pins, releases

# Each release with its library and agency.
CATALOGUED = releases.join(libraries).join(agencies)
RELEASES = select(
    releases,
    agencies.c.name.label("agency"),
    agencies.c.origin,
    libraries.c.name.label("library"),
).select_from(CATALOGUED)

_OF_LIBRARY = RELEASES.where(
    agencies.c.key == bindparam("agency"), libraries.c.key == bindparam("library")
)
_EXACT = _OF_LIBRARY.where(releases.c.version_key == bindparam("version"))
_LATEST = _OF_LIBRARY.where(releases.c.latest)
_ITEM = select(items).where(
    items.c.key == bindparam("key"), items.c.release_id.in_(bindparam("releases", expanding=True))
)


@dataclass(frozen=True)
class Target:
    """A release, and the item in it if one was named."""

    release: Row[Any]
    item: Row[Any] | None = None

    @property
    def urn(self) -> str:
        return str((self.item or self.release).urn)


def find_release(connection: Connection, ref: Urn) -> Row[Any] | None:
    names = {"agency": folded(ref.agency), "library": folded(ref.library)}
    if ref.is_exact:
        version = list(version_key(ref.version))
        return connection.execute(_EXACT, {**names, "version": version}).first()
    if ref.version == "latest":
        return connection.execute(_LATEST, names).first()
    unyanked = _OF_LIBRARY.where(releases.c.yank_reason.is_(None))
    rows = connection.execute(unyanked.order_by(releases.c.version_key.desc()), names)
    return next((row for row in rows.all() if version_matches(ref.version, row.version)), None)


def library_ids(connection: Connection, release: Row[Any], pinned: bool = True) -> list[int]:
    """The releases that hold its items: itself, or an instance's own and `pinned` libraries."""
    if release.kind != "instance":
        return [release.id]
    query = select(members.c.release_id).where(members.c.instance_id == release.id)
    query = query if pinned else query.where(members.c.reference.is_(None))
    return list(connection.scalars(query.order_by(members.c.position)))


def library_urns(connection: Connection, release: Row[Any]) -> list[str]:
    if release.kind != "instance":
        return [release.urn]
    query = (
        select(releases.c.urn)
        .join(members, members.c.release_id == releases.c.id)
        .where(members.c.instance_id == release.id)
    )
    return list(connection.scalars(query.order_by(members.c.position)))


def release_by_id(connection: Connection, release_id: int) -> Row[Any]:
    return connection.execute(RELEASES.where(releases.c.id == release_id)).one()


def find(connection: Connection, ref: Urn) -> Target:
    release = find_release(connection, ref)
    if release is None:
        raise NotFound(_why_missing(connection, ref))
    if ref.item is None:
        return Target(release)
    where = {"key": ref.item, "releases": library_ids(connection, release)}
    found = connection.execute(_ITEM, where).all()
    if not found:
        raise NotFound(f"{release.urn} has no item {ref.item}")
    if len(found) > 1:
        raise Refused(f"{ref} is ambiguous between {' and '.join(row.urn for row in found)}")
    if found[0].release_id != release.id:
        release = release_by_id(connection, found[0].release_id)
    return Target(release, found[0])


def main_item(connection: Connection, target: Target) -> Target:
    """The item named, or the one that `Selection.main` would choose in the release."""
    if target.item is not None:
        return target
    holders, user = library_ids(connection, target.release, pinned=False), items.alias()
    used = (
        select(pins.c.target_id)
        .join(user, user.c.id == pins.c.item_id)
        .where(user.c.release_id.in_(holders), ~pins.c.reference.startswith("item|"))
    )
    query = select(items).where(items.c.release_id.in_(holders), items.c.id.not_in(used))
    roots = connection.execute(query.order_by(items.c.release_id, items.c.position)).all()
    for kind in ("program", "circuit", "gate", "equivalence"):
        candidates = [row for row in roots if row.kind == kind]
        named = [row for row in candidates if row.key == Urn.parse(row.urn).library]
        if len(candidates) == 1 or len(named) == 1:
            item = (named or candidates)[0]
            release = release_by_id(connection, item.release_id)
            if _is_program_part(connection, release, item):
                raise only_operators(target.urn, item.key)
            return Target(release, item)
        if candidates:
            some = ", ".join(row.key for row in candidates[:20])
            raise Refused(f"{target.urn} has several {kind}s; choose one with REF:ID: {some}")
    raise Refused(f"{target.urn} has no items")


def _is_program_part(connection: Connection, release: Row[Any], item: Row[Any]) -> bool:
    """The text is searched first, since few items are parts and some are slow to read."""
    form = blobs.get(connection, release.canonical_sha256)
    text = form[item.start : item.start + item.length].decode()
    return PROGRAM_PART in text and is_program_part(
        canonical.read(as_root(text)).libraries[0].items[0]
    )


def _why_missing(connection: Connection, ref: Urn) -> str:
    names = {"agency": folded(ref.agency), "library": folded(ref.library)}
    rows = connection.execute(_OF_LIBRARY.order_by(releases.c.version_key), names).all()
    if not rows:
        return f"{ref.agency}:{ref.library} is not published here"
    versions = [row.version + ("" if row.yank_reason is None else " (yanked)") for row in rows]
    known = ", ".join(versions[-20:])
    return f"{ref.agency}:{ref.library} has no version {ref.version}; it has {known}"


def stored_signature(item: Row[Any]) -> ItemSignature:
    """The signature in a row of SIGNATURES."""
    return ItemSignature(
        Urn.parse(item.urn), item.kind, item.agency, item.version, item.size, item.parameters,
        item.required_parameters, item.operations, item.depth, item.invertible, item.latest,
        item.yanked, item.name,
    )  # fmt: skip


SIGNATURES = select(
    items, releases.c.latest, releases.c.yank_reason.is_not(None).label("yanked")
).select_from(items.join(CATALOGUED))


class CatalogIndex(ReleaseIndex):
    """The `ReleaseIndex` of all that is in the database."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def release(self, ref: Urn) -> ReleaseSignature | None:
        row = find_release(self._connection, ref)
        if row is None:
            return None
        holders = tuple(map(Urn.parse, library_urns(self._connection, row)))
        return ReleaseSignature(Urn.parse(row.urn), row.kind, holders, row.yank_reason is not None)

    def items(self, item_id: str, agency: str, library: str | None) -> Sequence[ItemSignature]:
        key = folded(agency)
        query = SIGNATURES.where(
            items.c.key == item_id, or_(agencies.c.key == key, items.c.agency_key == key)
        )
        if library is not None:
            query = query.where(libraries.c.key == folded(library))
        return [stored_signature(row) for row in self._connection.execute(query)]

    def locate(self, address: str) -> Urn | None:
        upstreams = self._connection.scalars(select(mirrors.c.url)).all()
        return next(filter(None, (urn_at(address, base) for base in upstreams)), None)
