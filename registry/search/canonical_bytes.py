"""Searches in the bytes of a canonical form, without parsing it.

There `<` always starts a tag, and only foreign data (other tools' ProprietaryData) can reuse the
standard's names. So with foreign data blanked out, a search for a tag's bytes is exact.
"""

import html
import re
from collections.abc import Iterator

from registry.formats.qisxml.emitter import as_root
from registry.formats.qisxml.namespaces import EXTENSION, EXTENSION_TYPE

_FOREIGN = re.compile(
    f'<ProprietaryData (?!xmlns:x="{EXTENSION}" type="{EXTENSION_TYPE}">)'.encode()
)
_DATA_TAG = re.compile(rb"</?ProprietaryData(?: [^>]*)?/?>")
_LIBRARY_TAG = re.compile(rb"</?(?:Gate|Circuit|Program)Library>")
_UP_TO_ID = (
    rb'(?: URI="[^"]*")?>(?:<URN>[^<]*</URN>|<URN/>)?'
    rb"(?:<AgencyID>[^<]*</AgencyID>|<AgencyID/>)?<ID/?>([^<]*)"
)


def foreign_spans(form: bytes) -> Iterator[tuple[int, int]]:
    """The start and end of each outermost element of foreign data."""
    end = 0
    while first := _FOREIGN.search(form, end):
        depth = 0
        for tag in _DATA_TAG.finditer(form, first.start()):
            if tag[0].startswith(b"</"):
                depth -= 1
            elif not tag[0].endswith(b"/>"):
                depth += 1
            end = tag.end()
            if depth == 0:
                break
        yield first.start(), end


def without_foreign(form: bytes, filler: bytes = b" ") -> bytes:
    """The form with a filler for each byte of foreign data."""
    pieces: list[bytes] = []
    position = 0
    for start, end in foreign_spans(form):
        pieces += form[position:start], filler * (end - start)
        position = end
    return b"".join([*pieces, form[position:]])


def referred_ids(tag: str, fragment: bytes) -> list[bytes]:
    """The `ID` of each reference with this tag, in a fragment that has no foreign data."""
    return re.findall(b"<" + tag.encode() + _UP_TO_ID, fragment)


def unescaped(text: bytes) -> str:
    return html.unescape(text.decode())


def documents(form: bytes, kind: str) -> list[str]:
    """What a release adds to the scope: its library elements, or an instance without them."""
    if kind not in ("mixed", "instance"):
        return [form.decode()]
    tags = list(_LIBRARY_TAG.finditer(without_foreign(form)))
    if kind == "instance":
        return [(form[: tags[0].start()] + form[tags[-1].end() :] if tags else form).decode()]
    pairs = zip(tags[::2], tags[1::2], strict=True)
    return [as_root(form[first.start() : last.end()].decode()) for first, last in pairs]
