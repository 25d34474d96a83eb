"""The reader of identifications and references."""

import re
from urllib.parse import unquote

from registry.formats.qisxml.context import ChildElements, ReadContext, local_name
from registry.formats.qisxml.xml_parser import Element, line_of
from registry.model import names
from registry.model.identity import Identification, Reference, ReferenceKind, UserID
from registry.model.names import Urn

_IDENTIFICATION = ("URN", "Agency", "AgencyID", "ID", "Version", "VersionDescription", "UserID")
_REFERENCE = ("URN", "AgencyID", "Agency", "ID", "Version", "LibraryID", "LibraryReference")


def read_identification(context: ReadContext, siblings: ChildElements) -> Identification:
    element = siblings.optional("Identification")
    if element is None:
        return Identification()
    if _is_bare(element):
        return Identification(_bare_id(context, element), line=line_of(element))
    children = context.children(element, _IDENTIFICATION, ("id",))
    item_id = _read_id(context, element, children)
    agency = _valid_name(context, element, "agency", children.text("Agency", "AgencyID"))
    version = children.text("Version")
    if version and not names.is_version(version):
        context.fault(element, f"{version[:40]!r} is no version; {names.VERSION_RULE}")
        version = None
    urn_text = children.text("URN")
    if urn := _qis_urn(context, element, urn_text):
        stated = urn.item or urn.library
        same_version = version is None or names.version_matches(urn.version, version)
        same_release = agency in (None, urn.agency) and same_version
        if item_id not in (None, stated) or not (urn.item or same_release):
            context.fault(element, f"the URN {urn_text} disagrees with the ID, agency or version")
        item_id, agency = item_id or stated, agency or urn.agency
        version = version or (urn.version if urn.is_exact else None)
    user_ids = tuple(
        UserID(
            context.attribute(child, "context") or "",
            context.attribute(child, "type") or "",
            context.text(child, ("context", "type")),
        )
        for child in children.all("UserID")
    )
    description = children.text("VersionDescription")
    return Identification(
        item_id, agency, version, description, urn_text, user_ids, line_of(element)
    )


def _read_id(context: ReadContext, element: Element, children: ChildElements) -> str | None:
    text, attribute = children.text("ID"), context.attribute(element, "id")
    if text and attribute not in (None, text):
        context.fault(element, f"<{local_name(element)}> has one ID in <ID>, and another in id")
    return _valid_name(context, element, "ID", text or attribute)


def _is_bare(element: Element) -> bool:
    """Whether it holds text and nothing else, which can only be meant as an ID."""
    return not len(element) and not element.keys() and bool((element.text or "").strip())


def _bare_id(context: ReadContext, element: Element) -> str | None:
    context.warn(element, f"the text of <{local_name(element)}> is read as its ID; put it in <ID>")
    return _valid_name(context, element, "ID", context.text(element))


def _holds_only_identification(element: Element) -> bool:
    if len(element) != 1 or element.keys() or local_name(element[0]) != "Identification":
        return False
    return not (element.text or "").strip() and not (element[0].tail or "").strip()


def read_reference(context: ReadContext, element: Element, kind: ReferenceKind) -> Reference | None:
    """A reference, or None if it has a fault."""
    if _holds_only_identification(element):
        context.warn(
            element, f"<{local_name(element)}> takes <ID> directly, with no <Identification>"
        )
        element = element[0]
    if _is_bare(element):
        return Reference(kind, bare) if (bare := _bare_id(context, element)) else None
    problems_before = len(context.problems)
    children = context.children(element, _REFERENCE, ("id", "URI"))
    item_id = _read_id(context, element, children)
    agency = _valid_name(context, element, "agency", children.text("AgencyID", "Agency"))
    version = children.text("Version")
    if version and not names.is_version_selector(version):
        context.fault(element, f"{version[:40]!r} is no version; {names.VERSION_RULE}")
    library = None
    if (named := children.optional("LibraryID", "LibraryReference")) is not None:
        if local_name(named) == "LibraryID":
            library_id = _valid_name(context, named, "library", context.text(named))
            library = Reference("library", library_id)
        else:
            library = read_reference(context, named, "library")
    urn_text, uri = children.text("URN"), context.attribute(element, "URI")
    for urn in (_qis_urn(context, element, urn_text), _qis_urn(context, element, uri)):
        stated = (urn.library if kind == "library" else urn.item) if urn else None
        if stated and item_id and item_id != stated:
            context.fault(element, f"the reference has ID {item_id}, but its URN names {stated}")
        item_id = item_id or stated
    if uri and "#" in uri:
        fragment = _valid_name(context, element, "ID", unquote(uri.partition("#")[2]))
        if fragment and item_id and item_id != fragment:
            context.fault(element, f"the reference has ID {item_id}, but its URI names {fragment}")
        item_id = item_id or fragment
    if urn_text and not urn_text.lower().startswith("urn:"):
        context.fault(element, f"{urn_text[:80]!r} is no URN; one starts with {names.URN_PREFIX}")
    elif urn_text and not Urn.of_scheme(urn_text):
        context.warn(element, f"{urn_text[:80]!r} is no urn:qis URN, so it narrows no reference")
    if len(context.problems) > problems_before:
        return None
    if not (item_id or uri or Urn.of_scheme(urn_text)):
        context.fault(element, f"<{local_name(element)}> needs an ID, a urn:qis URN or a URI")
        return None
    return Reference(kind, item_id, agency, library, version, uri, urn_text)


def _valid_name(context: ReadContext, element: Element, what: str, text: str | None) -> str | None:
    if text and not names.is_name(text):
        context.fault(element, f"{text[:40]!r} is no valid {what}; {names.NAME_RULE}")
        return None
    return text or None


def _qis_urn(context: ReadContext, element: Element, text: str | None) -> Urn | None:
    """The URN, parsed if it is of the urn:qis scheme. Others mean nothing here, and give None."""
    if not text or not re.match(names.URN_PREFIX, text, re.IGNORECASE):
        return None
    urn = Urn.of_scheme(text)
    if urn is None:
        context.fault(element, f"{text[:80]!r} is not urn:qis:AGENCY:LIBRARY:VERSION[:ID]")
    return urn
