"""Claims, and the profiles and edges from which records are worked out."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    # The verifier's version rose with this, so workers fill the tables as they renew verdicts.
    op.create_table(
        "claims",
        _refers("claims", "item_id"),
        sa.Column("position", sa.Integer(), nullable=False),
        _refers("claims", "subject_id"),
        _refers("claims", "other_id", nullable=True),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("kind", "text", "assurance")),
        sa.Column("result", postgresql.JSONB()),
        sa.PrimaryKeyConstraint("item_id", "position", name="claims_pk"),
    )
    op.create_index("claims_subject_id_ix", "claims", ["subject_id"])
    refuted = sa.text("assurance = 'refuted'")
    op.create_index("claims_refuted_ix", "claims", ["item_id"], postgresql_where=refuted)
    op.create_table(
        "profiles",
        _refers("profiles", "item_id"),
        sa.Column("interface", postgresql.JSONB(), nullable=False),
        *(sa.Column(n, postgresql.ARRAY(sa.Text()), nullable=False) for n in ("eligible", "keys")),
        *(sa.Column(name, sa.Boolean(), nullable=False) for name in ("is_due", "leads")),
        sa.PrimaryKeyConstraint("item_id", name="profiles_pk"),
    )
    op.create_index(
        "profiles_keys_ix",
        "profiles",
        ["keys"],
        postgresql_using="gin",
        postgresql_with={"fastupdate": "off"},
    )
    op.create_index("profiles_due_ix", "profiles", ["item_id"], postgresql_where=sa.text("is_due"))
    ends = ("owner_id", "left_id", "right_id")
    op.create_table(
        "edges",
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False),
        *(_refers("edges", name) for name in ends),
        sa.Column("is_discovered", sa.Boolean(), nullable=False),
        sa.Column("proof", postgresql.JSONB(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="edges_pk"),
    )
    for name in ends:
        op.create_index(f"edges_{name}_ix", "edges", [name])
    op.create_table(
        "item_revisions",
        _refers("item_revisions", "item_id"),
        sa.Column("number", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("item_id", name="item_revisions_pk"),
    )
    op.create_index("item_revisions_number_ix", "item_revisions", ["number"])
    op.create_table(
        "record_revision",
        sa.Column("only", sa.Boolean(), server_default=sa.text("true"), nullable=False),
        sa.Column("number", sa.BigInteger(), nullable=False),
        sa.CheckConstraint('"only"', name=op.f("record_revision_one_row_ck")),
        sa.PrimaryKeyConstraint("only", name="record_revision_pk"),
    )
    op.execute("INSERT INTO record_revision (number) VALUES (0)")


def _refers(table: str, name: str, nullable: bool = False) -> sa.Column[int]:
    key = sa.ForeignKey("items.id", name=f"{table}_{name}_fk")
    return sa.Column(name, sa.BigInteger(), key, nullable=nullable)
