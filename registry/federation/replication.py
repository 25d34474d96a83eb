"""Replication: applies the changes that another registry has signed, for mirrors and archives.

A release keeps its origin's bytes, pins and time. What cannot be applied is refused by itself,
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
from registry.catalog.read.lookup import RELEASES, stored_signature
from registry.confinement import ConfinedPool
from registry.errors import NotFound, Refused, RegistryError
from registry.linking import canonical
from registry.linking.drafts import ReleaseDraft, ReleaseKey, make_draft, release_key
from registry.linking.resolution import check_pinned
from registry.linking.signatures import ItemSignature
from registry.model.names import BUILTIN_AGENCY, URN_PREFIX, Urn, folded
from registry.schemas import Provenance
from registry.settings import Setting
from registry.store import tables
from registry.store.blobs import Blob
from registry.store.database import AdvisoryLock, in_array, take_lock

# Gives, for each digest asked for, its compressed content or the reason why there is none.
Fetch = Callable[[Collection[str]], Iterator[tuple[str, bytes | RegistryError]]]
# A release's URN and provenance, and its compressed canonical form.
CanonicalJob = tuple[str, Provenance, bytes]

BATCH = Setting("QISREG_MIRROR_BATCH", 250, "Changes that a sync or import stores at a time")


@dataclass(eq=False)
class IncomingChange:
    """One change from another registry. `reason` says why it was refused.

    With no `reason` after `Replication.commit`, it has been applied here, now or earlier.
    """

    statement: SignedStatement
    parsed: ParsedStatement | None = None
    reason: str | None = None
    prepared: PreparedDocument | None = None

    @classmethod
    def of(cls, statement: SignedStatement) -> "IncomingChange":
        try:
            return cls(statement, statements.read(statement))
        except RegistryError as error:
            return cls(statement, reason=error.detail)


# Changes that are neither refused nor applied yet, with their statements.
Pending = dict[IncomingChange, ParsedStatement]


class Replication:
    """Applies a batch of changes: call `screen`, then `load` with no database, then `commit`."""

    def __init__(self, incoming: Sequence[IncomingChange], batch: Batch) -> None:
        self._batch = batch
        self._pending: Pending = {
            change: change.parsed
            for change in incoming
            if change.parsed and folded(change.parsed.release.agency) != BUILTIN_AGENCY
        }
        self._held: dict[ReleaseKey, Row[Any]] = {}
        for change in self._pending:
            change.reason = None

    def _publishes(self) -> Pending:
        return {
            change: parsed for change, parsed in self._pending.items() if parsed.action == "publish"
        }

    def _refuse(self, change: IncomingChange, reason: str) -> None:
        change.reason = reason
        self._pending.pop(change, None)

    def screen(self, connection: Connection) -> None:
        """Drops what is here already, and refuses what can be seen to be wrong without content."""
        self._held = self._related_releases(connection)
        own = signing.signer(connection).identity
        known = agencies.known(connection, self._agencies_named())
        owners = {key: (row.name, row.origin or own) for key, row in known.items()}
        spellings = {key[:2]: row.library for key, row in self._held.items()}
        coming: set[ReleaseKey] = set()
        for change, parsed in list(self._pending.items()):
            urn, key = parsed.release, release_key(parsed.release)
            held = self._held.get(key)
            is_same = held and (held.canonical_sha256 == parsed.canonical_sha256 or parsed.sequence)
            if reason := _disputed(_agencies_of(change, parsed), parsed, owners, own):
                self._refuse(change, reason)
            elif held and is_same and parsed.sequence <= held.sequence:
                del self._pending[change]
            elif parsed.action == "publish" and (held or key in coming):
                self._refuse(change, "this version is held already, with other content")
            elif spellings.setdefault(key[:2], urn.library) != urn.library:
                self._refuse(change, f"its name collides with library {spellings[key[:2]]}")
            elif parsed.action == "publish":
                coming.add(key)
        self._drop_unsupported()

    def _agencies_named(self) -> set[str]:
        return {name for entry in self._pending.items() for name in _agencies_of(*entry)}

    def _related_releases(self, connection: Connection) -> dict[ReleaseKey, Row[Any]]:
        """Every release of the libraries changed or depended on."""
        named = {urn for parsed in self._pending.values() for urn in (parsed.urn, *parsed.depends)}
        keys = {
            release_key(urn)[:2] for urn in map(Urn.parse_if_valid, named) if urn and urn.is_exact
        }
        query = RELEASES.where(
            in_array(tables.agencies.c.key, {agency for agency, _ in keys}),
            in_array(tables.libraries.c.key, {library for _, library in keys}),
        )
        return {release_key(Urn.parse(row.urn)): row for row in connection.execute(query)}

    def _drop_unsupported(self) -> None:
        """Refuses, transitively, each change that needs a release neither here nor coming."""
        digests: dict[str, str | None] = {r.urn: r.content_digest for r in self._held.values()}
        for change, parsed in self._publishes().items():
            digests[parsed.urn] = _release(change).content_digest if change.prepared else None
        while faults := {c: f for c, p in self._pending.items() if (f := _unmet_need(p, digests))}:
            for change, fault in faults.items():
                if self._pending[change].action == "publish":
                    del digests[self._pending[change].urn]
                self._refuse(change, fault)

    def load(
        self, fetch: Fetch, sender: str, readers: ConfinedPool, progress: Callable[[], None]
    ) -> None:
        """Fetches and reads the content of what is to be published, from the registry `sender`."""
        publishes = self._publishes()
        wanted = dict.fromkeys(d for parsed in publishes.values() for d in parsed.digests)
        faults: dict[str, RegistryError] = {}
        arrivals = fetch(wanted)

        def arrived(digest: str) -> bool:
            while not self._batch.has(digest) and digest not in faults:
                sha256, content = next(arrivals, (digest, Refused("its content was not sent")))
                try:
                    if isinstance(content, RegistryError):
                        raise content
                    self._batch.keep([Blob.checked(sha256, content)])
                except RegistryError as error:
                    faults[sha256] = error
            return digest not in faults

        def jobs() -> Iterator[tuple[CanonicalJob, int]]:
            for change, parsed in publishes.items():
                lacking = [digest for digest in parsed.digests if not arrived(digest)]
                if parsed.origin != sender:
                    # An older mirror on the way kept only these, which are enough.
                    needed = parsed.sha256, parsed.canonical_sha256
                    lacking = [
                        d for d in lacking if d in needed or not isinstance(faults[d], NotFound)
                    ]
                if lacking:
                    self._refuse(change, faults[lacking[0]].detail)
                else:
                    (blob,) = self._batch.blobs([parsed.canonical_sha256])
                    yield (parsed.urn, parsed.provenance, blob.deflated), blob.size

        by_urn = {parsed.urn: change for change, parsed in publishes.items()}
        for (urn, _, _), result in prepare_each(prepare_canonical, jobs(), readers, trusted=False):
            self._accept(by_urn[urn], result)
            progress()

    def _accept(self, change: IncomingChange, result: PreparedDocument | RegistryError) -> None:
        parsed = self._pending[change]
        if isinstance(result, RegistryError):
            self._refuse(change, f"its content is refused: {(result.problems or [result])[0]}")
        elif result.releases[0].canonical_sha256 != parsed.canonical_sha256:
            self._refuse(change, "its content is not in the canonical form")
        else:
            change.prepared = result
            result.releases[0].includes = parsed.includes
            result.releases[0].metadata = parsed.metadata

    def commit(self, connection: Connection) -> int:
        """Makes the changes, in the caller's transaction, and gives their number."""
        # Nothing else writes under mirrored agencies, so the screening holds under this lock.
        take_lock(connection, AdvisoryLock.REPLICATION)
        self.screen(connection)
        self._pin(connection)
        if not self._pending:
            return 0
        library_ids = storage.lock_libraries(
            connection,
            {parsed.release for parsed in self._pending.values()},
            self._claim(connection),
        )
        fresh = {_release(change): parsed.at for change, parsed in self._publishes().items()}
        stored = storage.store(connection, self._batch, fresh, library_ids) if fresh else {}
        ids = {release_key(release.draft.urn): n for release, n in stored.items()}
        sequences = {key: row.sequence for key, row in self._held.items()}
        entries = []
        for change, parsed in sorted(self._pending.items(), key=lambda entry: entry[1].sequence):
            key = release_key(parsed.release)
            release_id = ids.get(key) or self._held[key].id
            if parsed.sequence > sequences.get(key, -1):
                sequences[key] = parsed.sequence
                entries.append(
                    LogEntry(release_id, parsed.sequence, parsed.action, change.statement)
                )
                if parsed.action != "publish":
                    state = parsed.sequence, parsed.reason, parsed.successor
                    yanks.apply(connection, release_id, library_ids[key[:2]], *state)
        changelog.append(connection, entries)
        return len(entries)

    def _claim(self, connection: Connection) -> dict[str, Row[Any]]:
        """The rows of the changes' agencies, created under their origins if they are new."""
        own = signing.signer(connection).identity
        owners: dict[str, Row[Any]] = {}
        by_origin: dict[str | None, set[str]] = {}
        for change, parsed in self._pending.items():
            by_origin.setdefault(parsed.origin, set()).update(_agencies_of(change, parsed))
        for origin, names in by_origin.items():
            rows = agencies.ensure(connection, names, None if origin == own else origin)
            if any((row.origin or own) != origin for row in rows.values()):
                raise Refused("an agency was created here during the sync; sync again")
            owners |= rows
        return owners

    def _pin(self, connection: Connection) -> None:
        """Gives each reference the origin's pin, and checks every use as publishing would."""
        publishes = self._publishes()
        drafts = {change: _release(change).draft for change in publishes}
        signatures = {
            str(i.signature.urn): i.signature for draft in drafts.values() for i in draft.items
        }
        pinned = {urn for parsed in publishes.values() for urn in parsed.pins.values()}
        elsewhere = map(Urn.parse_if_valid, pinned - signatures.keys())
        exact = [urn for urn in elsewhere if urn and urn.item]
        for row in storage.stored_items(connection, exact).values():
            signatures[row.urn] = stored_signature(row)
        for change, parsed in publishes.items():
            try:
                _apply_pins(drafts[change], parsed, signatures)
            except Refused as error:
                self._refuse(change, error.detail)
        check_pinned([change.prepared.draft for change in publishes if change.prepared])
        for change in self._publishes():
            if change.prepared and (problems := change.prepared.draft.problems):
                self._refuse(change, f"it is not valid: {problems[0].message}")
        self._drop_unsupported()


