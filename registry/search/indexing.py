"""The search index's rows for a release: computed when it is read, stored when it is published.

A lookalike is an element of foreign data that has one of the standard's names. `//Name` finds it
but the index does not, so the planner leaves releases that have one to Saxon.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from registry.model.circuits import Circuit, Equivalence
from registry.model.gates import Gate
from registry.model.identity import Reference
from registry.model.libraries import Item, Library
from registry.model.programs import Execute, Program
from registry.schemas import Metadata
from registry.search import index_keys, labels
from registry.search.canonical_bytes import foreign_spans, referred_ids, unescaped, without_foreign
from registry.search.fulltext import tokenizer

if TYPE_CHECKING:
    from sqlalchemy import Connection

LIBRARY_TAGS = ("GateLibrary", "CircuitLibrary", "ProgramLibrary")
ITEM_TAGS = {
    "gate": "Gate",
    "circuit": "Circuit",
    "equivalence": "GateEquivalentCircuit",
    "program": "Program",
}
# The names that the planner lets follow `//`.
DESCENDANT_TAGS = (
    *LIBRARY_TAGS, *ITEM_TAGS.values(), "Step", "Operation", "GateRef", "CircuitRef",
    "GateReference", "Identification", "Input", "Output", "Nickname", "Transformation",
)  # fmt: skip
# Several namespace declarations on one element count as a lookalike, since Saxon reorders them.
DECLARATIONS = "xmlns"

_LOOKALIKE = re.compile(
    rf'<(?:[^ <>:/]+:)?({"|".join(DESCENDANT_TAGS)})[ />]| xmlns[^ =]*="[^"]*" (xmlns)'.encode()
)
_TEXTS = ("identifier", "agency", "version", "name", "description", "implements")
_LISTS = ("gates", "circuits", "executes", "inputs", "outputs", "nicknames")
_COLUMNS = ("start", "length", "depth", "tag", "size", "steps", "operations", *_TEXTS, *_LISTS)


@dataclass(slots=True)
class IndexEntries:
    """The rows for one release. Each is paired with the position of its item, if it has one."""

    elements: list[tuple[int | None, tuple[Any, ...]]] = field(default_factory=list)
    words: list[tuple[int | None, str]] = field(default_factory=list)
    lookalikes: set[str] = field(default_factory=set)
    # The positions of claims about others' items; and None, if the library has nothing else.
    claims: set[int | None] = field(default_factory=set)


def entries(library: Library | None, canonical_form: bytes) -> IndexEntries:
    """The rows for a library, or for an instance if `library` is None."""
    if library is None:
        heading = canonical_form[: canonical_form.find(b"</Identification>")]
        agency, name = re.findall(rb"<(?:Agency|ID)>([^<]*)", heading)
        vector = tokenizer.vector(name.decode(), "", "", agency.decode())
        return IndexEntries(words=[(None, vector)])
    lookalikes = {
        (match[1] or match[2]).decode()
        for span in foreign_spans(canonical_form)
        for match in _LOOKALIKE.finditer(canonical_form, *span)
    }
    elements = _ElementIndexer(without_foreign(canonical_form)).library(library)
    return IndexEntries(list(elements), list(_words(library)), lookalikes, _claims(library))


def _claims(library: Library) -> set[int | None]:
    items = list(enumerate(library.items))
    found: set[int | None] = {n for n, item in items if isinstance(item, Circuit) and item.about}
    return found | {None} if found and len(found) == len(items) else found


def _words(library: Library) -> Iterator[tuple[int | None, str]]:
    owner = f"{library.identification.agency} {library.identification.id}"
    entry: Library | Item
    for position, entry in [(None, library), *enumerate(library.items)]:
        names = [entry.name, *(entry.nicknames if isinstance(entry, Gate) else ())]
        texts = entry.identification.id, " ".join(filter(None, names)), entry.description, owner
        yield position, tokenizer.vector(*(text or "" for text in texts))


class _ElementIndexer:
    """Walks a library and its canonical form side by side, to find where each element lies."""

    def __init__(self, form: bytes) -> None:
        self._form = form
        self._position = 0

    def library(self, library: Library) -> Iterator[tuple[int | None, tuple[Any, ...]]]:
        positions = iter(range(len(library.items)))
        for section in library.sections():
            tag = f"{section.kind.capitalize()}Library"
            start = self._find(f"<{tag}")
            for item, position in zip(section.items, positions, strict=False):
                yield from ((position, row) for row in self._item(item, 2))
            yield None, _row(self._close(tag, start, 1) | _heading_columns(section))

    def _item(self, item: Item, depth: int) -> Iterator[tuple[Any, ...]]:
        tag = ITEM_TAGS[item.kind]
        start = self._find(f"<{tag}")
        if isinstance(item, Equivalence):
            self._find("<GateReference")
            yield from self._item(item.circuit, depth + 1)
        for target in _executed(item):
            if not isinstance(target, Reference):
                yield from self._item(target, depth + 2)
        place = self._close(tag, start, depth)
        content = self._form[start : self._position]
        yield _row(place | _content_columns(content) | _model_columns(item))

    def _find(self, text: str) -> int:
        """Moves past the next tag that starts so, skipping any with a longer name."""
        while True:
            start = self._form.index(text.encode(), self._position)
            self._position = start + len(text) + 1
            if self._form[self._position - 1] in b" >":
                return start

    def _close(self, tag: str, start: int, depth: int) -> dict[str, Any]:
        self._find(f"</{tag}")
        return {"tag": tag, "start": start, "length": self._position - start, "depth": depth}


def _executed(item: Item) -> list[Reference | Circuit | Program]:
    statements = item.statements if isinstance(item, Program) else ()
    return [statement.target for statement in statements if isinstance(statement, Execute)]


def _heading_columns(entry: Library | Gate | Circuit | Program) -> dict[str, Any]:
    own = entry.identification
    return {
        "identifier": own.id,
        "agency": own.agency,
        "version": own.version,
        "name": entry.name,
        "description": entry.description,
    }


def _model_columns(item: Item) -> dict[str, Any]:
    if isinstance(item, Equivalence):
        return {"implements": item.gate.id}
    values = _heading_columns(item)
    if isinstance(item, Program):
        called = [t for t in _executed(item) if isinstance(t, Reference) and t.kind == "circuit"]
        ids = dict.fromkeys(target.id for target in called if target.id is not None)
        return values | {"size": item.memory.size, "executes": list(ids)}
    if isinstance(item, Gate):
        values |= {"name": item.name or item.identification.id, "nicknames": list(item.nicknames)}
    return values | {
        "size": item.size,
        "inputs": [label.name for label in item.inputs if label.name is not None],
        "outputs": [label.name for label in item.outputs if label.name is not None],
    }


def _content_columns(fragment: bytes) -> dict[str, Any]:
    """Columns read from the form, not the model, since it writes resets and barriers as gates."""

    def distinct(tag: str) -> list[str]:
        return list(map(unescaped, dict.fromkeys(referred_ids(tag, fragment))))

    return {
        "steps": fragment.count(b"<Step>"),
        "operations": fragment.count(b"</Operation>"),
        "gates": distinct("GateRef"),
        "circuits": distinct("CircuitRef"),
    }


def _row(values: dict[str, Any]) -> tuple[Any, ...]:
    keys: set[int] = set()
    for column in _TEXTS:
        if values.get(column) is not None:
            keys |= index_keys.of_text(column, values[column])
    for column in _LISTS:
        keys.update(index_keys.exact(column, text) for text in values.setdefault(column, []))
    # As an array's text, which takes a fraction of the time to pickle and to send.
    return *map(values.get, _COLUMNS), f"{{{','.join(map(str, keys))}}}"


class IndexedRelease(NamedTuple):
    """A release to index, with its ID and its items' IDs in order."""

    id: int
    item_ids: list[int]
    entries: IndexEntries
    metadata: Metadata

    def item_id(self, position: int | None) -> int | None:
        return None if position is None else self.item_ids[position]


