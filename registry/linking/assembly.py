"""Joins items to their pinned targets, giving the `Linked` items that engines and writers take."""

from collections.abc import Callable, Mapping, Sequence

from registry import formats
from registry.errors import Refused
from registry.formats.source import Source
from registry.gates import builtin
from registry.linking import canonical
from registry.linking.drafts import Draft, make_draft
from registry.linking.resolution import problems_of, resolve
from registry.linking.signatures import ReleaseIndex
from registry.model.libraries import Document, Item
from registry.model.linked import Linked, Selection
from registry.model.names import BUILTIN_AGENCY, Urn
from registry.model.uses import uses_of
from registry.schemas import Closure

# An item, and the URN pinned for each `Reference.key` in it.
PinnedItem = tuple[Item, Mapping[str, str]]
DraftedDocument = tuple[Document, Draft]


class _Assembly:
    """Makes each `Linked` item once. `elsewhere` gives those neither among these nor built in."""

    def __init__(
        self,
        items: Mapping[str, PinnedItem],
        elsewhere: Callable[[Urn], Linked] | None = None,
        is_unpublished: bool = False,
    ) -> None:
        self._is_unpublished = is_unpublished
        self._items = items
        self._elsewhere = elsewhere
        self._linked: dict[str, Linked] = {}

    def linked(self, urn: str) -> Linked:
        if urn not in self._linked:
            self._linked[urn] = self._assemble(urn)
        return self._linked[urn]

    def _assemble(self, urn: str) -> Linked:
        if urn in self._items:
            item, pins = self._items[urn]
            targets = {reference: self.linked(pins[reference.key]) for reference in uses_of(item)}
            return Linked(item, urn, targets, self._is_unpublished)
        parsed = Urn.parse(urn)
        if parsed.agency == BUILTIN_AGENCY:
            known = builtin.linked(parsed.release) if parsed.release in builtin.files() else {}
            if parsed.item not in known:
                raise Refused(f"{urn} is built into a newer qisreg; upgrade to use it")
            return known[parsed.item or ""]
        assert self._elsewhere is not None
        return self._elsewhere(parsed)


def open_closure(closure: Closure) -> Selection:
    """The stored release or item that a closure holds."""
    document = None
    items: dict[str, Item] = {}
    if closure["document"] is not None:
        document = canonical.read(closure["document"])
        own = [item for library in document.libraries for item in library.items]
        items = dict(zip(closure["items"], own, strict=True))
    for urn, fragment in closure["fragments"].items():
        items[urn] = canonical.read(fragment).libraries[0].items[0]
    assembly = _Assembly({urn: (item, closure["pins"].get(urn, {})) for urn, item in items.items()})
    return Selection(closure["urn"], tuple(map(assembly.linked, closure["items"])), document)


def select(
    batch: Sequence[DraftedDocument],
    index: ReleaseIndex | None = None,
    fetch: Callable[[Urn], Closure] | None = None,
    with_libraries: Sequence[Urn] = (),
) -> Selection:
    """Resolves documents without publishing them, and gives the first.

    `fetch` gets what was found in the index. Such an item keeps its own pins, even where a document
    here has the same URN as one of their targets.
    """
    drafts = [draft for _, draft in batch]
    resolve(drafts, index or ReleaseIndex(), with_libraries)
    if problems := problems_of(drafts):
        raise Refused.of(problems)
    pinned = [_pinned(*entry) for entry in batch]
    everything = {urn: entry for items in reversed(pinned) for urn, entry in items.items()}
    assembly = _Assembly(
        everything, fetch and (lambda urn: open_closure(fetch(urn)).items[0]), is_unpublished=True
    )
    return Selection(drafts[0].name, tuple(map(assembly.linked, pinned[0])), batch[0][0])


def _pinned(document: Document, draft: Draft) -> dict[str, PinnedItem]:
    return {
        str(entry.signature.urn): (item, {ref.key: str(pin.urn) for ref, pin in entry.pins.items()})
        for library, release in zip(document.libraries, draft.releases, strict=False)
        for item, entry in zip(library.items, release.items, strict=True)
    }


def load(source: Source, *others: Source, format_name: str | None = None) -> Selection:
    """Reads and resolves a file that needs only the `others` and the built-in libraries."""
    batch = [make_draft(formats.read(source, format_name), source.name, source.stem)]
    batch += [make_draft(formats.read(other), other.name, other.stem) for other in others]
    return select(batch)


def link(document: Document, name: str = "document") -> Selection:
    """The same as `load`, for a document made in memory."""
    return select([make_draft(document, name, name)])
