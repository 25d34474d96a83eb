"""A quick reader for the usual operation: plain maps, then a reference that was read before.

A document may hold millions of those. Anything else, and so every fault, gives None here and is
left to the full reader.
"""

from functools import lru_cache

from registry.formats.qisxml.context import local_name
from registry.formats.qisxml.xml_parser import LAST_EXACT_LINE, Element, line_of
from registry.model.circuits import Map, Operation, Step
from registry.model.identity import Reference


class FastPath:
    """Reads steps and operations whose reference it has been told to `remember`."""

    def __init__(self) -> None:
        self._references: dict[tuple[object, ...], Reference] = {}
        self._names: dict[object, str] = {}

    def remember(self, element: Element, reference: Reference) -> None:
        if key := _reference_key(element):
            self._references[key] = reference

    def _name(self, element: Element) -> str:
        return self._names.setdefault(element.tag, local_name(element))

    def step(self, element: Element) -> Step | None:
        if len(element) != 1 or element.keys():
            return None
        child = element[0]
        if (self._names.get(child.tag) or self._name(child)) != "Operation":
            return None
        if ((text := element.text) and text.strip()) or ((text := child.tail) and text.strip()):
            return None
        operation = self.operation(child)
        return Step((operation,)) if operation else None

    def operation(self, element: Element) -> Operation | None:
        children = element[:]
        if len(children) < 2 or element.keys() or ((text := element.text) and text.strip()):
            return None
        last = children.pop()
        action = self._references.get(_reference_key(last))
        if action is None or ((text := last.tail) and text.strip()):
            return None
        maps, lines = [], []
        for child in children:
            if (self._names.get(child.tag) or self._name(child)) != "Map":
                return None
            mapping = _plain_map(*child.items())
            if (
                mapping is None
                or len(child)
                or child.text
                or ((text := child.tail) and text.strip())
            ):
                return None
            maps.append(mapping)
            lines.append(child.sourceline or 0)
        line = element.sourceline or 0
        if lines[-1] > LAST_EXACT_LINE:
            line, lines = line_of(element), [line_of(child) for child in children]
        return Operation(action, tuple(maps), False, (), (), (), line, tuple(lines))


@lru_cache(maxsize=1 << 16)
def _plain_map(*attributes: tuple[str, str]) -> Map | None:
    written = dict(attributes)
    numbers = written.get("input", ""), written.get("qubit", "")
    if len(written) == 2 and all(n.isascii() and n.isdigit() and len(n) < 9 for n in numbers):
        number, qubit = map(int, numbers)
        return Map(number, qubit) if number and qubit else None
    return None


def _reference_key(reference: Element) -> tuple[object, ...]:
    """A cache key of all that a reference says. It is empty if the reference is not flat."""
    key: tuple[object, ...] = (reference.tag, reference.text, *reference.items())
    for child in reference[:]:
        if len(child) or child.keys():
            return ()
        key += child.tag, child.text, child.tail
    return key
