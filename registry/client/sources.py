"""Turns whatever a user names as a SOURCE into items with resolved references."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Protocol, cast, runtime_checkable
from urllib.parse import unquote, urlsplit

from registry.client.connection import Connection, object_path
from registry.client.files import (
    STDIN,
    LinkFollower,
    folder_on_disk,
    printable_path,
    upload_of_file,
)
from registry.client.includes import with_includes
from registry.errors import NotFound, Refused, RegistryError
from registry.linking.addresses import urn_at
from registry.linking.signatures import ItemSignature, ReleaseIndex, ReleaseSignature
from registry.linking.uploads import UNNAMED, Upload, read_upload
from registry.model.libraries import Document
from registry.model.linked import Selection
from registry.model.names import NAME_RULE, OPERATOR_AGENCY, Urn, as_name, is_name
from registry.schemas import Closure, Matches, ReleaseSummary


@runtime_checkable
class HasDocument(Protocol):
    """A QuECT machine, known by its method so that the engines need not be loaded."""

    def document(self) -> Document: ...


@dataclass(frozen=True)
class Text:
    """A document that is in memory and not in a file."""

    content: str | bytes
    filename: str = ""


@dataclass(frozen=True)
class LocalSource:
    """A SOURCE that is not in the registry, and the item chosen in it, if any."""

    upload: Upload
    item_id: str | None = None
    warnings: tuple[str, ...] = ()

    def with_manifest(self, agency: str | None) -> "LocalSource":
        """With the names and claims of the manifest beside it, as it would be published."""
        from registry.client.manifests.cascade import ManifestCascade

        manifests = ManifestCascade(flags={"agency": agency})
        upload = manifests.applied(self.upload)
        remarks = manifests.warnings() + (manifests.notes() if upload.path else [])
        return replace(self, upload=upload, warnings=tuple(remarks))

    def without_claims(self) -> "LocalSource":
        return replace(self, upload=replace(self.upload, claims=None))


def identify(source: Any) -> Urn | LocalSource:
    """The REF or the document that a SOURCE names. A file wins over a REF spelled the same."""
    if isinstance(source, Urn | LocalSource):
        return source
    if hasattr(source, "urn") and not isinstance(source, str):
        return Urn.parse(source.urn)
    if not isinstance(source, str | os.PathLike):
        return LocalSource(upload_from(source))
    text = str(source)
    name, item_id = text, ""
    if "#" in text and not _exists(text):
        name, _, item_id = text.rpartition("#")
    if name == STDIN or _exists(name):
        return LocalSource(upload_of_file(name), item_id or None)
    if text.lstrip().startswith((":", "|")):
        return LocalSource(Upload("statement.qqcs", text.encode(errors="replace")))
    if ":" not in name or "/" in name:
        raise NotFound(
            f"there is no file {printable_path(name)}, and it is no AGENCY:LIBRARY reference"
        )
    urn = Urn.parse(name)
    return replace(urn, item=item_id) if item_id else urn


def _exists(name: str) -> bool:
    return os.path.exists(name)  # noqa: PTH110 - Path's raises for a name that is too long.


def upload_from(source: Any, library: str | None = None) -> Upload:
    """The upload of a path, a `Text`, a QuECT machine or a Qiskit circuit."""
    if isinstance(source, Upload):
        return source
    if isinstance(source, str | os.PathLike):
        return upload_of_file(source if source == STDIN else Path(source))
    if isinstance(source, Text):
        data = source.content.encode() if isinstance(source.content, str) else source.content
        return Upload(source.filename, data, folder=folder_on_disk(None))
    from registry.formats.qisxml.export import write_document

    if isinstance(source, HasDocument):
        document = source.document()
    elif any(base.__module__.startswith("qiskit") for base in type(source).__mro__):
        from registry.formats.qiskit_circuits import from_qiskit

        document = Document((from_qiskit(source, library),))
    else:
        raise TypeError(f"a path, Text, Machine or QuantumCircuit is needed, not {type(source)}")
    last = document.libraries[0].items[-1].identification.id
    return Upload(f"{as_name(library or last or UNNAMED)}.xml", write_document(document).encode())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def as_list(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


@dataclass(frozen=True)
class Sources(ReleaseIndex):
    """Reads SOURCEs, with the fields of `ReadOptions`.

    It is also the `ReleaseIndex` that a file's references are resolved against, and asks the
    registry only for what the file and the built-in libraries do not have.
    """

    connection: Connection
    agency: str | None = None
    format: str | None = None
    with_libraries: str | Sequence[str] = ()

    def libraries(self) -> list[Urn]:
        return [Urn.parse(ref) for ref in as_list(self.with_libraries)]

    def selection(self, source: Any) -> tuple[Selection, list[str]]:
        """What a SOURCE names, and the warnings from reading it."""
        from registry.linking.assembly import open_closure, select
        from registry.linking.resolution import warnings_of

        named = identify(source)
        if isinstance(named, Urn):
            return open_closure(self.closure(named)), []
        batch = [read_upload(upload) for upload in self.uploads(named)]
        selection = select(batch, self, self.closure, self.libraries())
        warnings = [*named.warnings, *map(str, warnings_of([draft for _, draft in batch]))]
        return (selection.choose(named.item_id) if named.item_id else selection), warnings

    def uploads(self, local: LocalSource) -> Iterator[Upload]:
        """The document, then all that it links to, read as they would be if published."""
        if self.agency is not None and not is_name(self.agency):
            raise Refused(f"{self.agency!r} is no valid agency; {NAME_RULE}")
        upload = local.upload
        agency = upload.agency or self.agency or self.publishing_agency()
        upload = replace(upload, name=upload.name or UNNAMED, agency=agency, format=self.format)
        return LinkFollower([upload.path] if upload.path else [], self.locate).with_linked([upload])

    def equivalents(self, source: Any, limit: int | None) -> Matches:
        """The registered items that do what a SOURCE does."""
        api, named = self.connection, identify(source)
        if isinstance(named, Urn):
            return cast(Matches, api.get_all("/find", limit, ref=str(named)))
        uploads = list(map(with_includes, self.uploads(named)))
        params = {"id": named.item_id, "with": as_list(self.with_libraries)}

        def ask(paging: dict[str, Any]) -> Any:
            return api.call("POST", "/find", params=params | paging, documents=lambda: uploads)

        return cast(Matches, api.collect(ask, limit))

    def publishing_agency(self) -> str:
        """The agency that a publish would use."""
        if not (self.connection.url and self.connection.token):
            return OPERATOR_AGENCY
        agencies: list[str] = self.connection.get("/whoami")["agencies"]
        return agencies[0] if len(agencies) == 1 else OPERATOR_AGENCY

    def published_as(self, upload: Upload) -> Urn | None:
        """The release that has these very bytes; of several, the publisher's own and highest."""
        found = self._releases_of(upload)
        if found and (includes := self.with_includes(upload).includes):
            digests = {path: _digest(data) for path, data in includes.items()}
            found = [release for release in found if self._includes_of(release) == digests]
        own = (upload.agency or self.agency or self.publishing_agency()) if found else None
        found.sort(key=lambda r: (r["kind"] == "instance", r["agency"] == own, not r["yanked"]))
        return Urn.parse(found[-1]["urn"]) if found else None

    def with_includes(self, upload: Upload) -> Upload:
        """The upload with its includes. It need not be readable today if all are published."""
        try:
            return with_includes(upload)
        except RegistryError:
            folder = upload.folder or {}
            for digests in filter(None, map(self._includes_of, self._releases_of(upload))):
                with suppress(RegistryError):
                    if all(_digest(folder[path]) == digests[path] for path in digests):
                        includes = {path: folder[path] for path in digests}
                        return replace(upload, includes=includes, folder=None)
            raise

    def _releases_of(self, upload: Upload) -> list[ReleaseSummary]:
        page = self.connection.get_all("/releases", sha256=_digest(upload.data), all_versions=True)
        return cast(list[ReleaseSummary], page["items"])

    def _includes_of(self, release: ReleaseSummary) -> dict[str, str]:
        return dict(self.connection.get(object_path(release["urn"])).get("includes", {}))

    def closure(self, urn: Urn) -> Closure:
        return cast(Closure, self.connection.get(object_path(urn, "closure")))

    def content(self, urn: Urn, bundle: bool = False) -> Upload:
        response = self.connection.send("GET", object_path(urn, "content"), {"bundle": bundle})
        return Upload(f"{urn.library}.xml", response.content, agency=urn.agency)

    def original(self, source: Any) -> bytes:
        named = identify(source)
        return (self.content(named) if isinstance(named, Urn) else named.upload).data

    def release(self, ref: Urn) -> ReleaseSignature | None:
        try:
            found = self.connection.get(object_path(ref))
        except NotFound:
            return None
        libraries = tuple(map(Urn.parse, found["libraries"]))
        return ReleaseSignature(Urn.parse(found["urn"]), found["holds"], libraries, found["yanked"])

    def items(self, item_id: str, agency: str, library: str | None) -> Sequence[ItemSignature]:
        page = self.connection.get("/lookup", id=item_id, agency=agency, library=library)
        known = [field.name for field in fields(ItemSignature) if field.name != "urn"]
        return [
            ItemSignature(Urn.parse(entry["urn"]), **{name: entry[name] for name in known})
            for entry in page["items"]
        ]

    def locate(self, address: str) -> Urn | None:
        if self.connection.url and (urn := urn_at(address, self.connection.url)):
            return urn
        if ":" not in unquote(urlsplit(address).path):
            return None
        found = self.connection.get("/locate", address=address)["urn"]
        return Urn.parse(found) if found else None
