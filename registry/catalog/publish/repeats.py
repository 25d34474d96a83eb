"""Tells which of a batch's releases are new, which repeat a published one, and which conflict."""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, select

from registry import formats
from registry.catalog.publish.batch import Batch
from registry.catalog.publish.ingest import PreparedDocument, PreparedRelease
from registry.catalog.read import includes, lookup, release_metadata
from registry.catalog.read.release_metadata import SignedMetadata
from registry.errors import Problem
from registry.linking.drafts import Draft, ItemDraft, ReleaseDraft, ReleaseKey, release_key
from registry.linking.signatures import ReleaseSignature
from registry.model.names import BUILTIN_AGENCY, Urn
from registry.store.database import in_array
from registry.store.tables import changes, items, releases


def recognise_resent(connection: Connection, batch: Batch) -> None:
    """Replaces a document with its stored releases, if the same bytes and options published those.

    The bytes are those of its includes too. A newer reader, a lower limit or another CPU's
    rounding may make something else of the same bytes, or refuse them. The options that shape
    content all show in the URN, the format and the digest of the claims.
    """
    digests = {document.provenance["sha256"] for document in batch.documents}
    rows = connection.execute(lookup.RELEASES.where(in_array(releases.c.sha256, digests)))
    published = {(row.sha256, release_key(Urn.parse(row.urn))): row for row in rows}
    for document in batch.documents if published else ():
        row = published.get((document.provenance["sha256"], release_key(document.urn)))
        if not row or document.is_resent or not _has_same_options(document, row):
            continue
        is_alike = document.releases and document.releases[-1].content_digest == row.content_digest
        if is_alike or document.includes != includes.of_release(connection, row.id):
            continue
        published_with = release_metadata.of_release(connection, row.id)
        if document.metadata and not published_with.differences(document.metadata):
            _replace_with_published(connection, document, row)
        elif document.linked:
            # It is only cited, so it need not bring the claims that it was published with.
            _replace_with_published(connection, document, row)
            document.draft.warnings.clear()


def _has_same_options(document: PreparedDocument, row: Row[Any]) -> bool:
    """Whether the names are spelt alike, and the format, if one is known, has the same reader."""
    known = map(formats.FORMATS.get, (document.provenance["format"] or row.format, row.format))
    is_same_reader = len({entry and entry.reader for entry in known}) == 1
    return is_same_reader and (document.urn.agency, document.urn.library) == (
        row.agency,
        row.library,
    )


def _replace_with_published(
    connection: Connection, document: PreparedDocument, whole: Row[Any]
) -> None:
    faults = document.error.problems if document.error else document.draft.problems
    today = "reads it differently now; a new version would too, with any claims in its comments"
    if faults:
        today = f"refuses it now ({faults[0].message})"
    message = f"{whole.urn} was published as these bytes and stays as it is, though qisreg {today}"
    own = lookup.library_ids(connection, whole, pinned=False)
    rows = [lookup.release_by_id(connection, n) for n in dict.fromkeys([*own, whole.id])]
    libraries = tuple(Urn.parse(row.urn) for row in rows if row.kind != "instance")
    document.draft = Draft(document.draft.name, warnings=[Problem(message)])
    for row in rows:
        urn = Urn.parse(row.urn)
        signature = ReleaseSignature(urn, row.kind, libraries if row.kind == "instance" else (urn,))
        document.draft.releases.append(ReleaseDraft(signature, 0, agencies={row.agency: 0}))
    document.releases, document.error, document.is_resent = [], None, True


class Repeat(NamedTuple):
    """A release of the batch that is published already, with its stored row."""

    document: Draft
    release: ReleaseDraft
    row: Row[Any]


