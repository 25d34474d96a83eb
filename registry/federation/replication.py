"""Repeats here the changes that another registry has signed, for mirrors and archives.

A release keeps its origin's bytes, pins and time. What cannot be adopted is refused by itself,
together with whatever depends on it, and the rest goes ahead.
"""

import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row

from registry.catalog import agencies
from registry.catalog.log import changelog, signing, statements
from registry.catalog.log.changelog import LogEntry, SignedStatement
from registry.catalog.log.statements import ParsedStatement
from registry.catalog.publish import storage, yanks
from registry.catalog.publish.batch import Batch, prepare_each
from registry.catalog.publish.ingest import PreparedDocument, PreparedRelease, prepare_document
from registry.catalog.read.lookup import RELEASES, outline_of
from registry.confinement import ConfinedPool
from registry.errors import Refused, RegistryError
from registry.linking.assembly import read_canonical
from registry.linking.completion import Defaults
from registry.linking.drafts import ReleaseDraft, ReleaseKey, make_draft, release_key
from registry.linking.resolution import check_pinned
from registry.linking.resolver import accepts
from registry.linking.signatures import ItemSignature
from registry.model.names import BUILTIN_AGENCY, URN_PREFIX, Urn, folded
from registry.store import tables
from registry.store.blobs import Blob
from registry.store.database import Lock, in_array, take

# Gives, for each digest asked for, its compressed content or the reason why there is none.
Fetch = Callable[[Collection[str]], Iterator[tuple[str, bytes | RegistryError]]]


@dataclass(eq=False)
class IncomingChange:
    """One change. With no `reason` after `adopt`, it has been made here, now or earlier."""

    statement: SignedStatement
    said: ParsedStatement | None = None
    reason: str | None = None
    prepared: PreparedDocument | None = None

    @classmethod
    def of(cls, statement: SignedStatement) -> "IncomingChange":
        try:
            return cls(statement, statements.read(statement))
        except RegistryError as error:
            return cls(statement, reason=error.detail)


# An offer that is still in the running, with its statement.
Open = dict[IncomingChange, ParsedStatement]


