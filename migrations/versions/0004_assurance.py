"""The assurance of items and releases, and the index by which older verdicts are found."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    # No row is rewritten: all that is stored reads as pending, and workers renew it.
    op.add_column("verifications", sa.Column("assurance", sa.Text()))
    op.add_column(
        "releases", sa.Column("assurance", sa.Text(), server_default="pending", nullable=False)
    )
    op.add_column(
        "releases", sa.Column("verifier", sa.Integer(), server_default="0", nullable=False)
    )
    op.create_index(
        "releases_verifier_ix",
        "releases",
        ["verifier", "id"],
        postgresql_where=sa.text("kind <> 'instance'"),
    )