@dataclass
class Triage:
    """The releases of a batch, sorted by what publishing is to do with each.

    `settled` has all that need no resolving: the `repeated`, and any that occur earlier in it.
    """

    fresh: dict[ReleaseKey, PreparedRelease] = field(default_factory=dict)
    repeated: list[Repeat] = field(default_factory=list)
    settled: set[ReleaseDraft] = field(default_factory=set)
    conflicts: list[Problem] = field(default_factory=list)

    # Of the stored releases that the batch names, by their rows' IDs.
    metadata: dict[int, SignedMetadata] = field(default_factory=dict)

    def add(self, whole: PreparedDocument, release: PreparedRelease, row: Row[Any] | None) -> None:
        document, draft = whole.draft, release.draft
        earlier = row or self.fresh.setdefault(release_key(draft.urn), release)
        before = self.metadata[row.id] if row else earlier.metadata
        then, now = row._mapping if row else earlier.provenance, release.provenance
        keys = before.differences(release.metadata)
        is_same_file = then["sha256"] == now["sha256"]
        is_harvested_again = now["source"] is not None and then["source"] == now["source"]
        is_alike = earlier.content_digest == release.content_digest
        if is_alike and "claims" in keys:
            keys.remove("claims")  # They are the same, though they came another way.
        # An export has no metadata, and a link or a bundle only cites a release.
        is_described = bool(release.metadata.fields or release.metadata.readme_sha256)
        is_stated = is_same_file or is_harvested_again or is_described
        is_own = not whole.linked and release is whole.releases[-1]
        where = "is published already" if row else "occurs twice in this batch"
        if not is_alike or (keys and is_stated and is_own):
            other = _difference(before, release.metadata, keys)
            if not (is_alike or (is_same_file and keys)):
                other = "other content"
            message = f"{draft.urn} {where}, with {other}; give it a new version"
            message += "" if row else ", or an ID of its own"
            self.conflicts.append(Problem(message, draft.line, file=document.name))
            return
        if keys and not whole.linked and draft.urn.agency != BUILTIN_AGENCY:
            message = f"{draft.urn} {where}, and keeps the metadata that it has"
            document.warnings.append(Problem(message, draft.line))
        if row:
            self.add_repeat(document, draft, row)
        elif earlier is not release:
            self.settled.add(draft)
            draft.items = earlier.draft.items

    def add_repeat(self, document: Draft, draft: ReleaseDraft, row: Row[Any]) -> None:
        self.settled.add(draft)
        self.repeated.append(Repeat(document, draft, row))
        if row.yank_reason is not None:
            message = f"{row.urn} is published already, and stays yanked: {row.yank_reason}"
            document.warnings.append(Problem(message, draft.line))


def _difference(old: SignedMetadata, new: SignedMetadata, keys: list[str]) -> str:
    def shown(metadata: SignedMetadata, key: str) -> str:
        value = metadata.fields.get(key)
        text = json.dumps(value, ensure_ascii=False) if value else "not given"
        return text if len(text) <= 100 else f"{text[:97]}..."

    changes = [
        "readme differs"
        if key == "readme"
        else f"{key} was {shown(old, key)}, is {shown(new, key)}"
        for key in keys
        if key != "claims"
    ]
    parts = ["other claims"] if "claims" in keys else []
    return " and ".join(parts + ([f"other metadata ({'; '.join(changes)})"] if changes else []))


def triage(connection: Connection, batch: Batch, stored: dict[ReleaseKey, Row[Any]]) -> Triage:
    """`stored` has the releases of the batch's libraries, which must be locked."""
    named = (release_key(r.draft.urn) for document in batch.documents for r in document.releases)
    ids = [stored[key].id for key in named if key in stored]
    result = Triage(metadata=release_metadata.of_releases(connection, ids))
    for document in batch.documents:
        for draft in document.draft.releases if document.is_resent else ():
            result.add_repeat(document.draft, draft, stored[release_key(draft.urn)])
        for release in document.releases:
            result.add(document, release, stored.get(release_key(release.draft.urn)))
    has_new = any(r not in result.settled for draft in batch.drafts for r in draft.releases)
    if has_new and result.repeated:
        _restore_items(connection, result.repeated)
    return result


def _restore_items(connection: Connection, repeats: list[Repeat]) -> None:
    """Gives repeated releases their stored items, since new releases may refer to them."""
    query = lookup.SIGNATURES.where(in_array(items.c.release_id, [r.row.id for r in repeats]))
    signatures = defaultdict(list)
    for item in connection.execute(query.order_by(items.c.position)):
        signatures[item.release_id].append(lookup.stored_signature(item))
    for _, release, row in repeats:
        uses = {item.signature.urn.item: item.uses for item in release.items}
        release.items = [
            ItemDraft(signature, release.line, uses=uses.get(signature.urn.item, {}))
            for signature in signatures[row.id]
        ]


def warn_of_standing_pins(connection: Connection, repeats: list[Repeat]) -> None:
    """A repeated release keeps its pins, even where its references would now lead elsewhere."""
    if not repeats:
        return
    query = select(changes.c.release_id, changes.c.statement).where(
        changes.c.sequence == 0,
        in_array(changes.c.release_id, [repeat.row.id for repeat in repeats]),
    )
    statements: dict[int, str] = dict(connection.execute(query).all())
    for document, release, row in repeats:
        pinned = json.loads(statements[row.id])["pins"]
        for reference, target in release.would_pin.items():
            was = Urn.parse(pinned.get(reference.key) or str(target))
            if (release_key(was), was.item) != (release_key(target), target.item):
                message = f"{row.urn} stays pinned to {was}; a new version of it would use {target}"
                document.warnings.append(Problem(message, release.line))
