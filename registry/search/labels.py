"""The labels under which a release is found by its metadata.

`NAME=TEXT` is a value as written, for queries. `NAME~TEXT` is a folded form, for search filters.
"""

import itertools
import re
from collections.abc import Iterator

from registry.model import licenses
from registry.model.metadata import KEYS, authors_of, bare_orcid, values_of
from registry.model.names import folded
from registry.schemas import Metadata
from registry.search.fulltext import tokenizer

# In characters. An index entry holds 2,700 bytes.
_LONGEST = 400
# A name is found by all its words, or by up to three of its first six.
_NAME_WORDS, _CHOSEN_WORDS = 6, 3
_VERSION = re.compile(r"-\d+(?:\.\d|-clause)")


def exact(name: str, text: str) -> str:
    return f"{name}={text}"[:_LONGEST]


def _loose(name: str, text: str) -> str:
    return f"{name}~{text}"[:_LONGEST]


def keyword(text: str) -> str:
    return _loose("keyword", " ".join(folded(text).split()))


def author(text: str) -> str:
    """The label of an ORCID iD, or of the words of a name in any order."""
    words = " ".join(sorted(tokenizer.query_words(text)))
    return _loose("author", bare_orcid(text) or words or text)


def license(identifier: str) -> str:
    return _loose("license", identifier.lower().replace("+", "-or-later"))


def of_metadata(metadata: Metadata) -> set[str]:
    found = {exact(name, text) for name in KEYS for text in values_of(metadata, name)}
    found.update(map(keyword, metadata.get("keywords", ())))
    for entry in authors_of(metadata):
        words = tokenizer.query_words(entry["name"])[:_NAME_WORDS]
        parts = (itertools.combinations(words, n + 1) for n in range(_CHOSEN_WORDS))
        spellings = [entry["name"], entry.get("orcid"), *map(" ".join, itertools.chain(*parts))]
        found.update(map(author, filter(None, spellings)))
    for token in licenses.tokens(metadata.get("license", "").lower()):
        if token not in licenses.OPERATORS:
            found.update(map(license, _broader_licenses(token)))
    return found


def _broader_licenses(identifier: str) -> Iterator[str]:
    """The names that find a licence: `gpl-3.0-only` is also `gpl-3.0` and `gpl`."""
    yield identifier
    yield re.sub(r"(?:-only|-or-later|\+)$", "", identifier)
    yield _VERSION.split(identifier)[0]
    # SPDX has renamed these, and still lists the old names.
    if re.fullmatch(r"(?:[al]?gpl|gfdl)-\d\.\d", identifier):
        yield f"{identifier}-only"
