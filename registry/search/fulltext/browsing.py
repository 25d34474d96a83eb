"""The first page of all that has one label, which every link to a keyword or an author asks for.

It is one prepared statement. Its nesting leaves PostgreSQL one plan, which reads only the page's
rows, however many releases have the label.
"""

import json

from sqlalchemy import Integer, Text, bindparam, func, select, true
from sqlalchemy.dialects.postgresql import aggregate_order_by

from registry.schemas import Hit, Page
from registry.search.fulltext.hits import HITS
from registry.store.database import Database
from registry.store.paging import encode_cursor
from registry.store.prepared import PreparedStatement
from registry.store.search_tables import search_labels, search_words
from registry.store.tables import changes, releases


def _statement() -> PreparedStatement:
    count, label, row = bindparam("count", None, Integer), search_labels.c, search_words.c
    is_shown = releases.c.latest & ~row.is_claim
    has_rows = select(true()).select_from(search_words.join(releases))
    has_rows = has_rows.where(row.release_id == label.release_id, is_shown).limit(1)
    labelled = select(label.release_id).where(label.label == bindparam("label", None, Text))
    labelled = labelled.where(has_rows.scalar_subquery()).order_by(label.release_id)
    first = labelled.limit(count).subquery()
    of_release = HITS.add_columns(row.id).where(row.release_id == first.c.release_id, is_shown)
    hits = of_release.order_by(row.id).limit(count).lateral()
    rows = select(first.c.release_id, hits).select_from(first.join(hits, true()))
    page = rows.order_by(first.c.release_id, hits.c.id).limit(count).subquery()
    listed = func.json_agg(aggregate_order_by(page.table_valued(), page.c.release_id, page.c.id))
    serial = select(func.max(changes.c.serial)).scalar_subquery()
    return PreparedStatement(select(func.json_build_array(serial, listed)))


_FIRST_PAGE = _statement()


def first_page(database: Database, label: str, limit: int) -> tuple[int, Page[Hit]]:
    """The serial of the present scope, and the page as the general search would give it."""
    answer = database.first(_FIRST_PAGE, label=label, count=limit + 1)
    assert answer is not None
    serial, listed = json.loads(answer[0])
    hits = listed or []
    keys = [(hit.pop("release_id"), hit.pop("id")) for hit in hits]
    cursor = encode_cursor(keys[limit - 1]) if len(hits) > limit else None
    return serial, {"items": hits[:limit], "next": cursor}
