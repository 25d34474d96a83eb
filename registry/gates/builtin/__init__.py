"""The releases that every installation has, under the agency `qisreg`.

Each is a file here named `NAME-VERSION.xml`. A released file never changes: add a version.
IDs are unique across the files, so agency and ID are enough to name an item, and a reference in
a file means an item that stands earlier in that file.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path

from registry.formats.qisxml.reader import read
from registry.formats.source import Source
from registry.model.gates import Gate
from registry.model.libraries import Library
from registry.model.linked import Linked
from registry.model.names import BUILTIN_AGENCY, Urn, version_key
from registry.model.uses import uses_of

CORE = "core"


@cache
def files() -> dict[Urn, Path]:
    """Each built-in file by the URN of its release; core first, and old versions before new."""
    found = {
        Urn(BUILTIN_AGENCY, *path.stem.rsplit("-", 1)): path
        for path in Path(__file__).parent.glob("*.xml")
    }
    order = sorted(found, key=lambda u: (u.library != CORE, u.library, version_key(u.version)))
    return {urn: found[urn] for urn in order}


def source(urn: Urn) -> Source:
    return Source(files()[urn].name, files()[urn].read_bytes())


@cache
def library(urn: Urn) -> Library:
    (only,) = read(source(urn)).libraries
    return only


@cache
def linked(urn: Urn) -> dict[str, Linked]:
    """The items of one release, by ID."""
    found: dict[str, Linked] = {}
    for item in library(urn).items:
        item_id = item.identification.id or ""
        targets = {reference: found[reference.id or ""] for reference in uses_of(item)}
        found[item_id] = Linked(item, str(replace(urn, item=item_id)), targets)
    return found


@cache
def items() -> dict[str, Linked]:
    """The latest version of every built-in item, by ID."""
    return {item_id: entry for urn in files() for item_id, entry in linked(urn).items()}


@cache
def gates() -> dict[str, Gate]:
    return {name: entry.item for name, entry in items().items() if isinstance(entry.item, Gate)}
