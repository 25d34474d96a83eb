"""The publish transaction, which stores a whole batch of documents or none of it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, Row, func, select

from registry.catalog import agencies
from registry.catalog.agencies import OPERATOR, Publisher
from registry.catalog.log import changelog, signing, statements
from registry.catalog.log.changelog import LogEntry, SignedStatement
from registry.catalog.publish import repeats, storage
from registry.catalog.publish.batch import Batch, prepare_each
from registry.catalog.publish.ingest import (
    PreparedDocument,
    PreparedRelease,
    prepare,
    unreadable,
    with_metadata,
)
from registry.catalog.publish.item_versions import changed_items
from registry.catalog.read.lookup import CatalogIndex, find_release
from registry.confinement import ConfinedPool
from registry.errors import Conflict, Forbidden, Problem, Refused, RegistryError, Unresolved
from registry.linking.drafts import release_key
from registry.linking.resolution import problems_of, resolve, warnings_of
from registry.linking.uploads import Upload
from registry.model.names import BUILTIN_AGENCY, Urn, folded
from registry.schemas import Publication, PublishedRelease
from registry.store.database import Database


def publish(
    database: Database,
    publisher: Publisher,
    uploads: Iterable[Upload],
    readers: ConfinedPool,
    with_libraries: Sequence[Urn],
    dry_run: bool,
) -> Publication:
    """Reads documents as they arrive, and then publishes them in one transaction."""
    jobs = (
        (replace(upload, agency=upload.agency or publisher.default_agency), upload.size)
        for upload in uploads
    )
    with Batch() as batch:
        for upload, result in prepare_each(prepare, jobs, readers, publisher.is_operator):
            if isinstance(result, RegistryError):
                batch.add(with_metadata(unreadable(upload, result), upload))
            else:
                batch.add(result)
        if not batch.documents:
            raise Refused("no document was sent")
        with database.writing() as connection:
            repeats.recognise_resent(connection, batch)
            if all(document.error for document in batch.documents):
                raise batch.refusal([])
            _authorise(connection, batch, publisher)
            publication = commit(connection, batch, signing.signer(connection), with_libraries)
            if dry_run:
                connection.rollback()
                publication["dry_run"] = True
            return publication


def _authorise(connection: Connection, batch: Batch, publisher: Publisher) -> None:
    named = {name for d in batch.drafts for release in d.releases for name in release.agencies}
    origins = {key: row.origin for key, row in agencies.known(connection, named).items()}
    problems = []
    for document in batch.documents:
        for position, release in enumerate(document.draft.releases):
            refusals = [
                Problem(refusal, line, file=document.draft.name)
                for name, line in release.agencies.items()
                if (refusal := publisher.refusal(name, origins.get(folded(name))))
            ]
            if not refusals or _is_only_cited(connection, document, position):
                continue
            if document.linked:
                message = f"{release.urn} is not registered here with this content, and"
                advice = "mirror the registry that has it, or ask its agency to publish it"
                first = refusals[0]
                refusals = [replace(first, message=f"{message} {first.message}; {advice}")]
            problems += refusals
    if problems:
        raise Forbidden.of(dict.fromkeys(problems))


def _is_only_cited(connection: Connection, document: PreparedDocument, position: int) -> bool:
    """Whether a release is published already, and came along only as a link or in a bundle."""
    releases = document.draft.releases
    bundled = releases[position].urn.agency == BUILTIN_AGENCY and position < len(releases) - 1
    if not (document.linked or bundled):
        return False
    if not document.releases:
        return document.is_resent
    row = find_release(connection, releases[position].urn)
    return row is not None and row.content_digest == document.releases[position].content_digest


def commit(
    connection: Connection,
    batch: Batch,
    signer: signing.Signer | None,
    with_libraries: Sequence[Urn] = (),
) -> Publication:
    """Resolves, stores and logs an authorised batch. Built-in releases have no signer."""
    all_releases = [release for draft in batch.drafts for release in draft.releases]
    owners = agencies.ensure(connection, {name for r in all_releases for name in r.agencies})
    library_ids = storage.lock_libraries(connection, {r.urn for r in all_releases}, owners)
    stored = storage.existing(connection, library_ids)
    if stored:
        # Another publisher of the same bytes may have held the locks first.
        repeats.recognise_resent(connection, batch)
    triage = repeats.triage(connection, batch, stored)
    _resolve(connection, batch, triage, with_libraries)
    fresh = triage.fresh
    for name in (name for release in fresh.values() for name in release.draft.agencies):
        # A mirror may have brought the agency in since the publisher was authorised.
        if signer and (refusal := OPERATOR.refusal(name, owners[folded(name)].origin)):
            raise Forbidden(refusal)
    if triage.conflicts:
        raise Conflict.of(triage.conflicts)
    repeats.warn_of_standing_pins(connection, triage.repeated)
    if fresh:
        now = connection.execute(select(func.now())).scalar_one()
        ids = storage.store(connection, batch, dict.fromkeys(fresh.values(), now), library_ids)
        _refuse_changed_items(connection, batch, ids)
        entries = [
            LogEntry(ids[release], 0, "publish", SignedStatement.signed(statement, signer))
            for release, statement in statements.of_publishing(connection, ids, now).items()
        ]
        changelog.append(connection, entries)
    keys = dict.fromkeys(release_key(release.urn) for release in all_releases)
    return {
        "releases": [_created(fresh[k]) if k in fresh else _existing(stored[k]) for k in keys],
        "warnings": [str(warning) for warning in warnings_of(batch.drafts)],
    }


def _resolve(
    connection: Connection, batch: Batch, triage: repeats.Triage, with_libraries: Sequence[Urn]
) -> None:
    """Pins the references, or raises one error for all that is wrong with the batch."""
    is_sound = not batch.unreadable and not problems_of(batch.drafts)
    resolve(batch.drafts, CatalogIndex(connection), with_libraries, triage.settled)
    problems = problems_of(batch.drafts)
    if not is_sound:
        raise batch.refusal(triage.conflicts + problems)
    if problems:
        raise Unresolved.of(triage.conflicts + problems)


def _created(release: PreparedRelease) -> PublishedRelease:
    return {"urn": str(release.draft.urn), "sha256": release.provenance["sha256"], "created": True}


def _existing(row: Row[Any]) -> PublishedRelease:
    return {"urn": row.urn, "sha256": row.sha256, "created": False}


def _refuse_changed_items(
    connection: Connection, batch: Batch, ids: dict[PreparedRelease, int]
) -> None:
    places = {
        ids[r]: (d.draft.name, r.draft) for d in batch.documents for r in d.releases if r in ids
    }
    problems = [
        Problem(message, places[release_id][1].items[position].line, file=places[release_id][0])
        for release_id, position, message in changed_items(connection, places)
    ]
    if problems:
        raise Conflict.of(problems)
