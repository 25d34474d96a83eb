"""The metadata of releases."""

import json

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

from registry.catalog.read.release_metadata import SignedMetadata

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    release = sa.ForeignKey("releases.id", name="release_metadata_release_id_fk")
    table = op.create_table(
        "release_metadata",
        sa.Column("release_id", sa.BigInteger(), release, nullable=False),
        sa.Column("fields", postgresql.JSONB(), nullable=False),
        sa.Column("readme_sha256", sa.Text(collation="C")),
        sa.Column("claims_sha256", sa.Text()),
        sa.PrimaryKeyConstraint("release_id", name="release_metadata_pk"),
    )
    # An older mirror has logged newer registries' statements whole, with keys that it ignored.
    logged = "SELECT release_id, statement FROM changes WHERE sequence = 0"
    rows = []
    query = sa.text(logged).execution_options(yield_per=1000)
    for release_id, statement in op.get_bind().execute(query):
        stated = SignedMetadata.of(json.loads(statement))
        if stated.keys:
            digests = {name: stated.keys.get(name) for name in ("readme_sha256", "claims_sha256")}
            rows.append({"release_id": release_id, "fields": stated.fields, **digests})
    op.bulk_insert(table, rows)
