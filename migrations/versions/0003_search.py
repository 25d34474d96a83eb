"""The indexes for queries and word search."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    texts = ("identifier", "agency", "version", "name", "description", "implements")
    lists = ("gates", "circuits", "executes", "inputs", "outputs", "nicknames")
    op.create_table(
        "search_elements",
        _refers("search_elements", "release_id", "releases"),
        *(sa.Column(name, sa.Integer(), nullable=False) for name in ("start", "length", "depth")),
        sa.Column("tag", sa.Text(), nullable=False),
        _refers("search_elements", "item_id", "items", nullable=True),
        *(sa.Column(name, sa.Text()) for name in texts),
        *(sa.Column(name, sa.Integer()) for name in ("size", "steps", "operations")),
        *(sa.Column(name, postgresql.ARRAY(sa.Text()), nullable=False) for name in lists),
        sa.Column("keys", postgresql.ARRAY(sa.Integer()), nullable=False),
        sa.PrimaryKeyConstraint("release_id", "start", name="search_elements_pk"),
    )
    for columns in (["size", "steps"], ["steps"], ["operations"], ["tag", "release_id", "start"]):
        op.create_index(f"search_elements_{'_'.join(columns)}_ix", "search_elements", columns)
    op.create_table(
        "search_lookalikes",
        sa.Column("name", sa.Text(), nullable=False),
        _refers("search_lookalikes", "release_id", "releases"),
        sa.PrimaryKeyConstraint("name", "release_id", name="search_lookalikes_pk"),
    )
    op.create_table(
        "search_words",
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False),
        _refers("search_words", "release_id", "releases"),
        _refers("search_words", "item_id", "items", nullable=True),
        sa.Column("words", postgresql.TSVECTOR(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="search_words_pk"),
    )
    for table, column in (("search_elements", "keys"), ("search_words", "words")):
        op.create_index(
            f"{table}_{column}_ix",
            table,
            [column],
            postgresql_using="gin",
            postgresql_with={"gin_pending_list_limit": 128},
        )


def _refers(table: str, column: str, target: str, nullable: bool = False) -> sa.Column[int]:
    key = sa.ForeignKey(f"{target}.id", name=f"{table}_{column}_fk")
    return sa.Column(column, sa.BigInteger(), key, nullable=nullable)
