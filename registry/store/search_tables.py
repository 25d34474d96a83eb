"""What search keeps about published content. No row here changes once it is written."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ForeignKey,
    Identity,
    Index,
    Integer,
    Table,
    Text,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, TSVECTOR

from registry.store.tables import Name, metadata, refers, required

# Every search reads all of a GIN index's pending list, so it is kept short (in kB).
_GIN: dict[str, Any] = {
    "postgresql_using": "gin",
    "postgresql_with": {"gin_pending_list_limit": 128},
}

# One row for each library element, each item, and each circuit or program inside an item.
search_elements = Table(
    "search_elements",
    metadata,
    refers("release_id", "releases", primary_key=True),
    # In bytes of the release's canonical form.
    Column("start", Integer, primary_key=True),
    required("length", Integer),
    # A library element is at depth 1.
    required("depth", Integer),
    required("tag", Text),
    Column("item_id", BigInteger, ForeignKey("items.id")),
    *(Column(name, Text) for name in ("identifier", "agency", "version", "name", "description")),
    Column("implements", Text),
    *(Column(name, Integer) for name in ("size", "steps", "operations")),
    *(
        required(name, ARRAY(Text))
        for name in ("gates", "circuits", "executes", "inputs", "outputs", "nicknames")
    ),
    # Hashes of the texts above and of their trigrams. A text may be too long for any index.
    required("keys", ARRAY(Integer)),
    Index(None, "keys", **_GIN),
    Index(None, "size", "steps"),
    Index(None, "steps"),
    Index(None, "operations"),
    Index(None, "tag", "release_id", "start"),
)

# Releases whose foreign data has an element that a path could take for one of the standard's.
search_lookalikes = Table(
    "search_lookalikes",
    metadata,
    Column("name", Text, primary_key=True),
    refers("release_id", "releases", primary_key=True),
)

# One row for each item, and one with no item for each release.
search_words = Table(
    "search_words",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    refers("release_id", "releases"),
    Column("item_id", BigInteger, ForeignKey("items.id")),
    required("words", TSVECTOR),
    # A claim about another's item, or a library of nothing else.
    required("is_claim", Boolean, server_default=text("false")),
    Index(None, "words", **_GIN),
    Index(None, "release_id", "id"),
)

# The labels that a release's metadata gives it. Read in this order, a page needs no sorting.
search_labels = Table(
    "search_labels",
    metadata,
    Column("label", Name, primary_key=True),
    refers("release_id", "releases", primary_key=True),
)

# The words to which a slip may be corrected. They may repeat, since a unique key would make one
# publish wait for another.
search_vocabulary = Table(
    "search_vocabulary",
    metadata,
    required("length", Integer),
    required("word", Name),
    Index(None, "length", "word"),
)
