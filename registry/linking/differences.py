"""Compares two releases item by item, or two items line by line."""

import difflib
import re

from registry.errors import Refused
from registry.formats.qisxml import emitter
from registry.model.linked import Linked, Selection
from registry.model.names import Urn
from registry.schemas import ChangedItem, Difference

_BREAK_BEFORE = re.compile(
    r"(?=<(?:Description|Step|Cell|Input|Output|Execute|Measure|Memory|Register|Transformation"
    r"|Multiplier|Nickname|Parameter|Image|x:Claim|x:Parameter|x:BitRegister|x2:\w+)\b)"
)


def difference(old: Selection, new: Selection) -> Difference:
    if (old.document is None) != (new.document is None):
        raise Refused("compare two releases or two items, not one of each")
    before, after = _by_name(old), _by_name(new)
    if old.document is None:
        before = dict(zip(after, before.values(), strict=True))
    changed = []
    for name in filter(before.__contains__, after):
        left, right = before[name], after[name]
        lines = difflib.unified_diff(
            _lines(left), _lines(right), left.urn, right.urn, n=2, lineterm=""
        )
        if text := "\n".join(lines):
            changed.append(ChangedItem(id=name, diff=text))
    return {
        "from": old.name,
        "to": new.name,
        "added": [name for name in after if name not in before],
        "removed": [name for name in before if name not in after],
        "changed": changed,
        "unchanged": len(before.keys() & after.keys()) - len(changed),
    }


def _by_name(selection: Selection) -> dict[str, Linked]:
    """Items by ID; in an instance, by library and ID, since its libraries may share an ID."""
    in_instance = selection.document is not None and selection.document.instance is not None
    return {
        f"{Urn.parse(linked.urn).library}:{linked.id}" if in_instance else linked.id: linked
        for linked in selection.items
    }


def _lines(linked: Linked) -> list[str]:
    """The canonical form, a step to a line, less what it inherits; then its pins."""
    home = Urn.parse(linked.urn)
    inherited = re.compile(
        rf"(<Identification>)(?:<Agency>{re.escape(home.agency)}</Agency>)?(.*?</ID>)"
        rf"(?:<Version>{re.escape(home.version)}</Version>)?"
    )
    text = inherited.sub(r"\1\2", emitter.item(linked.item))
    pins = [
        f"{reference} is pinned to {target.urn}"
        for reference, target in linked.targets.items()
        if Urn.parse(target.urn).release != home.release
    ]
    return [line for part in _BREAK_BEFORE.split(text) for line in part.split("\n")] + sorted(pins)
