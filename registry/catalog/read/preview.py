"""Reads and resolves a visitor's documents against the registry, storing nothing."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from sqlalchemy import Connection

from registry.catalog.read.closures import closure
from registry.catalog.read.lookup import CatalogIndex, find
from registry.errors import TooLarge
from registry.linking.assembly import DraftedDocument, select
from registry.linking.uploads import UNNAMED, Upload, read_upload
from registry.model.linked import Selection
from registry.model.names import OPERATOR_AGENCY, Urn
from registry.settings import MIB, Setting

INSPECTED_BYTES = Setting(
    "QISREG_MAX_INSPECTED_BYTES", 8 * MIB, "Size of what is sent to `find` or pasted into a page"
)
INSPECTED_OPERATIONS = Setting(
    "QISREG_MAX_INSPECTED_OPERATIONS", 100_000, "Operations in what is sent to `find` or pasted"
)


def gather(uploads: Iterable[Upload]) -> list[Upload]:
    gathered, size = [], 0
    for upload in uploads:
        size += upload.size + 1024 * (1 + len(upload.includes))
        if size > INSPECTED_BYTES.value:
            raise TooLarge(INSPECTED_BYTES.exceeded("too much was sent"))
        agency = upload.agency or OPERATOR_AGENCY
        gathered.append(replace(upload, name=upload.name or UNNAMED, agency=agency))
    return gathered


def read_all(uploads: Sequence[Upload]) -> list[DraftedDocument]:
    """Reads documents, in a confined process. The limit keeps the result small for the server."""
    batch = [read_upload(upload) for upload in uploads]
    count = sum(
        sum(use.runs for use in item.uses.values()) + item.signature.operations
        for _, draft in batch
        for release in draft.releases
        for item in release.items
    )
    INSPECTED_OPERATIONS.check(count, f"it has {count:,} operations")
    return batch


def resolved(
    connection: Connection, batch: Sequence[DraftedDocument], with_libraries: Sequence[Urn] = ()
) -> Selection:
    """Resolves a batch and gives its first document. Problems stay in the drafts if it raises."""
    return select(
        batch,
        CatalogIndex(connection),
        lambda urn: closure(connection, find(connection, urn)),
        with_libraries,
    )
