"""The catalog's tables. A test holds them equal to what the migrations make."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    DateTime,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    func,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pk",
        "fk": "%(table_name)s_%(column_0_name)s_fk",
        "uq": "%(table_name)s_%(column_0_N_name)s_uq",
        "ix": "%(table_name)s_%(column_0_N_name)s_ix",
        "ck": "%(table_name)s_%(constraint_name)s_ck",
    }
)

# Compared byte by byte, so that order and paging are the same in every database locale.
Name = Text(collation="C")
Moment = DateTime(timezone=True)


def required(name: str, *arguments: Any, **options: Any) -> Column[Any]:
    return Column(name, *arguments, nullable=False, **options)


def refers(name: str, target: str, **options: Any) -> Column[Any]:
    return required(name, BigInteger, ForeignKey(f"{target}.id"), **options)


def _id() -> Column[int]:
    return Column("id", BigInteger, Identity(), primary_key=True)


identity = Table(
    "identity",
    metadata,
    Column("only", Boolean, primary_key=True, server_default=text("true")),
    required("private_key", LargeBinary),
    CheckConstraint('"only"', name="one_row"),
)

agencies = Table(
    "agencies",
    metadata,
    _id(),
    required("name", Name),
    required("key", Name, unique=True),
    # The public key of the registry that owns a mirrored agency.
    Column("origin", Text),
)

tokens = Table(
    "tokens",
    metadata,
    _id(),
    required("digest", Text, unique=True),
    Column("label", Text),
    required("created_at", Moment, server_default=func.now()),
    Column("expires_at", Moment),
    Column("revoked_at", Moment),
)

grants = Table(
    "grants",
    metadata,
    refers("token_id", "tokens", primary_key=True),
    refers("agency_id", "agencies", primary_key=True),
)

libraries = Table(
    "libraries",
    metadata,
    _id(),
    refers("agency_id", "agencies"),
    required("name", Name),
    required("key", Name),
    UniqueConstraint("agency_id", "key"),
)

blobs = Table(
    "blobs",
    metadata,
    Column("sha256", Name, primary_key=True),
    required("size", BigInteger),
    required("deflated", LargeBinary),
)

releases = Table(
    "releases",
    metadata,
    _id(),
    refers("library_id", "libraries"),
    required("version", Text),
    required("version_key", ARRAY(Integer)),
    required("urn", Name, unique=True),
    required("kind", Text),
    Column("name", Text),
    Column("description", Text),
    required("item_count", Integer),
    required("sha256", Name, ForeignKey("blobs.sha256"), index=True),
    required("canonical_sha256", Name, ForeignKey("blobs.sha256")),
    # Of the canonical form with versions spelt alike: what "the same content" means.
    required("content_digest", Text),
    required("format", Text),
    required("filename", Text),
    Column("source", Text),
    required("published_at", Moment),
    # All below changes after publishing. `sequence` counts yanks and unyanks.
    required("sequence", Integer, server_default="0"),
    Column("yank_reason", Text),
    Column("successor", Text),
    required("latest", Boolean, server_default=text("false")),
    required("verdict", Text, server_default="pending"),
    required("assurance", Text, server_default="pending"),
    # The oldest verifier among its items' results, or 0 while any has no assurance.
    required("verifier", Integer, server_default="0"),
    Index("releases_verifier_ix", "verifier", "id", postgresql_where=text("kind <> 'instance'")),
    UniqueConstraint("library_id", "version_key"),
    Index("releases_one_latest_ix", "library_id", unique=True, postgresql_where=text("latest")),
    CheckConstraint("kind IN ('gate', 'circuit', 'program', 'mixed', 'instance')", name="kind"),
    CheckConstraint("NOT (latest AND yank_reason IS NOT NULL)", name="latest_not_yanked"),
)

# Apart from `releases`, so that listings do not read it. A release with none has no row.
release_metadata = Table(
    "release_metadata",
    metadata,
    refers("release_id", "releases", primary_key=True),
    required("fields", JSONB),
    # No foreign key: an older mirror on the way did not keep the content.
    Column("readme_sha256", Name),
    Column("claims_sha256", Text),
)

# An instance's libraries: those inside it, and those that it pins under a `reference`.
members = Table(
    "members",
    metadata,
    refers("instance_id", "releases", primary_key=True),
    Column("position", Integer, primary_key=True),
    refers("release_id", "releases", index=True),
    Column("reference", Text),
)

items = Table(
    "items",
    metadata,
    _id(),
    refers("release_id", "releases"),
    required("position", Integer),
    required("key", Name),
    required("urn", Name),
    required("kind", Text),
    required("agency", Text),
    required("agency_key", Name),
    required("version", Text),
    Column("name", Text),
    Column("description", Text),
    required("size", Integer),
    required("parameters", Integer),
    required("required_parameters", Integer),
    required("operations", BigInteger),
    required("depth", Integer),
    required("invertible", Boolean),
    # Where it lies in its release's canonical form, in bytes.
    required("start", BigInteger),
    required("length", BigInteger),
    required("content_digest", Text),
    UniqueConstraint("release_id", "key"),
    Index(None, "key"),
    CheckConstraint("kind IN ('gate', 'circuit', 'equivalence', 'program')", name="kind"),
)

pins = Table(
    "pins",
    metadata,
    refers("item_id", "items", primary_key=True),
    Column("position", Integer, primary_key=True),
    required("reference", Text),
    refers("target_id", "items"),
    Index(None, "target_id", "item_id"),
)

verifications = Table(
    "verifications",
    metadata,
    refers("item_id", "items", primary_key=True),
    required("verdict", Text),
    # None for a result of verifier 1, whose verdict may be false.
    Column("assurance", Text),
    required("verifier", Integer),
    required("checks", JSONB),
    Column("metrics", JSONB(none_as_null=True)),
    required("checked_at", Moment, server_default=func.now()),
    CheckConstraint("verdict IN ('passed', 'failed', 'unverified')", name="verdict"),
)

fingerprints = Table(
    "fingerprints",
    metadata,
    Column("value", Name, primary_key=True),
    refers("item_id", "items", primary_key=True, index=True),
)

changes = Table(
    "changes",
    metadata,
    Column("serial", BigInteger, primary_key=True, autoincrement=False),
    refers("release_id", "releases"),
    required("sequence", Integer),
    required("action", Text),
    required("statement", Text),
    required("signature", Text),
    required("hash", Text),
    required("logged_at", Moment, index=True),
    UniqueConstraint("release_id", "sequence"),
    CheckConstraint("action IN ('publish', 'yank', 'unyank')", name="action"),
)

mirrors = Table(
    "mirrors",
    metadata,
    _id(),
    required("name", Name, unique=True),
    required("url", Text),
    required("key", Text),
    # None stands for every agency.
    Column("agencies", ARRAY(Text)),
    required("serial", BigInteger, server_default="0"),
    required("hash", Text, server_default=""),
    required("upstream_serial", BigInteger, server_default="0"),
    required("stopped", Boolean, server_default=text("false")),
    required("failures", Integer, server_default="0"),
    Column("error", Text),
    Column("synced_at", Moment),
    required("due_at", Moment, server_default=func.now()),
)

# Upstream entries that have been read but not applied. One with a `reason` has been set aside.
# One that is not `wanted` is kept in case a chosen agency comes to depend on it.
mirror_entries = Table(
    "mirror_entries",
    metadata,
    Column("mirror_id", BigInteger, ForeignKey("mirrors.id", ondelete="CASCADE"), primary_key=True),
    Column("serial", BigInteger, primary_key=True),
    required("urn", Name),
    required("statement", Text),
    required("signature", Text),
    required("wanted", Boolean),
    Column("reason", Text),
    Index(None, "mirror_id", "urn"),
    Index("mirror_entries_wanted_ix", "mirror_id", "serial", postgresql_where=text("wanted")),
)

# Rate limits, shared by all servers: until when each client has spent its allowance. It is not
# logged, since losing it in a crash costs nothing.
allowances = Table(
    "allowances",
    metadata,
    Column("client", Name, primary_key=True),
    required("requests_until", Moment),
    required("seconds_until", Moment),
    prefixes=["UNLOGGED"],
)