def _release(change: IncomingChange) -> PreparedRelease:
    assert change.prepared is not None
    return change.prepared.releases[0]


def _agencies_of(change: IncomingChange, parsed: ParsedStatement) -> Collection[str]:
    return _release(change).draft.agencies if change.prepared else [parsed.release.agency]


def _disputed(
    names: Collection[str], parsed: ParsedStatement, owners: dict[str, tuple[str, str]], own: str
) -> str | None:
    """Why these agencies are not the statement's origin's. The first to bring one owns it."""
    for name in names:
        spelling, owner = owners.setdefault(folded(name), (name, parsed.origin or ""))
        if (spelling, owner) != (name, parsed.origin) or folded(name) == BUILTIN_AGENCY:
            holder = "this registry" if owner == own else f"registry {owner[:16]}"
            rival = f"registry {(parsed.origin or '')[:16]}"
            return f"agency {name} is claimed by both {holder} and {rival}, and is never merged"
    return None


def _unmet_need(parsed: ParsedStatement, digests: dict[str, str | None]) -> str | None:
    if parsed.action != "publish":
        return None if parsed.urn in digests else "the release itself has not been mirrored"
    for urn, digest in parsed.depends.items():
        if urn not in digests:
            is_builtin = urn.startswith(f"{URN_PREFIX}{BUILTIN_AGENCY}:")
            lack = "needs a newer qisreg" if is_builtin else "is not here"
            return f"it depends on {urn}, which {lack}"
        if digests[urn] not in (digest, None):
            return f"it depends on {urn}, which has other content here"
    return None


