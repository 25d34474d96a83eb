"""Prepares a document for storing. This needs no database, so it can run in a confined process."""

import json
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import cast

from registry import formats
from registry.catalog.read.release_metadata import SignedMetadata
from registry.errors import Problem, Refused, RegistryError
from registry.linking import canonical
from registry.linking.canonical import Fragment
from registry.linking.drafts import Draft, ReleaseDraft
from registry.linking.metadata_checks import MetadataCheck
from registry.linking.uploads import UNNAMED, Upload, read_upload, stated_urn
from registry.model.libraries import Document, Library
from registry.model.names import Urn
from registry.schemas import Metadata, Provenance
from registry.search import indexing
from registry.store.blobs import Blob, digest
from registry.verification.checks.empty_claims import empty_claims


@dataclass(eq=False, slots=True)
class PreparedRelease:
    """All that is stored and signed of one release. Its draft still has to be resolved."""

    draft: ReleaseDraft
    provenance: Provenance
    canonical_sha256: str
    content_digest: str
    fragments: list[Fragment]
    search_entries: indexing.IndexEntries
    # The digest of each included file, by its path. Only the statement records them.
    includes: dict[str, str] = field(default_factory=dict)
    metadata: SignedMetadata = field(default_factory=SignedMetadata)


@dataclass(eq=False, slots=True)
class PreparedDocument:
    """A document's releases and their content. One with an `error` or problems has neither.

    `urn` is that of the whole: its instance, or its one library. `is_resent` marks a document that
    stands for what it was once published as, because it reads differently today.
    """

    urn: Urn
    draft: Draft
    provenance: Provenance
    releases: list[PreparedRelease] = field(default_factory=list)
    blobs: list[Blob] = field(default_factory=list)
    linked: bool = False
    error: RegistryError | None = None
    is_resent: bool = False
    includes: dict[str, str] = field(default_factory=dict)
    # None if it is faulty, and for a mirrored release.
    metadata: SignedMetadata | None = None


def prepare(upload: Upload) -> PreparedDocument:
    return with_metadata(_prepare_content(upload), upload)


def with_metadata(prepared: PreparedDocument, upload: Upload) -> PreparedDocument:
    check = MetadataCheck()
    fields = cast(Metadata, {k: v for k, v in check.metadata(upload.metadata).items() if v})
    readme = Blob.of(fields.pop("readme").encode()) if "readme" in fields else None
    texts = [claim.text.strip() for claim in upload.claims or ()]
    claims = digest(json.dumps(list(dict.fromkeys(texts))).encode()) if texts else None
    metadata = SignedMetadata(fields, readme.sha256 if readme else None, claims)
    if check.faults:
        faults = [Problem(fault) for _, fault in check.faults]
        found = prepared.error.problems if prepared.error else prepared.draft.problems
        return replace(unreadable(upload, Refused.of([*faults, *found])), urn=prepared.urn)
    prepared.metadata = metadata
    prepared.draft.warnings += [Problem(warning) for _, warning in check.warnings]
    prepared.blobs += [readme] if readme else []
    for release in prepared.releases:
        release.metadata = metadata
    return prepared


def _prepare_content(upload: Upload) -> PreparedDocument:
    format_name = ""
    try:
        format_name = formats.recorded_name(upload.as_source(), upload.format)
        document, draft = read_upload(upload)
    except RegistryError as error:
        named = replace(upload, format=format_name or upload.format)
        return replace(unreadable(named, error), urn=stated_urn(upload))
    draft.problems += empty_claims(document)
    original = Blob.of(upload.data)
    prepared = prepare_document(document, draft, _provenance(upload, original.sha256, format_name))
    prepared.linked, prepared.includes = upload.linked, _include_digests(upload)
    for release in prepared.releases:
        release.includes = prepared.includes
    prepared.blobs += [original, *map(Blob.of, upload.includes.values())]
    return prepared


def unreadable(upload: Upload, error: RegistryError) -> PreparedDocument:
    """A document that could not be read, under the URN that its options alone give it."""
    name = upload.name or UNNAMED
    provenance = _provenance(upload, digest(upload.data), upload.format or "")
    return PreparedDocument(
        upload.default_urn,
        Draft(name),
        provenance,
        linked=upload.linked,
        error=error.within(name),
        includes=_include_digests(upload),
    )


def _include_digests(upload: Upload) -> dict[str, str]:
    return {path: digest(data) for path, data in sorted(upload.includes.items())}


def _provenance(upload: Upload, sha256: str, format_name: str) -> Provenance:
    filename = PurePosixPath(upload.name.replace("\\", "/")).name
    return {"sha256": sha256, "format": format_name, "filename": filename, "source": upload.source}


def prepare_document(document: Document, draft: Draft, provenance: Provenance) -> PreparedDocument:
    prepared = PreparedDocument(draft.releases[-1].urn, draft, provenance)
    if draft.problems:
        # It will be refused. Resolving still goes ahead, to report all that is wrong at once.
        return prepared

    def add(
        release: ReleaseDraft, library: Library | None, form: bytes, fragments: list[Fragment]
    ) -> None:
        prepared.blobs.append(blob := Blob.of(form))
        content_digest, entries = canonical.content_digest(form), indexing.entries(library, form)
        prepared.releases.append(
            PreparedRelease(release, provenance, blob.sha256, content_digest, fragments, entries)
        )

    for library, release in zip(document.libraries, draft.releases, strict=False):
        add(release, library, *canonical.of_library(library))
    if document.instance is not None:
        add(draft.releases[-1], None, canonical.of_instance(document), [])
    return prepared
