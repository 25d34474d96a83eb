"""Other tools' ProprietaryData, kept in a form that layout and dialect do not change."""

from copy import deepcopy

from lxml import etree

from registry.escaping import attributes, escape
from registry.formats.qisxml.context import ReadContext
from registry.formats.qisxml.namespaces import CANONICAL, EXTENSION, EXTENSION_2, is_qis
from registry.formats.qisxml.xml_parser import Element
from registry.model.gates import ProprietaryData

_XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace"
PLACEMENT_ELEMENTS = ("Layout", "Ancilla", "Garbage", "Scratch")
TIMING_ELEMENTS = ("Timing", "Duration")
PROGRAM_PART = "ProgramPart"
_KNOWN_TAGS = {
    f"{{{EXTENSION_2}}}{name}" for name in (*PLACEMENT_ELEMENTS, *TIMING_ELEMENTS, PROGRAM_PART)
}
CLAIM_ABOUT = f"{{{EXTENSION_2}}}ClaimAbout"
_OWN_NAMESPACES = "urn:qisreg:"


def is_extension(element: Element) -> bool:
    """Whether a ProprietaryData element holds extensions to be read, and not kept as they stand."""
    if any(child.tag in _KNOWN_TAGS for child in element):
        return True
    return len(element) > 0 and all(etree.QName(child).namespace == EXTENSION for child in element)


def controls_in(element: Element) -> list[Element]:
    """The `Controls` in a gate's ProprietaryData."""
    return list(element.iterchildren(f"{{{EXTENSION_2}}}Controls"))


def read_proprietary_data(context: ReadContext, element: Element) -> ProprietaryData:
    """Data that is kept to no effect. Whatever of our extensions stands in it is reported."""
    for child in element.iterdescendants():
        name = etree.QName(child)
        parent = next(child.iterancestors())
        if parent is not element and name.namespace == etree.QName(parent).namespace:
            continue
        if child.tag == CLAIM_ABOUT and parent is element and _is_in_circuit(element):
            continue  # It is read once the whole circuit is known.
        if name.namespace == EXTENSION and not context.is_stored:
            rule = "it goes directly in a ProprietaryData of its own, in a Circuit or an Operation"
            context.fault(child, f"<{name.localname}> would have no effect here; {rule}")
        elif (name.namespace or "").lower().startswith(_OWN_NAMESPACES):
            # A later release may have written it, and a mirror must be able to hold that.
            context.warn(child, f"<{name.localname}> is unknown here; it is kept, to no effect")
    element = deepcopy(element)
    # The schema requires a type.
    element.set("type", element.get("type", "").strip() or "unknown")
    etree.cleanup_namespaces(element)
    return ProprietaryData(_serialise(element, {None: CANONICAL}, is_root=True))


def _is_in_circuit(element: Element) -> bool:
    return etree.QName(next(element.iterancestors())).localname == "Circuit"


def _serialise(element: Element, in_scope: dict[str | None, str], is_root: bool = False) -> str:
    name = etree.QName(element)
    namespace, prefix = name.namespace or "", element.prefix
    if is_root or (namespace and is_qis(namespace)):
        namespace, prefix = CANONICAL, None
    needed = {prefix: namespace}
    values: dict[str, str | None] = {}
    for key, value in sorted(element.attrib.items()):
        attribute = etree.QName(key)
        if attribute.namespace == _XML_NAMESPACE:
            key = f"xml:{attribute.localname}"
        elif attribute.namespace:
            bound = min(p for p, uri in element.nsmap.items() if p and uri == attribute.namespace)
            needed[bound] = attribute.namespace
            key = f"{bound}:{attribute.localname}"
        values[key] = value
    declarations: dict[str, str | None] = {
        f"xmlns:{p}" if p else "xmlns": uri for p, uri in needed.items() if in_scope.get(p) != uri
    }
    in_scope = in_scope | needed
    pieces = [element.text or "", *(child.tail or "" for child in element)]
    if not len(element):
        pieces = [pieces[0].strip()]
    elif not any(piece.strip() for piece in pieces):
        # Line breaks between elements are layout; a lone space may be a part of running text.
        pieces = ["" if "\n" in piece else piece for piece in pieces]
    texts = [escape(_strip_line_ends(piece)) for piece in pieces]
    content = texts[0] + "".join(
        _serialise(child, in_scope) + tail for child, tail in zip(element, texts[1:], strict=True)
    )
    tag = f"{prefix}:{name.localname}" if prefix else name.localname
    start = f"<{tag}{attributes(declarations | values)}"
    return f"{start}>{content}</{tag}>" if content else f"{start}/>"


def _strip_line_ends(text: str) -> str:
    *lines, last = text.split("\n")
    return "\n".join([*map(str.rstrip, lines), last])
