"""The tokenizer of full-text search.

PostgreSQL's own parser depends on the database's locale, and cannot split `qft8` or `HalfAdder`.
"""

import re
import unicodedata

_LONGEST_WORD = 100
_MOST_WORDS = 4000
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


def vector(*texts: str) -> str:
    """A `tsvector` of up to four texts, in order of decreasing weight."""
    weighted = [
        (word, weight)
        for text, weight in zip(texts, "ABCD", strict=False)
        for word in _indexed_words(text)
    ]
    return " ".join(f"'{word}':{n}{weight}" for n, (word, weight) in enumerate(weighted, 1))
