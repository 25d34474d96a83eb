"""A release's metadata: the forms of its values, and what is kept of another registry's."""

import codecs
import re
import zlib
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, cast
from urllib.parse import quote, unquote, urlsplit

from registry.schemas import Author, Metadata

KEYS = tuple(Metadata.__annotations__)
AUTHOR_KEYS = tuple(Author.__annotations__)
# The most characters in a value, and the most values in a list.
LONGEST = {
    "title": 300,
    "description": 5000,
    "authors": 200,
    "name": 200,
    "orcid": 200,
    "affiliation": 300,
    "license": 300,
    "keywords": 100,
    "references": 500,
    "repository": 500,
    "readme": 200_000,
}
MOST = {"authors": 200, "keywords": 50, "references": 50}
MULTILINE = ("description", "readme")

# Each becomes a character that shows it, and that XML, PostgreSQL and terminals all take as text.
_UNSHOWABLE = {code: 0x2400 + code for code in range(32) if chr(code) not in "\t\n"}
_TURNS_OF_DIRECTION = *range(0x202A, 0x202F), *range(0x2066, 0x206A)
_UNSHOWABLE |= dict.fromkeys(
    [*range(0x7F, 0xA0), *_TURNS_OF_DIRECTION, *range(0xD800, 0xE000), 0xFFFE, 0xFFFF], 0xFFFD
)
_DOI = re.compile(
    r"(?:doi: ?|https?://(?:dx\.)?doi\.org/)?(10\.\d{4,9}(?:\.\d+)*/\S+)", re.I | re.A
)
_MONTH = r"\d\d(?:0[1-9]|1[0-2])"
_ARXIV = re.compile(
    r"(?:arxiv: ?|https?://(?:www\.)?arxiv\.org/abs/)"
    rf"((?:{_MONTH}\.\d{{4,5}}|[a-z]+(?:-[a-z]+)?(?:\.[a-z]{{2}})?/{_MONTH}\d{{3}})(?:v[1-9]\d*)?)",
    re.I | re.A,
)
_ORCID = re.compile(r"(?:(?:https?://)?orcid\.org/)?((?:\d{4}-){3}\d{3}[\dX])", re.I | re.A)


class CitedWork(NamedTuple):
    """One of `references`. `identifier` is a bare DOI or arXiv number, or else the address."""

    scheme: Literal["doi", "arxiv", "url"]
    identifier: str

    @property
    def url(self) -> str:
        if self.scheme == "url":
            return self.identifier
        site = "doi.org" if self.scheme == "doi" else "arxiv.org/abs"
        return f"https://{site}/{quote(self.identifier, safe='/:;()')}"


def cited_work(reference: str) -> CitedWork | None:
    """What a reference names, or None if it has none of the forms."""
    if match := _DOI.fullmatch(reference):
        doi = unquote(match[1]) if is_address(reference) else match[1]
        return CitedWork("doi", doi) if doi.isprintable() else None
    if match := _ARXIV.fullmatch(reference):
        return CitedWork("arxiv", match[1])
    return CitedWork("url", reference) if is_address(reference) else None


def is_address(text: str) -> bool:
    """Whether it is a web address that a page may link to."""
    try:
        parts = urlsplit(text)
        has_host = bool(parts.hostname) and parts.port != 0 and "@" not in parts.netloc
    except ValueError:
        return False
    is_plain = text.isprintable() and not re.search(r'[\s<>"\\]', text)
    return has_host and is_plain and parts.scheme in ("http", "https")


def bare_orcid(text: str) -> str | None:
    """The four groups of an ORCID iD, if it has their form. Its checksum is not looked at."""
    match = _ORCID.fullmatch(text)
    return match[1].upper() if match else None


def authors_of(metadata: Metadata) -> list[Author]:
    """The authors in one shape, with bare ORCID iDs."""
    authors: list[Author] = []
    for author in metadata.get("authors", ()):
        authors.append({"name": author} if isinstance(author, str) else author.copy())
        if orcid := bare_orcid(authors[-1].get("orcid", "")):
            authors[-1]["orcid"] = orcid
    return authors


def values_of(metadata: Metadata, key: str) -> list[str]:
    """A key's values as strings. Those of `authors` are the names."""
    if key == "authors":
        return [author["name"] for author in authors_of(metadata)]
    value = cast(Mapping[str, Any], metadata).get(key, [])
    return [value] if isinstance(value, str) else list(value)


def showable(text: str) -> str:
    """The text with line feeds between its lines, and a symbol for each control character."""
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(_UNSHOWABLE)


def readme_text(deflated: bytes, characters: int = LONGEST["readme"]) -> str:
    """The start of a README. Another registry's may be of any size, and need not be text."""
    start = zlib.decompressobj().decompress(deflated, 4 * characters)
    return showable(codecs.getincrementaldecoder("utf-8")("replace").decode(start))[:characters]


def tidied(key: str, text: str) -> str:
    if key == "readme":
        return showable(text) if text.strip() else ""
    return showable(text).strip() if key in MULTILINE else " ".join(showable(text).split())


def harmless(stated: object) -> Metadata:
    """As much of a statement's metadata as is safe to store and show, whatever its origin signed.

    What passed the checks of a publish comes through unchanged. `audit` compares stored rows with
    this, so it must always give the same result.
    """
    kept: dict[str, Any] = {}
    for key in KEYS if isinstance(stated, Mapping) else ():
        value = cast(Mapping[str, object], stated).get(key)
        if key not in MOST:
            kept[key] = _harmless_value(key, value)
        elif isinstance(value, list):
            kept[key] = [v for entry in value[: MOST[key]] if (v := _harmless_value(key, entry))]
    return cast(Metadata, {key: value for key, value in kept.items() if value and key != "readme"})


def _harmless_value(key: str, value: object) -> object:
    if key == "authors" and isinstance(value, Mapping):
        author = {k: text for k in AUTHOR_KEYS if (text := _harmless_value(k, value.get(k)))}
        return author if "name" in author else None
    if not isinstance(value, str):
        return None
    text = tidied(key, value)
    has_form = {"repository": is_address, "references": cited_work, "orcid": bare_orcid}.get(key)
    if has_form:
        return text if len(text) <= LONGEST[key] and has_form(text) else None
    return text[: LONGEST[key]]


def differing_keys(old: Metadata, new: Metadata) -> list[str]:
    keys = [key for key in KEYS if old.get(key) != new.get(key)]
    return [key for key in keys if key != "authors" or authors_of(old) != authors_of(new)]
