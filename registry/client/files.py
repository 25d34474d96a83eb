"""Reads the user's files, and follows the paths and addresses that they name."""

import os
import stat
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote, unquote, urljoin, urlsplit

from registry import formats
from registry.client.includes import IncludeFolder
from registry.errors import NotFound, Refused, RegistryError, Unavailable
from registry.formats.source import Source, check_size
from registry.linking.uploads import Upload
from registry.model.names import Urn
from registry.settings import DOCUMENT_BYTES, Setting

LINKED_DOCUMENTS = Setting("QISREG_MAX_LINKED_DOCUMENTS", 1000, "Documents followed by `@URI`")
STDIN = "-"
MANIFEST = "qisreg.toml"
_DOWNLOAD_SECONDS = 30
_INCLUDED_FROM_OUTSIDE = (".inc", ".qasm", ".qcl")

Locate = Callable[[str], Urn | None]


def printable_path(path: Path | str) -> str:
    """A path as text that can be sent and printed, whatever bytes its name has."""
    return "".join(c if c.isprintable() else "?" for c in str(path))


def read_file(path: Path, regular_only: bool = False) -> bytes:
    try:
        status = path.stat()
        if regular_only and not stat.S_ISREG(status.st_mode):
            raise Refused(f"{printable_path(path)} is not a regular file")
        check_size(status.st_size, printable_path(path))
        with path.open("rb") as file:
            data = file.read(status.st_size + 1)
            if len(data) > status.st_size:
                data += file.read(DOCUMENT_BYTES.value)
    except (OSError, ValueError) as error:
        raise NotFound(
            f"cannot read {printable_path(path)}: {getattr(error, 'strerror', error)}"
        ) from None
    check_size(len(data), printable_path(path))
    return data


def upload_of_file(path: Path | str) -> Upload:
    if str(path) == STDIN:
        data = sys.stdin.buffer.read(DOCUMENT_BYTES.value + 1)
        check_size(len(data), "standard input")
        return Upload("", data, folder=folder_on_disk(None))
    file = Path(path)
    if file.name == MANIFEST:
        advice = "name its folder or a file beside it; `qisreg publish DIR --dry-run` checks it"
        raise Refused(f"{printable_path(path)} is a manifest, and no document; {advice}")
    return Upload(printable_path(path), read_file(file), path=file, folder=folder_on_disk(file))


def folder_on_disk(document: Path | None) -> IncludeFolder:
    """Where a document's includes are. With no path, that is the working folder."""

    def fetch(name: str) -> bytes:
        folder = (document or Path("_")).resolve().parent
        path = Path(os.path.realpath(folder / name))
        if not path.is_relative_to(folder) and path.suffix.lower() not in _INCLUDED_FROM_OUTSIDE:
            kinds = ", ".join(_INCLUDED_FROM_OUTSIDE)
            raise Refused(f"it lies outside the document's folder, and ends in none of {kinds}")
        return read_file(path, regular_only=True)

    return IncludeFolder(fetch)


def _folder_on_the_web(document: str) -> IncludeFolder:
    return IncludeFolder(lambda name: _download(urljoin(document, quote(name))))


