"""Uploads: documents with the options that they were sent with, and how one is read."""

import contextlib
import posixpath
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any

from registry import formats
from registry.errors import Refused, RegistryError, TooLarge
from registry.formats.claim_comments import ClaimText, claim_comments
from registry.formats.source import IncludedFiles, Source
from registry.linking.drafts import Draft, make_draft
from registry.model.libraries import Document, Library
from registry.model.names import FIRST_VERSION, Urn
from registry.settings import DOCUMENT_BYTES, Setting

INCLUDED_FILES = Setting("QISREG_MAX_INCLUDED_FILES", 1000, "Files that one document includes")
_LONGEST_PATH = 1000
UNNAMED = "document"
# Stands in until it is known whether the document needs an agency at all.
_NO_AGENCY = "\N{NO-BREAK SPACE}"


@dataclass(frozen=True)
class Upload:
    """A document's bytes, with defaults for the names that it leaves out.

    `linked` marks one that came along only because another refers to it, and `links` says where
    its own paths and addresses led, or `broken_links` why they did not.
    `source` records where a harvester found it, and `includes` are the files that it includes, by
    their paths from its folder. `metadata` is not yet checked.
    """

    name: str
    data: bytes
    agency: str | None = None
    library: str | None = None
    version: str | None = None
    format: str | None = None
    source: str | None = None
    linked: bool = False
    links: dict[str, str] = field(default_factory=dict)
    broken_links: dict[str, str] = field(default_factory=dict)
    includes: dict[str, bytes] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)
    # For its main circuit, beside those in its comments. With None, not even those are read.
    claims: tuple[ClaimText, ...] | None = ()
    # Known to the client only, which follows relative paths from the one and includes in the other.
    path: Path | None = None
    folder: IncludedFiles | None = None

    @property
    def size(self) -> int:
        return len(self.data) + sum(map(len, self.includes.values()))

    def as_source(self) -> Source:
        includes = self.includes if self.folder is None else self.folder
        return Source(self.name or UNNAMED, self.data, self.library, includes=includes)

    def claims_in_comments(self) -> list[ClaimText]:
        """None for a file that cannot be decoded or recognised, which reading it will report."""
        source = self.as_source()
        try:
            return claim_comments(source, formats.recognise(source, self.format).comments).claims
        except RegistryError:
            return []

    @property
    def default_urn(self) -> Urn:
        """The URN of its release, unless the document itself names another."""
        stem = Source(self.name, self.data, self.library).stem
        return Urn(self.agency or _NO_AGENCY, stem, self.version or FIRST_VERSION)


def is_include_path(path: str) -> bool:
    """Whether it is a relative path in its shortest form, with nothing in it that does not show."""
    is_plain = len(path) <= _LONGEST_PATH and path.isprintable() and "\\" not in path
    return is_plain and path == posixpath.normpath(path) and not PureWindowsPath(path).anchor


def add_include(includes: dict[str, bytes], path: str, data: bytes) -> None:
    """Adds a file to a document's includes, within the limits."""
    if not is_include_path(path) or path in includes:
        rule = "each has a relative path of its own, such as lib/gates.inc"
        raise RegistryError(f"{path[:200]!r} cannot name an included file; {rule}")
    INCLUDED_FILES.check(len(includes) + 1, "too many files are included")
    if len(data) + sum(map(len, includes.values())) > DOCUMENT_BYTES.value:
        raise TooLarge(DOCUMENT_BYTES.exceeded("the included files are too large together"))
    includes[path] = data


def read_upload(upload: Upload) -> tuple[Document, Draft]:
    name = upload.name or UNNAMED
    document = formats.read(upload.as_source(), upload.format, upload.claims)
    urn = upload.default_urn
    stem = urn.library if upload.name or upload.library else _name_from_content(document)
    document, draft = make_draft(document, name, stem, urn.agency, urn.version)
    if any(_NO_AGENCY in release.agencies for release in draft.releases):
        message = "it names no agency and the token has several; choose one with --agency"
        raise Refused.at(draft.releases[0].line, message).within(name)
    draft.links, draft.broken_links = upload.links, upload.broken_links
    return document, draft


def stated_urn(upload: Upload) -> Urn:
    """The URN of an upload's release, even if it is over a limit. Only QIS-XML can name its own."""
    urn, source = upload.default_urn, Source(upload.name, upload.data, upload.library)
    with contextlib.suppress(RegistryError, RecursionError):
        if formats.recognise(source, upload.format).media_type == formats.XML:
            unlimited = replace(source, data=source.text.encode(), trusted=True)
            document = formats.read(unlimited, upload.format, None)
            own = (document.instance or document.libraries[0]).identification
            return Urn(own.agency or urn.agency, own.id or urn.library, own.version or urn.version)
    return urn


def _name_from_content(document: Document) -> str:
    """A document with no file name must name itself; a lone item's ID will do."""
    root = document.instance or document.libraries[0]
    if root.identification.id:
        return root.identification.id
    if isinstance(root, Library) and len(root.items) == 1:
        item_id = root.items[0].identification.id
        if item_id not in (None, UNNAMED):
            return str(item_id)
    raise Refused.at(root.line, "it has no ID; name the library with --library").within(UNNAMED)
