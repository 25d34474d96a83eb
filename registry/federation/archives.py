"""Archives: a whole registry in one file, as a backup or for a site with no network.

An archive is a ZIP file of `manifest.json`, `log.jsonl` and each content under `blobs/`.
"""

import contextlib
import json
import os
import tempfile
import zlib
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from pydantic import BaseModel, TypeAdapter
from sqlalchemy import Connection, func, select

from registry.catalog.log import changelog
from registry.catalog.log.changelog import SignedStatement
from registry.catalog.publish.batch import Batch, reader_pool
from registry.errors import NotFound, Refused, RegistryError
from registry.federation import backups
from registry.federation.replication import BATCH, IncomingChange, Replication
from registry.schemas import Change, Head, SetAside
from registry.store.blobs import MIRRORED_BYTES
from registry.store.database import Database
from registry.store.tables import blobs

FORMAT = 1
# What reading a damaged ZIP file, or malformed JSON in one, can raise.
_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError)
Progress = Callable[[int, int], None]


class _Manifest(BaseModel):
    format: int
    head: Head
    secrets: backups.Secrets | None


def export(database: Database, path: Path, public: bool, progress: Progress) -> dict[str, Any]:
    """Writes an archive from one snapshot. A backup has secrets, so only its owner can read it."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".qisreg") as folder:
            partial = Path(folder, "archive")
            partial.touch(0o644 if public else 0o600)
            with database.snapshot() as connection, ZipFile(partial, "w") as archive:
                head = _write(connection, archive, public, progress)
            with partial.open("rb") as written:
                os.fsync(written.fileno())
            partial.replace(path)
    except OSError as error:
        raise RegistryError(f"cannot write {path}: {error.strerror}") from None
    return {
        "file": str(path),
        "changes": head["serial"],
        "registry": head["registry"],
        "public": public,
    }


def _write(connection: Connection, archive: ZipFile, public: bool, progress: Progress) -> Head:
    head = changelog.head(connection)
    manifest = _Manifest(
        format=FORMAT, head=head, secrets=None if public else backups.secrets(connection)
    )
    archive.writestr("manifest.json", manifest.model_dump_json(indent=2))
    listing = ZipInfo("log.jsonl")
    listing.compress_type = ZIP_DEFLATED
    with archive.open(listing, "w", force_zip64=True) as log:
        for entry in changelog.everything(connection):
            log.write(json.dumps(entry).encode() + b"\n")
    total = connection.execute(select(func.count()).select_from(blobs)).scalar_one()
    rows = connection.execute(select(blobs).execution_options(yield_per=20))
    for done, row in enumerate(rows, 1):
        archive.writestr(f"blobs/{row.sha256}", row.deflated)
        progress(done, total)
    return head


def import_archive(database: Database, path: Path, progress: Progress) -> dict[str, Any]:
    """A backup restores an unused registry. Otherwise the releases come in as a mirror's would."""
    with _opened(path) as archive, database.writing() as connection:
        stated = json.loads(_member(archive, "manifest.json"))
        if stated["format"] != FORMAT:
            raise Refused(f"{path} is in archive format {stated['format']}; upgrade qisreg")
        manifest = _Manifest.model_validate(stated)
        _check_log(archive, manifest.head)
        secrets = manifest.secrets if backups.is_unused(connection) else None
        if secrets:
            backups.restore_secrets(connection, secrets, manifest.head)
        applied, refused = _replicate(connection, archive, manifest.head, progress)
        if secrets and refused:
            raise Refused(f"nothing was restored: {refused[0]['urn']}: {refused[0]['reason']}")
        if secrets:
            backups.restore_log(connection, _log(archive))
    return {"restored": secrets is not None, "applied": applied, "set_aside": refused}


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[ZipFile]:
    try:
        with ZipFile(path) as archive:
            yield archive
    except OSError as error:
        raise RegistryError(f"cannot read {path}: {error.strerror or error}") from None
    except _DAMAGE as error:
        cause = str(error).split("\n")[0]
        raise Refused(
            f"{path} is damaged, or is no qisreg archive; nothing was stored: {cause}"
        ) from None


def _member(archive: ZipFile, name: str) -> bytes:
    MIRRORED_BYTES.check(archive.getinfo(name).file_size, f"{name} in the archive is too large")
    return archive.read(name)


def _log(archive: ZipFile) -> Iterator[Change]:
    schema = TypeAdapter(Change)
    with archive.open("log.jsonl") as log:
        while line := log.readline(MIRRORED_BYTES.value):
            yield schema.validate_json(line)


def _check_log(archive: ZipFile, head: Head) -> None:
    serial, last_hash = 0, ""
    for serial, entry in enumerate(_log(archive), 1):
        last_hash = changelog.link(last_hash, serial, entry["statement"], entry["signature"])
    if (serial, last_hash) != (head["serial"], head["hash"]) or not changelog.is_signed_head(head):
        raise BadZipFile("its log does not match its signed head")


def _replicate(
    connection: Connection, archive: ZipFile, head: Head, progress: Progress
) -> tuple[int, list[SetAside]]:
    def fetch(digests: Collection[str]) -> Iterator[tuple[str, bytes | RegistryError]]:
        for digest in digests:
            if digest in attached and f"blobs/{digest}" not in archive.NameToInfo:
                yield digest, NotFound("the archive lacks its README or a file that it includes")
            else:
                yield digest, _member(archive, f"blobs/{digest}")

    entries = _log(archive)
    attached: set[str] = set()
    applied = done = 0
    # What waits for a later entry, as two libraries that use each other do, is carried along.
    waiting: list[IncomingChange] = []
    with contextlib.closing(reader_pool()) as readers:
        while chunk := list(islice(entries, BATCH.value or 1)):
            incoming = [IncomingChange.of(change.statement) for change in waiting]
            incoming += [
                IncomingChange.of(SignedStatement(e["statement"], e["signature"])) for e in chunk
            ]
            attached.update(d for c in incoming if c.parsed for d in c.parsed.attachments.values())
            with Batch() as batch:
                replication = Replication(incoming, batch)
                replication.screen(connection)
                replication.load(fetch, head["registry"], readers, lambda: None)
                applied += replication.commit(connection)
            waiting = [change for change in incoming if change.reason]
            progress(done := done + len(chunk), head["serial"])
    return applied, [
        {"urn": change.parsed.urn if change.parsed else "", "reason": change.reason or ""}
        for change in waiting
    ]
