"""The rows of word search as hits, and the filters on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Select, case, func, select

from registry.model.names import folded
from registry.search import facts, labels
from registry.search.label_conditions import has_label, has_license
from registry.store.search_tables import search_words
from registry.store.tables import (
    agencies,
    items,
    libraries,
    release_metadata,
    releases,
    verifications,
)

IS_RELEASE = search_words.c.item_id.is_(None)
# PostgreSQL drops an outer join that a statement does not use.
ROWS = (
    search_words.join(releases)
    .outerjoin(items, items.c.id == search_words.c.item_id)
    .outerjoin(verifications)
)


def _either(of_release: Any, of_item: Any) -> ColumnElement[Any]:
    """The first column in a release's row, and the second in an item's."""
    return case((IS_RELEASE, of_release), else_=of_item)


def _stated(name: str) -> ColumnElement[Any]:
    """A value of the release's metadata. As a subquery, it is read only for the rows of a page."""
    value = select(release_metadata.c.fields[name].astext)
    return value.where(release_metadata.c.release_id == releases.c.id).scalar_subquery()


_LIBRARY = select(libraries.c.name).where(libraries.c.id == releases.c.library_id)
IDENTIFIER = _either(_LIBRARY.scalar_subquery(), items.c.key)
NAME = _either(releases.c.name, items.c.name)
_KIND = _either(
    case((releases.c.kind == "instance", "instance"), else_="library"),
    case((search_words.c.is_claim, "claim"), else_=items.c.kind),
)
_VERDICT = _either(facts.RELEASE_VERDICT, facts.ITEM_VERDICT)
_ASSURANCE = _either(facts.RELEASE_ASSURANCE, facts.ITEM_ASSURANCE)
_DESCRIPTION = func.coalesce(_stated("description"), releases.c.description)
HITS = select(
    _either(releases.c.urn, items.c.urn).label("urn"),
    NAME.label("name"),
    _KIND.label("kind"),
    items.c.size,
    _VERDICT.label("verdict"),
    _ASSURANCE.label("assurance"),
    _either(_DESCRIPTION, items.c.description).label("description"),
    _stated("title").label("title"),
    _stated("license").label("license"),
).select_from(ROWS)


@dataclass(frozen=True)
class SearchFilters:
    """What a search may be restricted to. All must hold, and an empty one always does."""

    kind: str | None = None
    agency: str | None = None
    library: str | None = None
    verdict: str | None = None
    assurance: str | None = None
    license: str | None = None
    author: Sequence[str] = ()
    keyword: Sequence[str] = ()
    size: int | None = None
    min_size: int | None = None
    max_size: int | None = None
    all_versions: bool = False

    @property
    def _labels(self) -> list[str]:
        return [*map(labels.author, self.author), *map(labels.keyword, self.keyword)]

    @property
    def only_label(self) -> str | None:
        """The label of an author or keyword, if that is the only restriction."""
        others = (value for name, value in vars(self).items() if name not in ("author", "keyword"))
        is_alone = all(value is None or value is False or value == "" for value in others)
        return self._labels[0] if is_alone and len(self._labels) == 1 else None

    def conditions(self) -> list[ColumnElement[bool]]:
        release_id = search_words.c.release_id
        found = [has_label(release_id, label) for label in self._labels]
        if self.license:
            found.append(has_license(release_id, self.license))
        if self.kind != "claim":
            found.append(~search_words.c.is_claim)
        if self.kind:
            found.append(_KIND.in_([self.kind]))
        if self.agency:
            key = folded(self.agency)
            owned = _libraries(agencies.c.key == key).join(agencies)
            found.append(releases.c.library_id.in_(owned) | (items.c.agency_key == key))
        if self.library:
            named = _libraries(libraries.c.key == folded(self.library))
            found.append(releases.c.library_id.in_(named))
        if self.verdict:
            found.append(_VERDICT.in_([self.verdict]))
        if self.assurance:
            found.append(_ASSURANCE.in_([self.assurance]))
        found += [items.c.size >= n for n in (self.size, self.min_size) if n is not None]
        return found + [items.c.size <= n for n in (self.size, self.max_size) if n is not None]


def _libraries(condition: ColumnElement[bool]) -> Select[Any]:
    return select(libraries.c.id).where(condition)
