"""The canonical form, in which releases are stored, and the digests of their content.

Both are signed and compared across registries, so for a given model neither ever changes.
"""

import hashlib
import re
from dataclasses import dataclass

from registry.formats.qisxml import emitter, reader
from registry.formats.source import Source
from registry.model.libraries import Document, Item, Library
from registry.model.names import version_key

_VERSION = re.compile(rb"</ID><Version>([0-9]+(?:\.[0-9]+)*)</Version>")
_LONGEST_VERSION = 100


@dataclass(frozen=True, slots=True)
class Fragment:
    """The bytes that one item takes up in its library's canonical form."""

    start: int
    length: int
    content_digest: str


def of_library(library: Library) -> tuple[bytes, list[Fragment]]:
    """The canonical form of a library, and the fragment of each item."""
    pieces, fragments, start = [], [], 0
    for item, text in emitter.library_pieces(library):
        pieces.append(piece := text.encode())
        if item is not None:
            version = item.identification.version
            fragments.append(Fragment(start, len(piece), item_digest(piece, version)))
        start += len(piece)
    return b"".join(pieces), fragments


def of_instance(document: Document) -> bytes:
    return emitter.document(document).encode()


def of_item(item: Item) -> bytes:
    return emitter.item(item).encode()


def read(text: str) -> Document:
    return reader.read(Source("", text.encode(), trusted=True))


def content_digest(form: bytes) -> str:
    """A digest that ignores how versions are spelt, since 1 and 1.0.0 are one version."""
    return hashlib.sha256(_VERSION.sub(_normalised_version, form)).hexdigest()


def item_digest(fragment: bytes, version: str | None) -> str:
    """A digest that ignores the item's version, which it may inherit from each new release."""
    return content_digest(fragment.replace(f"</ID><Version>{version}</Version>".encode(), b"</ID>"))


def _normalised_version(match: re.Match[bytes]) -> bytes:
    if len(match[1]) > _LONGEST_VERSION:
        return match[0]
    version = ".".join(map(str, version_key(match[1].decode())))
    return f"</ID><Version>{version}</Version>".encode()
