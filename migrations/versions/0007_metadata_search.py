"""The indexes for finding releases by their metadata, and for correcting the words of a search."""

import sqlalchemy as sa
from alembic import op

from registry.search import labels
from registry.search.fulltext import tokenizer

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column(
        "search_words",
        sa.Column("is_claim", sa.Boolean(), server_default=sa.text("false"), nullable=False),
    )
    # An older mirror has the releases that `qisreg claim` made elsewhere, under these names.
    op.execute(
        "UPDATE search_words SET is_claim = true WHERE release_id IN "
        "(SELECT release_id FROM items WHERE key = 'claim' AND urn ~ '[:]claim-[0-9a-f]{16}:')"
    )
    op.create_index("search_words_release_id_id_ix", "search_words", ["release_id", "id"])
    release = sa.ForeignKey("releases.id", name="search_labels_release_id_fk")
    label_table = op.create_table(
        "search_labels",
        sa.Column("label", sa.Text(collation="C"), nullable=False),
        sa.Column("release_id", sa.BigInteger(), release, nullable=False),
        sa.PrimaryKeyConstraint("label", "release_id", name="search_labels_pk"),
    )
    _index_metadata(label_table)
    op.create_table(
        "search_vocabulary",
        sa.Column("length", sa.Integer(), nullable=False),
        sa.Column("word", sa.Text(collation="C"), nullable=False),
    )
    op.execute(
        "INSERT INTO search_vocabulary SELECT DISTINCT length(word), word "
        "FROM search_words, unnest(tsvector_to_array(words)) AS word "
        "WHERE length(word) BETWEEN 3 AND 40 AND word !~ '[0-9]'"
    )
    op.create_index("search_vocabulary_length_word_ix", "search_vocabulary", ["length", "word"])


def _index_metadata(label_table: sa.Table) -> None:
    """Indexes the metadata that came in the statements which an older mirror logged."""
    connection = op.get_bind()
    extend = sa.text(
        "UPDATE search_words SET words = words || "
        "CAST(CASE WHEN item_id IS NULL THEN :own ELSE :shared END AS tsvector) "
        "WHERE release_id = :release"
    )
    stated = connection.execute(sa.text("SELECT release_id, fields FROM release_metadata")).all()
    for release_id, fields in stated:
        rows = [{"label": label, "release_id": release_id} for label in labels.of_metadata(fields)]
        op.bulk_insert(label_table, rows)
        own, shared = tokenizer.metadata_vectors(fields)
        connection.execute(extend, {"own": own, "shared": shared, "release": release_id})
