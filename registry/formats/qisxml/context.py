"""Checked access to elements, attributes and text. A fault is recorded, and reading goes on."""

import math
import re
from collections.abc import Collection, Iterator
from functools import lru_cache

from registry.errors import Problem, Refused
from registry.formats.qisxml.namespaces import EXTENSION, EXTENSION_2, is_qis
from registry.formats.qisxml.xml_parser import Element, line_of

MAX_PROBLEMS = 1000

_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_WHOLE = re.compile(r"\+?[0-9]{1,18}")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SCHEMA_INSTANCE = "{http://www.w3.org/2001/XMLSchema-instance}"
_SCHEMA_HINTS = {
    _SCHEMA_INSTANCE + name for name in ("schemaLocation", "noNamespaceSchemaLocation")
}


def local_name(element: Element) -> str:
    """The tag without its namespace. A foreign tag keeps it, and so matches no known name."""
    return _local_name(element.tag)  # type: ignore[arg-type]  # Elements' tags are strings.


@lru_cache(maxsize=1024)
def _local_name(tag: str) -> str:
    namespace, _, name = tag.removeprefix("{").rpartition("}")
    return name if is_qis(namespace) or namespace in (EXTENSION, EXTENSION_2) else tag


class ChildElements:
    """An element's children by name. They may come in any order."""

    def __init__(self, context: "ReadContext", parent: Element, allowed: Collection[str]) -> None:
        self._context = context
        self._parent = parent
        self.in_order = list(context.each_child(parent, allowed))

    def all(self, *names: str) -> list[Element]:
        return [child for name, child in self.in_order if name in names]

    def at_least_one(self, *names: str) -> list[Element]:
        found = self.all(*names)
        if not found:
            self._context.fault(self._parent, self._message("needs at least one", names))
        return found

    def optional(self, *names: str) -> Element | None:
        found = self.all(*names)
        for extra in found[1:]:
            self._context.fault(extra, self._message("takes only one", names))
        return found[0] if found else None

    def required(self, *names: str) -> Element | None:
        found = self.optional(*names)
        if found is None:
            self._context.fault(self._parent, self._message("needs", names))
        return found

    def text(self, *names: str) -> str | None:
        child = self.optional(*names)
        return None if child is None else self._context.text(child) or None

    def _message(self, verb: str, names: Collection[str]) -> str:
        return f"<{local_name(self._parent)}> {verb} " + " or ".join(f"<{name}>" for name in names)


class ReadContext:
    """The problems and warnings of one document, and the accessors that record them."""

    def __init__(self, is_stored: bool) -> None:
        # A stored form is read as it always was, whatever a new document would be refused for.
        self.is_stored = is_stored
        self.problems: list[Problem] = []
        self.warnings: dict[str, Problem] = {}

    def warn(self, element: Element, message: str) -> None:
        """Notes a warning at the first place where it applies."""
        if message not in self.warnings and len(self.warnings) < MAX_PROBLEMS:
            self.warnings[message] = Problem(message, line_of(element))

    def fault(self, element: Element, message: str) -> None:
        self.problems.append(Problem(message, line_of(element)))
        if len(self.problems) >= MAX_PROBLEMS:
            raise Refused(f"reading stopped after {MAX_PROBLEMS} problems", self.problems)

    def children(
        self, element: Element, allowed: Collection[str], attributes: Collection[str] = ()
    ) -> ChildElements:
        self.check_attributes(element, attributes)
        return ChildElements(self, element, allowed)

    def each_child(
        self, parent: Element, allowed: Collection[str]
    ) -> Iterator[tuple[str, Element]]:
        """The allowed children with their names. Any other child, or text, is a fault."""
        self._check_no_text(parent, parent, parent.text)
        for child in parent:
            name = local_name(child)
            if name in allowed:
                yield name, child
            else:
                takes = f"it takes {', '.join(allowed)}" if allowed else "it takes no elements"
                self.fault(child, f"<{name}> has no place in <{local_name(parent)}>; {takes}")
            self._check_no_text(parent, child, child.tail)

    def _check_no_text(self, parent: Element, near: Element, text: str | None) -> None:
        if text and not text.isspace():
            self.fault(near, f"stray text {text.strip()[:30]!r} in <{local_name(parent)}>")

    def check_attributes(self, element: Element, allowed: Collection[str]) -> None:
        for name in element.attrib:
            if name in allowed or name in _SCHEMA_HINTS:
                continue
            message = f"<{local_name(element)}> has no attribute {name}"
            if name.startswith("{"):
                kept = "it is kept in the published bytes only"
                self.warn(element, f"{message} in QIS-XML; {kept}")
            else:
                takes = f"; it takes {', '.join(allowed)}" if allowed else ""
                self.fault(element, message + takes)

    def text(self, element: Element, attributes: Collection[str] = ()) -> str:
        self.check_attributes(element, attributes)
        if len(element):
            self.fault(element[0], f"<{local_name(element)}> takes text only, not elements")
        return "\n".join(line.rstrip() for line in (element.text or "").strip().split("\n"))

    @staticmethod
    def attribute(element: Element, name: str) -> str | None:
        return element.get(name, "").strip() or None

    def positive(self, element: Element, name: str | None = None) -> int | None:
        """A required whole number from 1 up: an attribute, or with no name the element's text."""
        text = self.attribute(element, name) if name else self.text(element)
        if text and _WHOLE.fullmatch(text) and int(text) > 0:
            return int(text)
        self._bad_value(element, name, text, "a whole number, counting from 1")
        return None

    def optional_positive(self, element: Element, name: str) -> int | None:
        return None if element.get(name) is None else self.positive(element, name)

    def _value(self, element: Element, name: str) -> str | None:
        text = self.attribute(element, name)
        if text is None and element.get(name) is not None:
            self.warn(element, f"{name} of <{local_name(element)}> is empty, and taken as left out")
        return text

    def real(self, element: Element, name: str) -> float | None:
        text = self._value(element, name)
        if text is None:
            return None
        if _REAL.fullmatch(text) and math.isfinite(float(text)):
            return float(text) + 0.0  # Adding zero turns -0.0 into 0.0.
        self._bad_value(element, name, text, "a finite number, such as -0.5 or 1e-3")
        return 0.0

    def boolean(self, element: Element, name: str) -> bool | None:
        text = self._value(element, name)
        if text is None:
            return None
        if text.lower() not in _BOOLEANS:
            self._bad_value(element, name, text, f"one of {', '.join(_BOOLEANS)}")
        return _BOOLEANS.get(text.lower(), False)

    def _bad_value(self, element: Element, name: str | None, text: str | None, rule: str) -> None:
        what = f"{name} of <{local_name(element)}>" if name else f"<{local_name(element)}>"
        given = repr(text[:30]) if text else "missing"
        self.fault(element, f"{what} is {given}; it must be {rule}")
