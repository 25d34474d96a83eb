"""Publishes a batch of documents: all of them, or none."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection, Row, func, select

from registry.catalog import agencies
from registry.catalog.agencies import OPERATOR, Publisher
from registry.catalog.log import changelog, signing, statements
from registry.catalog.log.changelog import LogEntry, SignedStatement
from registry.catalog.publish import storage
from registry.catalog.publish.batch import Batch, prepare_each
from registry.catalog.publish.ingest import PreparedDocument, PreparedRelease, prepare
from registry.catalog.publish.item_versions import changed_items
from registry.catalog.read.lookup import OUTLINES, CatalogIndex, find_release, outline_of
from registry.confinement import ConfinedPool
from registry.errors import Conflict, Forbidden, Problem, Refused, RegistryError
from registry.linking.drafts import ReleaseDraft, ReleaseKey, release_key
from registry.linking.resolution import problems_of, resolve, warnings_of
from registry.linking.uploads import UNNAMED, Upload
from registry.model.names import BUILTIN_AGENCY, Urn, folded
from registry.schemas import Publication
from registry.store.database import Database, in_array
from registry.store.tables import changes, items


@dataclass(frozen=True)
class Options:
    with_libraries: Sequence[Urn] = ()
    dry_run: bool = False


def publish(
    database: Database,
    publisher: Publisher,
    uploads: Iterable[Upload],
    options: Options,
    readers: ConfinedPool,
) -> Publication:
    """Documents are read as they arrive, before the transaction begins."""
    jobs = (
        (replace(upload, agency=upload.agency or publisher.default_agency), len(upload.data))
        for upload in uploads
    )
    with Batch() as batch:
        for upload, result in prepare_each(prepare, jobs, readers, publisher.is_operator):
            if isinstance(result, RegistryError):
                batch.unreadable.append(result.within(upload.name or UNNAMED))
            else:
                batch.add(result)
        if not batch.documents:
            raise batch.refusal([]) if batch.unreadable else Refused("no document was sent")
        with database.writing() as connection:
            _authorise(connection, batch, publisher)
            publication = commit(connection, batch, options, signing.signer(connection))
            if options.dry_run:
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
    """A linked document, or a built-in library in a bundle, needs no token if it is registered."""
    releases = document.draft.releases
    bundled = releases[position].urn.agency == BUILTIN_AGENCY and position < len(releases) - 1
    if not (document.linked or bundled) or not document.releases:
        return False
    row = find_release(connection, releases[position].urn)
    return row is not None and row.content_digest == document.releases[position].content_digest


def commit(
    connection: Connection, batch: Batch, options: Options, signer: signing.Signer | None
) -> Publication:
    """Resolves, stores and logs a batch that may be published."""
    drafts = batch.drafts
    all_releases = [release for draft in drafts for release in draft.releases]
    owners = agencies.ensure(connection, {name for r in all_releases for name in r.agencies})
    library_ids = storage.lock_libraries(connection, {r.urn for r in all_releases}, owners)
    stored = storage.existing(connection, library_ids)
    fresh, settled, conflicts = _sort_out(connection, batch, stored)
    resolve(drafts, CatalogIndex(connection), options.with_libraries, settled)
    problems = problems_of(drafts)
    if problems or batch.unreadable:
        raise batch.refusal(conflicts + problems)
    for name in (name for release in fresh.values() for name in release.draft.agencies):
        # A mirror may have brought the agency in since the publisher was authorised.
        if signer and (refusal := OPERATOR.refusal(name, owners[folded(name)].origin)):
            raise Forbidden(refusal)
    if conflicts:
        raise Conflict.of(conflicts)
    _warn_of_standing_pins(connection, batch, stored)
    if fresh:
        now = connection.execute(select(func.now())).scalar_one()
        ids = storage.store(connection, batch, dict.fromkeys(fresh.values(), now), library_ids)
        _refuse_changed_items(connection, batch, ids)
        said = statements.of_publishing(connection, ids, now)
        entries = [
            LogEntry(ids[r], 0, "publish", SignedStatement.signed(said[r], signer)) for r in said
        ]
        changelog.append(connection, entries)
    return {
        "releases": [
            {"urn": str(fresh[key].draft.urn), "sha256": fresh[key].sha256, "created": True}
            if key in fresh
            else {"urn": stored[key].urn, "sha256": stored[key].sha256, "created": False}
            for key in dict.fromkeys(release_key(release.urn) for release in all_releases)
        ],
        "warnings": [str(warning) for warning in warnings_of(drafts)],
    }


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


def _warn_of_standing_pins(
    connection: Connection, batch: Batch, stored: dict[ReleaseKey, Row[Any]]
) -> None:
    """A release that is repeated keeps its pins, even where its files now lead elsewhere."""
    repeated = [
        (draft, release, stored[key])
        for draft in batch.drafts
        for release in draft.releases
        if (key := release_key(release.urn)) in stored
    ]
    logged = select(changes.c.release_id, changes.c.statement).where(changes.c.sequence == 0)
    query = logged.where(in_array(changes.c.release_id, [row.id for _, _, row in repeated]))
    texts: dict[int, str] = dict(connection.execute(query).all()) if repeated else {}
    for draft, release, row in repeated:
        pinned = json.loads(texts[row.id])["pins"]
        for reference, target in release.would_pin.items():
            was = Urn.parse(pinned.get(reference.key) or str(target))
            if (release_key(was), was.item) != (release_key(target), target.item):
                message = f"{row.urn} stays pinned to {was}; a new version of it would use {target}"
                draft.warnings.append(Problem(message, release.line))


def _sort_out(
    connection: Connection, batch: Batch, stored: dict[ReleaseKey, Row[Any]]
) -> tuple[dict[ReleaseKey, PreparedRelease], set[ReleaseDraft], list[Problem]]:
    """The releases that are new, those that repeat one, and the conflicts of all the others."""
    fresh: dict[ReleaseKey, PreparedRelease] = {}
    settled: set[ReleaseDraft] = set()
    repeated: dict[int, list[ReleaseDraft]] = {}
    conflicts = []
    for document in batch.documents:
        for release in document.releases:
            draft, key = release.draft, release_key(release.draft.urn)
            row = stored.get(key)
            earlier = row or fresh.setdefault(key, release)
            if earlier is release:
                continue
            if earlier.content_digest != release.content_digest:
                where = "is published already" if row else "occurs twice in this batch"
                message = f"{draft.urn} {where}, with other content; give it a new version"
                message += "" if row else ", or an ID of its own"
                conflicts.append(Problem(message, draft.line, file=document.draft.name))
                continue
            settled.add(draft)
            if row is None:
                draft.items = fresh[key].draft.items
                continue
            repeated.setdefault(row.id, []).append(draft)
            if row.yank_reason is not None:
                message = f"{row.urn} is published already, and stays yanked: {row.yank_reason}"
                document.draft.warnings.append(Problem(message, draft.line))
    if fresh:
        _restore_outlines(connection, repeated)
    return fresh, settled, conflicts


def _restore_outlines(connection: Connection, repeated: dict[int, list[ReleaseDraft]]) -> None:
    """New releases may refer to repeated ones, whose figures follow from their stored pins."""
    query = OUTLINES.where(in_array(items.c.release_id, repeated))
    for row in connection.execute(query):
        for draft in repeated[row.release_id]:
            draft.items[row.position].outline = outline_of(row, row.latest, row.yanked)
