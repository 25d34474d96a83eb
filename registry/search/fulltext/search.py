"""Word search over IDs, names and descriptions, on PostgreSQL's full-text index."""

from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import ColumnElement, Connection, Integer, case, cast, func, literal, select
from sqlalchemy.dialects.postgresql import TSQUERY

from registry.errors import RegistryError
from registry.model.names import folded
from registry.schemas import Hit, Page
from registry.search import facts
from registry.search.fulltext import tokenizer
from registry.search.scope import open_scope
from registry.settings import Setting
from registry.store.database import Database
from registry.store.paging import PageRequest, decode_cursor, encode_cursor, page
from registry.store.search_tables import search_words
from registry.store.tables import agencies, items, libraries, releases, verifications

WORDS = Setting("QISREG_MAX_SEARCH_WORDS", 32, "Words in one search")
_SHORTEST_STEM = 4
_IS_RELEASE = search_words.c.item_id.is_(None)


def _either(of_release: Any, of_item: Any) -> ColumnElement[Any]:
    """The first column in a release's row, and the second in an item's."""
    return case((_IS_RELEASE, of_release), else_=of_item)


_KIND = _either(case((releases.c.kind == "instance", "instance"), else_="library"), items.c.kind)
_VERDICT = _either(facts.RELEASE_VERDICT, facts.ITEM_VERDICT)
_ASSURANCE = _either(facts.RELEASE_ASSURANCE, facts.ITEM_ASSURANCE)
_NAME = _either(releases.c.name, items.c.name)
_ENTRIES = select(
    _either(releases.c.urn, items.c.urn).label("urn"),
    _NAME.label("name"),
    _KIND.label("kind"),
    items.c.size,
    _VERDICT.label("verdict"),
    _ASSURANCE.label("assurance"),
    _either(releases.c.description, items.c.description).label("description"),
).select_from(
    search_words.join(releases)
    .join(libraries)
    .join(agencies)
    .outerjoin(items, items.c.id == search_words.c.item_id)
    .outerjoin(verifications)
)


@dataclass(frozen=True)
class SearchFilters:
    """What a search may be restricted to. None means no restriction."""

    kind: str | None = None
    agency: str | None = None
    verdict: str | None = None
    assurance: str | None = None
    size: int | None = None
    min_size: int | None = None
    max_size: int | None = None
    all_versions: bool = False

    def conditions(self) -> list[ColumnElement[bool]]:
        found: list[ColumnElement[bool]] = []
        if self.kind:
            found.append(_KIND.in_([self.kind]))
        if self.agency:
            key = folded(self.agency)
            found.append((agencies.c.key == key) | (items.c.agency_key == key))
        if self.verdict:
            found.append(_VERDICT.in_([self.verdict]))
        if self.assurance:
            found.append(_ASSURANCE.in_([self.assurance]))
        found += [items.c.size >= n for n in (self.size, self.min_size) if n is not None]
        return found + [items.c.size <= n for n in (self.size, self.max_size) if n is not None]


def search(database: Database, text: str, filters: SearchFilters, paging: PageRequest) -> Page[Hit]:
    """The entries with every word, whole or as a prefix, best first. Empty text matches all."""
    words = tokenizer.query_words(text)
    WORDS.check(len(words), f"the search has {len(words)} words")
    if text.strip() and not words:
        return {"items": [], "next": None}
    serial, position = decode_cursor(paging.cursor, [int, str]) if paging.cursor else (None, None)
    if position == "":
        raise RegistryError("the cursor is not one that this list gave out")
    with open_scope(database, filters.all_versions, serial) as scope:
        query = _ENTRIES.where(scope.condition, *filters.conditions())
        keys: list[ColumnElement[Any]] = [search_words.c.id]
        if words:
            by_prefix = _prefix_query(scope.connection, words)
            query = query.where(search_words.c.words.bool_op("@@")(by_prefix))
            keys.insert(0, -_score(text.strip(), words, by_prefix))
        found = page(scope.connection, query, keys, replace(paging, cursor=position))
    found["next"] = found["next"] and encode_cursor([scope.serial, found["next"]])
    return found


def _prefix_query(connection: Connection, words: list[str]) -> ColumnElement[Any]:
    """A `tsquery` that matches by prefix, and by English stem, so that `adders` finds `adder`."""
    stemmed = select(
        *(func.ts_lexize(literal("english_stem", literal_execute=True), w) for w in words)
    )
    terms = []
    for word, stems in zip(words, connection.execute(stemmed).one(), strict=True):
        starts = [word, *(stem for stem in stems or () if len(stem) >= _SHORTEST_STEM)]
        terms.append(" | ".join(f"'{start}':*" for start in dict.fromkeys(starts)))
    return cast(" & ".join(f"({term})" for term in terms), TSQUERY)


def _score(text: str, words: list[str], by_prefix: ColumnElement[Any]) -> ColumnElement[int]:
    """An entry's rank: ID and name count most, then whole words. Other rows do not affect it."""
    by_word = cast(" | ".join(f"'{word}'" for word in words), TSQUERY)
    identifier = _either(libraries.c.name, items.c.key)
    is_start = func.starts_with(func.lower(identifier), func.lower(text))
    # The last argument divides by the logarithm of the length, which favours the concise.
    ranks = (
        func.ts_rank(search_words.c.words, by_word, 1) * 2
        + func.ts_rank(search_words.c.words, by_prefix, 1)
        + case((is_start, 8.0 * len(text) / func.length(identifier)), else_=0)
        + case((func.lower(_NAME) == func.lower(text), 4), else_=0)
    )
    return cast(ranks * 1_000_000, Integer)