class Replication:
    """Call `screen`, then `load`, which needs no database, then `commit`."""

    def __init__(self, offers: Sequence[IncomingChange], batch: Batch) -> None:
        self._batch = batch
        self._open: Open = {
            offer: offer.said
            for offer in offers
            if offer.said and folded(offer.said.release.agency) != BUILTIN_AGENCY
        }
        self._held: dict[ReleaseKey, Row[Any]] = {}
        for offer in self._open:
            offer.reason = None

    def _publishes(self) -> Open:
        return {offer: said for offer, said in self._open.items() if said.action == "publish"}

    def _refuse(self, offer: IncomingChange, reason: str) -> None:
        offer.reason = reason
        self._open.pop(offer, None)

    def screen(self, connection: Connection) -> None:
        """Drops what is here already, and refuses what can be seen to be wrong without content."""
        self._held = self._related_releases(connection)
        own = signing.signer(connection).identity
        known = agencies.known(connection, self._agencies_named())
        owners = {key: (row.name, row.origin or own) for key, row in known.items()}
        spellings = {key[:2]: row.library for key, row in self._held.items()}
        coming: set[ReleaseKey] = set()
        for offer, said in list(self._open.items()):
            urn, key = said.release, release_key(said.release)
            held = self._held.get(key)
            is_same = held and (held.canonical_sha256 == said.canonical_sha256 or said.sequence)
            if reason := _disputed(_agencies_of(offer, said), said, owners, own):
                self._refuse(offer, reason)
            elif held and is_same and said.sequence <= held.sequence:
                del self._open[offer]
            elif said.action == "publish" and (held or key in coming):
                self._refuse(offer, "this version is held already, with other content")
            elif spellings.setdefault(key[:2], urn.library) != urn.library:
                self._refuse(offer, f"its name collides with library {spellings[key[:2]]}")
            elif said.action == "publish":
                coming.add(key)
        self._drop_unsupported()

    def _agencies_named(self) -> set[str]:
        return {name for entry in self._open.items() for name in _agencies_of(*entry)}

    def _related_releases(self, connection: Connection) -> dict[ReleaseKey, Row[Any]]:
        """Every release of the libraries offered or depended on."""
        named = {urn for said in self._open.values() for urn in (said.urn, *said.depends)}
        keys = {
            release_key(urn)[:2] for urn in map(Urn.parse_if_valid, named) if urn and urn.is_exact
        }
        query = RELEASES.where(
            in_array(tables.agencies.c.key, {agency for agency, _ in keys}),
            in_array(tables.libraries.c.key, {library for _, library in keys}),
        )
        return {release_key(Urn.parse(row.urn)): row for row in connection.execute(query)}

    def _drop_unsupported(self) -> None:
        """Refuses, until none is left, what needs a release that is neither here nor coming."""
        digests: dict[str, str | None] = {r.urn: r.content_digest for r in self._held.values()}
        for offer, said in self._publishes().items():
            digests[said.urn] = _release(offer).content_digest if offer.prepared else None
        while faults := {o: f for o, s in self._open.items() if (f := _unmet_need(s, digests))}:
            for offer, fault in faults.items():
                if self._open[offer].action == "publish":
                    del digests[self._open[offer].urn]
                self._refuse(offer, fault)

    def load(self, fetch: Fetch, readers: ConfinedPool, progress: Callable[[], None]) -> None:
        """Fetches and reads the content of what is to be published."""
        publishes = self._publishes()
        wanted = dict.fromkeys(
            d for s in publishes.values() for d in (s.sha256, s.canonical_sha256)
        )
        faults: dict[str, str] = {}
        arrivals = fetch(wanted)

        def arrived(digest: str) -> bool:
            while not self._batch.has(digest) and digest not in faults:
                sha256, content = next(arrivals, (digest, Refused("its content was not sent")))
                try:
                    if isinstance(content, RegistryError):
                        raise content
                    self._batch.keep([Blob.checked(sha256, content)])
                except RegistryError as error:
                    faults[sha256] = error.detail
            return digest not in faults

        def jobs() -> Iterator[tuple[tuple[str, bytes], int]]:
            for offer, said in publishes.items():
                if lacking := [d for d in (said.sha256, said.canonical_sha256) if not arrived(d)]:
                    self._refuse(offer, faults[lacking[0]])
                else:
                    (blob,) = self._batch.blobs([said.canonical_sha256])
                    yield (said.urn, blob.deflated), blob.size

        by_urn = {said.urn: offer for offer, said in publishes.items()}
        for (urn, _), result in prepare_each(prepare_canonical, jobs(), readers, trusted=False):
            self._accept(by_urn[urn], result)
            progress()

    def _accept(self, offer: IncomingChange, result: PreparedDocument | RegistryError) -> None:
        said = self._open[offer]
        if isinstance(result, RegistryError):
            self._refuse(offer, f"its content is refused: {(result.problems or [result])[0]}")
        elif result.releases[0].canonical_sha256 != said.canonical_sha256:
            self._refuse(offer, "its content is not in the canonical form")
        else:
            offer.prepared = result
            for name in ("sha256", "format", "filename", "source"):
                setattr(result.releases[0], name, getattr(said, name))

    def commit(self, connection: Connection) -> int:
        """Makes the changes, in the caller's transaction, and gives their number."""
        # Only adoption writes under mirrored agencies, so what is screened under this lock holds.
        take(connection, Lock.ADOPTION)
        self.screen(connection)
        self._pin(connection)
        if not self._open:
            return 0
        library_ids = storage.lock_libraries(
            connection, {said.release for said in self._open.values()}, self._claim(connection)
        )
        fresh = {_release(offer): said.at for offer, said in self._publishes().items()}
        stored = storage.store(connection, self._batch, fresh, library_ids) if fresh else {}
        ids = {release_key(release.draft.urn): n for release, n in stored.items()}
        sequences = {key: row.sequence for key, row in self._held.items()}
        entries = []
        for offer, said in sorted(self._open.items(), key=lambda entry: entry[1].sequence):
            key = release_key(said.release)
            release_id = ids.get(key) or self._held[key].id
            if said.sequence > sequences.get(key, -1):
                sequences[key] = said.sequence
                entries.append(LogEntry(release_id, said.sequence, said.action, offer.statement))
                if said.action != "publish":
                    state = said.sequence, said.reason, said.successor
                    yanks.apply(connection, release_id, library_ids[key[:2]], *state)
        changelog.append(connection, entries)
        return len(entries)

    def _claim(self, connection: Connection) -> dict[str, Row[Any]]:
        own = signing.signer(connection).identity
        owners: dict[str, Row[Any]] = {}
        for origin in {said.origin for said in self._open.values()}:
            names = {
                n for o, s in self._open.items() if s.origin == origin for n in _agencies_of(o, s)
            }
            rows = agencies.ensure(connection, names, None if origin == own else origin)
            if any((row.origin or own) != origin for row in rows.values()):
                raise Refused("an agency was created here during the sync; sync again")
            owners |= rows
        return owners

    def _pin(self, connection: Connection) -> None:
        """Gives each reference the origin's pin, and checks every use as publishing would."""
        publishes = self._publishes()
        drafts = {offer: _release(offer).draft for offer in publishes}
        outlines = {str(i.outline.urn): i.outline for draft in drafts.values() for i in draft.items}
        pinned = {
            urn for said in publishes.values() for urn in said.pins.values()
        } - outlines.keys()
        exact = [urn for urn in map(Urn.parse_if_valid, pinned) if urn and urn.item]
        for row in storage.stored_items(connection, exact).values():
            outlines[row.urn] = outline_of(row, row.latest, row.yanked)
        for offer, said in publishes.items():
            try:
                _apply_pins(drafts[offer], said, outlines)
            except Refused as error:
                self._refuse(offer, error.detail)
        check_pinned([offer.prepared.draft for offer in publishes if offer.prepared])
        for offer in self._publishes():
            if offer.prepared and offer.prepared.draft.problems:
                self._refuse(offer, f"it is not valid: {offer.prepared.draft.problems[0].message}")
        self._drop_unsupported()


