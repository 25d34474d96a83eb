"""Reads children, attributes and text, noting every fault and going on past it."""

import math
import re
from collections.abc import Collection, Iterator
from functools import lru_cache

from registry.errors import Problem, Refused
from registry.formats.qisxml.namespaces import EXTENSION, is_qis
from registry.formats.qisxml.parsing import Element, line_of

MAX_PROBLEMS = 1000

_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_WHOLE = re.compile(r"\+?[0-9]{1,18}")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SCHEMA_INSTANCE = "{http://www.w3.org/2001/XMLSchema-instance}"


def local_name(element: Element) -> str:
    """The name without its namespace, unless that is foreign, which no known name then equals."""
    return _local_name(element.tag)  # type: ignore[arg-type]  # Elements' tags are strings.


@lru_cache(maxsize=1024)
def _local_name(tag: str) -> str:
    namespace, _, name = tag.removeprefix("{").rpartition("}")
    return name if is_qis(namespace) or namespace == EXTENSION else tag


class Children:
    """An element's children by name. They may come in any order."""

    def __init__(self, reading: "ReadContext", parent: Element, allowed: Collection[str]) -> None:
        self._reading = reading
        self._parent = parent
        self.in_order = list(reading.each_child(parent, allowed))

    def all(self, *names: str) -> list[Element]:
        return [child for name, child in self.in_order if name in names]

    def optional(self, *names: str) -> Element | None:
        found = self.all(*names)
        for extra in found[1:]:
            parent = local_name(self._parent)
            self._reading.fault(extra, f"<{parent}> takes only one {_either(names)}")
        return found[0] if found else None

    def required(self, *names: str) -> Element | None:
        found = self.optional(*names)
        if found is None:
            parent = local_name(self._parent)
            self._reading.fault(self._parent, f"<{parent}> needs {_either(names)}")
        return found

    def text(self, *names: str) -> str | None:
        child = self.optional(*names)
        return None if child is None else self._reading.text(child) or None


class ReadContext:
    """The faults and warnings met in one document."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []

    def fault(self, element: Element, message: str) -> None:
        self.problems.append(Problem(message, line_of(element)))
        if len(self.problems) >= MAX_PROBLEMS:
            raise Refused(f"reading stopped after {MAX_PROBLEMS} problems", self.problems)

    def children(
        self, element: Element, allowed: Collection[str], attributes: Collection[str] = ()
    ) -> Children:
        self.only_attributes(element, attributes)
        return Children(self, element, allowed)

    def each_child(
        self, parent: Element, allowed: Collection[str]
    ) -> Iterator[tuple[str, Element]]:
        self._no_text(parent, parent, parent.text)
        for child in parent:
            name = local_name(child)
            if name in allowed:
                yield name, child
            else:
                takes = f"it takes {', '.join(allowed)}" if allowed else "it takes no elements"
                self.fault(child, f"<{name}> has no place in <{local_name(parent)}>; {takes}")
            self._no_text(parent, child, child.tail)

    def _no_text(self, parent: Element, near: Element, text: str | None) -> None:
        if text and not text.isspace():
            self.fault(near, f"stray text {text.strip()[:30]!r} in <{local_name(parent)}>")

    def only_attributes(self, element: Element, allowed: Collection[str]) -> None:
        for name in element.attrib:
            if name in allowed or name.startswith(_SCHEMA_INSTANCE):
                continue
            message = f"<{local_name(element)}> has no attribute {name}"
            if name.startswith("{"):
                kept = "it is kept in the published bytes only"
                self.warnings.append(Problem(f"{message} in QIS-XML; {kept}", line_of(element)))
            else:
                takes = f"; it takes {', '.join(allowed)}" if allowed else ""
                self.fault(element, message + takes)

    def text(self, element: Element, attributes: Collection[str] = ()) -> str:
        self.only_attributes(element, attributes)
        if len(element):
            self.fault(element[0], f"<{local_name(element)}> takes text only, not elements")
        return "\n".join(line.rstrip() for line in (element.text or "").strip().split("\n"))

    @staticmethod
    def attribute(element: Element, name: str) -> str | None:
        return element.get(name, "").strip() or None

    def positive(self, element: Element, name: str | None = None) -> int | None:
        """A required whole number from 1 up: an attribute, or with no name the element's text."""
        tag = local_name(element)
        text = self.attribute(element, name) if name else self.text(element)
        if text and _WHOLE.fullmatch(text) and int(text) > 0:
            return int(text)
        what = f"{name} of <{tag}>" if name else f"<{tag}>"
        given = f"is {text[:30]!r}" if text else "is missing"
        self.fault(element, f"{what} {given}; it must be a whole number, counting from 1")
        return None

    def optional_positive(self, element: Element, name: str) -> int | None:
        return None if element.get(name) is None else self.positive(element, name)

    def real(self, element: Element, name: str) -> float | None:
        text = self.attribute(element, name)
        if text is None:
            return None
        if _REAL.fullmatch(text) and math.isfinite(float(text)):
            return float(text) + 0.0
        what = f"{name} of <{local_name(element)}> is {text[:30]!r}"
        self.fault(element, f"{what}; it must be a finite number, such as -0.5 or 1e-3")
        return 0.0

    def boolean(self, element: Element, name: str) -> bool | None:
        text = self.attribute(element, name)
        if text is None:
            return None
        if text.lower() not in _BOOLEANS:
            what = f"{name} of <{local_name(element)}> is {text[:30]!r}"
            self.fault(element, f"{what}; it must be one of {', '.join(_BOOLEANS)}")
        return _BOOLEANS.get(text.lower(), False)


def _either(names: Collection[str]) -> str:
    return " or ".join(f"<{name}>" for name in names)
