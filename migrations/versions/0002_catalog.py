"""The catalog: agencies, releases, items, pins, verdicts, the change log and mirrors."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "agencies",
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("name", sa.Text(collation="C"), nullable=False),
        sa.Column("key", sa.Text(collation="C"), nullable=False),
        sa.Column("origin", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="agencies_pk"),
        sa.UniqueConstraint("key", name="agencies_key_uq"),
    )
    op.create_table(
        "allowances",
        sa.Column("client", sa.Text(collation="C"), nullable=False),
        sa.Column("requests_until", sa.DateTime(timezone=True), nullable=False),
        sa.Column("seconds_until", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("client", name="allowances_pk"),
        prefixes=["UNLOGGED"],
    )
    op.create_table(
        "blobs",
        sa.Column("sha256", sa.Text(collation="C"), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("deflated", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("sha256", name="blobs_pk"),
    )
    op.create_table(
        "identity",
        sa.Column("only", sa.Boolean(), server_default=sa.text("true"), nullable=False),
        sa.Column("private_key", sa.LargeBinary(), nullable=False),
        sa.CheckConstraint('"only"', name="identity_one_row_ck"),
        sa.PrimaryKeyConstraint("only", name="identity_pk"),
    )
    op.create_table(
        "mirrors",
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("name", sa.Text(collation="C"), nullable=False),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("agencies", postgresql.ARRAY(sa.Text()), nullable=True),
        sa.Column("serial", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("hash", sa.Text(), server_default="", nullable=False),
        sa.Column("upstream_serial", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("stopped", sa.Boolean(), server_default=sa.text("false"), nullable=False),
        sa.Column("failures", sa.Integer(), server_default="0", nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("synced_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column(
            "due_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.PrimaryKeyConstraint("id", name="mirrors_pk"),
        sa.UniqueConstraint("name", name="mirrors_name_uq"),
    )
    op.create_table(
        "tokens",
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name="tokens_pk"),
        sa.UniqueConstraint("digest", name="tokens_digest_uq"),
    )
    op.create_table(
        "grants",
        sa.Column("token_id", sa.BigInteger(), nullable=False),
        sa.Column("agency_id", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["agency_id"], ["agencies.id"], name="grants_agency_id_fk"),
        sa.ForeignKeyConstraint(["token_id"], ["tokens.id"], name="grants_token_id_fk"),
        sa.PrimaryKeyConstraint("token_id", "agency_id", name="grants_pk"),
    )
    op.create_table(
        "libraries",
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("agency_id", sa.BigInteger(), nullable=False),
        sa.Column("name", sa.Text(collation="C"), nullable=False),
        sa.Column("key", sa.Text(collation="C"), nullable=False),
        sa.ForeignKeyConstraint(["agency_id"], ["agencies.id"], name="libraries_agency_id_fk"),
        sa.PrimaryKeyConstraint("id", name="libraries_pk"),
        sa.UniqueConstraint("agency_id", "key", name="libraries_agency_id_key_uq"),
    )
    op.create_table(
        "mirror_entries",
        sa.Column("mirror_id", sa.BigInteger(), nullable=False),
        sa.Column("serial", sa.BigInteger(), nullable=False),
        sa.Column("urn", sa.Text(collation="C"), nullable=False),
        sa.Column("statement", sa.Text(), nullable=False),
        sa.Column("signature", sa.Text(), nullable=False),
        sa.Column("wanted", sa.Boolean(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["mirror_id"], ["mirrors.id"], name="mirror_entries_mirror_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("mirror_id", "serial", name="mirror_entries_pk"),
    )
    op.create_index(
        "mirror_entries_mirror_id_urn_ix", "mirror_entries", ["mirror_id", "urn"], unique=False
    )
    op.create_index(
        "mirror_entries_wanted_ix",
        "mirror_entries",
        ["mirror_id", "serial"],
        unique=False,
        postgresql_where=sa.text("wanted"),
    )
    op.create_table(
        "releases",
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("library_id", sa.BigInteger(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("version_key", postgresql.ARRAY(sa.Integer()), nullable=False),
        sa.Column("urn", sa.Text(collation="C"), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column("item_count", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.Text(collation="C"), nullable=False),
        sa.Column("canonical_sha256", sa.Text(collation="C"), nullable=False),
        sa.Column("content_digest", sa.Text(), nullable=False),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("filename", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=True),
        sa.Column("published_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("sequence", sa.Integer(), server_default="0", nullable=False),
        sa.Column("yank_reason", sa.Text(), nullable=True),
        sa.Column("successor", sa.Text(), nullable=True),
        sa.Column("latest", sa.Boolean(), server_default=sa.text("false"), nullable=False),
        sa.Column("verdict", sa.Text(), server_default="pending", nullable=False),
        sa.CheckConstraint(
            "kind IN ('gate', 'circuit', 'program', 'mixed', 'instance')", name="releases_kind_ck"
        ),
        sa.CheckConstraint(
            "NOT (latest AND yank_reason IS NOT NULL)", name="releases_latest_not_yanked_ck"
        ),
        sa.ForeignKeyConstraint(
            ["canonical_sha256"], ["blobs.sha256"], name="releases_canonical_sha256_fk"
        ),
        sa.ForeignKeyConstraint(["library_id"], ["libraries.id"], name="releases_library_id_fk"),
        sa.ForeignKeyConstraint(["sha256"], ["blobs.sha256"], name="releases_sha256_fk"),
        sa.PrimaryKeyConstraint("id", name="releases_pk"),
        sa.UniqueConstraint("library_id", "version_key", name="releases_library_id_version_key_uq"),
        sa.UniqueConstraint("urn", name="releases_urn_uq"),
    )
    op.create_index(
        "releases_one_latest_ix",
        "releases",
        ["library_id"],
        unique=True,
        postgresql_where=sa.text("latest"),
    )
    op.create_index("releases_sha256_ix", "releases", ["sha256"], unique=False)
    op.create_table(
        "changes",
        sa.Column("serial", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("release_id", sa.BigInteger(), nullable=False),
        sa.Column("sequence", sa.Integer(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("statement", sa.Text(), nullable=False),
        sa.Column("signature", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.Column("logged_at", sa.DateTime(timezone=True), nullable=False),
        sa.CheckConstraint("action IN ('publish', 'yank', 'unyank')", name="changes_action_ck"),
        sa.ForeignKeyConstraint(["release_id"], ["releases.id"], name="changes_release_id_fk"),
        sa.PrimaryKeyConstraint("serial", name="changes_pk"),
        sa.UniqueConstraint("release_id", "sequence", name="changes_release_id_sequence_uq"),
    )
    op.create_index("changes_logged_at_ix", "changes", ["logged_at"], unique=False)
    op.create_table(
        "items",
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("release_id", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(collation="C"), nullable=False),
        sa.Column("urn", sa.Text(collation="C"), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("agency", sa.Text(), nullable=False),
        sa.Column("agency_key", sa.Text(collation="C"), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("parameters", sa.Integer(), nullable=False),
        sa.Column("required_parameters", sa.Integer(), nullable=False),
        sa.Column("operations", sa.BigInteger(), nullable=False),
        sa.Column("depth", sa.Integer(), nullable=False),
        sa.Column("invertible", sa.Boolean(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("length", sa.BigInteger(), nullable=False),
        sa.Column("content_digest", sa.Text(), nullable=False),
        sa.CheckConstraint(
            "kind IN ('gate', 'circuit', 'equivalence', 'program')", name="items_kind_ck"
        ),
        sa.ForeignKeyConstraint(["release_id"], ["releases.id"], name="items_release_id_fk"),
        sa.PrimaryKeyConstraint("id", name="items_pk"),
        sa.UniqueConstraint("release_id", "key", name="items_release_id_key_uq"),
    )
    op.create_index("items_key_ix", "items", ["key"], unique=False)
    op.create_table(
        "members",
        sa.Column("instance_id", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("release_id", sa.BigInteger(), nullable=False),
        sa.Column("reference", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["instance_id"], ["releases.id"], name="members_instance_id_fk"),
        sa.ForeignKeyConstraint(["release_id"], ["releases.id"], name="members_release_id_fk"),
        sa.PrimaryKeyConstraint("instance_id", "position", name="members_pk"),
    )
    op.create_index("members_release_id_ix", "members", ["release_id"], unique=False)
    op.create_table(
        "fingerprints",
        sa.Column("value", sa.Text(collation="C"), nullable=False),
        sa.Column("item_id", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["item_id"], ["items.id"], name="fingerprints_item_id_fk"),
        sa.PrimaryKeyConstraint("value", "item_id", name="fingerprints_pk"),
    )
    op.create_index("fingerprints_item_id_ix", "fingerprints", ["item_id"], unique=False)
    op.create_table(
        "pins",
        sa.Column("item_id", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("target_id", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["item_id"], ["items.id"], name="pins_item_id_fk"),
        sa.ForeignKeyConstraint(["target_id"], ["items.id"], name="pins_target_id_fk"),
        sa.PrimaryKeyConstraint("item_id", "position", name="pins_pk"),
    )
    op.create_index("pins_target_id_item_id_ix", "pins", ["target_id", "item_id"], unique=False)
    op.create_table(
        "verifications",
        sa.Column("item_id", sa.BigInteger(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("verifier", sa.Integer(), nullable=False),
        sa.Column("checks", postgresql.JSONB(), nullable=False),
        sa.Column(
            "metrics",
            postgresql.JSONB(
                none_as_null=True,
            ),
            nullable=True,
        ),
        sa.Column(
            "checked_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.CheckConstraint(
            "verdict IN ('passed', 'failed', 'unverified')", name="verifications_verdict_ck"
        ),
        sa.ForeignKeyConstraint(["item_id"], ["items.id"], name="verifications_item_id_fk"),
        sa.PrimaryKeyConstraint("item_id", name="verifications_pk"),
    )
    # Blobs arrive compressed, so the server need not try.
    op.execute("ALTER TABLE blobs ALTER deflated SET STORAGE EXTERNAL")