class LinkFollower:
    """Follows `@URI` links: yields the documents given, then those that they lead to, each once.

    `named` are the paths of all those given, so that a link to one of them does not repeat it.
    `registered` finds the release, if any, that a linked document's bytes were published as.
    """

    def __init__(
        self,
        named: Iterable[Path],
        locate: Locate,
        registered: Callable[[Upload], Urn | None] = lambda upload: None,
    ) -> None:
        self._names = {path.resolve().as_uri(): printable_path(path) for path in named}
        self._locate = locate
        self._registered = registered
        self._waiting: deque[tuple[Upload, str]] = deque()
        self._followed = 0

    def with_linked(self, uploads: Iterable[Upload]) -> Iterator[Upload]:
        for upload in uploads:
            # The links of a document with no path start from the working folder.
            yield self._resolve_links(upload, (upload.path or Path("_")).resolve().as_uri())
        linked = []
        while self._waiting:
            linked.append(self._resolve_links(*self._waiting.popleft()))
        published = self._published_releases(linked)
        for upload in linked:
            urn = published.get(upload.name)
            if urn:
                yield replace(upload, agency=urn.agency, library=urn.library, version=urn.version)
            else:
                yield upload

    def _published_releases(self, linked: list[Upload]) -> dict[str, Urn]:
        """The release of each file, by name, that is published along with all that it links to."""
        found = {upload.name: urn for upload in linked if (urn := self._registered(upload))}
        while stale := [
            upload.name
            for upload in linked
            if upload.name in found
            and not all(name in found or Urn.of_scheme(name) for name in upload.links.values())
        ]:
            found = {name: urn for name, urn in found.items() if name not in stale}
        return found

    def _resolve_links(self, upload: Upload, base: str) -> Upload:
        """The upload with its links. A broken one is noted, to be reported with other problems."""
        links, broken = {}, {}
        for address in _addresses(upload):
            try:
                links[address] = self._follow(address, base, upload)
            except Unavailable:
                raise
            except (RegistryError, ValueError) as error:
                broken[address] = printable_path(str(error))[:1000]
        return replace(upload, links=links, broken_links=broken)

    def _follow(self, address: str, base: str, origin: Upload) -> str:
        target = urljoin(base, address.replace("\\", "/"))
        parts = urlsplit(target)
        if parts.scheme in ("http", "https"):
            if urn := self._locate(target):
                return str(urn)
            path, name = None, target
        elif parts.scheme == "file" and base.startswith("file:"):
            path = Path(unquote(parts.path)).resolve()
            target, name = path.as_uri(), printable_path(os.path.relpath(path))
        else:
            rule = "a document from the web may not name a file"
            raise Refused(f"only paths and file:, http: and https: addresses are followed; {rule}")
        if target not in self._names:
            self._followed += 1
            LINKED_DOCUMENTS.check(self._followed, "too many documents are linked")
            data = read_file(path, regular_only=True) if path else _download(target)
            # Raises unless it is a document, so that no link can upload some other private file.
            formats.recognise(Source(name, data))
            self._names[target] = name
            found = Upload(name, data, origin.agency, version=origin.version, linked=True)
            folder = folder_on_disk(path) if path else _folder_on_the_web(target)
            self._waiting.append((replace(found, path=path, folder=folder), target))
        return self._names[target]


def _addresses(upload: Upload) -> list[str]:
    """The paths and addresses that a QIS-XML document names."""
    if b"URI" not in upload.data and b"\0" not in upload.data[:8]:
        return []
    from registry.formats.qisxml.xml_parser import parse

    source = Source(upload.name, upload.data)
    try:
        if formats.recognise(source, upload.format).media_type != formats.XML:
            return []
        root = parse(source)
    except RegistryError:
        return []  # The reader reports this later, with the document's other problems.
    found = []
    for element in root.xpath(
        "//*[@URI][not(ancestor-or-self::*[local-name()='ProprietaryData'])]"
    ):
        address = element.get("URI").strip().partition("#")[0]
        has_urn = any(Urn.of_scheme((child.text or "").strip()) for child in element)
        if address and not address.lower().startswith("urn:") and not has_urn:
            found.append(address)
    return list(dict.fromkeys(found))


def _download(address: str) -> bytes:
    import httpx

    data, deadline = bytearray(), time.monotonic() + _DOWNLOAD_SECONDS * 4
    try:
        with httpx.stream(
            "GET", address, follow_redirects=True, timeout=_DOWNLOAD_SECONDS
        ) as response:
            if not response.is_success:
                raise Refused(f"it answered {response.status_code} {response.reason_phrase}")
            for chunk in response.iter_bytes():
                data += chunk
                check_size(len(data), address)
                if time.monotonic() > deadline:
                    raise Refused("it is too slow to download")
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise Refused(str(error) or type(error).__name__) from None
    return bytes(data)
