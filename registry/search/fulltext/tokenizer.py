"""The tokenizer of full-text search.

PostgreSQL's own parser depends on the database's locale, and cannot split `qft8` or `HalfAdder`.
"""

import re
import unicodedata

from registry.model.metadata import authors_of, cited_work, values_of
from registry.schemas import Metadata

_LONGEST_WORD = 100
_MOST_WORDS = 4000
# A `tsvector` holds a megabyte, and a row's is made of two.
_MOST_BYTES = 400_000
# Every item of a release has a copy of these.
_MOST_SHARED_BYTES = 2500
_WORD = re.compile(r"[^\W_]+")
_JOINED = re.compile(r"(?<![^\W_])[^\W_]+(?:[-_.][^\W_]+)+")
_PART = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+")


def _unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _folded(found: list[str]) -> list[str]:
    return list(dict.fromkeys(word.casefold()[:_LONGEST_WORD] for word in found))[:_MOST_WORDS]


def query_words(text: str) -> list[str]:
    return _folded(_WORD.findall(_unaccented(text)))


def _indexed_words(text: str) -> list[str]:
    """The words of a text, their parts, and compounds run together: C-NOT also gives cnot."""
    text = _unaccented(text)
    joined = ["".join(_WORD.findall(compound)) for compound in _JOINED.findall(text)]
    return _folded(_WORD.findall(text) + _PART.findall(text) + joined)


def vector(*texts: str, most_bytes: int = _MOST_BYTES) -> str:
    """A `tsvector` of up to four texts, in order of decreasing weight."""
    weighted = [
        (word, weight)
        for text, weight in zip(texts, "ABCD", strict=False)
        for word in _indexed_words(text)
    ]
    whole = "".join(f"'{word}':{n}{weight} " for n, (word, weight) in enumerate(weighted, 1))
    return whole.encode()[:most_bytes].rpartition(b" ")[0].decode()


def metadata_vectors(metadata: Metadata) -> tuple[str, str]:
    """What metadata adds to the `tsvector` of its release, and to that of each item.

    An item is found by these words too, but ranks below whatever has them as its own.
    """
    heading = " ".join([*values_of(metadata, "title"), *values_of(metadata, "keywords")])
    authors, references = authors_of(metadata), values_of(metadata, "references")
    works = [work for work in map(cited_work, references) if work and work.scheme != "url"]
    parts = [
        [author["name"] for author in authors],
        # In the short form too, so that `doi:` or `arXiv:` finds what was given as an address.
        [*references, *map(" ".join, works)],
        values_of(metadata, "description"),
        [f"{author.get('orcid', '')} {author.get('affiliation', '')}" for author in authors],
    ]
    details = " ".join(text for part in parts for text in part)
    # In this order, so that what is cut off matters least.
    shared = (word for text in (heading, *map(" ".join, parts)) for word in _indexed_words(text))
    of_items = vector("", "", "", " ".join(shared), most_bytes=_MOST_SHARED_BYTES)
    return vector("", heading, details), of_items
