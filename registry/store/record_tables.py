"""The tables of claims and records. All that is in them follows from the releases."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    ForeignKey,
    Identity,
    Index,
    Integer,
    Table,
    Text,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from registry.store.tables import metadata, refers, required

# What `item_id` claims about `subject_id`, which is itself unless it is an outside claim.
claims = Table(
    "claims",
    metadata,
    refers("item_id", "items", primary_key=True),
    Column("position", Integer, primary_key=True),
    refers("subject_id", "items", index=True),
    Column("other_id", BigInteger, ForeignKey("items.id")),
    required("kind", Text),
    required("text", Text),
    required("assurance", Text),
    Column("result", JSONB(none_as_null=True)),
    Index("claims_refuted_ix", "item_id", postgresql_where=text("assurance = 'refuted'")),
)

# An item `is_due` for the worker's search, and `leads` if that found no earlier equal of it.
profiles = Table(
    "profiles",
    metadata,
    refers("item_id", "items", primary_key=True),
    required("interface", JSONB),
    required("eligible", ARRAY(Text)),
    required("keys", ARRAY(Text)),
    required("is_due", Boolean),
    required("leads", Boolean),
    Index(None, "keys", postgresql_using="gin", postgresql_with={"fastupdate": "off"}),
    Index("profiles_due_ix", "item_id", postgresql_where=text("is_due")),
)

# `owner_id` is the item whose claim was proved or, if it `is_discovered`, that was searched for.
edges = Table(
    "edges",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    refers("owner_id", "items", index=True),
    refers("left_id", "items", index=True),
    refers("right_id", "items", index=True),
    required("is_discovered", Boolean),
    required("proof", JSONB),
)

# The last revision that changed an item's verdict, its profile or any edge at it.
item_revisions = Table(
    "item_revisions",
    metadata,
    refers("item_id", "items", primary_key=True),
    Column("number", BigInteger, nullable=False, index=True),
)

# Counts the changes to verdicts, profiles and edges. Its row is also the lock for making one.
record_revision = Table(
    "record_revision",
    metadata,
    Column("only", Boolean, primary_key=True, server_default=text("true")),
    required("number", BigInteger),
    CheckConstraint('"only"', name="one_row"),
)
