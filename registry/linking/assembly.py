"""Joins items to their pinned targets, giving the `Linked` items that engines and writers take."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from registry.errors import Refused
from registry.formats import builtin
from registry.formats.source import Source
from registry.linking.completion import Defaults
from registry.linking.drafts import Draft, make_draft, read_draft
from registry.linking.outline import EmptyShelf
from registry.linking.resolution import problems_of, resolve
from registry.model.libraries import Document, Item
from registry.model.linked import Linked, Selection
from registry.model.names import BUILTIN_AGENCY, Urn
from registry.model.uses import uses_of

# An item, and the URN pinned for each `Reference.key` in it.
Pinned = tuple[Item, Mapping[str, str]]


class Assembly:
    """`fetch` gives a published item that is not among those added, with all that it uses."""

    def __init__(self, fetch: Callable[[Urn], Mapping[str, Pinned]] | None = None) -> None:
        self._fetch = fetch
        self._pinned: dict[str, Pinned] = {}
        self._linked: dict[str, Linked] = {}

    def add(self, items: Mapping[str, Pinned]) -> None:
        self._pinned = {**items, **self._pinned}

    def add_draft(self, document: Document, draft: Draft) -> list[str]:
        """Adds a resolved document, and gives the URNs of its items."""
        items: dict[str, Pinned] = {}
        for library, release in zip(document.libraries, draft.releases, strict=False):
            for item, entry in zip(library.items, release.items, strict=True):
                pins = {reference.key: str(pin.urn) for reference, pin in entry.pins.items()}
                items[str(entry.outline.urn)] = (item, pins)
        self.add(items)
        return list(items)

    def linked(self, urn: str) -> Linked:
        if urn not in self._linked:
            self._linked[urn] = self._assemble(urn)
        return self._linked[urn]

    def _assemble(self, urn: str) -> Linked:
        if urn not in self._pinned:
            parsed = Urn.parse(urn)
            if parsed.agency == BUILTIN_AGENCY:
                return builtin.linked(parsed.release)[parsed.item or ""]
            assert self._fetch is not None
            self.add(self._fetch(parsed))
        item, pins = self._pinned[urn]
        targets = {reference: self.linked(pins[reference.key]) for reference in uses_of(item)}
        return Linked(item, urn, targets)

    def selection(self, name: str, urns: Iterable[str], document: Document | None) -> Selection:
        return Selection(name, tuple(map(self.linked, urns)), document)


def load(source: Source, *others: Source, format_name: str | None = None) -> Selection:
    """A file that needs only itself, the other files given and the built-in libraries."""
    first = read_draft(source, Defaults(), format_name)
    return _select([first, *(read_draft(other, Defaults()) for other in others)])


def link(document: Document, name: str = "document") -> Selection:
    """The same as `load`, for a document made in memory."""
    return _select([make_draft(document, name, name, Defaults())])


def _select(batch: Sequence[tuple[Document, Draft]]) -> Selection:
    drafts = [draft for _, draft in batch]
    resolve(drafts, EmptyShelf())
    if problems := problems_of(drafts):
        raise Refused.of(problems)
    assembly = Assembly()
    urns = [assembly.add_draft(*entry) for entry in batch]
    return assembly.selection(drafts[0].name, urns[0], batch[0][0])
