"""The QIS-XML writers, for people and other tools: indented 1.1, and modular 1.0."""

from lxml import etree

from registry.formats.qisxml import emitter
from registry.formats.qisxml.context import local_name
from registry.formats.qisxml.namespaces import CANONICAL, MODULES
from registry.formats.qisxml.xml_parser import Element
from registry.model.libraries import Document
from registry.model.linked import Selection
from registry.model.names import Urn

_MODULE_NAMESPACES = {prefix: f"qis:{module}:1_0" for prefix, module in MODULES.items()}
_REFERENCES = ("GateRef", "CircuitRef", "ProgramRef", "GateReference")
# The module of 1.0 that each element is in. Any other element is in its parent's.
_MODULE_OF = {
    "QIS": "i",
    **dict.fromkeys(("GateLibrary", "Gate"), "g"),
    **dict.fromkeys(("CircuitLibrary", "Circuit", "GateEquivalentCircuit"), "c"),
    **dict.fromkeys(("ProgramLibrary", "Program"), "p"),
    **dict.fromkeys(("Identification", "URN", "AgencyID", "ID", "Version", "LibraryID"), "r"),
    **dict.fromkeys(("Input", "Output", "Transformation", "Symbolic", "Zero", "One"), "r"),
    **dict.fromkeys(("LibraryReference", "ProprietaryData"), "r"),
}


def write(selection: Selection) -> str:
    return _serialise(_canonical_tree(selection))


def write_document(document: Document) -> str:
    return _serialise(_parse(emitter.document(document)))


def write_modular(selection: Selection) -> str:
    """QIS-XML 1.0, in which each module has a namespace of its own."""
    root = _canonical_tree(selection)
    for reference in list(root.iter(*(f"{{{CANONICAL}}}{name}" for name in _REFERENCES))):
        _downgrade_reference(reference)
    _move_to_module(root, "r")
    modular = etree.Element(root.tag, root.attrib, nsmap=_MODULE_NAMESPACES)
    modular.extend(root)
    etree.cleanup_namespaces(modular, top_nsmap=_MODULE_NAMESPACES)
    return _serialise(modular)


def _canonical_tree(selection: Selection) -> Element:
    if selection.document is None:
        return _parse(emitter.as_root(emitter.item(selection.items[0].item)))
    return _parse(emitter.document(selection.document))


def _parse(text: str) -> Element:
    return etree.fromstring(text, etree.XMLParser(huge_tree=True))


def _downgrade_reference(reference: Element) -> None:
    """1.0 has LibraryID and the URI attribute where 1.1 has LibraryReference and URN."""
    for child in list(reference):
        name = local_name(child)
        if name == "LibraryReference" and len(child) == 1 and local_name(child[0]) == "ID":
            child.tag, child.text = f"{{{CANONICAL}}}LibraryID", child[0].text
            child.remove(child[0])
        elif name == "URN" and not reference.get("URI") and Urn.of_scheme(child.text):
            reference.set("URI", child.text or "")
            reference.remove(child)


def _move_to_module(element: Element, prefix: str) -> None:
    name = local_name(element)
    prefix = _MODULE_OF.get(name, prefix)
    element.tag = f"{{{_MODULE_NAMESPACES[prefix]}}}{name}"
    if name != "ProprietaryData":
        for child in element:
            _move_to_module(child, prefix)


def _indent(element: Element, margin: str) -> None:
    """Indents in place. Unlike lxml's, it spares ProprietaryData, where spaces may matter."""
    if not len(element) or local_name(element) == "ProprietaryData":
        return
    if all(len(child) == 0 and child.text for child in element) and len(element) <= 3:
        return
    element.text = margin + "  "
    for child in element:
        _indent(child, margin + "  ")
        child.tail = margin + "  "
    element[-1].tail = margin


def _serialise(root: Element) -> str:
    _indent(root, "\n")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{etree.tostring(root, encoding="unicode")}\n'