def store(connection: "Connection", releases: Sequence[IndexedRelease]) -> None:
    from registry.search.fulltext import spelling
    from registry.store import search_tables as tables
    from registry.store.database import copy_rows

    elements = (
        (release.id, release.item_id(position), *row)
        for release in releases
        for position, row in release.entries.elements
    )
    ids = ["release_id", "item_id"]
    copy_rows(connection, tables.search_elements, [*ids, *_COLUMNS, "keys"], elements)
    words = (row for release in releases for row in _word_rows(release))
    copy_rows(connection, tables.search_words, [*ids, "words", "is_claim"], words)
    spelling.learn(connection, [release.id for release in releases])
    if lookalikes := [(name, r.id) for r in releases for name in r.entries.lookalikes]:
        copy_rows(connection, tables.search_lookalikes, ["name", "release_id"], lookalikes)
    if any(release.metadata for release in releases):
        labelled = ((label, r.id) for r in releases for label in labels.of_metadata(r.metadata))
        copy_rows(connection, tables.search_labels, ["label", "release_id"], labelled)


def _word_rows(release: IndexedRelease) -> Iterator[tuple[Any, ...]]:
    own, shared = tokenizer.metadata_vectors(release.metadata)
    for position, vector in release.entries.words:
        words = f"{vector} {own if position is None else shared}"
        yield release.id, release.item_id(position), words, position in release.entries.claims
