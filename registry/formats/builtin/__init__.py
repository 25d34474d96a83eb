"""The libraries that every installation has, under the agency `qisreg`.

Each is a file here named `LIBRARY-VERSION.xml`. A released file never changes: add a version.
IDs are unique across these libraries, so agency and ID are enough to name an item.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path

from registry.formats.qisxml.reader import read
from registry.formats.source import Source
from registry.model.gates import Gate
from registry.model.identity import Reference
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
def items() -> dict[str, Linked]:
    """The latest version of every built-in item, by ID."""
    latest: dict[str, Linked] = {}
    for urn in files():
        for item in library(urn).items:
            item_id = item.identification.id or ""
            targets: dict[Reference, Linked] = {
                reference: latest[reference.id or ""] for reference in uses_of(item)
            }
            latest[item_id] = Linked(item, str(replace(urn, item=item_id)), targets)
    return latest


def gates() -> dict[str, Gate]:
    return {name: linked.item for name, linked in items().items() if isinstance(linked.item, Gate)}