def _release(offer: IncomingChange) -> PreparedRelease:
    assert offer.prepared is not None
    return offer.prepared.releases[0]


def _agencies_of(offer: IncomingChange, said: ParsedStatement) -> Collection[str]:
    return _release(offer).draft.agencies if offer.prepared else [said.release.agency]


def _disputed(
    names: Collection[str], said: ParsedStatement, owners: dict[str, tuple[str, str]], own: str
) -> str | None:
    """An agency has one origin: the first to bring it here."""
    for name in names:
        spelling, owner = owners.setdefault(folded(name), (name, said.origin or ""))
        if (spelling, owner) != (name, said.origin) or folded(name) == BUILTIN_AGENCY:
            holder = "this registry" if owner == own else f"registry {owner[:16]}"
            rival = f"registry {(said.origin or '')[:16]}"
            return f"agency {name} is claimed by both {holder} and {rival}, and is never merged"
    return None


def _unmet_need(said: ParsedStatement, digests: dict[str, str | None]) -> str | None:
    if said.action != "publish":
        return None if said.urn in digests else "the release itself has not been mirrored"
    for urn, digest in said.depends.items():
        if urn not in digests:
            is_builtin = urn.startswith(f"{URN_PREFIX}{BUILTIN_AGENCY}:")
            lack = "needs a newer qisreg" if is_builtin else "is not here"
            return f"it depends on {urn}, which {lack}"
        if digests[urn] not in (digest, None):
            return f"it depends on {urn}, which has other content here"
    return None


def _apply_pins(
    draft: ReleaseDraft, said: ParsedStatement, outlines: dict[str, ItemSignature]
) -> None:
    """Every target must lie in the release, or in one whose digest the statement vouches for."""
    vouched = {said.urn, *said.depends}
    for item in draft.items:
        for reference in item.uses:
            target = outlines.get(said.pins.get(reference.key, ""))
            if not (target and str(target.urn.release) in vouched and accepts(reference, target)):
                raise Refused(f"its reference to {reference} has no valid pin")
            item.pins[reference] = target
    for link in draft.references:
        if said.pins.get(link.reference.key) not in said.depends:
            raise Refused(f"its reference to {link.reference} has no valid pin")
        draft.pins[link.reference] = Urn.parse(said.pins[link.reference.key])
    if draft.outline.kind == "instance":
        held = {release_key(Urn.parse(urn)) for urn in said.depends}
        if not held.issuperset(map(release_key, draft.outline.libraries)):
            raise Refused("its statement leaves out one of its libraries")


def prepare_canonical(job: tuple[str, bytes]) -> PreparedDocument:
    """Reads the canonical form of the release with this URN. An instance's libraries come apart."""
    urn, deflated = job
    try:
        document = read_canonical(zlib.decompress(deflated).decode())
    except UnicodeDecodeError:
        raise Refused("it is not UTF-8") from None
    prepared = prepare_document(*make_draft(document, urn, "unnamed", Defaults()))
    if prepared.draft.problems:
        raise Refused.of(prepared.draft.problems)
    del prepared.releases[:-1], prepared.draft.releases[:-1], prepared.blobs[:]
    if str(prepared.draft.releases[0].urn) != urn:
        raise Refused(f"it identifies itself as {prepared.draft.releases[0].urn}")
    return prepared