def _apply_pins(
    draft: ReleaseDraft, parsed: ParsedStatement, signatures: dict[str, ItemSignature]
) -> None:
    """Copies a statement's pins to a draft. Each must lead to the release or its `depends`."""
    vouched = {parsed.urn, *parsed.depends}
    for item in draft.items:
        for reference in item.uses:
            target = signatures.get(parsed.pins.get(reference.key, ""))
            is_vouched = target and str(target.urn.release) in vouched
            if not (target and is_vouched and reference.accepts(target.kind)):
                raise Refused(f"its reference to {reference} has no valid pin")
            item.pins[reference] = target
    for link in draft.references:
        if parsed.pins.get(link.reference.key) not in parsed.depends:
            raise Refused(f"its reference to {link.reference} has no valid pin")
        draft.pins[link.reference] = Urn.parse(parsed.pins[link.reference.key])
    if draft.signature.kind == "instance":
        held = {release_key(Urn.parse(urn)) for urn in parsed.depends}
        if not held.issuperset(map(release_key, draft.signature.libraries)):
            raise Refused("its statement leaves out one of its libraries")


def prepare_canonical(job: CanonicalJob) -> PreparedDocument:
    """Prepares one release from its canonical form. An instance's libraries arrive separately."""
    urn, provenance, deflated = job
    try:
        document = canonical.read(zlib.decompress(deflated).decode())
    except UnicodeDecodeError:
        raise Refused("it is not UTF-8") from None
    prepared = prepare_document(*make_draft(document, urn, "unnamed"), provenance)
    if prepared.draft.problems:
        raise Refused.of(prepared.draft.problems)
    del prepared.releases[:-1], prepared.draft.releases[:-1], prepared.blobs[:]
    if str(prepared.draft.releases[0].urn) != urn:
        raise Refused(f"it identifies itself as {prepared.draft.releases[0].urn}")
    return prepared
