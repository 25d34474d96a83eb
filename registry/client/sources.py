"""Turns whatever a user names as a SOURCE into items with resolved references."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Protocol, cast, runtime_checkable
from urllib.parse import unquote, urlsplit

from registry.client.connection import Connection, object_path
from registry.client.files import STDIN, Following, shown, upload_of
from registry.client.sending import multipart
from registry.errors import NotFound, Refused
from registry.linking.addresses import urn_at
from registry.linking.signatures import ItemSignature, ReleaseSignature
from registry.linking.uploads import UNNAMED, Upload, read_upload
from registry.model.libraries import Document
from registry.model.linked import Selection
from registry.model.names import (
    NAME_RULE,
    OPERATOR_AGENCY,
    Urn,
    as_name,
    is_name,
)
from registry.schemas import Closure, Matches


@runtime_checkable
class HasDocument(Protocol):
    def document(self) -> Document: ...


@dataclass(frozen=True)
class Text:
    """A document that is in memory and not in a file."""

    content: str | bytes
    filename: str = ""


@dataclass(frozen=True)
class Reading:
    """How a file is to be read, and what fills in for anything that it lacks."""

    agency: str | None = None
    format: str | None = None
    with_libraries: Sequence[str] = ()

    def applied(self, upload: Upload) -> Upload:
        if self.agency is not None and not is_name(self.agency):
            raise Refused(f"{self.agency!r} is no valid agency; {NAME_RULE}")
        return replace(upload, agency=upload.agency or self.agency, format=self.format)


@dataclass(frozen=True)
class Local:
    """A SOURCE that is not in the registry, and the item chosen in it, if any."""

    upload: Upload
    item_id: str | None = None


def identify(source: Any) -> Urn | Local:
    """A file wins over a REF of the same spelling."""
    if isinstance(source, Urn | Local):
        return source
    if hasattr(source, "urn") and not isinstance(source, str):
        return Urn.parse(source.urn)
    if not isinstance(source, str | os.PathLike):
        return Local(upload_from(source))
    text = str(source)
    name, _, item_id = text.rpartition("#") if "#" in text and not _exists(text) else (text, "", "")
    if name == STDIN or _exists(name):
        return Local(upload_of(name), item_id or None)
    if text.lstrip().startswith((":", "|")):
        return Local(Upload("statement.qqcs", text.encode(errors="replace")))
    if ":" not in name or "/" in name:
        raise NotFound(f"there is no file {shown(name)}, and it is no AGENCY:LIBRARY reference")
    urn = Urn.parse(name)
    return replace(urn, item=item_id) if item_id else urn


def _exists(name: str) -> bool:
    return os.path.exists(name)  # noqa: PTH110 - Path's raises for a name that is too long.


def upload_from(source: Any, library: str | None = None) -> Upload:
    """From a path, a `Text`, a QuECT machine or a Qiskit circuit."""
    if isinstance(source, Upload):
        return source
    if isinstance(source, str | os.PathLike):
        return upload_of(source if source == STDIN else Path(source))
    if isinstance(source, Text):
        content = source.content
        return Upload(source.filename, content.encode() if isinstance(content, str) else content)
    from registry.formats.qisxml.export import write_document

    if isinstance(source, HasDocument):
        document = source.document()
    elif any(base.__module__.startswith("qiskit") for base in type(source).__mro__):
        from registry.formats.qiskit_circuits import from_qiskit

        document = Document((from_qiskit(source, library),))
    else:
        raise TypeError(f"a {type(source).__name__} is no path, Text, Machine or QuantumCircuit")
    last = document.libraries[0].items[-1].identification.id
    return Upload(f"{as_name(library or last or UNNAMED)}.xml", write_document(document).encode())


class Sources:
    """Asks the registry only for what a file and the built-in libraries do not have.

    It is also the shelf that a file's references are resolved against.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def selection(self, source: Any, reading: Reading) -> tuple[Selection, list[str]]:
        """What a SOURCE names, and the warnings from reading it."""
        from registry.linking.assembly import open_closure, select
        from registry.linking.resolution import warnings_of

        named = identify(source)
        if isinstance(named, Urn):
            return open_closure(self.closure(named)), []
        batch = [read_upload(upload) for upload in self.uploads(named, reading)]
        selection = select(batch, self, self.closure, [*map(Urn.parse, reading.with_libraries)])
        warnings = [str(warning) for warning in warnings_of([draft for _, draft in batch])]
        return (selection.choose(named.item_id) if named.item_id else selection), warnings

    def uploads(self, local: Local, reading: Reading) -> Iterator[Upload]:
        """The document, then all that it links to, read as they would be if published."""
        upload = reading.applied(local.upload)
        upload = replace(upload, name=upload.name or UNNAMED, agency=upload.agency or self.agency())
        return Following([upload.path] if upload.path else [], self.locate).all([upload])

    def equivalents(self, source: Any, reading: Reading, limit: int | None) -> Matches:
        api, named = self._connection, identify(source)
        if isinstance(named, Urn):
            return cast(Matches, api.get_all("/find", limit, ref=str(named)))
        uploads = list(self.uploads(named, reading))
        params = {"id": named.item_id, "with": list(reading.with_libraries)}

        def ask(paging: dict[str, Any]) -> Any:
            return api.call(
                "POST", "/find", params=params | paging, body=lambda: multipart(uploads)
            )

        return cast(Matches, api.collect(ask, limit))

    def agency(self) -> str:
        """The agency that a publish would use."""
        if not (self._connection.url and self._connection.token):
            return OPERATOR_AGENCY
        agencies: list[str] = self._connection.get("/whoami")["agencies"]
        return agencies[0] if len(agencies) == 1 else OPERATOR_AGENCY

    def published_as(self, upload: Upload, agency: str | None) -> Urn | None:
        """The release that has these very bytes; of several, the publisher's own and highest."""
        sha256 = hashlib.sha256(upload.data).hexdigest()
        found = self._connection.get_all("/releases", sha256=sha256, all_versions=True)["items"]
        own = (agency or self.agency()) if found else None
        found.sort(key=lambda r: (r["kind"] == "instance", r["agency"] == own, not r["yanked"]))
        return Urn.parse(found[-1]["urn"]) if found else None

    def closure(self, urn: Urn) -> Closure:
        closure: Closure = self._connection.get(object_path(urn, "closure"))
        return closure

    def content(self, urn: Urn, bundle: bool = False) -> Upload:
        response = self._connection.send("GET", object_path(urn, "content"), {"bundle": bundle})
        return Upload(f"{urn.library}.xml", response.content, agency=urn.agency)

    def release(self, ref: Urn) -> ReleaseSignature | None:
        try:
            found = self._connection.get(object_path(ref))
        except NotFound:
            return None
        libraries = tuple(map(Urn.parse, found["libraries"]))
        return ReleaseSignature(Urn.parse(found["urn"]), found["holds"], libraries, found["yanked"])

    def items(self, item_id: str, agency: str, library: str | None) -> Sequence[ItemSignature]:
        page = self._connection.get("/lookup", id=item_id, agency=agency, library=library)
        known = [field.name for field in fields(ItemSignature) if field.name != "urn"]
        return [
            ItemSignature(Urn.parse(entry["urn"]), **{name: entry[name] for name in known})
            for entry in page["items"]
        ]

    def locate(self, address: str) -> Urn | None:
        if self._connection.url and (urn := urn_at(address, self._connection.url)):
            return urn
        if ":" not in unquote(urlsplit(address).path):
            return None
        found = self._connection.get("/locate", address=address)["urn"]
        return Urn.parse(found) if found else None
