"""The keys of the inverted index: hashes of texts for equality, and of trigrams for substrings.

Keys may collide, so they only ever choose the rows on which the real comparison is made.
"""

import zlib

SUBSTRING_COLUMNS = ("identifier", "name", "description")
_LONGEST_WITH_TRIGRAMS = 400


def _hashed(text: str) -> int:
    return zlib.crc32(text.encode()) >> 1


def exact(column: str, text: str) -> int:
    return _hashed(f"{column}={text}")


def trigrams(column: str, text: str) -> set[int]:
    return {_hashed(f"{column}~{text[n : n + 3]}") for n in range(len(text) - 2)}


def overlong(column: str) -> int:
    """The key that replaces the trigrams of a long text, and that every substring search tries."""
    return _hashed(f"{column}~")


def of_text(column: str, text: str) -> set[int]:
    """All the keys under which a text is indexed."""
    keys = {exact(column, text)}
    if column not in SUBSTRING_COLUMNS:
        return keys
    is_long = len(text) > _LONGEST_WITH_TRIGRAMS
    return keys | ({overlong(column)} if is_long else trigrams(column, text))
