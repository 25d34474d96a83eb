"""QIS-XML for people and other tools: indented 1.1, or the thesis's modular 1.0."""

from lxml import etree

from registry.formats.qisxml import emitter
from registry.formats.qisxml.context import local_name
from registry.formats.qisxml.namespaces import CANONICAL, MODULES
from registry.formats.qisxml.parsing import Element
from registry.model.libraries import Document
from registry.model.linked import Selection
from registry.model.names import Urn

_MODULAR = {prefix: f"qis:{module}:1_0" for prefix, module in MODULES.items()}
_REFERENCES = ("GateRef", "CircuitRef", "ProgramRef", "GateReference")
# The elements that enter a module. Any other stays in its parent's.
_ENTERS = {
    "QIS": "i",
    **dict.fromkeys(("GateLibrary", "Gate"), "g"),
    **dict.fromkeys(("CircuitLibrary", "Circuit", "GateEquivalentCircuit"), "c"),
    **dict.fromkeys(("ProgramLibrary", "Program"), "p"),
    **dict.fromkeys(("Identification", "URN", "AgencyID", "ID", "Version", "LibraryID"), "r"),
    **dict.fromkeys(("Input", "Output", "Transformation", "Symbolic", "Zero", "One"), "r"),
    **dict.fromkeys(("LibraryReference", "ProprietaryData"), "r"),
}


def write(selection: Selection) -> str:
    return _serialised(_tree(_canonical(selection)))


def write_document(document: Document) -> str:
    return _serialised(_tree(emitter.document(document)))


def write_modular(selection: Selection) -> str:
    source = _tree(_canonical(selection))
    for reference in list(source.iter(*(f"{{{CANONICAL}}}{name}" for name in _REFERENCES))):
        _spell_as_in_1_0(reference)
    _move_to_module(source, "r")
    modular = etree.Element(source.tag, source.attrib, nsmap=_MODULAR)
    modular.extend(source)
    etree.cleanup_namespaces(modular, top_nsmap=_MODULAR)
    return _serialised(modular)


def _canonical(selection: Selection) -> str:
    if selection.document is None:
        return emitter.as_root(emitter.item(selection.items[0].item))
    return emitter.document(selection.document)


def _tree(text: str) -> Element:
    return etree.fromstring(text, etree.XMLParser(huge_tree=True))


def _spell_as_in_1_0(reference: Element) -> None:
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
    prefix = _ENTERS.get(name, prefix)
    element.tag = f"{{{_MODULAR[prefix]}}}{name}"
    if name != "ProprietaryData":
        for child in element:
            _move_to_module(child, prefix)


def _indent(element: Element, margin: str) -> None:
    """Unlike lxml's own, this leaves ProprietaryData alone, where white space may matter."""
    if not len(element) or local_name(element) == "ProprietaryData":
        return
    if all(len(child) == 0 and child.text for child in element) and len(element) <= 3:
        return
    element.text = margin + "  "
    for child in element:
        _indent(child, margin + "  ")
        child.tail = margin + "  "
    element[-1].tail = margin


def _serialised(root: Element) -> str:
    _indent(root, "\n")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{etree.tostring(root, encoding="unicode")}\n'
