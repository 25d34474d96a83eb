"""Word search over IDs, names, descriptions and metadata, on PostgreSQL's full-text index."""

from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import ColumnElement, Connection, Integer, case, cast, func, literal, select
from sqlalchemy.dialects.postgresql import TSQUERY, aggregate_order_by

from registry.errors import RegistryError
from registry.schemas import Hit, Hits, Page
from registry.search.fulltext import browsing, spelling, tokenizer
from registry.search.fulltext.hits import HITS, IDENTIFIER, IS_RELEASE, NAME, ROWS, SearchFilters
from registry.search.scope import open_scope
from registry.settings import Setting
from registry.store.database import Database, in_array
from registry.store.paging import PageRequest, decode_cursor, encode_cursor, page
from registry.store.search_tables import search_words

WORDS = Setting("QISREG_MAX_SEARCH_WORDS", 32, "Words in one search")
_SHORTEST_STEM = 4
_SHOWN_OF_GROUP = 5
_row = search_words.c


def search(
    database: Database,
    text: str,
    filters: SearchFilters,
    paging: PageRequest,
    grouped: bool = False,
    exact: bool = False,
) -> Hits:
    """The entries with every word, whole or as a prefix, best first. Empty text matches all.

    If `grouped`, each hit is a release. Unless `exact`, a word that nothing has is corrected.
    """
    serial, position, corrected = None, None, ""
    if paging.cursor:
        serial, position, corrected = decode_cursor(paging.cursor, [int, str, str])
        if not position:
            raise RegistryError("the cursor is not one that this list gave out")
    words = tokenizer.query_words(text := corrected or text.strip())
    WORDS.check(len(words), f"the search has {len(words)} words")
    if not (text or grouped or paging.cursor) and (label := filters.only_label):
        return _answer(*browsing.first_page(database, label, paging.limit))
    conditions = filters.conditions()
    if text and not words:
        return {"items": [], "next": None}
    with open_scope(database, filters.all_versions, serial) as scope:
        listing = _Listing(
            scope.connection, [scope.condition, *conditions], replace(paging, cursor=position)
        )
        matching = listing.groups if grouped else listing.entries
        found = matching(text)
        if words and not (found["items"] or exact or paging.cursor):
            unknown = _unknown(scope.connection, words)
            for attempt in map(" ".join, spelling.corrections(scope.connection, words, unknown)):
                if (found := matching(attempt))["items"]:
                    corrected = attempt
                    break
    return _answer(scope.serial, found, corrected)


def _answer(serial: int, found: Page[Hit], corrected: str = "") -> Hits:
    cursor = found["next"] and encode_cursor([serial, found["next"], corrected])
    hits: Hits = {"items": found["items"], "next": cursor}
    if corrected:
        hits["corrected"] = corrected
    return hits


@dataclass(frozen=True)
class _Listing:
    """One page of the rows that meet some conditions, for whichever words are tried."""

    connection: Connection
    conditions: list[ColumnElement[bool]]
    paging: PageRequest

    def entries(self, text: str) -> Page[Hit]:
        conditions, rank = self._matching(text)
        keys = [*rank, _row.release_id, _row.id]
        return page(self.connection, HITS.where(*conditions), keys, self.paging)

    def groups(self, text: str) -> Page[Hit]:
        """Releases in the order of their best match, each with the first of its matching items."""
        conditions, rank = self._matching(text)
        columns = _row.id, _row.release_id, IS_RELEASE.label("is_release")
        matches = select(*columns, *(key.label("rank") for key in rank)).select_from(ROWS)
        match = matches.where(*conditions).subquery().c
        order = [match.rank, match.id] if rank else [match.id]
        ids = func.array_agg(aggregate_order_by(match.id, *order)).filter(~match.is_release)
        counts = select(match.release_id, func.count().filter(~match.is_release).label("matches"))
        counts = counts.add_columns(ids[1:_SHOWN_OF_GROUP].label("ids"))
        if rank:
            counts = counts.add_columns(func.min(match.rank).label("best"))
        groups = counts.group_by(match.release_id).subquery()
        keys = [groups.c.best, groups.c.release_id] if rank else [groups.c.release_id]
        found = page(self.connection, select(groups), keys, self.paging)
        listed = found["items"]
        item_ids = [n for group in listed for n in group["ids"] or ()]
        release_ids = [group["release_id"] for group in listed]
        of_items = self._hits(_row.id, in_array(_row.id, item_ids))
        heads = self._hits(_row.release_id, in_array(_row.release_id, release_ids) & IS_RELEASE)
        found["items"] = [
            heads[group["release_id"]]
            | {"matches": group["matches"], "items": [of_items[n] for n in group["ids"] or ()]}
            for group in listed
        ]
        return found

    def _hits(self, key: ColumnElement[int], condition: ColumnElement[bool]) -> dict[int, Any]:
        names = HITS.selected_columns.keys()
        rows = self.connection.execute(HITS.add_columns(key).where(condition))
        return {row[-1]: dict(zip(names, row, strict=False)) for row in rows}

    def _matching(self, text: str) -> tuple[list[ColumnElement[bool]], list[ColumnElement[int]]]:
        """The conditions on a match, and the key that puts the best first, if there are words."""
        if not (words := tokenizer.query_words(text)):
            return self.conditions, []
        by_prefix = cast(" & ".join(_prefix_terms(self.connection, words)), TSQUERY)
        has_words = _row.words.bool_op("@@")(by_prefix)
        return [*self.conditions, has_words], [-_score(text, words, by_prefix)]


def _prefix_terms(connection: Connection, words: list[str]) -> list[str]:
    """A `tsquery` for each word, by prefix and by English stem, so that `adders` finds `adder`."""
    stemmed = select(
        *(func.ts_lexize(literal("english_stem", literal_execute=True), w) for w in words)
    )
    terms = []
    for word, stems in zip(words, connection.execute(stemmed).one(), strict=True):
        starts = [word, *(stem for stem in stems or () if len(stem) >= _SHORTEST_STEM)]
        terms.append(" | ".join(f"'{start}':*" for start in dict.fromkeys(starts)))
    return [f"({term})" for term in terms]


def _unknown(connection: Connection, words: list[str]) -> set[str]:
    """The words that no entry has. One that only an old or filtered entry has is no slip."""
    # A count uses the index. With EXISTS, the planner would scan in hope of an early match.
    counts = (
        select(func.count()).where(_row.words.bool_op("@@")(cast(term, TSQUERY))).scalar_subquery()
        for term in _prefix_terms(connection, words)
    )
    found = connection.execute(select(*counts)).one()
    return {word for word, count in zip(words, found, strict=True) if not count}


def _score(text: str, words: list[str], by_prefix: ColumnElement[Any]) -> ColumnElement[int]:
    """An entry's rank: ID and name count most, then whole words. Other rows do not affect it."""
    by_word = cast(" | ".join(f"'{word}'" for word in words), TSQUERY)
    is_start = func.starts_with(func.lower(IDENTIFIER), func.lower(text))
    # The last argument divides by the logarithm of the length, which favours the concise.
    ranks = (
        func.ts_rank(_row.words, by_word, 1) * 2
        + func.ts_rank(_row.words, by_prefix, 1)
        + case((is_start, 8.0 * len(text) / func.length(IDENTIFIER)), else_=0)
        + case((func.lower(NAME) == func.lower(text), 4), else_=0)
    )
    return cast(ranks * 1_000_000, Integer)
