"""Reads identifications and references."""

import re
from urllib.parse import unquote

from registry.formats.qisxml.context import Children, ReadContext, local_name
from registry.formats.qisxml.parsing import Element, line_of
from registry.model import names
from registry.model.identity import Identification, Reference, ReferenceKind, UserID
from registry.model.names import Urn

_IDENTIFICATION = ("URN", "Agency", "AgencyID", "ID", "Version", "VersionDescription", "UserID")
_REFERENCE = ("URN", "AgencyID", "Agency", "ID", "Version", "LibraryID", "LibraryReference")


def read_identification(reading: ReadContext, siblings: Children) -> Identification:
    element = siblings.optional("Identification")
    if element is None:
        return Identification()
    children = reading.children(element, _IDENTIFICATION, ("id",))
    item_id = _name(reading, element, "ID", children.text("ID") or reading.attribute(element, "id"))
    agency = _name(reading, element, "agency", children.text("Agency", "AgencyID"))
    version = children.text("Version")
    if version and not names.is_version(version):
        reading.fault(element, f"{version[:40]!r} is no version; {names.VERSION_RULE}")
        version = None
    urn_text = children.text("URN")
    if urn := _qis_urn(reading, element, urn_text):
        stated = urn.item or urn.library
        if (item_id or stated) != stated or not (
            urn.item or ((agency or urn.agency) == urn.agency and _agrees(urn, version))
        ):
            reading.fault(element, f"the URN {urn_text} disagrees with the ID, agency or version")
        item_id, agency = item_id or stated, agency or urn.agency
        version = version or (urn.version if urn.is_exact else None)
    user_ids = tuple(
        UserID(
            reading.attribute(child, "context") or "",
            reading.attribute(child, "type") or "",
            reading.text(child, ("context", "type")),
        )
        for child in children.all("UserID")
    )
    description = children.text("VersionDescription")
    return Identification(
        item_id, agency, version, description, urn_text, user_ids, line_of(element)
    )


def _agrees(urn: Urn, version: str | None) -> bool:
    return version is None or names.version_matches(urn.version, version)


def read_reference(reading: ReadContext, element: Element, kind: ReferenceKind) -> Reference | None:
    faults = len(reading.problems)
    children = reading.children(element, _REFERENCE, ("id", "URI"))
    item_id = _name(reading, element, "ID", children.text("ID") or reading.attribute(element, "id"))
    agency = _name(reading, element, "agency", children.text("AgencyID", "Agency"))
    version = children.text("Version")
    if version and not names.is_version_selector(version):
        reading.fault(element, f"{version[:40]!r} is no version; {names.VERSION_RULE}")
    library = None
    if (named := children.optional("LibraryID", "LibraryReference")) is not None:
        if local_name(named) == "LibraryID":
            library = Reference("library", _name(reading, named, "library", reading.text(named)))
        else:
            library = read_reference(reading, named, "library")
    urn_text, uri = children.text("URN"), reading.attribute(element, "URI")
    for urn in (_qis_urn(reading, element, urn_text), _qis_urn(reading, element, uri)):
        stated = (urn.library if kind == "library" else urn.item) if urn else None
        if stated and (item_id or stated) != stated:
            reading.fault(element, f"the reference has ID {item_id}, but its URN names {stated}")
        item_id = item_id or stated
    if uri and "#" in uri:
        fragment = _name(reading, element, "ID", unquote(uri.partition("#")[2]))
        if fragment and (item_id or fragment) != fragment:
            reading.fault(element, f"the reference has ID {item_id}, but its URI names {fragment}")
        item_id = item_id or fragment
    if urn_text and not urn_text.lower().startswith("urn:"):
        reading.fault(element, f"{urn_text[:80]!r} is no URN; one starts with {names.URN_PREFIX}")
    if len(reading.problems) > faults:
        return None
    if not (item_id or uri or Urn.of_scheme(urn_text)):
        reading.fault(element, f"<{local_name(element)}> needs an ID, a urn:qis URN or a URI")
        return None
    return Reference(kind, item_id, agency, library, version, uri, urn_text)


def _name(reading: ReadContext, element: Element, what: str, text: str | None) -> str | None:
    if text and not names.is_name(text):
        reading.fault(element, f"{text[:40]!r} is no valid {what}; {names.NAME_RULE}")
        return None
    return text or None


def _qis_urn(reading: ReadContext, element: Element, text: str | None) -> Urn | None:
    """Other schemes' URNs are kept, and mean nothing here."""
    if not text or not re.match(names.URN_PREFIX, text, re.IGNORECASE):
        return None
    urn = Urn.of_scheme(text)
    if urn is None:
        reading.fault(element, f"{text[:80]!r} is not urn:qis:AGENCY:LIBRARY:VERSION[:ID]")
    return urn
