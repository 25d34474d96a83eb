"""Yanking hides a release from what is new, and breaks nothing that is pinned to it."""

from sqlalchemy import Connection, func, select, update

from registry.catalog.agencies import Publisher
from registry.catalog.log import changelog, signing, statements
from registry.catalog.log.changelog import LogEntry, SignedStatement
from registry.catalog.publish.storage import refresh_latest
from registry.catalog.read.lookup import find, release_by_id
from registry.errors import Forbidden, Refused
from registry.model.names import Urn
from registry.store.tables import libraries, releases


def set_yanked(
    connection: Connection,
    publisher: Publisher,
    ref: Urn,
    reason: str | None,
    successor: Urn | None = None,
) -> Urn:
    """Yanks a release, or with no reason brings it back. Gives its exact URN."""
    if ref.item is not None:
        raise Refused(f"only a whole release can be yanked; name {ref.release}")
    if reason is None and not ref.is_exact:
        raise Refused(f"{ref} never means a yanked release; give the exact version to bring back")
    release = find(connection, ref).release
    if refusal := publisher.refusal(release.agency, release.origin):
        raise Forbidden(refusal)
    next_urn = find(connection, successor).urn if successor else None
    if next_urn == release.urn:
        raise Refused("a release cannot be its own successor")
    lock = select(libraries.c.id).where(libraries.c.id == release.library_id)
    connection.execute(lock.with_for_update(key_share=True))
    release = release_by_id(connection, release.id)
    if (release.yank_reason, release.successor) != (reason, next_urn):
        sequence = release.sequence + 1
        now = connection.execute(select(func.now())).scalar_one()
        fields = statements.of_yanking(release.urn, sequence, now, reason, next_urn)
        apply(connection, release.id, release.library_id, sequence, reason, next_urn)
        statement = SignedStatement.signed(fields, signing.signer(connection))
        changelog.append(connection, [LogEntry(release.id, sequence, fields["action"], statement)])
    return Urn.parse(release.urn)


def apply(
    connection: Connection,
    release_id: int,
    library_id: int,
    sequence: int,
    reason: str | None,
    successor: str | None,
) -> None:
    """Sets a release's yank state, and its library's latest. The library must be locked."""
    state = {"sequence": sequence, "yank_reason": reason, "successor": successor, "latest": False}
    connection.execute(update(releases).where(releases.c.id == release_id).values(state))
    refresh_latest(connection, [library_id])
